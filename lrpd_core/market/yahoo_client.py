"""One symbol's adjusted closes through yfinance, or the reason why not."""

import atexit
import json
import shutil
import tempfile
import time
from datetime import date, timedelta
from functools import cache

import pandas as pd

from lrpd_core.market.price_cache import History

_DAY = timedelta(days=1)
_SECONDS_TO_COMPLETE_A_BAR = 3600


class FetchError(Exception):
    """The message is a plain reason, for users."""


class NoPrices(FetchError):
    """Yahoo answered, and has nothing usable for this symbol."""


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
    yfinance.data.YfData.cache_get.cache_clear()  # It remembers error replies for ever.


def fetch_history(symbol: str, start: date, end: date) -> History:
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
    # The newest bar can come with a volume and get its prices hours later.
    last = bars.index[-1]
    incomplete = last != priced.index[-1] and last.date() > last_finished_day() - 5 * _DAY
    expires = time.time() + _SECONDS_TO_COMPLETE_A_BAR if incomplete else None
    return History(symbol, start, end, priced["Adj Close"], currency, expires)


def no_prices_reason(start: date, end: date) -> str:
    return f"Yahoo has no prices from {start} to {end}. Check the symbol and the dates."


def _fetch_bars(symbol: str, start: date, end: date) -> tuple[pd.DataFrame, str]:
    import yfinance
    from yfinance import exceptions

    try:
        ticker = yfinance.Ticker(symbol)
        # Naming a zone spares a request to look it up: half of all that count towards the rate
        # limit. The bars still come in the exchange's zone; those east of UTC open a day earlier.
        ticker._tz = "UTC"
        bars = ticker.history(start=start - _DAY, end=end + _DAY, auto_adjust=False, repair=False)
        return bars, ticker.history_metadata.get("currency") or ""
    except exceptions.YFRateLimitError as error:
        raise RateLimit("Yahoo is limiting requests. Wait a few minutes.") from error
    except exceptions.YFTickerMissingError as error:
        said = getattr(error, "yahoo_reason", None)
        raise NoPrices(
            f'Yahoo says "{said}". Check the symbol and the dates.'
            if said
            else no_prices_reason(start, end)
        ) from error
    except (exceptions.YFDataException, json.JSONDecodeError) as error:
        raise Outage("Yahoo sent an error page instead of prices. It may be down.") from error
    except OSError as error:
        raise Outage("Yahoo can't be reached. Check the network connection.") from error
    except Exception as error:  # yfinance checks little, so an odd reply can raise anything.
        raise OddReply(f"Yahoo's reply can't be read ({type(error).__name__}).") from error


@cache
def _use_private_databases() -> None:
    """yfinance's SQLite files, if shared, fail every request once damaged or locked."""
    import yfinance

    folder = tempfile.mkdtemp(prefix="lrpd-yfinance-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    yfinance.set_tz_cache_location(folder)
