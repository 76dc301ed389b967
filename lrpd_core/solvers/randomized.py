"""Stochastic Alt on bare products: Diag++ measures what the model leaves unexplained.

The estimate's noise is then in proportion to the error, not to A, and vanishes with it.
"""

from collections.abc import Callable, Iterator

import numpy as np

from lrpd_core.arrays import Floats, orthonormal, row_dots, whole_number
from lrpd_core.errors import InputError
from lrpd_core.model.specific import Layout
from lrpd_core.solvers.engine.acceleration import Accelerator
from lrpd_core.solvers.engine.eigenspace import Eigenspace
from lrpd_core.solvers.engine.operators import Operator
from lrpd_core.solvers.engine.problem import Iterate, Problem, Step, check_floor

# s probes raise the error by a share of about 1 / 2s.
_MOST_PROBES = 128
_MOST_CHECKS = 16
_SETBACK = 1.01


class ProductsOnly(Problem):
    """With neither A's diagonal nor its norm. The floor is a share of the model's own variances."""

    def __init__(self, operator: Operator, floor: float | None):
        # The parent's constructor reads the diagonal, which costs a product an asset.
        check_floor(floor)
        self.operator = operator
        self.layout = Layout.diagonal(operator.size)
        self.least = None
        self._floor = floor

    def floored(self, loadings: Floats, variances: Floats) -> Floats:
        """Move the floor to this model, and apply it."""
        if self._floor is not None:
            self.least = self._floor * (row_dots(loadings, loadings) + variances).clip(0)
        return self.project_lone(variances)

    def _variances(self, iterate: Iterate) -> Floats:
        return row_dots(iterate.loadings, iterate.loadings) + iterate.specific


class Probes:
    """Vectors kept with their images under A, so that they test every later model for free."""

    def __init__(self, size: int) -> None:
        self.vectors = self.images = np.empty((size, 0))

    def __len__(self) -> int:
        return int(self.vectors.shape[1])

    def unexplained(self, loadings: Floats, variances: Floats) -> Floats:
        return unexplained(loadings, variances, self.vectors, self.images)

    def add(self, operator: Operator, vectors: Floats) -> None:
        if vectors.size:
            self.vectors = np.hstack([self.vectors, vectors])
            self.images = np.hstack([self.images, operator.times(vectors)])


class Prober:
    """Spends what the sketch leaves of each budget. The `checks` judge a model and never fit it."""

    def __init__(self, problem: ProductsOnly, random: np.random.Generator) -> None:
        self._problem, self._random = problem, random
        self._probes, self._checks = Probes(problem.operator.size), Probes(problem.operator.size)

    @property
    def matvecs(self) -> int:
        return len(self._probes) + len(self._checks)

    @property
    def is_full(self) -> bool:
        return len(self._probes) == _MOST_PROBES

    def draw(self, budget: int) -> None:
        operator = self._problem.operator
        share = budget // 4 or int(3 * len(self._checks) <= len(self._probes))
        checks = min(share, _MOST_CHECKS - len(self._checks))
        probes = min(budget - checks, _MOST_PROBES - len(self._probes))
        # Gaussian, because a vector of signs can be blind to a whole error.
        self._checks.add(operator, self._random.standard_normal((operator.size, checks)))
        self._probes.add(operator, random_signs(self._random, operator.size, probes))

    def diagonal_left(
        self, loadings: Floats, variances: Floats, basis: Floats, images: Floats
    ) -> Floats:
        """diag(A − U Uᵀ − D). Diag++ deflates by the sketch, whose images are paid for."""
        on_basis = unexplained(loadings, variances, basis, images)
        on_probes = self._probes.unexplained(loadings, variances)
        return deflated_diagonal(basis, on_basis, self._probes.vectors, on_probes)

    def judge(self, loadings: Floats, unfloored: Floats) -> Iterate:
        specific = self._problem.floored(loadings, unfloored)
        misfit = np.linalg.norm(self._checks.unexplained(loadings, specific))
        distance = float(misfit / np.sqrt(len(self._checks)))
        # Near the best fit, the model and its error are orthogonal parts of A.
        scale = float(np.hypot(model_norm(loadings, specific), distance)) or 1.0
        return Iterate(loadings, specific, unfloored, distance / scale, estimated=True)


