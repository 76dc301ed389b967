"""The members of the S&P 500: a dated list that ships, and a refresh on request."""

import io
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from lrpd_core.atomic import write_atomically
from lrpd_core.bundled import bundled
from lrpd_core.data.fetching.connection import TIMEOUT_SECONDS, connection_problem
from lrpd_core.data.price_cache import cache_folder
from lrpd_core.errors import InputError, name_some
from lrpd_core.sectors import GICS_SECTORS, UNKNOWN_SECTOR
from lrpd_core.tickers import match_tickers, symbol_problem

SURVIVORSHIP_NOTE = (
    "These are today's index members, so their history has survivorship bias: companies that "
    "failed or shrank are missing, which flatters past returns and can understate risk."
)
SHIPPED_LIST = bundled("data") / "sp500_constituents.csv"

_FORMER_MEMBERS = bundled("data") / "sp500_former_members.csv"
_REFRESHED_NAME = "constituents-v1.csv"  # Another format gets another name.
_COPY = "DataHub's copy of Wikipedia"
_LIVE_LISTS = {
    "Wikipedia": "https://en.wikipedia.org/wiki/List_of_S%26P_500_companies",
    _COPY: "https://raw.githubusercontent.com/datasets/"
    "s-and-p-500-companies/main/data/constituents.csv",
}
_LIVE_COLUMNS = {"Symbol": "symbol", "Security": "name", "GICS Sector": "sector"}
_DAYS_TO_AGE = 100  # The index is reviewed every quarter.
_USER_AGENT = "LRPD covariance workbench (reads the S&P 500 list when its user asks)"


@dataclass(frozen=True, eq=False)
class Constituents:
    """`table` is indexed by Yahoo symbol, with `name`, `sector` and `size_rank`.

    Only the largest companies have a size rank, on one share class each.
    """

    table: pd.DataFrame
    source: str
    as_of: date

    @property
    def sectors(self) -> "pd.Series[str]":
        return self.table["sector"]

    @property
    def n_ranked(self) -> int:
        return int(self.table["size_rank"].count())

    @property
    def age_warning(self) -> str:
        days = (date.today() - self.as_of).days
        if days <= _DAYS_TO_AGE:
            return ""
        return f"The S&P 500 list is {days:,} days old, so some members have probably changed."

    def top(self, n: int) -> list[str]:
        """The n largest, or the whole index for 500 or more. Between those, no order is known."""
        by_size: list[str] = self.table.sort_values("size_rank", kind="stable").index.tolist()
        if n >= 500:
            return by_size
        if not 1 <= n <= self.n_ranked:
            raise InputError(
                f"The list orders the {self.n_ranked} largest companies only, so it has no top "
                f"{n}. Ask for 1 to {self.n_ranked}, for sectors, or for the whole index."
            )
        return by_size[:n]

    def in_sectors(self, sectors: Iterable[str]) -> list[str]:
        names = [sector.strip().title() for sector in sectors]
        unknown = [name for name in names if name not in GICS_SECTORS]
        if unknown or not names:
            problem = f"No sector is named {name_some(unknown)}" if names else "No sector is chosen"
            raise InputError(f"{problem}. Choose from: {', '.join(GICS_SECTORS)}.")
        return list(self.table.index[self.sectors.isin(names)])

    def check(self) -> None:
        """Raise ValueError unless this looks like the S&P 500."""
        symbols = self.table.index
        if not 490 <= len(symbols) <= 510:
            raise ValueError(f"it has {len(symbols)} members, not 490 to 510")
        if odd := set(self.sectors) ^ set(GICS_SECTORS):
            names = name_some(sorted(map(repr, odd)))
            raise ValueError(f"its sectors differ from the 11 of GICS in {names}")
        if bad := [*symbols[symbols.duplicated()], *filter(symbol_problem, symbols)]:
            raise ValueError(f"it has repeated or malformed symbols: {name_some(map(repr, bad))}")
        if self.n_ranked < 30:
            raise ValueError("it lacks many of the largest companies")

    def save(self, path: Path) -> None:
        self.check()
        rows = self.table.astype({"size_rank": "Int64"}).to_csv(lineterminator="\n")
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, f"# {self.as_of} {self.source}\n{rows}".encode())


def load_constituents() -> Constituents:
    """The refreshed list, unless it is absent, damaged or older than the one that ships."""
    shipped = _read(SHIPPED_LIST)
    with suppress(OSError, ValueError, KeyError):
        refreshed = _read(cache_folder() / _REFRESHED_NAME)
        if refreshed.as_of >= shipped.as_of:
            return refreshed
    return shipped


