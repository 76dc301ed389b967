"""From the limits as a user gives them, by ticker and sector, to a mandate on a model."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.arrays import Mask, whole_number
from lrpd_core.diagnostics import Finding, Severity, note
from lrpd_core.errors import InputError, Remedy, name_some
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.decisions.limits import Measures, has_ended
from lrpd_core.portfolio.decisions.measures import Distance, Limit, percent
from lrpd_core.portfolio.decisions.stated_limits import Limits
from lrpd_core.portfolio.decisions.typed import ByAsset, Range, number, place_of
from lrpd_core.portfolio.optimise.bounds import Bounds, bound_limits, pair
from lrpd_core.portfolio.optimise.mandate import Mandate
from lrpd_core.portfolio.optimise.tradable import Rules
from lrpd_core.portfolio.positions import Positions
from lrpd_core.sectors import UNKNOWN_SECTOR
from lrpd_core.tickers import match_tickers

# Weights that were rounded miss 100% by less.
_NOTABLE = 0.005


@dataclass(frozen=True, eq=False)
class Constraints:
    """The limits of `optimise`, as given. `own_bounds` are exceptions to a pair of numbers."""

    bounds: Bounds = (0, 1)
    max_turnover: float | None = None
    exclude: Iterable[str] | None = ()
    sector_tilts: Mapping[str, float | Range] | None = None
    max_sector_tilt: float | None = None
    max_sector_weight: float | None = None
    cash: float = 0.0
    keep_missing: bool = False
    own_bounds: Mapping[str, Range] | None = None
    limits: Limits | None = None
    exposures: Mapping[str, float | Range] | None = None
    max_volatility: float | None = None
    max_tracking_error: float | None = None
    max_gross: float | None = None
    dollar_neutral: bool = False
    max_names: int | None = None
    min_position: float | None = None
    min_trade: float | None = None
    account_value: float | None = None
    share_prices: "ByAsset | None" = None


def mandate_of(asked: Constraints, measures: Measures) -> tuple[Mandate, list[Finding]]:
    """The mandate, as yet with no objective, and findings of whatever the user may not expect."""
    risk_model, current, findings = measures.risk_model, measures.holdings, list[Finding]()
    assets, stated = risk_model.assets, asked.limits or Limits()
    if measures.benchmark and not measures.target.any():
        raise InputError("The benchmark's weights are all zero. Give others, or no benchmark.")
    tilts = _ranges(asked.exposures, "exposures", '{"Momentum": (-0.1, 0.1)}')
    limits = [
        *bound_limits(asked.bounds, asked.own_bounds or {}, assets),
        *_sector_limits(asked, measures, findings),
        *(measures.ranges("active_" * bool(measures.benchmark) + "factor", tilts) if tilts else ()),
        *measures.limits(stated),
    ]
    for key in ("gross", "volatility", "tracking_error", "turnover"):
        if (value := _size(asked, f"max_{key}")) is not None:
            limits.append(measures.ceiling(key, value, f"max_{key}"))

    if asked.dollar_neutral and asked.cash:
        raise InputError(Remedy("With {dollar_neutral} the weights add up to 0. Drop {cash}."))
    invested = 0.0 if asked.dollar_neutral else 1 - number(asked.cash, "The cash")
    total = invested - float(measures.outside.sum())
    if not (asked.dollar_neutral or 0 < total < np.inf):
        kept = " and the holdings kept" * bool(len(measures.outside))
        cause = f"Cash of {percent(asked.cash)}{kept} would leave nothing to invest."
        raise InputError(cause, Remedy("Lower {cash}."))
    missing = current.missing.index if current else measures.outside.index
    excluded = _excluded(asked.exclude, risk_model, measures.outside.index, missing, findings)
    if (measures.is_index_fund & ~excluded).any():
        findings.append(note("tracks with stocks", "The benchmark's own fund is not bought."))
    mandate = Mandate(
        assets,
        measures.covariance,
        (),
        tuple(it for it in limits if len(it.applies)),
        measures.target,
        measures.held,
        total,
        excluded | measures.is_index_fund,
        has_ended(risk_model),
    )
    if asked.dollar_neutral and (mandate.box[0] >= 0).all():
        remedy = Remedy("Set a minimum weight below zero, such as -5%.", min_weight=-0.05)
        raise InputError("A dollar-neutral portfolio needs short sales.", remedy)
    findings += [*measures.findings(stated), *_not_bought(mandate), *_slips(mandate)]
    return mandate, [*findings, *_funding(asked, invested, measures.benchmark, current)]


def rules_of(asked: Constraints, kept: int) -> Rules:
    """The `kept` holdings from outside the model count as names."""
    caps = asked.max_names, asked.limits and asked.limits.names
    names = [whole_number(it, "The number of names", kept + 1) for it in caps if it is not None]
    sizes = [_size(asked, it) or 0.0 for it in ("min_position", "min_trade")]
    if max(sizes) >= 1:
        raise InputError("The smallest position and trade are shares of the portfolio, as 0.005.")
    return Rules(min(names, default=np.inf) - kept, *sizes)


def _size(asked: Constraints, option: str) -> float | None:
    name = f"The {option[:3]}imum {option[4:].replace('_', ' ')}"
    value = None if (given := getattr(asked, option)) is None else number(given, name)
    if value and value < 0:
        raise InputError(f"{name} can't be negative; got {percent(value)}.")
    return value


def _ranges(given: Any, option: str, example: str) -> dict[str, tuple[float, float]]:
    """One number is exactly that, and no end is NaN."""
    if given is not None and not isinstance(given, Mapping | pd.Series):
        raise InputError(f"Give {option} by name, as {example}.")
    found = {}
    for name, value in ({} if given is None else given).items():
        what = f"{name}'s {option.removeprefix('sector_')[:-1]}"
        ends = pair(value, what) if isinstance(value, tuple | list) else (value, value)
        low, high = (np.nan if it is None else number(it, what) for it in ends)
        if low > high or low == np.inf or high == -np.inf:
            raise InputError(f"{what} runs from {low:g} to {high:g}. Give the lower end first.")
        found[str(name)] = low, high
    return found


def _sector_limits(
    asked: Constraints, measures: Measures, findings: list[Finding]
) -> Iterator[Limit]:
    example = '{"Energy": 0.02}. For one limit on all sectors, use max_sector_tilt'
    tilts = _ranges(asked.sector_tilts, "sector_tilts", example)
    cap, widest = _size(asked, "max_sector_weight"), _size(asked, "max_sector_tilt")
    if not tilts and cap is None and widest is None:
        return
    weights, size = measures.sector, len(measures.target)
    sectors, ones = weights.names, np.ones(len(weights.names))
    if cap is not None:
        yield Limit("the maximum sector weight", weights, 1, cap * ones, option="max_sector_weight")
    invested = (not asked.dollar_neutral) * (1 - number(asked.cash, "The cash"))
    equal = np.full(size, (invested - measures.outside.sum()) / size)
    tilt = weights.less(weights.of(measures.target if measures.benchmark else equal))
    for name, ends in tilts.items():
        if (place := place_of(name, sectors)) is None:
            raise InputError(f"There is no sector {name}. The model has {name_some(sectors, 15)}.")
        ones[place] = np.nan
        for sign, end in zip((-1, 1), ends, strict=True):
            values = np.where(sectors == sectors[place], end, np.nan)
            yield Limit(f"{sectors[place]}'s tilt", tilt, sign, values)
    if widest is not None:
        name = "the maximum sector tilt"
        yield Limit(name, tilt, 1, widest * ones, both_ways=True, option="max_sector_tilt")
    if UNKNOWN_SECTOR in sectors:
        findings += _unsorted(measures, bool(tilts) or widest is not None)


def _unsorted(measures: Measures, is_tilted: bool) -> Iterator[Finding]:
    """As a fund is that can't be looked through. A tilt is meant to count from its own sectors."""
    assets, sectors = measures.risk_model.assets, measures.risk_model.sectors
    unknown = np.asarray(pd.Series(sectors).fillna(UNKNOWN_SECTOR) == UNKNOWN_SECTOR)
    unknown = unknown & ~assets.isin(measures.through.funds)
    if len(names := assets[unknown]):
        action = "The limits take them as one sector."
        yield Finding.listing("unknown sector", "No sector is known for", names, action)
    weights = np.abs(measures.stock.of(measures.target))
    if is_tilted and (part := weights[unknown].sum() / (weights.sum() or 1)) > _NOTABLE:
        held = tuple(assets[unknown & (weights > 0)])
        problem = f"{part:.1%} of the benchmark has no sector ({name_some(held)})."
        action = "Sector tilts can't count from its true sector weights."
        remedy = "Give a fund's holdings as the benchmark, or the missing sectors."
        if part > 0.5:
            raise InputError(problem, action, remedy)
        yield Finding("benchmark sectors", problem, action, remedy, held)


