"""The Portfolio page without a browser."""

import io

import numpy as np
import pandas as pd
import pytest

import lrpd_core as lrpd
from dashboard import after, link_of, opened, press, run, table_with, text_of, unfold, upload, view
from lrpd_core.data.load import offline_sample
from lrpd_core.report import RISK_SECTIONS

TWO_ACCOUNTS = b"Account,Symbol,Value\nIRA,AAPL,600\nIRA,Cash,100\nJoint,KO,300\nJoint,Total,300\n"


def uploaded(content, **link):
    app = upload(opened("portfolio", **link), "holdings", {"book.csv": content})
    return unfold(app, "holdings as read")


def test_it_shows_the_librarys_numbers_and_what_was_read():
    app = uploaded(TWO_ACCOUNTS, horizon="10", var="99.0%")
    fitted = lrpd.fit_risk_model(offline_sample().values, holds="prices")
    risk = lrpd.portfolio_risk(fitted, {"AAPL": 0.6, "KO": 0.3}, confidence=0.99, horizon=10)
    shown = {metric.label: metric.value for metric in app.metric}
    assert shown["Annual volatility"] == f"{risk.annual_volatility:.2%}"
    assert shown["10-day 99% shortfall"] == f"{risk.expected_shortfall:.2%}"
    read = table_with(app, "read_as")["read_as"]
    assert read.tolist() == ["AAPL", "Cash", "KO", "Left out: a total"]
    assert app.selectbox(key="holdings account").options == ["IRA", "Joint"]
    app.selectbox(key="holdings account").set_value("Joint").run()
    for unused in ("PG 100%", ""):
        after(app, app.text_area(key="holdings typed").set_value(unused))
    alone = np.sqrt(252 * fitted.model.to_dense()["KO"]["KO"])
    assert app.metric[0].value == f"{alone:.2%}"


def test_an_unknown_layout_is_settled_by_picking_its_column():
    app = uploaded(b"Papier,Eins,Zwei\nAAPL,0.6,0.5\nKO,0.4,0.5\n")
    assert not app.metric
    press(app, "Zwei")
    assert table_with(app, "read_as")["weight"].tolist() == pytest.approx([0.5, 0.5])


def test_a_button_fetches_the_prices_of_what_is_held(yahoo):
    app = uploaded(b"Symbol,Value\nNVDA,600\nBRK/B,400\n")
    assert app.error
    press(app, "Download the prices of 2 tickers from Yahoo")
    assert "NVDA" not in str(link_of(app))
    assert sorted(yahoo.asked) == ["BRK-B", "NVDA"]
    assert list(app.session_state["context"].risk_model.assets) == ["NVDA", "BRK-B"]
    assert app.metric[0].label == "Annual volatility"


def test_a_question_about_the_named_series_stands_by_them_and_its_buttons_answer_it():
    returns = offline_sample().values[["JPM", "XOM"]].pct_change().tail(300)
    book = io.BytesIO()
    with pd.ExcelWriter(book) as sheets:
        for name in returns:
            returns.add_prefix(f"{name} or ").to_excel(sheets, sheet_name=name)
    title = RISK_SECTIONS["factors"].title
    app = unfold(opened("portfolio", method="Alt", which="More"), title)
    upload(app, "named", {"series.xlsx": book.getvalue()})
    fold = next(it for it in app.expander if it.label == title)
    assert app.metric
    assert "XOM" in [button.label for button in fold.button]
    assert "XOM or JPM" in press(app, "XOM").dataframe[0].value.iloc[:, 0].tolist()


def test_a_slip_in_the_dates_is_told_by_their_field():
    app = opened("portfolio", method="Alt", replay="soon")
    (fold,) = (it for it in app.expander if "replay" in [field.key for field in it.text_input])
    assert len(fold.warning) == len(app.warning) == 1
    assert "soon" in text_of(view(app, "Limits").warning)


def test_a_shock_is_also_measured_against_the_benchmark():
    app = opened("portfolio", method="Alt", **{"if": "KO"})
    app.text_area(key="holdings typed").set_value("KO 100%")
    after(app, app.text_area(key="benchmark typed").set_value("KO 100%"))
    [row] = (it.value.iloc[0] for it in app.dataframe if "odds" in it.value)
    assert (row["return"], row["active_return"]) == pytest.approx((-0.1, 0))


@pytest.mark.filterwarnings("ignore::lrpd_core.errors.DataWarning")
def test_the_optimiser_gives_the_librarys_numbers_and_a_button_for_an_impossible_limit(one_visitor):
    app = opened("portfolio")
    app.text_area(key="holdings typed").set_value("AAPL 50%\nXOM 30%\nKO 15%")
    app.text_area(key="benchmark typed").set_value("AAPL 25%\nJPM 25%\nXOM 25%\nPG 25%")
    run(app)
    app = opened("rebalance", cap="30.0")
    app.number_input(key="turnover").set_value(110.0)
    limits = {
        "excluded": "xom, CVX",
        "own bounds": "KO=10%:, PFE=2%:",
        "tilts": "financials=-5%:5%,",
    }
    for key, text in limits.items():
        app.text_input(key=key).set_value(text)
    assert not run(app).error
    best = lrpd.optimise(
        app.session_state["context"].risk_model,
        dict.fromkeys(["AAPL", "JPM", "XOM", "PG"], 0.25),
        {"AAPL": 0.5, "XOM": 0.3, "KO": 0.15},
        ({"KO": 0.1, "PFE": 0.02}, 0.3),
        1.1,
        exclude=["XOM", "CVX"],
        sector_tilts={"Financials": (-0.05, 0.05)},
    )
    shown = {metric.label: metric.value for metric in app.metric}
    assert shown["Tracking error, corrected"] == f"{best.corrected_tracking_error:.2%}"
    assert shown["Turnover"] == f"{best.turnover:.2%}"
    assert set(link_of(app)) == {"method", "cap"}

    assert after(app, app.number_input(key="turnover").set_value(10.0)).error
    assert not press(app, "How much may you trade: 105%").error