def refresh_constituents() -> Constituents:
    """Fetch, check and store the live list. It has no sizes, so the shipped order carries over."""
    ranks = _read(SHIPPED_LIST).table["size_rank"]
    problems = []
    for source, url in _LIVE_LISTS.items():
        try:
            members, last_change = _fetch_members(url)
            fresh = Constituents(members.join(ranks), source, date.today())
            fresh.check()
            if source == _COPY:
                fresh = replace(fresh, as_of=_date_of_copy(fresh, last_change))
        except ValueError as problem:
            problems.append(f"{source}: {str(problem).removesuffix('.')}.")
            continue
        try:
            fresh.save(cache_folder() / _REFRESHED_NAME)
        except OSError as error:
            raise InputError(
                f"The refreshed list can't be stored in {cache_folder()}: {error.strerror}. "
                "Set LRPD_CACHE_DIR to a folder that you can write to."
            ) from error
        return fresh
    raise InputError(
        f"The S&P 500 list was not refreshed. {' '.join(problems)} "
        f"The list of {load_constituents().as_of} stays in use. Try again later."
    )


def _date_of_copy(copy: Constituents, last_change: date) -> date:
    """The copy can lag by months, so it is only as new as its newest member."""
    current = load_constituents()
    if last_change > current.as_of:
        return min(last_change, date.today())
    # The shipped sectors are the one thing that an older copy improves on.
    same_members = copy.table.index.equals(current.table.index)
    if same_members and (copy.sectors.equals(current.sectors) or current.source not in _LIVE_LISTS):
        return current.as_of
    raise ValueError(f"it shows no change after {current.as_of}, so it may lag the list in use")


def known_sectors(assets: Iterable[object]) -> "pd.Series[str] | None":
    """The sector of each label or `UNKNOWN_SECTOR`, or None if under half are index members."""
    labels = pd.Index(list(assets))
    members = load_constituents().sectors
    if len(labels) > 2 * len(members):
        return None
    symbols = list(map(str, labels))
    sectors = members.reindex(match_tickers(symbols, members.index)).set_axis(labels)
    # Columns named A, B, C, D are placeholders, though three of them are tickers too.
    if all(len(symbol) == 1 for symbol in symbols) or sectors.count() < len(labels) / 2:
        return None
    # A file that is a few months old holds stocks that have left the index since.
    former = pd.read_csv(_FORMER_MEMBERS, index_col=0, comment="#")["sector"]
    of_former = former.reindex(match_tickers(symbols, former.index)).to_numpy()
    known = np.where(sectors.notna(), sectors, of_former)
    return pd.Series(known.tolist(), labels, name="sector").fillna(UNKNOWN_SECTOR)


def _read(path: Path) -> Constituents:
    return _parse(path.read_text(encoding="utf-8"))


@lru_cache(maxsize=2)
def _parse(text: str) -> Constituents:
    heading, rows = text.split("\n", 1)
    _, as_of, source = heading.split(" ", 2)
    table = pd.read_csv(io.StringIO(rows), dtype=str, keep_default_na=False).set_index("symbol")
    table["size_rank"] = pd.to_numeric(table["size_rank"])
    constituents = Constituents(table, source, date.fromisoformat(as_of))
    constituents.check()
    return constituents


def _fetch_members(url: str) -> tuple[pd.DataFrame, date]:
    """The members, and the day on which the newest joined."""
    from curl_cffi import requests

    try:
        reply = requests.get(url, headers={"User-Agent": _USER_AGENT}, timeout=TIMEOUT_SECONDS)
    except OSError as error:
        raise ValueError(connection_problem("the site", error)) from error
    if reply.status_code != 200:
        raise ValueError(f"it answered with HTTP status {reply.status_code}")
    text = io.StringIO(reply.text)
    try:
        if url.endswith(".csv"):
            table = pd.read_csv(text, keep_default_na=False)
        else:
            table = pd.read_html(text, match="GICS", flavor="lxml", keep_default_na=False)[0]
        members = table[list(_LIVE_COLUMNS)].rename(columns=_LIVE_COLUMNS).fillna("").astype(str)
    except (ValueError, KeyError, SyntaxError) as error:  # lxml raises the last for an empty page.
        raise ValueError("it has no table of symbols, names and sectors") from error
    # Every member is listed in the US, so a dot is always a share class.
    members["symbol"] = members["symbol"].str.strip().str.replace(".", "-")
    joined = table.get("Date added", pd.Series()).astype(str)
    newest = pd.to_datetime(joined, format="%Y-%m-%d", errors="coerce").max()
    return members.set_index("symbol").sort_index(), date.min if pd.isna(newest) else newest.date()
