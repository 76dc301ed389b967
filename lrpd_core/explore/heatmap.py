"""The sample and the model side by side, ordered by cluster and small enough to draw."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.sectors import UNKNOWN_SECTOR
from lrpd_core.solvers.engine.operators import Operator

MAX_CELLS_A_SIDE = 125
NO_SECTOR = "(no sector)"


@dataclass(frozen=True, eq=False)
class Heatmaps:
    """In units of the sample's volatilities. A cell averages up to `assets_a_cell` assets a side.

    `boundaries` are where one cluster ends and the next begins, in cells.
    """

    sample: Floats
    model: Floats
    labels: list[str]
    boundaries: Floats
    assets_a_cell: int


def heatmaps(covariance: Operator, risk_model: RiskModel) -> Heatmaps:
    size, clusters = covariance.size, risk_model.clusters
    codes = pd.Categorical(clusters, cluster_order(clusters)).codes
    # Within a cluster, neighbours in a cell should resemble each other.
    sectors = codes if risk_model.sectors is None else pd.factorize(risk_model.sectors)[0]
    order = np.lexsort((sectors, codes))
    step = -(-size // MAX_CELLS_A_SIDE)
    cells = np.arange(size) // step
    averaging = np.zeros((size, cells[-1] + 1))
    averaging[order, cells] = covariance.diagonal()[order] ** -0.5 / np.bincount(cells)[cells]
    names = risk_model.assets[order]
    groups = [names[first : first + step] for first in range(0, size, step)]
    return Heatmaps(
        averaging.T @ covariance.times(averaging),
        averaging.T @ (risk_model.model @ averaging),
        [group[0] if len(group) == 1 else f"{group[0]} … {group[-1]}" for group in groups],
        np.cumsum(np.bincount(codes))[:-1] / step,
        step,
    )


def cluster_order(clusters: "pd.Series[str]") -> list[str]:
    """Largest first, and "2: Energy" before "10: Energy" among equals."""
    sizes = clusters.value_counts().to_dict()
    return sorted(map(str, sizes), key=lambda name: (-sizes[name], len(name.split(":")[0]), name))


def membership(risk_model: RiskModel) -> pd.DataFrame:
    """How many assets of each sector (columns) each cluster (rows) holds."""
    clusters = risk_model.clusters.replace(UNKNOWN_SECTOR, NO_SECTOR)
    sectors = np.full(len(clusters), "All") if risk_model.sectors is None else risk_model.sectors
    counts = pd.crosstab(clusters.to_numpy(), np.asarray(sectors))
    if UNKNOWN_SECTOR in counts:
        counts[NO_SECTOR] = counts.pop(UNKNOWN_SECTOR)
    return counts.loc[cluster_order(clusters)].rename_axis(index="cluster", columns="sector")
