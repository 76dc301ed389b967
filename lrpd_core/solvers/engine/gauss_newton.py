"""The change in U that best removes the residual, given that D will follow.

With V an orthonormal basis of U, the step is divided by the slack of I − V Vᵀ on each block, as
in `acceleration`. Single precision is enough, since this only picks a direction.
"""

import numpy as np
from scipy.linalg.lapack import spotrf, strtri

from lrpd_core.arrays import Floats, Indices, Singles
from lrpd_core.solvers.engine.problem import Iterate, Problem, symmetric_eigen
from lrpd_core.solvers.engine.single_precision import Start

# The weakest factor's eigenvalue over the strongest's, below which single precision loses it.
_LEAST_STRENGTH = 1e-5
# Gauss–Newton leaves out what the residual does to the curvature, and so steps too short.
_STRETCH = 1.3
# The spare vectors are approximate, so they lengthen a step less than exact ones would.
_TRUST, _LEAST_GAP = 0.8, 0.03


class VanishedFactor(Exception):
    """A factor is too weak for single precision."""


class GaussNewton:
    def __init__(
        self, problem: Problem, iterate: Iterate, gram: Floats, least_slack: float, start: Start
    ):
        strengths, axes = symmetric_eigen(gram)
        if strengths[0] <= _LEAST_STRENGTH * strengths[-1]:
            raise VanishedFactor
        layout, inverse = problem.layout, axes / np.sqrt(strengths)
        self._inverse = (inverse * (_STRETCH * problem.scale) ** 0.5).astype(np.float32)
        self._basis = basis = (iterate.loadings @ inverse).astype(np.float32)
        self._half = 0.5 * basis
        self._weights = 2 / np.maximum(1 - np.vecdot(basis, basis), least_slack) ** 2
        lone = slice(len(layout.alone))  # What rests on the floor can't follow.
        self._weights[layout.alone[iterate.specific[lone] > iterate.unfloored[lone]]] = 0
        self._blocks = [
            _Block(members, basis[members], floored.astype(np.float32), least_slack)
            for members, floored in zip(layout.blocks, iterate.floored_axes, strict=True)
        ]
        # A weak factor turns slowly from the eigenvectors just below it, the nearer the slower.
        gaps = 1 - start.values[:, None] * problem.scale / strengths
        gains = (_TRUST / np.maximum(np.abs(gaps), _LEAST_GAP) - 1).clip(0)
        self._gains = gains.astype(np.float32)
        self._spare = start.spare - basis @ (basis.T @ start.spare)

    def step(self, pull: Singles) -> Singles:
        """`pull` is the residual times U. Within the span of U, a change counts twice in U Uᵀ."""
        basis = self._basis
        change = pull @ self._inverse
        change -= self._half @ (basis.T @ change)
        given = (self._weights * np.vecdot(change, basis))[:, None] * basis
        for block in self._blocks:
            given[block.members] = block.given(change[block.members])
        change += self._spare @ (self._gains * (self._spare.T @ change))
        change += given
        change -= self._half @ (basis.T @ given)
        step: Singles = change @ self._inverse.T
        return step


class _Block:
    def __init__(self, members: Indices, rows: Singles, floored: Singles, least_slack: float):
        self.members, self._floored = members, floored
        self._rows = rows = self._free(rows)
        self._shares = rows.T @ rows
        slack = -self._shares
        slack.ravel()[:: len(slack) + 1] += 1 + least_slack
        root = strtri(spotrf(slack)[0])[0]
        self._stretch = root @ root.T

    def _free(self, rows: Singles) -> Singles:
        return rows - self._floored @ (self._floored.T @ rows) if self._floored.size else rows

    def given(self, change: Singles) -> Singles:
        """X V, for the X that this block of D gives up."""
        rows, change = self._rows, self._free(change)
        half = (change @ self._shares + rows @ (change.T @ rows)) @ self._stretch
        given: Singles = half + rows @ (self._stretch @ (rows.T @ half))
        return given
