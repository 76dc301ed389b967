"""Returns in one base currency."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.data.dataset import Dataset
from lrpd_core.data.load import ReadOptions, Source, read
from lrpd_core.data.yahoo import download
from lrpd_core.diagnostics import Finding, Severity, note
from lrpd_core.errors import InputError, Remedy, name_some
from lrpd_core.exchanges import currency_code, major_unit
from lrpd_core.readers.options import Holds
from lrpd_core.tickers import split_exchange

_LONGEST_HOLIDAY = pd.Timedelta(days=4)  # Easter.
_LARGEST_MOVE = 0.3  # In logs. The franc rose by 0.19 when its cap was dropped in 2015.
_PAIR = re.compile(r"([A-Za-z]{3})[/ .-]?([A-Za-z]{3})?(=X)?( Curncy)?")


def in_base(dataset: Dataset, fx: "Source | None", base: str | None, hedged: bool) -> Dataset:
    """`fx` is dates × currencies, in the base per unit. Without it, the rates are downloaded.

    A `hedged` asset keeps the returns of its own currency, as if interest rates were equal.
    """
    returns = dataset.returns_for("Converting currencies")
    if isinstance(fx, Mapping) and any(map(np.isscalar, fx.values())):
        raise InputError(Remedy("Give {fx} a rate for each date: a table of dates × currencies."))
    own, found = _currencies(dataset)
    if not (isinstance(base, str) and re.fullmatch("[A-Za-z]{3}", base)):
        raise InputError(Remedy("Set {base} to the currency to report in, such as USD."))
    if any(it.kind == "no dates" for it in dataset.diagnostics):
        raise InputError("Converting currencies takes dates. Index the returns by date.")
    base = major_unit(currency_code(base))[0]
    foreign, dates = own[own != base], pd.DatetimeIndex(returns.index)
    codes = sorted(set(foreign))
    starts = pd.DatetimeIndex([pd.NaT, *dates[:-1]]) if dataset.starts is None else dataset.starts
    moves, last = pd.DataFrame(0.0, dates, codes), {base: 1.0}
    if codes and (fx is not None or not hedged):
        table = _downloaded([*codes, base], dates[0] - (dates[1] - dates[0]), dates[-1], fx)
        for code in codes:
            rates = _rates(table, code, base).loc[: dates[-1]]
            is_due = returns[foreign.index[foreign == code]].notna().any(axis=1).to_numpy()
            moves[code] = _moves(rates, code, starts[is_due], dates[is_due], found)
            last[code] = float(rates.iloc[-1])
            if not hedged:
                found += _rate_jumps(moves[code], tuple(foreign.index[foreign == code]))
    moves = (moves * (not hedged)).fillna(0)
    each = moves.reindex(columns=own.to_numpy(), fill_value=0).to_numpy()
    is_log = dataset.holds == "log returns"
    values = returns + (np.log1p(each) if is_log else each * (1 + returns))
    if codes:
        listed = name_some((f"{it} at {last[it]:.4g}" if it in last else it for it in codes), 12)
        how = "hedged into {}, at no cost" if hedged else "converted to {}, unhedged"
        found.append(note("currencies", f"Returns are {how.format(base)}: {listed}."))
    known = {"currencies": foreign, "currency_returns": moves, "base": base, "hedged": hedged}
    others = tuple(it for it in dataset.diagnostics if it.kind != "currencies")
    converted = replace(dataset, values=values, diagnostics=others)
    return converted.knowing(*found, last_rates=last, **known)


def unconverted(dataset: Dataset) -> Dataset:
    """With a finding, if the assets are in several currencies."""
    if dataset.currencies is None and all(str(it).isalnum() for it in dataset.assets.tolist()):
        return dataset
    own, presumed = _currencies(dataset)
    if len(counts := own.value_counts()) < 2:
        return dataset
    units = name_some(counts.index) + ", judging by their tickers" * bool(presumed)
    problem = f"The assets are in {units}, so the figures leave out currency risk."
    remedy = Remedy("Set {base} to convert them, or state their {currencies}.")
    foreign = tuple(map(str, own.index[own != counts.index[0]]))
    others = tuple(it for it in dataset.diagnostics if it.kind != "currencies")
    found = Finding("currencies", problem, remedy=remedy, assets=foreign)
    return replace(dataset, diagnostics=(*others, found))


def _currencies(dataset: Dataset) -> tuple["pd.Series[str]", list[Finding]]:
    """As stated, or else by the ticker's exchange. Pence move as pounds do."""
    stated = {} if dataset.currencies is None else dataset.currencies.dropna().to_dict()
    listed = {it: split_exchange(str(it))[1] for it in dataset.assets if it not in stated}
    codes = stated | {name: it.currency if it else "USD" for name, it in listed.items()}
    majors = [major_unit(currency_code(str(codes[it]).strip()))[0] for it in dataset.assets]
    heading = "Taken to be in their exchange's currency"
    remedy = Remedy("If not, set {currencies}.")
    details = {name: codes[name] for name in listed}
    presumed = Finding.listing("currency presumed", heading, listed, "", remedy, details=details)
    return pd.Series(majors, dataset.assets), [presumed] * bool(listed)


