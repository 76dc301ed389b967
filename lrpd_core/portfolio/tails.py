"""Value at risk and expected shortfall by filtered historical simulation.

Each past return is divided by the volatility expected for it, which leaves shocks that can stand
for any period. A forecast is held for a month, so a simulated path starts at a volatility that has
drifted as it did within a random month of the history. From there it responds to the shocks that
the path draws, so that one loss makes the next larger. All is scaled to the model's volatility.
The positions are bought and held: each compounds on its own, and stops at a total loss.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np

from lrpd_core.arrays import Floats, Indices
from lrpd_core.diagnostics import Finding
from lrpd_core.estimators.forecast.garch import Variances, garch
from lrpd_core.portfolio.historical import HistoricalSimulation

_DRAWS, _LEAST_PATHS = 400_000, 20_000
_LEAST_PERIODS = 24
_MOST_POSITIONS = 50
# A short book's volatility rises with its gains, and a hedged book's may hardly respond at all.
_GRID = {"asymmetries": (-1, -0.5, 0, 0.5, 1), "reactions": (0, 0.02, 0.05, 0.1, 0.16, 0.24)}
_SOUND_TAIL = 5  # Past losses beyond the value at risk.


@dataclass(frozen=True)
class Tails:
    """Losses are positive. `findings` say why they are None, or uncertain."""

    value_at_risk: float | None = None
    expected_shortfall: float | None = None
    findings: tuple[Finding, ...] = ()


def simulate(
    past: HistoricalSimulation, annual_volatility: float, confidence: float, horizon: int
) -> Tails:
    returns, tail = past.reliable.to_numpy(), 1 - confidence
    least, sound = max(ceil(1 / tail - 1e-9), _LEAST_PERIODS), ceil(_SOUND_TAIL / tail - 1e-9)
    short = Finding(
        "few tail losses",
        f"The history is too short for {100 * confidence:g}% confidence: these holdings have "
        f"{len(returns):,} returns, and it takes {max(sound, least):,} to see {_SOUND_TAIL} such "
        "losses.",
        "No simulated VaR or shortfall is given."
        if len(returns) < least
        else "The simulated VaR and shortfall are uncertain, and likely too low.",
        "Load a longer history, or lower the confidence.",
        figures={"returns": len(returns), "needed": max(sound, least)},
    )
    findings = (short,) if len(returns) < max(sound, least) else ()
    if len(returns) < least or not returns.std():
        return Tails(findings=findings)
    month = max(round(past.periods_per_year / 12), 1)
    volatility = annual_volatility / past.periods_per_year**0.5
    returns = returns - returns.mean()
    fitted = garch(returns, month, **_GRID)
    if horizon > month:  # Volatility has time to return toward its usual level.
        volatility *= (garch(returns, horizon, **_GRID).ahead / fitted.ahead) ** 0.5
    draws, scales = _paths(returns, fitted, horizon, month)
    assets, weights = _pooled(past, _MOST_POSITIONS if horizon > 1 else 0)
    shocks = (assets - assets.mean(axis=0)) / np.sqrt(fitted.path)[:, None]
    shocks -= shocks.mean(axis=0)
    scales *= volatility / ((shocks @ weights)[draws] * scales).std()
    growth = np.ones((draws.shape[1], len(weights)))
    for rows, scale in zip(draws, scales, strict=True):
        growth *= np.maximum(1 + shocks[rows] * scale[:, None], 0)
    losses = (1 - growth) @ weights
    value_at_risk = float(np.quantile(losses, confidence))
    return Tails(value_at_risk, float(losses[losses >= value_at_risk].mean()), findings)


def _pooled(past: HistoricalSimulation, most: int) -> tuple[Floats, Floats]:
    """Returns and weights of the `most` riskiest positions, the other longs and other shorts."""
    returns, weights = past.asset_returns[past.is_reliable], past.weights
    ranks = np.argsort(np.argsort(-np.abs(weights) * returns.std(axis=0)))
    pools = np.where(ranks < most, ranks, most + (weights < 0))
    members = (pools[:, None] == np.unique(pools)) * weights[:, None]
    return returns @ (members / members.sum(axis=0)), members.sum(axis=0)


def _paths(returns: Floats, fitted: Variances, horizon: int, month: int) -> tuple[Indices, Floats]:
    """A column a path: the periods that it draws, and its volatility in each, up to scale."""
    random, count = np.random.default_rng(0), max(_DRAWS // horizon, _LEAST_PATHS)
    size = len(returns)
    today = random.integers(max(size - month, size // 2), size=count)
    start = today + random.integers(max(month - horizon, 0) + 1, size=count)
    draws = random.choice(size, (horizon, count))
    news = returns**2 / fitted.path * (1 - fitted.asymmetry * np.sign(returns))
    carried = fitted.persistence + fitted.reaction * (news / news.mean() - 1)
    variances = np.ones((horizon, count))
    for step in range(1, horizon):
        variances[step] = 1 - fitted.persistence + carried[draws[step - 1]] * variances[step - 1]
    return draws, np.sqrt(variances * fitted.path[start % size] / fitted.path[today])
