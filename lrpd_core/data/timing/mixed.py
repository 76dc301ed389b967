"""Bring series that come at different frequencies, or change theirs, to one."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lrpd_core.arrays import Mask
from lrpd_core.data.checks.panel import Panel, iso_dates
from lrpd_core.data.frequency import PERIODS
from lrpd_core.data.options import Frequency, ReturnOptions
from lrpd_core.data.timing.cadence import (
    NAMES,
    UNKNOWN,
    Cadences,
    cadences_of,
    changes_pace,
    news_in,
)
from lrpd_core.data.timing.periods import pair_periods
from lrpd_core.dates.spacing import day_gaps
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import name_some


@dataclass(frozen=True)
class Mixture:
    """The returns must be made `wanted`. The `slower` assets aren't due on every row."""

    finest: str = ""
    wanted: str = ""
    slower: pd.Index = field(default_factory=lambda: pd.Index([]))


def settle_frequencies(panel: Panel, holds_prices: bool, options: ReturnOptions) -> Mixture:
    """Leave out what is too slow for the frequency that most of the data has, or the chosen one."""
    known = ~np.isnan(panel.values)
    news = known if options.keep_filled_days else news_in(panel.values, holds_prices)
    cadences = cadences_of(news, known, panel.dates)
    if cadences is None or not (present := _present(cadences)):
        return Mixture()
    asked = options.frequency and NAMES.index(options.frequency)
    target = _most_usual(cadences, panel.dates) if asked is None else max(int(asked), present[0])
    if target < present[-1]:
        rows, columns = _leave_out(panel, cadences, target, holds_prices)
        cadences, news = cadences[rows][:, columns], news[rows][:, columns]
        cadences[cadences > target] = UNKNOWN
        present = _present(cadences)

    slowest = cadences.max(axis=0)
    fastest = np.where(cadences == UNKNOWN, slowest, cadences).min(axis=0)
    mixture = Mixture()
    if len(present) > 1:
        slower = slowest > present[0]
        mixture = Mixture(NAMES[present[0]], NAMES[target], panel.assets[slower])
        _report_mixture(panel, cadences, slower, fastest < slowest, target, asked is not None)
    elif (~(news[1:] & news[:-1]).any(axis=1)).sum() < 2:
        return mixture  # The series share their rows.
    dates = panel.dates
    for cadence in present:
        own = (fastest == cadence) & (slowest == cadence)
        if NAMES[cadence] in PERIODS and own.any():
            if len(present) == 1:
                own[:] = True  # With the histories that are too short to tell.
            places = dates.get_indexer(panel.dates)
            finer = (fastest < cadence) & (fastest != UNKNOWN)
            its_news = news[places] & (places >= 0)[:, None]
            pair_periods(panel, own, finer, its_news, NAMES[cadence], holds_prices)
    return mixture


def report_uneven(panel: Panel) -> None:
    """Paces that fit no calendar period, such as every third day, can only be named."""
    action = "They are kept, and each return counts as one period, whatever it spans."
    if paces := changes_pace(panel.dates):
        problem = (
            f"The frequency changes: the dates are {paces[0]:.1f} days apart in one stretch, and "
            f"{paces[1]:.1f} in another."
        )
        remedy = "Set a coarser --frequency, or --start and --end."
        panel.findings.append(Finding("change of frequency", problem, action, remedy))
    blank = np.isnan(panel.values)
    counts = len(blank) - blank.sum(axis=0, dtype=np.int32)
    columns = np.flatnonzero((counts >= 20) & (counts < 0.55 * len(blank)))
    resumes = (blank[:-1, columns] & ~blank[1:, columns]).sum(axis=0)
    panel.report_columns(
        "mixed frequencies",
        columns[resumes > 0.9 * counts[columns]],
        "Assets that have a value less often than the others, on every few dates",
        "Their prices give no returns, and their returns count as one period each.",
        "Load their prices, and set a coarser --frequency.",
    )


def _present(cadences: Cadences) -> list[int]:
    return [it for it in range(cadences.max(initial=UNKNOWN) + 1) if (cadences == it).any()]


