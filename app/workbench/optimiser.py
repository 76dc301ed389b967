"""The Portfolio page's optimiser: the usual limits in view, and the rest a click away."""

import re
from functools import partial
from typing import Any

import streamlit as st

from lrpd_core.errors import InputError, counted
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.optimise import Optimised, best_portfolio
from lrpd_core.portfolio.optimise.request import Range, Request
from lrpd_core.portfolio.optimise.typed import exclusions, ranges
from lrpd_core.readers.holdings.read import Holdings
from lrpd_core.report import optimised as report
from workbench import holdings, show
from workbench.controls import linked
from workbench.memory import remembered

_KINDS = ["Long-only with a cap", "Unconstrained"]
# The widgets under "More limits". They name holdings, so like those they stay out of the URL.
_MORE = ("exclude", "own bounds", "sector tilts", "floor", "tilt", "sector cap", "cash")


def show_optimiser(risk_model: RiskModel) -> None:
    books = {key: book for key in ("holdings", "benchmark") if (book := holdings.given(key))}
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        cap = None
        if st.radio("Portfolio", _KINDS, horizontal=True, **linked("constraint")) == _KINDS[0]:
            default = float(min(100, max(5, round(200 / len(risk_model.assets)))))
            cap = st.number_input(
                "Cap, in %", 0.01, 100.0, default, 1.0, width=140, **linked("cap")
            )
        turnover = _percent("Turnover limit, in %", "turnover") if "holdings" in books else None
        if "benchmark" in books and not st.toggle("Track the benchmark", True, **_kept("track")):
            del books["benchmark"]
    if not books:
        st.caption("Give holdings under My portfolio for the trades, and a benchmark to track one.")
    read = {key: _read(book, risk_model) for key, book in books.items()}
    bounds = (None, None) if cap is None else (0, cap / 100)
    request = _with_more_limits(risk_model, bounds, turnover, read.get("holdings"))

    def optimise() -> Optimised:
        return best_portfolio(risk_model, read.get("benchmark"), read.get("holdings"), request)

    with st.spinner("Optimising", show_time=True):
        asked = (risk_model, *books.values(), repr(request))
        best = remembered("optimised", asked, optimise, keep=4)
        figures = report.headline(best)
    show.figures(figures)
    _show_result(best)


def _kept(key: str) -> dict[str, Any]:
    return {"key": f"optimiser {key}", "persist_state": "session"}


def _percent(label: str, key: str, least: float = 0.0, empty: str = "No limit") -> float | None:
    value = st.number_input(
        label, least, None, None, 1.0, placeholder=empty, width=180, **_kept(key)
    )
    return None if value is None else value / 100


def _read(book: holdings.Given, risk_model: RiskModel) -> Holdings:
    try:
        return book.read(risk_model, {})
    except InputError as error:
        raise InputError(f"Settle the {book.key} under My portfolio first. {error}") from None


def _with_more_limits(
    risk_model: RiskModel, bounds: Range, turnover: float | None, held: Holdings | None
) -> Request:
    has_sectors, state = risk_model.sectors is not None, st.session_state
    in_use = sum(state.get(f"optimiser {key}") not in (None, "") for key in _MORE)
    with st.expander("More limits", key="optimiser more"):
        left, middle, right = st.columns(3)
        excluded = left.text_input(
            "Exclude tickers or sectors", placeholder="XOM, Utilities", **_kept("exclude")
        )
        own = middle.text_input(
            "Bounds by ticker", placeholder="AAPL=1%:3%, KO=2%", **_kept("own bounds")
        )
        tilts = has_sectors and right.text_input(
            "Sector tilts",
            placeholder="Energy=2%, Financials=-1%:3%",
            help="A sector's weight less the benchmark's, or less equal weights' without one.",
            **_kept("sector tilts"),
        )
        with st.container(horizontal=True, vertical_alignment="bottom"):
            floor = _percent("Minimum weight, in %", "floor", -100.0, "As above")
            tilt = _percent("Maximum sector tilt, in %", "tilt") if has_sectors else None
            sector_cap = _percent("Sector cap, in %", "sector cap") if has_sectors else None
            cash = _percent("Cash, in %", "cash", empty="None")
            lacking = held is not None and not held.weights.index.isin(risk_model.assets).all()
            keep = lacking and st.checkbox("Keep holdings that the model lacks", **_kept("keep"))
    if in_use := in_use + keep:
        st.caption(f"{counted(in_use, 'more limit')} in force.")
    return Request(
        bounds if floor is None else (floor, bounds[1]),
        turnover,
        exclusions([excluded], risk_model),
        ranges(_entries(tilts or ""), "Sector tilts"),
        tilt,
        sector_cap,
        cash or 0.0,
        keep,
        ranges(_entries(own), "Bounds by ticker"),
    )


def _entries(text: str) -> list[str]:
    """A comma ends an entry only after its value, since a sector's name may hold one."""
    return [it for it in re.findall(r"\s*([^=]*=[^,]*|[^=]+),?", text) if it.strip()]


def _show_result(best: Optimised) -> None:
    details = " ".join(f"{name}: {value}." for name, value in report.details(best).items())
    corrected = best.correction is not None
    show.note(f"{details} {best.note * corrected} {best.in_sample}")
    show.warnings([*[best.note] * (not corrected), *best.warnings])
    left, right = st.columns(2, gap="medium")
    show.chart(report.chart(best), left)
    with right:
        show.table(report.largest_first(best), "optimised", partial(report.weights_csv, best))
    if (sectors := report.sector_table(best)) is not None:
        with st.expander("By sector"):
            show.table(sectors, "optimised_by_sector")
