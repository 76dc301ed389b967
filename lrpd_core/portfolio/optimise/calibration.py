"""Holdout calibration: the same fit and mandate on a shorter history show how far it flatters."""

from dataclasses import replace

from lrpd_core.arrays import Floats
from lrpd_core.diagnostics import Finding, note
from lrpd_core.errors import InputError
from lrpd_core.evaluation.optimism import holdout_calibration
from lrpd_core.model.factor_model import FactorModel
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
    def active_weights(model: FactorModel) -> Floats:
        # Late listings sit it out, and the rest may not be able to meet the limits.
        fewer = mandate.among(model.names).eased()
        weights = least_variance(model, fewer.feasible_set(), fewer.target) - fewer.target
        if not weights.any():
            raise InputError(
                "It can't be corrected: all of it comes from assets that are too new for a "
                "holdout trial."
            )
        return weights

    return holdout_calibration(risk_model, active_weights)
