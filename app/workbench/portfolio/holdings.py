"""The holdings and the benchmark, typed or uploaded."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import streamlit as st

from lrpd_core.data.load import options_from
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import InputError, counted
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio import positions_on
from lrpd_core.portfolio.positions import (
    HoldingsOptions,
    Positions,
    held_symbols,
    parse_quotes,
    parse_rates,
    positions,
    with_funds,
)
from lrpd_core.tickers import match_tickers
from workbench import messages, show
from workbench.sidebar.yahoo_panel import download_held
from workbench.state import settings as ws
from workbench.state.memory import remembered
from workbench.state.store import digest_of
from workbench.widgets import draw, uploads

_PICKED = ("table", "ticker_column", "column", "account", "date")
Choices = dict[str, tuple[str, ...]]


@dataclass(frozen=True)
class Book:
    """What the workspace has as the holdings or as the benchmark. A file outranks typed text."""

    role: str

    @property
    def given(self) -> ws.FileInput:
        return ws.BOOKS[self.role]

    @property
    def is_given(self) -> bool:
        return self.given.files.is_set or ws.TYPED_BOOKS[self.role].is_set

    @property
    def controls(self) -> messages.Controls:
        own = self.given.options
        return messages.Controls(own | {f"{self.role}_{name}": it for name, it in own.items()})

    def file(self) -> tuple[str, bytes] | None:
        files, typed = self.given.files.value, (ws.TYPED_BOOKS[self.role].value or "").strip()
        file = files[0].file() if files else (f"The typed {self.role}", typed.encode())
        self.given.reading.attach(digest_of(file[1]))
        return file if files or typed else None

    def options(self) -> HoldingsOptions:
        given = ws.values(self.given.options)
        given |= {"fx": parse_rates(given["fx"]), "quoted_in": parse_quotes(given["quoted_in"])}
        return options_from(HoldingsOptions, given)

    def read(self, risk_model: RiskModel, choices: Choices | None = None) -> Positions | None:
        """`choices` gets the file's tables, columns and so on, even if it can't be read."""
        if (file := self.file()) is None:
            values = risk_model.descriptors.market_values
            if self == HOLDINGS or values is None or not ws.BY_VALUE.value:
                return None
            index = positions(risk_model, values.dropna() / values.sum(), self.role)
            return remembered(
                "index", risk_model, lambda: replace(index, name="market-value weights")
            )
        choices, options = {} if choices is None else choices, self.options()
        role, shared = ("portfolio", None) if self == HOLDINGS else (self.role, HOLDINGS.options())

        def read() -> tuple[Positions, Choices]:
            found = positions(risk_model, file, role, options, shared=shared, choices=choices)
            return found, choices

        if day := ws.AS_OF.value:
            dated = partial(positions_on, risk_model, file, role, options, day)
            if held := remembered(f"{role} then", (file, options, risk_model, day), dated):
                return held
        found, offered = remembered(self.role, (file, options, shared, risk_model), read)
        choices.update(offered)
        return found

    def inputs(self) -> None:
        left, right = st.columns(2)
        with left:
            files = uploads(self.given)
        with right:
            example = "AAPL 60%\nMSFT 55%\nXOM -15%" if self == HOLDINGS else "SPY"
            if draw(ws.TYPED_BOOKS[self.role], st.text_area, placeholder=example) and files:
                show.note("The typed text is not used while a file is.")

    def pickers(self, choices: Choices) -> None:
        with st.container(horizontal=True):
            for name, setting in self.given.options.items():
                offered = [*choices.get(name, ()), *filter(None, [setting.value])]
                offered += ["all"] * (name == "date" and len(choices.get(name, ())) > 1)
                draw(
                    setting, options=dict.fromkeys(offered) if name in _PICKED else None, width=170
                )


HOLDINGS, BENCHMARK = BOOKS = Book("holdings"), Book("benchmark")
NAMED_CONTROLS = messages.Controls(ws.NAMED.options | {"factors_start": ws.BETAS_FROM})


def knowing_funds(risk_model: RiskModel) -> RiskModel:
    """With the uploaded holdings of funds, unless they can't be read."""
    files = ws.FUNDS.files.value
    with messages.guarded():
        given = {it.name.rpartition(".")[0].upper(): it.file() for it in files}
        return remembered("funds", (risk_model, files), lambda: with_funds(risk_model, given))
    return risk_model


def with_controls(finding: Finding, own: ws.Options) -> tuple[Finding, messages.Controls]:
    """Its advice names the options of the input that it comes from, or else the page's `own`."""
    by_source = {
        "prices": messages.SIDEBAR,
        "benchmark": BENCHMARK.controls,
        "factors": NAMED_CONTROLS,
    }
    usual = messages.Controls(ws.SIDEBAR | HOLDINGS.controls.options | own)
    return finding, by_source.get(getattr(finding, "source", ""), usual)


def download_button(risk_model: RiskModel) -> None:
    """Offered where the model lacks something that is held."""
    symbols: list[str] = []
    is_lacking = False
    for book in BOOKS:
        with suppress(InputError):  # Reading it for its weights says why.
            if file := book.file():
                asked = file, book.options()
                own = remembered(f"{book.role} symbols", asked, partial(held_symbols, *asked))
                symbols += own
                is_lacking |= match_tickers(own, risk_model.assets).count(None) > len(own) / 50
    symbols = list(dict.fromkeys(symbols))
    if is_lacking:
        label = f"Download the prices of these {counted(len(symbols), 'ticker')} from Yahoo"
        st.button(label, on_click=download_held, args=(symbols,))
