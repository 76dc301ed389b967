"""A guess at how long a backtest will take, to tell whoever is about to wait for it."""

from collections.abc import Iterable

from lrpd_core.evaluation.backtest.estimators import BASELINE

# CPU seconds for one estimate from 500 periods: of a few assets, and of 500; and the power of
# the number of assets with which that grows.
_COSTS = {
    BASELINE: (0.01, 0.11, 1.3),
    "Clustered blocks": (0.04, 0.15, 1.5),
    "Factor analysis": (0.02, 0.07, 1.0),
    "Denoised": (0.015, 0.45, 2.0),
    "DCC-NL": (0.01, 0.25, 1.5),
    "AFM-DCC-NL": (0.012, 0.25, 1.5),
}
_OTHER_COST = (0.005, 0.035, 2.0)
_START_SECONDS = 4


def expected_seconds(
    names: Iterable[str], n_assets: int, window: int, n_windows: int, n_jobs: int
) -> float:
    """With the correction, which estimates a second time in each window."""
    from joblib import effective_n_jobs

    costs = [_COSTS.get(name, _OTHER_COST) for name in {BASELINE, *names}]
    each = sum(few + many * (n_assets / 500) ** power for few, many, power in costs)
    total = 2 * n_windows * each * (1 + window / 500) / 2
    return float(_START_SECONDS + total / min(effective_n_jobs(n_jobs), n_windows))
