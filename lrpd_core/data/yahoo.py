"""Download a batch of tickers from Yahoo through the cache, keeping whatever arrives."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from lrpd_core.arrays import Progress
from lrpd_core.data import constituents
from lrpd_core.data import yahoo_client as client
from lrpd_core.data.batch import Batch
from lrpd_core.data.constituents import load_constituents, refresh_constituents
from lrpd_core.data.price_cache import CachedCloses, cache_folder
from lrpd_core.diagnostics import Finding, note
from lrpd_core.errors import InputError, counted, name_some
from lrpd_core.exchanges import currency_code, major_unit
from lrpd_core.model.tables import csv_bytes
from lrpd_core.readers.prices import CURRENCIES_KEY, RawTable, currency_list_of
from lrpd_core.sectors import GICS_SECTORS
from lrpd_core.tickers import parse_tickers, yahoo_symbol

__all__ = [
    "GICS_SECTORS", "Download", "default_period", "download", "download_market_values",
    "load_constituents", "parse_tickers", "refresh_constituents",
]  # fmt: skip

_EARLIEST_START = date(1900, 1, 1)
_QUOTES_AT_ONCE = 100


@dataclass(frozen=True, eq=False)
class Download:
    """Every ticker asked for is in exactly one of `prices`, `failures` and `pending`.

    `stop_reason` says why tickers are pending. The same download again fetches only what is
    not in `prices`. `with_cached`, if the cache holds older prices of pending tickers, is this
    download with those added, and its `outdated` names them.
    """

    prices: pd.DataFrame
    failures: dict[str, str] = field(default_factory=dict)
    pending: tuple[str, ...] = ()
    stop_reason: str = ""
    diagnostics: tuple[Finding, ...] = ()  # Notes on the prices.
    outdated: Finding | None = None
    with_cached: "Download | None" = None
    currencies: "pd.Series[Any] | None" = None

    def table(self) -> RawTable:
        findings = tuple(self._findings())
        if self.prices.empty:
            problems = " ".join(finding.problem for finding in findings[:3])
            raise InputError(f"No prices arrived. {problems} Then try again.")
        sectors = constituents.known_sectors(self.prices.columns)
        said = self.diagnostics + findings
        return RawTable(self.prices, "prices", "Yahoo Finance", said, sectors, self.currencies)

    def files(self, out: Path) -> dict[Path, bytes]:
        """The prices as CSV or Parquet, and their currencies where other readers pass them by."""
        quoted = {} if self.currencies is None else self.currencies.dropna().to_dict()
        if out.suffix.lower() != ".csv":
            prices = self.prices.copy(deep=False)
            prices.attrs = {CURRENCIES_KEY: quoted}
            return {out: prices.to_parquet()}
        files = {out: csv_bytes(self.prices)}
        if any(code != "USD" or "." in str(symbol) for symbol, code in quoted.items()):
            listed = pd.Series(quoted, name="currency").rename_axis("ticker")
            files[currency_list_of(out)] = csv_bytes(listed.to_frame())
        return files

    def _findings(self) -> Iterator[Finding]:
        if self.outdated:
            yield self.outdated
        if self.pending:
            problem = f"The download stopped before {name_some(self.pending)}. {self.stop_reason}"
            remedy = "Download again to fetch only what is missing."
            yield Finding("download stopped", problem, "Left out for now.", remedy, self.pending)
        for reason in dict.fromkeys(self.failures.values()):
            failed = tuple(ticker for ticker, why in self.failures.items() if why == reason)
            problem = f"{name_some(failed)}: {reason}"
            yield Finding("download failed", problem, "Left out.", assets=failed)


def default_period(end: date | None = None) -> tuple[date, date]:
    """The two years up to `end` or the last finished day, whichever is earlier."""
    end = min(end or date.max, client.last_finished_day())
    return (pd.Timestamp(max(end, _EARLIEST_START)) - pd.DateOffset(years=2)).date(), end


def download(
    tickers: Iterable[str],
    start: date,
    end: date,
    *,
    refresh: bool = False,
    offline: bool = False,
    max_wait: int = 300,
    progress: Progress = lambda done, total: None,
    waiting: Callable[[int], None] = lambda seconds: None,
    stop: threading.Event | None = None,
) -> Download:
    """Daily adjusted closes from `start` to `end`, both included, of finished days only.

    `refresh` fetches what is cached too. Rate limits are waited out for `max_wait` seconds in all.
    `offline` makes no request, and leaves pending what is not cached.
    On the calling thread, `progress` gets (done, total), and `waiting` counts each wait down to 0.
    """
    symbols = list(dict.fromkeys(map(yahoo_symbol, tickers)))
    _check_request(symbols, start, end)
    end = min(end, client.last_finished_day())
    batch = Batch(symbols, start, end, progress, waiting, stop or threading.Event())
    batch.run(refresh=refresh, offline=offline, max_wait=max_wait)
    old = {it: batch.outdated[it] for it in batch.unsettled() if it in batch.outdated}
    old = {symbol: it for symbol, it in old.items() if not _closes(it, batch).empty}
    # An entry that has merely expired still has the dates asked for.
    whole = {} if refresh else {symbol: it for symbol, it in old.items() if it.covers(start, end)}
    return _result(batch, whole, _result(batch, old) if len(old) > len(whole) else None)


def download_market_values(symbols: Sequence[str]) -> tuple["pd.Series[float]", list[Finding]]:
    """Today's shares times price. Yahoo's own figure has the whole company on each share class."""
    client.prepare_yfinance()
    values, currencies = {}, set()
    for start in range(0, len(symbols), _QUOTES_AT_ONCE):
        try:
            quotes = client.fetch_quotes(symbols[start : start + _QUOTES_AT_ONCE])
        except client.FetchError as error:
            raise InputError(f"The market values didn't arrive. {error}") from None
        for it in quotes:
            if value := (it.get("sharesOutstanding") or 0) * (it.get("regularMarketPrice") or 0):
                currency, parts = major_unit(currency_code(it.get("currency") or "USD"))
                values[it.get("symbol")] = value / parts
                currencies.add(currency)
    found = pd.Series(values, dtype=float, name="market value").reindex(list(symbols))
    if len(currencies) != 1:
        cause = f"are in {name_some(sorted(currencies))}" if currencies else "are not on Yahoo"
        raise InputError(f"These market values {cause}. Ask for the stocks of one currency.")
    lacking = found.index[found.isna()]
    finding = Finding.listing("no market values", "Yahoo has no market value for", lacking)
    return found.dropna().rename_axis("ticker"), [finding][: len(lacking)]


def _check_request(symbols: list[str], start: date, end: date) -> None:
    if not symbols:
        raise InputError("No ticker was given. Name at least one, such as AAPL.")
    latest = client.last_finished_day()
    if not _EARLIEST_START <= start <= latest:
        raise InputError(
            f"Prices can't start on {start}. Choose a start from {_EARLIEST_START} to the last "
            f"finished day, {latest}."
        )
    if start > end:
        raise InputError(f"The start, {start}, is after the end, {end}. Swap them.")


def _closes(history: CachedCloses, batch: Batch) -> "pd.Series[float]":
    return history.closes.loc[pd.Timestamp(batch.start) : pd.Timestamp(batch.end)]


def _result(
    batch: Batch, old: dict[str, CachedCloses], with_cached: Download | None = None
) -> Download:
    histories = batch.histories | old
    closes, failures, pending = {}, {}, []
    for symbol in batch.symbols:
        if symbol in batch.failures:
            failures[symbol] = batch.failures[symbol]
        elif symbol not in histories:
            pending.append(symbol)
        elif (series := _closes(histories[symbol], batch)).empty:
            failures[symbol] = client.no_prices_reason(batch.start, batch.end)
        else:
            closes[symbol] = series
    prices = pd.concat(closes, axis=1, sort=True) if closes else pd.DataFrame()
    dates = pd.DatetimeIndex(prices.index.to_numpy(), name="date").as_unit("us")
    currencies = pd.Series({it: histories[it].currency or None for it in closes}, dtype=object)
    return Download(
        prices.set_axis(dates),
        failures,
        tuple(pending),
        batch.stop_reason if pending else "",
        tuple(_notes(batch, set(currencies.dropna()))),
        _outdated(batch, old) if old else None,
        with_cached,
        currencies,
    )


def _outdated(batch: Batch, old: dict[str, CachedCloses]) -> Finding:
    lasts = sorted({f"{_closes(it, batch).index[-1]:%Y-%m-%d}" for it in old.values()})
    dates = f"end on {lasts[0]}" if len(lasts) == 1 else f"end between {lasts[0]} and {lasts[-1]}"
    if (latest_start := max(it.start for it in old.values())) > batch.start:
        dates += f", and start as late as {latest_start}"
    return Finding(
        "download outdated",
        f"The cache has older prices of {counted(len(old), 'ticker')} ({name_some(old)}), "
        f"which {dates}.",
        f"Used as they are. {batch.stop_reason}",
        assets=tuple(old),
    )


def _notes(batch: Batch, currencies: set[str]) -> Iterator[Finding]:
    yield note("source", "Daily closes, adjusted for splits and dividends, of finished days only.")
    members = load_constituents().table.index
    if members.isin(batch.symbols).sum() > max(1, len(batch.symbols) / 2):
        yield note("survivorship", constituents.SURVIVORSHIP_NOTE)
    if len(currencies) > 1:
        text = f"Prices are in {name_some(sorted(currencies))}, unconverted: returns are local."
        yield note("currencies", text)
    if batch.cache_problem:
        yield note(
            "no cache",
            f"Prices can't be cached in {cache_folder()} ({batch.cache_problem}), so a repeat "
            "downloads them again. Set LRPD_CACHE_DIR to a folder that you can write to.",
        )
