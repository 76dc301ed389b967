"""The best weights under a mandate, in factor form: no n × n matrix is made."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.errors import InputError, Remedy
from lrpd_core.portfolio.decisions.measures import Limit, Linear, Volatility
from lrpd_core.portfolio.optimise.budgets import budgeted
from lrpd_core.portfolio.optimise.conflicts import change, conflict, ways_out
from lrpd_core.portfolio.optimise.mandate import Mandate
from lrpd_core.portfolio.optimise.terms import Returns, Variance
from lrpd_core.portfolio.optimise.tradable import Rules, Search

_FRONTIER_POINTS = 15


def best_weights(mandate: Mandate, rules: Rules) -> tuple[Floats, Floats]:
    """With the rules of trading, and without."""
    if (relaxed := solved(mandate)) is None:
        raise conflict(mandate)
    if rules.allow(relaxed, mandate.current).all() and np.count_nonzero(relaxed) <= rules.max_names:
        return relaxed, relaxed
    if mandate.budgets is not None:
        raise InputError(
            "Risk budgets hold every asset that has one, here in more names or smaller sizes than "
            "you allow. Give budgets to fewer assets, or drop the limits on names and sizes."
        )
    found = Search(mandate, rules).best(relaxed)
    if found.needed is None:
        return found.solution.weights, relaxed
    count = np.count_nonzero(found.solution.weights)
    way = Remedy("Lower {min_position} or {min_trade}.")
    if count > rules.max_names:
        way = Remedy("Raise {max_names} by {}.", int(count - rules.max_names))
    ends = zip(found.needed, mandate.box, (-np.inf, np.inf), strict=True)
    low, high = (np.where(needed == own, free, needed) for needed, own, free in ends)
    others = ways_out(replace(mandate, allowed=(low, high)))
    raise InputError(
        "The search found no portfolio of so few names, or of such large positions and trades, "
        "within the other limits.",
        way,
        *(f"Or {change(old, new)}." for old, new in others.items() if not old.usual),
    )


def solved(mandate: Mandate) -> Floats | None:
    """None if the limits conflict, or the solver fails."""
    if mandate.budgets is not None:
        return budgeted(mandate, mandate.budgets)
    if mandate.is_least_risk and mandate.is_met_by(mandate.target, 1e-10):
        return mandate.target.clip(*mandate.box)
    found = mandate.programme().solve(*mandate.box)
    return None if found is None else mandate.tidied(found.weights, mandate.box)


def frontier(mandate: Mandate, expected: Floats, reach: float) -> pd.DataFrame:
    """The least risk for each expected return, before costs and the rules of trading.

    A cap on that risk is lifted. If returns are then unbounded, it ends at the risk `reach`.
    """
    risk = Volatility(mandate.covariance, mandate.target)
    limits = tuple(
        it
        for it in mandate.limits
        if not isinstance(it.measure, Volatility) or (it.measure.centre != mandate.target).any()
    )
    calm = replace(mandate, terms=(Variance(mandate.covariance, mandate.target),), limits=limits)
    bold = replace(calm, terms=(Returns(expected),))
    least, most = solved(calm), solved(bold)
    if most is None:
        most = solved(replace(bold, limits=(*limits, Limit("", risk, 1, np.array([reach])))))
    if least is None or most is None:
        raise conflict(calm)
    earned = Linear.by(expected[None], [""])
    steps = np.linspace(expected @ least, expected @ most, _FRONTIER_POINTS)[1:-1]
    floors = (Limit("", earned, -1, np.array([it])) for it in steps)
    points = [least, *(solved(replace(calm, limits=(*limits, it))) for it in floors), most]
    rows = [(risk.of(it)[0], expected @ it) for it in points if it is not None]
    measure = "tracking_error" if mandate.target.any() else "volatility"
    return pd.DataFrame(rows, columns=[measure, "expected_return"]).rename_axis("point")
