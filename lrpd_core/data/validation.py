"""For functions that take returns as given: convert any table, refuse it or warn, alter nothing.

The checks are those of `prepare`, on as little of a large table as they need.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices, Returns, all_finite
from lrpd_core.data.checks import coverage, values
from lrpd_core.data.checks.jumps import Grade, grade_jumps, report_jumps
from lrpd_core.data.checks.panel import MINOR, SERIOUS, Panel
from lrpd_core.data.dataset import Dataset
from lrpd_core.data.options import ReturnOptions
from lrpd_core.data.timing.lead_lag import report_lead_lag
from lrpd_core.data.timing.mixed import settle_frequencies
from lrpd_core.dates.spacing import Spacing, spacing_of
from lrpd_core.diagnostics import Finding, warn
from lrpd_core.errors import InputError, name_some
from lrpd_core.readers.options import Holds, Unit
from lrpd_core.readers.prices import as_frame as as_frame
from lrpd_core.readers.prices import dates_in as dates_in
from lrpd_core.readers.prices import likeliest_kind, wide_table

_SAMPLED, _MOST_TIMED = 16, 512  # Assets.
_LEAST_PERIODS = 20
_DECIMAL_MOVE = 0.05  # A bare array whose typical number is smaller holds decimal returns.
_NOT_RETURNS = {
    Holds.GROSS_RETURNS: ("gross returns", "Numbers that scatter around 1, like gross returns"),
    Holds.PRICES: ("prices", "Numbers that look like prices or other levels, not returns"),
    Holds.CUMULATIVE_RETURNS: (
        "cumulative returns",
        "Numbers that wander like cumulative or overlapping returns",
    ),
    Unit.PERCENT: ("percent", "Numbers too large for decimal returns"),
}
_COMPOUND = 'as in (1 + returns).resample("{}").prod(min_count=1) - 1.'
_ONE_FREQUENCY = f"Drop that part, or bring all to one frequency, {_COMPOUND.format('ME')}"
_OWN_RETURNS = "Give each period's own return, on its own date, or use longer periods."
# These functions have no options, so each finding that they give has its remedy in pandas.
_REMEDIES = {
    "gross returns": "Subtract 1 from them.",
    "prices": "Pass prices.pct_change(), and drop columns that are no assets.",
    "cumulative returns": "Give each period's own return, as (1 + table).pct_change() does.",
    "percent": "Each variance is in their unit, squared. If that is percent, divide by 100.",
    "cash-like": "They would dominate a minimum-variance portfolio: treat them as cash.",
    "stale prices": "Drop days without trading. Leave unknown returns NaN: fillna(0) hides risk.",
    "suspect jump": "Check them, and set the wrong ones to NaN.",
    "intraday rows": f"For daily figures, compound them, {_COMPOUND.format('B')}",
    "repeated dates": "Keep one row for each.",
    "mixed frequencies": _ONE_FREQUENCY,
    "change of frequency": _ONE_FREQUENCY,
    "lagged series": _OWN_RETURNS,
    "overlapping returns": _OWN_RETURNS,
}


@dataclass(frozen=True, eq=False)
class Validated:
    """`assets` is None for an array. `rows` has each row's place among those given."""

    table: pd.DataFrame
    assets: pd.Index | None
    rows: Indices

    @property
    def values(self) -> Floats:
        return self.table.to_numpy()

    @property
    def dataset(self) -> Dataset:
        return Dataset.of(self.table)


def validate(returns: Returns, *, partial: bool = False) -> Validated:
    """Refuse what has no covariance, and warn once of each finding.

    `partial` allows a single period, and assets without returns.
    """
    frame = as_frame(returns)
    table, rows, log = wide_table(returns if frame is None else frame)
    _refuse_without_covariance(table.to_numpy(), table.columns, partial)
    warn(*log, *_findings(table))
    return Validated(table, None if frame is None else table.columns, rows)


def _refuse_without_covariance(returns: Floats, names: pd.Index, partial: bool) -> None:
    if len(returns) < 2 and not partial:
        raise InputError(
            f"The returns have shape {returns.shape}. Give a table with a column an asset "
            "and at least two periods."
        )
    if all_finite(returns):
        return
    if (infinite := np.asarray(np.isinf(returns).any(axis=0))).any():
        raise InputError(
            f"The returns of {name_some(names[infinite])} hold infinity, as after a price of "
            "zero. Replace those values with NaN."
        )
    if not partial and (short := len(returns) - np.isnan(returns).sum(axis=0) < 2).any():
        raise InputError(
            f"{name_some(names[short])}: fewer than two returns, so no variance. Drop them."
        )


def _findings(table: pd.DataFrame) -> Iterator[Finding]:
    dates = table.index.tz_localize(None) if isinstance(table.index, pd.DatetimeIndex) else None
    panel = Panel(table.to_numpy(), table.index if dates is None else dates, table.columns)  # type: ignore[arg-type]
    spacing = None if dates is None else spacing_of(dates.dropna().unique())
    has_unit = dates is not None or not isinstance(table.columns, pd.RangeIndex)
    # Levels would pass for overlapping returns too.
    if _check_numbers(panel, spacing, has_unit) and spacing and not panel.dates.hasnans:
        _check_timing(panel, spacing)
    for it in panel.findings:
        if it.kind in _REMEDIES:
            yield replace(it, action="They are used as given.", remedy=_REMEDIES[it.kind])


