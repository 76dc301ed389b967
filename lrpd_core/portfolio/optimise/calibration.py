"""How far a model flatters the portfolio that was optimised on it.

The same mandate is solved on a fit without the latest periods. Each fit finds the other's portfolio
riskier than its own, and that excess measures how hard the optimiser leans on estimation error. It
is far steadier than the risk realised in the periods held out, which only keeps it within bounds.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from lrpd_core.arrays import Floats
from lrpd_core.diagnostics import Finding, note
from lrpd_core.errors import InputError
from lrpd_core.evaluation.optimism import holdout_fit, realised_volatility
from lrpd_core.portfolio.decisions.limits import Measures
from lrpd_core.portfolio.decisions.measures import Covariance, Distance, Limit
from lrpd_core.portfolio.findings import why_no_history
from lrpd_core.portfolio.funds import look_through
from lrpd_core.portfolio.optimise.conflicts import eased, slack
from lrpd_core.portfolio.optimise.mandate import Mandate
from lrpd_core.portfolio.optimise.solve import best_weights, solved
from lrpd_core.portfolio.optimise.terms import Costs
from lrpd_core.portfolio.optimise.tradable import Rules

# A forecast covers the rare wild month, so a usual month comes in below it.
USUAL_MONTH = 0.86
# The two fits share most of their errors, so their disagreement shows only a part of the bias.
POWER = 3.4
# How far luck takes one quarter's realised over forecast volatility.
LUCK = 1.5
_NOTHING = 1e-7  # Of the portfolio.


def calibrate(measures: Measures, mandate: Mandate, rules: Rules, weights: Floats) -> Finding:
    """A note whose figure "correction" scales the measure that was optimised, or says why not."""
    if not (chosen := _chosen_share(mandate, weights)):
        text = "The optimiser had no low risk to seek out, so there is nothing to correct."
        return replace(note("calibration", text), figures={"correction": 1.0})
    measure = "tracking error" if mandate.target.any() else "volatility"
    bias = f"An optimiser favours what a model underrates, so the model's {measure} may be too low."
    if measures.risk_model.returns is None:
        cause, remedy = why_no_history(measures.risk_model)
        action = f"Correcting it takes the return history. {cause}"
        return replace(note("uncorrected", bias), action=action, remedy=remedy)
    try:
        excess, realised = _trial(measures, mandate, rules, weights)
    except InputError as error:
        return note("uncorrected", f"{bias} {error}")
    factor = np.clip(USUAL_MONTH * excess**POWER, realised / LUCK, realised * LUCK)
    factor = 1 + chosen * (max(float(factor), USUAL_MONTH) - 1)
    text = (
        f"The corrected {measure} is {factor:.2f} times the model's. It allows for the optimiser "
        "exploiting the model's errors, and is that of a typical month."
    )
    text += " Such a month is calmer than the average of all." * bool(factor < 0.995)
    figures = {"correction": factor, "excess": excess, "holdout": realised}
    return replace(note("calibration", text), figures=figures)


def _trial(
    measures: Measures, mandate: Mandate, rules: Rules, weights: Floats
) -> tuple[float, float]:
    """How much riskier each fit finds the other's portfolio, and realised over forecast risk."""
    past, held_out = holdout_fit(measures.risk_model)
    funds = measures.through.holdings.loc[past.assets]  # Their residuals allow for their errors.
    through = look_through(past, funds.columns, {it: funds[it] for it in funds.columns})
    new, old = mandate.covariance, Covariance.of(through, mandate.assets)

    def earlier(part: Any) -> Any:
        return replace(part, covariance=old) if hasattr(part, "covariance") else part

    # Late listings keep today's weights, so that the limits can still be met.
    is_late = ~mandate.assets.isin(past.assets)
    trial = replace(
        earlier(mandate),
        terms=tuple(map(earlier, mandate.terms)),
        limits=tuple(replace(it, measure=earlier(it.measure)) for it in mandate.limits),
        allowed=(np.where(is_late, weights, -np.inf), np.where(is_late, weights, np.inf)),
    )
    try:
        before = best_weights(trial, rules)[0]
    except InputError:  # A cap on risk was out of reach then.
        before = best_weights(eased(trial), Rules())[0]
    before, now = before - mandate.target, weights - mandate.target
    own, least = old.volatility(before), new.volatility(now)
    if not own * least:
        raise InputError("It can't be corrected: all of it comes from assets that are too new.")
    excess = new.volatility(before) / least * old.volatility(now) / own
    realised = realised_volatility(held_out, before[~is_late]) * past.periods_per_year**0.5
    return max(excess, 1) ** 0.5, realised / own


def _chosen_share(mandate: Mandate, weights: Floats) -> float:
    """How much of the result was the optimiser's choice, and not the limits', from 0 to 1."""
    (low, high), active = mandate.box, np.abs(weights - mandate.target).sum()
    room = min(mandate.total - low.sum(), high.sum() - mandate.total)
    traded = np.abs(weights - mandate.current).sum()
    if min(active, room, traded) < _NOTHING or mandate.budgets is not None:
        return 0.0
    share = min(2 * room / active, 1.0)
    # Against what it would trade with no limit on turnover, and at no cost.
    limits = tuple(it for it in mandate.limits if not it.is_turnover)
    terms = tuple(it for it in mandate.terms if not isinstance(it, Costs))
    is_braked = (terms, limits) != (mandate.terms, mandate.limits)
    unbraked = replace(mandate, terms=terms, limits=limits)
    if terms and is_braked and (free := solved(unbraked)) is not None:
        still = Limit("", Distance(mandate.current, 0.0), 1, np.zeros(1))
        forced = slack(unbraked, still) or 0.0
        made, wanted = traded - forced, np.abs(free - mandate.current).sum() - forced
        share = min(share, made / max(wanted, made) if made > _NOTHING else 0.0)
    return float(share)
