"""The one walk through a history: fit on a window alone, then meet the periods that followed."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, Generic, TypeVar

import pandas as pd

from lrpd_core.arrays import Indices, Progress
from lrpd_core.data.dataset import Dataset
from lrpd_core.errors import DataWarning, InputError
from lrpd_core.solvers.engine.threads import blas_threads_for

Model = TypeVar("Model")

_TASKS_A_WORKER = 4
_CONNECT_SECONDS = 10


@dataclass(frozen=True, eq=False)
class Window:
    """The rows to fit on, the rows held after them, and the assets' columns: None is all."""

    past: slice
    held: slice
    assets: Indices | None = None


@dataclass(frozen=True, eq=False)
class Step(Generic[Model]):
    window: Window
    past: Dataset
    model: Model
    held: pd.DataFrame


def walk_forward(
    dataset: Dataset,
    windows: Sequence[Window],
    fit: Callable[[Dataset], Model],
    then: Callable[[Step[Model]], Any] | None = None,
    *,
    n_jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[Any]:
    """A `Step` for each window, or what `then` makes of it, so that no model need be kept.

    The work is shared among `n_jobs` processes, or the workers of a Dask `scheduler`. It goes out
    in rounds, so `progress` runs on this thread with nothing in flight. It may then raise to
    cancel, without killing the worker processes that other callers share.
    """
    from joblib import Parallel, delayed, effective_n_jobs

    if not isinstance(n_jobs, int) or n_jobs == 0:
        raise InputError(f"Give a number of jobs, or -1 for every core; got {n_jobs!r}.")
    results: list[Any] = []
    calls = (delayed(_step)(it, *_split(dataset, it), fit, then) for it in windows)
    n_jobs = n_jobs if scheduler is None else -1
    with _backend(scheduler):
        workers = effective_n_jobs(n_jobs)
        while True:
            if progress:
                progress(len(results), len(windows))
            batch = list(islice(calls, _TASKS_A_WORKER * workers if workers > 1 else 1))
            if not batch:
                return results
            results += Parallel(n_jobs, batch_size=1, max_nbytes=None)(batch)


def _split(dataset: Dataset, window: Window) -> tuple[Dataset, pd.DataFrame]:
    assets = slice(None) if window.assets is None else window.assets
    return dataset.window(window.past, assets), dataset.window(window.held, assets).values


def _step(
    window: Window,
    past: Dataset,
    held: pd.DataFrame,
    fit: Callable[[Dataset], Model],
    then: Callable[[Step[Model]], Any] | None,
) -> Any:
    # A user's estimator may call the library, which would warn again of the same data.
    quiet = warnings.catch_warnings(action="ignore", category=DataWarning)
    with quiet, blas_threads_for(len(past.assets)):
        step = Step(window, past, fit(past), held)
        return step if then is None else then(step)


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
