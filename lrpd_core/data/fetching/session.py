"""The connection that yfinance uses. It sees what yfinance hides: Yahoo's status codes."""

import threading
from typing import Any

from curl_cffi import requests

_SECONDS_FOR_A_COOKIE = 5


class Session(requests.Session):  # type: ignore[type-arg]
    def __init__(self) -> None:
        super().__init__(impersonate="chrome")
        self.cookies_time_out = False
        self._thread_state = threading.local()

    def take_status(self) -> int | None:
        """The HTTP status of this thread's last reply about prices, once."""
        status: int | None = vars(self._thread_state).pop("status", None)
        return status

    def request(self, method: Any, url: str, **options: Any) -> Any:  # type: ignore[override]
        if "/finance/chart/" in url:
            reply = super().request(method, url, **options)
            self._thread_state.status = reply.status_code
            return reply
        # yfinance tries for cookies before every symbol, one thread at a time, and does without.
        # On a silent network those waits would add up to minutes.
        if self.cookies_time_out:
            raise requests.exceptions.Timeout("Not tried again.")
        options["timeout"] = _SECONDS_FOR_A_COOKIE
        try:
            return super().request(method, url, **options)
        except requests.exceptions.Timeout:
            self.cookies_time_out = True
            raise
