"""What the factors are, and what they say about one stock."""

import streamlit as st

from lrpd_core.model import factors
from lrpd_core.report import charts
from workbench import show
from workbench.context import Context, current
from workbench.state import settings as ws
from workbench.state.memory import remembered
from workbench.widgets import choose, draw, tabs, ticker


def show_factors(context: Context) -> None:
    fitted = context.risk_model
    if fitted.model.rank == 0:
        st.info("At rank 0 there are no factors. Raise the rank in the sidebar.")
        return
    rotate = draw(
        ws.VARIMAX,
        st.toggle,
        help="Turns the factors so that each rests on fewer stocks. Risk stays the same, and the "
        "export and the Portfolio page keep the unrotated ones.",
    )
    risk_model = (
        remembered("rotated", fitted, lambda: factors.varimax(fitted)) if rotate else fitted
    )
    summary = factors.factor_summary(risk_model)
    show.table(summary, "factors")
    titles = dict(zip(summary.index, factors.factor_titles(risk_model), strict=True))
    factor = choose(ws.FACTOR, summary.index, width=320, format_func=lambda it: titles[it])
    left, right = st.columns(2, gap="medium")
    show.chart(charts.exposure_chart(factors.exposures(risk_model)[factor]), left)
    profile = factors.sector_profile(risk_model)[factor]
    show.chart(charts.profile_chart(profile, risk_model.sectors is not None), right)
    if (cumulative := factors.cumulative_returns(risk_model)) is not None:
        show.chart(charts.cumulative_chart(cumulative[factor]))


def show_stock(context: Context) -> None:
    risk_model = context.risk_model
    stock = choose(ws.STOCK, risk_model.assets, width=320, format_func=ticker)
    volatility = risk_model.asset_table()["total_vol_annual"][stock]
    left, right = st.columns([2, 3], gap="medium")
    with left:
        show.figures({"Annual volatility": f"{volatility:.1%}"})
        show.chart(charts.stock_chart(factors.stock_risk(risk_model, stock)))
    covariance = context.fits.covariance if context.has_data else None
    peers = factors.closest_peers(risk_model, stock, covariance)
    with right:
        st.markdown("**Closest peers, once the factors are taken out**")
        if not context.has_data:
            show.note("Without the data, only peers in the stock's own block are known.")
        show.table(peers, "peers")


def show_named(context: Context) -> None:
    named = context.risk_model.named
    names = named.families.index  # The last is a style if there are any, which says the most.
    factor = choose(ws.NAMED_FACTOR, names, usual=names[-1], width=320)
    left, right = st.columns(2, gap="medium")
    show.chart(charts.exposure_chart(named.exposures[factor]), left)
    if (cumulative := factors.cumulative_returns(context.risk_model, named=True)) is not None:
        show.chart(charts.cumulative_chart(cumulative[factor]), right)
    show.note(" ".join(map(str, named.findings)))
    show.table(named.exposures, "named_exposures")


VIEWS = {"The factors": show_factors, "Named factors": show_named, "One stock": show_stock}

context = current()
context.show_model()
ws.FACTOR.among(factors.exposures(context.risk_model).columns)
ws.STOCK.among(context.risk_model.assets)
view, places = tabs(ws.ABOUT, list(VIEWS))
with places[view]:
    VIEWS[view](context)
