"""Alt against majorization–minimization, Nyström Alt and gradient descent."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.paper.baselines import (
    Start,
    gradient_descent,
    majorization_minimization,
    nystrom_alt,
)
from lrpd_core.paper.matrices import decaying, gaussian
from lrpd_core.paper.results import (
    PRECISION,
    Claim,
    Parameters,
    Result,
    by_iteration,
    is_comparable,
    outcome,
)
from lrpd_core.solvers.alt import alt
from lrpd_core.solvers.engine.problem import Iterate, negative_part

_ITERATIONS = 60
_DESCENT_ITERATIONS = 500
_NOISE_LEVELS = (120, 60, 20)


def printed_alt(matrix: Floats, rank: int) -> Floats:
    return alt(matrix, rank, max_iter=_ITERATIONS, tol=0, floor=None, method="plain").errors


def _errors(models: Iterator[Iterate], iterations: int = _ITERATIONS) -> Floats:
    return np.array([model.error for model in islice(models, iterations)])


def _never_behind(errors: Floats, other: Floats) -> bool:
    return bool((errors <= other * (1 + 1e-9) + PRECISION).all())


def majorization(parameters: Parameters) -> Result:
    planted, rank, seed = decaying(parameters), parameters.rank, parameters.seed
    exact = printed_alt(planted.matrix, rank)
    mm = _errors(majorization_minimization(planted.matrix, rank))
    narrow = _errors(nystrom_alt(planted.matrix, rank, rank, seed))
    wide = _errors(nystrom_alt(planted.matrix, rank, 4 * rank, seed))
    lines = {"Alt": exact, "MM": mm, "Nyström Alt, k columns": narrow}
    claims = [
        Claim(
            "Alt is ahead of MM at every iteration",
            f"{exact[19]:.2g} against {mm[19]:.2g} at iteration 20",
            _never_behind(exact, mm),
        ),
        Claim(
            "A Nyström sketch of k columns is about as accurate as Alt",
            f"{narrow[-1]:.2g} against {exact[-1]:.2g}; with 4k columns, {wide[-1]:.2g}",
            is_comparable(narrow[-1], exact[-1]),
        ),
    ]
    setting = f"{planted.setting} MM takes one gradient step an iteration."
    return Result(setting, by_iteration(lines | {"Nyström Alt, 4k columns": wide}), claims)


def noise(parameters: Parameters) -> Result:
    tables, ends, ahead = [], [], True
    for level in _NOISE_LEVELS:
        matrix = decaying(replace(parameters, noise_db=level), orthonormal=True).matrix
        exact = printed_alt(matrix, parameters.rank)
        mm = _errors(majorization_minimization(matrix, parameters.rank))
        tables.append(by_iteration({"Alt": exact, "MM": mm}).assign(noise_db=level))
        ends.append(f"{exact[-1]:.2g} against {mm[-1]:.2g}")
        ahead &= _never_behind(exact, mm)
    claim = Claim("Alt stays ahead of MM at 120, 60 and 20 dB", "; ".join(ends), ahead)
    setting = decaying(replace(parameters, noise_db=None), orthonormal=True).setting
    return Result(setting, pd.concat(tables), [claim])


def gradient(parameters: Parameters) -> Result:
    planted, rank = gaussian(parameters), parameters.rank
    if (planted.matrix.diagonal() <= 0).any():
        setting = (
            f"{planted.setting} That noise makes a variance negative, which has no likelihood, so "
            "both methods get the nearest positive semidefinite matrix."
        )
        nearest = planted.matrix + negative_part(planted.matrix)
        planted = replace(planted, matrix=nearest, setting=setting)

    def descend(start: Start, step_size: float, iterations: int) -> Floats:
        """Shorter than `iterations` if it diverged."""
        models = gradient_descent(planted.matrix, rank, step_size, start, parameters.seed)
        return _errors(models, iterations)

    exact = printed_alt(planted.matrix, rank)
    random, svd = (descend(start, 1e-2, _DESCENT_ITERATIONS) for start in ("random", "svd"))
    runs = {"a random start": random, "the SVD": svd}
    steps = 10.0 ** np.arange(-2, 4)
    unstable = next((step for step in steps if len(descend("svd", step, 50)) < 50), None)
    claims = [
        Claim(
            "Gradient descent with a step of 0.01 makes progress from both starts",
            "; ".join(
                f"{run[0]:.2g} to {run[-1]:.2g} from {name}"
                + " and then diverges" * (len(run) < _DESCENT_ITERATIONS)
                for name, run in runs.items()
            ),
            all(len(run) == _DESCENT_ITERATIONS and run[-1] < run[0] for run in runs.values()),
        ),
        Claim(
            "Alt is far faster than gradient descent",
            f"{outcome(exact)}, against {outcome(min(runs.values(), key=lambda run: run[-1]))}",
            bool(exact[len(exact) // 2] < min(random[-1], svd[-1])),
        ),
        Claim(
            "Too large a step makes gradient descent diverge",
            f"a step of {unstable:g} does" if unstable else f"no step up to {steps[-1]:g} does",
            unstable is not None,
        ),
    ]
    lines = {"Alt": exact, "Descent, random start": random, "Descent, SVD start": svd}
    return Result(planted.setting, by_iteration(lines), claims)
