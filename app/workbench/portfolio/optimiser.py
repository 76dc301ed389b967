"""The Portfolio page's optimiser: the usual limits in view, and the rest a click away."""

import re
from functools import partial

import streamlit as st

from lrpd_core.errors import InputError, counted
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio import Constraints, Range, best_portfolio, exclusions, ranges
from lrpd_core.portfolio.positions import Positions
from lrpd_core.report import OPTIMISED_SECTIONS
from workbench.messages import Controls, guarded
from workbench.portfolio.holdings import BENCHMARK, HOLDINGS, Book
from workbench.portfolio.sections import show_parts
from workbench.state import settings as ws
from workbench.state.memory import remembered
from workbench.widgets import draw, fold

_OPTIONS = ws.LIMITS | {"max_weight": ws.CAP, "max_turnover": ws.TURNOVER}
_OF_SECTORS = ("sector_tilts", "max_sector_tilt", "max_sector_weight")
_TILTS = "A sector's weight less the benchmark's, or less equal weights' without one."


def show_optimiser(risk_model: RiskModel) -> None:
    held, benchmark = (_read(book, risk_model) for book in (HOLDINGS, BENCHMARK))
    if not (held or benchmark):
        st.caption("Give holdings under My portfolio for the trades, and a benchmark to track one.")
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        bounds: Range = (None, None)
        if draw(ws.CONSTRAINT, st.radio, horizontal=True) == ws.LONG_ONLY:
            usual = float(min(100, max(5, round(200 / len(risk_model.assets)))))
            bounds = (0, draw(ws.CAP, usual=usual, width=140) / 100)
        if held:
            draw(ws.TURNOVER, width=180)
        if benchmark and not draw(ws.TRACK, st.toggle):
            benchmark = None
    limits = _more_limits(risk_model, held)
    with guarded(Controls(ws.SIDEBAR | _OPTIONS)):
        given = dict.fromkeys(ws.LIMITS) | ws.values(limits)
        constraints = Constraints(
            bounds if given["min_weight"] is None else (given["min_weight"], bounds[1]),
            ws.TURNOVER.option if held else None,
            exclusions([given["exclude"] or ""], risk_model),
            ranges(_entries(given["sector_tilts"]), "Sector tilts"),
            given["max_sector_tilt"],
            given["max_sector_weight"],
            given["cash"] or 0.0,
            bool(given["keep_missing"]),
            ranges(_entries(given["bounds"]), "Bounds by ticker"),
        )
        with st.spinner("Optimising", show_time=True):
            asked = risk_model, benchmark, held
            optimise = partial(best_portfolio, *asked, constraints)
            best = remembered("optimised", (*asked, repr(constraints)), optimise, keep=4)
        for key, section in OPTIMISED_SECTIONS.items():
            if parts := list(section.parts(best)):
                with st.container() if key in ("summary", "weights") else fold(section.title):
                    show_parts(parts, key, _OPTIONS)


def _read(book: Book, risk_model: RiskModel) -> Positions | None:
    try:
        return book.read(risk_model)
    except InputError as error:
        cause = error.text(book.controls)
        raise InputError(f"Settle the {book.role} under My portfolio first.", cause) from None


def _more_limits(risk_model: RiskModel, held: Positions | None) -> ws.Options:
    """Those that apply to this model and these holdings."""
    idle = [*_OF_SECTORS] * (risk_model.sectors is None)
    idle += ["keep_missing"] * (not held or held.missing.empty)
    limits = {name: setting for name, setting in ws.LIMITS.items() if name not in idle}
    with fold("More limits"), st.container(horizontal=True, vertical_alignment="bottom"):
        for name, setting in limits.items():
            width = 180 if setting.percent else 280
            draw(setting, width=width, help=_TILTS if name == "sector_tilts" else None)
    with st.container():
        if in_force := sum(it.is_set for it in limits.values()):
            st.caption(f"{counted(in_force, 'more limit')} in force.")
        if risk_model.sectors is None and any(ws.LIMITS[it].is_set for it in _OF_SECTORS):
            st.warning("Your sector limits are not in force, since this model has no sectors.")
    return limits


def _entries(text: str | None) -> list[str]:
    """A comma ends an entry only after its value, since a sector's name may hold one."""
    return [it for it in re.findall(r"\s*([^=]*=[^,]*|[^=]+),?", text or "") if it.strip()]
