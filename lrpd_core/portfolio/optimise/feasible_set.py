"""The portfolios that meet a set of limits.

Sectors don't overlap, so whether there is such a portfolio, and the one that is fewest trades
away, both follow from sums. No solver has to fail for us to know.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lrpd_core.arrays import Floats, Indices

ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class FeasibleSet:
    """Weights add up to `total`, and lie within `turnover` of `current`. No limit is infinity.

    `sectors` has each asset's place in `sector_low` and `sector_high`.
    """

    low: Floats
    high: Floats
    sectors: Indices
    sector_low: Floats
    sector_high: Floats
    total: float
    current: Floats
    turnover: float

    def by_sector(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.sectors, values, len(self.sector_low)), np.float64)

    @cached_property
    def _reach(self) -> tuple[Floats, Floats]:
        """The least and the most that each sector can hold."""
        least = np.maximum(self.sector_low, self.by_sector(self.low))
        return least, np.minimum(self.sector_high, self.by_sector(self.high))

    @property
    def is_empty(self) -> bool:
        least, most = self._reach
        return bool(
            (self.low > self.high + ROUNDING).any()
            or (least > most + ROUNDING).any()
            or not least.sum() - ROUNDING <= self.total <= most.sum() + ROUNDING
            or self.traded(self.nearest(self.current)) > self.turnover + ROUNDING
        )

    def traded(self, weights: Floats) -> float:
        return float(np.abs(weights - self.current).sum())

    def nearest(self, weights: Floats) -> Floats:
        """By the sum of absolute changes, within every limit but the turnover."""
        weights = weights.clip(self.low, self.high)
        least, most = self._reach
        sums, as_one = self.by_sector(weights).clip(least, most), np.zeros(len(least), np.intp)
        sums = _spread(sums, least, most, as_one, np.array([self.total]))
        return _spread(weights, self.low, self.high, self.sectors, sums)

    def inside(self, weights: Floats) -> Floats:
        """A portfolio near `weights` that meets every limit."""
        weights = self.nearest(weights)
        if (excess := self.traded(weights) - self.turnover) <= 0:
            return weights
        laziest = self.nearest(self.current)
        saved = self.traded(weights) - self.traded(laziest)
        if saved <= excess:
            return laziest if excess > ROUNDING else weights
        return (weights + (laziest - weights) * excess / saved).clip(self.low, self.high)

    def tidied(self, weights: Floats, dust: float) -> Floats:
        """A solver's answer, with what is within `dust` of a bound or of no trade put right on it.

        The other weights take up the difference, so that the limits hold to rounding.
        """
        weights, settled = weights.copy(), np.zeros(len(weights), bool)
        for mark in (self.current, self.high, self.low):
            near = (np.abs(weights - mark) < dust) & (self.low <= mark) & (mark <= self.high)
            weights[near] = mark[near]
            settled |= near
        low, high = (np.where(settled, weights, bound) for bound in (self.low, self.high))
        face = replace(self, low=low, high=high)
        return (self if face.is_empty else face).inside(weights)


def _spread(values: Floats, low: Floats, high: Floats, groups: Indices, sums: Floats) -> Floats:
    """Bring each group to its sum, sharing the change by the room that its members have."""
    gaps = (sums - np.bincount(groups, values, len(sums)))[groups]
    room = np.where(gaps > 0, high - values, values - low).clip(0, np.abs(gaps))
    shared = np.bincount(groups, room, len(sums))[groups]
    moved: Floats = values + gaps * room / np.where(shared > 0, shared, 1)
    return moved.clip(low, high)
