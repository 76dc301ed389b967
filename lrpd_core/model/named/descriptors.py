"""What is known of the assets beside their returns and sectors."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.arrays import Mask
from lrpd_core.sectors import UNKNOWN_SECTOR

_NO_SECTOR = rf"(?i)|{UNKNOWN_SECTOR}|(.* )?(etfs?|funds?|index|benchmark)"


@dataclass(frozen=True, eq=False)
class Descriptors:
    """All by label, so that they hold for any window of the data.

    market_values: on the last date, in one currency.
    characteristics: assets × names. A column of numbers is one factor, and one of text a family.
    currencies: each foreign asset's, where prices were converted to `base`.
    currency_returns: dates × currencies, as they are in the assets' returns: zero if `hedged`.
    """

    market_values: "pd.Series[float] | None" = None
    characteristics: pd.DataFrame | None = None
    currencies: "pd.Series[Any] | None" = None
    currency_returns: pd.DataFrame | None = None
    base: str = ""
    hedged: bool = False


def has_sector(sectors: "pd.Series[str] | None", size: int) -> Mask:
    """A label such as ETF is no sector."""
    if sectors is None:
        return np.zeros(size, bool)
    return np.asarray(~sectors.astype(str).str.fullmatch(_NO_SECTOR, na=True), bool)
