"""The walk-forward backtest, from returns to tables."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.arrays import Progress, Returns, optional_function
from lrpd_core.data.dataset import Dataset
from lrpd_core.data.validation import validate
from lrpd_core.diagnostics import Finding, Severity, note, warn
from lrpd_core.errors import InputError, Remedy, counted
from lrpd_core.evaluation.backtest import schedule
from lrpd_core.evaluation.backtest.estimators import BASELINE, Estimators, choose
from lrpd_core.evaluation.backtest.outcome import Holding, draw_long_books, fit_each, score_each
from lrpd_core.evaluation.backtest.record import by_period, compare, tabulate
from lrpd_core.evaluation.walk_forward import walk_forward
from lrpd_core.labels import require_distinct

USUAL_COSTS = 0.001
_MOST_COSTS = 0.1
_RULES = (
    "A window takes the assets that have a return at both of its ends, and that lack one or "
    "stand still on under 10% of its periods (or twice the median asset's share, if more).",
    "An asset that delists or lacks a return while held earns zero, as if sold at its last "
    "price, and leaves that period's likelihood. Put any delisting loss in its last return.",
    "Survivorship: if the data holds only today's survivors, every estimator's risk is lower "
    "than an investor would have met.",
    "Only net returns pay for trading, and only on the change of weights at each rebalancing. "
    "The first purchase, the trades that undo price moves, and borrowing are free.",
)


@dataclass(frozen=True, eq=False)
class Backtest:
    """The result of `backtest`. Volatilities are annual; log-likelihoods are per asset and period.

    summary: a row an estimator. A bias is realised over forecast volatility, so 1 is right.
        QLIKE is the mean of r − ln r − 1, for r a realised over a forecast variance.
    differences: a row an estimator and measure: it less "Forecast", and the verdict on it.
    returns, long_only_returns, log_likelihoods: a row a period, a column an estimator.
    windows: a row an estimator and rebalancing date.
    window, hold: the periods estimated from, and the periods held after each estimate.
    periods_per_year: what made the figures annual.
    findings: the diagnostics of the data and the method.
    costs: what the summary's net returns pay, as a share of the value traded.
    """

    summary: pd.DataFrame
    differences: pd.DataFrame
    returns: pd.DataFrame
    log_likelihoods: pd.DataFrame
    windows: pd.DataFrame
    window: int
    hold: int
    periods_per_year: float
    long_only_returns: pd.DataFrame
    findings: tuple[Finding, ...] = ()
    costs: float = 0.0

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """The `findings` as sentences."""
        return tuple(map(str, self.findings))


def backtest(
    returns: Returns,
    estimators: Estimators = None,
    *,
    window: int | None = None,
    hold: int | None = None,
    start: str | date | int | None = None,
    periods_per_year: float | None = None,
    correct: bool = True,
    costs: float = USUAL_COSTS,
    n_jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Estimate from `window` periods, hold portfolios for `hold`, and repeat.

    estimators: names, scikit-learn covariance estimators, or functions from returns to a matrix
        or `FactorModel`, in a list or a dict. "Forecast" always runs. Default: eight static
        estimators, without the slower "DCC-NL" and "AFM-DCC-NL".
    window, hold: in periods. Default: two years, but half the history at most, and a month.
    start: the first date held. Default: as early as the window allows.
    periods_per_year: default from the dates, or else 252.
    correct: False halves the work and leaves `bias_shown` empty.
    costs: the cost of trading, as a share of the value traded. 0.001 is 10 basis points.
    n_jobs: the number of processes, or -1 for one a core.
    progress: called with the windows done and their total.
    scheduler: the address of a Dask scheduler, which then takes the place of `n_jobs`.
    """
    optional_function(progress, "progress")
    dataset = _dataset(returns, periods_per_year)
    how = {"n_jobs": n_jobs, "scheduler": scheduler, "progress": progress}
    return run_backtest(dataset, estimators, window, hold, start, correct, costs, **how)


