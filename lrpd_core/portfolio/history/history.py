"""A portfolio's risk at every month end, each from the model of that day."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.arrays import Progress
from lrpd_core.data.load import Sectors, Source, read
from lrpd_core.data.read_returns import parse_keywords
from lrpd_core.diagnostics import Finding, note, warn
from lrpd_core.errors import InputError, Remedy
from lrpd_core.model.record import About, DataRecord, FitRecord
from lrpd_core.portfolio.decisions.typed import Day, check_tails, moment
from lrpd_core.portfolio.findings import is_warning
from lrpd_core.portfolio.history.attribution import attribution, brinson
from lrpd_core.portfolio.history.books import book_of
from lrpd_core.portfolio.history.change import changes
from lrpd_core.portfolio.history.check import Check
from lrpd_core.portfolio.history.fits import DESCRIBING, Fits, fits_of
from lrpd_core.portfolio.history.timeline import ACTIVE, BENCHMARK, OWN, Timeline
from lrpd_core.portfolio.relevance import MATERIAL, relevant_findings

_USUAL_YEARS = 5
_NO_RISK = 1e-9
_UNMODELLED = {
    "not in model": ("had no prices, or too few for the model", "Its risk is left out"),
    "delisted": ("was delisted or halted", "It is cash at its last price"),
}


@dataclass(frozen=True, eq=False, repr=False)
class RiskHistory:
    """A portfolio's risk and return through time.

    In the methods, the dates `a` and `b` stand for the last close on or before them, and a month
    such as "2024-06" for its end. By default they are the first and the last. `active=True`
    measures against the benchmark.

    Attributes:
        table: A row a month end: `annual_volatility`, `tracking_error`, `beta`, `value_at_risk`,
            each family's share of the variance, and what was realised up to the next row.
        returns: Each period's, of the portfolio and of any benchmark.
        check, active_check: Whether the forecasts of volatility and of tracking error held.
        confidence: Of the value at risk, which is that of normal returns.
        has_benchmark, beta_against: Whether there is one, and what beta is measured against.
        source, periods_per_year: Of the prices.
        findings: Everything that was noticed.
    """

    _timeline: Timeline
    _rows: list[int]
    confidence: float
    findings: tuple[Finding, ...]

    @property
    def has_benchmark(self) -> bool:
        return self._timeline.benchmark is not None

    @property
    def beta_against(self) -> str:
        if book := self._timeline.benchmark:
            return book.statements[book.first].name * book.constant or "the benchmark"
        return self._timeline.view(self._rows[-1]).market_name

    @property
    def source(self) -> str:
        return self._timeline.fits.table.source

    @property
    def periods_per_year(self) -> float:
        return self._timeline.fits.dataset.periods_per_year

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row a month end, and one for the last date. What was realised is up to the next row."""
        timeline, rows = self._timeline, []
        for row, following in zip(self._rows, [*self._rows[1:], self._rows[-1]], strict=True):
            held = timeline.weights(row, row + 1)
            own, against = timeline.modelled(row, held), None
            if self.has_benchmark:
                against = timeline.modelled(row, timeline.weights(row, row + 1, BENCHMARK)[0])
            figures = timeline.view(row).figures(own, against, self.confidence).iloc[0].to_dict()
            gross = np.abs(held).sum() + timeline.book.unpriced(row)
            figures["coverage"] = np.abs(own).sum() / gross if gross else 1.0
            later = self.returns.loc[timeline.fits.dates[row + 1 : following + 1]]
            sizes = np.sqrt((later**2).mean() * self.periods_per_year)
            figures["realised_volatility"] = sizes["portfolio"]
            figures["realised_tracking_error"] = sizes.get("active", np.nan)
            growth = np.prod(1 + later["portfolio"].to_numpy())
            figures["realised_return"] = growth - 1 if len(later) else np.nan
            rows.append(figures)
        table = pd.DataFrame(rows, timeline.fits.dates[self._rows])
        # A family may be unknown at first, as styles are in a short history.
        shares = sorted(table.filter(like="_share").columns, key=_is_unnamed)
        return table.drop(columns=shares).join(table[shares].fillna(0))

    @cached_property
    def returns(self) -> pd.DataFrame:
        """Of each period: the `portfolio`'s, and any `benchmark`'s and the `active` difference."""
        first, last = self._timeline.stops[0], self._rows[-1]
        sides = ["portfolio", "benchmark", "active"][: 3 if self.has_benchmark else 1]
        columns = {
            it: self._timeline.earned(first, last, n).sum(axis=1) for n, it in enumerate(sides)
        }
        return pd.DataFrame(columns, self._timeline.fits.dates[first + 1 : last + 1])

    def change(self, a: Day = None, b: Day = None, *, active: bool = False) -> "pd.Series[float]":
        """The change in annual volatility that came of trades, of drift and of the model."""
        sums = self.changes(a, b, by="stock", active=active).sum()
        model = sums["volatilities"] + sums["correlations"]
        return pd.Series({"trades": sums["trades"], "drift": sums["drift"], "model": model})

    def changes(
        self, a: Day = None, b: Day = None, *, by: str = "factor", active: bool = False
    ) -> pd.DataFrame:
        """The same by factor or stock, with the model's part as volatilities and correlations."""
        self._require(active, by, ("factor", "stock"))
        return changes(self._timeline, *self._span(a, b), by, ACTIVE if active else OWN)

    def attribution(
        self, a: Day = None, b: Day = None, *, by: str = "factor", active: bool = False
    ) -> pd.DataFrame:
        """The compounded return from close to close, by factor, family or stock."""
        self._require(active, by, ("factor", "family", "stock"))
        table = attribution(self._timeline, *self._span(a, b, 1), by, active)
        return table.groupby(by, sort=False)[["contribution"]].sum() if by == "family" else table

    def brinson(self, a: Day = None, b: Day = None) -> pd.DataFrame:
        """The compounded return less the benchmark's, as allocation and selection by sector."""
        self._require(active=True)
        return brinson(self._timeline, *self._span(a, b, 1))

    @cached_property
    def check(self) -> Check | None:
        """From the table's first date on. None with fewer than two periods at risk."""
        return self._check(OWN)

    @cached_property
    def active_check(self) -> Check | None:
        return self._check(ACTIVE) if self.has_benchmark else None

    def _check(self, side: int) -> Check | None:
        """What the model of the day lacked counts in neither the forecast nor the return."""
        timeline, months = self._timeline, [np.zeros((0, 2))]
        for stop, start, end in timeline.months(self._rows[0], self._rows[-1]):
            held = timeline.modelled(stop, timeline.weights(start, end, side))
            earned = timeline.modelled(stop, timeline.earned(start, end, side)).sum(axis=1)
            forecast = timeline.view(stop).volatility(held.T) / self.periods_per_year**0.5
            months.append(np.column_stack([earned, forecast]))
        dates = timeline.fits.dates[self._rows[0] + 1 : self._rows[-1] + 1]
        periods = pd.DataFrame(np.vstack(months), dates, ["return", "forecast"])
        periods = periods[periods["forecast"] > _NO_RISK]
        return Check(periods, self.confidence) if len(periods) > 1 else None

    def span(self, a: Day = None, b: Day = None) -> tuple[pd.Timestamp, pd.Timestamp]:
        """The two closes that these dates stand for."""
        first, last = self._timeline.fits.dates[list(self._span(a, b))]
        return first, last

    def _span(self, a: Day, b: Day, periods: int = 0) -> tuple[int, int]:
        fits, (opening, end) = self._timeline.fits, (self._timeline.stops[0], self._rows[-1])
        first = self._rows[0] if a is None else fits.row_of(moment(a))
        last = end if b is None else fits.row_of(moment(b))
        is_after = b is not None and moment(b) > fits.dates[end] + pd.offsets.MonthEnd(0)
        if not opening <= first <= last - periods or is_after:
            raise InputError(
                f"Give an earlier and a later close, from {fits.dates[opening]:%Y-%m-%d} to "
                f"{fits.dates[end]:%Y-%m-%d}; got {str(a)[:10]} and {str(b)[:10]}."
            )
        return first, last

    def _require(self, active: bool, by: str = "", choices: tuple[str, ...] = ("",)) -> None:
        if by not in choices:
            raise InputError(f"by must be one of {', '.join(choices)}; got {by!r}.")
        if active and not self.has_benchmark:
            raise InputError("This history has no benchmark.", Remedy("Give one as {benchmark}."))

    def __repr__(self) -> str:
        first, last = self.span()
        return f"RiskHistory({len(self._rows)} dates, {first:%Y-%m-%d} to {last:%Y-%m-%d})"