def _downloaded(codes: list[str], first: Any, last: Any, given: "Source | None") -> pd.DataFrame:
    if given is not None:
        return read(given, ReadOptions(holds=Holds.PRICES, as_of=last.date())).values
    symbols = [f"{it}=X" for it in codes if it != "USD"]  # Minor crosses may not exist.
    result = download(symbols, (first - 3 * _LONGEST_HOLIDAY).date(), last.date(), max_wait=30)
    if lacking := [it[:3] for it in symbols if it not in result.prices]:
        reason = result.stop_reason or next(iter(result.failures.values()))
        cause = f"No rates arrived for {name_some(lacking)}, {first:%Y-%m-%d} to {last:%Y-%m-%d}."
        raise InputError(cause, reason, Remedy("Or give a file of rates with {fx}."))
    return result.prices


def _rates(table: pd.DataFrame, code: str, base: str) -> "pd.Series[float]":
    """A column is headed EUR or EURUSD, for a euro's worth, or EUR=X, for a dollar's in euros."""
    worth: dict[tuple[str, str], pd.Series[float]] = {}
    for name, column in table.sort_index().items():
        if match := _PAIR.fullmatch(str(name).strip()):
            pair = ("USD", match[1]) if match[3] and not match[2] else (match[1], match[2] or base)
            (one, parts), (other, others) = (major_unit(currency_code(it)) for it in pair)
            rates = column[column > 0].groupby(level=0).last() * parts / others
            worth = {(other, one): 1 / rates} | worth | {(one, other): rates}
    crosses = (worth[code, a] * worth[a, b] for a, b in worth if b == base and (code, a) in worth)
    rates = worth[code, base] if (code, base) in worth else next(crosses, table.iloc[:0, 0])
    if code in ("JPY", "KRW", "INR") and base in ("USD", "EUR", "GBP", "CHF") and rates.min() > 1:
        raise InputError(
            f"The rates have one {code} at {rates.iloc[-1]:g} {base}, so they are upside down. "
            f"Give the {base} that one unit buys, or head each column as a pair: {base}{code}."
        )
    return rates.dropna()


def _moves(
    rates: "pd.Series[float]",
    code: str,
    starts: pd.DatetimeIndex,
    ends: pd.DatetimeIndex,
    found: list[Finding],
) -> "pd.Series[float]":
    """The currency's return over each period. A holiday takes the rate before it."""
    rates = rates.set_axis(pd.DatetimeIndex(rates.index).as_unit("us"))
    needed = starts.dropna().union(ends).unique().as_unit("us")
    known = rates.reindex(needed, method="ffill", tolerance=_LONGEST_HOLIDAY)
    if len(lacking := needed[known.isna()]):
        span = " to ".join(lacking[[0, -1]].unique().strftime("%Y-%m-%d"))
        cause = f"There is no {code} rate on {len(lacking):,} of the dates: {span}."
        raise InputError(cause, Remedy("Add them to {fx}, or set {start} and {end} around them."))
    # A file of returns doesn't say when its first period began.
    starts = starts.where(starts.notna(), ends - ends.to_series().diff().median())
    before = rates.reindex(starts, method="ffill").to_numpy()
    carried = needed[~needed.isin(rates.index)].union(ends[np.isnan(before)])
    if days := tuple(carried.strftime("%Y-%m-%d")):
        problem = f"The {code} rate counts as unchanged where it is lacking: {name_some(days)}."
        found.append(Finding("rate carried", problem, dates=days, severity=Severity.MINOR))
    return known[ends] / before - 1


def _rate_jumps(moves: "pd.Series[float]", assets: tuple[str, ...]) -> list[Finding]:
    """One wrong rate is a jump in every asset of its currency."""
    jumps = moves[np.abs(np.log1p(moves)) > _LARGEST_MOVE]
    days = tuple(pd.DatetimeIndex(jumps.index).strftime("%Y-%m-%d"))
    listed = name_some(f"{move:+.0%} on {day}" for move, day in zip(jumps, days, strict=True))
    text = f"The {moves.name} rate jumps: {listed}.", "It is kept.", Remedy("Check it in {fx}.")
    return [Finding("rate jump", *text, assets, days, Severity.SERIOUS)] if days else []
