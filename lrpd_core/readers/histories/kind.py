"""Tell prices from returns, and percent from decimals. The numbers outrank the header."""

import re

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.dates import clock
from lrpd_core.dates.spacing import spacing_of
from lrpd_core.readers import measures, words
from lrpd_core.readers.cells.grid import Log
from lrpd_core.readers.histories import accumulated
from lrpd_core.readers.histories.accumulated import UnclearKind
from lrpd_core.readers.histories.history import DatedNumbers
from lrpd_core.readers.measures import mean, median, packed, roughness_of
from lrpd_core.readers.options import AmbiguousFile, Holds, ReadOptions, Unit

_MISSING_CODES = (-99.99, -999.0, -9999.0, -99.0, -88.0, -77.0, -66.0)  # Ken French's and CRSP's.
_IN_PERCENT = re.compile(r"(?i)\(%\)|in %|\bpercent\b")
_SAMPLE_ASSETS = 100
# As decimals, a typical annual volatility of 150% is rare and one of 400% unheard of.
_SURELY_DECIMAL, _SURELY_PERCENT = 1.5, 4.0


def interpret(
    history: DatedNumbers, options: ReadOptions, log: Log
) -> tuple[pd.DataFrame, Holds, Unit | None]:
    """Prices, or simple returns as decimals; and what the numbers were."""
    values = history.values
    if values.index[0] > values.index[-1]:
        values = values.iloc[::-1]
        log.note("The newest date comes first.")
    field = words.field_key(history.field)
    if field in ("prc", "dlyprc") and (values < 0).any(axis=None):
        values = values.abs()
        log.note("A negative PRC is CRSP's mark of a mid quote; its sign is dropped.")
    sample = _sample(values)
    holds = options.holds
    is_close = field in words.ADJUSTED + words.CLOSE
    may_roll = holds is None and values.index.is_unique and not is_close
    if may_roll and (window := measures.rolling_window(sample)):
        values = accumulated.without_overlap(values, window, log)
        is_gross = abs(median(median(sample)) - 1) < 0.15 and not (sample < 0.3).any()
        holds = Holds.GROSS_RETURNS if is_gross else _kind_of_returns(history)
        sample = _sample(values)
    per_year = _periods_a_year(sample, values)
    holds = holds or _find_kind(sample, per_year, history, options)
    if holds == Holds.PRICES:
        log.note("Read as prices.")
        if options.holds is None and not is_close and not (sample > 10).any():
            accumulated.report_small_prices(sample, per_year, values.columns, log)
        return clock.to_days(values, True, log), holds, None
    unit = Unit.DECIMAL if history.had_percent_signs else options.unit
    if holds in (Holds.CUMULATIVE_RETURNS, Holds.SUMMED_RETURNS):
        steps = measures.early_steps(sample)
        unit = unit or _find_unit(steps, per_year, history)
        scale = 100 if unit == Unit.PERCENT else 1
        _note_kind(holds, unit, history, log)
        values = values.mask(values.isin(_MISSING_CODES[:3])) / scale
        if holds == Holds.CUMULATIVE_RETURNS:
            values = accumulated.restarted(values, log)
        if options.holds is None:
            accumulated.report_compounded(_sample(values), values.columns, log)
        levels = clock.to_days(values.sort_index(kind="stable"), True, log)
        return accumulated.each_period(levels, holds), holds, unit

    if holds == Holds.GROSS_RETURNS:
        sample = sample - 1
    unit = unit or _find_unit(sample, per_year, history)
    if np.fmin.reduce(values.to_numpy(), axis=None) <= max(_MISSING_CODES):
        # A loss of 66% is a loss, where the unit is percent.
        codes = _MISSING_CODES if unit == Unit.DECIMAL else _MISSING_CODES[:3]
        coded = np.isin(values.to_numpy(), codes)
        if coded.any():
            found = ", ".join(f"{code:g}" for code in np.unique(values.to_numpy()[coded]))
            log.note(f"The code {found} counts as missing.")
            values = values.mask(coded)
    _note_kind(holds, unit, history, log)
    if unit == Unit.PERCENT:
        values = values / 100
    if holds == Holds.LOG_RETURNS:
        with np.errstate(over="ignore"):
            values = values.apply(np.expm1)
    values = values - 1 if holds == Holds.GROSS_RETURNS else values
    return clock.to_days(values, False, log), holds, unit


