"""Choices about reading holdings. Standard library only, so that --help is quick."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from lrpd_core.errors import InputError
from lrpd_core.exchanges import currency_code, major_unit
from lrpd_core.readers.options import DecimalMark

SHARED_OPTIONS = ("fx", "quoted_in", "encoding")  # A benchmark has none of these of its own.


class HoldingsUnit(StrEnum):
    DECIMAL = "decimal"
    PERCENT = "percent"
    AMOUNT = "amount"
    SHARES = "shares"


@dataclass(frozen=True)
class HoldingsOptions:
    """What settles a statement. `fx` has what one unit of a currency is worth in the main one.

    `quoted_in` has the unit of a price, by ticker. Under "GBP" is that of any other in London.
    """

    table: str | None = None
    ticker_column: str | None = None
    column: str | None = None
    unit: HoldingsUnit | None = None
    account: str | None = None
    date: str | None = None
    fx: Mapping[str, float] = field(default_factory=dict, hash=False)
    decimal: DecimalMark | None = None
    sheet: str | None = None
    encoding: str | None = None
    quoted_in: Mapping[str, str] = field(default_factory=dict, hash=False)


def parse_rates(*texts: str | None) -> dict[str, float]:
    """From text such as "JPY=0.0067, EUR=1.08"."""
    pairs = _pairs(texts, r"([A-Za-z]{3})=(\d*\.?\d+(?:e-?\d+)?)", "JPY=0.0067")
    return {currency: float(rate) for currency, rate in pairs}


def parse_quotes(*texts: str | None) -> dict[str, str]:
    """From text such as "VUSA.L=GBP, GBX". A unit alone is for its currency's listings."""
    pairs = _pairs(texts, r"(?:(\S+)=)?([A-Za-z]{3})", "VOD.L=GBX")
    return {name or major_unit(currency_code(unit))[0]: unit for name, unit in pairs}


def _pairs(texts: tuple[str | None, ...], form: str, example: str) -> list[tuple[str, str]]:
    pairs, text = [], " ".join(filter(None, texts))
    for item in filter(None, re.split(r"[\s;]+|,(?!\d+(?:[\s;,]|$))", text)):
        if not (match := re.fullmatch(form, item)):
            raise InputError(f"Can't read {item}. Write it as {example}.")
        pairs.append((match[1], match[2]))
    return pairs
