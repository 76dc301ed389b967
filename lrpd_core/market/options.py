"""Choices about reading files and making returns. Standard library only, so --help is quick.

Each field has a command-line flag of the same name: `date_order` is `--date-order`.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from lrpd_core.errors import InputError, name_some


class Holds(StrEnum):
    PRICES = "prices"
    RETURNS = "returns"
    LOG_RETURNS = "log-returns"
    GROSS_RETURNS = "gross-returns"
    COVARIANCE = "covariance"
    CORRELATION = "correlation"


class Unit(StrEnum):
    DECIMAL = "decimal"
    PERCENT = "percent"


class HoldingsUnit(StrEnum):
    DECIMAL = "decimal"
    PERCENT = "percent"
    AMOUNT = "amount"


class DateOrder(StrEnum):
    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"
    YEAR_FIRST = "year-first"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


class Frequency(StrEnum):
    DAILY = "daily"
    WEEKLY = "weekly"
    MONTHLY = "monthly"


class Duplicates(StrEnum):
    """Which of two different values for one asset and date counts."""

    FIRST = "first"
    LAST = "last"


@dataclass(frozen=True)
class ReadOptions:
    """What settles an ambiguous file. None means: detect it."""

    holds: Holds | None = None
    unit: Unit | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    sheet: str | None = None
    encoding: str | None = None
    column: str | None = None


@dataclass(frozen=True)
class ReturnOptions:
    """How a table becomes returns. `start` and `end` bound the returns' dates, inclusive."""

    start: date | None = None
    end: date | None = None
    frequency: Frequency | None = None
    log: bool = False
    min_observations: int | None = None
    mask_jumps: bool = False
    mask_extremes: bool = False
    mask_stale: bool = False
    keep_filled_days: bool = False
    duplicates: Duplicates = Duplicates.LAST
    exclude: tuple[str, ...] = ()
    periods_per_year: float | None = None

    def __post_init__(self) -> None:
        if self.start and self.end and self.start > self.end:
            raise InputError(f"The start, {self.start}, is after the end, {self.end}. Swap them.")
        if self.min_observations is not None and self.min_observations < 2:
            raise InputError("A variance needs 2 returns. Set --min-observations to 2 or more.")
        if self.periods_per_year is not None and not 0 < self.periods_per_year < 1e6:
            raise InputError("Set --periods-per-year above 0, such as 252, 52, 12 or 1.")


class AmbiguousFile(InputError):
    """A file with several readings. Setting the field `option` to one of `choices` settles it."""

    def __init__(self, cause: str, option: str, choices: Iterable[str]) -> None:
        self.cause = cause
        self.option = option
        self.choices = tuple(choices)
        flag = "--" + option.replace("_", "-")
        super().__init__(f"{cause} Set {flag} to one of: {name_some(self.choices, 12)}.")

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.cause, self.option, self.choices)
