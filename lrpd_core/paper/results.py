"""What goes into an experiment, and what comes out."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from lrpd_core.arrays import Floats, whole_number
from lrpd_core.errors import InputError

# What counts as machine precision, and as "comparable", in every verdict.
PRECISION = 1e-12
COMPARABLE = 1.25
MAX_SIZE = 500


@dataclass(frozen=True)
class Parameters:
    """`noise_db` is the ratio of signal to noise; None adds none. `budget` is an iteration's."""

    size: int
    rank: int
    noise_db: float | None = None
    budget: int = 30
    seed: int = 0

    def __post_init__(self) -> None:
        whole_number(self.size, "The size", 2, MAX_SIZE)
        whole_number(self.rank, "The rank", 1, self.size - 1, ", one less than the size")
        whole_number(self.budget, "The budget", 1, MAX_SIZE)
        whole_number(self.seed, "The seed", 0, 2**32 - 1)
        if self.noise_db is not None and not 0 <= self.noise_db <= 300:
            raise InputError(f"The noise must be from 0 to 300 dB, or none; got {self.noise_db}.")


@dataclass(frozen=True)
class Claim:
    claim: str
    measured: str
    holds: bool


@dataclass(frozen=True, eq=False)
class Result:
    """`table` has a row a point. Its index names the line, and its first column is the x axis."""

    setting: str
    table: pd.DataFrame
    claims: list[Claim]


def claims_table(claims: Iterable[Claim]) -> pd.DataFrame:
    rows = [(claim.claim, claim.measured, "yes" if claim.holds else "no") for claim in claims]
    return pd.DataFrame(rows, columns=["claim", "measured", "holds"]).set_index("claim")


def by_iteration(lines: Mapping[str, Floats]) -> pd.DataFrame:
    rows = [(name, *point) for name, line in lines.items() for point in enumerate(line, 1)]
    return pd.DataFrame(rows, columns=["method", "iteration", "error"]).set_index("method")


def outcome(errors: Floats) -> str:
    if (exact := errors < PRECISION).any():
        return f"{PRECISION:.0e} at iteration {exact.argmax() + 1}"
    return f"{errors[-1]:.2g} after {len(errors)} iterations"


def is_comparable(error: float, reference: float) -> bool:
    return bool(error <= max(COMPARABLE * reference, PRECISION))
