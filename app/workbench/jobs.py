"""Long work on a thread of its own, since Streamlit ends its script at every click."""

import threading
import time
from collections.abc import Callable
from typing import Generic, TypeVar

import streamlit as st

from workbench import show

Result = TypeVar("Result")
_SECONDS_BETWEEN_UPDATES = 0.4


class Job(threading.Thread, Generic[Result]):
    """It starts at once. `work` gets the job, to report its progress and to see `stop`."""

    def __init__(self, work: Callable[["Job[Result]"], Result]) -> None:
        super().__init__(daemon=True)
        self._work, self._began = work, time.monotonic()
        self.stop = threading.Event()
        self.done, self.total, self.remark = 0, 0, ""
        self._outcome: Result | Exception = RuntimeError("The job is not over.")
        self.start()

    def run(self) -> None:
        try:
            self._outcome = self._work(self)
        except Exception as error:
            self._outcome = error

    def progress(self, done: int, total: int) -> None:
        self.done, self.total = done, total

    def follow(self, doing: str) -> Result:
        """A change of page ends this, but not the job."""
        place = st.empty()
        if self.is_alive():
            with place.container(horizontal=True, vertical_alignment="bottom"):
                bar = st.empty()
                st.button("Stop", f"stop {doing}", on_click=self.stop.set)
            while self.is_alive():
                text = show.status(doing, self.done, self.total, self._began)
                remark = "Stopping." if self.stop.is_set() else self.remark
                bar.progress(self.done / max(self.total, 1), f"{text}. {remark}")
                self.join(_SECONDS_BETWEEN_UPDATES)
            place.empty()
        if isinstance(self._outcome, Exception):
            raise self._outcome
        return self._outcome
