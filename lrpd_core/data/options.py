"""Choices about making returns. Standard library only, so that --help is quick."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import date
from enum import StrEnum
from typing import TYPE_CHECKING, Any, TypeVar, get_args, get_origin

from lrpd_core.errors import InputError, Remedy

if TYPE_CHECKING:
    from _typeshed import DataclassInstance


class Frequency(StrEnum):
    DAILY = "daily"
    WEEKLY = "weekly"
    MONTHLY = "monthly"
    QUARTERLY = "quarterly"


class Duplicates(StrEnum):
    """Which of two different values for one asset and date counts."""

    FIRST = "first"
    LAST = "last"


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
    rescale_units: bool = False

    @property
    def alters_moves(self) -> bool:
        return self.mask_jumps or self.mask_extremes or self.mask_stale or self.rescale_units

    def __post_init__(self) -> None:
        if self.start and self.end and self.start > self.end:
            raise InputError(f"The start, {self.start}, is after the end, {self.end}. Swap them.")
        if self.min_observations is not None and self.min_observations < 2:
            raise InputError(
                Remedy("A variance needs 2 returns. Set {min_observations} to 2 or more.")
            )
        if self.periods_per_year is not None and not 0 < self.periods_per_year < 1e6:
            raise InputError(Remedy("Set {periods_per_year} above 0, such as 252, 52, 12 or 1."))


Options = TypeVar("Options", bound="DataclassInstance")


def options_from(kind: type[Options], given: Mapping[str, Any]) -> Options:
    """From flags, widgets or keywords that are named as its fields. None leaves the default."""
    chosen = [field for field in fields(kind) if given.get(field.name) is not None]
    return kind(**{it.name: _typed(it.name, it.type, given[it.name]) for it in chosen})


def _typed(name: str, annotation: Any, value: Any) -> Any:
    if get_origin(annotation) is tuple:
        return (value,) if isinstance(value, str) else tuple(value)
    kind = (get_args(annotation) or [annotation])[0]
    try:
        if kind is date:
            from pandas import Timestamp

            return Timestamp(value).date()
        return kind(value) if issubclass(kind, StrEnum) else value
    except ValueError:
        allowed = "a date, as 2024-01-31" if kind is date else f"one of {', '.join(kind)}"
        raise InputError(f"{name} must be {allowed}; got {value!r}.") from None
