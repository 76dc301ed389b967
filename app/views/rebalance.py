"""Three questions, and the trades that answer them. The rest is a click away."""

from functools import partial
from typing import Any

import streamlit as st

from lrpd_core.portfolio import Constraints, Objective, best_portfolio, typed
from lrpd_core.portfolio.positions import Positions
from lrpd_core.report import OPTIMISED_SECTIONS
from workbench.context import current
from workbench.messages import Controls, guarded, offer_undoing
from workbench.portfolio.holdings import Inputs
from workbench.portfolio.risk import stated_limits
from workbench.portfolio.sections import show_parts
from workbench.state import settings as ws
from workbench.state.memory import remembered
from workbench.widgets import draw, fold, uploads

OPTIONS: ws.Options = ws.LIMITS | ws.TRADING | {
    "max_weight": ws.CAP, "max_turnover": ws.TURNOVER, "max_names": ws.NAMES,
    "risk_aversion": ws.AVERSION, "expected_returns": ws.VIEWS.files, "risk_budgets": ws.BUDGETS,
}  # fmt: skip
OF_SECTORS = ("sector_tilts", "max_sector_tilt", "max_sector_weight")
LIMITS, FROM_A_FILE, SIZES = "More limits", "Standing limits", "Sizes and costs"
USUAL_AVERSION = 5.0


def ask_three_things(held: Positions | None, benchmark: Positions | None) -> str:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        aim: str = draw(ws.AIM, usual=ws.TRACK if benchmark else ws.LEAST_RISK, width=230)
        why = "Purchases plus sales, as a share of the portfolio. It needs your holdings."
        draw(ws.TURNOVER, width=230, disabled=not held, help=why)
        draw(ws.NAMES, width=230)
    if aim == ws.OWN_VIEWS:
        uploads(ws.VIEWS)
        draw(ws.AVERSION, width=280)
    if aim == ws.BUDGETED:
        draw(ws.BUDGETS)
    return aim


def ask_bounds(aim: str) -> tuple[float | None, float | None]:
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        if draw(ws.CONSTRAINT, st.radio, horizontal=True) != ws.LONG_ONLY:
            return None, None
        # Twice an equal weight, so that a first answer is spread out.
        usual = min(100, max(5, round(200 / min(len(risk_model.assets), ws.NAMES.value or 1e9))))
        usual = 100 if aim in (ws.TRACK, ws.BUDGETED) else usual
        return 0, draw(ws.CAP, usual=float(usual), width=180) / 100


def ask_for(options: ws.Options, idle: list[str]) -> ws.Options:
    """Those that apply to this model, these holdings and this aim."""
    shown = {name: it for name, it in options.items() if name not in idle}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for setting in shown.values():
            draw(setting, width={str: 280, bool: "content"}.get(setting.kind, 200))
    return shown


def by_ticker(text: ws.Text) -> Any:
    given = typed.named(typed.entries(text.value), text.label)
    return {name: typed.share(it, text.label) for name, it in given.items()} or None


def objective(aim: str, given: dict[str, Any]) -> Objective:
    if aim == ws.BUDGETED:
        return Objective(risk_budgets=by_ticker(ws.BUDGETS) or "equal")
    if aim != ws.OWN_VIEWS:
        return Objective()
    is_typed, aversion = not ws.VIEWS.files.is_set, ws.AVERSION.value
    views = by_ticker(ws.VIEWS.typed) if is_typed else typed.numbers_from(ws.VIEWS.file())
    if aversion is None and not (given["max_volatility"] or given["max_tracking_error"]):
        aversion = USUAL_AVERSION
    own = typed.numbers_from(ws.OWN_COSTS.file()) if "costs" in given else None
    return Objective(views, aversion, given.get("costs") if own is None else own)


def constraints(bounds: tuple[Any, Any], given: dict[str, Any]) -> Constraints:
    given = {name: it for name, it in given.items() if it is not None and name != "costs"}
    for name in ("own_bounds", "sector_tilts", "exposures"):
        given[name] = typed.ranges(typed.entries(given.get(name)), ws.LIMITS[name].label)
    given["exclude"] = typed.exclusions([given.get("exclude", "")], risk_model)
    prices = typed.numbers_from(ws.SHARE_PRICES.file())
    bounds = given.pop("min_weight", bounds[0]), bounds[1]
    return Constraints(bounds, limits=stated_limits(), share_prices=prices, **given)


def rebalance(held: Positions | None, benchmark: Positions | None) -> None:
    with questions:
        aim = ask_three_things(held, benchmark)
    idle = [*OF_SECTORS] * (risk_model.sectors is None) + ["costs", "min_trade"] * (not held)
    idle += ["keep_missing"] * (not held or held.missing.empty) + ["costs"] * (aim != ws.OWN_VIEWS)
    with inputs.places[LIMITS]:
        bounds, shown = ask_bounds(aim), ask_for(ws.LIMITS, idle)
    with inputs.places[FROM_A_FILE]:
        uploads(ws.LIMITS_FILE)
    with inputs.places[SIZES]:
        shown |= ask_for(ws.TRADING, idle)
        st.caption("With an account value, the trades are in whole shares.")
        for files in (ws.SHARE_PRICES, *[ws.OWN_COSTS] * ("costs" in shown)):
            uploads(files)
    with inputs.below, st.container(horizontal=True, vertical_alignment="center"):
        if text := (
            ("" if bounds[1] in (None, 1) else f"At most {100 * bounds[1]:.4g}% in one asset. ")
            + "Your standing limits are in force. " * ws.LIMITS_FILE.is_given
            + "Give your holdings to see the trades." * (not held)
        ):
            st.caption(text, width="content")
        offer_undoing(shown.values())
        if risk_model.sectors is None and any(ws.LIMITS[it].is_set for it in OF_SECTORS):
            st.warning("Your sector limits are not in force, since this model has no sectors.")
    if aim == ws.TRACK and not benchmark:
        st.info("Give a benchmark to track, in the fold above: a ticker, or its holdings.")
    elif aim == ws.OWN_VIEWS and not ws.VIEWS.is_given:
        st.info("Give your expected annual returns above. LRPD forecasts none.")
    else:
        shown |= {"max_names": ws.NAMES} | ({"max_turnover": ws.TURNOVER} if held else {})
        books = None if aim == ws.LEAST_RISK else benchmark, held
        answer(books, constraints(bounds, ws.values(shown)), objective(aim, ws.values(shown)))


def answer(books: tuple[Any, Any], asked: Constraints, goal: Objective) -> None:
    files = tuple(it.identity for it in (ws.VIEWS, ws.SHARE_PRICES, ws.OWN_COSTS))
    key = risk_model, books, repr(asked), repr(goal), files
    with st.spinner("Optimising", show_time=True):
        best = remembered(
            "optimised", key, partial(best_portfolio, risk_model, *books, asked, goal), keep=4
        )
    for name, section in OPTIMISED_SECTIONS.items():
        if name != "model" and (parts := list(section.parts(best))):
            with fold(section.title) if name == "sectors" else st.container():
                if name in ("limits", "frontier"):
                    st.markdown(f"**{section.title}**")
                show_parts(parts, name, OPTIONS)


context = current()
context.show_model()
questions = st.container()
inputs = Inputs("Holdings, benchmark and more limits", ["Funds", LIMITS, FROM_A_FILE, SIZES])
risk_model = inputs.with_funds(context.risk_model)
if books := inputs.read(risk_model):
    with guarded(Controls(ws.ON_PORTFOLIOS | OPTIONS)):
        rebalance(*books)
