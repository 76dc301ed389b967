"""An old name."""

from lrpd_core.model.long_only import long_only_minimum_variance as long_only_minimum_variance
