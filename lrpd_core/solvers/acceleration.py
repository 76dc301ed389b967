"""Guess where the plain iteration is heading. The caller rejects a guess that doesn't pay."""

from collections import deque

import numpy as np

from lrpd_core.model.arrays import Floats, row_dots
from lrpd_core.solvers.problem import Iterate, Problem

# The error has saddles and local minima. Momentum with a bounded stretch follows the plain
# iteration's path past them; bolder steps start only once it has picked its valley.
_CAUTIOUS_STEPS = 25
_LEAST_CURVATURE = 0.03
_LEAST_BLOCK_SLACK = 0.3
_MEMORY = 8


class Accelerator:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._steps = 0
        self._least_curvature = _LEAST_CURVATURE
        self._streak = 0
        # Blocks are too large to remember many, and use momentum alone.
        memory = 2 if problem.layout.blocks else _MEMORY + 1
        self._targets: deque[Floats] = deque(maxlen=memory)
        self._moves: deque[Floats] = deque(maxlen=memory)

    def restart(self) -> None:
        self._streak = 0
        self._least_curvature = min(4 * self._least_curvature, 1)
        self._targets.clear()
        self._moves.clear()

    def guess(self, current: Floats, iterate: Iterate, vectors: Floats, racing: bool) -> Floats:
        """The next D. `racing` says that the error falls so fast that momentum would overshoot."""
        problem = self._problem
        self._steps += 1
        bold = self._steps > _CAUTIOUS_STEPS and not problem.layout.blocks
        self._least_curvature = max(0.7 * self._least_curvature, 1e-8 if bold else _LEAST_CURVATURE)
        target, curvature = self._newton_target(current, iterate, vectors)
        self._targets.append(target)
        if not problem.layout.blocks:
            self._moves.append((target - current) * np.sqrt(curvature))
        if len(self._targets) == 1:
            return target

        if (bold or racing) and not problem.layout.blocks:
            mixed = self._anderson()
            if (mixed - current) @ (iterate.specific - current) > 0:
                return problem.project(mixed)
        drift = target - self._targets[-2]
        self._streak = 0 if racing else self._streak + 1 if (target - current) @ drift > 0 else 1
        guess = target + self._streak / (self._streak + 3) * drift
        return guess if problem.layout.blocks else problem.project(guess)

    def _newton_target(
        self, current: Floats, iterate: Iterate, vectors: Floats
    ) -> tuple[Floats, Floats]:
        """Stretch the plain step by the curvature Q ∘ Q, where Q = I − V Vᵀ, block by block."""
        layout, least = self._problem.layout, self._problem.least
        count = len(layout.alone)
        slack = 1 - row_dots(vectors, vectors)[layout.alone]
        curvature = np.maximum(slack**2, self._least_curvature)
        target = iterate.specific - current
        target[:count] = (iterate.unfloored[:count] - current[:count]) / curvature
        for members, move in layout.split(target):
            rows = vectors[members]
            shares, rotation = np.linalg.eigh(rows.T @ rows)
            axes = rows @ rotation
            stretch = (1 / np.maximum(1 - shares, _LEAST_BLOCK_SLACK) - 1) / shares.clip(1e-12)
            move += (axes * stretch) @ (axes.T @ move)
            move += (move @ axes) @ (axes * stretch).T
        target += current
        if least is not None:
            np.maximum(target[:count], least[layout.alone], out=target[:count])
        return target, curvature

    def _anderson(self) -> Floats:
        """The mix of recent targets whose moves cancel best."""
        changes = np.diff(np.array(self._moves), axis=0).T
        weights = np.linalg.lstsq(changes, self._moves[-1], rcond=1e-8)[0]
        mixed: Floats = self._targets[-1] - weights @ np.diff(np.array(self._targets), axis=0)
        return mixed
