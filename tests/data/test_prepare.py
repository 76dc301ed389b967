from datetime import date

import numpy as np
import pandas as pd
import pytest

from lrpd_core.data.load import ReadOptions, load, suspect_values
from lrpd_core.data.options import ReturnOptions
from lrpd_core.data.prepare import prepare
from lrpd_core.data.samples import offline_sample
from lrpd_core.errors import InputError
from lrpd_core.readers.prices import RawTable


def random_prices(dates, assets=("P1", "P2", "P3", "P4", "P5")):
    rng = np.random.default_rng(0)
    moves = rng.normal(0, 0.01, (len(dates), len(assets))) + rng.normal(0, 0.007, (len(dates), 1))
    return pd.DataFrame(100 * np.cumprod(1 + moves, axis=0), dates, list(assets))


@pytest.fixture
def prices():
    return random_prices(pd.bdate_range("2023-01-02", "2023-12-29"))


def run(values, holds="prices", sectors=None, **options):
    before = values.copy()
    dataset = prepare(RawTable(values, holds, "test"), ReturnOptions(**options), sectors)
    assert values.equals(before)
    return dataset


def found(dataset):
    return {finding.kind: finding.assets for finding in dataset.findings}


def assert_returns_of(dataset, prices):
    expected = prices.pct_change(fill_method=None).iloc[1:]
    assert list(dataset.values.index) == list(expected.index)
    np.testing.assert_allclose(dataset.values, expected, atol=1e-14)


def test_clean_prices(prices):
    dataset = load(prices[::-1].tz_localize("Asia/Tokyo"), ReadOptions(holds="prices"))
    assert_returns_of(dataset, prices)
    assert (dataset.findings, dataset.periods_per_year, dataset.sectors) == ((), 252, None)
    assert (dataset.values.index.name, dataset.values.index.tz) == ("date", None)


def test_log_returns(prices):
    dataset = run(prices, log=True)
    assert dataset.holds == "log returns"
    np.testing.assert_allclose(dataset.values, np.log(prices).diff()[1:], atol=1e-14)


def test_the_window_bounds_the_returns_and_the_findings(prices):
    prices.iloc[:5, 0] = np.nan
    dataset = run(prices, start=date(2023, 3, 1), end=date(2023, 8, 31))
    assert_returns_of(dataset, prices["2023-02-28":"2023-08-31"])
    assert dataset.findings == ()


@pytest.mark.parametrize(
    ("step", "per_year"),
    [("B", 252), ("D", 365), ("W", 52), ("BME", 12), ("QE", 4), ("14D", 26.09)],
)
@pytest.mark.parametrize("length", [15, 80])
def test_the_dates_set_the_annualisation(step, per_year, length):
    dataset = run(random_prices(pd.date_range("2001-01-01", periods=length, freq=step)))
    assert (dataset.periods_per_year, dataset.values.shape) == (per_year, (length - 1, 5))


@pytest.mark.parametrize(("frequency", "rule"), [("weekly", "W-FRI"), ("monthly", "BME")])
@pytest.mark.parametrize("holds", ["prices", "returns"])
def test_coarser_returns(frequency, rule, holds, prices):
    values = prices if holds == "prices" else prices.pct_change()[3:]
    assert_returns_of(run(values, holds, frequency=frequency), prices.resample(rule).last())


def test_an_unfinished_month_is_left_out(prices):
    dataset = run(prices[:"2023-12-05"], frequency="monthly", start=date(2023, 3, 15))
    assert_returns_of(dataset, prices["2023-02":"2023-11"].resample("BME").last())
    assert any("2023-12-05" in note for note in dataset.notes)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"start": date(2030, 1, 1)}, "runs from 2023-01-02"),
        ({"start": date(2023, 2, 1), "end": date(2023, 1, 1)}, "after the end"),
        ({"frequency": "daily"}, "too far apart"),
        ({"exclude": ("Q",)}, "no asset Q"),
        ({"min_observations": 999}, "the most is 51"),
        ({"periods_per_year": 0}, "above 0"),
    ],
)
def test_options_that_cannot_be_met(options, cause, prices):
    with pytest.raises(InputError, match=cause):
        run(prices[::5], **options)