def likeliest_kind(values: Floats, per_year: float, has_unit: bool) -> Holds | Unit:
    """What `interpret` would take bare numbers for, where it is clear: a unit stands for returns.

    Without `has_unit`, as in an array, they may be of any size.
    """
    bare = DatedNumbers(pd.DataFrame(values))
    sample = _sample(bare.values)
    try:
        holds = _find_kind(sample, per_year, bare, ReadOptions())
    except UnclearKind as error:
        holds = error.likeliest
    if holds == Holds.PRICES:  # Ranks and scores are positive too, but nothing always gains half.
        is_level = median(roughness_of(sample)) < 0.3 or (has_unit and not (sample < 0.5).any())
        return holds if is_level else Unit.DECIMAL
    if holds != Holds.RETURNS:
        return holds
    most = 10 * median(np.abs(sample))  # So that a jump doesn't count.
    try:
        return _find_unit(sample.clip(-most, most), per_year, bare)
    except AmbiguousFile:
        return Unit.PERCENT if (sample < -1).sum() > 2 else Unit.DECIMAL


def _note_kind(holds: Holds, unit: Unit, history: DatedNumbers, log: Log) -> None:
    in_percent = unit == Unit.PERCENT or history.had_percent_signs
    kind = "simple returns" if holds == Holds.RETURNS else holds.replace("-", " ")
    log.note(f"Read as {kind}, in {'percent' if in_percent else 'decimals'}.")


