"""Choose stocks and download them. Nothing touches the network before a click."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from lrpd_core.data import yahoo
from lrpd_core.data.load import RawTable
from lrpd_core.errors import name_some
from workbench import show
from workbench.jobs import Job
from workbench.messages import guarded
from workbench.state import settings as ws
from workbench.state.workspace import assign, workspace
from workbench.widgets import draw, fold


@dataclass(frozen=True)
class Request:
    """`choices` are the sidebar's, where empty dates follow today."""

    choices: str
    start: date
    end: date
    tickers: list[str]
    refresh: bool = False


@dataclass
class Downloads:
    """One tab's. A failed download leaves the last good `table` in use."""

    request: Request | None = None
    job: Job[yahoo.Download] | None = None
    last: yahoo.Download | None = None
    table: RawTable | None = None


def _downloads() -> Downloads:
    state = st.session_state
    if state.get("downloads of") != workspace().key:
        state["downloads"], state["downloads of"] = Downloads(), workspace().key
    downloads: Downloads = state["downloads"]
    return downloads


def download_held(symbols: Iterable[str]) -> None:
    """A button's callback, for any page: download these and make them the data."""
    assign({ws.SOURCE: ws.YAHOO, ws.STOCKS: ws.HELD, ws.HELD_TICKERS: ", ".join(symbols)})
    _start(_request())


def download_top() -> None:
    """As `download_held`, for the 30 largest."""
    assign({ws.SOURCE: ws.YAHOO, ws.STOCKS: ws.TOP})
    _start(_request())


def _choices() -> str:
    lists: ws.Options = {ws.IN_SECTORS: ws.SECTORS, ws.TYPED: ws.TICKERS, ws.HELD: ws.HELD_TICKERS}
    chosen = [ws.STOCKS, lists.get(ws.STOCKS.value), ws.FROM, ws.TO]
    return " | ".join(str(it.value) for it in chosen if it)


def _request(refresh: bool = False) -> Request:
    stocks, members = ws.STOCKS.value, yahoo.load_constituents()
    if stocks in (ws.TYPED, ws.HELD):
        typed = ws.TICKERS if stocks == ws.TYPED else ws.HELD_TICKERS
        tickers = yahoo.parse_tickers(typed.value or "")
    elif stocks == ws.IN_SECTORS:
        tickers = members.in_sectors(ws.SECTORS.value)
    else:
        tickers = members.top(30 if stocks == ws.TOP else 500)
    start, end = yahoo.default_period(ws.TO.value)
    return Request(_choices(), ws.FROM.value or start, ws.TO.value or end, tickers, refresh)


def _start(request: Request, offline: bool = False) -> None:
    def fetch(job: Job[yahoo.Download]) -> yahoo.Download:
        def waiting(seconds: int) -> None:
            job.remark = f"Yahoo is limiting requests. Resuming in {seconds} s." * bool(seconds)

        return yahoo.download(
            request.tickers, request.start, request.end, refresh=request.refresh,
            offline=offline, progress=job.progress, waiting=waiting, stop=job.stop,
        )  # fmt: skip

    downloads = _downloads()
    if downloads.job:
        downloads.job.stop.set()
    downloads.request, downloads.job, downloads.last = request, Job(fetch), None


def _reopen() -> None:
    """The workspace's last download, from the cache, unless a link asks for another."""
    match ws.DOWNLOADED.value:
        case (choices, dates, tickers) if choices == _choices():
            start, end = map(date.fromisoformat, dates.split())
            _start(Request(choices, start, end, tickers.split()), offline=True)
        case _:
            ws.DATA.detach()


def yahoo_table(panel: DeltaGenerator) -> RawTable | None:
    downloads = _downloads()
    if downloads.request is None:
        _reopen()
    with panel:
        with fold("Stocks and dates", downloads.request is None):
            _choose_stocks()
            refresh = st.button(
                "Refresh the prices",
                type="tertiary",
                help="Download again, cached days too, to pick up Yahoo's corrections.",
            )
            if st.button("Refresh the list of members", type="tertiary"):
                with guarded():
                    yahoo.refresh_constituents()
            members = yahoo.load_constituents()
            show.note(f"Members as of {members.as_of}. Their history has survivorship bias.")
        asked = st.button("Download", type="primary", width="stretch")
        if not asked and downloads.request and downloads.request.choices != _choices():
            st.caption("The pages show the last download until you press this.")
        if ws.STOCKS.value not in (ws.TYPED, ws.HELD) and members.age_warning:
            st.warning(show.escaped(f"{members.age_warning} Refresh it above."))

    with guarded():
        if asked or refresh:
            _start(_request(refresh))
        if job := downloads.job:
            try:
                _use(job.follow("Downloading from Yahoo"))
            except Exception:
                downloads.job = None
                raise
            downloads.job = None  # Last, since a click can end the script at any point.
    if downloads.last:
        _report(downloads.last)
    elif downloads.table is None:
        st.info("Choose stocks and dates in the sidebar, then press Download.")
    return downloads.table


def _choose_stocks() -> None:
    stocks = draw(ws.STOCKS)
    if stocks == ws.IN_SECTORS:
        draw(ws.SECTORS, options=yahoo.GICS_SECTORS)
    elif stocks in (ws.TYPED, ws.HELD):
        draw(ws.TICKERS if stocks == ws.TYPED else ws.HELD_TICKERS, st.text_area)
    for day in (ws.FROM, ws.TO):
        draw(day, bounds=(day.bounds[0], date.today()))
    st.caption("Empty dates mean the two years up to the day of the download.")


def _use(download: yahoo.Download) -> None:
    downloads = _downloads()
    downloads.last, asked = download, downloads.request
    if asked and not download.prices.empty:
        downloads.table = download.table()
        ws.DATA.attach(asked.choices)
        ws.DOWNLOADED.set((asked.choices, f"{asked.start} {asked.end}", " ".join(asked.tickers)))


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
        kept = " The last download stays in use." if _downloads().table else ""
        lines.append(f"No prices arrived.{kept}")
    elif not download.outdated:
        lines.append(f"The {arrived:,} that arrived are in use.")
    if older and older.outdated:
        lines.append(older.outdated.problem)
    (st.warning if arrived else st.error)("  \n".join(map(show.escaped, lines)))
    if (asked := _downloads().request) and (download.pending or download.outdated):
        with st.container(horizontal=True):
            st.button("Retry", on_click=_start, args=(replace(asked, refresh=False),))
            if older:
                st.button("Use the cached prices", on_click=_use, args=(older,))