def _not_bought(mandate: Mandate) -> Iterator[Finding]:
    if (barred := mandate.ended & ~mandate.excluded).any():
        is_held = ((mandate.current != 0) | (mandate.target != 0))[barred].any()
        yield Finding.listing(
            "not bought",
            "Assets whose prices have ended, as after a delisting",
            mandate.assets[barred],
            "The optimiser buys or shorts none, whatever their bounds.",
            severity=Severity.WARNING if is_held else Severity.NOTE,
        )


def _excluded(
    given: Any, risk_model: RiskModel, kept: pd.Index, missing: pd.Index, findings: list[Finding]
) -> Mask:
    """Tickers or whole sectors. A list of exclusions is often longer than the universe."""
    given = () if given is None else [given] if isinstance(given, str) else given
    if not np.iterable(given):
        raise InputError(f'Give exclude as a list of tickers, such as ["XOM"]; got {given!r}.')
    if not (names := list(map(str, given))):
        return np.zeros(len(risk_model.assets), bool)
    found, sectors, unknown = match_tickers(names, risk_model.assets), risk_model.sectors, []
    excluded = np.asarray(risk_model.assets.isin(found))
    for name in (name for name, asset in zip(names, found, strict=True) if asset is None):
        if sectors is not None and (place := place_of(name, pd.Index(sectors))) is not None:
            excluded = excluded | np.asarray(sectors == sectors.iloc[place])
        elif match_tickers([name], kept)[0]:
            raise InputError(
                f"{name} is excluded, and also kept as a holding that the model lacks. "
                "Drop one of the two."
            )
        elif not match_tickers([name], missing)[0]:
            unknown.append(name)
    if excluded.all():
        raise InputError("Every asset is excluded. Exclude fewer.")
    if unknown:
        problem = f"The model has no asset or sector {name_some(unknown, 20)}."
        action, remedy = "Excluding that changes nothing.", "Check the spelling."
        findings.append(Finding("unknown exclusion", problem, action, remedy, tuple(unknown)))
    return excluded


