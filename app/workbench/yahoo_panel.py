"""Choose stocks and download them. Nothing touches the network before a click."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import date

import streamlit as st
from streamlit.delta_generator import DeltaGenerator
from streamlit.errors import StreamlitAPIException

from lrpd_core.data import yahoo
from lrpd_core.data.constituents import GICS_SECTORS, load_constituents, refresh_constituents
from lrpd_core.errors import name_some
from lrpd_core.readers.table import Table
from workbench import show
from workbench.controls import linked
from workbench.download_job import Job, Request

YAHOO = "Yahoo Finance"
_UNIVERSES = ("The 30 largest", "The whole S&P 500", "Chosen sectors", "Typed tickers")
_SECONDS_BETWEEN_UPDATES = 0.4


def download_symbols(symbols: Iterable[str]) -> None:
    """A widget's callback, for any page: download these and make them the data."""
    tickers = list(symbols)
    _shortcut({"stocks": "Typed tickers", "tickers": ", ".join(tickers)}, tickers)


def download_top() -> None:
    """As `download_symbols`, for the 30 largest."""
    _shortcut({"stocks": "The 30 largest"}, load_constituents().top(30))


def _shortcut(widgets: dict[str, str], tickers: list[str]) -> None:
    state = st.session_state
    state.update({"data": YAHOO, **widgets})
    for key, value in widgets.items():
        # A widget that is on the page tells the URL itself, and forbids this.
        with suppress(StreamlitAPIException):
            st.query_params[key] = value
    _start(Request(tickers, state.get("from"), state.get("to")))


def _start(request: Request) -> None:
    state = st.session_state
    if job := state.get("yahoo job"):
        job.stop.set()
    state.pop("yahoo download", None)
    state["yahoo job"], state["yahoo request"] = Job(request), request
    state["yahoo job"].start()


def yahoo_table(panel: DeltaGenerator) -> Table | None:
    """A failed download leaves the last good one in use."""
    state = st.session_state
    with panel:
        with st.expander("Stocks and dates", expanded="yahoo request" not in state):
            universe, sectors, typed = _choose_stocks()
            start, end = _choose_dates()
            refresh = st.button(
                "Refresh the prices",
                type="tertiary",
                help="Download again, cached days too, to pick up Yahoo's corrections.",
            )
            _list_controls()
        asked = st.button("Download", type="primary", width="stretch")
        if universe != "Typed tickers" and (warning := load_constituents().age_warning):
            st.warning(show.escaped(f"{warning} Refresh it above."))

    with show.guarded():
        if asked or refresh:
            _start(Request(_tickers(universe, sectors, typed), start, end, refresh))
        if job := state.get("yahoo job"):
            _follow(job)
    if download := state.get("yahoo download"):
        _report(download)
    elif "yahoo table" not in state:
        st.info("Choose stocks and dates in the sidebar, then press Download.")
    table: Table | None = state.get("yahoo table")
    return table


def _choose_stocks() -> tuple[str, list[str], str]:
    universe = st.selectbox("Stocks", _UNIVERSES, **linked("stocks"))
    sectors, typed = [], ""
    if universe == "Chosen sectors":
        sectors = st.multiselect("Sectors", GICS_SECTORS, **linked("sector"))
    elif universe == "Typed tickers":
        typed = st.text_area("Tickers", placeholder="AAPL, MSFT, BRK.B", **linked("tickers"))
    return universe, sectors, typed


def _choose_dates() -> tuple[date | None, date | None]:
    bounds = (date(1962, 1, 1), date.today())
    start = st.date_input("From", None, *bounds, format="YYYY-MM-DD", **linked("from"))
    end = st.date_input("To", None, *bounds, format="YYYY-MM-DD", **linked("to"))
    st.caption("Empty dates mean the two years up to the day of the download.")
    return start, end


def _list_controls() -> None:
    if st.button("Refresh the list of members", type="tertiary"):
        with show.guarded():
            refresh_constituents()
    members = load_constituents()
    show.note(f"Members as of {members.as_of}. Their history has survivorship bias.")


def _tickers(universe: str, sectors: list[str], typed: str) -> list[str]:
    if universe == "Typed tickers":
        return yahoo.parse_tickers(typed)
    members = load_constituents()
    if universe == "Chosen sectors":
        return members.in_sectors(sectors)
    return members.top(30 if universe == "The 30 largest" else 500)


def _follow(job: Job) -> None:
    """A change of page ends this, but not the job, which the next page follows on."""
    place = st.empty()
    with place.container(horizontal=True, vertical_alignment="bottom"):
        bar = st.empty()
        st.button("Stop downloading", on_click=job.stop.set)
    while job.is_alive():
        text = f"Downloading from Yahoo: {job.done:,} of {job.total:,}."
        if job.stop.is_set():
            text += " Stopping."
        elif job.seconds_to_wait:
            text += f" Yahoo is limiting requests. Resuming in {job.seconds_to_wait} s."
        bar.progress(job.done / max(job.total, 1), text)
        job.join(_SECONDS_BETWEEN_UPDATES)
    place.empty()
    try:
        download = job.result()
    except Exception:
        del st.session_state["yahoo job"]
        raise
    _use(download)
    # Last, since a click can end the script at any touch of the state.
    del st.session_state["yahoo job"]


def _use(download: yahoo.Download) -> None:
    st.session_state["yahoo download"] = download
    if not download.prices.empty:
        st.session_state["yahoo table"] = download.table()


def _report(download: yahoo.Download) -> None:
    arrived, older = download.prices.shape[1], download.with_cached
    lines = [str(download.outdated)] if download.outdated else []
    if download.pending:
        lines.append(f"{download.stop_reason} Still to fetch: {name_some(download.pending)}.")
    for reason in list(dict.fromkeys(download.failures.values()))[:5]:
        failed = [ticker for ticker, why in download.failures.items() if why == reason]
        lines.append(f"{name_some(failed)}: {reason}")
    if not lines:
        return
    if not arrived:
        kept = " The last download stays in use." if "yahoo table" in st.session_state else ""
        lines.append(f"No prices arrived.{kept}")
    elif not download.outdated:
        lines.append(f"The {arrived:,} that arrived are in use.")
    if older and older.outdated:
        lines.append(older.outdated.problem)
    (st.warning if arrived else st.error)("  \n".join(map(show.escaped, lines)))
    if download.pending or download.outdated:
        again = replace(st.session_state["yahoo request"], refresh=False)
        with st.container(horizontal=True):
            st.button("Retry", on_click=_start, args=(again,))
            if older:
                st.button("Use the cached prices", on_click=_use, args=(older,))
