"""How much each part moves now: the structure, resized to the actual and recent returns."""

import numpy as np

from lrpd_core.arrays import Floats, Indices
from lrpd_core.estimators.forecast import hyperparameters as hyper
from lrpd_core.estimators.forecast.garch import decay, fading_sums, garch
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
    coming, change = _factor_covariance(loadings, factors, data.recent_weights, horizon)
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
    weights = weights + hyper.LATEST_SHARE * (decay(len(weights), hyper.LATEST_HALF_LIFE) - weights)
    market = np.linalg.eigh(loadings.T @ loadings).eigenvectors[:, -1]
    market *= np.copysign(1, (loadings @ market).sum())  # So that a fall is negative.
    variances = garch(factors @ market, horizon)
    change = (variances.ahead + _TINY) / float(weights @ (factors @ market) ** 2 + _TINY)
    # Periods more turbulent than the coming one count for less, lest a crash linger for months.
    levels = (variances.path.clip(variances.ahead) + _TINY) ** hyper.DAMPING
    recent = factors.T * (weights / levels) @ factors * (weights @ levels)
    variance = market @ recent @ market + _TINY
    along = np.outer(recent @ market, recent @ market) / variance
    rest = change**hyper.FACTOR_SPILLOVER * (recent - along)
    return (variances.ahead + _TINY) / variance * along + rest, change


def _whitened(factors: Floats, winsorised: Floats, weights: Floats) -> Floats:
    """In the units in which the winsorised factors are independent, with a variance of one."""
    values, axes = np.linalg.eigh(winsorised.T * weights @ winsorised)
    whitened: Floats = factors @ (axes / np.sqrt(values.clip(_TINY)) @ axes.T)
    return whitened


def _beta_drift(data: Standardised, market: Floats, residuals: Floats) -> Floats:
    """Only the first factor is strong enough for a few months to show its loadings change."""
    recent, overall = (
        (weights * market) @ residuals / (weights @ market**2 + _TINY)
        for weights in (decay(len(market), hyper.RECENT_HALF_LIFE), data.weights)
    )
    return np.asarray(recent - overall)


def _specific_ratios(
    data: Standardised, residuals: Floats, winsorised: Floats, horizon: int
) -> Floats:
    """Specific variances rise and fall together, and each drifts slowly against the rest.

    A jump, as on earnings, says little of next month, and nearly as much of other assets.
    Spreads have no earnings, and get no share of the assets' jumps.
    """
    seen, counts = data.seen.astype(np.float64), data.seen.sum(axis=1)
    weights, known = data.weights, data.weights @ seen
    squares = residuals**2 * seen
    usual = squares.sum(axis=0) / seen.sum(axis=0) + _TINY
    squares /= usual
    ordinary = _without_jumps(squares, counts)
    fitted = weights @ (winsorised**2 * seen) / known + _TINY
    jumps = usual * (weights @ squares - weights @ ordinary) / known / fitted
    common = ordinary.sum(axis=1) / np.where(counts > 0, counts, np.nan)
    variances = garch(np.sqrt(common + _TINY), horizon, asymmetries=[0])
    coming = (data.recent_weights * variances.ahead / variances.path) @ ordinary
    recent = (usual * coming / (data.recent_weights @ seen) + _TINY) / fitted
    pooled = jumps.clip(max=1).mean()  # No one asset sets the mean.
    ratios: Floats = recent + jumps + hyper.POOLED_JUMPS * ~data.spreads * (pooled - jumps)
    return ratios


def _without_jumps(squares: Floats, counts: Indices) -> Floats:
    """A jump stands alone: not among many large residuals of its period, nor of its asset."""

    def typical(values: Floats) -> Floats:
        return np.asarray((values.sum(axis=1) + CALM_ASSETS) / (counts + CALM_ASSETS))[:, None]

    ordinary = np.minimum(squares, hyper.JUMP**2 * typical(squares))
    kept, usual = 0.5 ** (1 / hyper.LATEST_HALF_LIFE), typical(ordinary)
    lately = ((1 - kept) * fading_sums(ordinary / usual, kept)[:-1]).clip(1)
    return np.asarray(np.minimum(squares, hyper.JUMP**2 * usual * lately))


def _estimation_allowance(data: Standardised, rank: int) -> Floats:
    """Fitting flatters the residuals once, and the errors of the fit add as much again later."""
    own_periods = (data.weights @ data.seen) ** 2 / (data.weights**2 @ data.seen)
    return 1 + (rank + 2) * (1 / data.effective_periods + 1 / own_periods)
