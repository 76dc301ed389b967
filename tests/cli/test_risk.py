import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from planted import rebuild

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
