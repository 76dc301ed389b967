"""Few names, no dust, and whole shares. These rules aren't convex, so the search is a heuristic."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import ceil

import numpy as np
from scipy import sparse

from lrpd_core.arrays import Floats, Indices, Mask
from lrpd_core.portfolio.decisions.measures import ROUNDING, Volatility
from lrpd_core.portfolio.optimise.mandate import Box, Mandate
from lrpd_core.portfolio.optimise.programme import Solution
from lrpd_core.portfolio.optimise.terms import TIE_BREAK, Variance

_MOST_DENSE = 250
_MOST_SWAPS, _TRIES = 60, 12  # In all, and in a row that bring nothing.
_MOST_SETBACKS = 60
# The assets to settle, the surest first; the marks for them; and their other marks.
Choices = tuple[Indices, Floats, Floats]


@dataclass(frozen=True)
class Rules:
    """Closing a position is never too small a trade."""

    max_names: float = np.inf
    min_position: float = 0.0
    min_trade: float = 0.0

    def allow(self, weights: Floats, current: Floats) -> Mask:
        trades = np.abs(weights - current)
        is_trade = (trades < ROUNDING) | (trades > self.min_trade - ROUNDING)
        return np.asarray((weights == 0) | is_trade & (abs(weights) > self.min_position - ROUNDING))


@dataclass(frozen=True, eq=False)
class Attempt:
    """The best weights in a box. If they break the rules, `needed` is a box that would not."""

    box: Box
    solution: Solution
    needed: Box | None = None


class Search:
    """Settle the surest assets, solve again for the rest, and so on. Then try other names."""

    def __init__(self, mandate: Mandate, rules: Rules) -> None:
        self.mandate, self.rules, self.programme = mandate, rules, mandate.programme()

    def best(self, relaxed: Floats) -> Attempt:
        start = Attempt(self.mandate.box, Solution(relaxed, np.inf, 0 * relaxed))
        best = self._dive(start, self._importance)
        if best.needed and self.mandate.current.any():  # Selling small holdings spares turnover.
            best = self._dive(start, lambda weights: np.abs(self.mandate.current + weights / 10))
        best = (best.needed and self._from_least_risk()) or best
        if best.needed or np.count_nonzero(relaxed) <= self.rules.max_names:
            return best
        swaps = self._swaps(best.solution)
        for _ in range(_MOST_SWAPS):
            if (names := next(swaps, None)) is None:
                break
            if (other := self._within(_only(self.mandate.box, names))) and _is_better(other, best):
                other = self._dive(other, self._importance)
                if not other.needed and _is_better(other, best):
                    best, swaps = other, self._swaps(other.solution)
        return best

    def _from_least_risk(self) -> Attempt | None:
        """The names that earn most may not fit under a cap on risk. Those of least risk do."""
        limits = self.mandate.limits
        caps = [it.measure for it in limits if isinstance(it.measure, Volatility)]
        calm = replace(
            self.mandate,
            terms=tuple(Variance(it.covariance, it.centre) for it in caps),
            limits=tuple(it for it in limits if it.measure not in caps),
        )
        if not caps or not (start := (search := Search(calm, self.rules))._within(calm.box)):
            return None
        found = search.best(start.solution.weights)
        within = None if found.needed else self._within(_only(found.box, found.solution.weights))
        return within and self._dive(within, self._importance)

    def _within(self, box: Box) -> Attempt | None:
        found = self.programme.solve(*box)
        if found is None or (weights := self.mandate.tidied(found.weights, box)) is None:
            return None
        return Attempt(box, replace(found, weights=weights))

    def _dive(self, attempt: Attempt, importance: Callable[[Floats], Floats]) -> Attempt:
        everything = np.arange(len(self.mandate.assets))
        kept = np.zeros(len(everything), bool)  # Names that could not be dropped.
        while True:
            weights, (low, high), most = attempt.solution.weights, attempt.box, self.rules.max_names
            excess = np.count_nonzero(weights) - most
            # With no name to spare, what is not held stays out.
            box = _only(attempt.box, weights) if excess >= 0 else attempt.box
            if excess > 0:
                ranked = np.lexsort((importance(weights), kept, weights != 0))
                order = ranked[((weights != 0) & (low <= 0) & (high >= 0) & ~kept)[ranked]]
                counts = _halving(min(ceil(excess / 3), len(order)))
                boxes = (_only(box, ~np.isin(everything, order[:it])) for it in counts)
                needed = _only(box, np.isin(everything, ranked[-int(most) :]))
            elif len((choices := self._choices(attempt))[0]):
                order, marks, others = choices
                ways = [(order[:it], marks) for it in _halving((len(order) + 1) // 2)]
                boxes = (_beyond(box, weights, *it) for it in [*ways, (order[:1], others)])
                needed = _beyond(box, weights, order, marks)
            else:
                return attempt
            if better := next(filter(None, map(self._within, boxes)), None):
                attempt = better
            elif excess > 0 and len(order) and kept.sum() < _MOST_SETBACKS:
                kept[order[0]] = True
            else:
                return replace(attempt, needed=needed)

    def _inverse(self, held: Indices) -> Floats:
        """Of these assets' covariance, bordered by the budget."""
        dense, ones = self.mandate.covariance.between(held, held), np.ones((len(held), 1))
        dense += 1e-10 * (dense.trace() or 1) * np.eye(len(held))
        return np.asarray(np.linalg.inv(np.block([[dense, ones], [ones.T, 0]])), np.float64)

    def _importance(self, weights: Floats) -> Floats:
        """The risk in each position that the other positions can't stand in for."""
        variances = self.mandate.covariance.specific_variances.copy()
        if 1 < len(held := np.flatnonzero(weights)) <= _MOST_DENSE:
            variances[held] = 1 / self._inverse(held).diagonal()[:-1]
        return np.abs(weights) * np.sqrt(variances)

    def _swaps(self, at: Solution) -> Iterator[Mask]:
        """The names after one comes in and one goes, the best first, were no limit to bind."""
        mandate, is_held, (low, high) = self.mandate, at.weights != 0, self.mandate.box
        covariance, held = mandate.covariance, np.flatnonzero(is_held)
        new = np.flatnonzero(np.where(at.slopes < 0, high > 0, low < 0) & ~is_held)
        if not 0 < len(held) <= _MOST_DENSE:
            return
        # Under a cap, risk has the price that the return puts on it.
        variance = covariance.volatility(at.weights - mandate.target) ** 2
        price = sum(it.factor for it in mandate.terms if isinstance(it, Variance))
        price = price if price > TIE_BREAK else abs(at.value) / (2 * variance + 1e-12) or 1
        links = np.vstack([covariance.between(held, new), np.ones(len(new))])
        hedges = (inverse := self._inverse(held)) @ links
        own = (covariance.variances[new] - (links * hedges).sum(axis=0)).clip(1e-12)
        sizes = (-at.slopes[new] / (2 * price * own)).clip(low[new], high[new])
        left = at.weights[held, None] - sizes * hedges[:-1]
        costs = price * left**2 / (inverse.diagonal()[:-1, None] + hedges[:-1] ** 2 / own + 1e-12)
        costs += sizes * at.slopes[new] + price * own * sizes**2
        costs[(low[held] > 0) | (high[held] < 0)] = np.inf
        for place in np.argsort(costs, axis=None)[: min(_TRIES, np.isfinite(costs).sum())]:
            names = is_held.copy()
            names[new[place % len(new)]] = True
            names[held[place // len(new)]] = len(held) < self.rules.max_names
            yield names

    def _choices(self, attempt: Attempt) -> Choices:
        """For each position or trade that is too small, the nearest sizes that are allowed."""
        weights, current, rules = attempt.solution.weights, self.mandate.current, self.rules
        centres = ((current, rules.min_trade), (0 * current, rules.min_position))
        marks = np.array([at + side * size for at, size in centres for side in (-1, 0, 1)])
        fits = rules.allow(marks, current)
        below = np.where(fits & (marks < weights), marks, -np.inf).max(axis=0)
        above = np.where(fits & (marks > weights), marks, np.inf).min(axis=0)
        low, high = attempt.box
        down = np.where(below >= low, weights - below, np.inf)
        up = np.where(above <= high, above - weights, np.inf)
        broken = np.flatnonzero(~rules.allow(weights, current))
        doubts = (np.minimum(down, up) / (above - below + ROUNDING).clip(max=1))[broken]
        nearer, farther = np.where(down <= up, (below, above), (above, below))
        return broken[np.argsort(doubts, kind="stable")], nearer, farther


def _is_better(one: Attempt, other: Attempt) -> bool:
    return one.solution.value < other.solution.value - 1e-6 * abs(other.solution.value)


def _halving(count: int) -> Iterator[int]:
    return (count >> step for step in range(count.bit_length()))


def _only(box: Box, names: Mask | Floats) -> Box:
    return np.where(names, box[0], 0), np.where(names, box[1], 0)


def _beyond(box: Box, weights: Floats, places: Indices, marks: Floats) -> Box:
    """With each of these weights kept on the far side of its mark."""
    sides = np.isin(np.arange(len(weights)), places) * np.sign(marks - weights)
    return np.where(sides > 0, marks, box[0]), np.where(sides < 0, marks, box[1])


def whole_shares(mandate: Mandate, rules: Rules, ideal: Floats, lots: Floats) -> Floats:
    """Round each trade to whole `lots`, the weights of one share. Then add or drop a share at a
    time: first to meet the limits and spend no more than there is, then to track `ideal`.
    """
    current, (low, high), covariance = mandate.current, mandate.box, mandate.covariance

    def after(counts: Floats) -> Floats:
        weights = current + counts * lots
        return np.where(np.abs(weights) < ROUNDING, 0, weights)

    def fits(weights: Floats) -> Mask:
        inside = (weights >= low - ROUNDING) & (weights <= high + ROUNDING)
        return inside & rules.allow(weights, current)

    is_traded = (ideal != current) & (ideal != 0)
    exact = np.where(is_traded, (ideal - current) / lots, 0)
    options = np.stack([after(np.floor(exact)), after(np.ceil(exact)), current, 0 * current])
    misses = np.abs(options - ideal) + 1e3 * ~fits(options)
    weights = np.where(is_traded, np.choose(misses.argmin(axis=0), options), ideal)
    is_traded &= np.abs((counts := (weights - current) / lots) - counts.round()) < 1e-6
    slopes = sparse.coo_array(mandate.slopes(ideal))
    gravity = np.where(slopes.row == 0, 100, 1)  # Overspending is the worst.
    for _ in range(20 * len(weights)):
        rooms = mandate.headroom(weights)
        rooms[1] = np.inf  # What is not spent is cash.
        short, drift = (-rooms - ROUNDING).clip(0), covariance @ (weights - ideal)
        moves = []
        for sign in (-1, 1):
            step, moved = sign * lots, after(((weights - current) / lots).round() + sign)
            lacking = (slopes.data * step[slopes.col] - rooms[slopes.row] - ROUNDING).clip(0)
            breach = np.bincount(slopes.col, gravity * (lacking - short[slopes.row]), len(lots))
            cost = 1e3 * breach + 2 * step * drift + step**2 * covariance.variances
            cost = np.where(is_traded & fits(moved), cost, np.inf)
            moves.append((cost.min(), cost.argmin(), moved[cost.argmin()]))
        cost, place, weight = min(moves)
        if not cost < -1e-15:
            break
        weights[place] = weight
    return weights
