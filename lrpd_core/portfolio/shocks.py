"""What the model expects of every asset, given the move of one factor or stock."""

import numpy as np
import pandas as pd

from lrpd_core.model.risk_model import RiskModel


def factor_shock(risk_model: RiskModel, factor: int, size: float) -> "pd.Series[float]":
    """Each asset's expected return when one factor (counted from 0) returns `size`."""
    model = risk_model.model
    covariances = model.factor_covariance[:, factor]
    betas = model.exposures @ covariances / (covariances[factor] or 1)
    return pd.Series(size * betas, risk_model.assets)


def stock_shock(risk_model: RiskModel, asset: str, size: float) -> "pd.Series[float]":
    """Each asset's expected return, given that one of them returns `size`."""
    unit = np.asarray(risk_model.assets == asset, dtype=np.float64)
    covariances = risk_model.model @ unit
    return pd.Series(size * covariances / (unit @ covariances), risk_model.assets)
