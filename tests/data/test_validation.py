"""Returns in memory: any kind of table gives the same answer, and a fault gives one warning."""

import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import lrpd_core as lrpd
from lrpd_core.data.samples import simulated_market
from lrpd_core.data.validation import validate
from planted import planted_returns

pytestmark = pytest.mark.filterwarnings("error::lrpd_core.errors.DataWarning")

RETURNS = planted_returns(6, 300)
PRICES = 100 * (1 + RETURNS).cumprod()
MONTHLY = 4 * RETURNS[:120].set_axis(pd.date_range("2012-01-31", periods=120, freq="ME"))


def forecast(returns):
    return lrpd.LRPDCovariance().fit(returns)


def backtest(returns, estimators=("Sample",), **options):
    return lrpd.backtest(returns, estimators, window=60, hold=30, **{"correct": False} | options)


def optimism(returns):
    return lrpd.optimism(returns, lambda past: forecast(past).model_)


def walk_forward(returns, per_year):
    values, earned = returns.to_numpy(), []
    for first in range(60, len(values), 30):
        weights = np.linalg.solve(np.cov(values[first - 60 : first].T), np.ones(values.shape[1]))
        earned += list(values[first : first + 30] @ weights / weights.sum())
    return np.std(earned, ddof=1) * per_year**0.5


def long(table):
    return table.stack().rename("ret").rename_axis(["date", "ticker"])


DATES = [
    lambda dates: dates,
    lambda dates: dates.strftime("%Y-%m-%d"),
    lambda dates: dates.strftime("%d/%m/%Y"),
    lambda dates: dates.strftime("%b %d, %Y"),
    lambda dates: dates.strftime("%Y%m%d").astype(int),
    lambda dates: dates.strftime("%Y%m%d").astype(float),
    lambda dates: pd.Index(dates.date, name="date"),
    lambda dates: dates.tz_localize("America/New_York").astype(str),  # With two offsets.
]
ORDERS = [lambda it: it, lambda it: it[::-1], lambda it: it.sample(frac=1, random_state=0)]
SHAPES = [
    lambda it: it,
    lambda it: it.astype("Float64"),
    lambda it: it.reset_index(),
    lambda it: it.reset_index().convert_dtypes(dtype_backend="pyarrow"),
    lambda it: it.reset_index().to_dict("list"),
    lambda it: it.reset_index().to_dict("records"),
    lambda it: pl.from_pandas(it.reset_index()),
    lambda it: pl.from_pandas(it.reset_index()).lazy(),
    lambda it: pa.Table.from_pandas(it),
    long,
    lambda it: long(it).swaplevel(),
    lambda it: long(it).reset_index().assign(volume=7, sector="Energy"),
    lambda it: pl.from_pandas(it.melt(ignore_index=False).reset_index()),
]


@pytest.mark.parametrize("shape", range(len(SHAPES)))
def test_every_layout_gives_the_same_table(shape):
    for number, dates in enumerate(DATES):
        order = ORDERS[(shape + number) % len(ORDERS)]
        table = validate(SHAPES[shape](order(RETURNS.set_axis(dates(RETURNS.index))))).table
        assert_allclose(table, RETURNS, rtol=0)
        assert table.columns.tolist() == RETURNS.columns.tolist()
        assert table.index.tz_localize(None).tolist() == RETURNS.index.tolist()


@pytest.mark.parametrize(
    "change",
    [
        lambda it: it.set_axis(it.index.strftime("%Y-%m-%d"))[::-1],
        lambda it: it.reset_index(),
        lambda it: it.rename(columns={"S005": 7203}),
        lambda it: it.to_period("D")[::-1],
        lambda it: it.to_numpy().tolist(),
        lambda it: pd.concat({"Close": it}, axis=1),
        lambda it: pl.from_pandas(it[::-1].reset_index()),
    ],
)
def test_the_forecast_is_that_of_the_plain_table(change):
    turbulent = RETURNS.copy()
    turbulent.iloc[-60:] *= 3
    assert_allclose(forecast(change(turbulent)).covariance_, forecast(turbulent).covariance_)


def test_the_dates_of_a_polars_table_are_no_asset():
    frame = pl.DataFrame({"date": list(RETURNS.index.date), **RETURNS.to_dict("list")})
    pd.testing.assert_frame_equal(lrpd.sample_covariance(frame), RETURNS.cov())


def test_masked_returns_are_missing():
    masked = np.ma.masked_greater(np.where(RETURNS > 0.02, 999, RETURNS), 1)
    expected = forecast(RETURNS.mask(RETURNS > 0.02)).covariance_
    assert_allclose(forecast(masked).covariance_, expected)
    assert validate(masked).table.isna().sum().sum() == masked.mask.sum() > 0


def test_row_numbers_and_numbered_assets_are_no_dates():
    for first in (1990, 45_000):
        numbered = RETURNS.set_axis(np.arange(first, first + 300))[::-1]
        assert validate(numbered).table.equals(numbered)
    permanent = RETURNS.set_axis(range(10001, 10007), axis=1)
    stacked = permanent.stack().rename("RET").rename_axis(["date", "PERMNO"]).reset_index()
    assert_allclose(validate(stacked[["PERMNO", "date", "RET"]]).table[permanent.columns], RETURNS)


