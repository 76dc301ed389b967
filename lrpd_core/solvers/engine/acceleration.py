"""The accelerated loop: guess where the plain iteration is heading, and keep a guess that pays.

With V the top eigenvectors and Q = I − V Vᵀ, a change X in one block of D changes the residual
by about Q X Q. Where an asset has a factor nearly to itself its "slack" Qᵢᵢ is small, and the
plain step, which takes it to be 1, crawls. A Gauss–Newton step divides the slack out.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lrpd_core.arrays import Floats, row_dots
from lrpd_core.solvers.engine.eigenspace import Eigenspace
from lrpd_core.solvers.engine.problem import Iterate, Problem, Step, negative_part, symmetric_eigen

_MEMORY = 8
_MOST_REMEMBERED_ENTRIES = 1_000_000


@dataclass(frozen=True)
class _Schedule:
    """The error has saddles and local minima. For the first `steps`, momentum and a bound on
    the slack follow the plain iteration's path past them. Then the bound relaxes and Anderson
    mixing finishes."""

    steps: int
    early_slack: float
    late_slack: float


_DIAGONAL = _Schedule(25, 0.17, 1e-4)
_BLOCKS = _Schedule(10, 0.3, 1e-3)
# Small matrices have the most local minima, and can afford to start on momentum alone.
_SMALL_DIAGONAL = _Schedule(25, 1.0, 1e-4)


class Accelerator:
    def __init__(self, problem: Problem, *, small: bool = False, bold: bool = False) -> None:
        """`bold` skips the cautious steps, for a start that is past the saddles."""
        self._problem = problem
        diagonal = _SMALL_DIAGONAL if small else _DIAGONAL
        self._schedule = _BLOCKS if problem.layout.blocks else diagonal
        self._least_slack = 0.03 if bold else self._schedule.early_slack
        self._steps, self._streak = self._schedule.steps if bold else 0, 0
        memory = _MEMORY if problem.layout.length <= _MOST_REMEMBERED_ENTRIES else 1
        self._targets: deque[Floats] = deque(maxlen=memory + 1)
        self._moves: deque[Floats] = deque(maxlen=memory + 1)

    @property
    def _is_bold(self) -> bool:
        return self._steps > self._schedule.steps

    def restart(self) -> None:
        self._streak = 0
        self._least_slack = min(2 * self._least_slack, 1)
        self._targets.clear()
        self._moves.clear()

    def aim(self, current: Floats, iterate: Iterate, vectors: Floats) -> float:
        """Take note of an accepted iterate, and estimate how far the residual can still move."""
        self._steps += 1
        bound = self._schedule.late_slack if self._is_bold else self._schedule.early_slack
        self._least_slack = max(0.84 * self._least_slack, bound)
        layout, least = self._problem.layout, self._problem.least
        count, wanted = len(layout.alone), iterate.unfloored - current
        target, move = np.empty_like(current), np.empty_like(current)

        lone_slack = 1 - row_dots(vectors, vectors)[layout.alone]
        slack, true_slack = np.maximum(lone_slack, self._least_slack), np.maximum(lone_slack, 1e-3)
        room = -np.inf if least is None else least[layout.alone] - current[:count]
        target[:count] = np.maximum(wanted[:count] / slack**2, room)
        move[:count] = target[:count] * slack
        remaining = np.maximum(wanted[:count] / true_slack, room * true_slack)

        if layout.blocks:
            # Early on, the step that is projected already saves an eigendecomposition.
            projecting = self._is_bold and least is not None
            pulls = wanted if projecting else iterate.specific - current
            views = zip(*map(layout.split, (current, pulls, target, move)), strict=True)
            for (members, now), (_, pull), (_, block_target), (_, block_move) in views:
                metric = _Slack(vectors[members], self._least_slack)
                block_move[:] = metric.around(pull, -0.5)
                if projecting and least is not None:
                    excess = metric.around(now - np.diag(least[members]), 0.5)
                    block_move += negative_part(excess + block_move)
                block_target[:] = metric.around(block_move, -0.5)
        self._targets.append(target + current)
        self._moves.append(move)
        return float(np.hypot(np.linalg.norm(remaining), np.linalg.norm(move[count:])))

    def guess(self, current: Floats, iterate: Iterate, racing: bool) -> Floats:
        """The next D. `racing` says that the error falls so fast that momentum would overshoot."""
        target = self._targets[-1]
        if len(self._targets) == 1:
            return target
        if self._is_bold or racing:
            mixed = target - anderson_correction(self._targets, self._moves)
            if (mixed - current) @ (iterate.specific - current) > 0:
                return self._problem.project_lone(mixed)
        drift = target - self._targets[-2]
        self._streak = 0 if racing else self._streak + 1 if (target - current) @ drift > 0 else 1
        return self._problem.project_lone(target + self._streak / (self._streak + 3) * drift)


def anderson_correction(targets: Sequence[Floats], moves: Sequence[Floats]) -> Floats:
    """What the last target has beyond the mix of recent ones whose moves cancel best."""
    changes = np.diff(np.array(moves), axis=0)
    weights = np.linalg.lstsq(changes @ changes.T, changes @ moves[-1], rcond=1e-14)[0]
    correction: Floats = weights @ np.diff(np.array(targets), axis=0)
    return correction


class _Slack:
    """One block of Q, I − rows @ rows.T, with its eigenvalues bounded below."""

    def __init__(self, rows: Floats, least: float) -> None:
        if len(rows) <= rows.shape[1]:
            shares, self._axes = symmetric_eigen(rows @ rows.T)
        else:
            shares, rotation = symmetric_eigen(rows.T @ rows)
            self._axes = rows @ (rotation / np.sqrt(np.maximum(shares, 1e-12)))
        self._slacks = np.maximum(1 - shares, least)

    def around(self, block: Floats, power: float) -> Floats:
        """Qᵖ block Qᵖ."""
        stretched = self._axes * (self._slacks**power - 1)
        half = block + stretched @ (self._axes.T @ block)
        return half + (half @ self._axes) @ stretched.T


def accelerated_steps(
    problem: Problem,
    rank: int,
    space: Eigenspace,
    *,
    exact: bool = False,
    thrifty: bool = False,
    start: Iterate | None = None,
) -> Iterator[Step]:
    """Each step tries one D and refines the eigenspace once. It yields the best model so far.

    `exact` takes dense eigendecompositions instead. `thrifty` spends one product a vector a step.
    `start` is a model near a minimum; without one, D starts at 0.
    """
    operator, best = problem.operator, start
    accelerator = Accelerator(problem, small=exact, bold=start is not None)
    current = np.zeros(problem.layout.length) if start is None else start.specific
    is_guess, lagging = False, True
    while True:
        specific = problem.specific(current)
        if exact:
            trial = space.exact(operator, specific)
        elif best is None:  # The space that was given is that of D = 0 already.
            trial = space
        else:
            trial = space.refined(operator, specific, twice=lagging and not thrifty)
        iterate = problem.complete(*trial.loadings(rank))
        if best is not None and is_guess and iterate.error > best.error:
            space = replace(space, matvecs=trial.matvecs)
            current, is_guess = best.specific, False
            accelerator.restart()
            yield Step(best, np.inf, space.matvecs)
            continue

        space, previous = trial, best
        if previous is not None and iterate.error > previous.error:
            # A plain step can't raise the error, so one that does has only rounding left to gain.
            yield Step(previous, 0.0, space.matvecs)
            current = iterate.specific
            continue

        best = iterate
        if previous is None:
            movement = float(np.linalg.norm(iterate.specific))
        else:
            active = space.vectors[:, :rank][:, space.values[:rank] > 0]
            movement = accelerator.aim(current, iterate, active)
        if not exact:
            lag = np.sqrt(2) * space.residual(rank, specific)
            lagging = previous is None or lag > 0.3 * movement
            movement = float(np.hypot(movement, lag))
        yield Step(best, movement / problem.scale, space.matvecs)

        if previous is None:
            current = iterate.specific
        else:
            racing = iterate.error < 0.7 * previous.error
            current, is_guess = accelerator.guess(current, iterate, racing), True
