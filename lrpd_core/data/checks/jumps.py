"""Large moves, graded by how much they look like a fault: a split, a unit, a wrong price."""

from dataclasses import dataclass
from enum import IntEnum
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from lrpd_core.arrays import Floats, Mask
from lrpd_core.data.checks.panel import MINOR, SERIOUS, Panel
from lrpd_core.data.checks.values import extremes, treatment
from lrpd_core.data.options import ReturnOptions
from lrpd_core.errors import Remedy

Grades = NDArray[np.int8]
# Sizes are in logs. A 3-for-2 split is graded apart, since falls of a third are mostly real.
_RATIOS = np.log([2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000])
_UNITS = np.log([100, 1000])  # Pence to the pound, and fils to the dinar.
_LARGE, _THREE_FOR_TWO, _NEARLY_HALF = np.log([1.4, 1.5, 1.8])
_SPLIT_SIZE, _EXTREME_SIZE = 5, 8  # In the asset's own typical moves.
_CRASH = 0.05  # The typical asset's move, on a day when halving needs no split to explain it.
_MARKET_SIZE = 200


class Grade(IntEnum):
    NONE = 0
    REAL = 1  # Extreme, with no mark of a fault.
    POSSIBLE = 2
    SUSPECT = 3
    UNIT = 4


@dataclass(frozen=True)
class _Moves:
    """An entry for each large move. All but `simple` and `days` are in logs."""

    simple: Floats
    move: Floats
    market: Floats  # Over the same days.
    days: Floats  # Trading days.
    typical: Floats  # The asset's, apart from the market's, over as many days.
    left: Floats  # What is left of it with the move before or after, whichever undoes more.
    aftermath: Floats  # The largest of the asset's next few moves, apart from the market's.

    def off(self, ratios: ArrayLike) -> Floats:
        """The period's own move comes on top of a ratio, with the market's or without."""
        sizes = np.abs([self.move, self.move - self.market])[..., None]
        return np.asarray(np.abs(sizes - ratios).min(axis=(0, 2)))


def grade_jumps(
    moves: Floats,
    per_year: float,
    *,
    span_gaps: bool = False,
    may_be_log: bool = False,
    bounds: tuple[Floats, Floats] | None = None,
) -> Grades:
    """With `span_gaps`, a move runs from the last known price. `bounds` are `extremes`."""
    grades = np.zeros(moves.shape, np.int8)
    highest, lowest = bounds or extremes(moves)
    columns = np.flatnonzero((highest > np.expm1(_LARGE)) | (lowest < np.expm1(-_LARGE)))
    if not len(columns):
        return grades
    logs = pd.DataFrame(_logs(moves[:, columns]))
    rows = np.arange(len(moves))[:, None]
    since = pd.DataFrame(np.where(logs.isna() & span_gaps, np.nan, rows)).ffill().shift()
    starts = np.where(since.isna(), rows - 1, since).astype(int)
    level = np.append(0, np.cumsum(_market(moves)))
    markets, spans = level[rows + 1] - level[starts + 1], rows - starts
    own = (logs.where(logs != 0) - markets).abs() / np.sqrt(spans)
    at = np.nonzero(np.abs(logs.to_numpy()) > _LARGE)
    cells, move = (at[0], columns[at[1]]), logs.to_numpy()[at]
    beside = (it.to_numpy()[at] for it in (logs.ffill().shift(), logs.bfill().shift(-1)))
    large = _Moves(
        moves[cells],
        move,
        markets[at],
        spans[at] * 252 / per_year,
        1.4826 * own.where(own > 0).median().to_numpy()[at[1]] * np.sqrt(spans[at]),
        np.fmin(*(np.abs(move + it) for it in beside)),
        np.fmax.reduce([own.shift(-later).to_numpy()[at] for later in (1, 2)]),
    )
    grades[cells] = _graded(large, may_be_log)
    return grades


