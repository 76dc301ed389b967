import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from planted import planted_prices, rebuild

MONTHLY_MODEL = Path(__file__).parents[1] / "model" / "export_v1"


def volatility(**weights):
    dense = rebuild(MONTHLY_MODEL.joinpath)
    vector = pd.Series(weights).reindex(dense.index, fill_value=0)
    return np.sqrt(12 * vector @ dense @ vector)


@pytest.mark.parametrize(
    "text",
    [
        "ticker,weight\nAAPL,0.9\nXOM,0.3\nKO,-0.2\n",
        "AAPL 90%\nXOM 30%\nKO -20%\n",
        'Symbol,Market Value\nAAPL,"$9,000.00"\nXOM,"$3,000.00"\nKO,"($2,000.00)"\n',
    ],
)
def test_weights_percents_and_amounts_give_the_same_risk(command, text):
    Path("held.csv").write_text(text)
    Path("index.csv").write_text("ticker,weight\nAAPL,0.5\nMSFT,0.5\n")
    code, out, _ = command("risk", MONTHLY_MODEL, "held.csv", "--benchmark", "index.csv", "--json")
    result = json.loads(out)
    assert code == 0
    assert result["annual_volatility"] == pytest.approx(volatility(AAPL=0.9, XOM=0.3, KO=-0.2))
    active = volatility(AAPL=0.4, MSFT=-0.5, XOM=0.3, KO=-0.2)
    assert result["tracking_error"] == pytest.approx(active)
    assert "one month" in result["assumption"]
    for parts in result["contributions"].values():
        assert sum(parts.values()) == pytest.approx(result["annual_volatility"])


def test_a_holding_that_the_model_lacks_is_named(command):
    Path("held.csv").write_text("ticker,weight\nAAPL,0.8\nGONE,0.2\n")
    code, out, err = command("risk", MONTHLY_MODEL, "held.csv")
    assert code == 0
    assert f"{volatility(AAPL=0.8):.2%}" in out.splitlines()[0]
    assert "GONE (20.00%)" in err
    assert json.loads(command("risk", MONTHLY_MODEL, "held.csv", "--json")[1])["missing"] == {
        "GONE": 0.2
    }


def test_a_missing_model_gets_one_message(command):
    code, out, err = command("risk", "nowhere", "held.csv")
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert "exported model" in err


@pytest.fixture
def prices(command):
    table = planted_prices(n=6, days=300)
    table.to_csv("prices.csv")
    Path("held.csv").write_text("S000 50%\nS001 50%\n")
    return table


def test_a_model_of_correlations_is_refused(command, prices):
    prices.pct_change().corr().to_csv("matrix.csv")
    command("fit", "matrix.csv", "--out", "model")
    for model in ("model", "matrix.csv"):
        code, _, err = command("risk", model, "held.csv")
        assert (code, "has no volatilities" in err) == (1, True)


def test_a_bad_price_is_repeated_from_the_export_and_can_be_masked(command, prices):
    clean = json.loads(command("risk", "prices.csv", "held.csv", "--json")[1])
    prices.iloc[200, 0] *= 100
    prices.to_csv("prices.csv")
    command("fit", "prices.csv", "--out", "model")
    _, _, err = command("risk", "model", "held.csv")
    assert re.search(r"^Warning: .* \[suspect-jump]$", err, re.MULTILINE)
    for other in (["returns"], ["fit", "--out", "again"]):
        assert re.search(r"^Finding: .* \[suspect-jump]$", command(*other, "prices.csv")[2], re.M)
    assert "Alt is an in-sample fit" in err
    assert (
        "fitted already, so --mask-jumps" in command("risk", "model", "held.csv", "--mask-jumps")[2]
    )
    masked = json.loads(command("risk", "prices.csv", "held.csv", "--mask-jumps", "--json")[1])
    assert masked["annual_volatility"] == pytest.approx(clean["annual_volatility"], rel=0.03)
    assert not masked["in_sample"]


def test_a_finding_is_worded_for_its_reader_and_silenced_by_its_code(command, prices):
    prices.iloc[200:, 0] /= 10
    prices.to_csv("prices.csv")
    asked = ["risk", "prices.csv", "held.csv", "--json"]
    _, out, err = command(*asked, "--out", "report.html")
    for text in (out, err, Path("report.html").read_text(encoding="utf-8").split("<body>")[1]):
        assert ("--mask-jumps" in text, "mask_jumps" in text) == (True, False)
    _, out, err = command(*asked, "--silence", "suspect-jump")
    assert "--mask-jumps" not in err + "".join(json.loads(out)["warnings"])
    assert "suspect jump" in [it["kind"] for it in json.loads(out)["findings"]]
    assert "[suspect-jump]" in command(*asked)[2]


def test_the_headline_says_when_the_model_lacks_much(command, prices):
    Path("held.csv").write_text("S000 60%\nGONE 40%\n")
    assert (
        command("risk", "prices.csv", "held.csv")[1].split("\n")[0].endswith("40% of the holdings")
    )


