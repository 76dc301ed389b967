"""Array types, and the check that turns user input into one."""

from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from lrpd_core.errors import InputError

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


def as_floats(values: Any, name: str) -> Floats:
    try:
        array = np.asarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must hold real numbers only. Move dates and names into the labels."
        ) from None


def whole_number(value: object, name: str, low: int, high: int | None = None, why: str = "") -> int:
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        number = int(value)
        if low <= number and (high is None or number <= high):
            return number
    allowed = f"of at least {low}" if high is None else f"from {low} to {high:,}"
    raise InputError(f"{name} must be a whole number {allowed}{why}; got {value!r}.")


def all_finite(matrix: Floats) -> bool:
    """One pass that allocates no mask, for when that would take hundreds of megabytes."""
    with np.errstate(all="ignore"):
        return bool(np.isfinite(matrix @ np.ones(matrix.shape[1])).all())


def row_dots(left: Floats, right: Floats) -> Floats:
    """The diagonal of left @ right.T."""
    dots: Floats = np.einsum("ij,ij->i", left, right)
    return dots


def orthonormal(vectors: Floats) -> Floats:
    return scipy.linalg.qr(vectors, mode="economic", check_finite=False)[0].astype(
        float, copy=False
    )
