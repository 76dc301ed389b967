"""The walk-forward backtest, from returns to tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.arrays import Progress, Returns, optional_function
from lrpd_core.data.validation import periods_a_year, validate
from lrpd_core.diagnostics import warn_of_data
from lrpd_core.errors import InputError, counted, name_some
from lrpd_core.evaluation.backtest.books import draw_long_books
from lrpd_core.evaluation.backtest.estimators import BASELINE, Estimators, choose
from lrpd_core.evaluation.backtest.parallel import run_all
from lrpd_core.evaluation.backtest.record import Holding, by_period, compare, tabulate
from lrpd_core.evaluation.backtest.schedule import (
    default_lengths,
    label,
    rebalancing_rows,
    universe,
)
from lrpd_core.evaluation.backtest.window import try_all
from lrpd_core.labels import require_distinct

_RULES = (
    "A window takes the assets that have a return at both of its ends, and that lack one or "
    "stand still on under 10% of its periods (or twice the median asset's share, if more).",
    "An asset that delists or lacks a return while held earns zero, as if sold at its last "
    "price, and leaves that period's likelihood. Put any delisting loss in its last return.",
    "Survivorship: if the data holds only today's survivors, every estimator's risk is lower "
    "than an investor would have met. Trading and borrowing cost nothing here.",
)


@dataclass(frozen=True, eq=False)
class Backtest:
    """Volatilities are annual decimals, and log-likelihoods are per asset and period.

    summary: a row an estimator. A bias is realised over forecast volatility, so 1 is right.
        QLIKE is the mean of r − ln r − 1, for r a realised over a forecast variance.
    differences: a row an estimator and measure: it less "Forecast", and the verdict on it.
    returns, long_only_returns, log_likelihoods: a row a period, a column an estimator.
    windows: a row an estimator and rebalancing date.
    """

    summary: pd.DataFrame
    differences: pd.DataFrame
    returns: pd.DataFrame
    log_likelihoods: pd.DataFrame
    windows: pd.DataFrame
    notes: tuple[str, ...]
    window: int
    hold: int
    periods_per_year: float
    long_only_returns: pd.DataFrame


def backtest(
    returns: Returns,
    estimators: Estimators = None,
    *,
    window: int | None = None,
    hold: int | None = None,
    start: str | date | int | None = None,
    periods_per_year: float | None = None,
    correct: bool = True,
    n_jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Estimate from `window` periods, hold portfolios for `hold`, and repeat.

    estimators: names, scikit-learn covariance estimators, or functions from returns to a matrix
        or `FactorModel`, in a list or a dict. "Forecast" always runs. Default: `ESTIMATORS`,
        which leaves out "DCC-NL" and "AFM-DCC-NL".
    start: the first date held. Default: as early as the window allows.
    periods_per_year: default from the dates, or else 252.
    correct: False halves the work and leaves `bias_shown` empty.
    scheduler: the address of a Dask scheduler, which then takes the place of `n_jobs`.
    """
    optional_function(progress, "progress")
    table = _checked_table(returns)
    per_year = _periods_per_year(table.index, periods_per_year)
    default_window, default_hold = default_lengths(len(table), per_year)
    window = default_window if window is None else window
    hold = default_hold if hold is None else hold
    firsts = rebalancing_rows(table.index, window, hold, start)
    chosen = choose(estimators, hold)

    values = table.to_numpy()
    holdings = [
        Holding(range(first, first + hold), assets, values[first : first + hold, assets])
        for first in firsts
        if len(assets := universe(values[first - window : first]))
    ]
    if len(holdings) < 2:
        raise InputError(
            f"Too few windows of {window:,} periods have an asset that trades throughout. "
            "Shorten the window, or load assets with longer histories."
        )

    def pasts() -> Iterator[pd.DataFrame]:
        for holding in holdings:
            yield table.iloc[holding.rows.start - window : holding.rows.start, holding.assets]

    random = np.random.default_rng(0)
    tasks = (
        (chosen, past.fillna(0.0), holding.returns, draw_long_books(past.columns, random), correct)
        for past, holding in zip(pasts(), holdings, strict=True)
    )
    results = run_all(try_all, tasks, len(holdings), n_jobs, scheduler, progress)

    dates = table.index[[holding.rows.start for holding in holdings]]
    notes = [*_data_notes(table, holdings, len(firsts), pasts()), *_RULES]
    records = {}
    for name in chosen:
        outcomes = [result[name] for result in results]
        if failed := [number for number, it in enumerate(outcomes) if isinstance(it, str)]:
            reason = f"failed in {len(failed)} of {len(dates)} windows, first on "
            reason += f"{label(dates[failed[0]])}: {outcomes[failed[0]]}"
            if name == BASELINE:
                raise InputError(f"{name} {reason}")
            notes.append(f"{name} was skipped. It {reason}")
            continue
        records[name] = tabulate(table, holdings, outcomes, per_year)
        if correct and records[name].windows["shown_volatility"].isna().any():
            notes.append(
                f"{name} has no bias as shown: it fails on the rehearsal's shorter window."
            )

    summary = {name: record.summary(per_year) for name, record in records.items()}
    return Backtest(
        pd.DataFrame(summary).T.rename_axis("estimator"),
        compare(records, hold, per_year),
        by_period(records, "return"),
        by_period(records, "log_likelihood"),
        pd.concat({name: it.windows for name, it in records.items()}, names=["estimator"]),
        tuple(notes),
        window,
        hold,
        per_year,
        by_period(records, "long_only_return"),
    )


def _checked_table(returns: Any) -> pd.DataFrame:
    # An asset with no history in these dates, as in a slice of a longer panel, is never held.
    table = validate(returns, partial=True).table
    require_distinct(table.columns)
    if not (table.index.is_monotonic_increasing and table.index.is_unique):
        raise InputError(
            "The dates must rise from row to row. Sort them, and drop repeats and undated rows."
        )
    return table.set_axis(table.index.to_flat_index())


def _periods_per_year(index: pd.Index, given: float | None) -> float:
    if given is None:
        if (found := periods_a_year(index)) is None:
            warn_of_data(
                "The returns have no dates, so the annual figures assume 252 periods a year. "
                "Index the returns by date, or give periods_per_year."
            )
        return found or 252
    if not (isinstance(given, Real) and 0 < float(given) < np.inf):
        raise InputError(f"periods_per_year must be a positive number; got {given!r}.")
    return float(given)


def _data_notes(
    table: pd.DataFrame, holdings: list[Holding], planned: int, pasts: Iterator[pd.DataFrame]
) -> Iterator[str]:
    sizes = [len(holding.assets) for holding in holdings]
    first, last = holdings[0].rows[0], holdings[-1].rows[-1]
    span = (f"{min(sizes):,} to " if max(sizes) > min(sizes) else "") + counted(max(sizes), "asset")
    yield (
        f"{len(holdings):,} windows of {span}, held from {label(table.index[first])} "
        f"to {label(table.index[last])}."
    )
    if planned > len(holdings):
        yield f"{planned - len(holdings):,} more windows had no asset to hold."
    unused = table.columns.delete(np.concatenate([holding.assets for holding in holdings]))
    if len(unused):
        yield f"In no window: {name_some(unused)}."
    if holed := {name: None for past in pasts for name in past.columns[past.isna().any()]}:
        yield f"Most estimators take no gaps, so all saw zeros in those of {name_some(holed)}."
    gone = (table.columns[it.assets[np.isnan(it.returns).any(axis=0)]] for it in holdings)
    if lost := {name: None for names in gone for name in names}:
        yield f"Lacked a return while held: {name_some(lost)}."
