"""Was the model right? Each period's return against the volatility that was forecast for it."""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np
import pandas as pd
from scipy.special import bdtr, chdtrc, xlogy

from lrpd_core.arrays import Floats, Indices, Mask

BASEL_PERIODS, BASEL_CONFIDENCE = 250, 0.99
_LEVEL = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Check:
    """Forecasts against the returns that followed.

    Attributes:
        periods: Each one's `return`, and the `forecast` of its standard deviation.
        bias, bias_band: Realised over forecast volatility, and where chance alone keeps it.
            Above 1, the risk was underestimated.
        exceedances, expected_exceedances: Losses beyond the normal value at risk at `confidence`.
        kupiec_p, christoffersen_p: Below 0.05, the exceedances' number is wrong, or they bunch.
        basel_exceedances, traffic_light: At 99% in the last 250 periods, and Basel's zone.
        failed: The tests that reject the model.

    Internal: beyond.
    """

    periods: pd.DataFrame
    confidence: float

    @cached_property
    def _scores(self) -> Floats:
        return (self.periods["return"] / self.periods["forecast"]).to_numpy()

    def beyond(self, confidence: float) -> Mask:
        return self._scores < -NormalDist().inv_cdf(confidence)

    @property
    def bias(self) -> float:
        return float(self._scores.std(ddof=1))

    @property
    def bias_band(self) -> tuple[float, float]:
        """Where a right model's bias falls 19 times in 20: 1 ± 1.96 / √(2T) for normal returns.

        It widens with fat tails.
        """
        surprises = (self._scores / (np.sqrt(np.mean(self._scores**2)) or 1)) ** 2 - 1
        half = 1.96 * float(np.sqrt(max(np.mean(surprises**2), 2) / (4 * len(surprises))))
        return max(1 - half, 0), 1 + half

    @property
    def exceedances(self) -> int:
        return int(self.beyond(self.confidence).sum())

    @property
    def expected_exceedances(self) -> float:
        return (1 - self.confidence) * len(self.periods)

    @property
    def kupiec_p(self) -> float:
        """The chance of a count this far from the expected one, were the model right."""
        counts = np.array([self.exceedances, len(self.periods) - self.exceedances])
        stated = xlogy(counts, [1 - self.confidence, self.confidence]).sum()
        return float(chdtrc(1, max(2 * (_likelihood(counts) - stated), 0)))

    @property
    def christoffersen_p(self) -> float:
        """The chance of exceedances this bunched, were each independent of the period before."""
        hits = self.beyond(self.confidence)
        pairs = np.bincount(2 * hits[:-1] + hits[1:], minlength=4).reshape(2, 2)
        gain = sum(map(_likelihood, pairs)) - _likelihood(pairs.sum(axis=0))
        return float(chdtrc(1, max(2 * gain, 0)))

    @property
    def basel_exceedances(self) -> int:
        return int(self.beyond(BASEL_CONFIDENCE)[-BASEL_PERIODS:].sum())

    @property
    def traffic_light(self) -> str:
        """Basel's zone for the 99% VaR of the last 250 periods: green to 4, and red from 10."""
        count = min(len(self.periods), BASEL_PERIODS)
        level = bdtr(self.basel_exceedances, count, 1 - BASEL_CONFIDENCE)
        is_green = level < 0.95 or not self.basel_exceedances
        return "green" if is_green else "yellow" if level < 0.9999 else "red"

    @property
    def failed(self) -> tuple[str, ...]:
        """The tests that reject the model: of "bias", "kupiec" and "christoffersen"."""
        low, high = self.bias_band
        tests = {
            "bias": not low <= self.bias <= high,
            "kupiec": self.kupiec_p < _LEVEL,
            "christoffersen": self.christoffersen_p < _LEVEL,
        }
        return tuple(name for name, rejects in tests.items() if rejects)

    def __repr__(self) -> str:
        counts = f"exceedances={self.exceedances} of {len(self.periods)}"
        return f"Check(bias={self.bias:.3g}, {counts}, failed={self.failed})"


def _likelihood(counts: Indices) -> float:
    """The log-likelihood of counts at their own frequencies."""
    return float(xlogy(counts, counts / max(counts.sum(), 1)).sum())