def test_holes_stay_holes_and_shorten_nobody(prices):
    prices.iloc[:180, 0] = prices.iloc[200:, 1] = prices.iloc[50, 2] = np.nan
    dataset = run(prices)
    assert_returns_of(dataset, prices)
    assert found(dataset) == {"late start": ("P1",), "early end": ("P2",), "gap": ("P3",)}


def test_each_asset_left_out_has_a_reason(prices):
    steady = 1.0001 ** np.arange(len(prices))
    dirty = prices.assign(EMPTY=np.nan, FLAT=1.0, STEADY=steady, YOUNG=prices["P1"][-30:] ** 2)
    dirty.loc[pd.Timestamp("2024-01-02")] = np.nan
    dataset = run(dirty, exclude=("P5",))
    assert_returns_of(dataset, prices.drop(columns="P5"))
    assert found(dataset) == {
        "excluded": ("P5",),
        "no data": ("EMPTY",),
        "empty dates": (),
        "short history": ("YOUNG",),
        "constant": ("FLAT", "STEADY"),
    }
    assert "YOUNG" in run(dirty, min_observations=20).assets


def test_days_filled_forward_are_left_out(prices):
    trading = prices.drop(pd.to_datetime(["2023-07-04", "2023-12-25"]))
    for calendar in ("D", "B"):
        filled = trading.asfreq(calendar).ffill()
        dataset = run(filled)
        assert_returns_of(dataset, trading)
        assert "2023-07-04" in dataset.findings[0].dates
        assert_returns_of(run(filled.pct_change()[1:], "returns"), trading)
        assert_returns_of(run(filled, keep_filled_days=True), filled)


def test_one_unchanged_price_is_no_holiday(prices):
    prices.iloc[9] = prices.iloc[8]
    assert_returns_of(run(prices[["P1"]]), prices[["P1"]])


@pytest.mark.parametrize("holds", ["prices", "returns"])
def test_a_market_open_at_weekends_joins_the_weekdays(holds, prices):
    coin = random_prices(pd.date_range("2023-01-02", "2023-12-29"), ["COIN"])
    parts = [prices, coin] if holds == "prices" else [prices.pct_change(), coin.pct_change()]
    dataset = run(pd.concat(parts, axis=1, sort=True), holds)
    assert_returns_of(dataset, prices.join(coin))
    assert dataset.periods_per_year == 252


def test_one_foreign_stock_costs_the_others_nothing(prices):
    prices.iloc[100, 1:] = np.nan
    dataset = run(prices)
    assert_returns_of(dataset, prices.dropna())
    assert list(found(dataset)) == ["mixed calendars"]


def test_a_return_across_missing_months_is_left_out(prices):
    dataset = run(prices.drop(prices.index[50:120]))
    assert prices.index[120] not in dataset.values.index
    assert dataset.findings[0].dates == (f"{prices.index[120]:%F}",)


def test_stale_prices_are_reported_and_masked_on_request(prices):
    prices.iloc[50:60, 1] = prices.iloc[49, 1]
    assert_returns_of(run(prices), prices)
    assert found(run(prices)) == {"stale prices": ("P2",)}
    assert run(prices, mask_stale=True).values.isna().sum().tolist() == [0, 11, 0, 0, 0]


def test_cash(prices):
    prices["P1"] = 100 + prices["P1"] / 1000
    assert found(run(prices)) == {"cash-like": ("P1",)}


def test_repeated_dates(prices):
    twice = pd.concat([prices, prices[5:6], prices[9:10] * [1.01, 1, 1, 1, 1]])
    assert found(run(twice)) == {"conflicting dates": ("P1",), "repeated dates": ()}
    assert_returns_of(run(twice, duplicates="first"), prices)
    assert_returns_of(run(twice), twice.groupby(level=0).last())


