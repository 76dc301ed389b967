"""What the factors are, and what they say about one stock."""

import streamlit as st

from lrpd_core.model import factors
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.report.charts import factor_charts
from workbench import show
from workbench.context import Context, current
from workbench.controls import linked
from workbench.memory import remembered


def show_factors(fitted: RiskModel) -> None:
    if fitted.model.rank == 0:
        st.info("At rank 0 there are no factors. Raise the rank in the sidebar.")
        return
    rotate = st.toggle(
        "Varimax rotation",
        help="Turns the factors so that each rests on fewer stocks. Risk stays the same, and the "
        "export and the Portfolio page keep the unrotated ones.",
        **linked("varimax"),
    )
    risk_model = (
        remembered("rotated", fitted, lambda: factors.varimax(fitted)) if rotate else fitted
    )
    summary = factors.factor_summary(risk_model)
    show.table(summary, "factors")
    factor = st.selectbox("Factor", summary.index, width=320, **linked("factor"))
    st.subheader(show.escaped(summary["label"][factor]), anchor=False)
    left, right = st.columns(2, gap="medium")
    show.chart(factor_charts.exposure_chart(factors.exposures(risk_model)[factor]), left)
    profile = factors.sector_profile(risk_model)[factor]
    show.chart(factor_charts.profile_chart(profile, risk_model.sectors is not None), right)
    if (cumulative := factors.cumulative_returns(risk_model)) is not None:
        show.chart(factor_charts.cumulative_chart(cumulative[factor]))


def show_stock(context: Context) -> None:
    risk_model = context.risk_model
    stock = st.selectbox("Stock", risk_model.assets, width=320, **linked("stock"))
    position = risk_model.assets.get_loc(stock)
    volatility = risk_model.annual_volatility(risk_model.model.diagonal()[position])
    left, right = st.columns([2, 3], gap="medium")
    with left:
        show.figures({"Annual volatility": f"{volatility:.1%}"})
        show.chart(factor_charts.stock_chart(factors.stock_risk(risk_model, stock)))
    covariance = context.study.covariance if context.has_data else None
    peers = factors.closest_peers(risk_model, stock, covariance)
    with right:
        st.markdown("**Closest peers, once the factors are taken out**")
        if not context.has_data:
            show.note("Without the data, only peers in the stock's own block are known.")
        show.table(peers, "peers")


context = current()
context.show_model()
of_factors, of_stock = st.tabs(
    ["The factors", "One stock"], key="about", on_change="rerun", bind="query-params"
)
with of_factors if of_factors.open else of_stock:
    if of_factors.open:
        show_factors(context.risk_model)
    else:
        show_stock(context)
