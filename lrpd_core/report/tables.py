"""The heading and digits of each column, wherever a person reads a table."""

import re
from dataclasses import dataclass

import pandas as pd

from lrpd_core.explore.heatmap import NO_SECTOR
from lrpd_core.sectors import UNKNOWN_SECTOR

# Any other column is capitalised, and shown to four digits.
_HEADINGS = {
    "active_share": "Share of active risk",
    "active_standard_error": "Its standard error",
    "annual_volatility": "Volatility",
    "benchmark_return": "Benchmark",
    "bias_active": "Bias, active",
    "bias_asset": "Bias, assets",
    "bias_equal_weight": "Bias, equal weights",
    "bias_long": "Bias, long",
    "bias_shown": "Bias as shown",
    "contribution_annual": "Contribution, annual",
    "direct": "Held directly",
    "error": "Relative error",
    "estimated": "Weight estimated",
    "explained": "Variance explained",
    "hedge": "Of which the hedge",
    "in_stocks": "In known stocks",
    "log_likelihood": "Log-likelihood",
    "odds": "Odds, in any direction",
    "qlike_active": "QLIKE, active",
    "qlike_asset": "QLIKE, assets",
    "qlike_long": "QLIKE, long",
    "realised_return": "Next return",
    "share": "Share of risk",
    "specific_vol_annual": "Specific volatility, annual",
    "stretch": "Period",
    "total_vol_annual": "Total volatility, annual",
    "value_at_risk": "VaR, if normal",
    "variance_share": "Variance explained",
    "vol_annual": "Volatility, annual",
}
_COLUMNS_BY_FORMAT = {
    "+.2%": """active_effect active_return active_weight allocation benchmark_return change
        correlations drift effect gross_return hedge long_only_net_return net_return
        realised_return return selection tilt total trade trades volatilities""",
    ".2%": """active_contribution annual_volatility benchmark contribution contribution_annual
        current direct error expected_return forecast long_only_volatility realised_tracking_error
        realised_volatility residual_volatility through_funds tracking_error trading_cost
        value_at_risk volatility weight""",
    ".1%": """active_share coverage estimated explained in_stocks marginal_risk share
        share_explained specific_vol_annual total_vol_annual variance_share vol_annual""",
    ".0%": "leverage long_only_turnover turnover",
    ".1f": "distance",
    ".2f": """active_beta beta bias bias_active bias_asset bias_equal_weight bias_long bias_shown
        correlation exposure_after exposure_before residual_correlation""",
    ".3f": """active_standard_error exposure log_likelihood qlike_active qlike_asset qlike_long
        standard_error""",
    "+.3f": "active_exposure",
    ",.0f": "free_parameters",
    ",.7g": "shares",
    "+,.7g": "shares_to_trade",
}
_FORMATS = {name: digits for digits, names in _COLUMNS_BY_FORMAT.items() for name in names.split()}


@dataclass(frozen=True)
class Figure:
    """A number with its format, so that a page can show text and a workbook the number."""

    value: float
    digits: str = ".2%"
    caveat: str = ""

    def __str__(self) -> str:
        return format(self.value, self.digits)


def heading(column: object) -> str:
    """Only the first letter is raised, as the name may be the user's."""
    words = str(column).replace("long_only", "long-only").replace("_", " ")
    return _HEADINGS.get(str(column), words[:1].upper() + words[1:])


def number_format(column: object) -> str:
    return _FORMATS.get(str(column), ".0%" if str(column).endswith("_share") else ".4g")


def number_text(value: float, column: object) -> str:
    if pd.isna(value):
        return ""
    if column == "error" and value < 5e-5:  # An exact fit shouldn't read as a rounded zero.
        return f"{value:.0e}"
    return format(value, re.sub(r"^\+?", r"\g<0>z", number_format(column)))  # No -0.00%.


def flattened(table: pd.DataFrame) -> pd.DataFrame:
    """With its index as the first column. What files call "Unknown" shouldn't read as a sector."""
    flat = table.reset_index()
    for column in {"sector", "cluster"}.intersection(flat.columns):
        flat[column] = flat[column].replace(UNKNOWN_SECTOR, NO_SECTOR)
    return flat


def records(table: pd.DataFrame | None) -> object:
    """For JSON."""
    if table is None:
        return None
    flat = table.reset_index()
    return flat.astype(object).where(flat.notna(), None).to_dict("records")


def largest_first(table: pd.DataFrame, column: str) -> pd.DataFrame:
    return table.sort_values(column, key=abs, ascending=False, kind="stable")


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """The table as text."""
    flat = flattened(table)
    for column in flat.select_dtypes("float"):
        flat[column] = [number_text(value, column) for value in flat[column]]
    for column in flat.select_dtypes("datetime"):
        flat[column] = flat[column].astype(str)
    return flat.rename(columns=heading)
