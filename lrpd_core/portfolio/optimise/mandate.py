"""Limits that keep their names, so that an impossible request can say which to loosen."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices, Mask
from lrpd_core.errors import InputError, Remedy, name_some
from lrpd_core.portfolio.optimise.feasible_set import FeasibleSet

# Far beyond any portfolio: what this much slack doesn't cure, none does.
_AMPLE = 1e6
_HALVINGS = 62


@dataclass(frozen=True, eq=False)
class Limit:
    """A ceiling (`sign` 1) or a floor (−1) on each asset, each sector or the turnover.

    `values` is NaN where it doesn't apply. A tilt counts from the benchmark's weight, and may hold
    `both_ways`. A limit that is `usual`, as no short sales is, isn't offered as the way out.
    `option` sets it, if one number does.
    """

    name: str
    on: Literal["assets", "sectors", "turnover"]
    sign: int
    values: Floats
    is_tilt: bool = False
    both_ways: bool = False
    usual: bool = False
    option: str = ""

    def loosened(self, slack: float) -> Self:
        return replace(self, values=self.values + self.sign * slack)


@dataclass(frozen=True, eq=False)
class Mandate:
    """On the assets of a model. A limit gives way before those ahead of it in `limits`.

    `target` is the benchmark, or zeros. `sold` is the turnover that goes on holdings outside
    the model, and `total` what is left to invest. An asset that has `ended` can only be closed.
    """

    assets: pd.Index
    limits: tuple[Limit, ...]
    excluded: Indices
    sectors: Indices
    n_sectors: int
    target: Floats
    current: Floats
    total: float
    sold: float
    ended: Mask

    def feasible_set(self) -> FeasibleSet:
        sizes = {"assets": len(self.assets), "sectors": self.n_sectors, "turnover": 1}
        edges = {(on, sign): np.full(sizes[on], np.inf) for on in sizes for sign in (-1, 1)}
        equal = np.full(len(self.assets), 1 / len(self.assets))
        neutral = self.target if self.target.any() else self.total * equal
        centre = np.bincount(self.sectors, neutral, self.n_sectors)
        for limit in self.limits:
            for sign in (-1, 1) if limit.both_ways else (limit.sign,):
                edge = limit.sign * limit.values + (sign * centre if limit.is_tilt else 0)
                edges[limit.on, sign] = np.fmin(edges[limit.on, sign], edge)
        low, high = 0 - edges["assets", -1], edges["assets", 1]
        low[self.excluded] = high[self.excluded] = 0
        closing = np.minimum(self.current, 0), np.maximum(self.current, 0)
        low, high = (np.where(self.ended, it.clip(*closing), it) for it in (low, high))
        sectors = self.sectors, -edges["sectors", -1], edges["sectors", 1]
        turnover = float(edges["turnover", 1][0]) - self.sold
        return FeasibleSet(low, high, *sectors, self.total, self.current, turnover)

    def among(self, assets: pd.Index) -> Self:
        """On fewer assets, to which the benchmark and the holdings are scaled up."""
        places = self.assets.get_indexer(assets)

        def part(weights: Floats) -> Floats:
            kept = weights[places]
            lost, gross = float(weights.sum() - kept.sum()), float(np.abs(kept).sum())
            return kept + lost / (gross or 1) * np.abs(kept)

        return replace(
            self,
            assets=assets,
            limits=tuple(
                replace(it, values=it.values[places]) if it.on == "assets" else it
                for it in self.limits
            ),
            excluded=np.flatnonzero(np.isin(places, self.excluded)),
            sectors=self.sectors[places],
            ended=self.ended[places],
            target=part(self.target),
            current=part(self.current),
        )

    def eased(self) -> Self:
        """With each limit loosened just as far as it has to be."""
        if not self.feasible_set().is_empty:
            return self
        limits: tuple[Limit, ...] = ()
        for limit in self.limits:
            slack = replace(self, limits=limits).slack(limit)
            if slack is None:
                raise InputError("Every asset that has prices is excluded. Exclude fewer.")
            limits += (limit.loosened(_rounded_slack(limit, slack)) if slack else limit,)
        return replace(self, limits=limits)

    def slack(self, limit: Limit) -> float | None:
        """How far one more limit must give for a portfolio to exist. None if no slack helps."""

        def works(slack: float) -> bool:
            limits = (*self.limits, limit.loosened(slack))
            return not replace(self, limits=limits).feasible_set().is_empty

        too_little, enough = 0.0, _AMPLE
        if works(0) or not works(enough):
            return 0.0 if works(0) else None
        for _ in range(_HALVINGS):
            middle = (too_little + enough) / 2
            too_little, enough = (too_little, middle) if works(middle) else (middle, enough)
        return enough

    def require_possible(self) -> None:
        """Name the limits that no portfolio can meet, and values for them that would work."""
        if not self.feasible_set().is_empty:
            return
        pairs = zip(self.limits, self.eased().limits, strict=True)
        changed = {old: new for old, new in pairs if old is not new}
        ways = [" and ".join(_change(old, new) for old, new in changed.items())]
        for limit in self.limits:
            others = replace(self, limits=tuple(it for it in self.limits if it is not limit))
            if not (limit.usual or [limit] == list(changed)) and (slack := others.slack(limit)):
                ways.append(_change(limit, limit.loosened(_rounded_slack(limit, slack))))
        if not replace(self, excluded=self.excluded[:0]).feasible_set().is_empty:
            ways.append("exclude fewer assets")
        is_barred = self.ended & (self.current == 0)
        is_barred[self.excluded] = True
        stated, remedy = " and ".join(map(_stated, changed)), ", or ".join(ways)
        cure = {it.option: round(_single(it) or 0, 12) for it in changed.values()}
        why, *more = self._why(list(changed))
        raise InputError(
            f"No portfolio of these {(~is_barred).sum():,} assets can meet {stated}{why}.",
            *more,
            f"The prices of {name_some(self.assets[self.ended])} have ended, so none is bought."
            * bool(self.ended.any()),
            Remedy("{}.", remedy[0].upper() + remedy[1:], **({} if "" in cure else cure)),
        )

    def _why(self, unmet: list[Limit]) -> Iterator[str]:
        """The end of the first sentence, and then any others."""
        if unmet[0].on == "assets":
            yield f", and add up to {percent(self.total)}"
        elif unmet[0].on == "turnover":
            yield ", which counts sales and purchases both"
            feasible = self.feasible_set()
            forced = np.abs(self.current.clip(feasible.low, feasible.high) - self.current)
            cash = self.total - self.current.sum() - self.sold
            parts = {
                "{} is outside the model, and sold unless you set {keep_missing}.": self.sold,
                "{} is in excluded assets.": forced[self.excluded].sum(),
                "{} lies outside the bounds.": np.delete(forced, self.excluded).sum(),
                "{} is cash, and invested unless you set {cash}.": cash,
            }
            for cause, size in parts.items():
                if size >= 5e-5:
                    yield Remedy(cause, f"{size:.2%} of the current portfolio")
        elif self.target.any() and abs(self.target.sum() - self.total) > 0.005:
            sums = f"{self.target.sum():.1%}, and the portfolio to {self.total:.1%}"
            yield f": in them the benchmark adds up to {sums}"
        else:
            yield ", beside the other limits"


def percent(value: float) -> str:
    return f"{100 * value + 0:.6g}%"


def _single(limit: Limit) -> float | None:
    """The limit's value, if it is the same wherever it applies."""
    values = np.unique(limit.values[np.isfinite(limit.values)])
    return float(values[0]) if len(values) == 1 else None


def _rounded_slack(limit: Limit, slack: float) -> float:
    """A little more, so that the value to advise is a basis point's multiple, or has two digits."""
    start = limit.sign * (_single(limit) or 0.0)
    needed = start + slack
    step = min(1e-4, 10 ** np.floor(np.log10(abs(needed)) - 1)) if abs(needed) > 1e-7 else 1e-7
    return float(np.ceil(needed / step) * step - start)


def _stated(limit: Limit) -> str:
    value = _single(limit)
    return limit.name if value is None else f"{limit.name} of {percent(value)}"


def _change(old: Limit, new: Limit) -> str:
    verb, at = ("raise", "at least") if old.sign > 0 else ("lower", "at most")
    if (value := _single(new)) is not None:
        return f"{verb} {old.name} to {at} {percent(round(value, 12))}"
    finite = np.isfinite(old.values)
    slack = np.abs(new.values[finite] - old.values[finite]).max()
    return f"{verb} each of {old.name} by {100 * slack:.6g} percentage points"