def _sample(values: pd.DataFrame) -> Floats:
    """Some of the columns, oldest first."""
    order = np.argsort(values.index, kind="stable")
    sample = values.to_numpy()[:, :: 1 + values.shape[1] // _SAMPLE_ASSETS][order]
    sample = np.where(np.isin(sample, _MISSING_CODES), np.nan, sample.clip(-1e100, 1e100))
    # A risk-free rate beside returns is small and wanders, which says nothing of the others.
    signed = (sample < 0).mean(axis=0) > 0.15
    if signed.all() or not signed.any():
        return sample
    is_rate = ~signed & ~(sample > median(median(np.abs(sample[:, signed])))).any(axis=0)
    return sample[:, ~is_rate]


def _periods_a_year(sample: Floats, values: pd.DataFrame) -> float:
    """By the dates of a typical column, since the table's may be those of several calendars."""
    known = ~np.isnan(sample)
    rows = known[:, np.argsort(known.sum(axis=0))[known.shape[1] // 2]]
    dates = pd.DatetimeIndex(values.index).sort_values()
    return spacing_of((dates[rows] if rows.sum() > 8 else dates).unique()).per_year


def _kind_of_returns(history: DatedNumbers) -> Holds:
    field = words.field_key(history.field)
    says_log = field in words.LOG_RETURN or re.search(r"(?i)\blog.?returns?\b", history.context)
    return Holds.LOG_RETURNS if says_log else Holds.RETURNS


def _find_kind(
    sample: Floats, per_year: float, history: DatedNumbers, options: ReadOptions
) -> Holds:
    field = words.field_key(history.field)
    returns = _kind_of_returns(history)
    says_returns = field in words.RETURN + words.LOG_RETURN + words.CHANGE
    says_returns = says_returns or history.had_percent_signs or options.unit is not None

    moves = np.where(np.abs(sample) > 1e-100, sample, np.nan)
    negatives = moves[moves < 0]
    if len(negatives) > 2 and np.ptp(negatives) == 0 and negatives[0] <= -1:
        moves[moves < 0] = np.nan  # One negative value throughout is a code for "missing".
    counts, sizes = (~np.isnan(moves)).sum(axis=0), median(np.abs(moves))
    if not counts.any():
        return returns if says_returns else Holds.PRICES
    size, steps = median(sizes), np.diff(moves, axis=0)
    step = median(median(np.abs(steps)) / sizes)
    roughness = median(roughness_of(moves))

    is_signed = (moves < 0).sum() > 0.15 * counts.sum()
    if is_signed:  # A slower series may repeat each return until the next.
        news = np.where(np.diff(moves, axis=0, prepend=np.nan) == 0, np.nan, moves)
        roughness = median(roughness_of(packed(news)))
    is_close = field in words.ADJUSTED + words.CLOSE
    if not is_close and accumulated.is_cumulative(sample, moves, float(roughness), history):
        return Holds.CUMULATIVE_RETURNS

    if is_signed:
        signed = (moves < 0).any(axis=0)
        levels = ~signed & (counts > 2) & (sizes > max(1.0, 20 * float(median(sizes[signed]))))
        if levels.any():
            cause = "Some columns look like prices and others like returns: keep one kind."
            raise UnclearKind(cause, Holds.PRICES)
        if not roughness < 0.1:
            return returns
        cause = "The numbers go below zero, yet wander like prices, cumulative or rolling returns."
        raise UnclearKind(cause, Holds.CUMULATIVE_RETURNS)
    if is_close:
        return Holds.PRICES
    if roughness > 0.6 and abs(size - 1) < 0.05:
        cause = "The numbers scatter around 1: they may be gross returns, 1 + r, or prices."
        raise UnclearKind(cause, Holds.GROSS_RETURNS)
    if says_returns and (size < 1 or step > 0.25 or history.had_percent_signs):
        return returns
    if step > 0.25 and size < 20:
        cause = "The numbers are positive like prices, yet jump about like returns, maybe rolling."
        raise UnclearKind(cause, Holds.PRICES)
    # As prices they would be wild, and each step is undone a year later.
    is_wild = size < 100 and step > max(0.02, 0.45 / per_year**0.5)
    if is_wild and measures.may_roll(sample, round(per_year)):
        cause = "The numbers may be prices, or overlapping returns over a rolling year."
        raise UnclearKind(cause, Holds.PRICES)
    return Holds.PRICES


def _find_unit(sample: Floats, per_year: float, history: DatedNumbers) -> Unit:
    # These are CRSP's names, and its unit is decimals.
    is_crsp = words.field_key(history.field) in ("ret", "dlyret", "mthret")
    sure_below = _SURELY_PERCENT if is_crsp and not (sample < -1).any() else _SURELY_DECIMAL
    size = float(median(np.sqrt(mean(sample**2))))
    annual = size * per_year**0.5
    impossible_losses = (sample < -1).sum() > max(1, 0.002 * (~np.isnan(sample)).sum())
    says_percent = words.says_percent(history.field) or bool(_IN_PERCENT.search(history.context))
    if annual >= 100 * _SURELY_PERCENT:
        cause = (
            f"Even as percent, the returns would have an annual volatility of {annual / 100:.0%}. "
            "If they are basis points or amounts, convert them first."
        )
        raise AmbiguousFile(cause, "unit", Unit)
    if annual >= _SURELY_PERCENT or (annual >= sure_below and (impossible_losses or says_percent)):
        return Unit.PERCENT
    if annual >= sure_below or (says_percent and annual > 0.8) or impossible_losses:
        cause = (
            f"The returns may be decimals or percent: a typical annual volatility would be "
            f"{annual:.0%} or {annual / 100:.1%}."
        )
        raise AmbiguousFile(cause, "unit", Unit)
    if says_percent and history.field:
        cause = f"The header says percent, but the returns are as small as decimals ({size:.2g})."
        raise AmbiguousFile(cause, "unit", Unit)
    return Unit.DECIMAL