def test_shares_are_valued_at_the_prices_of_the_export(command, prices):
    Path("shares.csv").write_text("ticker,shares\nS000,10\nS001,30\n")
    values = prices.iloc[-1, :2] * [10, 30]
    values.rename("market value").to_csv("values.csv")
    command("fit", "prices.csv", "--out", "model")
    one, other = (command("risk", "model", it, "--json") for it in ("shares.csv", "values.csv"))
    assert json.loads(one[1])["beta"] == pytest.approx(json.loads(other[1])["beta"])
    assert "last prices" in one[2] + command("risk", "model", "shares.csv", "--verbose")[2]
    command("fit", "prices.csv", "--out", "model", "--overwrite", "--no-history")
    assert "counts shares" in command("risk", "model", "shares.csv")[2]


def test_each_file_is_asked_about_under_its_own_flag(command, prices):
    Path("two.csv").write_text("ticker,mine,theirs\nS000,0.6,0.5\nS001,0.4,0.5\n")
    assert (
        "--benchmark-column"
        in command("risk", "prices.csv", "held.csv", "--benchmark", "two.csv")[2]
    )
    both = ["two.csv", "--benchmark", "two.csv", "--column", "mine", "--json"]
    assert json.loads(command("risk", "prices.csv", *both)[1])["tracking_error"] == 0
    apart = command("risk", "prices.csv", *both, "--benchmark-column", "theirs")
    assert json.loads(apart[1])["tracking_error"] > 0.005
    assert (
        "--prices-encoding"
        in command("risk", "prices.csv", "held.csv", "--prices-encoding", "x")[2]
    )


def test_the_answer_comes_first_and_routine_notes_wait_for_verbose(command, prices):
    _, out, err = command("risk", "prices.csv", "held.csv")
    assert (out.startswith("Annual volatility"), err) == (True, "")
    assert "held.csv" in command("risk", "prices.csv", "held.csv", "--verbose")[2]


def test_several_factor_files_count_and_take_reading_options(command, prices):
    prices["S000"].rename("ONE").to_csv("one.csv")
    with pd.ExcelWriter("two.xlsx") as book:
        for sheet in ("S001", "S002"):
            prices[sheet].rename("TWO").to_excel(book, sheet_name=sheet)
    asked = ["risk", "prices.csv", "held.csv", "--factors=one.csv", "--factors=two.xlsx", "--json"]
    assert "--factors-sheet" in command(*asked)[2]
    found = json.loads(command(*asked, "--factors-sheet=S001")[1])["named_exposures"]
    betas = {row["series"]: row["beta"] for row in found["betas"]}
    assert betas == pytest.approx({"ONE": 0.5, "TWO": 0.5})
    assert command(*asked, *["--factors-sheet=S001"] * 3)[0] == 1


@pytest.mark.parametrize(
    "asked",
    [
        ["optimise", "prices.csv", "--sectors", "mine.csv"],
        ["optimise", "model", "--out", "model/assets.csv"],
        ["risk", "prices.csv", "held.csv", "--sectors", "mine.xlsx"],
        ["risk", "prices.csv", "held.csv", "--factors", "series.xlsx"],
    ],
)
def test_no_input_is_written_over(command, prices, asked):
    sectors = pd.Series("Energy", prices.columns.rename("ticker"), name="sector")
    sectors.to_csv("mine.csv")
    sectors.to_excel("mine.xlsx")
    prices["S000"].to_excel("series.xlsx")
    shutil.copytree(MONTHLY_MODEL, "model")
    before = Path(asked[-1]).read_bytes()
    code, _, err = command(*asked, "--out", asked[-1], "--overwrite")
    assert (code, "this command reads" in err, Path(asked[-1]).read_bytes()) == (1, True, before)


def test_a_report_replaces_no_file_unasked(command, prices):
    asked = ["risk", "prices.csv", "held.csv", "--out", "report.html"]
    assert [command(*asked, *more)[0] for more in ([], [], ["--overwrite"])] == [0, 1, 0]
    assert "Portfolio risk" in Path("report.html").read_text(encoding="utf-8")
    assert ".html or .xlsx" in command(*asked[:-1], "held.csv", "--overwrite")[2]


def test_the_prices_of_what_is_held_are_one_command_away(command, yahoo):
    Path("held.csv").write_text(
        "Symbol,Name,Qty\nBRK/B,Berkshire,3\nAAPL US Equity,Apple,10\nSPAXX**,Money market,500\n"
        "-AAPL260117C200,Call,1\nKO,Sold,0\n"
    )
    assert command("download", "--holdings", "held.csv")[0] == 0
    assert sorted(yahoo.asked) == ["AAPL", "BRK-B"]
    code, out, _ = command("risk", "prices.csv", "held.csv", "--json")
    assert (code, set(json.loads(out)["marginal_risk"])) == (0, {"AAPL", "BRK-B"})


def test_a_users_own_returns_beside_a_model_are_neither_read_nor_replaced(command, prices):
    shutil.copytree(MONTHLY_MODEL, "model")
    Path("model/returns.csv").write_text("my,own\n")
    Path("held.csv").write_text("AAPL 100%\n")
    assert command("risk", "model", "held.csv")[0] == 0
    code, _, err = command("fit", "prices.csv", "--out", "model", "--overwrite")
    assert (code, "other files (returns.csv)" in err) == (1, True)
    assert Path("model/returns.csv").read_text() == "my,own\n"
