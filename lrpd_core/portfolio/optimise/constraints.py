"""From the limits as a user gives them, by ticker and sector, to a mandate on a model."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices, Mask, as_floats
from lrpd_core.diagnostics import Finding, Severity
from lrpd_core.errors import InputError, Remedy, name_some
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.optimise.feasible_set import ROUNDING
from lrpd_core.portfolio.optimise.mandate import Limit, Mandate, percent
from lrpd_core.portfolio.positions import Positions
from lrpd_core.sectors import UNKNOWN_SECTOR
from lrpd_core.tickers import match_tickers

Range: TypeAlias = tuple[float | None, float | None]
Bound: TypeAlias = "float | Mapping[str, float | None] | pd.Series[float] | Floats | None"
Bounds: TypeAlias = "tuple[Bound, Bound] | Mapping[str, Range] | None"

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


def mandate_of(
    asked: Constraints,
    risk_model: RiskModel,
    benchmark: Positions | None,
    current: Positions | None,
) -> tuple[Mandate, list[Finding]]:
    """The mandate, and findings of whatever in it the user may not expect."""
    assets, findings = risk_model.assets, list[Finding]()
    sectors: pd.Index = pd.Index([], dtype=str)
    codes = np.zeros(len(assets), np.intp)
    if risk_model.sectors is not None:
        codes, sectors = pd.factorize(risk_model.sectors.fillna(UNKNOWN_SECTOR), sort=True)
    limits = [
        *_bounds(asked.bounds, asked.own_bounds or {}, assets),
        *_sector_limits(asked, sectors),
    ]
    if asked.max_turnover is not None:
        if current is None:
            raise InputError(
                "A turnover limit needs the current holdings to count from.",
                Remedy("Give them ({current}), or drop the limit."),
            )
        limits.append(_overall("the turnover limit", "turnover", asked, "max_turnover", 1))

    nothing = np.zeros(len(assets))
    missing = current.missing if current else pd.Series([], dtype=float)
    kept = missing if asked.keep_missing else missing.iloc[:0]
    total = 1 - _number(asked.cash, "The cash") - float(kept.sum())
    if not 0 < total < np.inf:
        raise InputError(
            f"Cash of {percent(asked.cash)}{' and the holdings kept' * bool(len(kept))} would "
            "leave nothing to invest.",
            Remedy("Lower {cash}."),
        )
    mandate = Mandate(
        assets,
        tuple(limits),
        _excluded(asked.exclude, risk_model, kept.index, missing.index, findings),
        codes,
        max(len(sectors), 1),
        nothing if benchmark is None else np.asarray(benchmark.weights, np.float64),
        nothing if current is None else np.asarray(current.weights, np.float64),
        total,
        0.0 if asked.keep_missing else float(missing.abs().sum()),
        _has_ended(risk_model),
    )
    if benchmark and not mandate.target.any():
        raise InputError("The benchmark's weights are all zero. Give others, or no benchmark.")
    if UNKNOWN_SECTOR in sectors and any(it.on == "sectors" for it in limits):
        unknown = assets[codes == sectors.get_loc(UNKNOWN_SECTOR)]
        action = "The limits take them as one sector."
        findings.append(
            Finding.listing("unknown sector", "No sector is known for", unknown, action)
        )
    if any(it.is_tilt for it in limits) and UNKNOWN_SECTOR in sectors:
        findings += _unsorted_benchmark(mandate, codes == sectors.get_loc(UNKNOWN_SECTOR))
    if (barred := mandate.ended & ~np.isin(np.arange(len(assets)), mandate.excluded)).any():
        is_held = ((mandate.current != 0) | (mandate.target != 0))[barred].any()
        findings.append(
            Finding.listing(
                "not bought",
                "Assets whose prices have ended, as after a delisting",
                assets[barred],
                "The optimiser buys or shorts none, whatever their bounds.",
                severity=Severity.WARNING if is_held else Severity.NOTE,
            )
        )
    return mandate, [*findings, *_slips(mandate), *_funding(asked, benchmark, current)]


def _has_ended(risk_model: RiskModel) -> Mask:
    """No return in the last two weeks. Without the history, what the fit found has to do."""
    if risk_model.returns is None:
        ended = (name for it in risk_model.findings if it.kind == "early end" for name in it.assets)
        return np.asarray(risk_model.assets.isin(list(ended)))
    latest = risk_model.returns.iloc[-max(round(risk_model.periods_per_year / 25), 1) :]
    return np.asarray(latest.isna().all())


def _unsorted_benchmark(mandate: Mandate, has_no_sector: Mask) -> Iterator[Finding]:
    """As a fund is, whose own sectors are what a tilt is meant to count from."""
    weights = np.abs(mandate.target)
    if (share := weights[has_no_sector].sum() / (weights.sum() or 1)) > _NOTABLE:
        names = tuple(mandate.assets[has_no_sector & (weights > 0)])
        problem = f"{share:.1%} of the benchmark has no sector ({name_some(names)})."
        action = "Sector tilts can't count from its true sector weights."
        remedy = "Give a fund's holdings as the benchmark, or the missing sectors."
        if share > 0.5:
            raise InputError(problem, action, remedy)
        yield Finding("benchmark sectors", problem, action, remedy, names)


def _number(value: object, name: str) -> float:
    if not isinstance(value, Real) or isinstance(value, bool) or np.isnan(float(value)):
        raise InputError(f"{name} must be a number, such as 0.05 for 5%; got {value!r}.")
    return float(value)


def _overall(name: str, on: Any, asked: Constraints, option: str, size: int) -> Limit:
    if (number := _number(getattr(asked, option), name.capitalize())) < 0:
        raise InputError(f"{name.capitalize()} can't be negative; got {percent(number)}.")
    return Limit(name, on, 1, np.full(size, number), option=option)


def _pair(given: Any, name: str) -> tuple[Any, Any]:
    if not (isinstance(given, tuple | list | np.ndarray) and np.iterable(given)) or len(given) != 2:
        raise InputError(
            f"{name} must be a pair (low, high), such as (0, 0.05), with None for no bound; "
            f"got {given!r:.60}."
        )
    return given[0], given[1]


def _bounds(bounds: Any, own: Mapping[str, Range], assets: pd.Index) -> list[Limit]:
    if isinstance(bounds, Mapping):
        pairs = {name: _pair(it, f"The bounds of {name}") for name, it in bounds.items()}
        bounds = [{name: pair[side] for name, pair in pairs.items()} for side in (0, 1)]
    sides = []
    for side, given in enumerate((None, None) if bounds is None else _pair(bounds, "bounds")):
        named = {name: ends[side] for name, ends in own.items() if ends[side] is not None}
        sides.append(list(_bound(named or given, given if named else side, side, assets)))
    floors, ceilings = sides
    for floor, ceiling in ((one, other) for one in floors for other in ceilings):
        if (crossed := floor.values > ceiling.values + ROUNDING).any():
            first = crossed.argmax()
            whose = "" if crossed.all() else f" for {name_some(assets[crossed])}"
            raise InputError(
                f"The minimum weight is above the maximum{whose}: {percent(floor.values[first])} "
                f"against {percent(ceiling.values[first])}. Give the lower bound first."
            )
    return floors + ceilings


def _bound(given: Any, for_the_rest: Any, side: int, assets: pd.Index) -> Iterator[Limit]:
    """`side` is 0 for the lower bound and 1 for the upper, and so is its usual value."""
    name, sign = (("the minimum weight", -1), ("the maximum weight", 1))[side]
    values, rest = np.full((2, len(assets)), np.nan)
    if np.iterable(given) and not isinstance(given, str):
        places, numbers = _by_asset(given, assets, f"{name.capitalize()}s by asset")
        values[places] = numbers
    else:
        places, for_the_rest = np.empty(0, np.intp), given
    if for_the_rest is not None:
        rest[:] = _number(for_the_rest, name.capitalize())
        rest[places] = np.nan
    if (sign * np.append(values, rest) == -np.inf).any():
        raise InputError(f"{name.capitalize()} can't be {-sign * np.inf}. For no bound, give None.")
    yield Limit(
        name,
        "assets",
        sign,
        rest,
        usual=for_the_rest == side,
        option=("min_weight", "max_weight")[side],
    )
    if len(places):
        whose = f" of {assets[places[0]]}" if len(places) == 1 else "s by asset"
        yield Limit(name + whose, "assets", sign, values)


def _by_asset(given: Any, assets: pd.Index, name: str) -> tuple[Indices, Floats]:
    """None or NaN is no bound."""
    given = pd.Series(given, dtype=object) if isinstance(given, Mapping) else given
    numbers = as_floats(given, name)
    if not isinstance(given, pd.Series) or isinstance(given.index, pd.RangeIndex):
        if numbers.shape not in ((len(assets),), (0,)):
            raise InputError(
                f"{name} have shape {numbers.shape}. Give a Series or dict by ticker, or a number "
                f"for each of the model's {len(assets):,} assets."
            )
        return np.arange(len(numbers)), numbers
    names = given.index.map(str)
    places = assets.get_indexer(pd.Index(match_tickers(names, assets)))
    if (places < 0).any():
        raise InputError(
            f"{name} name {name_some(names[places < 0])}, which the model lacks. Use its names, "
            f"such as {name_some(assets[:3])}."
        )
    if (twice := pd.Index(places).duplicated()).any():
        raise InputError(f"{name} name {name_some(assets[places[twice]])} twice. Give one bound.")
    return places, numbers


def _sector_limits(asked: Constraints, sectors: pd.Index) -> Iterator[Limit]:
    tilts: Any = {} if asked.sector_tilts is None else asked.sector_tilts
    if not isinstance(tilts, Mapping | pd.Series):
        raise InputError(
            'Give sector_tilts by sector, as {"Energy": 0.02} or {"Energy": (-0.01, 0.03)}. '
            "For one limit on all sectors, use max_sector_tilt."
        )
    overall = (asked.max_sector_weight, asked.max_sector_tilt)
    if sectors.empty and (len(tilts) or overall != (None, None)):
        raise InputError(
            "No sectors are known for these assets, so none can be limited.",
            Remedy("Fit with a file of tickers and sectors ({sectors})."),
        )
    if asked.max_sector_weight is not None:
        yield _overall(
            "the maximum sector weight", "sectors", asked, "max_sector_weight", len(sectors)
        )
    untilted = np.ones(len(sectors), bool)
    for name, tilt in tilts.items():
        if not (chosen := _named_sector(str(name), sectors)).any():
            raise InputError(f"There is no sector {name}. The model has {name_some(sectors, 15)}.")
        untilted &= ~chosen
        what = f"{sectors[chosen][0]}'s tilt"
        ends = _pair(tilt, what) if isinstance(tilt, tuple | list) else (tilt, tilt)
        low, high = (np.nan if it is None else _number(it, what) for it in ends)
        if low > high or low == np.inf or high == -np.inf:
            raise InputError(f"{what} runs from {low:g} to {high:g}. Give the lower end first.")
        for sign, end in ((-1, low), (1, high)):
            yield Limit(what, "sectors", sign, np.where(chosen, end, np.nan), is_tilt=True)
    if asked.max_sector_tilt is not None:
        limit = _overall(
            "the maximum sector tilt", "sectors", asked, "max_sector_tilt", len(sectors)
        )
        values = np.where(untilted, limit.values, np.nan)
        yield replace(limit, values=values, is_tilt=True, both_ways=True)


def _named_sector(name: str, sectors: "pd.Index | pd.Series[str]") -> Any:
    exact = np.asarray(sectors == name)
    return exact if exact.any() else np.asarray(sectors.str.lower() == name.strip().lower())


def _excluded(
    given: Any, risk_model: RiskModel, kept: pd.Index, missing: pd.Index, findings: list[Finding]
) -> Indices:
    """Tickers or whole sectors. A list of exclusions is often longer than the universe."""
    given = () if given is None else [given] if isinstance(given, str) else given
    if not np.iterable(given):
        raise InputError(f'Give exclude as a list of tickers, such as ["XOM"]; got {given!r}.')
    if not (names := list(map(str, given))):
        return np.empty(0, np.intp)
    found, sectors, unknown = match_tickers(names, risk_model.assets), risk_model.sectors, []
    excluded = np.asarray(risk_model.assets.isin(found))
    for name in (name for name, asset in zip(names, found, strict=True) if asset is None):
        if sectors is not None and (members := _named_sector(name, sectors)).any():
            excluded = excluded | members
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
    return np.flatnonzero(excluded)


def _slips(mandate: Mandate) -> Iterator[Finding]:
    """Limits that look like percents: a long-only portfolio can't come near them."""
    if (mandate.feasible_set().low >= 0).all() and mandate.total <= 1:
        for limit in mandate.limits:
            most = 1 + np.abs(mandate.current).sum() + mandate.sold if limit.on == "turnover" else 1
            values = limit.values[np.isfinite(limit.values)]
            if limit.sign > 0 and (largest := values.max(initial=0)) > max(most, 1) + _NOTABLE:
                cure = {limit.option: float(largest / 100)} if limit.option else {}
                name = limit.name[0].upper() + limit.name[1:]
                yield Finding(
                    "idle limit",
                    f"{name} of {percent(largest)} limits nothing.",
                    remedy=Remedy("Did you mean {}?", percent(largest / 100), **cure),
                )


def _funding(
    asked: Constraints, benchmark: Positions | None, current: Positions | None
) -> Iterator[Finding]:
    """Where the trades, or the active weights, don't add up to zero."""
    invested = 1 - asked.cash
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
