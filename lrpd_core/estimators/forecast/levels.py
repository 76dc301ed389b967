"""How much each part moves now: the structure, resized to the actual and recent returns."""

import numpy as np

from lrpd_core.arrays import Floats, Indices
from lrpd_core.estimators.forecast import hyperparameters as hyper
from lrpd_core.estimators.forecast.garch import decay, fading_sums, garch, garch_of_squares
from lrpd_core.estimators.forecast.standardised import CALM_ASSETS, Standardised
from lrpd_core.model.specific import Specific

_TINY = 1e-6  # In units of an asset's variance.
_OWN_NEWS = 6  # A move this many times the day's typical one tells no more about the factors.


def resized(
    data: Standardised, loadings: Floats, specific: Specific, horizon: int
) -> tuple[Floats, Specific]:
    """Scale each part by its recent actual variance over the winsorised one that it was fitted to.

    The noise in estimated factor returns and residuals is on both sides, and cancels.
    """
    weighted = loadings / specific.diagonal()[:, None]
    regression = weighted @ np.linalg.pinv(loadings.T @ weighted, 1e-9, hermitian=True)
    limits = _OWN_NEWS * data.turbulence**2
    factors = data.actual.clip(-limits, limits) @ regression
    winsorised_factors = data.winsorised @ regression
    residuals = data.actual - factors @ loadings.T
    winsorised_residuals = data.winsorised - winsorised_factors @ loadings.T

    rank = loadings.shape[1]
    ratios = _specific_ratios(data, residuals, winsorised_residuals, horizon)
    ratios *= hyper.INFLATION * _estimation_allowance(data, rank)
    specific = specific.scaled(np.sqrt(ratios))
    if rank == 0:
        return loadings, specific
    first = loadings[:, 0]
    drift = _beta_drift(data, winsorised_factors[:, 0], winsorised_residuals)
    loadings = np.column_stack([first + hyper.BETA_SHARE * drift, loadings[:, 1:]])
    factors = _whitened(factors, winsorised_factors, data.weights)
    coming, change = _factor_covariance(loadings, factors, data.factor_weights, horizon)
    values, axes = np.linalg.eigh(coming)
    loadings = loadings @ (axes * np.sqrt(values.clip(0)))
    specific = Specific(specific.layout, specific.values * change**hyper.SPECIFIC_SPILLOVER)
    trends = data.trends - first * (first @ data.trends) / (first @ first + _TINY)
    return _with_trend(loadings, specific, hyper.TREND * trends)


def _with_trend(loadings: Floats, specific: Specific, trend: Floats) -> tuple[Floats, Specific]:
    """Past winners go on to move together, against past losers, before a history can show it.

    The rank stays: the weakest direction, old or new, gives way and keeps only its variances.
    """
    widened = np.column_stack([loadings, trend])
    ordered = widened @ np.linalg.eigh(widened.T / specific.diagonal() @ widened).eigenvectors
    left = specific.layout.of_diagonal(ordered[:, 0] ** 2)
    return ordered[:, 1:], Specific(specific.layout, specific.values + left)


def _factor_covariance(
    loadings: Floats, factors: Floats, weights: Floats, horizon: int
) -> tuple[Floats, float]:
    """The coming covariance of the factors, and the market's coming variance over its recent one.

    The market is the direction that explains most. Whatever moved with it keeps its beta.
    """
    recent = factors.T * weights @ factors
    market = np.linalg.eigh(loadings.T @ loadings).eigenvectors[:, -1]
    market *= np.copysign(1, (loadings @ market).sum())  # So that a fall is negative.
    variance = market @ recent @ market + _TINY
    change = float((garch(factors @ market, horizon).ahead + _TINY) / variance)
    along = np.outer(recent @ market, recent @ market) / variance
    return change * along + change**hyper.FACTOR_SPILLOVER * (recent - along), change


def _whitened(factors: Floats, winsorised: Floats, weights: Floats) -> Floats:
    """In the units in which the winsorised factors are independent, with a variance of one."""
    values, axes = np.linalg.eigh(winsorised.T * weights @ winsorised)
    whitened: Floats = factors @ (axes / np.sqrt(values.clip(_TINY)) @ axes.T)
    return whitened


def _beta_drift(data: Standardised, market: Floats, residuals: Floats) -> Floats:
    """Only the first factor is strong enough for a few months to show its loadings change."""
    recent, overall = (
        (weights * market) @ residuals / (weights @ market**2 + _TINY)
        for weights in (decay(len(market), hyper.BETA_HALF_LIFE), data.weights)
    )
    return np.asarray(recent - overall)


def _specific_ratios(
    data: Standardised, residuals: Floats, winsorised: Floats, horizon: int
) -> Floats:
    """Specific variances rise and fall together, and each drifts slowly against the rest.

    A jump, as on earnings, says little of next month, and nearly as much of other assets.
    Spreads have no earnings, and get no share of the assets' jumps.
    """
    squares, weights = residuals**2 * data.seen, data.weights
    counts = data.seen.sum(axis=1)
    usual = data.mean_where_seen(squares, np.ones_like(weights)) + _TINY
    ordinary = usual * _without_jumps(squares / usual, counts)
    fitted = data.mean_where_seen(winsorised**2, weights) + _TINY
    jumps = data.mean_where_seen(squares - ordinary, weights) / fitted
    common = ordinary @ (1 / usual) / np.where(counts > 0, counts, np.nan)
    variances = garch_of_squares(common + _TINY, horizon)
    ordinary *= (variances.ahead / variances.path)[:, None]
    recent = (data.mean_where_seen(ordinary, data.recent_weights) + _TINY) / fitted
    pooled = jumps.clip(max=1).mean()  # No one asset sets the mean.
    ratios: Floats = recent + jumps + hyper.POOLED_JUMPS * ~data.spreads * (pooled - jumps)
    return ratios


def _without_jumps(squares: Floats, counts: Indices) -> Floats:
    """A jump stands alone: not among many large residuals of its period, nor of its asset."""
    ordinary, lately = squares, np.ones(1)
    kept = 0.5 ** (1 / hyper.LATEST_HALF_LIFE)
    for step in range(4):
        typical = (ordinary.sum(axis=1) + CALM_ASSETS) / (counts + CALM_ASSETS)
        if step:
            lately = ((1 - kept) * fading_sums(ordinary / typical[:, None], kept)[:-1]).clip(1)
        ordinary = np.minimum(squares, hyper.JUMP**2 * typical[:, None] * lately)
    return ordinary


def _estimation_allowance(data: Standardised, rank: int) -> Floats:
    """Fitting flatters the residuals once, and the errors of the fit add as much again later."""
    own_periods = (data.weights @ data.seen) ** 2 / (data.weights**2 @ data.seen)
    return 1 + (rank + 2) * (1 / data.effective_periods + 1 / own_periods)
