"""The search for the asset that each may nearly repeat."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lrpd_core.arrays import Floats, Indices, Singles

_AT_ONCE = 256


def closest_seniors(
    rows: Floats | Singles,
    first: int = 0,
    likeness: Callable[[Any, slice, slice], Any] = lambda products, *_: products,
) -> tuple[Indices, Floats]:
    """For each row from `first` on, the earlier row that is most like it, and how like.

    `likeness` takes the products of some rows with others, and those two slices. A row that is like
    no earlier one has a likeness of 0.
    """
    leaders, closeness = np.zeros(len(rows), np.intp), np.zeros(len(rows))
    for start in range(first, len(rows), _AT_ONCE):
        own, others = slice(start, start + _AT_ONCE), slice(start + _AT_ONCE)
        alike = np.tril(likeness(rows[own] @ rows[others].T, own, others), start - 1)
        leaders[own], closeness[own] = alike.argmax(axis=1), alike.max(axis=1)
    return leaders, closeness
