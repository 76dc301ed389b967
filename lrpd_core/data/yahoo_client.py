"""One symbol's adjusted closes through yfinance, or the reason why not."""

import atexit
import json
import logging
import shutil
import tempfile
import time
from collections.abc import Sequence
from datetime import date, timedelta
from functools import cache
from typing import TYPE_CHECKING, Any

import pandas as pd

from lrpd_core.data.fetching.connection import TIMEOUT_SECONDS, connection_problem, proxy_problem
from lrpd_core.data.fetching.holes import RECENT
from lrpd_core.data.price_cache import CachedCloses

if TYPE_CHECKING:
    from lrpd_core.data.fetching.session import Session

_DAY = timedelta(days=1)
# How Yahoo answers about a symbol, also when it has no prices of it.
_ANSWERS = (None, 200, 400, 404, 422)


class FetchError(Exception):
    """The message is a plain reason, for users."""


class NoPrices(FetchError):
    """Yahoo answered, and has nothing for this symbol."""


class OddReply(FetchError):
    """Yahoo's answer makes no sense, whether for this symbol alone or for all."""


class Outage(FetchError):
    """Yahoo didn't answer, so asking again may work."""


class RateLimit(Outage):
    """Yahoo wants no more requests for now."""


def last_finished_day() -> date:
    """Yesterday in New York, by when that day has closed on every exchange."""
    return pd.Timestamp.now("America/New_York").date() - _DAY


def prepare_yfinance() -> None:
    """Call before each batch. The settings hold for the whole process."""
    import yfinance

    _use_private_databases()
    yfinance.config.debug.hide_exceptions = False  # Or an outage reads "possibly delisted".
    logging.getLogger("yfinance").setLevel(logging.ERROR)  # Each failure gets our own message.
    _session().cookies_time_out = False


def fetch_history(symbol: str, start: date, end: date) -> CachedCloses:
    bars, currency = _fetch_bars(symbol, start, end)
    # Dropping the zone keeps the exchange's own date, which a detour through UTC would shift.
    bars = bars.set_axis(pd.DatetimeIndex(bars.index).tz_localize(None).as_unit("us"))
    bars = bars.loc[pd.Timestamp(start) : pd.Timestamp(end)]
    priced = bars.dropna(subset="Adj Close")
    if priced.empty:
        raise NoPrices(no_prices_reason(start, end))
    # yfinance passes off plain closes as adjusted ones when the reply has none.
    if priced["Dividends"].iloc[1:].any() and priced["Adj Close"].equals(priced["Close"]):
        raise NoPrices("Yahoo sent closes that are not adjusted for dividends.")
    # A bar can come empty, or with a volume only, and get its prices hours later.
    blank = bars.index.difference(priced.index)
    recent = max(priced.index[0], pd.Timestamp(last_finished_day() - RECENT))
    history = CachedCloses(symbol, start, end, priced["Adj Close"], currency)
    return history.expiring_if_holed(time.time(), blank_bar=bool((blank > recent).any()))


def fetch_quotes(symbols: Sequence[str]) -> list[dict[str, Any]]:
    """The reply may lack some. yfinance's public way would cost three requests a symbol."""
    import yfinance

    url = "https://query1.finance.yahoo.com/v7/finance/quote"
    try:
        asked = {"symbols": ",".join(symbols), "formatted": "false"}
        reply = yfinance.data.YfData(_session()).get_raw_json(url, asked, TIMEOUT_SECONDS)
        return list(reply["quoteResponse"]["result"])
    except Exception as error:
        raise _explain(error, _session().take_status(), date.min, date.max) from error


def no_prices_reason(start: date, end: date) -> str:
    return f"Yahoo has no prices from {start} to {end}. Check the symbol and the dates."


def _fetch_bars(symbol: str, start: date, end: date) -> tuple[pd.DataFrame, str]:
    import yfinance

    yfinance.data.YfData.cache_get.cache_clear()  # It remembers error replies for ever.
    _session().take_status()
    try:
        ticker = yfinance.Ticker(symbol, session=_session())
        # Naming a zone spares a request to look it up: half of all that count towards the rate
        # limit. The bars still come in the exchange's zone; those east of UTC open a day earlier.
        ticker._tz = "UTC"
        bars = ticker.history(
            start=start - _DAY,
            end=end + _DAY,
            auto_adjust=False,
            repair=False,
            keepna=True,
            timeout=TIMEOUT_SECONDS,
        )
        return bars, ticker.history_metadata.get("currency") or ""
    except Exception as error:  # yfinance checks little, so an odd reply can raise anything.
        raise _explain(error, _session().take_status(), start, end) from error


def _explain(error: Exception, status: int | None, start: date, end: date) -> FetchError:
    from yfinance import exceptions

    if isinstance(error, exceptions.YFRateLimitError) or status == 429:
        return RateLimit("Yahoo is limiting requests. Wait a few minutes.")
    if status == 407:
        return Outage(proxy_problem("Yahoo", wants_login=True))
    if status in (401, 403):
        return Outage(
            f"Yahoo, or a proxy before it, refuses requests (HTTP {status}). That is an outage, "
            "and no fault of the tickers. If it lasts, upgrade yfinance or ask IT."
        )
    if status not in _ANSWERS:
        return Outage(f"Yahoo has an outage (HTTP {status}) and may be down. Try again later.")
    if isinstance(error, exceptions.YFDataException | json.JSONDecodeError):
        return Outage(
            "Yahoo sent an error page instead of prices. It may be down, or blocked by a proxy."
        )
    if isinstance(error, OSError):
        return Outage(connection_problem("Yahoo", error))
    if not isinstance(error, exceptions.YFTickerMissingError):
        return OddReply(f"Yahoo's reply can't be read ({type(error).__name__}).")
    if said := getattr(error, "yahoo_reason", None):
        return NoPrices(f'Yahoo says "{said}". Check the symbol and the dates.')
    return NoPrices(no_prices_reason(start, end))


@cache
def _session() -> "Session":
    from lrpd_core.data.fetching.session import Session

    return Session()


@cache
def _use_private_databases() -> None:
    """yfinance's SQLite files, if shared, fail every request once damaged or locked."""
    import yfinance

    folder = tempfile.mkdtemp(prefix="lrpd-yfinance-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    yfinance.set_tz_cache_location(folder)
