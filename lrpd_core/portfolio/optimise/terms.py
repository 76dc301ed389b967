"""The terms of the objective. The optimiser only adds them up, and minimises the sum."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lrpd_core.arrays import Floats
from lrpd_core.portfolio.decisions.measures import Covariance
from lrpd_core.portfolio.optimise.programme import Programme

# A price of variance so low that it only chooses the calmer of two portfolios that earn the same.
TIE_BREAK = 1e-5


class Term(Protocol):
    def of(self, weights: Floats) -> float: ...

    def add_to(self, programme: Programme) -> None: ...


@dataclass(frozen=True, eq=False)
class Variance:
    """`factor` times the annual variance of the weights less `centre`."""

    covariance: Covariance
    centre: Floats
    factor: float = 1.0

    def of(self, weights: Floats) -> float:
        return self.factor * self.covariance.volatility(weights - self.centre) ** 2

    def add_to(self, programme: Programme) -> None:
        programme.add_squares(programme.risks(self.covariance, self.centre), self.factor)


@dataclass(frozen=True, eq=False)
class Returns:
    """Less the expected return."""

    expected: Floats

    def of(self, weights: Floats) -> float:
        return -float(self.expected @ weights)

    def add_to(self, programme: Programme) -> None:
        programme.add_sum(programme.weights, -self.expected)


@dataclass(frozen=True, eq=False)
class Costs:
    """In proportion to the size of each trade."""

    rates: Floats
    current: Floats

    def of(self, weights: Floats) -> float:
        return float(self.rates @ np.abs(weights - self.current))

    def add_to(self, programme: Programme) -> None:
        programme.add_sum(programme.sizes(self.current), self.rates)
