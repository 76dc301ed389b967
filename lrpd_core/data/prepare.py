"""From a table as its source gave it to checked returns."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.arrays import Mask
from lrpd_core.data.checks import calendar, coverage, jumps, labels, values
from lrpd_core.data.checks.matrix import check_matrix, guess_period
from lrpd_core.data.checks.near_duplicates import report_near_duplicates
from lrpd_core.data.checks.panel import LEFT_OUT, MINOR, Panel
from lrpd_core.data.checks.sectors import ByAsset, by_ticker, match_sectors
from lrpd_core.data.dataset import Dataset
from lrpd_core.data.options import Frequency, ReturnOptions
from lrpd_core.data.timing import resampling
from lrpd_core.data.timing.lead_lag import report_lead_lag
from lrpd_core.data.timing.mixed import Mixture, report_uneven, settle_frequencies
from lrpd_core.dates.spacing import SPACINGS, Spacing, spacing_of
from lrpd_core.diagnostics import Finding, note
from lrpd_core.errors import InputError, Remedy, name_some
from lrpd_core.readers.prices import RawTable

_DAY = pd.Timedelta(days=1)


def prepare(
    table: RawTable,
    options: ReturnOptions = ReturnOptions(),
    sectors: ByAsset = None,
    report: bool = True,
) -> Dataset:
    """Make returns, and report all that is odd about the data. `sectors` outrank the table's.

    Without `report`, the returns are the same, and the checks that only describe them are spared.
    """
    if table.holds in ("covariance", "correlation"):
        return _prepare_matrix(table, options, sectors)
    if table.as_of:
        options = replace(options, end=min(options.end or table.as_of, table.as_of))
    panel, mixture = _tidy(table, options)
    native = SPACINGS.get(mixture.finest) or spacing_of(panel.dates)
    wanted = mixture.wanted or _coarser_frequency(native, options.frequency)
    slower = panel.assets.isin(mixture.slower)
    spacing = SPACINGS[wanted] if wanted else native

    prices = replace(panel) if table.holds == "prices" else None
    if prices:
        _take_returns(panel, panel.values, slower)
    values.mask_impossible(panel, holds_prices=False, log=options.log)
    if report or wanted or options.alters_moves:
        masked = values.find_stale(panel, options.mask_stale)
        moves, grades = _grade_moves(panel, prices, native, options.rescale_units)
        masked |= jumps.report_jumps(moves, grades, options)
        panel.mask(masked)
    closes = (prices or panel).dates  # Each return runs from one of these to the next.
    if wanted:
        closes = closes[resampling.period_ends(resampling.periods_of(closes, wanted))]
        _coarsen(panel, prices, masked, slower, wanted, native)
        _look_again(panel, moves.dates, grades, wanted, options)
    elif prices:
        panel.keep_rows(~calendar.find_holes(prices, native)[1:])
    else:  # A row without returns ends a period too.
        closes = closes.union(
            pd.DatetimeIndex(table.values.index[table.values.isna().all(axis=1)]).unique()
        )
    if options.start:
        panel.keep_rows(panel.dates >= pd.Timestamp(options.start))
    if options.end:  # A period's label may have moved to its end.
        panel.keep_rows(panel.dates <= pd.Timestamp(options.end))
    _require_dates(panel, 2, table)

    coverage.drop_short_and_constant(panel, spacing, options.min_observations)
    unknown = np.asarray(~panel.known.any(axis=1))
    panel.report_rows("no returns", unknown, "Dates without any return", LEFT_OUT, severity=MINOR)
    panel.keep_rows(~unknown)
    per_year = float(options.periods_per_year or spacing.per_year)
    if report:
        coverage.report_missing(panel)
        coverage.report_cash(panel, per_year, np.subtract(*values.extremes(panel.values)))
        report_near_duplicates(panel)
        report_lead_lag(panel, spacing)
        coverage.report_shape(panel)
    if table.as_of and (table.as_of - panel.dates[-1].date()).days > spacing.days + 7:
        problem = f"The returns end on {panel.dates[-1]:%Y-%m-%d}, well before {table.as_of}."
        text = "The figures are those of the earlier day.", "Give later prices."
        panel.findings.append(Finding("old prices", problem, *text))

    made = f", made from {native.name} data" if wanted else ""
    said = note("frequency", f"The returns are {spacing.name}{made}: {per_year:g} periods a year.")
    returns = np.log1p(panel.values) if options.log else panel.values
    matched = match_sectors(panel.assets, sectors, table.sectors, panel.findings)
    return Dataset(
        pd.DataFrame(returns, panel.dates.rename("date"), panel.assets, copy=False),
        "log returns" if options.log else "simple returns",
        table.source,
        per_year,
        (*panel.findings, said),
        matched,
        _last_prices(prices)[panel.assets] if prices else None,
        spacing.name,
        by_ticker(table.currencies, panel.assets),
        pd.DatetimeIndex(closes.insert(0, pd.NaT)[closes.searchsorted(panel.dates)]),
    )


def _grade_moves(
    panel: Panel, prices: Panel | None, native: Spacing, rescale: bool
) -> tuple[Panel, jumps.Grades]:
    """The moves from each known price to the next, across any gap, and their grades."""
    moves = replace(panel)
    if prices and not prices.known.all():
        resumes = ~prices.known[:-1] & prices.known[1:]
        if len(columns := np.flatnonzero(resumes.sum(axis=0) > ~prices.known[0])):
            moves.values = moves.values.copy()
            moves.values[:, columns] = _across_gaps(prices.values[:, columns])
    grades = jumps.grade_jumps(moves.values, native.per_year, span_gaps=bool(prices))
    if not (rescale and (switches := grades == jumps.Grade.UNIT).any()):
        return moves, grades
    heading = "Switches of unit, as between pence and pounds"
    advice = "Each asset is brought to one unit.", Remedy("Drop {rescale_units} to keep them.")
    moves.report_cells("unit switch", switches, heading, *advice, show="+.0%", severity=MINOR)
    steps = jumps.unit_steps(moves.values, grades)
    panel.values = np.where(switches, (1 + panel.values) / steps - 1, panel.values)
    if prices:
        prices.values = jumps.in_one_unit(prices.values, steps)
    return _grade_moves(panel, prices, native, rescale=False)


def _look_again(
    panel: Panel, dates: pd.DatetimeIndex, fine: jumps.Grades, wanted: str, options: ReturnOptions
) -> None:
    """A split that was smoothed over a few days shows only in the longer returns."""
    is_suspect = jumps.grade_jumps(panel.values, SPACINGS[wanted].per_year) >= jumps.Grade.SUSPECT
    if is_suspect.any():
        told = pd.DataFrame(fine).groupby(resampling.periods_of(dates, wanted)).max()
        is_suspect &= told.reindex(resampling.periods_of(panel.dates, wanted)).to_numpy() == 0
        panel.mask(jumps.report_jumps(panel, is_suspect * np.int8(jumps.Grade.POSSIBLE), options))


def _last_prices(prices: Panel) -> "pd.Series[float]":
    """NaN for an asset that has none in the last five rows."""
    return pd.DataFrame(prices.values[-5:], columns=prices.assets).ffill().iloc[-1].rename(None)


def _prepare_matrix(table: RawTable, options: ReturnOptions, sectors: ByAsset) -> Dataset:
    if options.start or options.end or options.frequency:
        raise InputError(
            f"{table.source} is a {table.holds} matrix and has no dates.",
            Remedy("Leave out {start}, {end} and {frequency}; {periods_per_year} sets its period."),
        )
    found = list(table.diagnostics)
    matrix = check_matrix(table.values, options.exclude, found)
    per_year = options.periods_per_year
    if per_year is None and table.holds == "covariance":
        per_year, assumption = guess_period(matrix)
        found.append(assumption)
    matched = match_sectors(matrix.columns, sectors, table.sectors, found)
    holds: Any = table.holds
    return Dataset(matrix, holds, table.source, float(per_year or 1), tuple(found), matched)


def _tidy(table: RawTable, options: ReturnOptions) -> tuple[Panel, Mixture]:
    """The trading days of the chosen window, once each, for distinct assets."""
    holds_prices, frame = table.holds == "prices", table.values.sort_index(kind="stable")
    if frame.empty:
        raise InputError(f"{table.source} needs at least one asset, and a date for every row.")
    dates = pd.DatetimeIndex(frame.index).as_unit("us")
    assets = pd.Index([str(name) for name in frame.columns.tolist()])
    panel = Panel(frame.to_numpy(float, na_value=np.nan), dates, assets, list(table.diagnostics))

    panel.keep_rows(_window(panel, options, holds_prices))
    _require_dates(panel, 2 + holds_prices, table)
    labels.merge_repeated_dates(panel, options.duplicates)
    labels.merge_repeated_names(panel, holds_prices)
    panel.keep_columns(~labels.excluded(panel.assets, options.exclude, panel.findings))
    if holds_prices:
        values.mask_impossible(panel, holds_prices=True)
    coverage.drop_empty_assets(panel)
    if panel.assets.empty:
        raise InputError(
            f"{table.source} leaves no asset with valid {table.holds}: {name_some(assets)}.",
            Remedy("Check the file, the dates and {exclude}."),
        )
    calendar.drop_empty_dates(panel)
    if not options.keep_filled_days:
        calendar.drop_filled_dates(panel, holds_prices)
    _require_dates(panel, 2 + holds_prices, table)
    mixture = settle_frequencies(panel, holds_prices, options)
    if not options.keep_filled_days:
        calendar.align_calendars(panel, holds_prices)
    if not mixture.wanted:
        report_uneven(panel)
    _require_dates(panel, 2 + holds_prices, table)
    return panel, mixture


def _window(panel: Panel, options: ReturnOptions, holds_prices: bool) -> Mask:
    """The rows that the returns from `start` to `end` are made of."""
    dates = panel.dates
    keep = np.asarray(dates <= pd.Timestamp(options.end or dates[-1]))
    if options.start is None:
        return keep
    start = pd.Timestamp(options.start)
    if options.frequency and options.frequency in resampling.PERIODS:
        start = resampling.periods_of(pd.DatetimeIndex([start]), options.frequency)[0].start_time
    if holds_prices and (earlier := np.flatnonzero(dates < start)[-7:]).size:
        # The price before the first return: the latest that most assets have.
        counts = (~np.isnan(panel.values[earlier])).sum(axis=1)
        start = dates[earlier[counts >= counts.max() / 2][-1]]
    return keep & (dates >= start)


def _require_dates(panel: Panel, least: int, table: RawTable) -> None:
    if len(panel.dates) < least:
        dates = table.values.index
        raise InputError(
            f"A covariance needs at least 2 returns, and there are fewer. {table.source} runs from "
            f"{dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}.",
            Remedy("Give a longer history, or check {start}, {end} and {frequency}."),
        )


def _coarser_frequency(native: Spacing, wanted: Frequency | None) -> Frequency | None:
    if wanted is None or wanted == native.name:
        return None
    if SPACINGS[wanted].days < native.days:
        cause = f"The dates are {native.name}, too far apart for {wanted} returns."
        raise InputError(cause, Remedy("Leave out {frequency}, or give finer data."))
    return wanted


@np.errstate(over="ignore", under="ignore")
def _across_gaps(prices: np.ndarray) -> np.ndarray:
    return np.asarray(prices[1:] / resampling.carried_forward(prices[:-1]) - 1)


@np.errstate(over="ignore", under="ignore")
def _take_returns(panel: Panel, prices: np.ndarray, slower: Mask | None = None) -> None:
    """A missing price leaves the returns on both sides of it unknown, unless none was due."""
    returns = prices[1:] / prices[:-1]
    returns -= 1
    if slower is not None:
        returns[:, slower] = _across_gaps(prices[:, slower])
    panel.values, panel.dates = returns, panel.dates[1:]
    if panel.masked is not None:
        panel.masked = panel.masked[1:] | panel.masked[:-1]


def _coarsen(
    panel: Panel, prices: Panel | None, masked: Mask, slower: Mask, wanted: str, native: Spacing
) -> None:
    dates = (prices or panel).dates
    periods = resampling.periods_of(dates, wanted)
    ends = resampling.period_ends(periods)
    panel.dates, panel.masked = dates[ends], None
    partial = np.zeros(len(ends), bool)
    first, last = (spacing_of(it) if slower.any() else native for it in (dates[:4], dates[-4:]))
    partial[-1] = resampling.misses_part(dates[-1] + _DAY, periods[-1].end_time.normalize(), last)
    fine = (prices or panel).values
    coarse = (resampling.closing_prices if prices else resampling.compound)(fine, ends)
    coarse[:, slower] = resampling.of_known(fine[:, slower], ends, bool(prices))
    if prices:
        _take_returns(panel, coarse)
        if len(ends) > 1:
            panel.mask(np.logical_or.reduceat(masked, ends[:-1]))
        values.mask_impossible(panel, holds_prices=False, log=True)
        skips = np.diff(periods[ends].asi8) > 1
        panel.mask(np.broadcast_to(skips[:, None], panel.values.shape))
        partial = partial[1:]
    else:
        panel.values = coarse
        panel.mask(np.logical_or.reduceat(masked, np.append(0, ends[:-1] + 1)))
        partial[0] |= resampling.misses_part(periods[0].start_time, dates[0] - _DAY, first)
    if partial.any():
        ending = name_some(panel.dates[partial].strftime("%Y-%m-%d"))
        text = f"Left out as incomplete: the {wanted} return to {ending}."
        panel.findings.append(note("incomplete period", text))
    panel.keep_rows(~partial)
