"""Assets with too little history or movement, and the holes in those that stay."""

import math

import numpy as np

from lrpd_core.arrays import Floats, Mask
from lrpd_core.data.checks.panel import LEFT_OUT, MINOR, WARNING, Panel, iso_dates, lifetimes
from lrpd_core.data.checks.values import extremes
from lrpd_core.dates.spacing import Spacing
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import InputError, Remedy, name_some

_CONSTANT = 1e-10  # Rounding leaves a steady accrual this much spread, relative to its size.
_CASH_VOLATILITY = 0.01
_FEW_GAPS = 0.02  # Of an asset's returns.
_ESTIMATED = "Their missing returns stay missing, and are estimated through the factors."


def drop_empty_assets(panel: Panel) -> None:
    empty = np.asarray(~panel.known.any(axis=0))
    problem, remedy = "Assets without any value", "Check their tickers and the dates."
    panel.report_columns("no data", empty, problem, LEFT_OUT, remedy)
    panel.keep_columns(~empty)


def drop_short_and_constant(panel: Panel, spacing: Spacing, least: int | None) -> None:
    counts, (highest, lowest) = panel.known.sum(axis=0, dtype=np.int32), extremes(panel.values)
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
            f"No asset has {least:,} returns; the most is {best:,}.",
            Remedy("Give a longer history or lower {min_observations}."),
            Remedy("If the assets have different dates, set a coarser {frequency}."),
        )
    heading, own = f"Assets with fewer than {least:,} returns", counts[short].tolist()
    remedy = Remedy("Lower {min_observations} to keep them.")
    fields = {"details": map(str, own), "figures": own, "severity": MINOR}
    panel.report_columns("short history", short, heading, LEFT_OUT, remedy, **fields)
    heading = "Assets whose return never changes, so that they have no risk to model"
    panel.report_columns("constant", constant, heading, LEFT_OUT, "Treat them as cash.")
    panel.keep_columns(~short & ~constant)


def report_missing(panel: Panel) -> None:
    if (known := panel.known).all():
        return
    first, last = known.argmax(axis=0), len(known) - 1 - known[::-1].argmax(axis=0)
    for kind, rows, columns, heading, option, choose, severity in (
        ("late start", first, first > 0, "Histories that start late", "start", max, MINOR),
        ("early end", last, last < len(known) - 1, "Histories that end early", "end", min, WARNING),
    ):
        if dates := iso_dates(panel.dates[rows[columns]]):
            cure = {option: choose(dates), "exclude": tuple(panel.assets[columns])}
            remedy = Remedy(f"Set {{{option}}} or {{exclude}} to avoid that.", **cure)
            fields = {"details": dates, "asset_dates": zip(dates), "severity": severity}
            days = tuple(sorted(set(dates)))
            panel.report_columns(kind, columns, heading, _ESTIMATED, remedy, dates=days, **fields)
    gaps = lifetimes(known) & ~(known if panel.masked is None else known | panel.masked)
    advice = "If they are another market's holidays, {frequency} closes them."
    remedy = Remedy(advice, frequency="weekly")
    severity = WARNING if (gaps.sum(axis=0) > _FEW_GAPS * known.sum(axis=0)).any() else MINOR
    panel.report_cells("gap", gaps, "Gaps inside a history", _ESTIMATED, remedy, severity=severity)


def report_cash(panel: Panel, per_year: float, spreads: Floats) -> Mask:
    """`spreads` are each asset's highest return less its lowest."""
    limit = _CASH_VOLATILITY / per_year**0.5
    # No series spreads over more than 2·√T standard deviations, so few need a closer look.
    cash: Mask = spreads < 2 * len(panel.values) ** 0.5 * limit
    if not cash.any():
        return cash
    cash[cash] = np.nanstd(panel.values[:, cash], axis=0, ddof=1) < limit
    heading = f"Assets with an annual volatility under {_CASH_VOLATILITY:.0%}"
    action = "They are kept, and will dominate a minimum-variance portfolio."
    remedy = Remedy("Leave them out with {exclude}.", exclude=tuple(panel.assets[cash]))
    panel.report_columns("cash-like", cash, heading, action, remedy)
    return cash


def report_shape(panel: Panel) -> None:
    n_dates, n_assets = panel.values.shape
    if n_assets >= n_dates:
        problem = f"{n_assets:,} assets have only {n_dates:,} returns each."
        action = "Their sample covariance is singular, but a factor model can still be inverted."
        text = problem, action, "A longer history gives a steadier model."
        panel.findings.append(Finding("more assets than dates", *text, severity=MINOR))
