"""Limits as a file states them, before there is a model or a portfolio."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from lrpd_core.arrays import whole_number
from lrpd_core.errors import InputError
from lrpd_core.portfolio.decisions.typed import (
    Document,
    Range,
    check_tails,
    decimal,
    document,
    flat,
)

EVERY = "*"
# Each key, with the size from which a plain number was surely meant in percent.
CEILINGS = {"volatility": 1, "tracking_error": 1, "value_at_risk": 1, "gross": 10, "turnover": 5}
_TABLES = {"stock": 1, "sector": 1, "factor": 10}
RANGES = {"beta": 10, **_TABLES, **{f"active_{key}": it for key, it in _TABLES.items()}}


@dataclass(frozen=True)
class Limits:
    """`ranges` is by kind, and then by name or for `EVERY` other. The rest is for the VaR."""

    ceilings: dict[str, float] = field(default_factory=dict)
    ranges: dict[str, dict[str, Range]] = field(default_factory=dict)
    names: int | None = None
    confidence: float = 0.95
    horizon: int = 1


def read_limits(given: "Document | Limits | None") -> Limits | None:
    if given is None or isinstance(given, Limits):
        return given
    content = document(given, "limits")
    known = [*CEILINGS, *RANGES, "names", "confidence", "horizon"]
    if unknown := [key for key in content if key not in known]:
        raise InputError(f"There is no limit called {unknown[0]}. Use {', '.join(known)}.")
    ceilings = {key: _size(content[key], key, it) for key, it in CEILINGS.items() if key in content}
    ranges = {key: _table(key, content[key]) for key in RANGES if key in content}
    if (names := content.get("names")) is not None:
        names = whole_number(names, "The limit on names", 1)
    confidence = decimal(content.get("confidence", 0.95), "The confidence", 1)
    check_tails(confidence, horizon := content.get("horizon", 1))
    return Limits(ceilings, ranges, names, confidence, horizon)


def _table(key: str, given: Any) -> dict[str, Range]:
    ends = ("min", "max")
    if key == "beta" or not isinstance(given, Mapping) or not set(given).isdisjoint(ends):
        return {EVERY: _range(given, key, RANGES[key])}
    if stray := [name for name in given if name in (*CEILINGS, *RANGES, "names", "version")]:
        raise InputError(
            f"{stray[0]} comes after [{key}], so it would be the name of a {key}. Move it above "
            "the first [table], or write the name in capitals."
        )
    return {name: _range(it, name, RANGES[key]) for name, it in flat(given, ends).items()}


def _size(given: Any, name: str, below: float) -> float:
    given = given["max"] if isinstance(given, Mapping) and set(given) == {"max"} else given
    if (size := decimal(given, f"The limit on {name}", below)) < 0:
        raise InputError(f"The limit on {name} is a largest size, so it can't be {size:g}.")
    return size


def _range(given: Any, name: str, below: float) -> Range:
    if isinstance(given, Mapping) and given and set(given) <= {"min", "max"}:
        given = given.get("min"), given.get("max")
    if not isinstance(given, Mapping | list | tuple):
        return -(size := _size(given, name, below)), size
    if isinstance(given, Mapping) or len(given) != 2:
        raise InputError(
            f"The limit on {name} must be a largest size, [low, high], or {{min = low, max = "
            f"high}}; got {given!r:.60}."
        )
    low, high = (it if it is None else decimal(it, f"The limit on {name}", below) for it in given)
    if low is not None and high is not None and low > high:
        raise InputError(
            f"The limit on {name} runs from {low:g} to {high:g}. Give the lower first."
        )
    return low, high