def _is_unnamed(column: str) -> bool:
    return column in ("statistical_share", "specific_share")


def risk_history(
    prices: Source,
    holdings: Any,
    benchmark: Any = None,
    start: Day = None,
    sectors: Sectors = None,
    *,
    confidence: float = 0.95,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> RiskHistory:
    """Fit the forecast model at each month end, on the prices up to that day alone.

    The latest prices' fits are kept, so that another portfolio needs none.

    Args:
        prices: A table or files of prices or returns.
        holdings: Weights by ticker, which are held constant. Or a table of dates by tickers, a
            dict by date, or files, whose weights drift with prices between their dates.
        benchmark: The same, or a ticker such as SPY.
        start: By default the holdings' first date, or five years ago for constant weights.
        sectors: By ticker, or a file of them.
        confidence: Of the value at risk.
        n_jobs: Processes to fit in. By default one a core, where that is quicker.
        scheduler: The address of a Dask cluster to fit on.
        progress: Called with the number of fits that are done, and the number in all.
        **options: Those that `fit_risk_model` has for its data, such as `as_of` and `base`.
    """
    known = {it: options.pop(it) for it in DESCRIBING if it in options}
    reading, making = parse_keywords(options)
    if not (making.frequency or making.periods_per_year):  # As `read_returns` leaves it.
        making = replace(
            making, periods_per_year=getattr(prices, "attrs", {}).get("periods_per_year")
        )
    fits = fits_of(read(prices, reading), making, sectors, **known)
    running = {"n_jobs": n_jobs, "scheduler": scheduler, "progress": progress}
    history = history_of(fits, holdings, benchmark, start, confidence, **running)
    warn(*history.findings)
    return history


def history_of(
    fits: Fits, holdings: Any, benchmark: Any, start: Day, confidence: float, **running: Any
) -> RiskHistory:
    """`risk_history`, for callers that show the findings. `running` is for `Fits.fit`."""
    check_tails(confidence)
    book = book_of(fits, holdings)
    against = None if benchmark is None else book_of(fits, benchmark, "benchmark")
    dates, findings = fits.dates, [*book.findings]
    if start is not None:
        begins = moment(start, "start")
    elif book.constant:
        settled = min(round(fits.dataset.periods_per_year), len(dates) // 2)
        usual = dates[-1].replace(day=1) - pd.DateOffset(years=_USUAL_YEARS)
        begins = max(usual, dates[max(settled, fits.earliest)])
    else:
        begins = dates[book.first]
    if begins > dates[-1] + pd.offsets.MonthEnd(0):
        cause = f"The prices end on {dates[-1]:%Y-%m-%d}, before the start."
        raise InputError(cause, Remedy("Set an earlier {start}."))
    limits = {"prices give a first model": fits.earliest, "portfolio begins": book.first}
    limits |= {"benchmark begins": against.first} if against else {}
    cause, least = max(limits.items(), key=lambda it: it[1])
    ends = np.flatnonzero(np.diff(dates.year * 12 + dates.month, append=0)).tolist()
    if dates[least].to_period("M") > begins.to_period("M"):
        problem = f"The {cause} on {dates[least]:%Y-%m-%d}, after {begins:%Y-%m-%d}."
        findings.append(Finding("late history", problem, "The history starts then."))
    rows = [it for it in ends if it >= least and dates[it].to_period("M") >= begins.to_period("M")]
    opening = rows[0] if start is None and book.constant else max(fits.row_of(begins), least)
    timeline = Timeline(fits, book, against, sorted({opening, *rows}))
    fits.fit(timeline.stops, timeline.unclassified, **running)

    if against:
        findings += [it for it in against.findings if is_warning(it) or not against.constant]
    findings += [*_unmodelled(timeline), *timeline.view(rows[-1]).findings]
    findings += [
        it for it in fits.dataset.diagnostics if it.kind == "currencies" and not is_warning(it)
    ]
    text = (
        "Prices of today's index members flatter the past: stocks that failed or were dropped "
        "since are missing, from the model and from any benchmark made of them."
    )
    return RiskHistory(timeline, rows, confidence, (*findings, note("survivorship", text)))


def _unmodelled(timeline: Timeline) -> Iterator[Finding]:
    """What was held but not measured, and what the data's checks say of the holdings."""
    fits, held = timeline.fits, np.zeros(len(timeline.fits.assets))
    for side, role in enumerate(["portfolio", "benchmark"][: 1 + bool(timeline.benchmark)]):
        new: dict[str, list[str]] = {}
        stopped: dict[str, list[str]] = {}
        for row, following in pairwise([*timeline.stops, timeline.stops[-1] + 1]):
            sizes = np.abs(timeline.weights(row, following, side)).max(axis=0)
            held = np.maximum(held, sizes * (sizes > side * MATERIAL))
            known, idle = np.zeros((2, len(sizes)), bool)
            known[fits.places(row)], idle[fits.places(row)] = True, ~fits[row].trading
            for found, marked in ((new, ~known), (stopped, idle)):
                if sizes[marked].sum() > side * MATERIAL:
                    for name in fits.assets[marked & (sizes > 0)]:
                        found.setdefault(name, []).append(f"{fits.dates[row]:%Y-%m-%d}")
        for kind, found in (("not in model", new), ("delisted", stopped)):
            if found:
                yield Finding.listing(
                    kind,
                    f"The {role} held what {_UNMODELLED[kind][0]}",
                    found,
                    f"{_UNMODELLED[kind][1]} on those dates.",
                    details={k: " to ".join(sorted({it[0], it[-1]})) for k, it in found.items()},
                    asset_dates={name: tuple(days) for name, days in found.items()},
                    dates=tuple(sorted(set().union(*found.values()))),
                )
    checked = (it for it in fits.dataset.findings if it.kind not in ("late start", "early end"))
    about = About(FitRecord(data=DataRecord(findings=tuple(checked))))
    first = max(timeline.stops[0] - round(fits.dataset.periods_per_year), 0)
    recent = replace(fits.universe, about=about, returns=fits.dataset.values.iloc[first:])
    yield from relevant_findings(recent, pd.Series(held, fits.assets)[held > 0])
