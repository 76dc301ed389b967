"""Assets with too little history or movement, and the holes in those that stay."""

import math

import numpy as np

from lrpd_core.data.checks.panel import Panel, iso_dates, lifetimes
from lrpd_core.dates.spacing import Spacing
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import InputError, name_some

_CONSTANT = 1e-10  # Rounding leaves a steady accrual this much spread, relative to its size.
_CASH_VOLATILITY = 0.01
_ESTIMATED = "Their missing returns stay missing, and are estimated through the factors."


def drop_empty_assets(panel: Panel) -> None:
    empty = np.asarray(np.isnan(panel.values).all(axis=0))
    problem, remedy = "Assets without any value", "Check their tickers and the dates."
    panel.report_columns("no data", empty, problem, "They are left out.", remedy)
    panel.keep_columns(~empty)


def drop_unusable(panel: Panel, spacing: Spacing, least: int | None) -> None:
    values = panel.values
    counts = len(values) - np.isnan(values).sum(axis=0)
    highest, lowest = np.fmax.reduce(values, axis=0), np.fmin.reduce(values, axis=0)
    constant = (counts >= 2) & (highest - lowest <= _CONSTANT * np.abs(highest))
    best = int(counts[~constant].max(initial=0))
    # Where even the longest history is short, it sets the standard.
    least = least or max(2, min(spacing.min_observations, math.ceil(0.8 * best)))
    short = (counts < least) & ~constant
    if constant.all():
        raise InputError(
            f"No asset moves: {name_some(panel.assets)}. Check the file and the dates."
        )
    if (short | constant).all():
        raise InputError(
            f"No asset has {least:,} returns; the most is {best:,}. Give a longer history or lower "
            "--min-observations. If the assets have different dates, set a coarser --frequency."
        )
    panel.report_columns(
        "short history",
        short,
        f"Assets with fewer than {least:,} returns",
        "They are left out.",
        "Lower --min-observations to keep them.",
        counts[short],
    )
    panel.report_columns(
        "constant",
        constant,
        "Assets whose return never changes, so that they have no risk to model",
        "They are left out.",
        "Treat them as cash.",
    )
    panel.keep_columns(~short & ~constant)


def report_missing(panel: Panel) -> None:
    known = ~np.isnan(panel.values)
    if known.all():
        return
    first, last = known.argmax(axis=0), len(known) - 1 - known[::-1].argmax(axis=0)
    for kind, rows, columns, problem, flag in (
        ("late start", first, first > 0, "Histories that start late", "--start"),
        ("early end", last, last < len(known) - 1, "Histories that end early", "--end"),
    ):
        dates = iso_dates(panel.dates[rows[columns]])
        remedy = f"Set {flag} or --exclude to avoid that."
        distinct = tuple(sorted(set(dates)))
        panel.report_columns(kind, columns, problem, _ESTIMATED, remedy, dates, distinct)
    panel.report_cells(
        "gap",
        lifetimes(known) & ~(known if panel.masked is None else known | panel.masked),
        "Gaps inside a history",
        _ESTIMATED,
        "If they are another market's holidays, --frequency weekly closes them.",
    )


def report_cash(panel: Panel, per_year: float) -> None:
    values = panel.values
    limit = _CASH_VOLATILITY / per_year**0.5
    # No series spreads over more than 2·√T standard deviations, so few need a closer look.
    spread = np.fmax.reduce(values, axis=0) - np.fmin.reduce(values, axis=0)
    cash = spread < 2 * len(values) ** 0.5 * limit
    cash[cash] = np.nanstd(values[:, cash], axis=0, ddof=1) < limit
    panel.report_columns(
        "cash-like",
        cash,
        f"Assets with an annual volatility under {_CASH_VOLATILITY:.0%}",
        "They are kept, and will dominate a minimum-variance portfolio.",
        "Leave them out with --exclude.",
    )


def report_shape(panel: Panel) -> None:
    n_dates, n_assets = panel.values.shape
    if n_assets >= n_dates:
        panel.findings.append(
            Finding(
                "more assets than dates",
                f"{n_assets:,} assets have only {n_dates:,} returns each, so the sample "
                "covariance is singular.",
                "All are kept: a factor model of low rank can still be inverted.",
                "A longer history gives a steadier model.",
            )
        )
