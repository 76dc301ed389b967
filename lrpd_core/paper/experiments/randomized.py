"""The randomized methods, by iteration and by the products that they spend."""

import warnings
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, orthonormal, row_dots
from lrpd_core.errors import ConvergenceWarning, InputError
from lrpd_core.paper.baselines import nystrom
from lrpd_core.paper.experiments.comparisons import printed_alt
from lrpd_core.paper.matrices import gaussian
from lrpd_core.paper.results import (
    PRECISION,
    Claim,
    Parameters,
    Result,
    by_iteration,
    is_comparable,
    outcome,
)
from lrpd_core.paper.theory import implied_budget, iterate_bound
from lrpd_core.solvers.engine.operators import as_operator
from lrpd_core.solvers.engine.problem import Problem, Step
from lrpd_core.solvers.randomized import ProductsOnly, diag_plus_plus, probed_steps
from lrpd_core.solvers.sketch_alt import least_budget, sketch_alt
from lrpd_core.solvers.stochastic_alt import kept_sketch_steps, printed_probed_steps, printed_steps

PRINTED, PRINTED_BARE = "Algorithm 2", "Algorithm 2 with Diag++"
KEPT, KEPT_BARE, SKETCH = "Stochastic Alt", "Stochastic Alt, no diagonal", "Sketch Alt"
_ITERATIONS = 100
_EPSILON = 0.5


def trace(method: str, matrix: Floats, parameters: Parameters) -> pd.DataFrame:
    """The products spent and the true error, until rounding is all that is left."""
    if parameters.budget < parameters.rank + 2:
        raise InputError(
            f"A budget of {parameters.budget} is too small for rank {parameters.rank}. "
            f"Give at least {parameters.rank + 2}."
        )
    rows = []
    for step in islice(_steps(method, matrix, parameters), _ITERATIONS):
        model = step.iterate.loadings @ step.iterate.loadings.T + np.diag(step.iterate.specific)
        rows.append((method, step.matvecs, np.linalg.norm(matrix - model) / np.linalg.norm(matrix)))
        if rows[-1][-1] < PRECISION / 100:
            break
    return pd.DataFrame(rows, columns=["method", "products", "error"]).set_index("method")


def _steps(method: str, matrix: Floats, parameters: Parameters) -> Iterator[Step]:
    operator, rest = as_operator(matrix), (parameters.rank, parameters.budget, parameters.seed)
    if method in (PRINTED, KEPT):
        steps = printed_steps if method == PRINTED else kept_sketch_steps
        return steps(Problem(operator, floor=0.0), *rest)
    probing = printed_probed_steps if method == PRINTED_BARE else probed_steps
    return probing(ProductsOnly(operator, floor=0.0), *rest)


def _errors(method: str, matrix: Floats, parameters: Parameters) -> Floats:
    return trace(method, matrix, parameters)["error"].to_numpy()


def _with_budget(setting: str, parameters: Parameters) -> str:
    return f"{setting} A budget of {parameters.budget} products an iteration."


def stochastic(parameters: Parameters) -> Result:
    planted = gaussian(parameters)
    lines = {method: _errors(method, planted.matrix, parameters) for method in (PRINTED, KEPT)}
    exact = printed_alt(planted.matrix, parameters.rank)
    claim = Claim(
        "Algorithm 2 ends about as low as Alt on a synthetic matrix",
        f"{outcome(lines[PRINTED])}, against {outcome(exact)}",
        is_comparable(lines[PRINTED][-1], exact[-1]),
    )
    table = by_iteration({"Alt": exact} | lines)
    return Result(_with_budget(planted.setting, parameters), table, [claim])


def recovery(parameters: Parameters) -> Result:
    planted = gaussian(parameters)
    lines = {name: _errors(name, planted.matrix, parameters) for name in (PRINTED, PRINTED_BARE)}
    claims = [
        Claim(
            f"Algorithm 2 recovers the model from {parameters.budget} products an iteration",
            f"{outcome(lines[PRINTED])}, given the diagonal",
            lines[PRINTED][-1] < PRECISION,
        ),
        Claim(
            "It does so with Diag++ in place of the diagonal",
            f"{outcome(lines[PRINTED_BARE])}, with Diag++ applied to the residual",
            lines[PRINTED_BARE][-1] < PRECISION,
        ),
        _single_iterate(planted.matrix, parameters),
    ]
    return Result(_with_budget(planted.setting, parameters), by_iteration(lines), claims)


def _single_iterate(matrix: Floats, parameters: Parameters) -> Claim:
    size, rank, random = parameters.size, parameters.rank, np.random.default_rng(parameters.seed)
    width, probes = implied_budget(matrix, rank, _EPSILON)
    sketch = orthonormal(random.standard_normal((size, min(width, size))))
    loadings = nystrom(sketch, matrix @ sketch, rank)
    diagonal = diag_plus_plus(matrix.dot, size, max(probes, 3), random)
    model = loadings @ loadings.T + np.diag(diagonal - row_dots(loadings, loadings))
    error = float(np.linalg.norm(matrix - model, 2))
    bound = iterate_bound(matrix, rank, width, _EPSILON)
    return Claim(
        f"The first randomized iterate is within its bound, for ε = {_EPSILON}",
        f"{error:.3g} against {bound:.3g}, at an implied budget of {max(width, probes):,}",
        error <= bound,
    )


def products(parameters: Parameters) -> Result:
    planted, size = gaussian(parameters), parameters.size
    traces = {name: trace(name, planted.matrix, parameters) for name in (PRINTED, KEPT, KEPT_BARE)}
    traces[SKETCH] = _sketches(planted.matrix, parameters)
    spent = {
        name: line["products"][line["error"] < PRECISION].min() for name, line in traces.items()
    }
    costs = {name: "not reached" if np.isnan(n) else f"{n:,}" for name, n in spent.items()}
    claim = Claim(
        "Machine precision takes far fewer products than the matrix has columns",
        f"{costs[PRINTED]} for {size} columns; {KEPT} {costs[KEPT]}, {SKETCH} {costs[SKETCH]}",
        bool(spent[PRINTED] < size),
    )
    return Result(_with_budget(planted.setting, parameters), pd.concat(traces.values()), [claim])


def _sketches(matrix: Floats, parameters: Parameters) -> pd.DataFrame:
    """A fit for each budget, since one sketch is all that the method takes."""
    size, rank = parameters.size, parameters.rank
    rows = []
    for budget in np.unique(np.geomspace(least_budget(size, rank), size, 7).round().astype(int)):
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            model = sketch_alt(matrix, rank, budget=budget, seed=parameters.seed).model
        error = np.linalg.norm(matrix - model.to_dense()) / np.linalg.norm(matrix)
        rows.append((SKETCH, budget, error))
    return pd.DataFrame(rows, columns=["method", "products", "error"]).set_index("method")
