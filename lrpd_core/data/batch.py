"""Fetch many symbols through the cache: a few at a time, waiting out rate limits."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from datetime import date

from lrpd_core.arrays import Progress
from lrpd_core.data import yahoo_client as client
from lrpd_core.data.price_cache import CachedCloses, read_history, write_history
from lrpd_core.tickers import symbol_problem

_REQUESTS_AT_ONCE = 4
# More than one, so that a symbol on which Yahoo always stumbles can't hold up the rest.
_ERRORS_IN_A_ROW_TO_STOP = 3
# Seconds. They start again whenever a wait has helped.
_WAITS = (15, 30, 60)


def pause() -> None:
    """A second of waiting."""
    time.sleep(1)


@dataclass
class Batch:
    """`outdated` has the cache's entries for the symbols that it can't settle."""

    symbols: list[str]
    start: date
    end: date
    progress: Progress
    waiting: Callable[[int], None]
    stop: threading.Event
    histories: dict[str, CachedCloses] = field(default_factory=dict)
    outdated: dict[str, CachedCloses] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    stop_reason: str = ""
    cache_problem: str = ""
    _limited: bool = False
    _errors_in_a_row: int = 0

    def run(self, *, refresh: bool, offline: bool, max_wait: int) -> None:
        self._read_cache(refresh)
        waits, queue = iter(_WAITS), deque(self.unsettled())
        self._report()
        if offline:
            self.stop_reason = "Only the cache was read."
            return
        if queue:
            client.prepare_yfinance()
        while queue:
            n_before = len(self.unsettled())
            self._fetch_until_stopped(queue)
            if len(self.unsettled()) < n_before:
                waits = iter(_WAITS)
            seconds = min(next(waits, 0), max_wait) if self._limited else 0
            if seconds <= 0 or self.stop.is_set():
                break
            max_wait -= seconds
            self._wait(seconds)
        if self.stop.is_set() and not self._limited:
            self.stop_reason = "You stopped the download."

    def unsettled(self) -> list[str]:
        return [it for it in self.symbols if it not in self.histories and it not in self.failures]

    def _read_cache(self, refresh: bool) -> None:
        for symbol in self.symbols:
            if problem := symbol_problem(symbol):
                self.failures[symbol] = problem
            elif cached := read_history(symbol):
                if refresh:  # On disk, so that a refresh that stops short can be resumed.
                    self._store(replace(cached, expires=0.0))
                valid = cached.covers(self.start, self.end) and not cached.has_expired()
                (self.histories if valid and not refresh else self.outdated)[symbol] = cached

    def _fetch_until_stopped(self, queue: deque[str]) -> None:
        running: dict[Future[CachedCloses], str] = {}
        with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
            while True:
                for symbol in self._next(queue, len(running)):
                    running[pool.submit(self._fetch, symbol)] = symbol
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    self._settle(running.pop(future), future, queue)
                self._report()

    def _next(self, queue: deque[str], n_running: int) -> Iterator[str]:
        """No more than can run, so that a stop leaves nothing queued."""
        # After an error, hear the others out first: more requests would time out later still.
        in_doubt = self._errors_in_a_row >= (1 if n_running else _ERRORS_IN_A_ROW_TO_STOP)
        if not (in_doubt or self._limited or self.stop.is_set()):
            for _ in range(min(len(queue), _REQUESTS_AT_ONCE - n_running)):
                yield queue.popleft()

    def _fetch(self, symbol: str) -> CachedCloses:
        start, end = self.start, self.end
        if cached := self.outdated.get(symbol):
            # The old days again too: a split or dividend since then has rescaled them.
            start, end = min(start, cached.start), max(end, cached.end)
        history = client.fetch_history(symbol, start, end)
        self._store(history)
        return history

    def _store(self, history: CachedCloses) -> None:
        try:
            write_history(history)
        except OSError as error:
            self.cache_problem = error.strerror or str(error)

    def _settle(self, symbol: str, future: Future[CachedCloses], queue: deque[str]) -> None:
        try:
            self.histories[symbol] = future.result()
            self._errors_in_a_row = 0
        except client.NoPrices as error:
            self.failures[symbol] = str(error)
            self._errors_in_a_row = 0
        except client.RateLimit as error:
            queue.appendleft(symbol)
            self._limited, self.stop_reason = True, str(error)
        except (client.OddReply, client.Outage) as error:
            if isinstance(error, client.OddReply):
                self.failures[symbol] = str(error)
            self._errors_in_a_row += 1
            if not self._limited:
                self.stop_reason = str(error)

    def _wait(self, seconds: int) -> None:
        for left in range(seconds, 0, -1):
            self.waiting(left)
            pause()
            if self.stop.is_set():
                break
        else:
            self._limited, self._errors_in_a_row = False, 0
        self.waiting(0)

    def _report(self) -> None:
        self.progress(len(self.histories) + len(self.failures), len(self.symbols))
