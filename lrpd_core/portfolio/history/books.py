"""Holdings through time: statements on dates, and the drift with prices between them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from os.path import isfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, as_pandas
from lrpd_core.data.load import is_file
from lrpd_core.data.validation import dates_in
from lrpd_core.diagnostics import Finding, note
from lrpd_core.errors import InputError, Remedy, name_some
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.findings import one_of_each_kind
from lrpd_core.portfolio.history.fits import Fits
from lrpd_core.portfolio.positions import File, HoldingsOptions, Positions, _universe_of, positions
from lrpd_core.readers.holdings import Holdings, Universe, read_snapshots

_DETECT = HoldingsOptions()
_RECENT = pd.Timedelta(days=28)  # A lone statement this near the last price is today's.
_WEEKEND = pd.Timedelta(days=4)


@dataclass(frozen=True, eq=False)
class Book:
    """The statements that hold from the close of some rows. If `constant`, one holds for all."""

    statements: dict[int, Positions]
    constant: bool
    findings: tuple[Finding, ...]

    @property
    def first(self) -> int:
        return min(self.statements)

    def unpriced(self, row: int) -> float:
        """The gross weight of what never has prices, in the statement that is in force."""
        latest = max(it for it in self.statements if it <= row)
        return float(self.statements[latest].missing.abs().sum())

    def closes(self, returns: Floats, first: int) -> Floats:
        """The weights at each close from the row `first` on, after that day's trades."""
        weights = {row: np.asarray(it.weights, np.float64) for row, it in self.statements.items()}
        if self.constant:
            return np.tile(weights[0], (len(returns) - first, 1))
        rows = sorted(self.statements)
        spans = zip(rows, [*rows[1:], len(returns)], strict=True)
        runs = [drifted(weights[a], returns[a + 1 : b]) for a, b in spans if b > first]
        return np.vstack(runs)[first - len(returns) :]


def drifted(weights: Floats, returns: Floats) -> Floats:
    """At the start and after each period, without a trade. What isn't invested earns nothing."""
    values = np.cumprod(np.vstack([weights, 1 + returns]), axis=0)
    worth = 1 + (values - weights).sum(axis=1, keepdims=True)
    if (worth <= 0).any():
        raise InputError(
            "Left untraded, these holdings lose all that they are worth. Give them on more dates, "
            "and check that the weights are decimals."
        )
    return np.asarray(values / worth)


def book_of(
    fits: Fits, given: Any, role: str = "portfolio", options: HoldingsOptions = _DETECT
) -> Book:
    """Weights, a table of dates by tickers, a mapping from dates, or one or several files."""
    if isinstance(given, Book):
        return given
    dated, undated = _statements(fits, given, role, options)
    if not dated:
        held = positions(fits.universe, undated, role, options)
        text = (
            f"The {role} is one statement, so its weights are held constant throughout, as if "
            "restored at every close. This is not what it earned."
        )
        found = note("constant weights", text), *_merged({f"the {role}": held}, role)
        return Book({0: held}, True, found)

    as_of = fits.table.as_of
    if not (days := sorted(it for it in dated if not as_of or it.date() <= as_of)):
        raise InputError(f"The {role} begins on {min(dated):%Y-%m-%d}, after {as_of}.")
    slack = max(_WEEKEND, fits.dates[-1] - fits.dates[-2] - _WEEKEND)
    late = [it for it in days if it > fits.dates[-1] + slack]
    if not (days := days[: len(days) - len(late)]):
        raise InputError(
            f"The {role} begins on {late[0]:%Y-%m-%d}, and the prices end on "
            f"{fits.dates[-1]:%Y-%m-%d}. Give later prices, or undated weights."
        )
    books = {day: positions(fits.universe, dated[day], role) for day in days}
    # Of several statements since one close, the last counts.
    statements = {max(fits.row_of(day), 0): it for day, it in books.items()}
    named = {f"the {role} of {day:%Y-%m-%d}": it for day, it in books.items()}
    return Book(statements, False, (*_off_days(fits, days, late, role), *_merged(named, role)))


def _statements(
    fits: Fits, given: Any, role: str, options: HoldingsOptions
) -> tuple[dict[pd.Timestamp, Any], Any]:
    """By date, or else the one that has none."""
    if files := _files(given):
        return _of_files(fits, files, options)
    table = given if isinstance(given, str | Positions) else as_pandas(given)
    if isinstance(table, pd.Series) and table.index.nlevels == 2:
        table = table.unstack(0 if dates_in(table.index.unique(0)) is None else 1)
    if isinstance(table, Mapping) and table and all(map(_is_day, table)):
        return {_day(day): it for day, it in table.items()}, None
    if not isinstance(table, pd.DataFrame):
        return {}, given
    if isinstance(table.index, pd.PeriodIndex):
        table = table.to_timestamp(how="end")
    for wide in (table, table.T):
        is_numeric = all(dtype.kind in "fiu" for dtype in wide.dtypes)
        if is_numeric and (days := dates_in(wide.index)) is not None:
            if days.hasnans or days.has_duplicates:
                raise InputError(f"The {role} needs one row for each date, and a date in each.")
            rows = (row.astype(float) for _, row in wide.iterrows())
            pairs = zip(days, rows, strict=True)
            return {_day(day): it.fillna(0) for day, it in pairs if it.notna().any()}, None
    if table.shape[1] == 1:
        return {}, given
    text = table.to_csv(index=not isinstance(table.index, pd.RangeIndex))
    return _of_files(fits, [(f"The {role}'s table", text.encode())], options)


