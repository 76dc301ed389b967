"""Repeated dates, repeated names, and assets left out on request."""

from collections import defaultdict

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Mask
from lrpd_core.data.checks.panel import LEFT_OUT, MINOR, Panel
from lrpd_core.data.options import Duplicates
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import InputError, Remedy, name_some
from lrpd_core.readers.prices import move_alike
from lrpd_core.tickers import match_tickers, yahoo_symbol


def merge_repeated_dates(panel: Panel, keep: Duplicates) -> None:
    repeated = panel.dates.duplicated(keep=False)
    if not repeated.any():
        return
    groups = pd.DataFrame(panel.values[repeated]).groupby(panel.dates[repeated])
    firsts = ~panel.dates.duplicated()
    merged = repeated[firsts]
    panel.keep_rows(firsts)
    panel.values[merged] = groups.first() if keep == Duplicates.FIRST else groups.last()
    differ = np.zeros(panel.values.shape, bool)
    differ[merged] = groups.max() > groups.min()
    other = Duplicates.LAST if keep == Duplicates.FIRST else Duplicates.FIRST
    heading = "A date comes more than once, with different values"
    advice = "Set {duplicates}, or correct the file: intraday rows need their time of day."
    remedy = Remedy(advice, duplicates=other)
    panel.report_cells("conflicting dates", differ, heading, f"The {keep} one counts.", remedy)
    heading = "Dates that come more than once, with values that agree"
    agree = merged & ~differ.any(axis=1)
    panel.report_rows("repeated dates", agree, heading, "Each counts once.", severity=MINOR)


def merge_repeated_names(panel: Panel, holds_prices: bool) -> None:
    """Columns of one name are one asset if their returns agree, as with a file for each year."""
    names = panel.assets.tolist()
    groups = defaultdict(list)
    for column, name in enumerate(names):
        is_plain = name.isascii() and name.isalnum()  # BRK.B in one file is BRK-B in the next.
        groups[name.upper() if is_plain else yahoo_symbol(name.rstrip("."))].append(column)
    repeated = [columns for columns in groups.values() if len(columns) > 1]
    if not repeated:
        return
    values, taken = panel.values.copy(), set(names)
    keep = np.ones(len(names), bool)
    joined: dict[bool, list[str]] = {True: [], False: []}  # By whether the values agree.
    renamed = []
    for columns in repeated:
        block = values[:, columns]
        lowest, highest = np.fmin.reduce(block, axis=1), np.fmax.reduce(block, axis=1)
        agree = np.allclose(lowest, highest, rtol=1e-9, atol=0, equal_nan=True)
        if (whole := lowest if agree else _chained(block, holds_prices)) is not None:
            main = columns[np.isnan(block).sum(axis=0).argmin()]
            values[:, columns[0]], names[columns[0]] = whole, names[main]
            keep[columns[1:]] = False
            joined[agree].append(names[main])
            continue
        seen, number = set(), 2
        for column in columns:
            if (name := names[column]) in seen:
                while f"{name} ({number})" in taken:
                    number += 1
                names[column] = f"{name} ({number})"
                taken.add(names[column])
                renamed.append(names[column])
            seen.add(name)
    panel.values, panel.assets = values, pd.Index(names)
    panel.keep_columns(keep)
    heading = "Names that come more than once, with no values that disagree"
    action = "Each is joined into one series."
    remedy = "Check that the parts were adjusted for the same splits and dividends."
    panel.report_columns("repeated names", panel.assets.isin(joined[True]), heading, action, remedy)
    heading = "Histories that overlap, with other values but the same returns"
    action = "Each is joined into one series by its returns. The later part counts where both do."
    panel.report_columns(
        "joined histories", panel.assets.isin(joined[False]), heading, action, severity=MINOR
    )
    heading = "A name comes more than once, with different values"
    action = "The later series is kept under this numbered name."
    remedy = Remedy("Rename it in the file, or leave it out with {exclude}.", exclude=(*renamed,))
    panel.report_columns("conflicting names", panel.assets.isin(renamed), heading, action, remedy)


@np.errstate(all="ignore")  # Absurd values stay so, and are reported later.
def _chained(parts: Floats, holds_prices: bool) -> Floats | None:
    """One series, back from the part that ends last. None unless the parts agree and add dates.

    Earlier prices are rescaled: each dividend or split changes all adjusted prices before it.
    """
    known = parts > 0 if holds_prices else ~np.isnan(parts)
    ends = known[::-1].argmax(axis=0)
    latest, *earlier = parts.T[np.lexsort((ends, ~known.any(axis=0)))]
    whole: Floats = latest.copy()
    for part in earlier:
        both = np.flatnonzero((part > 0) & (whole > 0) if holds_prices else ~np.isnan(part + whole))
        adds = np.isnan(whole) & ~np.isnan(part)
        if len(both) and not move_alike(whole, part, holds_prices):
            return None
        if holds_prices and len(both):  # By the ratio on the nearest date that both have.
            ratios = np.interp(np.flatnonzero(adds), both, whole[both] / part[both])
            whole[adds] = part[adds] * ratios
        else:
            whole[adds] = part[adds]
    # Two versions of the same dates, such as a plain and an adjusted close, are the user's choice.
    return whole if (known.any(axis=1) & ~known.all(axis=1)).any() else None


def excluded(assets: pd.Index, names: tuple[str, ...], findings: list[Finding]) -> Mask:
    """Which assets the user left out."""
    matched = dict(zip(names, match_tickers(names, assets), strict=True)) if names else {}
    if unknown := [name for name in names if matched[name] is None]:
        raise InputError(f"There is no asset {name_some(unknown)} to exclude. Check the spelling.")
    if names := tuple(map(str, matched.values())):
        remedy = Remedy("Drop {exclude} to keep them.", exclude=())
        findings.append(Finding.listing("excluded", "Excluded on request", names, LEFT_OUT, remedy))
    return assets.isin(names)
