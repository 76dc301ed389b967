"""Tell a difference between two estimators from noise."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from lrpd_core.arrays import Floats

_RESAMPLES = 2000
_LEVEL = 0.95
_COLUMNS = ["estimator", "measure", "difference", "low", "high", "verdict"]


def good_sign(measure: str) -> int:
    """1 where more is better, and −1 where less is."""
    return 1 if measure == "log_likelihood" else -1


class Bootstrap:
    """A circular block bootstrap, which draws the same rows for every estimator.

    Each figure has a column an estimator, and a row for the sample itself, then one a resample.
    """

    def __init__(self, size: int, length: int) -> None:
        self._size, self._length = size, min(length, size // 2)
        self.n_blocks = size // self._length
        self._starts = np.random.default_rng(0).integers(size, size=(_RESAMPLES, self.n_blocks))

    def means(self, table: pd.DataFrame, weights: pd.DataFrame | None = None) -> Floats:
        """Of the rows that have a value. NaN in a resample that has none."""
        counts = (table.notna() * (1.0 if weights is None else weights)).to_numpy()
        totals = self._means(counts)
        sums = self._means(np.nan_to_num(table.to_numpy()) * counts)
        return sums / np.where(totals > 0, totals, np.nan)

    def volatilities(self, returns: pd.DataFrame, periods_per_year: float) -> Floats:
        variances = (self.means(returns**2) - self.means(returns) ** 2).clip(0)
        annual: Floats = np.sqrt(variances * self._size / (self._size - 1) * periods_per_year)
        return annual

    def _means(self, values: Floats) -> Floats:
        length = self._length
        sums = np.cumsum(np.vstack([np.zeros_like(values[:1]), values, values[:length]]), axis=0)
        blocks = (sums[length:] - sums[:-length]) / length
        return np.vstack([values.mean(axis=0), blocks[self._starts].mean(axis=1)])


def bootstraps(n_windows: int, hold: int) -> tuple[Bootstrap, Bootstrap]:
    """Of periods, and of windows. Blocks span a holding period at least, as errors do."""
    length = max(hold, round((n_windows * hold) ** 0.5))
    return Bootstrap(n_windows * hold, length), Bootstrap(n_windows, -(-length // hold))


def differences(names: pd.Index, measures: Mapping[str, tuple[Floats, int]]) -> pd.DataFrame:
    """Each estimator less the first, with a 95% interval and a verdict on that estimator.

    measures: a bootstrap's figures, and its number of blocks.
    """
    rows = []
    for column, name in enumerate(names[1:], 1):
        for measure, (draws, n_blocks) in measures.items():
            gaps = draws[:, column] - draws[:, 0]
            if np.isnan(gap := gaps[0]):  # As for the active books of a single asset.
                continue
            # Percentiles would be too narrow with few blocks. Student's t allows for that.
            reach = stdtrit(n_blocks - 1, (1 + _LEVEL) / 2) * np.sqrt(n_blocks / (n_blocks - 1))
            margin = reach * np.nanstd(gaps[1:])
            clear = abs(gap) > margin + 1e-9 * abs(draws[0, 0])
            side = "better" if good_sign(measure) * gap > 0 else "worse"
            rows.append(
                (name, measure, gap, gap - margin, gap + margin, side if clear else "can't tell")
            )
    return pd.DataFrame(rows, columns=_COLUMNS).set_index(_COLUMNS[:2])