def _files(given: Any) -> list[File]:
    """Text that is no file's path is typed holdings, or a ticker."""
    several = given if isinstance(given, list | tuple) and not is_file(given) else [given]
    if not all(isfile(it) if isinstance(it, str) else is_file(it) for it in several):  # noqa: PTH113
        return []
    return [it if isinstance(it, tuple) else Path(it) for it in several]


def _of_files(
    fits: Fits, files: list[File], options: HoldingsOptions
) -> tuple[dict[pd.Timestamp, Any], Any]:
    if options.date and len(files) == 1:
        return {}, files[0]
    universe, last = _universe_of(fits.universe), str(fits.table.as_of or date.max)

    def universe_on(day: str) -> Universe:
        if fits.prices is None:
            return universe
        prices = fits.prices.iloc[: max(fits.row_of(min(day, "2200")), 0) + 1].iloc[-5:]
        return replace(universe, last_prices=prices.ffill().iloc[-1])

    dated: dict[pd.Timestamp, Holdings] = {}
    for file in files:
        if len(files) == 1 and _is_one_word(file):
            return {}, file
        found = read_snapshots(file, options, universe_on, last)
        is_recent = all(_day(it) > fits.dates[-1] - _RECENT for it in found)
        if len(files) == 1 and len(found) < 2 and is_recent:
            return {}, next(iter(found.values()), file)
        if not found:
            name = file[0] if isinstance(file, tuple) else file.name
            raise InputError(
                f"{name} has no date. Put one in its name, as in holdings-2024-06-28.csv, or in a "
                "column headed date."
            )
        for day, statement in found.items():
            if other := dated.get(_day(day)):
                raise InputError(
                    f"{other.source} and {statement.source} both have holdings of {day}. Keep "
                    "one, or join them in one file with a column headed account."
                )
            dated[_day(day)] = statement
    return dated, None


def _is_one_word(file: File) -> bool:
    """A ticker, typed or in the place of a path."""
    return len(file[1].split()) == 1 if isinstance(file, tuple) else not file.exists()


def _is_day(key: object) -> bool:
    is_text = isinstance(key, str) and dates_in(pd.Index([key])) is not None and "-" in key
    return is_text or isinstance(key, date | np.datetime64)


def _day(day: Any) -> pd.Timestamp:
    moment: pd.Timestamp = pd.Timestamp(day)
    return moment.tz_localize(None).normalize()


def _off_days(
    fits: Fits, days: list[pd.Timestamp], late: list[pd.Timestamp], role: str
) -> Iterator[Finding]:
    early = [it for it in days if it < fits.dates[0] - _WEEKEND]
    closed = [it for it in days if it > fits.dates[0] and it not in fits.dates]
    for kind, dates, cause, action in (
        ("holdings too early", early[-1:], "before the prices begin", "count from the first close"),
        ("holdings too late", late, "after the prices end", "are left out"),
        ("holiday", closed, "on a day without prices", "count from the close before"),
    ):
        if texts := tuple(f"{it:%Y-%m-%d}" for it in dates):
            problem = f"The {role} has holdings dated {cause}: {name_some(texts)}. They {action}."
            made = note(kind, problem) if dates is closed else Finding(kind, problem)
            yield replace(made, dates=texts)


def _merged(books: dict[str, Positions], role: str) -> Iterator[Finding]:
    """One finding of each kind, however many statements have it."""
    missing = pd.concat([it.missing for it in books.values()]).abs().groupby(level=0).max()
    if len(missing := missing.sort_values(ascending=False)):
        yield Finding.listing(
            "no prices",
            f"The {role} holds what has no prices",
            missing.index,
            "That counts as cash, without risk or return.",
            "Add its prices for the whole risk.",
            details={str(name): f"up to {it:.1%}" for name, it in missing.items()},
            figures={str(name): it for name, it in missing.items()},
        )
    for it in one_of_each_kind(books):
        if it.kind == "shares valued" and len(books) > 1:
            caution = (
                " Prices that are adjusted for later splits or dividends misvalue past counts."
            )
            yield replace(it, action=it.action + caution)
        elif it.kind != "not in model":
            yield it


def positions_on(
    risk_model: RiskModel, file: File, role: str, options: HoldingsOptions, day: date
) -> Positions | None:
    """The file's last statement up to a day, drifted since. None if it has none but one."""
    universe = _universe_of(risk_model)
    if options.date or risk_model.returns is None or _is_one_word(file):
        return None
    returns = risk_model.returns.fillna(0)
    returns = returns.transform(np.expm1) if risk_model.holds == "log returns" else returns

    def universe_on(then: str) -> Universe:
        growth = (1 + returns[returns.index > then]).prod()
        prices = universe.last_prices
        return replace(universe, last_prices=None if prices is None else prices / growth)

    found = read_snapshots(file, options, universe_on, str(day))
    if not found or (then := max(found)) > str(day):
        return None
    held = positions(risk_model, found[then], role)
    weights = drifted(
        np.asarray(held.weights, np.float64), returns[returns.index > then].to_numpy()
    )[-1]
    text = f"The {role} is that of {then}, with its weights drifted to {day}."
    said = replace(note("drifted", text), remedy=Remedy("Set {date} to take one unchanged."))
    weights = pd.Series(weights, held.weights.index)
    return replace(held, weights=weights, findings=(*held.findings, said))
