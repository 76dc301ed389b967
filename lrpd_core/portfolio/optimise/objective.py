"""From the aim as a user gives it to the terms of the objective. The returns are the user's."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from lrpd_core.arrays import Floats
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import InputError, Remedy, name_some
from lrpd_core.portfolio.decisions.measures import Volatility, percent
from lrpd_core.portfolio.decisions.typed import ByAsset, by_asset, number
from lrpd_core.portfolio.optimise.mandate import Mandate
from lrpd_core.portfolio.optimise.terms import TIE_BREAK, Costs, Returns, Term, Variance

_DEAREST = 0.05  # A cost beyond this was more likely meant in percent or basis points.


@dataclass(frozen=True, eq=False)
class Objective:
    """The aim of `optimise`, as given. With none of these, it is the least risk."""

    expected_returns: "ByAsset | None" = None
    risk_aversion: float | None = None
    costs: "float | ByAsset | None" = None
    risk_budgets: "str | ByAsset | None" = None


def with_objective(
    mandate: Mandate, aim: Objective, has_current: bool, findings: list[Finding]
) -> Mandate:
    if aim.risk_budgets is not None:
        if any(it is not None for it in (aim.expected_returns, aim.risk_aversion, aim.costs)):
            remedy = Remedy(
                "Drop {risk_budgets}, or {expected_returns}, {risk_aversion} and {costs}."
            )
            raise InputError("Risk budgets set the weights alone.", remedy)
        budgets = _budgets(aim.risk_budgets, mandate)
        return replace(mandate, budgets=budgets, excluded=budgets == 0)
    terms: list[Term] = []
    if aim.expected_returns is not None:
        terms.append(Returns(_expected(aim.expected_returns, mandate, findings)))
    if aim.costs is not None:
        if not has_current:
            remedy = Remedy("Give them ({current}), or drop {costs}.")
            raise InputError("Costs need the current holdings to trade from.", remedy)
        terms.append(Costs(_costs(aim.costs, mandate, findings), mandate.current))
    is_capped = any(isinstance(it.measure, Volatility) for it in mandate.limits)
    aversion = None if aim.risk_aversion is None else number(aim.risk_aversion, "The risk aversion")
    if aversion is not None and not 0 <= aversion < np.inf:
        raise InputError(f"The risk aversion must be positive, such as 5; got {aversion:g}.")
    if terms and aversion is None and not is_capped:
        raise InputError(
            "Returns and costs must be weighed against risk.",
            Remedy(
                "Set {risk_aversion}, or a cap: {max_volatility} or {max_tracking_error}.",
                risk_aversion=5,
            ),
        )
    if aversion or not terms:
        factor = aversion / 2 if aversion and terms else 1.0
        terms.append(Variance(mandate.covariance, mandate.target, factor))
    elif aversion is None:
        terms.append(Variance(mandate.covariance, mandate.target, TIE_BREAK))
    return replace(mandate, terms=tuple(terms))


def _on_assets(given: Any, mandate: Mandate, name: str) -> tuple[Floats, list[str]]:
    """NaN where there is none, and the names that the model lacks."""
    if isinstance(given, str) and not Path(given).suffix:
        raise InputError(f"{name} must be numbers by ticker, or a file of them; got {given!r:.60}.")
    places, numbers, unknown = by_asset(given, mandate.assets, name)
    if np.isinf(numbers).any() or np.isnan(numbers).all():
        raise InputError(
            f"{name} must be finite, and name some of the model's assets, such as "
            f"{name_some(mandate.assets[:3])}."
        )
    values = np.full(len(mandate.assets), np.nan)
    values[places] = numbers
    return values, unknown


def _expected(given: Any, mandate: Mandate, findings: list[Finding]) -> Floats:
    values, unknown = _on_assets(given, mandate, "The expected returns")
    low, high = mandate.box
    if (lacking := np.isnan(values) & (low < high)).any():
        heading, action = "No expected return is given for", "It counts as zero."
        findings.append(Finding.listing("no view", heading, mandate.assets[lacking], action))
    if unknown:
        heading = "The model lacks these, so their expected returns are not used"
        findings.append(Finding.listing("unused view", heading, unknown))
    if (typical := _typical(values)) >= 1:
        problem = f"The typical expected return is {percent(typical)} a year."
        findings.append(Finding("unlikely input", problem, remedy="Write 5% as 0.05."))
    return np.nan_to_num(values)


def _typical(values: Floats) -> float:
    sizes = np.abs(values[np.nan_to_num(values) != 0])
    return float(np.median(sizes)) if len(sizes) else 0.0


def _costs(given: Any, mandate: Mandate, findings: list[Finding]) -> Floats:
    if not (np.iterable(given) or isinstance(given, Path)):
        given = np.full(len(mandate.assets), number(given, "The costs"))
    rates, (low, high) = _on_assets(given, mandate, "The costs")[0], mandate.box
    if (lacking := np.isnan(rates) & ((low < high) | (low != mandate.current))).any():
        raise InputError(
            f"No cost is given for {name_some(mandate.assets[lacking])}. Give one for each asset "
            "that may be traded, or one number for all."
        )
    if (rates := np.nan_to_num(rates)).min() < 0:
        raise InputError(f"Costs can't be negative; got {percent(rates.min())}.")
    if (typical := _typical(rates)) >= _DEAREST:
        problem = f"The typical cost is {percent(typical)} of a trade."
        findings.append(Finding("unlikely input", problem, remedy="10 basis points are 0.001."))
    return rates


def _budgets(given: Any, mandate: Mandate) -> Floats:
    """Scaled to add up to 1. An asset without one is not held."""
    may_hold = (mandate.box[1] > 0) & ~mandate.ended
    if isinstance(given, str) and given == "equal":
        given = may_hold.astype(float)
    values, unknown = _on_assets(given, mandate, 'The risk budgets, unless "equal",')
    values = np.nan_to_num(values)
    if barred := [*unknown, *mandate.assets[(values > 0) & ~may_hold]]:
        raise InputError(
            f"{name_some(barred)} can't be bought or is not in the model, so it can't have a risk "
            "budget. Leave it out."
        )
    if values.min() < 0 or not values.any() or mandate.total <= 0:
        raise InputError("Risk budgets are positive shares of a long portfolio's risk.")
    return np.asarray(values / values.sum())
