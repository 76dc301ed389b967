"""The Portfolio page without a browser."""

import numpy as np
import pytest

import lrpd_core as lrpd
from lrpd_core.data.samples import offline_sample
from surface import opened

TWO_ACCOUNTS = b"Account,Symbol,Value\nIRA,AAPL,600\nIRA,Cash,100\nJoint,KO,300\nJoint,Total,300\n"


def uploaded(content, **link):
    app = opened("portfolio", link)
    app.file_uploader(key="holdings uploader").set_value([("book.csv", content, "text/csv")])
    return app.run()


def method_of(app):
    assert not app.exception
    return app.session_state["context"].settings.method


def test_it_forecasts_unless_the_user_or_the_link_chooses():
    app = opened("portfolio", {})
    assert method_of(app) == "forecast"
    assert method_of(app.switch_page("views/export.py").run()) == "alt"
    assert method_of(app.switch_page("views/portfolio.py").run()) == "forecast"
    app.selectbox(key="method").set_value("alt").run()
    assert method_of(app.run()) == "alt"
    assert "in-sample fit" in " ".join(caption.value for caption in app.caption)
    assert method_of(opened("portfolio", {"method": "Alt"})) == "alt"


def test_it_shows_the_librarys_numbers_and_what_was_read():
    app = uploaded(TWO_ACCOUNTS, horizon="10", var="99.0%")
    fitted = lrpd.fit_risk_model(offline_sample().values, holds="prices")
    risk = lrpd.portfolio_risk(fitted, {"AAPL": 0.6, "KO": 0.3}, confidence=0.99, horizon=10)
    shown = {metric.label: metric.value for metric in app.metric}
    assert shown["Annual volatility"] == f"{risk.annual_volatility:.2%}"
    assert shown["10-day 99% shortfall"] == f"{risk.expected_shortfall:.2%}"
    assert app.dataframe[-1].value["read_as"].tolist() == [
        "AAPL",
        "Cash",
        "KO",
        "Left out: a total",
    ]
    assert app.selectbox(key="holdings account").options == ["IRA", "Joint"]
    app.selectbox(key="holdings account").set_value("Joint").run()
    alone = np.sqrt(252 * fitted.model.to_dense()["KO"]["KO"])
    assert app.metric[0].value == f"{alone:.2%}"


def test_an_unknown_layout_is_settled_by_picking_its_column():
    app = uploaded(b"Papier,Eins,Zwei\nAAPL,0.6,0.5\nKO,0.4,0.5\n")
    assert not app.metric
    next(button for button in app.button if button.label == "Zwei").click().run()
    assert app.dataframe[-1].value["weight"].tolist() == pytest.approx([0.5, 0.5])


def test_a_button_fetches_the_prices_of_what_is_held(yahoo):
    app = uploaded(b"Symbol,Value\nNVDA,600\nBRK/B,400\n")
    assert "none of the portfolio" in app.error[0].value
    next(button for button in app.button if "these 2 tickers" in button.label).click().run()
    assert sorted(yahoo.asked) == ["BRK-B", "NVDA"]
    assert list(app.session_state["context"].risk_model.assets) == ["NVDA", "BRK-B"]
    assert app.metric[0].label == "Annual volatility"
