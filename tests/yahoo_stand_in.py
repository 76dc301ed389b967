"""A stand-in for Yahoo and the live S&P 500 lists, behind the real yfinance and curl_cffi.

Tests take the `yahoo` fixture. A subprocess calls `YahooStandIn().install()` before it downloads.
"""

import json
import threading
import zlib
from functools import cache
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
from curl_cffi import requests

from lrpd_core.data import batch


def _json_error(part, code):
    return json.dumps({part: {"result": None, "error": {"code": code, "description": code}}})


EXCHANGES = {
    "": ("America/New_York", "USD"),
    "L": ("Europe/London", "GBp"),
    "NZ": ("Pacific/Auckland", "NZD"),
}
TROUBLES = {
    "rate limit": (429, "Too Many Requests"),
    "maintenance": (200, "<html><h1>Will be right back...</h1></html>"),
    "error page": (500, "<html><h1>Internal Server Error</h1></html>"),
    "odd reply": (200, '{"chart": {"error": null, "result": [{"meta": {}}]}}'),
    "server error": (500, _json_error("chart", "Internal Server Error")),
    "unauthorised": (401, _json_error("finance", "Unauthorized")),
    "block page": (403, "<html>Blocked by your administrator</html>"),
    "certificate": requests.exceptions.CertificateVerifyError,
    "proxy": requests.exceptions.ProxyError,
    "no network": requests.exceptions.DNSError,
    "timeout": requests.exceptions.Timeout,
}


class YahooStandIn:
    """Knows every symbol but those in `unknown`, with prices on weekdays from 2015 to today."""

    def __init__(self):
        self.unknown = {"NOPE"}
        self.prices = {}  # symbol -> adjusted closes by date, in place of the made-up ones
        self.dividends = {}  # symbol -> the date of a 1% dividend
        self.without_adjusted_close = set()
        self.broken = {}  # symbol -> a key of TROUBLES
        self.pages = {}  # host -> text, for the live lists
        self.quotes = []
        self.requests = []  # (url, keyword arguments) of every request
        self.asked = []  # the symbol of every chart request
        self.waited = 0  # seconds, which pass at once
        self._lock = threading.Lock()
        self.recover()

    def install(self, patch=setattr):
        # On the class, because yfinance makes sessions of its own.
        patch(requests.Session, "request", lambda _, *args, **kw: self._request(*args, **kw))
        patch(batch, "pause", self._pause)
        return self

    def _pause(self):
        self.waited += 1
        if self.waited == self._recovery:
            self.recover()

    def fail(self, trouble, after=0, seconds=None):
        """Answer with one of TROUBLES, once `after` more chart requests have been served."""
        self._trouble, self._healthy_until = TROUBLES[trouble], len(self.asked) + after
        self._recovery = seconds and self.waited + seconds

    def recover(self):
        self._trouble, self._healthy_until, self._recovery = None, 0, None

    def closes(self, symbol, start="1900", end="2200"):
        closes = self.prices[symbol] if symbol in self.prices else _made_up_closes(symbol)
        return closes[str(start) : str(end)]

    def _request(self, method, url, **kw):
        address = urlsplit(url)
        symbol = address.path.partition("/v8/finance/chart/")[2]
        with self._lock:
            self.requests.append((url, kw))
            trouble = self._trouble if len(self.asked) >= self._healthy_until else None
            if symbol:
                self.asked.append(symbol)
        trouble = trouble or TROUBLES.get(self.broken.get(symbol))
        if isinstance(trouble, type):
            raise trouble("The stand-in plays a network failure")
        status, text = trouble or (self._chart(symbol, kw["params"]) if symbol else self._page(url))
        response = requests.Response()
        response.url, response.status_code, response.content = url, status, text.encode()
        response.ok = status < 400
        return response

    def _page(self, url):
        if (host := urlsplit(url).hostname) in self.pages:
            return 200, self.pages[host]
        if "getcrumb" in url:
            return 200, "crumb"
        if "/v7/finance/quote" in url:
            return 200, json.dumps({"quoteResponse": {"result": self.quotes}})
        return 404, "<html>Not found</html>"

    def _chart(self, symbol, params):
        if symbol in self.unknown:
            error = {"code": "Not Found", "description": "No data found, symbol may be delisted"}
            return 404, json.dumps({"chart": {"result": None, "error": error}})
        zone, currency = EXCHANGES.get(symbol.partition(".")[2], EXCHANGES[""])
        meta = {
            "currency": currency,
            "instrumentType": "EQUITY",
            "exchangeTimezoneName": zone,
            "validRanges": ["1d", "1mo", "max"],
        }
        result = {"meta": meta, "indicators": {"quote": [{}]}}
        adjusted = self.closes(symbol)
        opens = _opening_times(adjusted.index, zone)
        wanted = (opens >= params.get("period1", opens[-1])) & (opens < params.get("period2", 1e12))
        if wanted.any():
            plain = adjusted.copy()
            if symbol in self.dividends:
                paid = pd.DatetimeIndex([self.dividends[symbol]])
                plain[plain.index < paid[0]] /= 0.99
                when = int(_opening_times(paid, zone)[0])
                result["events"] = {"dividends": {str(when): {"date": when, "amount": 1.0}}}
            quote = dict.fromkeys(["open", "high", "low", "close"], _with_nulls(plain[wanted]))
            result["timestamp"] = opens[wanted].tolist()
            result["indicators"] = {"quote": [quote | {"volume": [1000] * int(wanted.sum())}]}
            if symbol not in self.without_adjusted_close:
                result["indicators"]["adjclose"] = [{"adjclose": _with_nulls(adjusted[wanted])}]
        return 200, json.dumps({"chart": {"result": [result], "error": None}})


def constituents_page(table):
    """Wikipedia's page for a table of names and sectors by symbol."""
    return f"<html><body>{constituents_rows(table).to_html(index=False)}</body></html>"


def constituents_rows(table):
    symbols = table.index.str.replace("-", ".")
    rows = {"Symbol": symbols, "Security": table["name"], "GICS Sector": table["sector"]}
    return pd.DataFrame(rows).assign(**{"GICS Sub-Industry": "Other"})


def _opening_times(dates, zone):
    opens = (dates + pd.Timedelta(hours=9, minutes=30)).tz_localize(zone)
    return opens.as_unit("s").asi8


def _with_nulls(prices):
    return [None if price != price else price for price in prices.tolist()]


@cache
def _weekdays():
    days = pd.date_range("2015-01-01", pd.Timestamp.now("America/New_York").date())
    return days[days.day_of_week < 5]


@cache
def _made_up_closes(symbol):
    """A market factor, one of five group factors, and noise: enough to fit a model to."""
    seed = zlib.crc32(symbol.encode())
    market, group, noise = (
        np.random.default_rng(key).standard_normal(len(_weekdays()))
        for key in ([0, 0], [1, seed % 5], [2, seed])
    )
    returns = 0.009 * market + 0.007 * group + 0.012 * noise
    return pd.Series(100 * np.exp(returns.cumsum()), _weekdays())
