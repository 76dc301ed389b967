"""Holdout calibration: the same fit and mandate on a shorter history show how far it flatters."""

from dataclasses import replace

import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.data.dataset import Dataset
from lrpd_core.diagnostics import Finding, note
from lrpd_core.errors import InputError, already_checked
from lrpd_core.estimators.analysis import estimate, recorded_settings
from lrpd_core.evaluation.optimism import optimism
from lrpd_core.explore.fit_cache import FitCache
from lrpd_core.model.factor_model import FactorModel
from lrpd_core.model.format import asset_names
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.findings import why_no_history
from lrpd_core.portfolio.optimise.mandate import Mandate
from lrpd_core.portfolio.optimise.solve import least_variance


def calibrate(risk_model: RiskModel, mandate: Mandate, tracking_error: float | None) -> Finding:
    """A note whose figure "correction" scales the measure that was optimised, or says why not."""
    if tracking_error == 0:
        text = "The benchmark itself meets the limits, so there is nothing to correct."
        return replace(note("calibration", text), figures={"correction": 1.0})
    measure = "volatility" if tracking_error is None else "tracking error"
    bias = f"An optimiser leans on a model's errors, so the model's {measure} is usually too low."
    if risk_model.returns is None:
        cause, remedy = why_no_history(risk_model)
        action = f"Correcting it takes the return history. {cause}"
        return replace(note("uncorrected", bias), action=action, remedy=remedy)
    try:
        factor = _holdout_ratio(risk_model, mandate)
    except InputError as error:
        return note("uncorrected", f"{bias} {error}")
    action = (
        f"A trial on the latest periods, held out of the fit, sets the correction at {factor:.2f} "
        "times. It never lowers the figure."
    )
    return replace(note("calibration", bias), action=action, figures={"correction": factor})


def _holdout_ratio(risk_model: RiskModel, mandate: Mandate) -> float:
    if not risk_model.method:
        raise InputError("Correcting it takes the fit's settings, which this model doesn't state.")

    def active_weights(model: FactorModel) -> Floats:
        # Late listings sit it out, and the rest may not be able to meet the limits.
        fewer = mandate.among(asset_names(model)).eased()
        weights = least_variance(model, fewer.feasible_set(), fewer.target) - fewer.target
        if not weights.any():
            raise InputError(
                "It can't be corrected: all of it comes from assets that are too new for a "
                "holdout trial."
            )
        return weights

    with already_checked():
        return optimism(risk_model.returns, lambda past: _refit(risk_model, past), active_weights)


def _refit(risk_model: RiskModel, returns: pd.DataFrame) -> FactorModel:
    """The same settings on a shorter history, which may hold fewer assets."""
    settings, size = recorded_settings(risk_model), returns.shape[1]
    sectors = None if risk_model.sectors is None else risk_model.sectors[returns.columns]
    shorter = Dataset(returns, "simple returns", "", risk_model.periods_per_year, sectors=sectors)
    rank, clusters = (count and min(count, size) for count in (settings.rank, settings.clusters))
    return estimate(FitCache(shorter), replace(settings, rank=rank, clusters=clusters)).model
