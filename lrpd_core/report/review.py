"""Limits and scenarios, as parts of a report and as JSON."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import pandas as pd

from lrpd_core.portfolio.decisions.scenarios import Scenario
from lrpd_core.report.bars import parts_chart
from lrpd_core.report.sections import Part, Table
from lrpd_core.report.tables import largest_first, records

_MOST_ROWS = 6
_RAREST = 1e-6


def limit_parts(limits: pd.DataFrame | None, name: str = "limits") -> Iterator[Part]:
    if limits is None or limits.empty:
        return

    def texts(column: str) -> list[str]:
        pairs = zip(limits[column].round(10) + 0.0, limits["is_share"], strict=True)
        return [f"{it:.2%}" if is_share else f"{round(it, 3) + 0:g}" for it, is_share in pairs]

    shown = {name: texts(name) for name in ("value", "bound", "headroom")}
    shown["bound"] = list((limits["side"] + " ").replace("within ", "within ±") + shown["bound"])
    shown["status"] = ["BREACHED" if it else "Met" for it in limits["breached"]]
    yield Table(pd.DataFrame(shown, limits.index), name, None)


def scenario_parts(scenarios: Mapping[str, Scenario]) -> Iterator[Part]:
    if not scenarios:
        return
    rows = pd.DataFrame(map(_row, scenarios.values()), pd.Index(list(scenarios), name="scenario"))
    yield Table(rows.dropna(axis=1), "scenarios", None)
    yield (
        "Everything else moves as the model expects, given the shocks. Distance is their size, in "
        "standard deviations of one month. Odds are those of a month at least as extreme, if "
        "returns are normal. Real extremes come far more often."
    )
    for number, (name, it) in enumerate(scenarios.items(), 1):
        for kind, table in (("factor", it.by_factor), ("stock", it.by_stock)):
            rows = largest_first(table, "effect").rename_axis(title := f"{name}, by {kind}")
            chart = partial(parts_chart, rows, "effect", "Effect on the portfolio", title)
            yield Table(rows, f"scenario_{number}_{kind}", _MOST_ROWS, chart)


def _row(it: Scenario) -> dict[str, Any]:
    months = 1 / max(it.probability, _RAREST)
    return {
        "shocks": ", ".join(f"{name} {100 * size:+.4g}%" for name, size in it.shocks.items()),
        "return": it.portfolio_return,
        "active_return": it.active_return,
        "distance": it.distance,
        "odds": f"{'under ' * (it.probability < _RAREST)}1 in {float(f'{months:.2g}'):,.0f}",
    }


def limits_json(limits: pd.DataFrame | None) -> object:
    return None if limits is None else records(limits.drop(columns="is_share"))


def scenario_json(it: Scenario) -> dict[str, Any]:
    figures = "portfolio_return", "active_return", "distance", "probability"
    return {name: getattr(it, name) for name in figures} | {
        "shocks": it.shocks.to_dict(),
        "by_stock": it.by_stock["effect"].to_dict(),
        "by_factor": it.by_factor["effect"].to_dict(),
        "asset_returns": it.asset_returns[it.by_stock.index].to_dict(),
    }
