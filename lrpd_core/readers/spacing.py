"""The old name of dates.spacing."""

from lrpd_core.dates.spacing import spacing_of as spacing_of
