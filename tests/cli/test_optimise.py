import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lrpd_core as lrpd
from lrpd_core.bundled import bundled
from planted import planted_returns

pytestmark = pytest.mark.filterwarnings("ignore::lrpd_core.errors.DataWarning")

PRICES, SECTORS = (bundled("data") / "examples" / it for it in ("prices.csv", "sectors.csv"))
RELEASED_EXPORT = Path(__file__).parents[1] / "model" / "export_v1"


@pytest.fixture(scope="module")
def risk_model():
    return lrpd.fit_risk_model(PRICES, sectors=SECTORS)


def as_json(command, *arguments):
    code, out, err = command(*arguments, "--json")
    assert code == 0, err
    return json.loads(out)


@pytest.mark.parametrize("source", [("model",), (PRICES, "--sectors", SECTORS)])
def test_prices_an_export_and_the_library_agree_and_the_file_reads_back(
    command, risk_model, source
):
    risk_model.save("model")
    first, second, third, *_ = names = risk_model.assets
    sector = risk_model.sectors.iloc[-1]
    index = pd.Series(1 / len(names), names)
    index.rename("weight").to_csv("index.csv")
    Path("held.csv").write_text(f"ticker,value\n{first},5000\n{second},4000\nGONE,500\nCash,500\n")
    result = as_json(
        command, "optimise", *source, "--benchmark", "index.csv", "--current", "held.csv",
        "--max-weight", "30%", "--max-turnover", "1.4", "--exclude", second.lower(),
        "--bound", f"{third}=0.2:", "--sector-tilt", f"{sector}=-1%:1%", "--out", "best.csv",
    )  # fmt: skip
    best = lrpd.optimise(
        risk_model,
        index,
        lrpd.read_holdings("held.csv", risk_model),
        ({third: 0.2}, 0.3),
        1.4,
        exclude=second,
        sector_tilts={sector: (-0.01, 0.01)},
    )
    assert result["weights"] == pytest.approx(best.weights[best.weights != 0].to_dict())
    for figure in ("tracking_error", "corrected_tracking_error", "turnover", "current_volatility"):
        assert result[figure] == pytest.approx(getattr(best, figure))
    assert (result["trades"][second], result["trades"]["GONE"]) == (-0.4, -0.05)
    assert pd.read_csv("best.csv")["trade"].abs().sum() == pytest.approx(best.turnover)
    again = as_json(command, "risk", *source, "best.csv", "--benchmark", "index.csv")
    for figure in ("annual_volatility", "tracking_error"):
        assert again[figure] == pytest.approx(result[figure], rel=1e-10)


@pytest.mark.parametrize(
    ("names", "flags"),
    [
        (["CASH", "USD", "=SUM(A1)", "NA", "007", "Total"], []),
        (list("ABCDEF"), ["--min-weight", "none", "--max-weight", "none", "--bound", "A=12:"]),
        (list("ABCDEF"), ["--cash", "0.97"]),
    ],
)
def test_odd_names_and_leverage_read_back(command, names, flags):
    lrpd.fit_risk_model(planted_returns(6).set_axis(names, axis=1), "alt").save("model")
    result = as_json(command, "optimise", "model", *flags, "--out", "best.csv")
    again = as_json(command, "risk", "model", "best.csv")
    assert again["annual_volatility"] == pytest.approx(result["annual_volatility"], rel=1e-9)
    assert "\n=" not in Path("best.csv").read_text()


def test_an_export_without_history_says_why_its_risk_is_uncorrected(command):
    code, out, err = command("optimise", RELEASED_EXPORT, "--max-weight", "0.3")
    assert code == 0
    assert "Annual volatility, uncorrected" in out
    assert ", corrected" not in out
    assert "takes the return history" in err
    assert "in-sample" in err


