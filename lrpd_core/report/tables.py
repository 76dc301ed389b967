"""The heading and digits of each column, wherever a person reads a table."""

import re
from dataclasses import dataclass

import pandas as pd

from lrpd_core.explore.heatmap import NO_SECTOR
from lrpd_core.sectors import UNKNOWN_SECTOR

# Column: (heading, format). Any other column is capitalised and shown to four digits.
_COLUMNS = {
    "active_beta": ("Active beta", ".2f"),
    "active_effect": ("Active effect", "+.2%"),
    "active_return": ("Active return", "+.2%"),
    "active_contribution": ("Active contribution", ".2%"),
    "active_exposure": ("Active exposure", "+.3f"),
    "active_share": ("Share of active risk", ".1%"),
    "active_standard_error": ("Its standard error", ".3f"),
    "benchmark": ("Benchmark", ".2%"),
    "benchmark_return": ("Benchmark", "+.2%"),
    "beta": ("Beta", ".2f"),
    "bias": ("Bias", ".2f"),
    "bias_active": ("Bias, active", ".2f"),
    "bias_asset": ("Bias, assets", ".2f"),
    "bias_equal_weight": ("Bias, equal weights", ".2f"),
    "bias_long": ("Bias, long", ".2f"),
    "bias_shown": ("Bias as shown", ".2f"),
    "change": ("Change", "+.2%"),
    "contribution": ("Contribution", ".2%"),
    "contribution_annual": ("Contribution, annual", ".2%"),
    "correlation": ("Correlation", ".2f"),
    "current": ("Current", ".2%"),
    "distance": ("Distance", ".1f"),
    "effect": ("Effect", "+.2%"),
    "direct": ("Held directly", ".2%"),
    "error": ("Relative error", ".2%"),
    "estimated": ("Estimated", ".1%"),
    "expected_return": ("Expected return", ".2%"),
    "explained": ("Variance explained", ".1%"),
    "exposure": ("Exposure", ".3f"),
    "exposure_after": ("Exposure after", ".2f"),
    "exposure_before": ("Exposure before", ".2f"),
    "free_parameters": ("Free parameters", ",.0f"),
    "hedge": ("Of which the hedge", "+.2%"),
    "in_stocks": ("In known stocks", ".1%"),
    "leverage": ("Leverage", ".0%"),
    "log_likelihood": ("Log-likelihood", ".3f"),
    "long_only_volatility": ("Long-only volatility", ".2%"),
    "marginal_risk": ("Marginal risk", ".1%"),
    "qlike_active": ("QLIKE, active", ".3f"),
    "qlike_asset": ("QLIKE, assets", ".3f"),
    "qlike_long": ("QLIKE, long", ".3f"),
    "residual_correlation": ("Residual correlation", ".2f"),
    "residual_volatility": ("Residual volatility", ".2%"),
    "return": ("Return", "+.2%"),
    "share": ("Share of risk", ".1%"),
    "share_explained": ("Share explained", ".1%"),
    "shares": ("Shares", ",.7g"),
    "shares_to_trade": ("Shares to trade", "+,.7g"),
    "specific_vol_annual": ("Specific volatility, annual", ".1%"),
    "standard_error": ("Standard error", ".3f"),
    "through_funds": ("Through funds", ".2%"),
    "stretch": ("Period", ""),
    "tilt": ("Tilt", "+.2%"),
    "total_vol_annual": ("Total volatility, annual", ".1%"),
    "tracking_error": ("Tracking error", ".2%"),
    "trade": ("Trade", "+.2%"),
    "turnover": ("Turnover", ".0%"),
    "variance_share": ("Variance explained", ".1%"),
    "vol_annual": ("Volatility, annual", ".1%"),
    "volatility": ("Volatility", ".2%"),
    "weight": ("Weight", ".2%"),
    "annual_volatility": ("Volatility", ".2%"),
    "coverage": ("Coverage", ".1%"),
    "realised_return": ("Next return", "+.2%"),
    "realised_tracking_error": ("Realised tracking error", ".2%"),
    "realised_volatility": ("Realised volatility", ".2%"),
    "value_at_risk": ("VaR, if normal", ".2%"),
    **{
        name: (name.capitalize(), "+.2%")
        for name in [
            "trades",
            "drift",
            "volatilities",
            "correlations",
            "allocation",
            "selection",
            "total",
        ]
    },
}


@dataclass(frozen=True)
class Figure:
    """A number with its format, so that a page can show text and a workbook the number."""

    value: float
    digits: str = ".2%"
    caveat: str = ""

    def __str__(self) -> str:
        return format(self.value, self.digits)


def heading(column: object) -> str:
    name = str(column)
    return _COLUMNS[name][0] if name in _COLUMNS else name.replace("_", " ").capitalize()


def number_format(column: object) -> str:
    usual = ".0%" if str(column).endswith("_share") else ".4g"
    return _COLUMNS[str(column)][1] if str(column) in _COLUMNS else usual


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


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """The table as text."""
    flat = flattened(table)
    for column in flat.select_dtypes("float"):
        flat[column] = [number_text(value, column) for value in flat[column]]
    for column in flat.select_dtypes("datetime"):
        flat[column] = flat[column].astype(str)
    return flat.rename(columns=heading)