def test_distances_come_in_the_order_of_the_rows_given():
    fitted, order = forecast(RETURNS), np.random.default_rng(0).permutation(300)
    assert_allclose(fitted.mahalanobis(RETURNS.iloc[order]), fitted.mahalanobis(RETURNS)[order])


@pytest.mark.parametrize(
    "change",
    [
        lambda it: it.set_axis(it.index.strftime("%Y-%m-%d")),
        lambda it: it.set_axis(it.index.strftime("%Y%m").astype(int))[::-1],
        lambda it: it.to_period("M"),
        lambda it: pd.concat({"Close": it}, axis=1),
        lambda it: it.groupby([it.index.year, it.index.month]).sum(),
        lambda it: it.assign(Year=it.index.year, Month=it.index.month).reset_index(drop=True),
    ],
)
def test_a_backtest_of_months_has_twelve_a_year(change):
    result = backtest(change(MONTHLY))
    assert result.summary.loc["Sample", "volatility"] == pytest.approx(walk_forward(MONTHLY, 12))


def test_a_backtest_starts_at_a_date_written_like_its_own():
    numbered = MONTHLY.set_axis(MONTHLY.index.strftime("%Y%m%d").astype(int))
    assert backtest(numbered, start=20170131).returns.index[0] == pd.Timestamp("2017-01-31")


def test_a_backtest_without_dates_says_what_it_assumes():
    with pytest.warns(lrpd.DataWarning, match="assume 252 periods a year"):
        backtest(MONTHLY.to_numpy())
    assert backtest(MONTHLY.to_numpy(), periods_per_year=12).periods_per_year == 12


def changed(rows, value):
    table = RETURNS.copy()
    table.iloc[rows, 2] = value
    return table


def deposit(digits):
    balance = np.round(100 * 1.0002 ** np.arange(301), digits)
    return RETURNS.assign(DEPOSIT=balance[1:] / balance[:-1] - 1)


ALL, ONE = tuple(RETURNS), ("S002",)
FAULTS = {
    "prices": (PRICES, "prices", ALL),
    "prices in an array": (PRICES.to_numpy(), "prices", tuple("012345")),
    "a few prices": (PRICES[:8], "prices", ALL),
    "one price among many": (
        planted_returns(200, 300).assign(VIX=PRICES["S000"]),
        "prices",
        ("VIX",),
    ),
    "gross": (1 + RETURNS, "gross returns", ALL),
    "cumulative": (RETURNS.cumsum(), "cumulative returns", ALL),
    "overlapping": (PRICES.pct_change(5)[5:], "overlapping returns", ALL),
    "percent": (100 * RETURNS, "percent", ALL),
    "one in percent": (RETURNS.assign(S002=100 * RETURNS["S002"]), "percent", ONE),
    "zeros before a listing": (changed(slice(200), 0), "stale prices", ONE),
    "filled weekends": (RETURNS.asfreq("D").fillna(0), "stale prices", ALL),
    "accrual": (deposit(20), "cash-like", ("DEPOSIT",)),
    "accrual in cents": (deposit(2), "cash-like", ("DEPOSIT",)),
    "split": (changed(100, -0.5), "suspect jump", ONE),
    "reverse split": (changed(100, 9.0)[["S002"]], "suspect jump", ONE),
    "code": (changed(100, -99.99).to_numpy(), "suspect jump", ("2",)),
    "intraday": (
        RETURNS.set_axis(pd.date_range("2024", periods=300, freq="h")),
        "intraday rows",
        (),
    ),
    "weekly, then daily": (
        pd.concat([RETURNS[:200].resample("W-FRI").sum(), RETURNS[200:]]),
        "change of frequency",
        (),
    ),
    "a day late": (RETURNS.assign(S002=np.roll(RETURNS["S002"], 1)), "lagged series", ONE),
    "smoothed": (
        RETURNS.assign(S002=RETURNS["S002"].ewm(alpha=0.4).mean()),
        "overlapping returns",
        ONE,
    ),
    "repeated dates": (pd.concat([RETURNS, RETURNS[-1:]]), "repeated dates", ()),
    "a row of means": (
        pd.concat([RETURNS.rename(index=str), RETURNS.mean().to_frame("Mean").T]),
        "no date",
        (),
    ),
    "day or month": (
        RETURNS[:3].set_axis(["01/03/24", "02/03/24", "03/03/24"]),
        "unread dates",
        (),
    ),
    "transposed": (RETURNS.T, "transposed", ()),
    "fields": (pd.concat({"High": RETURNS, "Low": RETURNS}, axis=1), "fields", ()),
    "a matrix": (RETURNS.cov(), "matrix", ()),
}


def warned(returns):
    with pytest.warns(lrpd.DataWarning) as caught:
        validate(returns)
    (warning,) = caught
    return warning.message.finding