def run_backtest(
    dataset: Dataset,
    estimators: Estimators = None,
    window: int | None = None,
    hold: int | None = None,
    start: str | date | int | None = None,
    correct: bool = True,
    costs: float = USUAL_COSTS,
    **how: Any,
) -> Backtest:
    """`backtest`, of data that has been validated. `how` goes to `walk_forward`."""
    if not (isinstance(costs, Real) and 0 <= costs <= _MOST_COSTS):
        raise InputError(
            f"The cost of trading must be a share of the value traded, from 0 to {_MOST_COSTS}; "
            f"got {costs!r}. For 10 basis points, give 0.001."
        )
    table, per_year = dataset.returns_for("A backtest"), dataset.periods_per_year
    default_window, default_hold = schedule.default_lengths(len(table), per_year)
    window = default_window if window is None else window
    hold = default_hold if hold is None else hold
    firsts = schedule.rebalancing_rows(table.index, window, hold, start)
    chosen = choose(estimators, hold)

    holdings = list(_holdings(table, firsts, window))
    if len(holdings) < 2:
        raise InputError(
            f"Too few windows of {window:,} periods have an asset that trades throughout. "
            "Shorten the window, or load assets with longer histories."
        )

    results = walk_forward(dataset, holdings, partial(fit_each, chosen, correct), score_each, **how)

    dates = table.index[[holding.held.start for holding in holdings]]
    findings = [*_coverage(table, holdings, len(firsts)), *(note("method", it) for it in _RULES)]
    records = {}
    for name in chosen:
        outcomes = [result[name] for result in results]
        if failed := [number for number, it in enumerate(outcomes) if isinstance(it, str)]:
            reason = f"failed in {len(failed)} of {len(dates)} windows, first on "
            reason += f"{schedule.label(dates[failed[0]])}: {outcomes[failed[0]]}"
            if name == BASELINE:
                raise InputError(f"{name} {reason}")
            findings.append(Finding("estimator skipped", f"{name} was skipped. It {reason}"))
            continue
        records[name] = tabulate(table, holdings, outcomes)
        if correct and records[name].windows["shown_volatility"].isna().any():
            problem = f"{name} has no bias as shown: it fails on the holdout's shorter window."
            findings.append(Finding("not calibrated", problem, severity=Severity.MINOR))

    summary = {name: record.summary(per_year) for name, record in records.items()}
    result = Backtest(
        pd.DataFrame(summary).T.rename_axis("estimator"),
        compare(records, hold, per_year),
        by_period(records, "return"),
        by_period(records, "log_likelihood"),
        pd.concat({name: it.windows for name, it in records.items()}, names=["estimator"]),
        window,
        hold,
        per_year,
        by_period(records, "long_only_return"),
        tuple(findings),
    )
    return net_of(result, float(costs))


def net_of(result: Backtest, costs: float) -> Backtest:
    """With the summary's annual mean returns at this cost of trading. No weight depends on it."""
    summary, year = result.summary, result.periods_per_year
    paid = costs * summary[["turnover", "long_only_turnover"]] * year / result.hold
    summary = summary.assign(
        gross_return=result.returns.mean() * year,
        trading_cost=paid["turnover"],
        net_return=result.returns.mean() * year - paid["turnover"],
        long_only_net_return=result.long_only_returns.mean() * year - paid["long_only_turnover"],
    )
    return replace(result, summary=summary, costs=costs)


def _dataset(returns: Returns, per_year: float | None) -> Dataset:
    # An asset with no history in these dates, as in a slice of a longer panel, is never held.
    table = validate(returns, partial=True).table
    require_distinct(table.columns)
    if not (table.index.is_monotonic_increasing and table.index.is_unique):
        raise InputError(
            "The dates must rise from row to row. Sort them, and drop repeats and undated rows."
        )
    dataset = Dataset.of(table.set_axis(table.index.to_flat_index()))
    if per_year is None:
        if dataset.frequency is None:
            problem = "The returns have no dates, so the annual figures assume 252 periods a year."
            remedy = Remedy("Index the returns by date, or give {periods_per_year}.")
            warn(Finding("no dates", problem, remedy=remedy))
        return dataset
    if not (isinstance(per_year, Real) and 0 < float(per_year) < np.inf):
        raise InputError(f"periods_per_year must be a positive number; got {per_year!r}.")
    return replace(dataset, periods_per_year=float(per_year))


def _holdings(table: pd.DataFrame, firsts: range, window: int) -> Iterator[Holding]:
    values, random = table.to_numpy(), np.random.default_rng(0)
    for first in firsts:
        past, held = slice(first - window, first), slice(first, first + firsts.step)
        if len(assets := schedule.universe(values[past])):
            yield Holding(past, held, assets, books=draw_long_books(table.columns[assets], random))


def _coverage(table: pd.DataFrame, holdings: list[Holding], planned: int) -> Iterator[Finding]:
    sizes, missing = [len(it.books) for it in holdings], table.isna().to_numpy()
    ends = table.index[[holdings[0].held.start, holdings[-1].held.stop - 1]]
    first, last = map(schedule.label, ends)
    span = (f"{min(sizes):,} to " if max(sizes) > min(sizes) else "") + counted(max(sizes), "asset")
    text = f"{len(holdings):,} windows of {span}, held from {first} to {last}."
    yield note("windows", text)
    if planned > len(holdings):
        yield note("windows", f"{planned - len(holdings):,} more windows had no asset to hold.")
    used, holed, lost = np.zeros((3, table.shape[1]), bool)
    for it in holdings:
        used[it.assets] = True
        holed[it.assets] |= missing[it.past, it.assets].any(axis=0)
        lost[it.assets] |= missing[it.held, it.assets].any(axis=0)
    for kind, heading, which in (
        ("never held", "In no window", ~used),
        ("gaps as zeros", "Most estimators take no gaps, so all saw zeros in those of", holed),
        ("missing while held", "Lacked a return while held", lost),
    ):
        if which.any():
            yield Finding.listing(kind, heading, table.columns[which], severity=Severity.MINOR)