def _slips(mandate: Mandate) -> Iterator[Finding]:
    """Limits that look like percents: a long-only portfolio can't come near them."""
    is_long = (mandate.box[0] >= 0).all() and mandate.total <= 1
    for limit in (it for it in mandate.limits if it.sign > 0 and it.is_share):
        measure, largest = limit.measure, limit.values[limit.applies].max()
        most = 1 + (measure.of(0 * mandate.target)[0] if isinstance(measure, Distance) else 0)
        name = limit.name[0].upper() + limit.name[1:]
        if limit.option == "max_gross" and is_long and largest > 1:
            remedy = Remedy("For short sales, set a minimum weight below zero.", min_weight=-0.05)
            yield Finding("idle limit", f"{name} limits nothing in a long portfolio.", "", remedy)
        elif (limit.option in ("max_volatility", "max_tracking_error") and largest >= 1) or (
            is_long and largest > most + _NOTABLE and "gross" not in limit.name
        ):
            cure = {limit.option: float(largest / 100)} if limit.option else {}
            remedy = Remedy("Did you mean {}?", percent(largest / 100), **cure)
            yield Finding("idle limit", f"{name} of {percent(largest)} limits nothing.", "", remedy)


def _funding(
    asked: Constraints, invested: float, benchmark: Positions | None, current: Positions | None
) -> Iterator[Finding]:
    """Where the trades, or the active weights, don't add up to zero."""
    if current and len(current.missing) and not asked.keep_missing:
        yield Finding(
            "sells missing",
            f"The trades close {name_some(current.missing.index)}, which the model lacks.",
            f"The turnover counts those {current.missing.abs().sum():.2%}.",
            Remedy("To hold on to them, set {keep_missing}.", keep_missing=True),
            tuple(current.missing.index),
        )
    held = current.weights.sum() + current.missing.sum() if current else invested
    if abs(invested - held) > _NOTABLE and current and (held or current.weights.any()):
        what = "invest cash of" if invested > held else "raise cash of"
        yield Finding(
            "trades cash",
            f"The current holdings add up to {held:.2%} and the new ones to {invested:.2%}.",
            f"So the trades {what} {abs(invested - held):.2%}, which the turnover counts.",
            Remedy("To leave the cash as it is, set {cash}.", cash=float(f"{1 - held:.4g}")),
            figures={"invested": invested - held},
        )
    if current and asked.keep_missing:
        invested -= current.missing.sum()
    if benchmark and not asked.cash and abs((net := benchmark.weights.sum()) - invested) > 0.02:
        yield Finding(
            "partial benchmark",
            f"In the model's assets the benchmark adds up to {net:.1%} and the portfolio to "
            f"{invested:.1%}.",
            "The rest counts as cash, which the optimiser offsets with calmer or riskier stocks.",
            "If the rest is stock, fit a model that includes it.",
        )
