"""Value at risk and expected shortfall by filtered historical simulation.

Each past return is divided by the volatility expected for it, which leaves shocks that can stand
for any period. A simulated path draws such shocks, lets its volatility drift as it did over a
random month of the history, and is scaled to the model's volatility. The drift matters, because a
forecast is held for a month. The positions are bought and held: each compounds on its own, and
stops at a total loss.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np

from lrpd_core.arrays import Floats, Indices
from lrpd_core.diagnostics import Finding
from lrpd_core.estimators.forecast.garch import garch
from lrpd_core.portfolio.historical import HistoricalSimulation

_DRAWS, _LEAST_PATHS = 400_000, 20_000
_LEAST_PERIODS = 24
_MOST_POSITIONS = 50
_SOUND_TAIL = 5  # HistoricalSimulation losses beyond the value at risk.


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
    fitted = garch(returns - returns.mean(), month)
    if horizon > month:  # Volatility has time to return toward its usual level.
        volatility *= (garch(returns - returns.mean(), horizon).ahead / fitted.ahead) ** 0.5
    draws, scales = _paths(np.sqrt(fitted.path), horizon, month)
    assets, weights = _pooled(past, _MOST_POSITIONS if horizon > 1 else 0)
    shocks = (assets - assets.mean(axis=0)) / np.sqrt(fitted.path)[:, None]
    shocks -= shocks.mean(axis=0)
    scales *= volatility / ((shocks @ weights)[draws] * scales).std()
    growth = np.ones((len(draws), len(weights)))
    for rows, scale in zip(draws.T, scales.T, strict=True):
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


def _paths(volatilities: Floats, horizon: int, month: int) -> tuple[Indices, Floats]:
    """A row a path: the periods that it draws, and how its volatility drifts."""
    random, count = np.random.default_rng(0), max(_DRAWS // horizon, _LEAST_PATHS)
    size = len(volatilities)
    today = random.integers(max(size - max(month, horizon), size // 2), size=(count, 1))
    held = (
        today + random.integers(max(month - horizon, 0) + 1, size=(count, 1)) + np.arange(horizon)
    )
    return random.choice(size, (count, horizon)), volatilities[held % size] / volatilities[today]
