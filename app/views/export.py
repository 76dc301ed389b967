"""Take the model away."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from lrpd_core.errors import InputError
from lrpd_core.report import check_fits_workbook, model_report, workbook_bytes
from workbench import messages, show
from workbench.context import current
from workbench.portfolio.holdings import BOOKS, knowing_funds
from workbench.portfolio.risk import assessed
from workbench.portfolio.sections import as_shown
from workbench.state import settings as ws
from workbench.state.memory import remembered
from workbench.widgets import draw, fold

CONTENTS = {
    "loadings.csv": "B: each asset's exposure to each factor",
    "factor_covariance.csv": "F: the covariance of the factors",
    "specific_covariance.csv": "D: specific variances, and the pairs within a block",
    "assets.csv": "Cluster, sector, annual volatilities and the share explained",
    "factor_returns.csv": "Each factor's return in each period",
    "named_exposures.csv": "Each asset's exposure to the market, sectors and styles",
    "named_portfolios.csv": "The portfolios that mimic those named factors",
    "named_factor_returns.csv": "Their returns in each period",
    "named_inputs.csv": "The market values, currencies and characteristics given",
    "returns.csv": "The return history, for VaR, shortfall and the worst periods",
    "last_prices.csv": "Each asset's last price, to value share counts",
    "model.json": "Format version, settings, source, error and findings",
}


def offer(label: str, name: str, content: Callable[[], bytes], about: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        with st.container(width=240):
            show.download(label, name, content)
        st.caption(about, width="stretch")


context = current()
context.show_model()
risk_model = context.risk_model
messages.mention(risk_model.record.data.findings, "They affect this model")
usual = ws.USUAL_METHODS["portfolio"]
with st.container(horizontal=True, vertical_alignment="center"):
    can_forecast = context.has_data and context.dataset.has_returns
    if can_forecast and not ws.METHOD.is_set and risk_model.method != usual:
        title = ws.METHOD.name(usual)
        st.markdown(f"The Portfolio page uses another method, {title}.")
        messages.button(ws.METHOD, usual, f"Export {title} instead")
history = risk_model.returns is not None and draw(
    ws.HISTORY,
    st.toggle,
    usual=risk_model.history_fits,
    help="A reopened model needs it for VaR, shortfall and the worst periods. Leave it out if you "
    "may not pass on your vendor's data.",
)
fitted, risk = (context.fits, context.settings) if context.has_data else None, None
try:
    knowing = knowing_funds(risk_model)
    if (books := [it.read(knowing) for it in BOOKS])[0]:
        risk = as_shown(assessed(knowing, books))
except InputError as error:
    show.note(f"The report leaves your portfolio out. {error.text(BOOKS[0].controls)}")

about = "The whole model, Σ = B F Bᵀ + D. To reopen it, choose “An exported model” as the data."
offer("Download everything as a zip", "lrpd-model.zip", partial(risk_model.to_zip, history), about)
about = "One page that opens offline" + (", with your portfolio in it." if risk else ".")
offer("HTML report", "lrpd-report.html", partial(model_report, risk_model, fitted, risk), about)
with messages.guarded():
    check_fits_workbook(risk_model)
    workbook = partial(workbook_bytes, risk_model, history)
    offer("Excel workbook", "lrpd-model.xlsx", workbook, "The zip's files, a sheet each.")
with messages.guarded():
    risk_model.check_dense_size()
    about = "Σ in full, for one period, with a row and a column for each asset."
    offer("Covariance matrix", "covariance.csv", risk_model.dense_csv, about)
if (place := fold("The zip's files, one by one")).open:
    with place, st.spinner("Writing the files"):
        files = remembered("export", (risk_model, history), partial(risk_model.files, history))
        for name in files:
            offer(name, name, partial(files.__getitem__, name), CONTENTS.get(name, ""))
