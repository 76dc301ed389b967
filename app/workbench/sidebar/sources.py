"""The choice of data, and how its prices become returns."""

from collections import Counter
from collections.abc import Iterable
from functools import partial
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from lrpd_core.data import load as data
from lrpd_core.data.descriptions import described
from lrpd_core.data.load import AmbiguousFile, ReadOptions, ReturnOptions, options_from
from lrpd_core.data.yahoo import download_market_values
from lrpd_core.estimators import Scale
from lrpd_core.model.risk_model import RiskModel
from workbench import messages, show
from workbench.context import Context
from workbench.sidebar.yahoo_panel import download_top, yahoo_table
from workbench.state import settings as ws
from workbench.state.memory import remembered, shared_fits
from workbench.state.workspace import assign
from workbench.widgets import draw, fold, ticker, uploads

_TOP = "Download the S&P 500's top 30"


def welcome() -> None:
    """What this is, and the ways on from a sample."""
    st.markdown(
        "**LRPD is a covariance workbench:** it finds the few factors that move your stocks, "
        "and the risk of any portfolio of them."
    )
    with st.container(horizontal=True):
        st.button(_TOP, on_click=download_top, type="primary")
        messages.button(ws.SOURCE, ws.FILES, "Open your own files")
        if ws.SOURCE.value != ws.SIMULATED:
            changes = {ws.SOURCE: ws.SIMULATED, ws.SCALE: Scale.CORRELATION}
            st.button("Simulate a market of 500 stocks", on_click=assign, args=(changes,))


def load(panel: DeltaGenerator, cleaning_panel: DeltaGenerator, page: str) -> Context | None:
    """None, after saying what is needed, until the chosen source has something to give."""
    with panel:
        source = draw(ws.SOURCE)
    if source == ws.SAVED:
        return _saved_model(panel)
    if source == ws.YAHOO:
        table = yahoo_table(panel)
    elif source == ws.FILES:
        table = _uploaded_table(panel)
    else:
        if page == "model":
            welcome()
        else:
            panel.button(_TOP, width="stretch", on_click=download_top)
        make = data.offline_sample if source == ws.SAMPLE else data.simulated_market
        table = remembered("sample", source, make, keep=2)
    return None if table is None else _cleaned(table, cleaning_panel)


def _uploaded_table(panel: DeltaGenerator) -> data.RawTable | None:
    with panel:
        files = uploads(ws.PRICES)
        ws.DATA.attach(ws.PRICES.identity, may_grow=True)
        with fold("How to read the files"):
            options = read_options(ws.PRICES, ws.PRICES.options)
    if not files:
        st.info(
            "Upload prices, returns or a covariance matrix in the sidebar, as CSV, Excel or "
            "Parquet. A column of dates and a column a ticker will do, and so will most vendors' "
            "exports, or a file a stock. A list of tickers and sectors may come with them. "
            "The files stay on this computer."
        )
        return None

    def read() -> data.RawTable:
        with st.spinner("Reading"):
            return data.read([it.file() for it in files], options)

    table = remembered("table", (files, options), read)
    for note in (it for it in table.diagnostics if it.kind == "sector list"):
        panel.caption(show.escaped(note))
    return table


def read_options(given: ws.FileInput, shown: Iterable[str]) -> ReadOptions:
    given.reading.attach(given.identity)
    for name in shown:
        draw(given.options[name])
    return options_from(ReadOptions, ws.values(given.options) | {"as_of": ws.AS_OF.value})


def _excludable(table: data.RawTable) -> list[str]:
    """A repeated name is numbered if its columns differ."""
    counts = Counter(map(str, table.values.columns.tolist()))
    numbered = (f"{name} ({it})" for name in counts for it in range(2, counts[name] + 1))
    return list(dict.fromkeys([*counts, *numbered]))


def _cleaned(table: data.RawTable, panel: DeltaGenerator) -> Context | None:
    with panel:
        day = draw(ws.AS_OF)
    table = remembered("as of", (table, day), partial(table.known_on, day))
    with panel, fold("Returns and cleaning"):
        log = draw(ws.RETURNS, st.radio, horizontal=True) == "Log"
        for setting in ws.CLEANING.values():
            if setting is ws.EXCLUDE:
                draw(setting, options=_excludable(table), format_func=ticker)
            elif setting is not ws.AS_OF:
                draw(setting)
    with panel, fold("Sectors", ws.SOURCE.value == ws.FILES and table.sectors is None):
        lists = uploads(ws.SECTOR_LIST)
        how = read_options(ws.SECTOR_LIST, ("sheet", "column", "encoding") if lists else ())
    with panel, fold("Named factors and currencies"):
        known: dict[str, Any] = {name: draw(it) or None for name, it in ws.CURRENCY.items()}
        fetch = ws.SOURCE.value == ws.YAHOO and draw(ws.YAHOO_VALUES)
        files = {name: uploads(it) for name, it in ws.ABOUT_ASSETS.items()}
    options = options_from(ReturnOptions, ws.values(ws.CLEANING) | {"log": log})

    def check() -> data.Dataset:
        with st.spinner("Checking the data"):
            sectors = ws.SECTOR_LIST.file()
            return data.load(table, options=options, sectors=sectors, sector_reading=how)

    def describe() -> Context:
        given: dict[str, Any] = known | {name: it[0].file() for name, it in files.items() if it}
        if fetch and "market_values" not in given:
            given["market_values"] = download_market_values(list(checked.assets))[0]
        dataset = described(checked, **given)
        return Context(shared_fits(dataset.digest, dataset), table, options, given)

    try:
        checked = remembered("dataset", (table, options, lists, how), check)
    except AmbiguousFile as error:  # The prices have been read, so it is the sectors' file.
        messages.explain(error, messages.Controls(ws.SECTOR_LIST.options))
        return None
    # How the prices are read has no bearing on the other files.
    own = {name: it for name, it in ws.SIDEBAR.items() if name not in ws.PRICES.options}
    with messages.guarded(messages.Controls(own)):
        asked = table, options, lists, how, fetch, *known.values(), *files.values()
        return remembered("described", asked, describe)
    return None


def _saved_model(panel: DeltaGenerator) -> Context | None:
    with panel:
        files = uploads(ws.EXPORTED)
        # A zip is a whole model, so what came last takes the place of the other.
        loose = tuple(it for it in files if not it.name.lower().endswith(".zip"))
        if (latest := loose if files[-1:] == loose[-1:] else files[-1:]) != files:
            ws.EXPORTED.files.set(latest)
            st.rerun()
    ws.DATA.attach(ws.EXPORTED.identity)
    if not files:
        st.info("Upload an exported model in the sidebar, to see its factors and price portfolios.")
        return None
    periods = ws.CLEANING["periods_per_year"].value

    def reopen() -> Context:
        if len(files) == 1:
            return Context(RiskModel.from_zip(files[0].file()[1], periods))
        return Context(RiskModel.from_files(dict(it.file() for it in files), periods))

    context = remembered("reopened", (files, periods), reopen)
    if periods or context.risk_model.record.periods_assumed:
        with panel:
            draw(ws.CLEANING["periods_per_year"])
    return context
