"""Bring series that come at different frequencies, or change theirs, to one."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from lrpd_core.arrays import Mask
from lrpd_core.data.checks.panel import Panel, iso_dates
from lrpd_core.data.options import Frequency, ReturnOptions
from lrpd_core.data.timing.frequencies import NAMES, UNKNOWN, Codes, frequencies_of, news_in
from lrpd_core.data.timing.periods import pair_periods
from lrpd_core.data.timing.resampling import PERIODS
from lrpd_core.dates.spacing import day_gaps
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import Remedy

_BLOCK = 30  # Rows.


@dataclass(frozen=True)
class Mixture:
    """The returns must be made `wanted`. The `slower` assets aren't due on every row."""

    finest: str = ""
    wanted: str = ""
    slower: pd.Index = field(default_factory=lambda: pd.Index([]))


def settle_frequencies(panel: Panel, holds_prices: bool, options: ReturnOptions) -> Mixture:
    """Leave out what is too slow for the frequency that most of the data has, or the chosen one."""
    news = panel.known if options.keep_filled_days else news_in(panel.values, holds_prices)
    codes = frequencies_of(news, panel.known, panel.dates)
    if codes is None or not (present := _present(codes)):
        return Mixture()
    asked = options.frequency and NAMES.index(options.frequency)
    target = _most_usual(codes, panel.dates) if asked is None else max(int(asked), present[0])
    if target < present[-1]:
        rows, columns = _leave_out(panel, codes, target, holds_prices)
        codes, news = codes[rows][:, columns], news[rows][:, columns]
        codes[codes > target] = UNKNOWN
        present = _present(codes)

    slowest = codes.max(axis=0)
    fastest = np.where(codes == UNKNOWN, slowest, codes).min(axis=0)
    mixture = Mixture()
    if len(present) > 1:
        slower = slowest > present[0]
        mixture = Mixture(NAMES[present[0]], NAMES[target], panel.assets[slower])
        _report_mixture(panel, codes, slower, fastest < slowest, target, asked is not None)
    elif (~(news[1:] & news[:-1]).any(axis=1)).sum() < 2:
        return mixture  # The series share their rows.
    dates = panel.dates
    for code in present:
        own = (fastest == code) & (slowest == code)
        if NAMES[code] in PERIODS and own.any():
            if len(present) == 1:
                own[:] = True  # With the histories that are too short to tell.
            places = dates.get_indexer(panel.dates)
            finer = (fastest < code) & (fastest != UNKNOWN)
            its_news = news[places] & (places >= 0)[:, None]
            pair_periods(panel, own, finer, its_news, NAMES[code], holds_prices)
    return mixture


def report_uneven(panel: Panel) -> None:
    """Paces that fit no calendar period, such as every third day, can only be named."""
    action = "They are kept, and each return counts as one period, whatever it spans."
    if paces := _changes_pace(panel.dates):
        problem = (
            f"The frequency changes: the dates are {paces[0]:.1f} days apart in one stretch, and "
            f"{paces[1]:.1f} in another."
        )
        remedy = Remedy("Set a coarser {frequency}, or {start} and {end}.")
        panel.findings.append(Finding("change of frequency", problem, action, remedy))
    known, counts = panel.known, panel.known.sum(axis=0, dtype=np.int32)
    columns = np.flatnonzero((counts >= 20) & (counts < 0.55 * len(known)))
    resumes = (~known[:-1, columns] & known[1:, columns]).sum(axis=0)
    panel.report_columns(
        "mixed frequencies",
        columns[resumes > 0.9 * counts[columns]],
        "Assets that have a value less often than the others, on every few dates",
        "Their prices give no returns, and their returns count as one period each.",
        Remedy("Load their prices, and set a coarser {frequency}."),
    )


def _changes_pace(dates: pd.DatetimeIndex) -> tuple[float, float] | None:
    """The least and the most days a row, by stretches, if they are far apart."""
    days = np.append(0, np.cumsum(day_gaps(dates)))
    spans = (days[5:] - days[:-5]) / 5  # Five steps, so that each has its weekend.
    if len(spans) < 2 * _BLOCK:
        return None
    paces = np.median(spans[len(spans) % _BLOCK :].reshape(-1, _BLOCK), axis=1)
    return (paces.min(), paces.max()) if paces.max() > 1.9 * max(paces.min(), 1.4) else None


