"""The user's own factor returns as named factors."""

import numpy as np
import pandas as pd

from lrpd_core.model.named.attribution import NamedFactors

SERIES = "Series"


def series_factors(
    returns: pd.DataFrame, series: pd.DataFrame, holdings: pd.DataFrame
) -> NamedFactors:
    """X is each asset's betas over the periods that it has, and W its residual precision.

    P = (F⁻¹ + XᵀW X)⁻¹XᵀW. The series' own covariance F counts only among few assets, whose
    specific returns would otherwise pass for the factors'. A fund of `holdings` stands for its
    residual.
    """
    values, design = returns.to_numpy(), np.column_stack([np.ones(len(series)), series])
    known, size = ~np.isnan(values), design.shape[1]
    products = (design[:, :, None] * design[:, None]).reshape(len(design), -1)
    inverse = np.linalg.pinv((known.T @ products).reshape(-1, size, size), hermitian=True)
    fitted = (inverse @ (np.nan_to_num(values).T @ design)[:, :, None])[:, :, 0]
    spare = known.sum(axis=0) - size
    noise = np.nansum((values - design @ fitted.T) ** 2, axis=0) / spare.clip(1)
    betas, is_fund = fitted[:, 1:] * (spare > size)[:, None], holdings.index.isin(holdings.columns)
    betas[holdings.index.get_indexer(holdings.columns)] -= holdings[~is_fund].T @ betas[~is_fund]
    weighted = betas.T * ~is_fund / noise.clip(np.median(noise) / 100 or 1e-20)
    portfolios = np.linalg.solve(np.linalg.pinv(series.cov()) + weighted @ betas, weighted)
    names = series.columns.astype(str).rename("factor")
    return NamedFactors(
        pd.DataFrame(betas, holdings.index, names),
        pd.Series(SERIES, names),
        pd.DataFrame(portfolios, names, holdings.index),
        np.zeros((size - 1, size - 1)),
    )
