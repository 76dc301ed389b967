"""Typed or uploaded holdings. They stay out of the URL, which gets shared."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from lrpd_core.data.options import options_from
from lrpd_core.errors import InputError, counted
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.positions import held_symbols, universe_of
from lrpd_core.readers.holdings.read import Holdings, read_statement
from lrpd_core.readers.options import DecimalMark, HoldingsOptions, HoldingsUnit
from lrpd_core.tickers import match_tickers
from workbench import reading, show
from workbench.memory import remembered
from workbench.yahoo_panel import download_symbols

_PICKED = {
    "table": "Table",
    "ticker_column": "Column of tickers",
    "column": "Column of sizes",
    "account": "Account",
    "date": "Date",
}
_TYPED: reading.Fields = {
    "unit": HoldingsUnit, "fx": None, "decimal": DecimalMark, "sheet": None, "encoding": None,
}  # fmt: skip
_FIELDS = [*_PICKED, *_TYPED]


@dataclass(frozen=True)
class Given:
    """What the user gave as the holdings or the benchmark, and how they said to read it."""

    key: str
    file: reading.Upload
    options: HoldingsOptions

    def read(self, risk_model: RiskModel, choices: dict[str, tuple[str, ...]]) -> Holdings:
        def read() -> tuple[Holdings, dict[str, tuple[str, ...]]]:
            return read_statement(
                self.file, self.options, universe_of(risk_model), choices
            ), choices

        holdings, offered = remembered(f"{self.key} read", (self, risk_model), read)
        choices.update(offered)
        return holdings


def given(key: str) -> Given | None:
    """From the widgets' state, so that any tab can have it. A file outranks typed text."""
    state = st.session_state
    files, typed = state.get(f"{key} files"), state.get(f"{key} typed") or ""
    if not files and not typed.strip():
        return None
    options = {field: state.get(f"{key} {field}") or None for field in _FIELDS}
    file = files[0] if files else (f"The typed {key}", typed.encode())
    return Given(key, file, options_from(HoldingsOptions, options))


def inputs(key: str) -> None:
    left, right = st.columns(2)
    with left:
        reading.uploads(f"Upload the {key}: a broker's or a fund's file", key, fields=_FIELDS)
    right.text_area(
        f"Or type the {key}",
        placeholder="AAPL 60%\nMSFT 55%\nXOM -15%",
        key=f"{key} typed",
        persist_state="session",
        on_change=reading.forget_choices,
        args=(key, _FIELDS),
    )
    if st.session_state.get(f"{key} files") and st.session_state.get(f"{key} typed"):
        show.note("The typed text is not used while a file is.")


def read_and_show(book: Given, risk_model: RiskModel, place: DeltaGenerator) -> Holdings | None:
    """None after a question or an error. `place` gets what was read, and the ways to change it."""
    choices: dict[str, tuple[str, ...]] = {}
    holdings = None
    with show.guarded():
        holdings = reading.settled(book.key, lambda: book.read(risk_model, choices))
    label = f"How to read the {book.key}"
    if holdings:
        cash = f", {holdings.cash:.1%} cash" if holdings.cash else ""
        left_out = int(holdings.rows["weight"].isna().sum())
        skipped = f", {counted(left_out, 'row')} left out" if left_out else ""
        label = (
            f"The {book.key} as read: {counted(len(holdings.weights), 'position')}{cash}{skipped}"
        )
    with (place if holdings else st).expander(label, expanded=holdings is None):
        _pickers(book.key, choices)
        if holdings:
            show.note(" ".join(holdings.notes))
            show.table(holdings.rows, f"{book.key}_as_read")
    return holdings


def _pickers(key: str, choices: dict[str, tuple[str, ...]]) -> None:
    for column, (field, label) in zip(st.columns(len(_PICKED)), _PICKED.items(), strict=True):
        chosen = st.session_state.get(f"{key} {field}")
        offered = [
            *choices.get(field, ()),
            *["all"] * (field == "date" and len(choices.get(field, ())) > 1),
        ]
        column.selectbox(
            label,
            list(dict.fromkeys([*offered, *filter(None, [chosen])])),
            None,
            placeholder="All" if field == "account" else "Detect",
            key=f"{key} {field}",
            persist_state="session",
        )
    for column, field in zip(st.columns(len(_TYPED)), _TYPED, strict=True):
        with column:
            reading.option_widgets(key, {field: _TYPED[field]})


def download_button(books: list[Given], risk_model: RiskModel) -> None:
    """Offered where the model lacks something that is held."""
    symbols: list[str] = []
    is_lacking = False
    for book in books:
        with suppress(InputError):  # Reading it for its weights says why.
            find = partial(held_symbols, book.file, book.options)
            symbols += (own := remembered(f"{book.key} symbols", book, find))
            is_lacking |= match_tickers(own, risk_model.assets).count(None) > len(own) / 50
    symbols = list(dict.fromkeys(symbols))
    if is_lacking:
        label = f"Download the prices of these {counted(len(symbols), 'ticker')} from Yahoo"
        st.button(label, on_click=download_symbols, args=(symbols,))
