"""Run windows through joblib, on this machine or on a Dask cluster."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from lrpd_core.arrays import Progress
from lrpd_core.errors import InputError

_TASKS_A_WORKER = 4
_CONNECT_SECONDS = 10


def run_all(
    function: Callable[..., Any],
    tasks: Iterable[tuple[Any, ...]],
    total: int,
    n_jobs: int,
    scheduler: str | None,
    progress: Progress | None,
) -> list[Any]:
    """Results in the order of the tasks.

    Work goes out in rounds, so `progress` runs on this thread with nothing in flight. It may
    then raise to cancel, without killing the worker processes that other callers share.
    """
    from joblib import Parallel, delayed, effective_n_jobs

    if not isinstance(n_jobs, int) or n_jobs == 0:
        raise InputError(f"Give a number of jobs, or -1 for every core; got {n_jobs!r}.")
    results: list[Any] = []
    calls = (delayed(function)(*task) for task in tasks)
    n_jobs = n_jobs if scheduler is None else -1
    with _backend(scheduler):
        workers = effective_n_jobs(n_jobs)
        while True:
            if progress:
                progress(len(results), total)
            batch = list(islice(calls, _TASKS_A_WORKER * workers if workers > 1 else 1))
            if not batch:
                return results
            results += Parallel(n_jobs, batch_size=1, max_nbytes=None)(batch)


@contextmanager
def _backend(scheduler: str | None) -> Iterator[None]:
    if scheduler is None:
        yield
        return
    from joblib import parallel_config

    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask: pip install "dask[distributed]".') from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one with "
            "`dask scheduler`, or leave the address out to run on this machine."
        ) from None
    with client:
        if not client.nthreads():
            raise InputError(f"{scheduler} has no workers. Start some: dask worker {scheduler}")
        with parallel_config("dask", client=client):
            yield
