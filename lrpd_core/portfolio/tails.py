"""Value at risk and expected shortfall by filtered historical simulation.

Each past return is divided by the volatility expected for it, which leaves shocks that can stand
for any period. A simulated path draws such shocks, lets its volatility drift as it did over a
random month of the history, and is scaled to the model's volatility. The drift matters, because a
forecast is held for a month.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np

from lrpd_core.arrays import Floats
from lrpd_core.diagnostics import Finding
from lrpd_core.estimators.forecast.garch import garch
from lrpd_core.portfolio.historical import HistoricalSimulation

_DRAWS, _LEAST_PATHS = 400_000, 20_000
_LEAST_PERIODS = 24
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
        "short history",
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
    paths = volatility * _unit_paths(returns - returns.mean(), horizon, month)
    losses = 1 - (1 + paths).prod(axis=1)
    value_at_risk = float(np.quantile(losses, confidence))
    return Tails(value_at_risk, float(losses[losses >= value_at_risk].mean()), findings)


def _unit_paths(returns: Floats, horizon: int, month: int) -> Floats:
    """A row a path, in units of the volatility that is forecast for the month."""
    fitted = garch(returns, month)
    volatilities, size = np.sqrt(fitted.path), len(returns)
    shocks = returns / volatilities
    random, count = np.random.default_rng(0), max(_DRAWS // horizon, _LEAST_PATHS)
    today = random.integers(max(size - max(month, horizon), size // 2), size=(count, 1))
    held = (
        today + random.integers(max(month - horizon, 0) + 1, size=(count, 1)) + np.arange(horizon)
    )
    drift = volatilities[held % size] / volatilities[today]
    paths: Floats = random.choice(shocks - shocks.mean(), (count, horizon)) * drift
    # HistoricalSimulation a month, volatility has time to return toward its usual level.
    reversion = garch(returns, horizon).ahead / fitted.ahead if horizon > month else 1
    return paths * float(np.sqrt(reversion) / paths.std())
