"""Bounds on the weights, in each of the forms that a user may give them."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from lrpd_core.errors import InputError, name_some
from lrpd_core.portfolio.decisions.measures import ROUNDING, Limit, Weights, percent
from lrpd_core.portfolio.decisions.typed import ByAsset, Range, by_asset, number

Bound: TypeAlias = "float | ByAsset | None"
Bounds: TypeAlias = "tuple[Bound, Bound] | Mapping[str, Range] | None"


def pair(given: Any, name: str) -> tuple[Any, Any]:
    if not (isinstance(given, tuple | list | np.ndarray) and np.iterable(given)) or len(given) != 2:
        raise InputError(
            f"{name} must be a pair (low, high), such as (0, 0.05), with None for no bound; "
            f"got {given!r:.60}."
        )
    return given[0], given[1]


def bound_limits(bounds: Any, own: Mapping[str, Range], assets: pd.Index) -> list[Limit]:
    if isinstance(bounds, Mapping):
        pairs = {name: pair(it, f"The bounds of {name}") for name, it in bounds.items()}
        bounds = [{name: it[side] for name, it in pairs.items()} for side in (0, 1)]
    sides = []
    for side, given in enumerate((None, None) if bounds is None else pair(bounds, "bounds")):
        named = {name: ends[side] for name, ends in own.items() if ends[side] is not None}
        sides.append(list(_bound(named or given, given if named else side, side, assets)))
    floors, ceilings = sides
    for floor, ceiling in ((one, other) for one in floors for other in ceilings):
        if (crossed := floor.values > ceiling.values + ROUNDING).any():
            first = crossed.argmax()
            whose = "" if crossed.all() else f" for {name_some(assets[crossed])}"
            raise InputError(
                f"The minimum weight is above the maximum{whose}: {percent(floor.values[first])} "
                f"against {percent(ceiling.values[first])}. Give the lower bound first."
            )
    return floors + ceilings


def _bound(given: Any, for_the_rest: Any, side: int, assets: pd.Index) -> Iterator[Limit]:
    """`side` is 0 for the lower bound and 1 for the upper, and so is its usual value."""
    name, sign = (("the minimum weight", -1), ("the maximum weight", 1))[side]
    values, rest = np.full((2, len(assets)), np.nan)
    if np.iterable(given) and not isinstance(given, str):
        places, numbers, unknown = by_asset(given, assets, f"{name.capitalize()}s by asset")
        if unknown:
            raise InputError(
                f"{name.capitalize()}s by asset name {name_some(unknown)}, which the model lacks. "
                f"Use its names, such as {name_some(assets[:3])}."
            )
        values[places] = numbers
    else:
        places, for_the_rest = np.empty(0, np.intp), given
    if for_the_rest is not None:
        rest[:] = number(for_the_rest, name.capitalize())
        rest[places] = np.nan
    if (sign * np.append(values, rest) == -np.inf).any():
        raise InputError(f"{name.capitalize()} can't be {-sign * np.inf}. For no bound, give None.")
    weights = Weights.by(sparse.eye_array(len(assets)), assets)
    option = ("min_weight", "max_weight")[side]
    yield Limit(name, weights, sign, rest, usual=for_the_rest == side, option=option)
    if len(places):
        whose = f" of {assets[places[0]]}" if len(places) == 1 else "s by asset"
        yield Limit(name + whose, weights, sign, values)
