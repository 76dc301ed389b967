"""Betas to outside series. A stock against its own prices has a beta of 1 on any calendar."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import lrpd_core as lrpd
from planted import planted_prices

pytestmark = pytest.mark.filterwarnings("ignore::lrpd_core.errors.DataWarning")

PRICES = planted_prices(n=6, days=900)
PRICES = PRICES[~((PRICES.index.month == 3) & (PRICES.index.day > 28))]  # Holidays.
RETURNS, OWN = PRICES.pct_change().iloc[1:], PRICES[["S001"]]
KEPT = np.random.default_rng(0).random(len(OWN)) > 0.08
WEEKS, MONTHS = (OWN.resample(it).last().iloc[:-1] for it in ("W-FRI", "ME"))


@pytest.fixture(scope="module")
def risk_model():
    return lrpd.fit_risk_model(PRICES, holds="prices")


def assessed(risk_model, factors, **more):
    return lrpd.portfolio_risk(risk_model, {"S001": 1.0}, factors=factors, **more)


CALENDARS = {
    "prices that lack dates": OWN[KEPT],
    "prices with blanks": OWN[KEPT].reindex(OWN.index),
    "prices filled forward": OWN[KEPT].reindex(OWN.index).ffill(),
    "returns that lack dates": OWN.pct_change()[KEPT].dropna(),
    "returns of prices that lack dates": OWN[KEPT].pct_change().dropna(),
    "Wednesdays": OWN.resample("W-WED").last().iloc[:-1],
    "Mondays": OWN.resample("W-MON").last().iloc[:-1],
    "weeks dated by their Monday": WEEKS.shift(-4, "D"),
    "month ends": MONTHS,
    "months dated by their first day": MONTHS.to_period("M").to_timestamp(),
    "first trading days": OWN.groupby(OWN.index.to_period("M")).head(1),
    "monthly returns that lack one": MONTHS.pct_change().dropna().drop(MONTHS.index[20]),
}


@pytest.mark.parametrize("calendar", CALENDARS)
def test_both_sides_span_the_same_days(risk_model, calendar):
    risk = assessed(risk_model, CALENDARS[calendar])
    found = risk.named_exposures
    assert (found.betas["beta"].item(), found.r_squared) == pytest.approx((1, 1))
    assert risk.warnings == ()


@pytest.mark.parametrize("frequency", ["weekly", "monthly"])
def test_the_model_may_be_the_coarser_side(frequency):
    coarse = lrpd.fit_risk_model(PRICES, holds="prices", frequency=frequency)
    for series in (OWN, MONTHS):
        assert assessed(coarse, series).named_exposures.r_squared == pytest.approx(1)
    if frequency == "weekly":
        with pytest.raises(lrpd.InputError, match="Wednesday"):
            assessed(coarse, CALENDARS["Wednesdays"])


@pytest.mark.parametrize(
    ("series", "side"), [(OWN.shift(1), "late"), (OWN.shift(-1), "early"), (WEEKS.shift(1), "late")]
)
def test_a_series_dated_a_period_off_is_named(risk_model, series, side):
    finding = assessed(risk_model, series.dropna()).findings[0]
    assert (finding.kind, finding.details) == ("lagged series", {"S001": f"1 period {side}"})


def test_betas_agree_with_statsmodels_over_the_latest_year_or_from_a_date(risk_model):
    noise = np.random.default_rng(1).normal(0, 0.01, len(RETURNS))
    named = pd.DataFrame({"Index": RETURNS.mean(axis=1), "Noise": noise})
    year = named.index[named.index > named.index[-1] - pd.Timedelta(days=365)]
    for start, dates, lags in ((None, year, 4), (named.index[100], named.index[100:], 6)):
        found = assessed(risk_model, named, factors_start=start).named_exposures
        peer = sm.OLS(RETURNS.loc[dates, "S001"], sm.add_constant(named.loc[dates]))
        peer = peer.fit(cov_type="HAC", cov_kwds={"maxlags": lags, "use_correction": True})
        assert (found.first, found.last) == (f"{dates[0]:%F}", f"{dates[-1]:%F}")
        assert_allclose(found.betas["beta"], peer.params[1:])
        assert_allclose(found.betas["standard_error"], peer.bse[1:])
        assert found.r_squared == pytest.approx(peer.rsquared)
    assert found.resemblance["resembles"].iloc[0] == "Index"
    assert "Noise" not in found.resemblance["resembles"].tolist()


@pytest.mark.parametrize("rate", ["RF", "R_F", "Risk-free rate"])
def test_a_monthly_file_in_percent_with_a_rate_beside_a_daily_one(risk_model, tmp_path, rate):
    monthly = MONTHS["S001"].pct_change().dropna()
    rates = np.linspace(0.001, 0.004, len(monthly))
    table = 100 * pd.DataFrame({"Mkt-RF": (monthly - rates) / 2, rate: rates})
    table.set_axis(table.index.strftime("%Y%m").rename(None)).to_csv(tmp_path / "french.csv")
    risk = assessed(risk_model, [tmp_path / "french.csv", PRICES[["S002"]]])
    assert risk.named_exposures.betas["beta"].to_dict() == pytest.approx({"Mkt-RF": 2, "S002": 0})
    assert risk.warnings == ()


def test_series_that_ended_long_ago_say_so(risk_model):
    assert [it.kind for it in assessed(risk_model, OWN[:400]).findings] == [
        "old series",
        "factors left out",
    ]


@pytest.mark.parametrize("days", [-3, -2, 2, 3])
def test_a_series_that_is_several_days_off_is_reported(risk_model, days):
    found = assessed(risk_model, OWN.shift(days).dropna()).findings
    assert "lagged series" in [it.kind for it in found]


@pytest.mark.parametrize(("name", "last"), [("1M T-Bill", 2e-4), ("DGS3MO", 2e-4), ("RF", 1e-4)])
def test_a_rate_under_any_name_is_no_factor(risk_model, name, last):
    rate = np.linspace(1e-4, last, len(RETURNS))
    risk = assessed(risk_model, pd.DataFrame({"Market": RETURNS["S001"] - rate, name: rate}))
    assert risk.named_exposures.betas["beta"].to_dict() == pytest.approx({"Market": 1})
    assert risk.warnings == ()
