"""Charts through time: risk, its shares, and the model's record."""

from statistics import NormalDist
from typing import Any

import pandas as pd

from lrpd_core.portfolio import Check
from lrpd_core.report import style
from lrpd_core.report.style import BLUE, ORANGE, Chart
from lrpd_core.report.tables import heading


def _line(values: "pd.Series[float]", name: str, colour: str, **look: Any) -> dict[str, Any]:
    points = {"x": values.index, "y": values.to_numpy(), "name": style.plain(name), "mode": "lines"}
    return points | {"line_color": colour, "marker_color": colour} | look


def _chart(reading: str, lines: list[dict[str, Any]]) -> Chart:
    axis = {"tickformat": ".1~%", "hoverformat": ".2%", "rangemode": "tozero"}
    figure = style.new_figure(height=280, data=lines, hovermode="x unified", yaxis=axis)
    return Chart("", reading, figure)


def rolling_chart(past: pd.DataFrame, modelled: tuple[float, float | None]) -> Chart:
    lines = []
    for (name, values), level, colour in zip(past.items(), modelled, (BLUE, ORANGE), strict=False):
        dashed = {"line_dash": "dash", "line_width": 1}
        lines.append(_line(values, heading(name), colour))
        lines.append(_line(pd.Series(level, past.index), "the model's", colour, **dashed))
    return _chart("", lines)


def risk_chart(table: pd.DataFrame) -> Chart:
    lines = []
    for name, forecast, realised, colour in (
        ("Volatility", "annual_volatility", "realised_volatility", BLUE),
        ("Tracking error", "tracking_error", "realised_tracking_error", ORANGE),
    ):
        if table[forecast].notna().any():
            lines.append(_line(table[forecast], name, colour))
            lines.append(_line(table[realised], "then realised", colour, mode="markers"))
    return _chart("Lines are each month end's forecast, and dots the month that followed.", lines)


def shares_chart(shares: pd.DataFrame) -> Chart:
    pairs = zip(shares.items(), style.GROUP_COLOURS * len(shares.columns), strict=False)
    lines = [_line(values, heading(name), colour) for (name, values), colour in pairs]
    return _chart("Each family's share of the variance. They add up to 100%.", lines)


def band_chart(check: Check) -> Chart:
    returns, level = check.periods["return"], f"{100 * check.confidence:g}% VaR"
    band = check.periods["forecast"] * NormalDist().inv_cdf(check.confidence)
    dots, beyond = {"mode": "markers", "marker_size": 3}, check.beyond(check.confidence)
    lines = [
        _line(returns.mask(beyond), "Return", style.SKY, **dots),
        _line(-band, level, BLUE, line_width=1),
        _line(band, "As large a gain", style.GREY, line_width=1),
        _line(returns.where(beyond), "Exceedance", style.VERMILION, **dots | {"marker_size": 5}),
    ]
    share = f"{100 * (1 - check.confidence):.3g}%"
    return _chart(f"If the model is right, {share} of the returns fall below the band.", lines)
