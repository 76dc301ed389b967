"""Stated limits on a model and a benchmark, and how near a portfolio comes to each."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import sqrt
from statistics import NormalDist

import numpy as np
import pandas as pd
from scipy import sparse

from lrpd_core.arrays import Floats, Mask
from lrpd_core.diagnostics import Finding, Severity
from lrpd_core.errors import InputError, Remedy, name_some
from lrpd_core.model.named.descriptors import has_sector
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.decisions.measures import (
    BREACH,
    Covariance,
    Distance,
    Limit,
    Linear,
    Measure,
    Volatility,
)
from lrpd_core.portfolio.decisions.stated_limits import EVERY, Limits
from lrpd_core.portfolio.decisions.typed import Range, check_tails, place_of
from lrpd_core.portfolio.funds import LookThrough, look_through
from lrpd_core.portfolio.historical import simulate_history
from lrpd_core.portfolio.positions import Positions, Weights, checked_model, positions
from lrpd_core.portfolio.tails import simulate
from lrpd_core.sectors import GICS_SECTORS, UNKNOWN_SECTOR
from lrpd_core.tickers import match_tickers


@dataclass(frozen=True, eq=False)
class Measures:
    """Of weights on a model's assets, beside some `outside` it. Funds count as their stocks.

    Turnover counts from the `holdings`, if those are `traded`.
    """

    risk_model: RiskModel
    through: LookThrough
    holdings: Positions | None
    benchmark: Positions | None
    outside: "pd.Series[float]"
    traded: bool = False

    @cached_property
    def covariance(self) -> Covariance:
        return Covariance.of(self.through, self.risk_model.assets)

    @cached_property
    def held(self) -> Floats:
        return on_model(self.holdings, self.risk_model)

    @cached_property
    def target(self) -> Floats:
        return on_model(self.benchmark, self.risk_model)

    @cached_property
    def is_index_fund(self) -> Mask:
        """The fund that is the benchmark, unless it is held. Buying it would be no answer."""
        assets = self.risk_model.assets
        is_stock = has_sector(self.risk_model.sectors, len(assets))
        is_fund = assets.isin(self.through.funds) | (~is_stock & (is_stock.mean() > 0.5))
        return np.asarray(is_fund & (self.target > 0.5) & (self.held == 0))

    @cached_property
    def stock(self) -> Linear:
        return Linear.by(self.through.stocks, self.risk_model.assets)

    @cached_property
    def sector(self) -> Linear:
        if self.risk_model.sectors is None:
            raise InputError(
                "No sectors are known for these assets, so none can be limited.",
                Remedy("Fit with a file of tickers and sectors ({sectors})."),
            )
        codes, names = pd.factorize(self.risk_model.sectors.fillna(UNKNOWN_SECTOR), sort=True)
        members = sparse.csr_array((np.ones(len(codes)), (codes, np.arange(len(codes)))))
        return Linear.by(members @ self.stock.rows, names)

    @cached_property
    def factor(self) -> Linear:
        exposures = self.through.named.exposures
        return Linear.by((self.through.lift.T @ exposures.to_numpy()).T, exposures.columns)

    @cached_property
    def beta(self) -> Linear:
        betas = self.through.asset_betas(self.held, self.target if self.benchmark else None)
        return Linear.by(betas[None], [""])

    def volatility(self, centre: Floats) -> Volatility:
        return Volatility(self.covariance, centre, multiple=lambda it: sqrt(self.through.scale(it)))

    def ceiling(self, key: str, value: float, option: str = "") -> Limit:
        measure: Measure
        if key == "gross":
            measure = Distance(0 * self.target, float(self.outside.abs().sum()))
        elif key == "turnover":
            if self.holdings is None:
                raise InputError(
                    "A turnover limit needs the current holdings to count from.",
                    Remedy("Give them ({current}), or drop the limit."),
                )
            sold = self.holdings.missing.sub(self.outside, fill_value=0).abs().sum()
            measure = Distance(self.held, float(sold), True)
        else:
            is_active = key == "tracking_error"
            measure = self.volatility(self._tracked(key) if is_active else 0 * self.target)
        return Limit(f"the {_words(key)} limit", measure, 1, np.array([value]), option=option)

    def ranges(self, key: str, given: Mapping[str, Range]) -> Iterator[Limit]:
        kind = key.removeprefix("active_")
        measure, places = self._with(kind, key != kind, [it for it in given if it != EVERY])
        if len(set(places.values())) < len(places):
            raise InputError(f"The limits on {_words(key)}s name one twice. Give it one range.")
        for name, (low, high) in given.items():
            chosen = np.isin(np.arange(len(measure.names)), list(places.values()), invert=True)
            title = f"the {_words(key)} limit"
            if name != EVERY:
                chosen = np.arange(len(chosen)) == places[name]
                title += f" on {measure.names[places[name]]}"
            elif kind == "factor":  # Styles and the like: one size can't suit the market too.
                chosen &= ~self.through.named.families.isin(["Market", "Sector"]).to_numpy()
            is_size = low is not None and -low == high
            for sign, end in ((1, high), (-1, None if is_size else low)):
                if end is not None:
                    values, is_share = np.where(chosen, end, np.nan), kind in ("stock", "sector")
                    yield Limit(title, measure, sign, values, is_size, is_share=is_share)

    def limits(self, stated: Limits) -> Iterator[Limit]:
        for key, given in stated.ranges.items():
            yield from self.ranges(key, given)
        for key, value in stated.ceilings.items():
            limit, var = self.ceiling(key, value), partial(self._var_multiple, stated)
            if key == "value_at_risk":
                none = 0 * self.target
                limit = replace(limit, measure=Volatility(self.covariance, none, var(none), var))
            yield limit

    def findings(self, stated: Limits, headroom: pd.DataFrame | None = None) -> Iterator[Finding]:
        if headroom is not None and len(rooms := headroom.loc[headroom["breached"], "headroom"]):
            problem, figures = f"Limits in breach: {name_some(rooms.index)}.", rooms.to_dict()
            yield Finding("limit breached", problem, severity=Severity.SERIOUS, figures=figures)
        names = [name for key in ("stock", "active_stock") for name in stated.ranges.get(key, ())]
        found = match_tickers(names, [*self.risk_model.assets, *self.outside.index, EVERY])
        if unknown := [name for name, it in zip(names, found, strict=True) if it is None]:
            heading = "The limits name stocks that are neither held nor in the model"
            texts = "They count as zero.", "Check the spelling."
            yield Finding.listing("unknown limit", heading, dict.fromkeys(unknown), *texts)

    def _tracked(self, key: str) -> Floats:
        if self.benchmark is None:
            raise InputError(
                f"The limit on {_words(key)} needs a benchmark.",
                Remedy("Give one ({benchmark}), or drop the limit."),
            )
        return self.target

    def _with(self, kind: str, is_active: bool, names: list[str]) -> tuple[Linear, dict[str, int]]:
        """The measure, with a row for what the model lacks, and where each of `names` is in it."""
        measure: Linear = getattr(self, kind)
        measure = (
            measure.less(measure.of(self._tracked(f"active {kind}s"))) if is_active else measure
        )
        extra = self.outside.iloc[:0]
        if kind == "stock":
            lacking = self.benchmark.missing if is_active and self.benchmark else extra
            extra = self.outside.sub(lacking, fill_value=0)
        known = measure.names.append(extra.index)
        if kind == "stock":
            spelt = [
                it or name for name, it in zip(names, match_tickers(names, known), strict=True)
            ]
        else:
            allowed = known.append(pd.Index(GICS_SECTORS if kind == "sector" else [], dtype=str))
            found = {name: place_of(name, allowed) for name in names}
            if wrong := [name for name, it in found.items() if it is None]:
                raise InputError(
                    f"There is no {kind} {wrong[0]}. The model has {name_some(known, 25)}."
                )
            spelt = [allowed[it or 0] for it in found.values()]
        extra = extra.reindex(extra.index.union(pd.Index(spelt).difference(known)), fill_value=0.0)
        rows = sparse.vstack(
            [measure.rows, sparse.csr_array((len(extra), len(self.target)))], "csr"
        )
        measure = Linear(rows, np.append(measure.centre, -extra), measure.names.append(extra.index))
        return measure, dict(zip(names, measure.names.get_indexer(pd.Index(spelt)), strict=True))

    def _var_multiple(self, stated: Limits, weights: Floats) -> float:
        per_year, horizon = self.risk_model.periods_per_year, stated.horizon
        check_tails(stated.confidence, horizon, per_year)
        scale, volatility = sqrt(self.through.scale(weights)), self.covariance.volatility(weights)
        past = simulate_history(self.risk_model, pd.Series(weights, self.risk_model.assets))
        if past and volatility:
            tails = simulate(past, scale * volatility, stated.confidence, horizon)
            if tails.value_at_risk is not None:
                return tails.value_at_risk / volatility
        return scale * NormalDist().inv_cdf(stated.confidence) * sqrt(horizon / per_year)

    def headroom(self, stated: Limits, weights: Floats) -> pd.DataFrame:
        """A row a limit, breaches first. Of a limit on many, each breach or else the nearest."""
        ceilings = {k: it for k, it in stated.ceilings.items() if self.traded or k != "turnover"}
        rows = list(_rows(self.limits(replace(stated, ceilings=ceilings)), weights))
        if stated.names:
            count = np.count_nonzero(weights) + len(self.outside)
            rows.append(("Names", "at most", stated.names, count, stated.names - count, False))
        columns = ["limit", "side", "bound", "value", "headroom", "is_share"]
        table = pd.DataFrame(rows, columns=columns).set_index("limit")
        nearer = table["headroom"] == table.groupby(level=0)["headroom"].transform("min")
        table = table[nearer].assign(breached=lambda it: it["headroom"] < -BREACH)
        table["headroom"] = table["headroom"].where(table["breached"], table["headroom"].clip(0))
        return table.sort_values("breached", ascending=False, kind="stable")


def measures_of(
    risk_model: RiskModel,
    weights: "Weights | None",
    benchmark: "Weights | None",
    also: Iterable[str] = (),
    role: str = "portfolio",
) -> Measures:
    """Through the funds in either book, and those among the tickers `also`."""
    assets = checked_model(risk_model).assets
    held = None if weights is None else positions(risk_model, weights, role)
    tracked = None if benchmark is None else positions(risk_model, benchmark, "benchmark")
    books = [it.weights.index[it.weights != 0] for it in (held, tracked) if it]
    others = assets[assets.isin(match_tickers(also, assets))]
    through = look_through(risk_model, assets[:0].append([*books, others]).unique().tolist())
    outside = held.missing if held else pd.Series([], assets[:0], float)
    return Measures(risk_model, through, held, tracked, outside)


def _rows(limits: Iterable[Limit], weights: Floats) -> Iterator[tuple[object, ...]]:
    for limit in (it for it in limits if len(it.applies)):
        if isinstance(limit.measure, Volatility):
            limit = replace(limit, measure=limit.measure.near(weights))
        rooms = limit.headroom(weights)
        values, names = limit.measure.of(weights), getattr(limit.measure, "names", [""])
        kind = limit.name.removeprefix("the ").partition(" limit")[0].capitalize()
        side = "within" if limit.both_ways else "at most" if limit.sign > 0 else "at least"
        for row in np.argsort(rooms, kind="stable")[: max((rooms < -BREACH).sum(), 1)]:
            place = limit.applies[row]
            title = f"{kind}: {names[place]}" if names[place] else kind
            yield title, side, limit.values[place], values[place], rooms[row], limit.is_share


def has_ended(risk_model: RiskModel) -> Mask:
    """No return in the last two weeks. Without the history, what the fit found has to do."""
    if risk_model.returns is None:
        ended = (name for it in risk_model.findings if it.kind == "early end" for name in it.assets)
        return np.asarray(risk_model.assets.isin(list(ended)))
    latest = risk_model.returns.iloc[-max(round(risk_model.periods_per_year / 25), 1) :]
    return np.asarray(latest.isna().all())


def on_model(book: Positions | None, risk_model: RiskModel) -> Floats:
    return np.asarray(book.weights, np.float64) if book else np.zeros(len(risk_model.assets))


def _words(key: str) -> str:
    return key.replace("_", " ")
