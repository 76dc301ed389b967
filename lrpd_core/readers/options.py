"""Choices about reading a file. Standard library only, so that --help is quick."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from lrpd_core.errors import InputError, Remedy, name_some


class Holds(StrEnum):
    PRICES = "prices"
    RETURNS = "returns"
    LOG_RETURNS = "log-returns"
    GROSS_RETURNS = "gross-returns"
    CUMULATIVE_RETURNS = "cumulative-returns"
    SUMMED_RETURNS = "summed-returns"
    COVARIANCE = "covariance"
    CORRELATION = "correlation"


OF_HISTORIES = tuple(it for it in Holds if it not in (Holds.COVARIANCE, Holds.CORRELATION))


class Unit(StrEnum):
    DECIMAL = "decimal"
    PERCENT = "percent"


class DateOrder(StrEnum):
    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"
    YEAR_FIRST = "year-first"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


@dataclass(frozen=True)
class ReadOptions:
    """What settles an ambiguous file. None means: detect it.

    Rows after `as_of` go before anything is detected, as if the file ended on that day.
    """

    holds: Holds | None = None
    unit: Unit | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    sheet: str | None = None
    encoding: str | None = None
    column: str | None = None
    as_of: date | None = None


class AmbiguousFile(InputError):
    """A file with several readings. Setting the field `option` to one of `choices` settles it."""

    def __init__(self, cause: str, option: str, choices: Iterable[str]) -> None:
        self.cause = cause
        self.option = option
        self.choices = tuple(choices)
        listed = name_some(self.choices, 12)
        super().__init__(cause, Remedy(f"Set {{{option}}} to one of: {{}}.", listed))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return AmbiguousFile, (self.cause, self.option, self.choices)
