"""Take the model away."""

from functools import partial

import streamlit as st

from lrpd_core.errors import InputError
from lrpd_core.model import export
from lrpd_core.model.risk_model import history_fits
from lrpd_core.model.settings import Method
from lrpd_core.model.storage import zip_bytes
from lrpd_core.portfolio.risk import assess
from lrpd_core.report import workbook
from lrpd_core.report.model_report import model_report
from workbench import show
from workbench.context import current
from workbench.memory import assign, remembered

CONTENTS = {
    "loadings.csv": "B: each asset's exposure to each factor",
    "factor_covariance.csv": "F: the covariance of the factors",
    "specific_covariance.csv": "D: specific variances, and the pairs within a block",
    "assets.csv": "Cluster, sector, annual volatilities and the share explained",
    "factor_returns.csv": "Each factor's return in each period",
    "returns.csv": "The return history, for simulated tails and replays",
    "last_prices.csv": "Each asset's last price, to value share counts",
    "model.json": "Format version, settings, source, error and findings",
}

context = current()
context.show_model()
risk_model = context.risk_model
if context.has_data and context.study.dataset.has_returns and not st.session_state["method chosen"]:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("This model describes the sample. The Portfolio page's risks are Forecast's.")
        change = {"method": Method.FORECAST, "method chosen": True}
        st.button("Export Forecast instead", on_click=assign, kwargs=change)
history = risk_model.returns is not None and st.toggle(
    "Include the return history",
    history_fits(risk_model),
    help="A reopened model needs it for simulated tails and replays. Leave it out if you may not "
    "pass on your vendor's data.",
)
with st.spinner("Writing the files"):
    files = remembered(
        "export", (risk_model, history), partial(export.export_files, risk_model, history)
    )

left, right = st.columns([3, 2], gap="large")
with left:
    st.subheader("The model", anchor=False)
    show.note(
        "Σ = B F Bᵀ + D, in decimal returns a period. To reopen the zip, choose "
        "“An exported model” as the data."
    )
    show.download("Download everything as a zip", "lrpd-model.zip", partial(zip_bytes, files))
    for name, meaning in CONTENTS.items():
        if name in files:
            button, text = st.columns([2, 3], vertical_alignment="center")
            with button:
                show.download(name, name, partial(files.__getitem__, name))
            text.caption(meaning)

with right:
    st.subheader("Other forms", anchor=False)
    risk = None
    if inputs := st.session_state.get("portfolio"):
        try:
            risk = assess(risk_model, *inputs)
        except InputError as error:
            show.note(f"The report leaves your portfolio out. {error}")
    show.download(
        "HTML report", "lrpd-report.html", partial(model_report, risk_model, context.fitted, risk)
    )
    show.note("One file that opens offline" + (", with your portfolio in it." if risk else "."))
    with show.guarded():
        workbook.check_fits_workbook(risk_model)
        show.download(
            "Excel workbook", "lrpd-model.xlsx", partial(workbook.workbook_bytes, risk_model)
        )
        show.note("The same files, a sheet each.")
    with show.guarded():
        export.check_dense_size(risk_model)
        show.download(
            "Dense covariance", "covariance.csv", partial(export.dense_covariance_csv, risk_model)
        )
        show.note("Σ in full, as a CSV with a row and a column for each asset.")