@pytest.mark.filterwarnings("ignore::lrpd_core.errors.DataWarning")
def test_limits_scenarios_trades_and_views_are_the_librarys(one_visitor):
    held, limits = {"AAPL": 0.6, "KO": 0.3}, b'stock = "40%"'
    app = uploaded(TWO_ACCOUNTS, **{"if": "KO"})
    after(app, app.text_input(key="more shocks").set_value("Market=-5%"))
    tables = [it.value for it in app.dataframe]
    upload(view(app, "Limits"), "limits", {"a.toml": limits})
    tables += [it.value for it in app.dataframe]
    view(app, "What if I trade").text_input(key="trades").set_value("AAPL=-$250")
    tables += [it.value for it in run(app).dataframe]
    risk_model = app.session_state["context"].risk_model
    scenarios = {"Mine": {"KO": -0.1, "Market": -0.05}}
    shocked = lrpd.portfolio_risk(risk_model, held, scenarios=scenarios).scenarios["Mine"]
    after_trade = lrpd.portfolio_risk(risk_model, held | {"AAPL": 0.35}).annual_volatility
    assert [it["status"].tolist() for it in tables if "status" in it] == [["BREACHED"], ["Met"]]
    [row], [sides] = ([it.iloc[0] for it in tables if key in it] for key in ("odds", "after"))
    assert (row["return"], sides["after"]) == (
        pytest.approx(shocked.portfolio_return),
        f"{after_trade:.2%}",
    )

    app = opened("rebalance", cap="100.0")
    app.selectbox(key="aim").set_value("Best return for my views")
    app.number_input(key="names").set_value(4)
    run(app).text_area(key="views typed").set_value("AAPL=9%, PG=6%")
    asked = {"expected_returns": {"AAPL": 0.09, "PG": 0.06}, "risk_aversion": 5, "max_names": 4}
    best = lrpd.optimise(risk_model, current=held, limits=("limits.toml", limits), **asked)
    shown = {metric.label: metric.value for metric in run(app).metric}
    assert (shown["Expected return"], shown["Holdings"]) == (f"{best.expected_return:.2%}", "4")


def test_a_report_has_the_shock_on_the_screen_and_the_limits(monkeypatch):
    offered = []
    monkeypatch.setattr(
        "workbench.portfolio.sections.offer_reports", lambda it, *_: offered.append(it)
    )
    app = uploaded(TWO_ACCOUNTS, method="Alt", which="Limits", shock="-7.0", **{"if": "KO"})
    after(app, app.text_area(key="limits typed").set_value('stock = "40%"'))
    assert offered[-1].scenarios["Your shock"].shocks.to_dict() == {"KO": pytest.approx(-0.07)}
    assert offered[-1].limits["breached"].tolist() == [True]


def test_other_portfolios_stand_beside_this_one():
    app = unfold(uploaded(TWO_ACCOUNTS, method="Alt", which="More"), "Beside other portfolios")
    table = table_with(upload(app, "others", {"ko.csv": b"KO 100%"}), "portfolio")
    dense = app.session_state["context"].risk_model.model.to_dense()
    mine, other = table["annual_volatility"]
    assert (f"{mine:.2%}", other) == (
        app.metric[0].value,
        pytest.approx(np.sqrt(252 * dense["KO"]["KO"])),
    )


def test_a_remedy_that_names_a_file_takes_it_on_the_spot():
    app = uploaded(TWO_ACCOUNTS, method="Alt")
    assert after(app, app.text_area(key="benchmark typed").set_value("MINE")).error
    assert not upload(app, "advice funds 1", {"MINE.csv": b"PG 100%"}).error
    assert app.metric[1].label == "Tracking error"


def test_a_ticker_is_a_benchmark_and_a_funds_file_is_looked_through():
    app = upload(uploaded(b"Symbol,Weight\nMINE,50%\nKO,50%\n"), "funds", {"mine.csv": b"PG 100%"})
    after(app, app.text_area(key="benchmark typed").set_value("pg"))
    fitted = lrpd.fit_risk_model(offline_sample().values, holds="prices")
    risk = lrpd.portfolio_risk(fitted, {"PG": 0.5, "KO": 0.5}, "PG")
    assert app.metric[1].value == f"{risk.tracking_error:.2%}"
    assert app.radio(key="by").value == "named factor"


def test_the_sidebars_market_values_make_a_benchmark():
    rows = "".join(f"{name},{n + 1}\n" for n, name in enumerate(offline_sample().values))
    app = upload(opened("portfolio"), "market values", {"a.csv": f"ticker,cap\n{rows}".encode()})
    assert app.metric[1].label == "Beta to market-value weights"
    after(app, app.checkbox(key="by value").check())
    assert app.metric[1].label == "Tracking error"
