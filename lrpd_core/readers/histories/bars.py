"""What the numbers show of columns, whatever their names: are they fields of one security?

A day's high and low enclose its close. Funds on one index can be in the same order every day too,
but their gaps hardly change, while a close lands anywhere in a range that is new each day.
"""

from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.dates.spacing import spacing_of
from lrpd_core.readers.cells.grid import Grid
from lrpd_core.readers.cells.numbers import read_numbers
from lrpd_core.readers.histories.body import Body
from lrpd_core.readers.options import AmbiguousFile, ReadOptions

_MOST_FIELDS = 60
_SAMPLE_ROWS, _ENOUGH_ROWS, FEWEST_ROWS = 120, 40, 5
_NEARLY_ALWAYS = 0.95  # Vendors' highs and lows have errors.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Evidence:
    """`cause` says why the columns are of one security, and is "" if nothing shows that.

    `close` is its column where the numbers leave no doubt. `volumes` are no prices either way.
    """

    cause: str = ""
    close: int | None = None
    volumes: tuple[int, ...] = ()
    is_firm: bool = True  # Enough to doubt names that look like tickers.


def examine(grid: Grid, body: Body, columns: list[int], options: ReadOptions) -> Evidence:
    if not 2 <= len(columns) <= _MOST_FIELDS or len(body.rows) < FEWEST_ROWS:
        return Evidence()
    step = -1 if body.days[0] > body.days[-1] else 1
    latest = np.argsort(body.days[::step], kind="stable")[-_SAMPLE_ROWS:]
    try:
        values = read_numbers(grid, body.rows[::step][latest], np.array(columns), options.decimal)
    except AmbiguousFile:  # Asked again when the numbers that matter are read.
        return Evidence()
    per_year = spacing_of(pd.DatetimeIndex(body.calendar[1][-_SAMPLE_ROWS:])).per_year
    found = _examine(values.values, per_year)
    close = None if found.close is None else columns[found.close]
    return replace(found, close=close, volumes=tuple(columns[place] for place in found.volumes))


def _examine(values: Floats, per_year: float) -> Evidence:
    positive = values > 0
    valid = np.flatnonzero((positive.mean(axis=0) > 0.7) & ~(values < 0).any(axis=0))
    values = values[positive[:, valid].all(axis=1)]
    if len(values) < FEWEST_ROWS or not len(valid):
        return Evidence()
    levels = values[:, valid]
    moves = _typical(np.diff(np.log(levels), axis=0))
    # No price has a volatility of 150% and moves a tenth on a typical day.
    jumpy = moves > max(0.1, per_year**-0.5)
    counts = (levels % 1 == 0).all(axis=0) & (levels.max(axis=0) >= 1000)
    volumes = tuple(valid[jumpy & counts].tolist()) if not jumpy.all() else ()
    smooth = ~jumpy & (np.ptp(levels, axis=0) > 0)
    prices, levels, moves = valid[smooth], levels[:, smooth], moves[smooth]

    if bar := _find_bar(levels, moves):
        high, low, inner = bar
        rest = [place for place in range(len(prices)) if place not in (high, low, *inner)]
        # Among many prices, or over few days, some are in such an order by chance.
        is_long = len(levels) >= _ENOUGH_ROWS
        is_firm = is_long or len(inner) > 1 or bool(volumes)
        if is_long or len(rest) < len(inner) + len(volumes):
            close = _find_close(levels, inner, rest, np.delete(values, prices, axis=1))
            close = int(prices[close]) if is_firm and close is not None else None
            return Evidence("a high and a low enclose the other prices", close, volumes, is_firm)
    if not len(prices):
        return Evidence(volumes=volumes)
    logs = np.log(levels)
    gaps = logs - logs[:, :1]
    drift = np.median(np.abs(np.diff(gaps, axis=0)), axis=0)
    follows = (drift <= 0.1 * moves[0]) | (np.abs(gaps).max(axis=0) < 6 * moves[0])
    if volumes and follows.all():
        alone = len(prices) == 1 and len(valid) == np.isfinite(values).any(axis=0).sum()
        close = int(prices[0]) if alone else None
        return Evidence("a volume stands beside a price", close, volumes)
    if np.ptp(logs[-1]) > np.log(1000) and drift.max() < 0.03 * moves[0]:
        # Two classes of one company's shares can be so too.
        cause = "one is a fixed multiple of another, as a market value is of a price"
        return Evidence(cause, is_firm=False)
    return Evidence(volumes=volumes)


