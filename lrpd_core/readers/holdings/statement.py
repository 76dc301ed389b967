"""What every stage of reading a statement shares."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import isfinite, nan
from typing import Literal
from zlib import crc32

import pandas as pd

from lrpd_core.readers.cells.grid import Log
from lrpd_core.readers.holdings_options import HoldingsOptions
from lrpd_core.readers.words import key
from lrpd_core.tickers import Matcher

NoStock = Literal["option", "future", "swap", "derivative", "bond", "preferred"]
Kind = Literal["position", "cash", NoStock, "lot", "total", "other"]
LEFT_OUT = ("lot", "total", "other")
# These cost nothing, whatever their notional value.
UNFUNDED = ("future", "swap")


@dataclass(frozen=True, eq=False)
class Universe:
    """What the model holds. `us_listed` says that its plain tickers are those of US stocks."""

    assets: tuple[str, ...] = ()
    last_prices: "pd.Series[float] | None" = None
    us_listed: bool = False
    currencies: Mapping[str, str | None] = field(default_factory=dict)  # Of the last prices.

    @property
    def digest(self) -> int:
        return crc32("\n".join(self.assets).encode(errors="replace"))

    @cached_property
    def match(self) -> Matcher:
        return Matcher(self.assets)


@dataclass(eq=False)
class Row:
    """One line of a table. `cells` are by role, and a number is NaN where absent.

    `texts` are its cells that are no numbers, in any column. `size` is the number in the column
    that counts, signed and in the portfolio's currency.
    """

    line: int
    table: int
    heading: str
    cells: dict[str, str]
    texts: list[str]
    quantity: float = nan
    price: float = nan
    value: float = nan
    weight: float = nan
    multiplier: float = nan
    rate: float = nan
    size: float = nan
    kind: Kind = "position"
    asset: str | None = None
    reason: str = ""

    def __getitem__(self, role: str) -> str:
        return self.cells.get(role, "")

    @property
    def label(self) -> str:
        return self["ticker"] or self["name"] or next(iter(self.texts), "")

    @property
    def sizes(self) -> tuple[float, ...]:
        return self.value, self.size, self.weight, self.quantity

    @property
    def scale(self) -> float | None:
        """Value over quantity times price: 1 for a stock, 100 for an option, 0.01 for a bond."""
        product = self.quantity * self.price
        ratio = abs(self.value / product) if product else nan
        return ratio if ratio and isfinite(ratio) else None

    @property
    def is_priced(self) -> bool:
        """Whether it has a price that cash doesn't have."""
        return isfinite(self.price) and self.price not in (0, 1, 100)

    @property
    def account(self) -> str:
        return self["account"] or self.heading or f"table {self.table + 1}"

    @cached_property
    def marks(self) -> set[str]:
        """Its texts beside the ticker, as keys."""
        return {key(text) for text in self.texts if text != self["ticker"]}

    def leave_out(self, kind: Kind, why: str) -> None:
        self.kind, self.reason = kind, why


@dataclass(eq=False)
class Reading(Log):
    """The log of reading one file. `choices` has, for each option, the values that it offers."""

    options: HoldingsOptions
    universe: Universe
    choices: dict[str, tuple[str, ...]] = field(default_factory=dict)


def counted(rows: Iterable[Row]) -> list[Row]:
    """The rows that are part of the portfolio."""
    return [row for row in rows if row.kind not in LEFT_OUT]


def funded(rows: Iterable[Row]) -> list[Row]:
    return [row for row in counted(rows) if row.kind not in UNFUNDED]


def distinct(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, texts)))
