"""The proposition and the two convergence theorems, against what Alt does."""

from itertools import islice

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, row_dots
from lrpd_core.paper.baselines import one_step
from lrpd_core.paper.matrices import gaussian
from lrpd_core.paper.results import PRECISION, Claim, Parameters, Result, by_iteration
from lrpd_core.paper.theory import contraction_rate, jacobian, weakest_factor
from lrpd_core.solvers.alt import alt, plain_steps
from lrpd_core.solvers.engine.operators import as_operator
from lrpd_core.solvers.engine.problem import Problem

_ITERATIONS = 25


def convergence(parameters: Parameters) -> Result:
    planted, rank = gaussian(parameters), parameters.rank
    variances, loadings = planted.truth.specific.values, np.asarray(planted.truth.loadings)
    gap, largest = weakest_factor(loadings), variances.max()
    steps = plain_steps(Problem(as_operator(planted.matrix), floor=None), rank)
    iterates = [step.iterate for step in islice(steps, _ITERATIONS)]
    errors = np.array([iterate.error for iterate in iterates])
    misses = np.array([np.abs(iterate.specific - variances).max() for iterate in iterates])
    misses /= largest
    lines = {"Alt": errors, "Error in D": misses}

    first = alt(planted.matrix, rank, max_iter=1, tol=0, method="plain").model
    corrected = np.linalg.norm(planted.matrix - first.to_dense(), 2)
    uncorrected = np.linalg.eigvalsh(planted.matrix)[-rank - 1]
    moving = max(int((errors > PRECISION).sum()), 2)
    rates = misses[1:moving] / misses[: moving - 1]
    claims = [
        Claim(
            "One diagonal correction lowers the spectral error of low rank",
            f"from {uncorrected:.3g} to {corrected:.3g}",
            bool(corrected < uncorrected),
        ),
        Claim(
            "Alt reaches machine precision in 20 iterations",
            f"{errors[19]:.1e}",
            errors[19] < PRECISION,
        ),
        Claim(
            "Alt's error falls at every iteration",
            f"by a factor of {(errors[: moving - 1] / errors[1:moving]).min():.3g} at least",
            bool((np.diff(errors[:moving]) <= 0).all()),
        ),
    ]
    setting = f"{planted.setting} The gap condition fails, so the proof gives no bound."
    if largest < gap / 2:
        setting = f"{planted.setting} The gap condition holds."
        bound = _printed_bound(gap, largest)
        lines["The proof's bound on the error in D"] = bound[bound > 1e-17]
        claims.append(
            Claim(
                "Each iteration divides the error in D by the spectral gap",
                f"multiplies it by {rates[-1]:.2g}, against {1 / gap:.2g}; "
                f"the Jacobian predicts {contraction_rate(loadings):.2g}",
                bool((misses <= np.maximum(bound, PRECISION)).all()),
            )
        )
    return Result(setting, by_iteration(lines), claims)


def _printed_bound(gap: float, start: float) -> Floats:
    """bₜ = bₜ₋₁ / (gap − 2 bₜ₋₁), relative to the start. It depends on the units of A."""
    bounds = [start]
    for _ in range(_ITERATIONS):
        bounds.append(bounds[-1] / max(gap - 2 * bounds[-1], 1))
    return np.array([bound / start for bound in bounds[1:]])


def contraction(parameters: Parameters) -> Result:
    planted = gaussian(parameters)
    loadings = np.asarray(planted.truth.loadings)
    slopes, rate = jacobian(loadings), contraction_rate(loadings)
    axes = np.linalg.qr(loadings).Q
    slack, sums = 1 - row_dots(axes, axes), np.abs(slopes).sum(axis=1)
    norm = float((1 + slack - 2 * slack**2).max())  # The largest of the sums, less their rounding.
    lines = {"Row sum of the Jacobian": sums, "The proof's bound on it": 1 - slack**2}
    rows = [(name, slack[i], line[i]) for name, line in lines.items() for i in np.argsort(slack)]
    table = pd.DataFrame(rows, columns=["method", "q_ii", "row_sum"]).set_index("method")

    # Far inside the gap condition, with the signs that the worst row adds up.
    variances = 1e-4 * weakest_factor(loadings) * np.sign(slopes[sums.argmax()])
    matrix = loadings @ loadings.T + np.diag(variances)
    first = one_step(Problem(as_operator(matrix), floor=None), parameters.rank)
    growth = np.abs(first.specific - variances).max() / np.abs(variances).max()
    claims = [
        Claim("The Jacobian of Alt's step has ∞-norm at most 1", f"{norm:.3f}", norm <= 1),
        Claim(
            "Its spectral radius is below 1, so Alt converges locally",
            f"{rate:.3f}",
            rate < 1 - 1e-8,
        ),
        Claim(
            "Under the gap condition the error in D never grows",
            f"multiplied by {growth:.3f} in one step, for a D of mixed signs",
            bool(growth <= 1),
        ),
    ]
    return Result(planted.setting, table, claims)
