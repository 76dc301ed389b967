"""What every solver returns."""

from dataclasses import dataclass

from lrpd_core.arrays import Floats
from lrpd_core.model.factor_model import FactorModel


@dataclass(frozen=True, eq=False)
class Fit:
    """A model, and how it was reached.

    Attributes:
        model: The `FactorModel`.
        errors: ‖A − Σ‖ / ‖A‖ in the Frobenius norm, after each iteration.
        converged: Whether it met its tolerance before the last iteration allowed.
        matvecs: The products of A with one vector. A dense eigendecomposition takes none.
        floored: The assets whose specific variance, or whose block, the floor raised.
        errors_estimated: Whether `errors` come from random probes.
    """

    model: FactorModel
    errors: Floats
    converged: bool
    matvecs: int
    floored: tuple[object, ...] = ()
    errors_estimated: bool = False