def _check_numbers(panel: Panel, spacing: Spacing | None, has_unit: bool) -> bool:
    """Return whether they are returns. Without `has_unit` they may be of any size."""
    per_year, is_long = spacing.per_year if spacing else 252, len(panel.dates) >= _LEAST_PERIODS
    highest, lowest = values.extremes(panel.values)
    # Small numbers of both signs may be in any unit, but an accrual never changes its sign.
    accrues = ((lowest >= 0) | (highest <= 0)) & is_long
    cash = coverage.report_cash(panel, per_year, np.where(accrues, highest - lowest, np.nan))
    sizes = np.where(cash, np.nan, np.fmax(highest, -lowest))
    if not len(moving := np.flatnonzero(sizes > 0)):
        return True
    largest = moving[np.argsort(sizes[moving])[-_SAMPLED:]]
    sample = panel.part(np.union1d(largest, moving[:: max(1, len(moving) // _SAMPLED)]))
    kinds = _kinds(sample.values, spacing.per_year if spacing else 12, has_unit)
    is_plain = bool((kinds == Unit.DECIMAL).all())
    if not has_unit or (not is_plain and _are_scores(panel.values, moving)):
        kinds[kinds == Unit.PERCENT] = Unit.DECIMAL
    for kind, (code, heading) in _NOT_RETURNS.items():
        some = ", such as" * (len(sample.assets) < len(moving))
        sample.report_columns(code, kinds == kind, heading + some, severity=SERIOUS)
    are_returns = np.isin(kinds, list(Unit))
    if are_returns.mean() >= 0.5:
        values.find_stale(panel, mask=False)
    size = np.nanmedian(np.abs(sample.values))
    if is_plain and is_long and (has_unit or size < _DECIMAL_MOVE):
        per_year = per_year if spacing or size < _DECIMAL_MOVE / 2 else 12  # Too large for days.
        grades = grade_jumps(panel.values, per_year, may_be_log=True, bounds=(highest, lowest))
        # Real markets have extreme moves, and in a week or more a stock may really halve.
        if len(columns := np.flatnonzero(grades.max(axis=0) >= Grade.SUSPECT)):
            part = panel.part(columns)
            is_fault = (per_year > 200) | (part.values > 3) | (part.values < -0.85)
            is_fault &= grades[:, columns] >= Grade.SUSPECT
            report_jumps(part, is_fault * np.int8(Grade.SUSPECT), ReturnOptions())
    return bool(are_returns.all())


@np.errstate(over="ignore", invalid="ignore")
def _kinds(sample: Floats, per_year: float, has_unit: bool) -> np.ndarray:
    """Each column's. Where most are returns, only those of another size are judged alone."""
    # Independent draws around zero change by more than their size, and nothing else does.
    sizes, steps = (np.abs(it).sum(axis=0) for it in (sample, np.diff(sample, axis=0)))
    is_small = sizes < len(sample) * min(0.1, per_year**-0.5)
    if ((steps > sizes) & (is_small | (not has_unit))).all():
        return np.array([Unit.DECIMAL] * len(sizes), object)
    sizes = np.nanmedian(np.abs(sample), axis=0)
    usual = np.sort(sizes)[(len(sizes) - 1) // 2]
    of_most = likeliest_kind(sample[:, sizes <= 3 * usual], per_year, has_unit)
    alone = (sizes > 3 * usual) | isinstance(of_most, Holds)
    alone |= (sizes < usual / 3) & (of_most == Unit.PERCENT)
    kinds = np.array([of_most] * len(sizes), object)
    kinds[alone] = [likeliest_kind(it[:, None], per_year, has_unit) for it in sample.T[alone]]
    if isinstance(of_most, Holds):  # Together they tell better what they are instead of returns.
        kinds[~np.isin(kinds, list(Unit))] = of_most
    return kinds


def _are_scores(returns: Floats, columns: Indices) -> bool:
    """Whether a typical asset's deviation is one, or a period's across the assets."""
    down = returns[:, columns[:: 1 + len(columns) // (2 * _SAMPLED)]].clip(-1e100, 1e100)
    off = np.abs(np.nanstd(down, axis=0) - 1)
    chance = 1 / (~np.isnan(down)).sum(axis=0).mean() ** 0.5
    across = pd.DataFrame(returns[-3:].clip(-1e100, 1e100)).std(axis=1)
    return bool(np.median(off) < 0.02 + chance or across.between(0.999, 1.001).all())


def _check_timing(panel: Panel, spacing: Spacing) -> None:
    is_intraday = spacing.name == "intraday"
    if is_intraday:
        problem = f"The rows are intraday, about {1 / spacing.days:,.0f} a day."
        panel.findings.append(Finding("intraday rows", problem))
    else:  # A second row on one day is a repeat, whatever its time.
        panel.dates = panel.dates.normalize()
    repeats = panel.dates.duplicated()
    panel.report_rows("repeated dates", repeats, "Dates that are repeated", "", severity=MINOR)
    if is_intraday or repeats.any() or len(repeats) < 3:
        return
    # Of many assets, some at even steps are looked at, and those with the most gaps.
    columns = np.arange(0, len(panel.assets), -(-len(panel.assets) // _MOST_TIMED))
    if len(columns) < len(panel.assets):
        if not all_finite(panel.values):
            blank = np.isnan(panel.values)
            pauses = (blank[1:] & ~blank[:-1]).sum(axis=0, dtype=np.int32)
            columns = np.union1d(columns, np.argsort(-pauses, kind="stable")[: _MOST_TIMED // 8])
        panel = panel.part(columns)
    before = len(panel.findings)
    settle_frequencies(replace(panel), False, ReturnOptions())
    if len(panel.findings) == before:
        report_lead_lag(panel, spacing)
