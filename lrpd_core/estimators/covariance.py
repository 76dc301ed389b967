"""Returns to their covariance, dense or as an operator."""

import numpy as np
import pandas as pd

from lrpd_core.arrays import Returns, all_finite
from lrpd_core.data.validation import validate
from lrpd_core.diagnostics import Finding, warn
from lrpd_core.estimators.missing import complete
from lrpd_core.solvers.engine.operators import DenseOperator, Operator
from lrpd_core.solvers.engine.returns_operator import ReturnsOperator


def sample_covariance(returns: Returns) -> pd.DataFrame:
    """The covariance, with divisor T − 1, of returns with a row a period and a column an asset.

    Missing returns are estimated through a factor model, with a `DataWarning`.
    """
    operator = covariance_operator(returns)
    return pd.DataFrame(operator.to_dense(), operator.assets, operator.assets, copy=False)


def covariance_operator(returns: Returns) -> ReturnsOperator:
    """`sample_covariance` as a SciPy LinearOperator that never forms the n × n matrix."""
    validated = validate(returns)
    table = validated.table
    if not all_finite(validated.values):
        action = "Their covariances are estimated through a factor model."
        remedy = "To avoid that, drop those assets or periods first."
        gaps = table.columns[table.isna().any()]
        warn(Finding.listing("missing returns", "Returns are missing", gaps, action, remedy))
    return ReturnsOperator(*complete(validated.values), validated.assets)


def covariance_of(returns: pd.DataFrame) -> ReturnsOperator:
    """The same, of returns that have been validated."""
    return ReturnsOperator(*complete(returns.to_numpy()), returns.columns)


def correlation_of(covariance: Operator) -> Operator:
    """A constant asset keeps a row of zeros."""
    variances = covariance.diagonal()
    scales = 1 / np.sqrt(np.where(variances > 0, variances, 1))
    if isinstance(covariance, ReturnsOperator):
        extra = covariance.extra_variance * scales**2
        return ReturnsOperator(covariance.root * scales, extra, covariance.assets)
    return DenseOperator(covariance.to_dense() * np.outer(scales, scales), covariance.assets)


def cheapest_form(operator: ReturnsOperator) -> Operator:
    """Dense where that makes products cheaper and the matrix is small."""
    if operator.size <= min(max(2 * len(operator.root), 1000), 5000):
        return DenseOperator(operator.to_dense(), operator.assets)
    return operator