@pytest.mark.parametrize(("returns", "code", "assets"), FAULTS.values(), ids=FAULTS)
def test_a_fault_is_one_warning_that_names_the_cause(returns, code, assets):
    finding = warned(returns)
    assert (finding.kind, finding.assets, finding.cure) == (code, assets, {})


def test_a_jump_has_its_date_and_size():
    finding = warned(changed(100, -0.5))
    assert (finding.dates, finding.figures) == (("2022-05-23",), {"S002": -0.5})


@pytest.mark.parametrize("n_assets", [6, 2000])
def test_a_monthly_fund_among_daily_stocks_is_named(n_assets):
    returns = planted_returns(n_assets, 300)
    returns["S001"] = returns["S001"].resample("BME").sum()
    finding = warned(returns)
    assert (finding.kind, finding.details) == ("mixed frequencies", {"S001": "monthly"})


def test_a_backtest_of_hours_counts_them():
    hours = pd.bdate_range("2024", periods=50).repeat(6) + pd.to_timedelta([*range(6)] * 50, "h")
    with pytest.warns(lrpd.DataWarning, match="intraday, about 6 a day"):
        assert backtest(RETURNS.set_axis(hours)).periods_per_year == 6 * 252


def test_suspect_numbers_are_used_as_given():
    with pytest.warns(lrpd.DataWarning):
        pd.testing.assert_frame_equal(lrpd.sample_covariance(PRICES), PRICES.cov())


ENTRIES = [
    lrpd.sample_covariance,
    lrpd.covariance_operator,
    lrpd.cluster_assets,
    lrpd.recommend_rank,
    forecast,
    lambda it: lrpd.SkfolioCovariance().fit(it),
    lambda it: forecast(RETURNS).score(it),
    lambda it: forecast(RETURNS).mahalanobis(it),
    optimism,
    lambda it: backtest(it, ["Clustered blocks", lrpd.LRPDCovariance()], correct=True),
]


@pytest.mark.parametrize("entry", ENTRIES)
def test_every_entry_warns_once_at_the_caller_s_line(entry):
    with pytest.warns(lrpd.DataWarning, match="percent") as caught:
        entry(100 * RETURNS[:120])
    assert [warning.filename for warning in caught] == [__file__]


def crash():
    table = RETURNS.copy()
    table.iloc[100] = [-0.1, -0.12, -0.5, -0.08, -0.15, -0.2]
    return table


@pytest.mark.parametrize(
    "returns",
    [
        simulated_market(200, 500).values,
        MONTHLY,
        RETURNS[:3],
        crash(),
        (RETURNS - RETURNS.mean()) / RETURNS.std(),
        RETURNS.div(RETURNS.std(axis=1), axis=0),
        RETURNS.rank(pct=True),
        np.random.default_rng(0).normal(size=(100, 9)) * np.geomspace(1e-6, 1e6, 9),
        np.random.default_rng(0).uniform(size=(100, 9)),
    ],
)
def test_sound_numbers_pass_in_silence(returns):
    assert_allclose(lrpd.sample_covariance(returns), np.cov(np.asarray(returns).T))


@pytest.mark.parametrize(
    ("returns", "message"),
    [
        (RETURNS.assign(note="text"), "note holds something else"),
        (RETURNS.reset_index()[["date"]], "dates and nothing else"),
        (pd.concat([long(RETURNS), long(RETURNS)[:1] + 1]), "Two different.*S000 on 2022-01-03"),
        (long(RETURNS).to_frame("a").assign(b=0.0).reset_index(), "none is named as a return"),
    ],
)
def test_a_table_that_has_no_one_reading_is_refused(returns, message):
    with pytest.raises(lrpd.InputError, match=message):
        lrpd.sample_covariance(returns)


NO_TABLES = [
    None, 3, "prices.csv", object(), [], [[1, 2], [3]], {"A": 1}, {1, 2}, np.ones((3, 3, 3)),
    1j * np.eye(4), sparse.eye(4), sparse.dok_array((4, 4)), pd.DataFrame(), pl.DataFrame(),
    pl.col("a"), RETURNS.assign(S000=[[1]] * 300), RETURNS.assign(S000=np.inf),
]  # fmt: skip


@pytest.mark.parametrize("entry", [*ENTRIES, lrpd.read_returns])
def test_what_is_no_table_gets_an_input_error(entry):
    for given in NO_TABLES:
        with pytest.raises(lrpd.InputError):
            entry(given)


@pytest.mark.parametrize(
    "option", [{"start": 20240131}, {"exclude": 3}, {"log": [1]}, {"min_observations": "9"}]
)
def test_an_option_of_the_wrong_type_is_named(option):
    with pytest.raises(lrpd.InputError, match=f"{next(iter(option))} must be"):
        lrpd.read_returns("prices.csv", **option)


def test_a_large_table_is_not_copied():
    table = planted_returns(4000, 300)
    for given in (table, table[::-1], table.to_numpy()):
        tracemalloc.start()
        validate(given)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < table.to_numpy().nbytes / 2
