"""Put results on the page. A user's text stays text in all of them."""

import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import cycle
from typing import Any, Literal

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from lrpd_core.errors import counted
from lrpd_core.model.risk_model import csv_bytes
from lrpd_core.report import Figure, flattened, heading, number_text
from lrpd_core.report.charts import Chart, plain

_MARKUP = re.compile(r"[\\`*_\[\]<>#|~$&!]|^\s*[-+=]|(?<=^\d)[.)]")
# Streamlit finds addresses, emoji and icons even in escaped text. An invisible joiner stops it.
_SHORTCUTS = re.compile(r":(?=[^\s\d])|:(?=\w+:)|@|(?<=www)(?=\.)|[-<>](?=[->=]\s)", re.IGNORECASE)
_CHART_BUTTONS = {"displaylogo": False, "modeBarButtons": [["toImage", "resetScale2d"]]}
_MOST_STYLED_CELLS = 20_000
_PROGRESS_SECONDS = 0.4
_PACE_KNOWN_SECONDS = 10
_ROWS_WITHOUT_SCROLLING = 24


def escaped(text: object) -> str:
    """For Streamlit's labels and messages, which are Markdown."""
    inert = _SHORTCUTS.sub("\\g<0>\u2060", " ".join(str(text).split()))
    return _MARKUP.sub(r"\\\g<0>", inert)


def note(text: object) -> None:
    st.caption(escaped(text))


def chart(
    content: Chart,
    place: DeltaGenerator | None = None,
    key: str | None = None,
    on_click: Callable[[dict[str, Any]], None] | None = None,
    mark: tuple[float, str] | None = None,
) -> None:
    """`on_click` needs a `key`, and is called with the point that was clicked.

    A `mark`, an x and its text, lies over the chart. So it moves at once, while the least change
    to a figure has the browser draw it anew.
    """

    def selected() -> None:
        state = st.session_state
        # A second click on a point arrives as the end of its selection.
        points = state[str(key)]["selection"]["points"] or state.get(f"{key} clicked")
        if on_click and points:
            state[f"{key} clicked"] = points
            on_click(points[0])

    clicks: dict[str, Any] = {"on_select": selected, "selection_mode": "points"} if on_click else {}
    with (place or st).container(gap=None):
        if content.title:
            st.markdown(f"**{escaped(content.title)}**")
        if mark:
            st.html(_mark(content, *mark))
        st.plotly_chart(content.figure, key=key, config=_CHART_BUTTONS, **clicks)
        if content.reading:
            note(content.reading)


def _mark(content: Chart, x: float, text: str) -> str:
    layout = content.figure.layout
    margin, (low, high) = layout.margin, layout.xaxis.range
    share = f"min(1, (var(--x) - {low}) / {high - low})"
    left = f"calc({margin.l}px + (100% - {margin.l + margin.r}px) * {share})"
    height = layout.height - margin.t - margin.b
    style = f"--x: {x}; left: {left}; top: {margin.t}px; height: {height}px"
    return f'<div class="chart-mark" style="{style}"><span>{plain(text)}</span></div>'


def figures(values: Mapping[str, object]) -> None:
    """In one row, or in rows of three if they are many."""
    columns = st.columns(len(values) if len(values) <= 4 else 3)
    for column, (label, value) in zip(cycle(columns), values.items()):
        caveat = value.caveat if isinstance(value, Figure) else ""
        column.metric(escaped(label), str(value), caveat or None, "orange", delta_arrow="off")


def table(content: pd.DataFrame, name: str, csv: Callable[[], bytes] | None = None) -> None:
    """Readable digits on the page, and all of them in the download."""
    flat = flattened(content)
    numbers = flat.select_dtypes("number").columns
    formats = {column: partial(number_text, column=column) for column in numbers}
    st.dataframe(
        flat.style.format(formats) if flat.size <= _MOST_STYLED_CELLS else flat,  # type: ignore[arg-type]
        hide_index=True,
        height="content" if len(flat) <= _ROWS_WITHOUT_SCROLLING else "auto",
        column_config={column: heading(column) for column in flat.columns},
        placeholder="",
    )
    table_download(content, name, csv)


def table_download(
    content: pd.DataFrame, name: str, csv: Callable[[], bytes] | None = None
) -> None:
    label = f":material/download: {escaped(name)}.csv"
    st.download_button(
        label, csv or partial(csv_bytes, content), f"{name}.csv", on_click="ignore", type="tertiary"
    )


def download(label: str, name: str, content: Callable[[], bytes]) -> None:
    """`content` runs at the click, on another thread."""
    kind: Literal["primary", "secondary"] = "primary" if name.endswith(".zip") else "secondary"
    st.download_button(label, content, name, on_click="ignore", type=kind)


def _duration(seconds: float) -> str:
    """Rounded, as befits a guess."""
    if seconds < 55:
        return f"{max(round(seconds / 5), 1) * 5} seconds"
    minutes = round(seconds / 60)
    return counted(minutes, "minute") if minutes < 100 else counted(round(minutes / 60), "hour")


def status(doing: str, done: int, total: int, began: float) -> str:
    text, spent = doing + f": {done:,} of {total:,}" * bool(total), time.monotonic() - began
    if 0 < done < total and spent > _PACE_KNOWN_SECONDS:
        text += f", about {_duration(spent * (total - done) / done)} left"
    return text


@contextmanager
def progress(text: str, quiet_seconds: float = 0) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total)."""
    place, began = st.empty(), time.monotonic()
    shown_at = began + quiet_seconds - _PROGRESS_SECONDS

    def report(done: int, total: int) -> None:
        nonlocal shown_at
        # A flood of updates would keep the browser from drawing anything else.
        if time.monotonic() - shown_at >= _PROGRESS_SECONDS:
            place.progress(done / max(total, 1), status(text, done, total, began))
            shown_at = time.monotonic()

    try:
        yield report
    finally:
        place.empty()
