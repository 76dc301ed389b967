"""Historical simulation: today's weights on past returns, and whether they bear the model out."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Mask
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import Remedy
from lrpd_core.model.risk_model import RiskModel

_LEAST_KNOWN = 0.75
_LEAST_COMPARED = 40
# Beyond these, a difference is neither small nor luck.
_CLEAR_RATIO, _CLEAR_SCORE = 1.2, 3.3


@dataclass(frozen=True, eq=False)
class HistoricalSimulation:
    """A portfolio's simple returns, rebalanced each period to today's weights.

    A holding without a return takes what the factors gave it. `known` is the share of the gross
    weight that had one. `asset_returns` has a column for each of the `weights`.
    """

    returns: "pd.Series[float]"
    known: "pd.Series[float]"
    periods_per_year: float
    asset_returns: Floats
    weights: Floats

    @property
    def is_reliable(self) -> Mask:
        """The periods in which most of the portfolio had returns of its own."""
        return np.asarray(self.known >= _LEAST_KNOWN)

    @property
    def reliable(self) -> "pd.Series[float]":
        return self.returns[self.is_reliable]

    @property
    def volatility(self) -> float | None:
        own = self.reliable
        return float(own.std() * self.periods_per_year**0.5) if len(own) > 1 else None

    @property
    def window(self) -> int:
        """A quarter, or twelve periods, but half the history at most."""
        return max(min(max(round(self.periods_per_year / 4), 12), len(self.reliable) // 2), 2)

    def through_time(self) -> "pd.Series[float]":
        rolling: pd.Series[float] = self.reliable.rolling(self.window).std().dropna()
        return rolling * float(self.periods_per_year**0.5)


def simulate_history(
    risk_model: RiskModel, weights: "pd.Series[float]"
) -> HistoricalSimulation | None:
    if risk_model.returns is None or risk_model.factor_returns is None:
        return None
    held = np.flatnonzero(weights)
    returns, sizes = risk_model.returns.to_numpy()[:, held], np.asarray(weights, np.float64)[held]
    absent = np.isnan(returns)
    if absent.any():
        expected = risk_model.factor_returns.to_numpy() @ risk_model.model.exposures[held].T
        returns = np.where(absent, expected, returns)
    if risk_model.holds == "log returns":
        returns = np.expm1(returns)
    known = 1 - absent @ np.abs(sizes) / (np.abs(sizes).sum() or 1)
    dates = risk_model.returns.index
    series = pd.Series(returns @ sizes, dates), pd.Series(known, dates)
    return HistoricalSimulation(*series, risk_model.periods_per_year, returns, sizes)


def disagreement(past: HistoricalSimulation, modelled: float, measure: str) -> Iterator[Finding]:
    """Why the history doesn't bear out the model's annual figure, if it doesn't."""
    returns, year = past.reliable.to_numpy(), past.periods_per_year
    if len(returns) < _LEAST_COMPARED or not returns.std() > 1e-9:
        return
    returns = returns - returns.mean()
    ratio, score = _carry_over(returns)
    if abs(score) > _CLEAR_SCORE and not 1 / _CLEAR_RATIO < ratio < _CLEAR_RATIO:
        cause = (
            "reverse next period, as when markets close hours apart or prices are noisy"
            if ratio < 1
            else "carry on next period, as when prices are stale or markets close hours apart"
        )
        yield Finding(
            "autocorrelation",
            f"Over a month or more, the {measure} is likely nearer {ratio * modelled:.2%} than the "
            f"model's {modelled:.2%}: in the history, its moves {cause}.",
            remedy=Remedy("Weekly returns ({frequency}) avoid that.", frequency="weekly"),
            figures={"model": modelled, "long run": ratio * modelled},
        )
        return
    # A forecast may rightly follow the last weeks or the whole history, so it has to miss all.
    spans = sorted({len(returns), *(min(span, len(returns)) for span in (10, 21, 63, 252))})
    seen = [float(np.sqrt(np.mean(returns[-span:] ** 2) * year)) for span in spans]
    if not min(seen) / _CLEAR_RATIO < modelled < max(seen) * _CLEAR_RATIO:
        side = "miss links between these holdings" if modelled > max(seen) else "understate it"
        yield Finding(
            "history disagrees",
            f"The model's {measure} is {modelled:.2%}, but the history shows {seen[-1]:.2%}, and "
            f"from {min(seen):.2%} to {max(seen):.2%} in its last weeks and months. The model may "
            f"{side}, or a few extreme returns may sway the history.",
            figures={"model": modelled, "history": seen[-1]},
        )


def _carry_over(returns: Floats) -> tuple[float, float]:
    """Long-run over one-period volatility, from the first autocorrelation, and its t-statistic."""
    # Scaled by the moves around them, so that one crash's rebounds don't decide it.
    nearby = pd.Series(returns**2).rolling(41, center=True, min_periods=1).mean().to_numpy()
    scores = (returns / np.sqrt(nearby.clip(1e-30))).clip(-4, 4)
    products = scores[1:] * scores[:-1]
    ratio = np.sqrt(max(1 + 2 * products.sum() / (scores @ scores), 0.05))
    return float(ratio), float(products.sum() / (np.linalg.norm(products) or 1))
