"""The holdings and the benchmark, typed or uploaded."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import streamlit as st

from lrpd_core.data.load import options_from
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import InputError, counted
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio import checked_model, positions_on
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
from workbench import messages
from workbench.sidebar.yahoo_panel import download_held
from workbench.state import settings as ws
from workbench.state.memory import remembered
from workbench.widgets import draw, fold, uploads

_PICKED = ("table", "ticker_column", "column", "account", "date")
Choices = dict[str, tuple[str, ...]]
Reader = Callable[["Book", RiskModel, Choices], object]


@dataclass(frozen=True)
class Book:
    """What the workspace has as a portfolio or as the benchmark."""

    role: str
    given: ws.FileInput

    @property
    def controls(self) -> messages.Controls:
        own = self.given.options
        prefixed = {f"{self.role}_{name}": it for name, it in own.items()}
        return messages.Controls(ws.ON_PORTFOLIOS | own | prefixed)

    def options(self) -> HoldingsOptions:
        self.given.reading.attach(self.given.identity)
        given = ws.values(self.given.options)
        given |= {"fx": parse_rates(given["fx"]), "quoted_in": parse_quotes(given["quoted_in"])}
        return options_from(HoldingsOptions, given)

    def read(self, risk_model: RiskModel, choices: Choices | None = None) -> Positions | None:
        """`choices` gets the file's tables, columns and so on, even if it can't be read."""
        if (file := self.given.file()) is None:
            values = risk_model.descriptors.market_values
            if self != BENCHMARK or values is None or not ws.BY_VALUE.value:
                return None
            index = positions(risk_model, values.dropna() / values.sum(), self.role)
            return remembered(
                "index", risk_model, lambda: replace(index, name="market-value weights")
            )
        choices, options = {} if choices is None else choices, self.options()
        role, shared = self.role, HOLDINGS.options() if self == BENCHMARK else None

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

    def pickers(self, choices: Choices) -> None:
        with st.container(horizontal=True):
            for name, setting in self.given.options.items():
                offered = [*choices.get(name, ()), *filter(None, [setting.value])]
                offered += ["all"] * (name == "date" and len(choices.get(name, ())) > 1)
                options = dict.fromkeys(offered) if name in _PICKED and choices else None
                draw(setting, options=options, width=170)


HOLDINGS, BENCHMARK = BOOKS = (
    Book("portfolio", ws.BOOKS["holdings"]),
    Book("benchmark", ws.BOOKS["benchmark"]),
)
NAMED_CONTROLS = messages.Controls(ws.ON_PORTFOLIOS | ws.NAMED.options)


class Inputs:
    """The fold in which a page asks for its books, a tab each, and `more`. Slips are told below.

    `places` has the tabs, by name, and `as_read` a fold in each book's tab.
    """

    def __init__(
        self, title: str, more: Sequence[str], needed: bool = False, books: Sequence[Book] = BOOKS
    ) -> None:
        self.books, self.as_read = books, dict[Book, Any]()
        names = [*(it.given.files.label for it in books), *more]
        with fold(title, needed):
            self.places = dict(zip(names, st.tabs(names), strict=True))
        self.below = st.container()

    def read(self, risk_model: RiskModel, reader: Reader = Book.read) -> list[Any] | None:
        """None if a book can't be read."""
        found = []
        for book in self.books:
            choices: Choices = {}
            with self.below, messages.guarded(book.controls):
                found.append(reader(book, risk_model, choices))
            with self.places[book.given.files.label]:
                uploads(book.given)
                if book == BENCHMARK and risk_model.descriptors.market_values is not None:
                    draw(ws.BY_VALUE)
                if book.given.is_given:
                    self.as_read[book] = fold("How it was read", key=f"{book.given.key} as read")
                    with self.as_read[book]:
                        book.pickers(choices)
        with self.below:
            _offer_download(risk_model)
        return found if len(found) == len(self.books) else None

    def with_funds(self, risk_model: RiskModel) -> RiskModel:
        with self.places["Funds"]:
            uploads(ws.FUNDS)
            st.caption("A fund counts as its stocks. Without a file, its returns imply them.")
        with self.below:
            return knowing_funds(checked_model(risk_model))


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
    usual = messages.Controls(HOLDINGS.controls.options | own)
    return finding, by_source.get(getattr(finding, "source", ""), usual)


def _offer_download(risk_model: RiskModel) -> None:
    """Where the model lacks something that is held. A download so far is added to."""
    is_kept = ws.SOURCE.value == ws.YAHOO or not HOLDINGS.given.is_given
    symbols = list(risk_model.assets) * is_kept
    is_lacking = False
    for book in BOOKS:
        with suppress(InputError):  # Reading it for its weights says why.
            if file := book.given.file():
                asked = file, book.options()
                own = remembered(f"{book.role} symbols", asked, partial(held_symbols, *asked))
                symbols += own
                known = [*risk_model.assets, *risk_model.descriptors.funds]
                is_lacking |= match_tickers(own, known).count(None) > len(own) / 50
    symbols = list(dict.fromkeys(symbols))
    if is_lacking:
        label = f"Download the prices of {counted(len(symbols), 'ticker')} from Yahoo"
        st.button(label, on_click=download_held, args=(symbols,))