def _present(codes: Codes) -> list[int]:
    return [it for it in range(codes.max(initial=UNKNOWN) + 1) if (codes == it).any()]


def _most_usual(codes: Codes, dates: pd.DatetimeIndex) -> int:
    """The finest frequency that over half of the history has, and over half the assets end on."""
    codes = codes[:, (codes != UNKNOWN).any(axis=0)]
    told, days = codes != UNKNOWN, np.append(0, day_gaps(dates))
    latest = codes[len(told) - 1 - told[::-1].argmax(axis=0), np.arange(told.shape[1])]
    lives = np.maximum(np.einsum("t,tj->j", days, told), 1)
    for code, name in enumerate(NAMES):
        shares = np.einsum("t,tj->j", days, told & (codes <= code)) / lives
        suits = shares.mean() > 0.5 and (latest <= code).mean() > 0.5
        if suits and (name in PERIODS or not code or (codes[told] >= code).all()):
            return code
    return len(NAMES) - 1


def _leave_out(panel: Panel, codes: Codes, target: int, holds_prices: bool) -> tuple[Mask, Mask]:
    """Return the rows and the columns that stay."""
    cells = codes > target
    touched = np.asarray(cells.any(axis=0))
    whole = touched & ~((codes <= target) & (codes != UNKNOWN)).any(axis=0)
    name = NAMES[target]
    if whole.any():
        remedy = _how_to_keep(codes[:, whole].max(), "them")
        action = f"They are left out, since their moves are no {name} returns."
        _report_slower(panel, codes, whole, target, action, remedy)
    if (part := touched & ~whole).any():
        action = f"That part is left out, since its moves are no {name} returns."
        _report_change(panel, codes, part, target, action, _how_to_keep(codes[:, part].max(), "it"))
    if holds_prices:  # A stretch's last price starts the next return.
        cells[:-1] &= (codes[1:] > target) | (codes[1:] == UNKNOWN)
    panel.mask(cells)
    panel.keep_columns(~whole)
    rows = np.asarray(panel.known.any(axis=1))
    panel.keep_rows(rows)
    return rows, ~whole


def _how_to_keep(code: int, what: str) -> str:
    if choices := [name for name in NAMES[code:] if name in list(Frequency)]:
        return Remedy("Set {frequency} to keep {}.", what, frequency=choices[0])
    return f"Load finer data for {what}."


def _report_slower(panel: Panel, codes: Codes, columns: Mask, finer: int, *text: str) -> None:
    heading = f"Assets that have a new value less often than the {NAMES[finer]} others"
    paces = [NAMES[pace] for pace in codes[:, columns].max(axis=0)]
    panel.report_columns("mixed frequencies", columns, heading, *text, details=paces)


def _report_change(panel: Panel, codes: Codes, columns: Mask, finer: int, *text: str) -> None:
    """Describe the stretches of these assets that are slower than `finer`."""
    part = codes[:, columns]
    dates = iso_dates(panel.dates[np.flatnonzero((part > finer).any(axis=1))[[0, -1]]])
    paces = _present(part)
    slow = " or ".join(NAMES[pace] for pace in paces if pace > finer)
    heading = (
        f"The frequency changes: the values are {slow} between {dates[0]} and {dates[1]}, and "
        f"{NAMES[paces[0]]} at other times, for"
    )
    panel.report_columns("change of frequency", columns, heading, *text)


def _report_mixture(
    panel: Panel, codes: Codes, slower: Mask, changing: Mask, target: int, asked: bool
) -> None:
    present = _present(codes)
    finest = present[0]
    action = f"All returns are made {NAMES[target]}."
    if NAMES[target] != "weekly" and {"weekly", "fortnightly"} & {NAMES[it] for it in present}:
        action += " Weeks don't end with the month, which understates their correlations."
    remedy = ""
    if not asked and NAMES[finest] in list(Frequency):
        advice = "Set {frequency} to leave out the slower values instead."
        remedy = Remedy(advice, frequency=NAMES[finest])
    before = len(panel.findings)
    _report_slower(panel, codes, slower & ~changing, finest, action, remedy)
    if changing.any():
        _report_change(panel, codes, changing, _present(codes[:, changing])[0], action, remedy)
    if not asked:  # Then the coarser frequency touches every asset.
        panel.findings[before:] = (
            replace(it, assets=(), heading="") for it in panel.findings[before:]
        )
