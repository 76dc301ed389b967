"""The one value that describes a fit. Standard library only, so that --help is quick."""

from dataclasses import dataclass
from enum import StrEnum

# The least specific variance of a model that leaves the dashboard or the command line.
EXPORT_FLOOR = 0.01


class Method(StrEnum):
    """Only for released pickles, which hold these. The registry of estimators is the list."""

    ALT = "alt"
    BLOCK = "block"
    STOCHASTIC = "stochastic"
    LOW_RANK = "low-rank"
    FORECAST = "forecast"


class Grouping(StrEnum):
    K_MEANS = "k-means"
    SECTORS = "sectors"


class Scale(StrEnum):
    COVARIANCE = "covariance"
    CORRELATION = "correlation"


@dataclass(frozen=True)
class Settings:
    """None leaves a number to be chosen from the data, or by the solver.

    `method` is an estimator's name, and `horizon` the periods that a forecast is for.
    """

    method: str = "alt"
    rank: int | None = None
    clusters: int | None = None
    grouping: Grouping = Grouping.K_MEANS
    scale: Scale = Scale.COVARIANCE
    budget: int | None = None
    seed: int = 0
    shrinkage: float | None = None
    horizon: int | None = None
    tolerance: float | None = None
    restarts: int | None = None


def default_rank(n_assets: int) -> int:
    return min(10, max(n_assets // 5, 1))


def default_clusters(n_assets: int) -> int:
    """The paper's five, until blocks that large would be slow to fit."""
    return min(5, n_assets) if n_assets <= 1000 else n_assets // 100
