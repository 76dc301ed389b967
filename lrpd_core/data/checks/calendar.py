"""Dates that are no trading days, and holes in the calendar."""

import numpy as np

from lrpd_core.arrays import Mask
from lrpd_core.data.checks.panel import LEFT_OUT, MINOR, Panel, lifetimes
from lrpd_core.dates.spacing import LONGEST_CLOSURE, Spacing, day_gaps, spacing_of
from lrpd_core.errors import Remedy, name_some

_BY_CHANCE = 2e-3  # A day on which nothing moved is filled, if it is less likely than this.
_MOST_THIN_DAYS = 0.1
KEEP_THEM = Remedy("Set {keep_filled_days} to keep them.", keep_filled_days=True)
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def drop_empty_dates(panel: Panel) -> None:
    empty = np.asarray(~panel.known.any(axis=1))
    panel.report_rows("empty dates", empty, "Dates without any value", LEFT_OUT, severity=MINOR)
    panel.keep_rows(~empty)


def drop_filled_dates(panel: Panel, holds_prices: bool) -> None:
    """Weekends and holidays that repeat the day before would shrink every variance."""
    still, moved = _stillness(panel, holds_prices)
    quiet = np.asarray(still.any(axis=1) & ~moved.any(axis=1))
    if not quiet.any():
        return
    weekend = panel.dates.day_of_week >= 5
    daily = spacing_of(panel.dates).name == "daily"
    if not (daily and weekend.any() and quiet[weekend].mean() > 0.9):
        n_still = still.sum(axis=0)
        chance = np.log((n_still + 0.5) / (n_still + moved.sum(axis=0) + 0.5))
        quiet[quiet] = (still[quiet] @ chance < np.log(_BY_CHANCE)) & (still[quiet].sum(axis=1) > 1)
    if quiet[holds_prices:].all():
        return
    heading = "Dates on which nothing moved, as when weekends and holidays are filled forward"
    panel.report_rows("filled dates", quiet, heading, LEFT_OUT, KEEP_THEM)
    panel.keep_rows(~quiet)


def align_calendars(panel: Panel, holds_prices: bool) -> None:
    """Leave out days that only some markets trade. The others would lose two returns to each."""
    if len(panel.assets) < 2 or len(panel.dates) < 10 or spacing_of(panel.dates).name != "daily":
        return
    known, moved = panel.known, _stillness(panel, holds_prices)[1]
    is_full = bool(known.all())
    alive = known if is_full else lifetimes(known)
    weekdays = panel.dates.day_of_week.to_numpy()
    rests = _days_of_rest(moved, alive, weekdays)
    drop = np.asarray(rests.any(axis=1))[weekdays]
    problem = "Dates on which only some of the markets traded"
    if drop.any():
        day = rests.any(axis=1).argmax()
        resting = name_some(panel.assets[rests[day]], 3)
        problem = (
            f"The working weeks differ: no {_WEEKDAYS[day]} has a move of {resting}. {problem}"
        )
    if holds_prices and not is_full:
        thin = (known.sum(axis=1) < alive.sum(axis=1) / 2) & ~drop
        # A long stretch is a gap in some histories, and no holiday.
        stretch = np.cumsum(~thin)
        thin &= np.bincount(stretch, thin)[stretch] <= 5
        drop = drop | thin if thin.mean() <= _MOST_THIN_DAYS else drop
    if not drop.any():
        return
    action = "They are left out, and the next return spans them."
    advice = "Set {keep_filled_days} to keep them. Weekly returns suit mixed markets better."
    remedy = Remedy(advice, keep_filled_days=True)
    assets = tuple(panel.assets[moved[drop].any(axis=0)].tolist())
    panel.report_rows("mixed calendars", drop, problem, action, remedy, assets=assets)
    if not holds_prices:
        panel.values = panel.values.copy()
        for row in np.flatnonzero(drop[:-1]):
            carried, following = np.nan_to_num(panel.values[row]), panel.values[row + 1]
            following = np.nan_to_num(following) if drop[row + 1] else following
            panel.values[row + 1] = following + carried + following * carried
    panel.keep_rows(~drop)


def _days_of_rest(moved: Mask, alive: Mask, weekdays: np.ndarray) -> Mask:
    """For each day of the week, the assets that are shut on it and lively on the others."""
    n_moves, n_chances = (cells.sum(axis=0, dtype=np.int32) for cells in (moved, alive))
    columns = np.flatnonzero((n_moves < 0.95 * n_chances) | (weekdays > 4).any())
    moves, chances = np.zeros((2, 7, moved.shape[1]), int)
    for counts, cells in ((moves, moved[:, columns]), (chances, alive[:, columns])):
        counts[:, columns] = [cells[weekdays == day].sum(axis=0) for day in range(7)]
    usual = np.minimum(np.sort(moves / np.maximum(chances, 1), axis=0)[-3], 0.9)
    due = usual * chances
    # Holidays and thin trading also cost a weekday some moves, so ask for six standard errors.
    rests = (moves < due / 2) & ((due - moves) ** 2 > 36 * due * (1 - usual))
    rests &= (chances >= 8) | (moves == 0)
    rests[5:] |= (moves[5:] == 0) & (chances[5:] >= 2)
    rests &= usual > 0.5
    common = ~rests.any(axis=1) & np.isin(range(7), weekdays)
    return np.asarray(rests & (common.sum() >= 3))


def find_holes(panel: Panel, spacing: Spacing) -> Mask:
    """The rows of prices that come so long after the last that their return is of another kind."""
    holes = np.append(False, day_gaps(panel.dates) > max(LONGEST_CLOSURE, 3.5 * spacing.days))
    heading = "Dates that follow a long stretch without prices"
    remedy = Remedy("Add the missing rows, or choose a coarser {frequency}.")
    panel.report_rows(
        "hole in the dates", holes, heading, "The return across it is left out.", remedy
    )
    return holes


def _stillness(panel: Panel, holds_prices: bool) -> tuple[Mask, Mask]:
    """Which values are known to be unchanged, and which to have moved."""
    if holds_prices:
        still = np.zeros_like(panel.known)
        np.equal(panel.values[1:], panel.values[:-1], out=still[1:])
    else:
        still = panel.values == 0
    moved = panel.known ^ still  # A price after a gap is news too, but the first row is none.
    moved[:holds_prices] = False
    return still, moved