def _typical(changes: Floats) -> Floats:
    """Down each column. Unlike the median, it isn't zero for a price that often stands still."""
    return np.asarray(np.quantile(np.abs(changes), 0.6, axis=0))


def _find_bar(levels: Floats, moves: Floats) -> tuple[int, int, list[int]] | None:
    """The high, the low, and the columns that lie between them."""
    if levels.shape[1] < 3 or np.ptp(levels[0]) == 0 == levels[0, 0] % 1:  # Rebased series.
        return None
    logs = np.log(levels)
    middles = np.median(logs, axis=0)
    near = np.abs(middles[:, None] - middles) < 10 * moves
    above = np.zeros_like(near)
    first, second = np.nonzero(near)
    above[first, second] = (logs[:, first] >= logs[:, second] - _ROUNDING).mean(0) >= _NEARLY_ALWAYS
    above &= ~above.T
    encloses = above.astype(float) @ above
    for place in np.argsort(-encloses, axis=None, kind="stable")[:10]:
        high, low = divmod(int(place), len(above))
        inner = np.flatnonzero(above[high] & above[:, low])
        if len(inner) and _is_range(levels[:, high], levels[:, low], levels[:, inner]):
            return high, low, inner.tolist()
    return None


def _is_range(high: Floats, low: Floats, inner: Floats) -> bool:
    width = high - low
    wide = width > 0
    if wide.sum() < FEWEST_ROWS:
        return False
    move = _typical(np.diff(inner, axis=0)).max()
    positions = ((inner - low[:, None])[wide] / width[wide, None]).clip(0, 1)
    # Between series that merely wander near each other, a position changes little in a day.
    leaps = np.abs(np.diff(positions, axis=0)).mean(axis=0)
    lands_anywhere = (leaps > 0.15) & (leaps > 0.7 * positions.std(axis=0))
    gaps = np.diff(np.unique(np.column_stack([high, low, inner])))
    change = _typical(np.diff(width))
    is_new_each_day = change > max(0.1 * move, 1.5 * gaps.min()) and np.median(width) < 6 * move
    spans = positions.min() < 0.35 and positions.max() > 0.65
    return bool(lands_anywhere.any() and spans and is_new_each_day)


def _find_close(levels: Floats, inner: list[int], rest: list[int], others: Floats) -> int | None:
    """The inner column that a column of changes follows, or from which the next day opens."""

    def gap(opening: int, closing: int) -> float:
        return float(np.abs(np.log(levels[1:, opening] / levels[:-1, closing])).mean())

    repeated = {r: close for r in rest for close in inner if gap(r, close) < 1e-4}
    if len(repeated) < len(rest):  # Any other price may be an adjusted close.
        return None
    closes = set(repeated.values()) or {c for c in inner if _has_change(levels[:, c], others)}
    if closes or len(inner) == 1:
        return (closes or set(inner)).pop() if len(closes) <= 1 else None
    pairs = sorted(permutations(inner, 2), key=lambda pair: gap(*pair))
    rival = next(pair for pair in pairs if pair[1] != pairs[0][1])
    # Few rows need a wider margin.
    margin = 0.85 - 1.2 / len(levels) ** 0.5
    return pairs[0][1] if gap(*pairs[0]) < margin * gap(*rival) else None


def _has_change(price: Floats, others: Floats) -> bool:
    change = np.diff(price)
    for moves in (change, change / price[:-1], 100 * change / price[:-1]):
        errors = np.abs(others[1:] - moves[:, None])
        if ((errors < 0.03 * np.abs(moves).mean()).mean(axis=0) > 0.8).any():
            return True
    return False
