"""Holdout calibration: the same fit and mandate on a shorter history show how far it flatters."""

from dataclasses import replace

import numpy as np

from lrpd_core.arrays import Floats
from lrpd_core.diagnostics import Finding, note
from lrpd_core.errors import InputError
from lrpd_core.evaluation.optimism import holdout_calibration
from lrpd_core.model.factor_model import FactorModel
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.findings import why_no_history
from lrpd_core.portfolio.optimise.mandate import Mandate
from lrpd_core.portfolio.optimise.solve import least_variance

_NOTHING = 1e-7  # Of the portfolio.


def calibrate(risk_model: RiskModel, mandate: Mandate, weights: Floats) -> Finding:
    """A note whose figure "correction" scales the measure that was optimised, or says why not."""
    if not (chosen := _chosen_share(risk_model.model, mandate, weights)):
        text = "The optimiser had nothing to choose or to change, so there is nothing to correct."
        return replace(note("calibration", text), figures={"correction": 1.0})
    measure = "tracking error" if mandate.target.any() else "volatility"
    bias = f"An optimiser leans on a model's errors, so the model's {measure} is usually too low."
    if risk_model.returns is None:
        cause, remedy = why_no_history(risk_model)
        action = f"Correcting it takes the return history. {cause}"
        return replace(note("uncorrected", bias), action=action, remedy=remedy)

    def active_weights(model: FactorModel) -> Floats:
        # Late listings sit it out, and the rest may not be able to meet the limits.
        fewer = mandate.among(model.names).eased()
        active = least_variance(model, fewer.feasible_set(), fewer.target) - fewer.target
        if not active.any():
            raise InputError("It can't be corrected: all of it comes from assets that are too new.")
        return active

    try:
        factor = 1 + chosen * (holdout_calibration(risk_model, active_weights) - 1)
    except InputError as error:
        return note("uncorrected", f"{bias} {error}")
    part = f", for the {chosen:.0%} of the choice that the limits left it" * (chosen < 0.995)
    action = (
        f"A trial on the latest periods, held out of the fit, sets the correction at {factor:.2f} "
        f"times{part}. It never lowers the figure."
    )
    return replace(note("calibration", bias), action=action, figures={"correction": factor})


def _chosen_share(model: FactorModel, mandate: Mandate, weights: Floats) -> float:
    """How much of the result was the optimiser's choice, and not the limits', from 0 to 1."""
    feasible, active = mandate.feasible_set(), float(np.abs(weights - mandate.target).sum())
    room = min(feasible.total - feasible.low.sum(), feasible.high.sum() - feasible.total)
    if min(active, room, traded := feasible.traded(weights)) < _NOTHING:
        return 0.0
    share = min(room / active, 1.0)
    if traded > feasible.turnover - _NOTHING:  # Against what it would trade without that limit.
        forced = feasible.traded(feasible.nearest(feasible.current))
        free = least_variance(model, replace(feasible, turnover=np.inf), mandate.target)
        made, wanted = traded - forced, feasible.traded(free) - forced
        share = min(share, made / max(wanted, made) if made > _NOTHING else 0.0)
    return float(share)