def _most_usual(cadences: Cadences, dates: pd.DatetimeIndex) -> int:
    """The finest frequency that over half of the history has, and over half the assets end on."""
    cadences = cadences[:, (cadences != UNKNOWN).any(axis=0)]
    told, days = cadences != UNKNOWN, np.append(0, day_gaps(dates))
    latest = cadences[len(told) - 1 - told[::-1].argmax(axis=0), np.arange(told.shape[1])]
    lives = np.maximum(np.einsum("t,tj->j", days, told), 1)
    for cadence, name in enumerate(NAMES):
        shares = np.einsum("t,tj->j", days, told & (cadences <= cadence)) / lives
        suits = shares.mean() > 0.5 and (latest <= cadence).mean() > 0.5
        if suits and (name in PERIODS or not cadence or (cadences[told] >= cadence).all()):
            return cadence
    return len(NAMES) - 1


def _leave_out(
    panel: Panel, cadences: Cadences, target: int, holds_prices: bool
) -> tuple[Mask, Mask]:
    """Return the rows and the columns that stay."""
    cells = cadences > target
    touched = np.asarray(cells.any(axis=0))
    whole = touched & ~((cadences <= target) & (cadences != UNKNOWN)).any(axis=0)
    name = NAMES[target]
    if whole.any():
        paces = cadences[:, whole].max(axis=0)
        panel.report_columns(
            "mixed frequencies",
            whole,
            f"Assets that have a new value less often than the {name} others",
            f"They are left out, since their moves are no {name} returns.",
            _how_to_keep(paces.max(), "them"),
            (NAMES[pace] for pace in paces),
        )
    if (part := touched & ~whole).any():
        action = f"That part is left out, since its moves are no {name} returns."
        remedy = _how_to_keep(cadences[:, part].max(), "it")
        problem = _change(panel, cadences, part, target)
        assets = tuple(panel.assets[part].tolist())
        panel.findings.append(Finding("change of frequency", problem, action, remedy, assets))
    if holds_prices:  # A stretch's last price starts the next return.
        cells[:-1] &= (cadences[1:] > target) | (cadences[1:] == UNKNOWN)
    panel.mask(cells)
    panel.keep_columns(~whole)
    rows = np.asarray(~np.isnan(panel.values).all(axis=1))
    panel.keep_rows(rows)
    return rows, ~whole


def _how_to_keep(cadence: int, what: str) -> str:
    if choices := [name for name in NAMES[cadence:] if name in list(Frequency)]:
        return f"Set --frequency {choices[0]} to keep {what}."
    return f"Load finer data for {what}."


def _change(panel: Panel, cadences: Cadences, columns: Mask, finer: int) -> str:
    """Describe the stretches of these assets that are slower than `finer`."""
    part = cadences[:, columns]
    dates = iso_dates(panel.dates[np.flatnonzero((part > finer).any(axis=1))[[0, -1]]])
    paces = _present(part)
    slow = " or ".join(NAMES[pace] for pace in paces if pace > finer)
    return (
        f"The frequency changes: the values are {slow} between {dates[0]} and {dates[1]}, and "
        f"{NAMES[paces[0]]} at other times, for {name_some(panel.assets[columns])}."
    )


def _report_mixture(
    panel: Panel, cadences: Cadences, slower: Mask, changing: Mask, target: int, asked: bool
) -> None:
    present = _present(cadences)
    finest = present[0]
    action = f"All returns are made {NAMES[target]}."
    if NAMES[target] != "weekly" and {"weekly", "fortnightly"} & {NAMES[it] for it in present}:
        action += " Weeks don't end with the month, which understates their correlations."
    remedy = ""
    if not asked and NAMES[finest] in list(Frequency):
        remedy = f"Set --frequency {NAMES[finest]} to leave out the slower values instead."
    problems = {}
    if (steady := slower & ~changing).any():
        paces = cadences[:, steady].max(axis=0)
        named = (f"{a} ({NAMES[p]})" for a, p in zip(panel.assets[steady], paces, strict=True))
        problems["mixed frequencies"] = (
            steady,
            (
                f"Assets that have a new value less often than the {NAMES[finest]} others: "
                f"{name_some(named)}."
            ),
        )
    if changing.any():
        finer = _present(cadences[:, changing])[0]
        problems["change of frequency"] = changing, _change(panel, cadences, changing, finer)
    for kind, (columns, problem) in problems.items():
        # Unless it was asked for, the coarser frequency touches every asset.
        assets = tuple(panel.assets[columns].tolist()) if asked else ()
        panel.findings.append(Finding(kind, problem, action, remedy, assets))