def test_repeated_names(prices):
    twice = pd.concat([prices, prices["P1"]], axis=1)
    dataset = run(twice.set_axis(["X", "Y", "Y", "Y (2)", 7, "X"], axis=1))
    assert list(dataset.assets) == ["X", "Y", "Y (3)", "Y (2)", "7"]
    assert_returns_of(dataset, prices)


def test_near_duplicates_are_found_among_thousands():
    rng = np.random.default_rng(1)
    values = rng.normal(0, 0.01, (250, 3000)) + rng.normal(0, 0.007, (250, 1))
    values[:, 2000] = values[:, 7]
    values[:, 2500:2520] = values[:, 100:120] + rng.normal(0, 0.002, (250, 20))
    values[:150, 2500] = np.nan
    dates = pd.bdate_range("2023-01-02", periods=250)
    findings = found(run(pd.DataFrame(values, dates), "returns"))
    assert findings["identical series"] == ("7", "2000")
    pairs = sorted(map(int, findings["near-identical series"]))
    assert pairs == [*range(100, 120), *range(2500, 2520)]
    assert "more assets than dates" in findings


@pytest.mark.parametrize("price", [0, -3, np.inf])
def test_impossible_prices(price, prices):
    prices.iloc[20, 0] = price
    dataset = run(prices, log=True)
    assert dataset.findings[0].kind == "impossible price"
    assert (dataset.findings[0].assets, dataset.findings[0].dates) == (("P1",), ("2023-01-30",))
    assert (~np.isfinite(dataset.values)).sum().tolist() == [2, 0, 0, 0, 0]


@pytest.mark.parametrize("ratio", [1 / 2, 1 / 4, 1 / 20, 10, 100, 1 / 100])
@pytest.mark.parametrize("frequency", [None, "weekly"])
def test_a_split_is_masked_on_request_and_a_crash_is_not(ratio, frequency, prices):
    prices.iloc[100:, 0] *= ratio
    prices.iloc[150:, 1] *= 0.59
    kept = run(prices, frequency=frequency)
    assert found(kept) == {"suspect jump": ("P1",), "extreme move": ("P2",)}
    assert kept.values.notna().all(axis=None)
    masked = run(prices, frequency=frequency, mask_jumps=True).values
    assert masked.isna().sum().tolist() == [1, 0, 0, 0, 0]
    assert masked["P1"].abs().max() < 0.15
    assert run(prices, mask_extremes=True).values.isna().sum().tolist() == [0, 1, 0, 0, 0]


def test_one_wrong_price_is_suspect(prices):
    prices.iloc[100, 0] *= 1.7
    assert run(prices, mask_jumps=True).values["P1"].isna().sum() == 2


def test_a_finding_names_a_few_assets_and_holds_them_all(prices):
    many = random_prices(prices.index, [f"S{i}" for i in range(100)])
    many.iloc[:20, 10:] = np.nan
    (finding,) = run(many).findings
    assert len(finding.assets) == 90
    assert (finding.details["S10"], len(finding.assets)) == ("2023-01-31", 90)


def test_sectors(prices):
    prices.columns = ["BRK-B", "xom", "P3", "P4", "P5"]
    dataset = run(prices, sectors=pd.Series({"BRK.B": "Insurers", "XOM": "Oil"}))
    assert dataset.sectors.tolist() == ["Insurers", "Oil", "Unknown", "Unknown", "Unknown"]
    assert found(dataset) == {"no sector": ("P3", "P4", "P5")}
    with pytest.raises(InputError, match="same tickers"):
        run(prices, sectors=pd.Series({"Z": "Oil"}))
    prices.columns = ["AAPL", "XOM", "JPM", "KO", "PFE"]
    assert run(prices).sectors["XOM"] == "Energy"


def test_a_sample_keeps_its_notes_sectors_and_crashes():
    table = offline_sample()
    dataset = prepare(table)
    assert_returns_of(dataset, table.values)
    assert set(table.diagnostics) < set(dataset.diagnostics)
    assert dataset.sectors["RRC"] == "Energy"


