"""Finish a small fit by Newton's method, where the alternation would take hundreds of steps.

A plain step maps the specific part before the floor, Z, to a new Z. This solves for the Z that
stays in place. Damping leads from Newton's step back to the plain one, which can't fail.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dposv

from lrpd_core.arrays import Floats
from lrpd_core.solvers.engine.problem import Iterate, Problem, Step, symmetric_eigen

_FIRST_DAMPING, _LEAST_DAMPING = 0.03, 1e-13
_BOLDER, _WARIER = 0.5, 4.0
# Damping hides how far there is to go in flat directions. None is taken to be flatter than this.
_FLATTEST = 1e-5
_MOST_PRODUCTS = 1e8


def is_affordable(problem: Problem, rank: int) -> bool:
    size = problem.layout.size
    return problem.layout.n_parameters**2 * size * (size - rank + 1) <= _MOST_PRODUCTS


def newton_steps(problem: Problem, rank: int, best: Iterate) -> Iterator[Step]:
    """Each step takes one eigendecomposition, and yields the best model so far."""
    frame = _Frame(problem, rank)
    point, damping = _Point(frame, frame.square(best.unfloored)), _FIRST_DAMPING
    while True:
        while (found := point.step(damping)) is None:
            damping = min(_WARIER * damping, 1)
        trial, movement = _Point(frame, found[0]), found[1] * max(damping / _FLATTEST, 1) ** 0.5
        is_lower = trial.iterate.error < point.iterate.error
        if is_lower or damping == 1:
            # A plain step can't raise the error, so one that does has only rounding left to gain.
            movement *= is_lower
            point, damping = trial, max(_BOLDER * damping, _LEAST_DAMPING)
        else:
            damping = min(_WARIER * damping, 1)
        best = min(best, point.iterate, key=lambda it: it.error)
        yield Step(best, movement)


class _Frame:
    """The problem at unit norm, less the floor. The unknowns are at `rows` and `columns`."""

    def __init__(self, problem: Problem, rank: int) -> None:
        layout = problem.layout
        self.problem, self.rank = problem, rank
        self._least = np.diag(np.zeros(layout.size) if problem.least is None else problem.least)
        self.matrix = (problem.operator.to_dense() - self._least) / problem.scale
        self.blocks = [(members, np.ix_(members, members)) for members in layout.blocks]
        is_free = problem.specific(np.ones(layout.length)).to_dense()
        self.rows, self.columns = np.nonzero(np.triu(is_free))
        self.lengths = np.where(self.rows == self.columns, 1, np.sqrt(2))

    def square(self, values: Floats) -> Floats:
        return (self.problem.specific(values).to_dense() - self._least) / self.problem.scale


class _Point:
    """The model that follows from one Z. Steps are worked out in the eigenvectors of its blocks."""

    def __init__(self, frame: _Frame, unfloored: Floats) -> None:
        self._frame, self._unfloored, problem = frame, unfloored, frame.problem
        self._axes, self._heights = np.eye(len(unfloored)), unfloored.diagonal().copy()
        for members, block in frame.blocks:
            self._heights[members], self._axes[block] = symmetric_eigen(unfloored[block])
        self._kept = self._heights if problem.least is None else self._heights.clip(0)
        specific = self._axes * self._kept @ self._axes.T
        self._values, self._vectors = symmetric_eigen(frame.matrix - specific)
        top = slice(-1, -frame.rank - 1, -1)
        self._loadings = self._vectors[:, top] * np.sqrt(self._values[top].clip(0))
        self.iterate = problem.complete(self._loadings * problem.scale**0.5)

    @cached_property
    def _plain_step(self) -> Floats:
        frame, left = self._frame, self._frame.matrix - self._loadings @ self._loadings.T
        change = self._axes.T @ (left - self._unfloored) @ self._axes
        step: Floats = change[frame.rows, frame.columns] * frame.lengths
        return step

    @cached_property
    def _passed(self) -> Floats:
        """The share of a change in each entry of Z that the floor passes on to D."""
        rows, columns = self._frame.rows, self._frame.columns
        spans, kept = (it[rows] + it[columns] for it in map(np.abs, (self._heights, self._kept)))
        passed: Floats = np.divide(kept, spans, out=np.ones(len(rows)), where=spans > 0)
        return passed

    @cached_property
    def _hessian(self) -> Floats:
        """From how each change in D links the eigenvectors left out of U with all of them."""
        frame, values, vectors = self._frame, self._values, self._axes.T @ self._vectors
        n_out = max(len(values) - frame.rank, int((values <= 0).sum()))
        pairs = np.stack([vectors[frame.rows], vectors[frame.columns]], 1)
        links = pairs[:, ::-1, :n_out].mT * frame.lengths[:, None, None] / 2 @ pairs
        weights, out = np.ones((n_out, len(values))), values[:n_out, None]
        weights[:, n_out:] = -2 * out / np.maximum(values[n_out:] - out, 1e-16)
        links = links.reshape(len(links), weights.size)
        return links * weights.ravel() @ links.T

    def step(self, damping: float) -> tuple[Floats, float] | None:
        """The next Z and how far the residual moves. None if the damped error curves downward."""
        frame, plain, roots = self._frame, self._plain_step, np.sqrt(self._passed)
        system = (1 - damping) * roots[:, None] * self._hessian * roots
        system.ravel()[:: len(roots) + 1] += 1 - (1 - damping) * self._passed
        _, solved, failed = dposv(system, roots * plain)
        if failed:
            return None
        move = roots * solved
        entries = (plain + (1 - damping) * (move - self._hessian @ move)) / frame.lengths
        change = np.zeros_like(self._axes)
        change[frame.rows, frame.columns] = change[frame.columns, frame.rows] = entries
        return self._unfloored + self._axes @ change @ self._axes.T, abs(move @ plain) ** 0.5
