"""The choice of data, in the sidebar."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from lrpd_core.data import samples
from lrpd_core.data.prepare import prepare
from lrpd_core.explore.fit_cache import FitCache
from lrpd_core.model.export import reopen
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.model.settings import Scale
from lrpd_core.model.storage import unzip
from lrpd_core.readers.options import ReadOptions
from lrpd_core.readers.sectors import read_sectors
from lrpd_core.readers.table import Table, read_table
from workbench import reading
from workbench.cleaning import return_options
from workbench.controls import linked
from workbench.memory import assign, remembered, shared_study
from workbench.yahoo_panel import YAHOO, download_top, yahoo_table

SAMPLE, SIMULATED = "Offline sample", "Simulated market"
FILES, SAVED = "Your files", "An exported model"
_TOP = "Download the S&P 500's top 30"
_SECTOR_FIELDS: reading.Fields = {"sheet": None, "column": None, "encoding": None}


def welcome() -> None:
    """What this is, and the ways on from a sample."""
    st.markdown(
        "**LRPD is a covariance workbench:** it finds the few factors that move your stocks, "
        "and the risk of any portfolio of them."
    )
    with st.container(horizontal=True):
        st.button(_TOP, on_click=download_top, type="primary")
        st.button("Open your own files", on_click=assign, kwargs={"data": FILES})
        if st.session_state["data"] != SIMULATED:
            st.button(
                "Simulate a market of 500 stocks",
                on_click=assign,
                kwargs={"data": SIMULATED, "matrix": Scale.CORRELATION},
            )


def load(
    panel: DeltaGenerator, cleaning_panel: DeltaGenerator, page: str
) -> FitCache | RiskModel | None:
    """None, after saying what is needed, until the chosen source has something to give."""
    source = panel.selectbox("Data", [SAMPLE, YAHOO, FILES, SIMULATED, SAVED], **linked("data"))
    if source == SAVED:
        st.session_state.pop("table in use", None)
        return _saved_model(panel)
    if source == YAHOO:
        table = yahoo_table(panel)
    elif source == FILES:
        table = _uploaded_table(panel)
    else:
        if page == "Model":
            welcome()
        else:
            panel.button(_TOP, width="stretch", on_click=download_top)
        make = samples.offline_sample if source == SAMPLE else samples.simulated_market
        table = remembered("sample", source, make, keep=2)
    return None if table is None else _study(table, cleaning_panel)


def _uploaded_table(panel: DeltaGenerator) -> Table | None:
    with panel:
        files = reading.uploads(
            "Prices, returns or a matrix", "table", several=True, fields=reading.TABLE_FIELDS
        )
        with st.expander("How to read the files"):
            options = ReadOptions(**reading.option_widgets("table", reading.TABLE_FIELDS))
    if not files:
        st.info(
            "Upload prices, returns or a covariance matrix in the sidebar, as CSV, Excel or "
            "Parquet. A column of dates and a column a ticker will do, and so will most vendors' "
            "exports, or a file a stock. The files stay on this computer."
        )
        return None

    def read() -> Table:
        with st.spinner("Reading"):
            return read_table(files, options)

    return reading.settled("table", lambda: remembered("table", (tuple(files), options), read))


def _study(table: Table, panel: DeltaGenerator) -> FitCache | None:
    with panel.expander("Returns and cleaning"):
        options = return_options(table)
        sector_files = reading.uploads("Tickers and sectors", "sectors", fields=_SECTOR_FIELDS)
        how = ReadOptions(
            **reading.option_widgets("sectors", _SECTOR_FIELDS if sector_files else {})
        )

    def check() -> FitCache:
        with st.spinner("Checking the data"):
            sectors = read_sectors(sector_files[0], how) if sector_files else None
            dataset = prepare(table, options, sectors)
            return shared_study(dataset.digest, dataset)

    st.session_state["table in use"] = table
    key = (table, options, tuple(sector_files), how)
    return reading.settled("sectors", lambda: remembered("study", key, check))


def _saved_model(panel: DeltaGenerator) -> RiskModel | None:
    with panel:
        files = reading.uploads("The zip, or all of its files", "model", several=True)
    if not files:
        st.info("Upload an exported model in the sidebar, to see its factors and price portfolios.")
        return None
    return remembered(
        "reopened",
        tuple(files),
        lambda: reopen(unzip(files[0][1]) if len(files) == 1 else dict(files)),
    )
