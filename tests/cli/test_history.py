"""`lrpd history`, its pack, and --as-of."""

import json
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import lrpd_core as lrpd
from lrpd_core.portfolio.history import fits

EXAMPLES = Path(__file__).parents[2] / "data" / "examples"
PRICES, BOOK = EXAMPLES / "prices.csv", EXAMPLES / "dated_holdings.csv"
ARGUMENTS = "history", PRICES, BOOK, "--benchmark", EXAMPLES / "holdings.csv", "--start", "2024-11"


def test_the_pack_has_real_charts_and_its_fits_are_kept(command, monkeypatch):
    code, printed, _ = command(*ARGUMENTS, "--out", "pack.xlsx")
    assert code == 0
    book = openpyxl.load_workbook("pack.xlsx")
    assert f"{book.worksheets[0]['B3'].value:.2%}" in printed.splitlines()[0]
    with zipfile.ZipFile("pack.xlsx") as archive:
        assert sum("xl/charts/chart" in name for name in archive.namelist()) == 8

    forecast, fitted = fits.forecast, []
    monkeypatch.setattr(fits, "forecast", lambda *given: fitted.append(1) or forecast(*given))
    assert command(*ARGUMENTS, "--out", "pack.html")[1] == printed
    assert not fitted
    for path in fits.store.cache_folder().glob("fits/*"):
        path.write_bytes(path.read_bytes()[:-9] + b"damaged..")
    assert command(*ARGUMENTS)[1] == printed
    assert len(fitted) == 3


@pytest.mark.parametrize("arguments", [("returns",), ("history", BOOK, "--no-cache")])
def test_later_prices_change_no_byte(command, arguments):
    prices, printed = pd.read_csv(PRICES, index_col=0), []
    for factor in (1, -0.001):
        prices[prices.index > "2024-08-15"] *= factor
        prices.to_csv("prices.csv")
        printed.append(command(arguments[0], "prices.csv", *arguments[1:], "--as-of", "2024-08-15"))
    assert printed[0] == printed[1]
    assert printed[0][0] == 0
    assert "2024-08-15" in printed[0][1]


@pytest.mark.filterwarnings("ignore::lrpd_core.DataWarning")
def test_risk_as_of_a_date_drifts_the_holdings_then_in_force(command):
    day, plain = "2024-08-15", EXAMPLES / "holdings.csv"
    expected = lrpd.risk_history(PRICES, BOOK, start=day, as_of=day).table["annual_volatility"][day]
    command("fit", PRICES, "--method", "forecast", "--as-of", day, "--out", "then.zip")
    for model in (PRICES, "then.zip"):
        one = json.loads(command("risk", model, BOOK, "--as-of", day, "--json")[1])
        assert one["annual_volatility"] == pytest.approx(expected)
    assert command("risk", "then.zip", BOOK, "--as-of", "2024-08-14")[0] == 1
    both = command("risk", PRICES, BOOK, plain, "--as-of", day, "--json", "--out", "all.xlsx")[1]
    table = json.loads(both)["portfolios"]
    assert list(table) == [str(BOOK), str(plain)]
    assert table[str(BOOK)]["annual_volatility"] == pytest.approx(expected)
