"""The same fit and the same mandate on a shorter history, to see how far the model flatters."""

from dataclasses import replace

import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.data.dataset import Dataset
from lrpd_core.errors import InputError, already_checked
from lrpd_core.estimators.analysis import estimate, recorded_settings
from lrpd_core.evaluation.optimism import optimism
from lrpd_core.explore.fit_cache import FitCache
from lrpd_core.model.factor_model import FactorModel
from lrpd_core.model.format import asset_names
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.cautions import why_no_history
from lrpd_core.portfolio.optimise.mandate import Mandate
from lrpd_core.portfolio.optimise.solve import least_variance


def rehearse(risk_model: RiskModel, mandate: Mandate) -> float:
    """The factor for the measure that was optimised. An InputError says why there is none."""
    if risk_model.returns is None:
        raise InputError(
            f"Correcting it takes the return history, and {why_no_history(risk_model)}."
        )
    if not risk_model.method:
        raise InputError("Correcting it takes the fit's settings, which this model doesn't state.")

    def active_weights(model: FactorModel) -> Floats:
        # Late listings sit the rehearsal out, and the rest may not be able to meet the limits.
        fewer = mandate.among(asset_names(model)).eased()
        weights = least_variance(model, fewer.region(), fewer.target) - fewer.target
        if not weights.any():
            raise InputError(
                "It can't be corrected: all of it comes from assets that are too new to take "
                "part in a rehearsal."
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
