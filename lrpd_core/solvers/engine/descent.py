"""Minimise over U alone, with D always the best for it, by L-BFGS on Gauss–Newton steps.

An iteration takes one product with A and no eigendecomposition of A − D. It suits a
matrix that the model doesn't fit exactly; the alternating loop takes over where it gives up.
"""

import math
from collections import deque
from collections.abc import Generator
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import saxpy, sdot

from lrpd_core.arrays import Floats, Singles
from lrpd_core.solvers.engine.gauss_newton import GaussNewton, VanishedFactor
from lrpd_core.solvers.engine.problem import SMALLEST_CHEAP_ERROR, Iterate, Problem, Step
from lrpd_core.solvers.engine.single_precision import Start, grown

_MEMORY = 6
_SHORTER, _SHORTEST_STEP = 0.4, 1e-3
# Over the error. Single precision loses a digit of the error on moves that add up to the drift.
_SMALL_MOVE, _LARGE_DRIFT = 0.2, 2
_STEPS_A_METRIC = 4
_LEAST_SLACK = 0.05
_CHECKING_PRODUCTS = 10
# A fit that moves by less than this share of its error converges at a steady rate.
_PAST_PLATEAUS = 3e-4


class _Point(NamedTuple):
    """`images` is A U. `pull` is the residual times U, flat, for A at unit norm."""

    iterate: Iterate
    images: Floats
    captured: float
    gram: Floats
    pull: Singles


class Descent:
    def __init__(self, problem: Problem, start: Start) -> None:
        self._problem, self._first, self.matvecs = problem, start, start.matvecs
        self._pairs: deque[tuple[Singles, Singles, float]] = deque(maxlen=_MEMORY)

    def steps(self, settled: float) -> Generator[Step, None, Iterate]:
        """Returns the last model once it can do no more.

        When it first moves by less than `settled` times its error, it looks for a better factor.
        """
        point = self._start(self._first.loadings)
        yield Step(point.iterate, np.inf, self.matvecs)
        is_near, before, drift = False, np.inf, 0.0
        for number in count():
            if not is_near or number % _STEPS_A_METRIC == 0:
                least_slack = max(0.4 * 0.7**number, _LEAST_SLACK)
                try:
                    newton = GaussNewton(
                        self._problem, point.iterate, point.gram, least_slack, self._first
                    )
                except VanishedFactor:
                    break
            if point.iterate.error <= SMALLEST_CHEAP_ERROR:
                break
            direction = self._direction(point, newton)
            expected = 2 * abs(sdot(direction, point.pull))
            squared, error = sdot(direction, direction), point.iterate.error
            is_near = squared < (_SMALL_MOVE * error) ** 2
            afresh = is_near and drift > (_LARGE_DRIFT * error) ** 2
            drift = 0 if afresh else drift + squared
            if (following := self._search(point, direction, afresh=afresh)) is None:
                break
            point, movement = following, _movement(expected, before, following.iterate.error)
            before = expected
            if movement < settled * point.iterate.error:
                if exchanged := self._exchanged(point):
                    point, movement, before, is_near = exchanged, np.inf, np.inf, False
                    self._pairs.clear()
                else:
                    settled = 0
            yield Step(point.iterate, movement, self.matvecs)
        return point.iterate

    def _start(self, loadings: Floats) -> _Point:
        images = np.ascontiguousarray(self._problem.operator.times(loadings))
        self.matvecs += loadings.shape[1]
        return self._at(loadings, images, float(np.vdot(loadings, images)))

    def _at(self, loadings: Floats, images: Floats, captured: float) -> _Point:
        problem, gram = self._problem, loadings.T @ loadings
        iterate = problem.complete(loadings, captured, gram)
        pull = images - loadings @ gram
        pull -= problem.specific(iterate.specific) @ loadings
        pull *= problem.scale**-1.5
        return _Point(iterate, images, captured, gram, pull.astype(np.float32).ravel())

    def _direction(self, point: _Point, newton: GaussNewton) -> Singles:
        """The two loops of L-BFGS."""
        work, weights = point.pull.copy(), []
        for move, change, curvature in reversed(self._pairs):
            weights.append(sdot(move, work) / curvature)
            work = saxpy(change, work, a=-weights[-1])
        work = newton.step(work.reshape(point.images.shape)).ravel()
        for move, change, curvature in self._pairs:
            work = saxpy(move, work, a=weights.pop() - sdot(change, work) / curvature)
        return work

    def _search(self, point: _Point, direction: Singles, *, afresh: bool) -> _Point | None:
        """The first of ever shorter steps that lowers the error. They share one product.

        It is in single precision, which loses a share of the step. `afresh` sheds what was lost.
        """
        scale, shaped = self._problem.scale, direction.reshape(point.images.shape)
        move = np.multiply(shaped, scale**0.5, dtype=float)
        length, images = 1.0, None
        while length > _SHORTEST_STEP:
            if afresh:
                trial = self._start(point.iterate.loadings + move)
            else:
                images = self._approximate_images(shaped) if images is None else _SHORTER * images
                captured = point.captured + 2 * np.vdot(move, point.images) + np.vdot(move, images)
                trial = self._at(point.iterate.loadings + move, point.images + images, captured)
            if trial.iterate.error < point.iterate.error:
                change = point.pull - trial.pull
                if (curvature := sdot(direction, change)) > 0:
                    self._pairs.append((direction, change, curvature))
                return trial
            length, direction, move = _SHORTER * length, _SHORTER * direction, _SHORTER * move
        return None

    def _approximate_images(self, direction: Singles) -> Floats:
        self.matvecs += direction.shape[1]
        singles = self._problem.operator.single_times(direction)
        images: Floats = np.multiply(singles, self._problem.scale**1.5, dtype=np.float64)
        return images

    def _exchanged(self, point: _Point) -> _Point | None:
        """The model with its weakest factor exchanged for a stronger one, if there is one."""
        column = grown(self._problem, point.iterate, 1, _CHECKING_PRODUCTS).loadings[:, -1:]
        self.matvecs += _CHECKING_PRODUCTS
        strengths, rotation = np.linalg.eigh(point.gram)
        if np.vdot(column, column) <= strengths[0]:
            return None
        trial = self._start(np.hstack([column, point.iterate.loadings @ rotation[:, 1:]]))
        return trial if trial.iterate.error < point.iterate.error else None


def _movement(expected: float, before: float, error: float) -> float:
    """What is left, from the falls in the squared error expected of the last two steps."""
    if before < (_PAST_PLATEAUS * error) ** 2:
        return math.sqrt(expected * min(max(expected / before, 0.2), 1)) if before else 0.0
    return math.sqrt(max(expected, before / 4))  # One short step can be chance.
