"""Values that are impossible or stale."""

import numpy as np

from lrpd_core.arrays import Floats, Mask
from lrpd_core.data.checks.panel import SERIOUS, Panel
from lrpd_core.errors import Remedy

_STALE_RUN = 5
_STALE_SHARE = 0.25
_LARGEST_RETURN = 1e12
_MASKED = "They count as missing, and those returns are estimated through the factors."


def extremes(values: Floats) -> tuple[Floats, Floats]:
    """Each asset's highest value and its lowest, which say where to look more closely."""
    return np.fmax.reduce(values, 0, initial=np.nan), np.fmin.reduce(values, 0, initial=np.nan)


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
    zero, cells = values == 0, np.zeros(values.shape, bool)
    n_zero = zero.sum(axis=0, dtype=np.int32) if zero.any() else np.zeros(0)
    if not len(columns := np.flatnonzero(n_zero >= _STALE_RUN)):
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
    panel.report_cells("stale prices", cells, heading, *treatment(mask, "mask_stale"))
    if not mask:
        return np.zeros(cells.shape, bool)
    cells[1:] |= cells[:-1].copy()  # The next return catches up on the days before it.
    return cells


def treatment(masked: bool, option: str) -> tuple[str, str]:
    if masked:
        return _MASKED, Remedy(f"Drop {{{option}}} to keep them.")
    return "They are kept.", Remedy(f"Set {{{option}}} to treat them as missing.", **{option: True})
