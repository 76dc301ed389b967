"""What numbers add up to, given that all of them are rounded."""

from collections.abc import Collection
from math import isfinite, sqrt

import numpy as np

from lrpd_core.arrays import Floats
from lrpd_core.readers.holdings.statement import Row


class Runs:
    """`step` is what each of the parts is rounded to. NaN counts as 0."""

    def __init__(self, parts: Floats, step: float) -> None:
        parts = np.where(np.isnan(parts), 0, parts)
        self._sums = np.append(0, np.cumsum(parts))
        self._counts = np.append(0, np.cumsum(parts != 0))
        self._order = np.argsort(self._sums, kind="stable")
        self._sorted = self._sums[self._order]
        self._step, self._noise = step, 1e-13 * np.abs(self._sums).max()

    def count(self, run: slice) -> int:
        """How many parts of the run are not zero."""
        return int(self._counts[run.stop] - self._counts[run.start])

    def beside(self, at: int, stated: float, slack: float = 0) -> slice | None:
        """The longest run straight above or below `at` whose sum is `stated`."""
        if not isfinite(stated):
            return None
        above = self._ends(at, self._sums[at] - stated, slack)
        below = self._ends(at + 1, self._sums[at + 1] + stated, slack)
        runs = [slice(int(it), at) for it in above[above < at][:1]]
        if len(below := below[below > at + 1]):  # Without the empty rows that follow it.
            last = np.searchsorted(self._counts, self._counts[below[-1]])
            runs.append(slice(at + 1, max(int(last), at + 1)))
        return max(filter(self.count, runs), key=self.count, default=None)

    def _ends(self, start: int, wanted: float, slack: float) -> np.ndarray:
        """The places, in order, at which the running sum is as wanted."""
        slack += self._noise + 0.51 * self._step
        widest = slack + self._step * sqrt(self._counts[-1]) / 2
        low = np.searchsorted(self._sorted, wanted - widest)
        near = self._order[low : np.searchsorted(self._sorted, wanted + widest, "right")]
        rounding = self._step * np.sqrt(np.abs(self._counts[near] - self._counts[start])) / 2
        return np.sort(near[np.abs(self._sums[near] - wanted) <= slack + rounding])


def measure(rows: list[Row]) -> Floats:
    """The number that most of these rows have."""
    columns = np.array([row.sizes for row in rows]).T
    return np.asarray(columns[np.isfinite(columns).sum(axis=1).argmax()])


def last_digit(numbers: Floats) -> float:
    """What the numbers are rounded to. Small whole numbers are taken as exact."""
    known = numbers[np.isfinite(numbers)]
    size = np.abs(known)
    digits = next(
        (d for d in range(7) if (np.abs(known - known.round(d)) <= 1e-12 * size).all()), 7
    )
    return 10.0**-digits if digits or size.max(initial=0) > 1000 else 0.0


def are_wholes(sums: Collection[float], slack: float) -> bool:
    """Whether all are 1, or all 100."""
    return any(all(abs(it / whole - 1) < slack for it in sums) for whole in (1, 100))


def distance(one: Floats, other: Floats) -> float:
    """How much two columns of sizes differ, as shares of their sums."""
    one, other = np.abs(np.nan_to_num(one)), np.abs(np.nan_to_num(other))
    if not (one.any() and other.any()):
        return np.inf
    return float(np.abs(one / one.sum() - other / other.sum()).sum())


def in_step(one: Floats, other: Floats, slack: float) -> bool:
    return distance(one, other) <= slack


def is_round(number: float, digits: int = 3) -> bool:
    """Round numbers add up by chance."""
    return float(f"{number:.{digits}g}") == number
