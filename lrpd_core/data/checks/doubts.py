"""Doubts about returns that a program passes in. Nothing is changed, and little is looked at.

Each asset's highest and lowest return say where to look. The kind and unit of the numbers are
judged on a sample: some assets at even steps, and those with the largest numbers.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices, Mask
from lrpd_core.data.checks.values import LARGE_MOVE, jump_cells, stale_cells
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import name_some
from lrpd_core.readers.measures import roughness_of

_SAMPLED = 16
_CELLS_AT_ONCE = 2**18
_LEAST_PERIODS = 20
_CASH_VOLATILITY = 0.01
_ROUNDING = 1e-10
_MOST_VOLATILITY = 4.0  # A year. Beyond it, numbers aren't decimal returns.
_ABSURD_GAIN, _ABSURD_LOSS = 3.0, -0.85
_CRASH = 0.05  # A typical asset's move, in a period when halving needs no split to explain it.
_DECIMAL_MOVE = 0.05  # A bare array whose typical number is smaller holds decimal returns.
_KEPT = "They are used as given."

NOT_RETURNS = {
    "gross returns": (
        "Numbers that scatter around 1, like gross returns",
        "Subtract 1 from them.",
    ),
    "prices": (
        "Numbers that look like prices or other levels, not returns",
        "Pass prices.pct_change(), and drop columns that are no assets.",
    ),
    "cumulative returns": (
        "Numbers that wander like cumulative or overlapping returns",
        "Give each period's own return: for cumulative ones, (1 + table).pct_change().",
    ),
}


def value_doubts(table: pd.DataFrame, per_year: float | None, has_unit: bool) -> Iterator[Finding]:
    """Without `has_unit`, as for a bare array, the numbers may be of any size."""
    values, names = table.to_numpy(), table.columns
    highest, lowest = np.fmax.reduce(values, axis=0), np.fmin.reduce(values, axis=0)
    steady = _steady(values, highest, lowest, per_year or 252)
    if steady.any():
        problem = "Returns that hardly vary, as those of a deposit or of a filled-in series"
        remedy = "They would dominate a minimum-variance portfolio: treat them as cash."
        yield _finding("cash-like", problem, names[steady], remedy)

    sizes = np.where(steady, np.nan, np.fmax(highest, -lowest))
    sampled = _sample(sizes)
    if not len(sampled):
        return
    kinds = _kinds(values[:, sampled], has_unit)
    for kind, (problem, remedy) in NOT_RETURNS.items():
        if (found := kinds == kind).any():
            yield _finding(kind, problem, names[sampled[found]], remedy, len(sampled) < len(names))
    if (kinds != "").mean() > 0.5:
        return
    yield from _stale(table)
    if (kinds != "").any():
        return
    if (large := _too_large(values[:, sampled], per_year)).any():
        if has_unit and not _standardised(values, np.flatnonzero(sizes > 0)):
            problem = "Numbers too large for decimal returns"
            remedy = "Each variance is in their unit, squared. If that is percent, divide by 100."
            some = len(sampled) < len(names)
            yield _finding("percent", problem, names[sampled[large]], remedy, some)
    elif has_unit or np.nanmedian(np.abs(values[:, sampled])) < _DECIMAL_MOVE:
        moved = (highest > np.expm1(LARGE_MOVE)) | (lowest < np.expm1(-LARGE_MOVE))
        yield from _jumps(table, np.flatnonzero(moved & ~steady), (per_year or 252) > 200)


def _finding(kind: str, problem: str, names: pd.Index, remedy: str, some: bool = False) -> Finding:
    named = f", such as {name_some(names[:3])}" if some else f": {name_some(names)}"
    return Finding(kind, f"{problem}{named}.", _KEPT, remedy, tuple(map(str, names)))


def _steady(values: Floats, highest: Floats, lowest: Floats, per_year: float) -> Mask:
    """Constant but for rounding, or never changing sign and nearly riskless."""
    spread, limit = highest - lowest, _CASH_VOLATILITY / per_year**0.5
    flat = spread <= _ROUNDING * np.abs(highest)
    steady: Mask = flat | (((lowest >= 0) | (highest <= 0)) & (spread < 20 * limit))
    if steady.any():
        few = values[:, steady]
        calm = flat[steady] | (np.nanstd(few, axis=0) < limit)
        steady[steady] = calm & ((~np.isnan(few)).sum(axis=0) >= _LEAST_PERIODS)
    return steady


def _sample(sizes: Floats) -> Indices:
    known = np.flatnonzero(sizes > 0)
    if len(known) <= 2 * _SAMPLED:
        return known
    largest = known[np.argpartition(sizes[known], -_SAMPLED)[-_SAMPLED:]]
    return np.union1d(largest, known[:: len(known) // _SAMPLED])


def _kinds(sample: Floats, has_unit: bool) -> np.ndarray:
    """A key of `NOT_RETURNS` for each column, or "" for returns."""
    sample = sample.clip(-1e100, 1e100)
    lowest, roughness = np.fmin.reduce(sample, axis=0), roughness_of(sample)
    near_one = (lowest > 0) & (np.abs(np.nanmean(sample, axis=0) - 1) < 0.1) & (roughness > 0.5)
    # In a short table only size can tell: nothing gains half in every period.
    all_large = (lowest > 0.5) & (~np.isnan(roughness) | (lowest > 0.5).all()) & has_unit
    levels = ((lowest >= 0) & (roughness < 0.3)) | all_large
    wanders = roughness < (0.3 if (roughness < 0.3).mean() > 0.8 and len(sample) > 100 else 0.1)
    return np.select([near_one & (lowest > 0.2), levels, wanders], list(NOT_RETURNS), "")


def _standardised(values: Floats, columns: Indices) -> bool:
    """Whether a typical asset's deviation is one, or a period's across the assets, as in scores."""
    down = values[:, columns[:: 1 + len(columns) // (2 * _SAMPLED)]].clip(-1e100, 1e100)
    off = np.abs(np.nanstd(down, axis=0) - 1)
    chance = 1 / (~np.isnan(down)).sum(axis=0).mean() ** 0.5
    across = pd.DataFrame(values[-3:].clip(-1e100, 1e100)).std(axis=1)
    return bool(np.median(off) < 0.02 + chance or across.between(0.999, 1.001).all())


def _too_large(sample: Floats, per_year: float | None) -> Mask:
    """By the typical move, so that a jump doesn't count. No decimal loses more than all."""
    moves = np.abs(sample)
    counts, losses = (moves > 0).sum(axis=0), (sample < -1).sum(axis=0)
    # Half of normal draws exceed 0.67 deviations.
    usual = 0.67 * _MOST_VOLATILITY / (per_year or 12) ** 0.5
    large = ((moves > usual).sum(axis=0) > counts / 2) | (losses > np.maximum(2, 0.02 * counts))
    return np.asarray(large & (counts >= _LEAST_PERIODS // 2) & (sample < 0).any(axis=0))


def _chunks(n_periods: int, n_columns: int) -> Iterator[slice]:
    width = max(_CELLS_AT_ONCE // n_periods, 256)
    return (slice(start, start + width) for start in range(0, n_columns, width))


def _stale(table: pd.DataFrame) -> Iterator[Finding]:
    values = table.to_numpy()
    zeros = values[::2] == 0  # Every other period shows where there may be a run, or many.
    many = zeros.sum(axis=0, dtype=np.int32) > 0.05 * len(zeros)
    stale = np.asarray(many | (zeros[1:] & zeros[:-1]).any(axis=0))
    columns = np.flatnonzero(stale)
    for part in _chunks(len(values), len(columns)):
        stale[columns[part]] = stale_cells(values[:, columns[part]]).any(axis=0)
    if stale.any():
        problem = (
            "Returns of zero that come in runs or in bulk, as from stale prices, from filled "
            "days or from fillna(0) before a listing, which understates risk"
        )
        remedy = "Set what is unknown to NaN, and drop the days without trading."
        yield _finding("stale prices", problem, table.columns[stale], remedy)


def _jumps(table: pd.DataFrame, columns: Indices, daily: bool) -> Iterator[Finding]:
    """Real markets have extreme moves, so only those that look like faults are named."""
    values, found = table.to_numpy(), []
    for part in _chunks(len(values), len(columns)):
        moves = values[:, columns[part]]
        suspect, extreme = jump_cells(moves)
        absurd = (moves > _ABSURD_GAIN) | (moves < _ABSURD_LOSS)
        # In a week or more, a stock may really halve or double.
        suspect = (suspect & daily) | ((suspect | extreme) & absurd)
        for row, place in np.argwhere(suspect & (len(values) >= _LEAST_PERIODS)):
            move = float(moves[row, place])
            # Log returns reach below -1, in a crash.
            if not (-2 < move < 1.5 and _market_moved(values[row], move)):
                found.append((abs(move), move, row, columns[part][place]))
    if found:
        named = [
            f"{table.columns[column]} ({move:+.0%} {_when(table.index, row)})"
            for _, move, row, column in sorted(found, reverse=True)
        ]
        problem = "Jumps that may be an unadjusted split, a wrong price or a code for no value"
        remedy = "Check them, and set the wrong ones to NaN."
        yield _finding("suspect jump", problem, pd.Index(named), remedy)


def _market_moved(period: Floats, move: float) -> bool:
    known = period[~np.isnan(period)]
    return len(known) > 2 and bool(_CRASH < np.median(known) * np.sign(move) < abs(move) * 0.8)


def _when(index: pd.Index, row: int) -> str:
    label = index[row]
    return f"on {label:%Y-%m-%d}" if isinstance(label, pd.Timestamp) else f"in row {label}"