def sketch_width(operator: Operator, rank: int, budget: int, wanted: int) -> int:
    """As near to `wanted` as leaves two products an iteration for the probes."""
    if budget < rank + 2:
        raise InputError(
            f"A budget of {budget} products an iteration is too small for rank {rank} without a "
            f"diagonal. Give at least {rank + 2}, and about twice the rank for speed."
        )
    return max(min(wanted, budget - 2, operator.size), 1)


def probed_steps(problem: ProductsOnly, rank: int, budget: int, seed: int) -> Iterator[Step]:
    operator = problem.operator
    width = sketch_width(operator, rank, budget, rank + (budget - rank) // 3)
    # A stream of its own keeps the checks independent of the sketch.
    prober = Prober(problem, np.random.default_rng([seed, 1]))
    space = Eigenspace.random(operator, width, seed)
    current = np.zeros(operator.size)
    # Until the sketch has found the factors, a specific step would book them as specific risk.
    for _ in range(2):
        prober.draw(budget - width)
        iterate = prober.judge(space.loadings(rank)[0], current)
        yield Step(iterate, np.inf, space.matvecs + prober.matvecs)
        space = space.refined(operator, problem.specific(current))
    accelerator, error = Accelerator(problem), np.inf
    while True:
        prober.draw(budget - width)
        loadings = space.loadings(rank)[0]
        move = prober.diagonal_left(loadings, current, space.vectors, space.images)
        iterate = prober.judge(loadings, current + move)
        if iterate.error > _SETBACK * error:
            accelerator.restart()
        racing, error = iterate.error < 0.7 * error, iterate.error
        drift = np.sqrt(2) * space.residual(rank, problem.specific(current))
        if prober.is_full:
            top = space.vectors[:, :rank][:, space.values[:rank] > 0]
            remaining = accelerator.aim(current, iterate, top)
            current = accelerator.guess(current, iterate, racing)
        else:  # Each new probe moves the target, so it can't be extrapolated yet.
            remaining, current = float(np.linalg.norm(iterate.specific - current)), iterate.specific
        movement = np.hypot(remaining, drift) / (model_norm(loadings, iterate.specific) or 1.0)
        yield Step(iterate, float(movement), space.matvecs + prober.matvecs)
        space = space.refined(operator, problem.specific(current))


def unexplained(loadings: Floats, variances: Floats, vectors: Floats, images: Floats) -> Floats:
    """(A − U Uᵀ − D) @ vectors, which is free once their `images` under A are known."""
    return images - loadings @ (loadings.T @ vectors) - variances[:, None] * vectors


def model_norm(loadings: Floats, variances: Floats) -> float:
    """‖U Uᵀ + D‖ in the Frobenius norm."""
    gram = loadings.T @ loadings
    squared = np.vdot(gram, gram) + variances @ (variances + 2 * row_dots(loadings, loadings))
    return float(np.sqrt(max(float(squared), 0)))


def diag_plus_plus(
    times: Callable[[Floats], Floats], size: int, budget: int, random: np.random.Generator
) -> Floats:
    """A symmetric matrix's diagonal, from products alone (Baston and Nakatsukasa, 2022).

    A third of the products find the dominant subspace, a third measure it, and the rest probe.
    """
    width = min(whole_number(budget, "The budget", 3) // 3, size)
    basis = orthonormal(times(random_signs(random, size, width)))
    probes = random_signs(random, size, budget - 2 * width)
    return deflated_diagonal(basis, times(basis), probes, times(probes))


def deflated_diagonal(
    basis: Floats, basis_images: Floats, probes: Floats, probe_images: Floats
) -> Floats:
    """Exact on an orthonormal basis, and Hutchinson's unbiased estimate on its complement."""
    overlap = basis.T @ probes
    outside = row_dots(probes - basis @ overlap, probe_images - basis_images @ overlap)
    return row_dots(basis, basis_images) + outside / max(probes.shape[1], 1)


def random_signs(random: np.random.Generator, size: int, count: int) -> Floats:
    return random.choice([-1.0, 1.0], (size, count))