def _graded(it: _Moves, may_be_log: bool) -> np.ndarray:
    size, typical, is_long, is_fall = np.abs(it.move), it.typical, it.days > 3, it.move < 0
    is_extreme, is_small = size > _EXTREME_SIZE * typical, size < np.log(2.5)
    slack = np.clip(4 * typical, 0.02, np.where(is_small, 0.06, 0.15))
    undone = (it.left < np.fmin(slack, np.fmax(3 * typical, 0.02))) & ~(
        is_long & (size < _NEARLY_HALF)
    )
    # A week or a month adds more of its own to a split.
    slack = np.fmax(slack, np.fmin(2.5 * typical, size / 4) * (is_long & is_fall))
    is_ratio = (it.off(_RATIOS) < slack) & (size > _SPLIT_SIZE * typical)
    # Turmoil follows a real crash, and no split. In a week or more a stock may well double.
    may_be_real = (is_small & (it.aftermath > 5 * typical)) | (is_long & ~is_fall & (size < 1.3))
    is_absurd = ((it.simple > 3) | (it.simple < -0.85)) & (it.simple != -1)
    suspect = (is_ratio & ~may_be_real) | (undone & (size > _SPLIT_SIZE * typical))
    suspect |= (is_absurd & is_extreme) | ((size > np.log(50)) & (it.simple > -1))

    is_third = is_fall & (it.off(_THREE_FOR_TWO) < 3 * typical)
    is_unexplained = (is_third | (size > np.log(1.6))) & ~(it.aftermath > 4 * typical)
    is_near = is_long & is_fall & (it.off(_RATIOS) < np.fmin(3 * typical, size / 2))
    possible = is_ratio | (
        is_extreme & (is_unexplained | (size > _NEARLY_HALF) | (it.left < size / 4))
    )
    possible |= is_near & (size > 3 * typical)

    along, deepest = it.market * np.sign(it.move), -2 if may_be_log else -0.6 - 0.25 * is_long
    in_crash = (along > _CRASH * it.days**0.25) & (along < 0.8 * size)
    in_crash &= (it.simple > deepest) & (it.simple < 1.5)
    # A bad month is too common to explain a halving for sure.
    is_open = is_near & (along < size / 4) & (suspect | possible)
    of_crash = np.where(is_open, Grade.POSSIBLE, Grade.REAL * (suspect | is_extreme))
    return np.select(
        [in_crash, it.off(_UNITS) < np.clip(4 * typical, 0.15, 0.4), suspect, possible],
        [of_crash, Grade.UNIT, Grade.SUSPECT, Grade.POSSIBLE],
        Grade.REAL * is_extreme,
    )


def _logs(moves: Floats) -> Floats:
    return np.log(np.clip(1 + moves, 1e-300, 1e300))


def _market(moves: Floats) -> Floats:
    """The typical asset's log move in each period, and 0 where too few are known to tell."""
    some = pd.DataFrame(_logs(moves[:, :: 1 + moves.shape[1] // _MARKET_SIZE]))
    # Most assets jump together only by a fault, as when two vendors' files are joined.
    typical = some.where(some.abs() < _LARGE).median(axis=1)
    return typical.where(some.count(axis=1) > 2).fillna(0).to_numpy()


def unit_steps(moves: Floats, grades: Grades) -> Floats:
    """By what each move is too large through a switch of unit: 100 or 0.01, say, and else 1."""
    steps, logs = np.ones(moves.shape), _logs(moves[grades == Grade.UNIT])
    powers = np.where(np.abs(logs) > _UNITS.mean(), 1000.0, 100.0)
    steps[grades == Grade.UNIT] = powers ** np.sign(logs)
    return steps


def in_one_unit(prices: Floats, steps: Floats) -> Floats:
    """In the unit that each asset has for most of its prices."""
    units = np.vstack([np.ones(steps.shape[1]), np.cumprod(steps, axis=0)])
    usual = pd.DataFrame(np.where(np.isnan(prices), np.nan, units)).quantile(interpolation="lower")
    return np.asarray(prices * (usual.to_numpy() / units))


def report_jumps(panel: Panel, grades: Grades, options: ReturnOptions) -> Mask:
    """Return the cells to mask."""
    masked, columns = np.zeros(grades.shape, bool), np.flatnonzero(grades.any(axis=0))
    panel, grades = panel.part(columns), grades[:, columns]
    of_jumps = treatment(options.mask_jumps, "mask_jumps")
    of_extremes = treatment(options.mask_extremes, "mask_extremes")
    rescale = Remedy("Set {rescale_units} to bring each to one unit.", rescale_units=True)
    heading = (
        "Jumps of a hundred or a thousand times, as between pence and pounds, or a wrong price"
    )
    report = partial(panel.report_cells, show="+.0%")
    report("suspect jump", grades == Grade.UNIT, heading, of_jumps[0], rescale, severity=SERIOUS)
    heading = "Jumps that look like an unadjusted split, a change of unit or a wrong price"
    report("suspect jump", grades == Grade.SUSPECT, heading, *of_jumps, severity=SERIOUS)
    heading = "Extreme moves, which may be real, or a split or spin-off that is not adjusted"
    report("extreme move", grades == Grade.POSSIBLE, heading, *of_extremes)
    heading = "Extreme moves that are probably real"
    report("extreme move", grades == Grade.REAL, heading, *of_extremes, severity=MINOR)
    is_jump = grades >= Grade.SUSPECT
    masked[:, columns] = np.where(is_jump, options.mask_jumps, (grades > 0) & options.mask_extremes)
    return masked
