"""What a fit notices of itself."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lrpd_core.diagnostics import Finding, Severity
from lrpd_core.errors import Remedy, name_some
from lrpd_core.model.record import FitRecord
from lrpd_core.solvers.engine.operators import Operator
from lrpd_core.solvers.fit import Fit

_MOST_ASSETS, _MOST_SHARE_OF_ASSETS = 20, 0.2
# Volatilities over the median. In a small universe an ordinary stock can hold half of the norm.
_OUTSIZED, _WILD = 4, 10
_PERIODS_A_FACTOR = 5


def record_of(fit: Fit) -> FitRecord:
    errors = tuple(fit.errors.tolist())
    return FitRecord(
        floored=fit.floored, converged=fit.converged, iterations=len(errors), errors=errors
    )


def fit_findings(record: FitRecord, periods: int | None, rank: int) -> Iterator[Finding]:
    """A ready matrix has no `periods`."""
    if not record.converged:
        problem = f"The fit did not converge in {record.iterations:,} iterations."
        advice = "The best model so far is used.", "Lower the rank, or use smaller clusters."
        yield Finding("not converged", problem, *advice, figures={"iterations": record.iterations})
    if periods is not None and rank > (most := periods // _PERIODS_A_FACTOR):
        problem = f"{periods:,} periods are too few for rank {rank}: the factors mostly fit noise."
        remedy = Remedy("Set {rank} or less, or use a longer history.", rank=most)
        figures = {"periods": periods, "rank": rank}
        yield Finding("too few periods", problem, "Fitted as asked.", remedy, figures=figures)


def at_the_floor(
    floored: tuple[object, ...],
    floor: float,
    who: str = "",
    remedy: str = "A lower rank needs the floor less.",
    severity: Severity = Severity.WARNING,
) -> Iterator[Finding]:
    if floored:
        yield Finding(
            "floor",
            f"The fit left almost no specific risk for {who or name_some(floored)}.",
            f"The floor raised it to {100 * floor:.2g}% of the variance, so that the model can be "
            "inverted.",
            remedy,
            tuple(map(str, floored)),
            severity=severity,
            figures={"floor": floor},
        )


def dominant_assets(covariance: Operator, assets: pd.Index) -> Iterator[Finding]:
    """A few assets make up most of a covariance, so that its error is about them."""
    variances = covariance.diagonal()
    if not (variances > 0).any():
        return
    few = int(np.clip(_MOST_SHARE_OF_ASSETS * len(assets), 1, _MOST_ASSETS))
    top = np.argsort(-variances, kind="stable")[:few]
    multiples = np.sqrt(variances[top].clip(0) / np.median(variances[variances > 0]))
    top = top[multiples > _OUTSIZED]
    if not len(top):
        return
    units = np.zeros((len(assets), len(top)))
    units[top, np.arange(len(top))] = 1
    squares = (covariance.times(units) / covariance.norm) ** 2
    # The share of the squared norm in the rows and columns of the first one, two, and so on.
    shares = 2 * squares.sum(axis=0).cumsum() - squares[top].cumsum(0).cumsum(1).diagonal()
    if shares[-1] <= 0.5:
        return
    enough = int(np.argmax(shares > max(0.5, 0.9 * shares[-1]))) + 1
    count = max(enough, int((multiples > _WILD).sum()))
    names = tuple(map(str, assets[top[:count]]))
    figures = dict(zip(names, multiples.tolist(), strict=False))
    who = "One asset makes" if count == 1 else f"{count} assets make"
    share = "over 99%" if shares[count - 1] > 0.99 else f"{shares[count - 1]:.0%}"
    yield Finding.listing(
        "dominant assets",
        f"{who} up {share} of the covariance's squared norm",
        names,
        "The error is relative to that norm, so it says little about the other assets.",
        Remedy(
            "Check those prices, or set {scale}, where every asset counts alike.",
            scale="correlation",
        ),
        figures=figures,
        details={name: f"{it:,.0f} times the median volatility" for name, it in figures.items()},
    )
