"""Checks of a ready covariance or correlation matrix."""

import numpy as np
import pandas as pd

from lrpd_core.data.checks.labels import excluded
from lrpd_core.data.checks.panel import LEFT_OUT
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import InputError, Remedy

_ROUNDING = 1e-10
_MOST_REPAIR = 0.25
# The highest typical volatility that is taken for each period.
_PERIODS = ((0.045, "daily", 252.0), (0.13, "monthly", 12.0), (np.inf, "annual", 1.0))


def check_matrix(
    matrix: pd.DataFrame, exclude: tuple[str, ...], findings: list[Finding]
) -> pd.DataFrame:
    """The matrix without riskless assets, and positive semidefinite."""
    unwanted = excluded(matrix.columns, exclude, findings)
    riskless = ~(np.diag(matrix) > 0) & ~unwanted
    if assets := tuple(matrix.columns[riskless]):
        heading, remedy = "Assets without a variance", "Treat them as cash."
        findings.append(Finding.listing("constant", heading, assets, LEFT_OUT, remedy))
    keep = ~riskless & ~unwanted
    matrix = matrix.loc[keep, keep]
    if matrix.empty or not np.isfinite(matrix.to_numpy()).all():
        raise InputError("The matrix has no asset with a variance, or has holes. Check the file.")

    scale = np.outer(*[np.sqrt(np.diag(matrix))] * 2)
    correlation = matrix.to_numpy() / scale
    try:
        np.linalg.cholesky(correlation + _ROUNDING * len(matrix) * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        eigenvalues, vectors = np.linalg.eigh(correlation)
        root = vectors * np.sqrt(np.maximum(eigenvalues, 0))
        root /= np.linalg.norm(root, axis=1, keepdims=True)
        repaired = root @ root.T
        change = np.abs(repaired - correlation)
        pair = tuple(matrix.columns[list(divmod(int(change.argmax()), len(matrix)))])
        problem = (
            "The matrix is not positive semidefinite: as correlations, its least eigenvalue is "
            f"{eigenvalues[0]:.2g}."
        )
        remedy = "Export it with more digits, or load the prices instead."
        if change.max() > _MOST_REPAIR:
            raise InputError(f"{problem} That is too far off to repair. {remedy}") from None
        action = (
            "Negative eigenvalues are set to zero and the variances kept. The correlation of "
            f"{pair[0]} and {pair[1]} changes most, by {change.max():.2g}."
        )
        findings.append(Finding("not positive semidefinite", problem, action, remedy, pair))
        matrix = pd.DataFrame(repaired * scale, matrix.index, matrix.columns)
    return matrix


def guess_period(covariance: pd.DataFrame) -> tuple[float, Finding]:
    """A matrix has no dates, so only the size of its variances hints at their period."""
    volatility = float(np.sqrt(np.median(np.diag(covariance))))
    _, name, per_year = next(period for period in _PERIODS if volatility < period[0])
    return per_year, Finding(
        "assumed period",
        f"The matrix doesn't say its period. Its typical volatility is {volatility:.1%}.",
        f"It is taken as {name}, which only annual figures depend on.",
        Remedy("Set {periods_per_year}, and {unit} if the returns were so.", unit="percent"),
    )
