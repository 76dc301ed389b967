"""The holdings that a fund's returns imply, and what any holdings leave unexplained."""

from dataclasses import dataclass

import numpy as np

from lrpd_core.arrays import Floats, Mask

_HALF_LIFE = 125  # In periods, as are the next three.
MOST_PERIODS, LEAST_PERIODS = 504, 48
_LONGEST_FOLD, _FOLDS = 42, 3
_RIDGE = 2e-4  # Of a typical stock's sum of squares.
# Noise adds to weights that can't be negative, so a sum a little above 1 is 1.
_FULLY_INVESTED = 0.96, 1.12
_MOST_STEPS = 50


@dataclass(frozen=True, eq=False)
class Replica:
    """Today's `weights` in the stocks, and the fund's latest returns less theirs, out of sample."""

    weights: Floats
    residuals: Floats

    def misfit(self, fund: Floats) -> float:
        """The residuals' volatility over the fund's."""
        size = np.linalg.norm(fund[-len(self.residuals) :])
        return float(np.linalg.norm(self.residuals) / size) if size else np.inf


def implied_holdings(stocks: Floats, fund: Floats, most_misfit: float) -> Replica | None:
    """Non-negative least squares on simple returns, with a ridge and recent periods first.

    Each of the last stretches is foretold from the returns before it. That also settles whether
    the fund lets its weights drift with prices, as an index by market value does. None if the
    `misfit` is above `most_misfit`.
    """
    fold = min(_LONGEST_FOLD, len(fund) // (2 * _FOLDS))
    free = _fit(stocks, fund, True, False, np.ones(stocks.shape[1], bool))
    if Replica(free, (fund - stocks @ free)[-fold:]).misfit(fund) > 1.5 * most_misfit:
        return None
    is_full = bool(_FULLY_INVESTED[0] < free.sum() < _FULLY_INVESTED[1])
    held, trials = free > 0, []
    for drifts in (True, False):
        residuals = []
        for stop in range(len(fund) - fold, len(fund) - fold * _FOLDS - 1, -fold):
            held = (weights := _fit(stocks[:stop], fund[:stop], drifts, is_full, held)) > 0
            residuals.append(fund[stop : stop + fold] - stocks[stop : stop + fold] @ weights)
        trials.append(np.concatenate(residuals[::-1]))
    drifts = bool(trials[0] @ trials[0] <= trials[1] @ trials[1])
    replica = Replica(_fit(stocks, fund, drifts, is_full, free > 0), trials[not drifts])
    return replica if replica.misfit(fund) <= most_misfit else None


def _fit(stocks: Floats, fund: Floats, drifts: bool, is_full: bool, held: Mask) -> Floats:
    decay = 0.5 ** (np.arange(len(fund))[::-1] / _HALF_LIFE / 2)
    design = (stocks / _growth_since(stocks, fund) if drifts else stocks) * decay[:, None]
    scale = np.sqrt(_RIDGE * np.median((design**2).sum(axis=0))) or 1
    heavy = is_full * _RIDGE**-0.5 * 3  # One more row holds the sum at 1.
    design = np.vstack([design / scale, np.full(stocks.shape[1], heavy)])
    weights = _ridge_nnls(design, np.append(fund * decay / scale, heavy), held)
    return weights / (weights.sum() if is_full else 1)


def _growth_since(stocks: Floats, fund: Floats) -> Floats:
    """Today's weight of a stock over its weight going into each period, if nothing was traded."""
    relative = (1 + stocks.clip(-0.99)) / (1 + fund.clip(-0.99)[:, None])
    return np.cumprod(relative[::-1], axis=0)[::-1]


def _ridge_nnls(design: Floats, target: Floats, held: Mask) -> Floats:
    """Minimise ‖A h − y‖² + ‖h‖² over h ≥ 0, by Newton's method on the dual.

    At the minimum h = max(Aᵀe, 0) for the residual e. No system is larger than periods × periods.
    """
    for _ in range(_MOST_STEPS):
        own = design[:, held]
        is_tall = own.shape[1] < len(own)
        gram = own.T @ own if is_tall else own @ own.T
        gram.flat[:: len(gram) + 1] += 1
        solved = np.linalg.solve(gram, own.T @ target if is_tall else target)
        weights = design.T @ (target - own @ solved if is_tall else solved)
        if np.array_equal(weights > 0, held):
            break
        held = weights > 0
    return np.asarray(weights.clip(0))


def stated_holdings(stocks: Floats, fund: Floats, weights: Floats) -> Replica:
    """Holdings from a file, which may have drifted to their weights or have been kept at them."""
    stocks, fund = stocks[-2 * _LONGEST_FOLD :], fund[-2 * _LONGEST_FOLD :]
    trials = (fund - it @ weights for it in (stocks, stocks / _growth_since(stocks, fund)))
    return Replica(weights, min(trials, key=lambda it: float(it @ it)))
