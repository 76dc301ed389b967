"""Risk, return and the model's record through time."""

from statistics import NormalDist
from typing import Any

import pandas as pd

from lrpd_core.portfolio import Check
from lrpd_core.report.bars import bars
from lrpd_core.report.style import (
    BLUE,
    GREY,
    GROUP_COLOURS,
    ORANGE,
    SKY,
    VERMILION,
    Chart,
    new_figure,
    plain,
)
from lrpd_core.report.tables import flattened, heading

_MOST_BARS = 8


def _line(values: "pd.Series[float]", name: str, colour: str, **look: Any) -> dict[str, Any]:
    points = {"x": values.index, "y": values.to_numpy(), "name": plain(name), "mode": "lines"}
    return points | {"line_color": colour, "marker_color": colour} | look


def _chart(reading: str, lines: list[dict[str, Any]], **layout: Any) -> Chart:
    axis = {"tickformat": ".1~%", "hoverformat": ".2%", "rangemode": "tozero"}
    figure = new_figure(height=280, data=lines, hovermode="x unified", yaxis=axis, **layout)
    return Chart("", reading, figure)


def risk_chart(table: pd.DataFrame) -> Chart:
    lines = []
    for name, forecast, realised, colour in (
        ("Volatility", "annual_volatility", "realised_volatility", BLUE),
        ("Tracking error", "tracking_error", "realised_tracking_error", ORANGE),
    ):
        if table[forecast].notna().any():
            lines.append(_line(table[forecast], name, colour))
            lines.append(_line(table[realised], "then realised", colour, mode="markers"))
    return _chart(
        "Lines are each month end's forecast, and dots what the next month brought.", lines
    )


def shares_chart(shares: pd.DataFrame) -> Chart:
    pairs = zip(shares.items(), GROUP_COLOURS * len(shares.columns), strict=False)
    lines = [_line(values, heading(name), colour) for (name, values), colour in pairs]
    return _chart("Each family's share of the variance. They add up to 100%.", lines)


def band_chart(check: Check) -> Chart:
    returns, level = check.periods["return"], f"{100 * check.confidence:g}% VaR"
    band = check.periods["forecast"] * NormalDist().inv_cdf(check.confidence)
    dots, beyond = {"mode": "markers", "marker_size": 3}, check.beyond(check.confidence)
    lines = [
        _line(returns.mask(beyond), "Return", SKY, **dots),
        _line(-band, level, BLUE, line_width=1),
        _line(band, "As large a gain", GREY, line_width=1),
        _line(returns.where(beyond), "Exceedance", VERMILION, **dots | {"marker_size": 5}),
    ]
    share = f"{100 * (1 - check.confidence):.3g}%"
    return _chart(f"If the model is right, {share} of the returns fall below the band.", lines)


def parts_chart(table: pd.DataFrame, column: str, title: str) -> Chart:
    flat = flattened(table)
    return Chart("", "", bars(flat[column].set_axis(flat.iloc[:, 0]), title, ".2%", _MOST_BARS))
