"""Keep BLAS threads from costing more than they save.

On small matrices, waking them outweighs the work. On large ones, the wheels of NumPy and SciPy
each bring a BLAS, and one's idle threads spin on the cores that the other needs.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import scipy.linalg  # noqa: F401  # Its BLAS must be loaded to be found.
from threadpoolctl import ThreadpoolController

from lrpd_core.arrays import Singles

_LARGEST_SERIAL_SIZE = 1500
_STRIP_PRODUCTS, _THINNEST_STRIP = 1_000_000, 24


def _is_scipys(library: Path) -> bool:
    """Its wheels keep it in scipy.libs, and on macOS in scipy/.dylibs."""
    return library.parent.name == "scipy.libs" or library.parts[-3:-1] == ("scipy", ".dylibs")


@cache
def _has_small_kernels() -> bool:
    """Whether NumPy's BLAS has kernels of its own for small products."""
    built_for = {library.get("architecture") for library in ThreadpoolController().info()}
    return bool(built_for & {"SkylakeX", "Cooperlake", "SapphireRapids"})


def product_in_strips(matrix: Singles, vectors: Singles) -> Singles:
    """With AVX-512, OpenBLAS multiplies strips this small without first copying them."""
    if not _has_small_kernels():
        return matrix @ vectors
    rows = _STRIP_PRODUCTS // vectors.size
    if rows < _THINNEST_STRIP:
        return (vectors.T @ matrix).T.copy()
    product = np.empty_like(vectors, order="C")
    for first in range(0, len(matrix), rows):
        np.matmul(matrix[first : first + rows], vectors, out=product[first : first + rows])
    return product


class _OneThread:
    """The limit is process-wide, so overlapping fits share it and the last one lifts it."""

    def __init__(self, *, of_scipy: bool) -> None:
        self._of_scipy = of_scipy
        self._lock, self._limit, self._holders = threading.Lock(), ExitStack(), 0

    @cached_property
    def _libraries(self) -> ThreadpoolController:
        blas = ThreadpoolController().select(user_api="blas")
        paths = [library["filepath"] for library in blas.info()]
        chosen = [path for path in paths if _is_scipys(Path(path)) == self._of_scipy]
        return blas.select(filepath=chosen)

    def __enter__(self) -> None:
        with self._lock:
            if self._holders == 0:
                self._limit.enter_context(self._libraries.limit(limits=1))
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if self._holders == 0:
                self._limit.close()


_SCIPY, _OTHERS = _OneThread(of_scipy=True), _OneThread(of_scipy=False)


@contextmanager
def blas_threads_for(n_assets: int) -> Iterator[None]:
    with _SCIPY, _OTHERS if n_assets <= _LARGEST_SERIAL_SIZE else nullcontext():
        yield
