"""What is known of the assets beside their returns and sectors."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.arrays import Mask
from lrpd_core.diagnostics import Finding
from lrpd_core.sectors import UNKNOWN_SECTOR

_NO_SECTOR = rf"(?i)|{UNKNOWN_SECTOR}|(.* )?(etfs?|funds?|index|benchmark)"


@dataclass(frozen=True, eq=False)
class Descriptors:
    """All by label, so that they hold for any window of the data.

    market_values: on the last date, in one currency.
    characteristics: assets × names. A column of numbers is one factor, and one of text a family.
    currencies: each foreign asset's, where prices were converted to `base`.
    currency_returns: dates × currencies, as they are in the assets' returns: zero if `hedged`.
    last_rates: what one unit of each was last worth in the base.
    funds: the holdings given for looking through, which no export keeps.
    industries: each asset's, within its sector.
    """

    market_values: "pd.Series[float] | None" = None
    characteristics: pd.DataFrame | None = None
    currencies: "pd.Series[Any] | None" = None
    currency_returns: pd.DataFrame | None = None
    base: str = ""
    hedged: bool = False
    last_rates: Mapping[str, float] = field(default_factory=dict)
    funds: Mapping[str, "pd.Series[float]"] = field(default_factory=dict)
    fund_findings: tuple[Finding, ...] = ()
    industries: "pd.Series[str] | None" = None


NOTHING_KNOWN = Descriptors()


def has_sector(sectors: "pd.Series[str] | None", size: int) -> Mask:
    """A label such as ETF is no sector."""
    if sectors is None:
        return np.zeros(size, bool)
    return np.asarray(~sectors.astype(str).str.fullmatch(_NO_SECTOR, na=True), bool)
