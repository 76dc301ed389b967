"""Three questions, and the trades that answer them. The rest is a click away."""

from functools import partial
from typing import Any

import streamlit as st

from lrpd_core.errors import InputError, counted
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio import Constraints, Objective, best_portfolio, checked_model, typed
from lrpd_core.portfolio.positions import Positions
from lrpd_core.report import OPTIMISED_SECTIONS
from workbench.context import current
from workbench.messages import Controls, guarded
from workbench.portfolio.decisions import file_of, limits_input, stated_limits
from workbench.portfolio.holdings import BOOKS, Book, knowing_funds
from workbench.portfolio.sections import show_parts
from workbench.state import settings as ws
from workbench.state.memory import remembered
from workbench.widgets import draw, fold, uploads

OPTIONS: ws.Options = ws.LIMITS | ws.TRADING | {
    "max_weight": ws.CAP, "max_turnover": ws.TURNOVER, "max_names": ws.NAMES,
    "risk_aversion": ws.AVERSION, "expected_returns": ws.VIEWS.files,
    "share_prices": ws.SHARE_PRICES.files,
}  # fmt: skip
OF_SECTORS = ("sector_tilts", "max_sector_tilt", "max_sector_weight")
OF_TRADES = ("costs", "min_trade")


def read(book: Book, risk_model: RiskModel) -> Positions | None:
    try:
        return book.read(risk_model)
    except InputError as error:
        cause = error.text(book.controls)
        raise InputError(f"Settle the {book.role} on the Portfolio page first.", cause) from None


def in_force(options: ws.Options, idle: list[str]) -> dict[str, Any]:
    """Draw those that apply to this model and these holdings."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        shown = {name: it for name, it in options.items() if name not in idle}
        for setting in shown.values():
            draw(setting, width=280 if setting.kind is str else 200)
    return dict.fromkeys(options) | ws.values(shown)


def by_ticker(text: ws.Text) -> Any:
    given = typed.named(typed.entries(text.value), text.label)
    return {name: typed.share(it, text.label) for name, it in given.items()} or None


def rebalance(risk_model: RiskModel, questions: Any, answer: Any) -> None:
    with fold("Holdings and benchmark"):
        for book, tab in zip(BOOKS, st.tabs([it.role.capitalize() for it in BOOKS]), strict=True):
            with tab:
                book.inputs()
    held, benchmark = (read(book, risk_model) for book in BOOKS)
    with questions:
        with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
            aims = [it for it in ws.AIMS if benchmark or it != ws.TRACK]
            aim = draw(ws.AIM, options=aims, usual=aims[0], width=260)
            draw(ws.TURNOVER, width=260, disabled=not held, help="Purchases plus sales.")
            names = draw(ws.NAMES, width=260)
        if aim == ws.OWN_VIEWS:
            left, right = st.columns(2)
            with left:
                uploads(ws.VIEWS)
            with right:
                draw(ws.TYPED_VIEWS)
                draw(ws.AVERSION, help="Higher gives up more return for less risk.")
        if aim == ws.BUDGETED:
            draw(ws.BUDGETS)

    idle = [*OF_SECTORS] * (risk_model.sectors is None) + [*OF_TRADES] * (not held)
    idle += ["keep_missing"] * (not held or held.missing.empty) + ["costs"] * (aim != ws.OWN_VIEWS)
    with fold("More limits"):
        with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
            low, high = None, None
            if draw(ws.CONSTRAINT, st.radio, horizontal=True) == ws.LONG_ONLY:
                usual = min(100, max(5, round(200 / min(len(risk_model.assets), names or 1e9))))
                usual = 100 if aim in (ws.TRACK, ws.BUDGETED) else usual
                low, high = 0, draw(ws.CAP, usual=float(usual), width=140) / 100
        given = in_force(ws.LIMITS, idle)
        limits_input()
    with fold("Sizes, whole shares and costs"):
        given |= in_force(ws.TRADING, idle)
        if given["account_value"]:
            uploads(ws.SHARE_PRICES)

    with answer, guarded(Controls(ws.SIDEBAR | OPTIONS)):
        count = sum(it is not None and it is not False for it in given.values())
        count += ws.LIMITS_FILE.files.is_set
        st.caption(
            ("" if high in (None, 1) else f"At most {100 * high:.4g}% in one asset. ")
            + f"{counted(count, 'more limit')} in force below. " * bool(count)
            + "Give holdings below for the trades, and a benchmark to track one." * (not held)
        )
        if risk_model.sectors is None and any(ws.LIMITS[it].is_set for it in OF_SECTORS):
            st.warning("Your sector limits are not in force, since this model has no sectors.")
        goal, costs, floor = Objective(), given.pop("costs"), given.pop("min_weight")
        if aim == ws.BUDGETED:
            goal = Objective(risk_budgets=by_ticker(ws.BUDGETS) or "equal")
        if aim == ws.OWN_VIEWS:
            views = (
                typed.numbers_from(file)
                if (file := file_of(ws.VIEWS))
                else by_ticker(ws.TYPED_VIEWS)
            )
            if views is None:
                st.info("Give your expected returns above. LRPD forecasts none.")
                return
            goal = Objective(views, ws.AVERSION.value, costs)
        for name in ("own_bounds", "sector_tilts", "exposures"):
            given[name] = typed.ranges(typed.entries(given[name]), ws.LIMITS[name].label)
        given |= {
            "exclude": typed.exclusions([given["exclude"] or ""], risk_model),
            "cash": given["cash"] or 0.0,
            "max_names": names,
            "limits": stated_limits(),
            "share_prices": typed.numbers_from(file_of(ws.SHARE_PRICES)),
        }
        bounds = low if floor is None else floor, high
        asked = Constraints(bounds, ws.TURNOVER.option if held else None, **given)
        books = risk_model, None if aim == ws.LEAST_RISK else benchmark, held
        files = tuple(it.files.value for it in (ws.VIEWS, ws.SHARE_PRICES))
        with st.spinner("Optimising", show_time=True):
            optimise = partial(best_portfolio, *books, asked, goal)
            best = remembered(
                "optimised", (*books, repr(asked), repr(goal), files), optimise, keep=4
            )
            for key, section in OPTIMISED_SECTIONS.items():
                if parts := list(section.parts(best)):
                    with fold(section.title) if key == "sectors" else st.container():
                        show_parts(parts, key, OPTIONS)


context = current()
context.show_model()
rebalance(knowing_funds(checked_model(context.risk_model)), st.container(), st.container())
