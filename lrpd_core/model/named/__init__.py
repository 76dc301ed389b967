"""Named factors, laid over any covariance (Menchero and Poduri's custom factor attribution)."""

from lrpd_core.model.named.attribution import SPECIFIC, STATISTICAL, NamedFactors, by_family
from lrpd_core.model.named.descriptors import Descriptors
from lrpd_core.model.named.panel import FactorPanel

__all__ = ["SPECIFIC", "STATISTICAL", "Descriptors", "FactorPanel", "NamedFactors", "by_family"]
