import warnings
from dataclasses import fields

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lrpd_core as lrpd
from lrpd_core.data.options import ReturnOptions
from lrpd_core.data.read_returns import Keywords
from lrpd_core.readers.options import ReadOptions
from planted import planted_prices


@pytest.fixture
def prices(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prices = planted_prices(n=4)
    prices.iloc[:100, 0] = np.nan
    prices.to_csv("prices.csv")
    return prices


def test_findings_are_warnings(prices):
    with pytest.warns(lrpd.DataWarning, match="S000"):
        returns = lrpd.read_returns("prices.csv")
    assert_allclose(returns, prices.pct_change()[1:])
    assert returns.attrs["periods_per_year"] == 252


def test_flags_are_options(prices):
    with pytest.warns(lrpd.DataWarning, match="Excluded"):
        returns = lrpd.read_returns("prices.csv", exclude="S000", start="2023-01-01", log=True)
    assert_allclose(returns, np.log(prices).diff().loc["2023":, "S001":])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frequency": "hourly"}, "daily, weekly"),
        ({"end": "soon"}, "a date"),
        ({"x": 1}, "x is not"),
    ],
)
def test_bad_options_get_a_clear_error(prices, options, message):
    with pytest.raises(lrpd.InputError, match=message):
        lrpd.read_returns("prices.csv", **options)


def test_the_typed_keywords_are_the_options():
    options = [*fields(ReadOptions), *fields(ReturnOptions)]
    assert list(Keywords.__annotations__) == [option.name for option in options]


def test_a_table_of_prices_needs_no_warning():
    prices = planted_prices(n=6, days=300)
    with warnings.catch_warnings(action="error"):
        fitted = lrpd.fit_risk_model(prices)
    assert fitted.returns.to_numpy() == pytest.approx(prices.pct_change().to_numpy()[1:])
