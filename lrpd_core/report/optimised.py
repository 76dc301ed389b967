"""An optimised portfolio as the sections of a report, as JSON and as a file of weights."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.diagnostics import unsilenced
from lrpd_core.errors import InputError
from lrpd_core.model.tables import csv_bytes
from lrpd_core.portfolio import Optimised
from lrpd_core.portfolio.positions import positions
from lrpd_core.report.bars import bars
from lrpd_core.report.portfolio import in_sample_label
from lrpd_core.report.review import limit_parts, limits_json
from lrpd_core.report.sections import Figures, Medium, Part, Section, Table, Wording, findings_json
from lrpd_core.report.style import BLUE, GREY, ORANGE, Chart, new_figure
from lrpd_core.report.tables import Figure, heading, largest_first

_MOST_BARS = 20
_SHARES = ["shares", "shares_to_trade"]
_JSON_FIGURES = (
    "annual_volatility", "corrected_volatility", "tracking_error", "corrected_tracking_error",
    "correction", "turnover", "current_volatility", "current_tracking_error",
    "expected_return", "current_expected_return", "cost", "bound", "gap", "cash_left",
)  # fmt: skip


def _summary(best: Optimised) -> Iterator[Part]:
    yield Figures(headline(best))
    yield from (str(it) for it in best.findings if it.kind == "calibration")
    yield from unsilenced(it for it in best.findings if it.kind != "calibration")
    details = {
        "Annual volatility": best.annual_volatility if best.benchmark else None,
        "Current volatility": best.current_volatility,
        "Current tracking error": best.current_tracking_error,
        "Current expected return": best.current_expected_return,
        "Cost of the trades": best.cost,
    }
    if figures := {name: Figure(it) for name, it in details.items() if it is not None}:
        yield Figures(figures, leading=False)
    if best.bound is not None:
        aim = "risk" if best.is_least_risk else "return net of risk and costs"
        yield (
            f"Without the rules on names, sizes and whole shares, the {aim} would be "
            f"{best.bound:.2%}. So no portfolio that keeps them is over "
            f"{100 * (best.gap or 0):.2f} percentage points better than this one."
        )


def _weights(best: Optimised) -> Iterator[Part]:
    rows = largest_first(best.table, column := "trade" if best.turnover else "weight")
    chart = partial(_largest_chart, rows[column])
    yield Table(rows, "optimised", chart=chart, csv=partial(weights_csv, best))


def _largest_chart(sizes: "pd.Series[float]") -> Chart:
    negative = "a sale" if sizes.name == "trade" else "a short position"
    reading = f"A negative {sizes.name} is {negative}. " * bool((sizes < 0).any())
    figure = bars(sizes[sizes != 0].head(_MOST_BARS), heading(sizes.name), ".2%")
    return Chart(f"Largest {sizes.name}s", f"{reading}The table has them all.", figure)


def _sectors(best: Optimised) -> Iterator[Part]:
    if (rows := best.by_sector) is not None:
        if best.benchmark:
            rows["tilt"] = (rows["weight"] - rows["benchmark"]).round(10) + 0.0
        yield Table(rows.sort_values("weight", ascending=False), "optimised_by_sector")


def _frontier(best: Optimised) -> Iterator[Part]:
    if (rows := best.frontier) is not None:
        yield Table(rows, "frontier", chart=partial(_frontier_chart, best, rows))


def _frontier_chart(best: Optimised, rows: pd.DataFrame) -> Chart:
    risks: Any = best.current_volatility, best.annual_volatility
    risks = (best.current_tracking_error, best.tracking_error) if best.benchmark else risks
    figure = new_figure(heading(rows.columns[0]), "Expected return", height=360, showlegend=True)
    figure.add_scatter(x=rows.iloc[:, 0], y=rows.iloc[:, 1], name="Frontier", line_color=GREY)
    gains = best.current_expected_return, best.expected_return
    for name, x, y, colour in zip(("Current", "New"), risks, gains, (ORANGE, BLUE), strict=True):
        if x is not None:
            marker = {"color": colour, "size": 13}
            figure.add_scatter(x=[x], y=[y], name=name, mode="markers", marker=marker)
    reading = "Your expected returns, within the same limits, before costs and rules of trading."
    figure.update_layout(xaxis_tickformat=".1~%", yaxis_tickformat=".1~%")
    return Chart("", reading, figure)


OPTIMISED_SECTIONS: dict[str, Section[Optimised]] = {
    "summary": Section("Optimised portfolio", _summary),
    "weights": Section("Weights", _weights),
    "limits": Section("Limits", lambda best: limit_parts(best.limits)),
    "sectors": Section("By sector", _sectors),
    "frontier": Section("Efficient frontier", _frontier, Medium.PAGE),
    "model": Section("Sources", lambda best: [f"Model: {best.risk_model.provenance}"]),
}


def headline(best: Optimised) -> dict[str, Figure]:
    """The measure that was optimised, corrected if it can be, and what it takes to get there."""
    name, own, corrected = "Annual volatility", best.annual_volatility, best.corrected_volatility
    if best.tracking_error is not None:
        name, own, corrected = "Tracking error", best.tracking_error, best.corrected_tracking_error
    figures = {} if corrected is None else {f"{name}, corrected": Figure(corrected)}
    figures[f"{name}, uncorrected"] = Figure(own, caveat=in_sample_label(best.risk_model))
    if best.expected_return is not None:
        figures["Expected return"] = Figure(best.expected_return)
    figures["Holdings"] = Figure(int((best.weights != 0).sum()), ",.0f")
    if best.turnover is not None:
        figures["Turnover"] = Figure(best.turnover)
    if (best.weights < 0).any():
        figures["Longs plus shorts"] = Figure(best.weights.abs().sum(), ".0%")
    if best.cash_left is not None:
        figures["Cash left"] = Figure(best.cash_left, ",.2f")
    return figures


def optimised_json(best: Optimised, word: Wording, frontier: bool = False) -> dict[str, Any]:
    """Decimals. Volatilities are annual, and what is unknown is None."""
    table, sectors = best.table, best.by_sector
    points = best.frontier if frontier else None
    return {name: getattr(best, name) for name in _JSON_FIGURES} | {
        "weights": table["weight"][table["weight"] != 0].to_dict(),
        "trades": table["trade"][table["trade"] != 0].to_dict() if best.current else None,
        **{name: table[name].dropna().to_dict() if name in table else None for name in _SHARES},
        "frontier": None if points is None else points.to_dict("records"),
        "limits": limits_json(best.limits),
        "sector_weights": None if sectors is None else sectors["weight"].to_dict(),
        "missing": best.current.missing.to_dict() if best.current else {},
        "benchmark_missing": best.benchmark.missing.to_dict() if best.benchmark else {},
        "in_sample": bool(best.in_sample),
        "note": word(best.findings[-1]),
        **findings_json(best.findings, word),
    }


def weights_csv(best: Optimised) -> bytes:
    """A holdings file: plain decimals, unless they would read back as something else.

    Heavy leverage looks like percents, and a ticker such as CASH like money.
    """
    plain = csv_bytes(best.table)
    with suppress(InputError):
        read = positions(best.risk_model, ("weights.csv", plain)).weights
        if np.allclose(read, best.weights.iloc[: len(read)], rtol=0, atol=1e-12):
            return plain
    percents = best.table.map(lambda it: f"{100 * it:.12f}%")
    percents = percents.assign(**{it: best.table[it] for it in _SHARES if it in best.table})
    kinds = np.where(percents.index.isin(best.risk_model.assets), "stock", "")
    # Only the names are escaped: a negative percent is a number to a spreadsheet.
    return csv_bytes(percents.assign(type=kinds)).replace(b",'-", b",-")
