"""A model's named factors."""

from functools import lru_cache

from lrpd_core.model.named import FactorPanel, NamedFactors
from lrpd_core.model.risk_model import RiskModel


@lru_cache(4)
def named_factors(risk_model: RiskModel) -> NamedFactors:
    return FactorPanel.of(risk_model).on(risk_model.model)