@pytest.mark.parametrize("seed", range(36))
def test_any_mess_gives_a_sound_dataset_or_our_own_error(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 70), rng.integers(1, 6)
    days = np.cumsum(rng.choice([0, 1, 1, 1, 3, 40], shape[0]))
    values = np.exp(np.cumsum(rng.normal(0, 0.02, shape), axis=0))
    dirty = rng.random(shape) < rng.choice([0.02, 0.3, 0.9])
    values[dirty] = rng.choice([np.nan, np.nan, 0, -1, 1, 1e300, 1e-300, np.inf], dirty.sum())
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D")
    frame = pd.DataFrame(values, dates, rng.choice(list("ABCDEF"), shape[1]))
    flags = {name: rng.random() < 0.5 for name in ("log", "mask_jumps", "mask_stale")}
    frequency = [None, None, "weekly", "monthly"][seed % 4]
    try:
        returns = run(frame, "returns" if seed % 3 == 0 else "prices", frequency=frequency, **flags)
    except InputError:
        return
    returns = returns.values
    assert returns.index.is_monotonic_increasing
    assert returns.index.is_unique
    assert returns.columns.is_unique
    assert (returns.std() > 0).all()
    assert not np.isinf(returns).any(axis=None)


@pytest.mark.parametrize("frequency", [None, "weekly"])
def test_what_a_check_masked_is_no_gap_as_well(prices, frequency):
    prices.iloc[100:, 0] *= 1.7
    prices.iloc[54, 1] = -1
    prices.iloc[60:65, 2] = np.nan
    dataset = run(prices, mask_extremes=True, frequency=frequency, exclude=("P5",))
    assert dataset.values["P1"].isna().sum() == 1
    kinds = found(dataset)
    assert (kinds["extreme move"], kinds["impossible price"]) == (("P1",), ("P2",))
    assert kinds["gap"] == ("P3",)


def test_a_window_keeps_what_is_known_of_its_assets_and_copies_nothing():
    dataset = load(offline_sample())
    part = dataset.window(slice(10, 70), slice(3))
    assert part.values.equals(dataset.values.iloc[10:70, :3])
    assert np.shares_memory(part.values.to_numpy(), dataset.values.to_numpy())
    assert (part.frequency, part.sectors.tolist()) == ("daily", dataset.sectors[:3].tolist())


def test_a_file_an_upload_and_a_table_give_one_dataset(prices, tmp_path):
    prices.to_csv(path := tmp_path / "prices.csv")
    sectors = dict.fromkeys(prices, "Energy")
    for source in (path, str(path), [path], ("up.csv", path.read_bytes()), prices.reset_index()):
        dataset = load(source, options=ReturnOptions(frequency="weekly"), sectors=sectors)
        np.testing.assert_allclose(dataset.values, prices.resample("W").last().pct_change()[1:])
        assert (dataset.frequency, set(dataset.sectors)) == ("weekly", {"Energy"})


def test_a_finding_has_each_asset_s_own_dates_and_figures(prices):
    first, second = prices.columns[:2]
    prices.loc["2023-03-01":, first] /= 4
    prices.loc["2023-09-01":, second] /= 10
    table = RawTable(prices, "prices", "test")
    dataset = prepare(table)
    (jump,) = dataset.findings
    assert jump.asset_dates == {second: ("2023-09-01",), first: ("2023-03-01",)}
    assert jump.figures == pytest.approx({first: -0.75, second: -0.9}, abs=0.02)
    assert (jump.severity, jump.cure) == ("serious", {"mask_jumps": True})
    shown = suspect_values(table, jump, first, dataset.values.index)
    assert list(shown.index[shown["suspect"]]) == [pd.Timestamp("2023-03-01")]


def test_one_ticker_in_two_spellings_is_one_history(prices):
    own = prices.iloc[:, 0]
    dataset = run(pd.DataFrame({"BRK.B": own[:60], "BRK-B": 0.99 * own[40:]}))
    assert dataset.values.iloc[:, 0].to_numpy() == pytest.approx(own.pct_change().to_numpy()[1:])
    assert dataset.assets.size == 1
