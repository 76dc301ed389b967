"""Keep BLAS on one thread for small matrices, where waking threads costs more than it saves."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import scipy.linalg  # noqa: F401  # SciPy has its own BLAS, which must be loaded to be limited.
from threadpoolctl import ThreadpoolController

_LARGEST_SERIAL_SIZE = 1500

# The limit is process-wide, so overlapping fits share it and the last one lifts it.
_lock = threading.Lock()
_limit = ExitStack()
_holders = 0


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def blas_threads_for(n_assets: int) -> Iterator[None]:
    global _holders
    if n_assets > _LARGEST_SERIAL_SIZE:
        yield
        return
    with _lock:
        if _holders == 0:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _limit.close()
