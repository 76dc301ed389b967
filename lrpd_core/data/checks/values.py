"""Values that are impossible, stale or suspiciously large."""

import numpy as np

from lrpd_core.arrays import Floats, Mask
from lrpd_core.data.checks.panel import SERIOUS, Panel
from lrpd_core.errors import Remedy

_STALE_RUN = 5
_STALE_SHARE = 0.25
# No 3-for-2: falls of a third are mostly real, and are reported as extreme moves.
_RATIOS = np.log([2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000])
_LARGE_MOVE = np.log(1.4)
# In the asset's own typical moves.
_SPLIT_SIZE, _EXTREME_SIZE = 5, 8
_LARGEST_RETURN = 1e12
_MASKED = "They count as missing, and those returns are estimated through the factors."


def extremes(values: Floats) -> tuple[Floats, Floats]:
    """Each asset's highest value and its lowest, which say where to look more closely."""
    return np.fmax.reduce(values, axis=0), np.fmin.reduce(values, axis=0)


def mask_impossible(panel: Panel, holds_prices: bool, log: bool = False) -> None:
    values = panel.values
    if holds_prices:
        kind, problem = "impossible price", "Prices that are zero, negative or infinite"
        cells, remedy = (values <= 0) | np.isinf(values), "Correct them in the file."
    else:
        kind, problem = "impossible return", "Returns that are infinite, or lose more than all"
        cells = (values <= -1 if log else values < -1) | (values > _LARGEST_RETURN)
        remedy = Remedy("Correct them in the file, or check {unit} and {holds}.")
    panel.report_cells(kind, cells, problem, _MASKED, remedy, show=".6g", severity=SERIOUS)
    panel.mask(cells)


def stale_cells(values: Floats) -> Mask:
    """Returns of zero that come in runs or in bulk."""
    zero = values == 0
    n_zero = zero.sum(axis=0, dtype=np.int32)
    cells = np.zeros(zero.shape, bool)
    columns = np.flatnonzero(n_zero >= _STALE_RUN)
    if not len(columns):
        return cells
    n_known = len(values) - np.isnan(values).sum(axis=0)[columns]
    columns, n_known = columns[n_zero[columns] < n_known], n_known[n_zero[columns] < n_known]
    zero = zero[:, columns]
    n_starts = len(zero) - _STALE_RUN + 1
    starts = np.logical_and.reduce([zero[day : n_starts + day] for day in range(_STALE_RUN)])
    stale = zero & (n_zero[columns] >= _STALE_SHARE * n_known)
    for day in range(_STALE_RUN):
        stale[day : n_starts + day] |= starts
    cells[:, columns] = stale
    return cells


def find_stale(panel: Panel, mask: bool) -> Mask:
    """Report returns of zero that come in runs or in bulk. Return the cells to mask."""
    cells = stale_cells(panel.values)
    heading = "Prices that stand still for long or often, which understates correlations"
    panel.report_cells("stale prices", cells, heading, *_treatment(mask, "mask_stale"))
    if not mask:
        return np.zeros(cells.shape, bool)
    cells[1:] |= cells[:-1].copy()  # The next return catches up on the days before it.
    return cells


def is_large(returns: Floats) -> Mask:
    return np.asarray((returns > np.expm1(_LARGE_MOVE)) | (returns < np.expm1(-_LARGE_MOVE)))


def jump_cells(values: Floats) -> tuple[Mask, Mask]:
    """The moves that look like a fault of the data, and the other extreme ones."""
    large = is_large(values)
    suspect, extreme = np.zeros(values.shape, bool), np.zeros(values.shape, bool)
    columns = np.flatnonzero(large.any(axis=0))
    if not len(columns):
        return suspect, extreme
    moves = np.log(np.maximum(1 + values[:, columns], 1e-300))
    sizes = np.sort(np.where(moves == 0, np.nan, np.abs(moves)), axis=0)
    middle = ((~np.isnan(sizes)).sum(axis=0) - 1) // 2
    rows, places = np.nonzero(large[:, columns])
    typical = 1.4826 * sizes[middle, np.arange(len(columns))][places]
    move = moves[rows, places]
    size = np.abs(move)

    # The day's own move comes on top of a split's ratio.
    slack = np.clip(3 * typical, 0.02, np.where(size > np.log(2.5), 0.15, 0.06))
    is_ratio = np.abs(size[:, None] - _RATIOS).min(axis=1) < slack
    padded = np.pad(moves, ((1, 1), (0, 0)), constant_values=np.nan)
    before, after = padded[rows, places], padded[rows + 2, places]
    undone = np.fmin(np.abs(move + before), np.abs(move + after)) < slack
    unit_change = (size > np.log(50)) & (values[rows, columns[places]] > -1)
    is_suspect = ((is_ratio | undone) & (size > _SPLIT_SIZE * typical)) | unit_change
    suspect[rows, columns[places]] = is_suspect
    extreme[rows, columns[places]] = ~is_suspect & (size > _EXTREME_SIZE * typical)
    return suspect, extreme


def find_jumps(panel: Panel, mask_jumps: bool, mask_extremes: bool) -> Mask:
    """Report moves far beyond an asset's usual ones. Return the cells to mask."""
    suspect, extreme = jump_cells(panel.values)
    report_suspect_jumps(panel, suspect, mask_jumps)
    heading = "Extreme moves, which may be real or a faulty adjustment"
    treatment = _treatment(mask_extremes, "mask_extremes")
    panel.report_cells("extreme move", extreme, heading, *treatment, show="+.0%")
    return suspect & mask_jumps | extreme & mask_extremes


def report_suspect_jumps(panel: Panel, cells: Mask, masked: bool) -> None:
    heading = "Jumps that look like an unadjusted split, a change of unit or a wrong price"
    treatment = _treatment(masked, "mask_jumps")
    panel.report_cells("suspect jump", cells, heading, *treatment, show="+.0%", severity=SERIOUS)


def _treatment(masked: bool, option: str) -> tuple[str, str]:
    if masked:
        return _MASKED, Remedy(f"Drop {{{option}}} to keep them.")
    return "They are kept.", Remedy(f"Set {{{option}}} to treat them as missing.", **{option: True})
