"""Take the model away."""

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
from workbench.widgets import draw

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
    "returns.csv": "The return history, for simulated tails and replays",
    "last_prices.csv": "Each asset's last price, to value share counts",
    "model.json": "Format version, settings, source, error and findings",
}

context = current()
context.show_model()
risk_model = context.risk_model
messages.mention(risk_model.record.data.findings, "They bear on this model")
usual = ws.USUAL_METHODS["portfolio"]
with st.container(horizontal=True, vertical_alignment="center"):
    can_forecast = context.has_data and context.dataset.has_returns
    if can_forecast and not ws.METHOD.is_set and risk_model.method != usual:
        title = ws.METHOD.name(usual)
        st.markdown(f"This model describes the sample. The Portfolio page's risks are {title}'s.")
        messages.button(ws.METHOD, usual, f"Export {title} instead")
history = risk_model.returns is not None and draw(
    ws.HISTORY,
    st.toggle,
    usual=risk_model.history_fits,
    help="A reopened model needs it for simulated tails and replays. Leave it out if you may not "
    "pass on your vendor's data.",
)
with st.spinner("Writing the files"):
    files = remembered("export", (risk_model, history), partial(risk_model.files, history))

left, right = st.columns([3, 2], gap="large")
with left:
    st.subheader("The model", anchor=False)
    show.note(
        "Σ = B F Bᵀ + D, for one period, with returns as decimals. To reopen the zip, choose "
        "“An exported model” as the data."
    )
    show.download(
        "Download everything as a zip", "lrpd-model.zip", partial(risk_model.to_zip, history)
    )
    for name in files:
        with st.container(horizontal=True, vertical_alignment="center"):
            with st.container(width=220):
                show.download(name, name, partial(files.__getitem__, name))
            st.caption(CONTENTS.get(name, ""), width="stretch")

with right:
    st.subheader("Other forms", anchor=False)
    risk = None
    try:
        knowing = knowing_funds(risk_model)
        if (books := [it.read(knowing) for it in BOOKS])[0]:
            risk = as_shown(assessed(knowing, books))
    except InputError as error:
        show.note(f"The report leaves your portfolio out. {error.text(BOOKS[0].controls)}")
    fitted = (context.fits, context.settings) if context.has_data else None
    show.download(
        "HTML report", "lrpd-report.html", partial(model_report, risk_model, fitted, risk)
    )
    show.note("One file that opens offline" + (", with your portfolio in it." if risk else "."))
    with messages.guarded():
        check_fits_workbook(risk_model)
        show.download(
            "Excel workbook", "lrpd-model.xlsx", partial(workbook_bytes, risk_model, history)
        )
        show.note("The same files, a sheet each.")
    with messages.guarded():
        risk_model.check_dense_size()
        show.download("Dense covariance", "covariance.csv", risk_model.dense_csv)
        show.note("Σ in full, as a CSV with a row and a column for each asset.")