def test_a_bad_price_in_the_benchmark_is_repeated(command):
    prices = pd.read_csv(PRICES, index_col=0)
    prices.iloc[100, 0] *= 100
    prices.to_csv("prices.csv")
    pd.Series(np.full(4, 0.25), prices.columns[:4]).rename("weight").to_csv(
        "index.csv", index_label="ticker"
    )
    _, _, err = command("optimise", "prices.csv", "--benchmark", "index.csv", "--max-weight", "0.2")
    assert any(it.startswith("Warning") and prices.columns[0] in it for it in err.splitlines())


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--max-weight", "1%"], "Raise the maximum weight to at least"),
        (["--max-weight", "a lot"], "--max-weight takes a number"),
        (["--max-turnover", "0.1"], "--current"),
        (["--sector-tilt", "Energy"], "NAME=VALUE"),
        (["--prices-exclude", "AAPL"], "--prices-exclude can't change it"),
        (["--out", "best.xlsx"], "best.csv"),
        (["--out", "mine.csv"], "--overwrite"),
        (["--current", "mine.csv", "--out", "mine.csv", "--overwrite"], "what this command reads"),
    ],
)
def test_a_refusal_is_explained_and_writes_nothing(command, flags, message):
    Path("mine.csv").write_text("AAPL 100%")
    code, out, err = command("optimise", RELEASED_EXPORT, "--out", "best.csv", *flags)
    assert (code, out) == (1, "")
    assert message in err
    assert {it.name: it.read_text() for it in Path().iterdir()} == {"mine.csv": "AAPL 100%"}


def test_views_costs_limits_and_whole_shares_are_the_librarys(command, risk_model):
    views = pd.Series(np.linspace(0.02, 0.1, 12), risk_model.assets)
    views.map("{:.6%}".format).rename("view").to_csv("views.csv", index_label="ticker")
    Path("limits.toml").write_text('stock = "30%"\nnames = 5')
    held = PRICES.with_name("holdings.csv")
    result = as_json(
        command, "optimise", PRICES, "--current", held, "--expected-returns", "views.csv",
        "--risk-aversion", 5, "--costs", "0.2%", "--limits", "limits.toml", "--min-trade", "2%",
        "--account-value", 1e5, "--frontier",
    )  # fmt: skip
    best = lrpd.optimise(
        lrpd.fit_risk_model(PRICES), None, held, expected_returns=views, risk_aversion=5,
        costs=0.002, limits="limits.toml", min_trade=0.02, account_value=1e5,
    )  # fmt: skip
    assert result["shares"] == pytest.approx(best.shares.to_dict())
    for figure in ("expected_return", "cost", "cash_left", "bound"):
        assert result[figure] == pytest.approx(getattr(best, figure), rel=1e-5)
    assert [it["breached"] for it in result["limits"]] == [False, False]
    assert result["frontier"][-1]["expected_return"] > result["expected_return"]


def test_what_if_shows_both_sides_and_exits_with_its_own_code_on_a_breach(command, risk_model):
    Path("held.csv").write_text("ticker,value\nPIXELS,6000\nCOFFER,4000\n")
    Path("limits.toml").write_text("turnover = 0.15")
    asked = "whatif", PRICES, "held.csv", "--limits", "limits.toml", "--trade", "pixels=-$1,000"
    after = lrpd.portfolio_risk(risk_model, {"PIXELS": 0.5, "COFFER": 0.4}).annual_volatility
    assert as_json(command, *asked)["after"]["annual_volatility"] == pytest.approx(after, rel=1e-3)
    code, out, _ = command(*asked, "--hedge-with", "KERNEL,LEDGER")
    assert code == 3
    assert all(word in out for word in ("Before", "BREACHED", "KERNEL"))


def test_risk_reports_scenarios_and_limits_and_exits_with_its_own_code_on_a_breach(command):
    Path("held.csv").write_text("PIXELS 60%\nCOFFER 40%")
    Path("shocks.toml").write_text('["<b>Bust"]\nPIXELS = "-30%"\nCOFFER = -0.1')
    asked = "risk", PRICES, "held.csv", "--scenarios", "shocks.toml", "--limits", "limits.toml"
    Path("limits.toml").write_text("stock = 0.6")
    found = as_json(command, *asked, "--shock", "Portfolio=-5%", "--out", "met.xlsx")["scenarios"]
    assert [it["portfolio_return"] for it in found.values()] == pytest.approx([-0.22, -0.05])
    Path("limits.toml").write_text("stock = 0.5")
    code, out, _ = command(*asked, "--out", "breached.html")
    page = Path("breached.html").read_text()
    assert (code, "BREACHED" in out, "BREACHED" in page, "<b>Bust" in page) == (
        3,
        True,
        True,
        False,
    )
