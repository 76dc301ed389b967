"""A download on a thread of its own, since Streamlit ends its script at every click."""

import threading
from dataclasses import dataclass
from datetime import date

from lrpd_core.data import yahoo


@dataclass(frozen=True)
class Request:
    """Empty dates are settled at each download, so that they follow today."""

    tickers: list[str]
    start: date | None
    end: date | None
    refresh: bool = False


class Job(threading.Thread):
    def __init__(self, request: Request) -> None:
        super().__init__(daemon=True)
        self.request = request
        self.stop = threading.Event()
        self.done, self.total, self.seconds_to_wait = 0, len(request.tickers), 0
        self._outcome: yahoo.Download | Exception = RuntimeError("The download is not over.")

    def run(self) -> None:
        start, end = yahoo.default_period(self.request.end)
        try:
            self._outcome = yahoo.download(
                self.request.tickers,
                self.request.start or start,
                self.request.end or end,
                refresh=self.request.refresh,
                progress=self._progress,
                waiting=self._waiting,
                stop=self.stop,
            )
        except Exception as error:
            self._outcome = error

    def result(self) -> yahoo.Download:
        if isinstance(self._outcome, Exception):
            raise self._outcome
        return self._outcome

    def _progress(self, done: int, total: int) -> None:
        self.done, self.total = done, total

    def _waiting(self, seconds: int) -> None:
        self.seconds_to_wait = seconds
