"""What each column of a table is, by its header, its values and what the model holds."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from lrpd_core.arrays import Floats
from lrpd_core.exchanges import exchange_named
from lrpd_core.readers.cells.dates import is_date, is_written_date
from lrpd_core.readers.holdings import vocabulary
from lrpd_core.readers.holdings.statement import Reading, Universe
from lrpd_core.readers.holdings.sums import are_wholes, distance, in_step
from lrpd_core.readers.holdings.tables import Table
from lrpd_core.readers.holdings.vocabulary import BARE_TOTAL, GUESSED, Role, is_ticker_like, role_of
from lrpd_core.readers.options import AmbiguousFile
from lrpd_core.readers.words import key
from lrpd_core.tickers import ISIN

_OTHER_DATE = re.compile(r"(?i)ex.?d|div|earn|expir|pay")
_EXCHANGE = re.compile(r"^[A-Z]{3,8}$|(?i:exchange|nyse|nasdaq|euronext|xetra)")
_OWN_SIDE_HEADERS = ("", "type", "position", "positiontype")
# Among columns that could name the holdings, these come after every known header.
_LIKE_TICKERS, _LIKE_NAMES, _LIKE_CODES = 500, 600, 700
Ranked = list[tuple[int, int]]  # Each header's rank, and its column.


@dataclass(frozen=True, eq=False)
class Layout:
    """`columns` is by role. A size whose header says nothing has the role "size".

    `picked` is the role of the column that the user chose, if any.
    """

    table: Table
    columns: dict[str, int]
    question: AmbiguousFile | None = None
    picked: str = ""

    def header(self, role: str) -> str:
        return self.table.header[self.columns[role]] if role in self.columns else ""

    @property
    def is_named(self) -> bool:
        return any(role_of(header).name in ("ticker", "name") for header in self.table.header)

    @property
    def lists_trades(self) -> bool:
        dated = self.columns.keys() & {"lot date", "date"}
        marks = sum(role_of(header).name == "trade" for header in self.table.header)
        is_weak = key(self.header("value")) in ("balance", "totalvalue", *vocabulary.WEAK_VALUES)
        valued = role_of(self.header("value")).name == "value" and not is_weak
        return marks + bool(dated) > 1 and not (valued or "weight" in self.columns)


def find_layout(table: Table, reading: Reading) -> Layout | None:
    """None if the table has nothing to name or size a holding by."""
    ticker = _identifier(table, reading)
    sizes = [column for column in table.numeric if column != ticker]
    if ticker is None or not sizes:
        return None
    ranked: dict[str, Ranked] = {}
    for column in table.samples.keys() - {ticker}:
        if (role := _role(table, column)).name:
            ranked.setdefault(role.name, []).append((role.rank, column))
    columns = {role: min(found)[1] for role, found in ranked.items()}
    if (other := columns.get("ticker")) is not None and other not in table.numeric:
        cells = table.samples[other]
        if table.header[other] == table.header[ticker] and not reading.options.ticker_column:
            if cells != table.samples[ticker]:
                cause = "It has lists side by side. Put one below the other, or choose one."
                choices = map(table.name_of, sorted((ticker, other)))
                return Layout(table, {}, AmbiguousFile(cause, "ticker_column", choices))
        elif 2 * sum(map(is_ticker_like, cells)) < len(cells):
            columns.setdefault("name", other)
    columns["ticker"] = ticker
    if len(types := sorted(ranked.get("type", []))) > 1:
        columns["subtype"] = types[1][1]
    _add_by_content(table, columns)

    question, picked = None, ""
    if not (wanted := reading.options.column):
        priced = reading.universe.last_prices is not None
        if not _settle_sizes(table, columns, ranked, sizes, priced):
            cause = "It is unclear which column has the weights, values or shares."
            question = AmbiguousFile(cause, "column", map(table.name_of, sizes))
    elif (named := _named(table, wanted, sizes)) is None:
        cause = f"It has no column of numbers called {wanted}."
        return Layout(table, {}, AmbiguousFile(cause, "column", map(table.name_of, sizes)))
    else:
        stated = role_of(table.header[named]).name
        picked = stated if stated in vocabulary.SIZES else "size"
        columns = {role: it for role, it in columns.items() if it != named} | {picked: named}
    _pick_currency(table, columns)
    _add_group_of_wholes(table, columns)
    _add_chosen_account(table, columns, reading.options.account)
    return Layout(table, columns, question, picked)


def _role(table: Table, column: int) -> Role:
    """Above numbers, Holding counts shares, and Fund is no account."""
    role, word = role_of(table.header[column]), key(table.header[column])
    if column not in table.numeric:
        return Role() if role.name in vocabulary.NUMBERS else role
    if word in ("holding", "holdings") and role.name != "weight":
        return Role("quantity", 99)
    return Role() if word in ("fund", "portfolio") else role


def _named(table: Table, wanted: str, columns: list[int]) -> int | None:
    """The very header first: "Value (USD)" is not "Value (JPY)", nor "Gain $" "Gain %"."""
    for form in (str.casefold, key, lambda name: key(re.sub(r"\(.*?\)", "", name))):
        same = [it for it in columns if form(table.name_of(it)) == form(wanted)]
        if len(same) == 1 or (same and form is str.casefold):
            return same[0]
    return None


def _identifier(table: Table, reading: Reading) -> int | None:
    filled = list(table.samples)
    if wanted := reading.options.ticker_column:
        return _named(table, wanted, filled)
    merits = {it: merit for it in filled if (merit := _merit(table, it, reading.universe))}
    if not merits:
        return filled[0] if len(filled) > 1 else None
    most_known = max(known for known, _, _ in merits.values())
    most_distinct = max(count for _, count, _ in merits.values())

    def order(column: int) -> tuple[bool, bool, int, int, int]:
        known, count, rank = merits[column]
        return 2 * known >= most_known, 3 * count >= most_distinct, -rank, known, -column

    return max(merits, key=order)


def _merit(table: Table, column: int, universe: Universe) -> tuple[int, int, int] | None:
    """How many of its values the model holds, how many there are, and its header's rank."""
    cells = {cell for cell in set(table.samples[column]) if not is_written_date(cell)}
    role, rank = _role(table, column)
    known = sum(universe.match(cell) is not None for cell in cells)
    like_tickers = 2 * sum(map(is_ticker_like, cells)) > len(cells)
    if role == "ticker":
        is_key = key(table.header[column]).endswith("id") and not like_tickers
        return known, len(cells), _LIKE_NAMES if is_key else rank
    # Ratings, currencies and countries are spelled like tickers.
    codes = all(len(cell) < 3 or cell in vocabulary.CURRENCIES for cell in cells)
    is_side = all(key(cell) in vocabulary.SIDES for cell in cells) and not (known and codes)
    if role not in ("", "name", "account") or is_side or (codes and column and any(table.header)):
        return None
    if column in table.numeric and (2 * known < len(cells) or all(len(it) < 3 for it in cells)):
        return None
    rank = _LIKE_CODES if codes else _LIKE_TICKERS if like_tickers else _LIKE_NAMES
    return known, len(cells), rank


def _add_by_content(table: Table, columns: dict[str, int]) -> None:
    for column, sample in table.samples.items():
        header, is_free = table.header[column], not _role(table, column).name
        if column in table.numeric:
            is_dated = is_free and "date" in header.lower() and all(map(is_date, sample))
            role = "date" if is_dated and not _OTHER_DATE.search(header) else ""
        else:
            role = _role_by_content(set(sample), header, is_free)
        if role and column != columns["ticker"]:
            columns.setdefault(role, column)


def _role_by_content(cells: set[str], header: str, is_free: bool) -> str:
    """Currencies, sides, ISINs, exchanges, dates and descriptions show under any header."""

    def mostly(test: Callable[[str], object]) -> bool:
        return 2 * len(list(filter(test, cells))) > len(cells)

    words = set(map(key, cells))
    if mostly(ISIN.fullmatch):
        return "isin"
    if words <= vocabulary.SIDES.keys() and key(header) in _OWN_SIDE_HEADERS:
        return "side"
    if not is_free:
        return ""
    if words <= {"long", "short"}:
        return "side"
    if mostly(vocabulary.SYMBOLS.get):
        return "currency"
    if mostly(is_written_date):
        return "" if _OTHER_DATE.search(header) else "date"
    if mostly(lambda cell: _EXCHANGE.search(cell) and exchange_named(cell)):
        return "exchange"
    return "name" if len(cells) > 1 and mostly(lambda cell: " " in cell) else ""


def _pick_currency(table: Table, columns: dict[str, int]) -> None:
    """Where a currency follows each number, the one after the value counts."""
    sized = columns.get("value", columns.get("price"))
    if sized is not None and "currency" in columns:
        same = table.header[sized + 1 : sized + 2] == [table.header[columns["currency"]]]
        if same and sized + 1 in table.samples and sized + 1 not in table.numeric:
            columns["currency"] = sized + 1


def _add_chosen_account(table: Table, columns: dict[str, int], wanted: str | None) -> None:
    """The column that has the account asked for tells the accounts apart, whatever its header."""
    if not wanted:
        return
    taken = {it for role, it in columns.items() if role not in ("account", "name")}
    for column in sorted(table.samples.keys() - taken, key=lambda it: it != columns.get("account")):
        cells, role = list(map(str.casefold, table.column(column))), _role(table, column).name
        # Numbers and descriptions that never repeat are those of the holdings.
        is_own = len(set(cells)) == len(cells) and column in (*table.numeric, columns.get("name"))
        if wanted.casefold() in cells and (role == "account" or not (role or is_own)):
            columns["account"] = column
            return


def _add_group_of_wholes(table: Table, columns: dict[str, int]) -> None:
    """A column within each of whose values the weights make 100% names dates or accounts."""
    if (sized := columns.get("weight", columns.get("size"))) is None:
        return
    taken = {it for role, it in columns.items() if role not in ("lot date", "date", "name")}
    for column in sorted(table.samples.keys() - taken):
        cells = table.column(column)
        most = len(cells) / 2 if column in table.numeric else len(cells) - 1
        if not 1 < len(set(cells) - {""}) <= most:
            continue
        labels, groups = np.unique(cells, return_inverse=True)
        sums = np.bincount(groups, table.quick_numbers(sized))[labels != ""]
        if are_wholes(sums, 0.03):
            is_dated = all(is_date(it) for it in labels.tolist() if it)
            columns.setdefault("as of" if is_dated else "account", column)
            return


def _settle_sizes(
    table: Table, columns: dict[str, int], ranked: dict[str, Ranked], sizes: list[int], priced: bool
) -> bool:
    """Changes `columns`, and says if that is enough. `priced` is whether the model has prices."""
    weights = _best(ranked.get("weight", []))
    values = _converted(table, ranked.get("value", [])) or _best(ranked.get("value", []))
    if values:
        columns["value"] = values[0]
    if len(values) == 2 and _is_long_and_short(*(table.header[it] for it in values)):
        columns["short"] = values.pop()
    for _, column in ranked.get("value", []):
        if "local" in key(table.header[column]) and column != columns["value"]:
            columns["local value"] = column
    factors = ("value",) if values else ("quantity", "price")
    if weights and min(ranked["weight"])[0] >= GUESSED and columns.keys() >= set(factors):
        # A target, a benchmark's weight or the day's change is not the share of the values.
        worth = np.prod([table.quick_numbers(columns[it]) for it in factors], axis=0)
        gaps = {it: distance(table.quick_numbers(it), worth) for it in weights}
        weights = [it for it in sorted(gaps, key=gaps.__getitem__)[:1] if gaps[it] <= 0.05]
        del columns["weight"]
    if weights:
        columns["weight"] = weights[0]
    rivals = [map(table.quick_numbers, (its[0], it)) for its in (weights, values) for it in its[1:]]
    if not all(in_step(one, other, 0.002) for one, other in rivals):
        return False
    if weights or values or columns.keys() >= {"quantity", "price"}:
        return not (values and not weights and _may_be_cost(table, columns))

    unknown = [
        column
        for column in sizes
        if column not in columns.values()
        and not vocabulary.NO_SIZE.search(key(table.header[column]))
        and not _counts_rows(table.quick_numbers(column))
    ]
    has_shares = "quantity" in columns
    if found := _evident(table, unknown, has_shares):
        if len(found) > 1:
            return False
        columns["size"] = found[0]
    elif len(found := _products(table, sizes, unknown)) == 1:
        columns["value"] = found[0]
    return len(found) == 1 or (has_shares and (priced or not unknown))


def _best(ranked: Ranked) -> list[int]:
    return sorted(column for rank, column in ranked if rank == min(ranked)[0])


def _converted(table: Table, ranked: Ranked) -> list[int]:
    """Values whose header names their currency outrank those that may be in several."""
    stated = [
        (rank, column)
        for rank, column in ranked
        if (vocabulary.currency_of(header := table.header[column]) or "base" in key(header))
        and "local" not in key(header)
    ]
    return _best(stated)


def _is_long_and_short(one: str, other: str) -> bool:
    return one != other and re.sub("(?i)long", "short", one).lower() == other.lower()


def _may_be_cost(table: Table, columns: dict[str, int]) -> bool:
    """An Amount that is not shares times price."""
    is_priced = columns.keys() >= {"quantity", "price"}
    if not is_priced or key(table.header[columns["value"]]) != "amount":
        return False
    amounts, *factors = (table.quick_numbers(columns[it]) for it in ("value", "quantity", "price"))
    worth = np.prod(factors, axis=0)
    return not in_step(amounts * (worth != 0), worth, 0.05)


def _evident(table: Table, unknown: list[int], has_shares: bool) -> list[int]:
    """The only column, one headed Total, those of money, or those that make a whole."""
    wholes = [it for it in unknown if _is_whole(table.quick_numbers(it))]
    if has_shares:
        return wholes
    totals = [it for it in unknown if BARE_TOTAL.fullmatch(table.header[it])]
    signed = [it for it in unknown if any(map(vocabulary.currency_in, table.samples[it]))]
    return unknown if len(unknown) == 1 else totals or signed or wholes


def _counts_rows(numbers: Floats) -> bool:
    return len(numbers) > 2 and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def _is_whole(numbers: Floats) -> bool:
    """Whether they add up to 1 or 100, with or without a last row that says so."""
    total = numbers.sum()
    total -= numbers[-1] if np.isclose(2 * numbers[-1], total, 0.002) and len(numbers) > 2 else 0
    return are_wholes([total], 0.002)


def _products(table: Table, sizes: list[int], unknown: list[int]) -> list[int]:
    """The unknown columns that are one column times another."""
    numbers = {column: table.quick_numbers(column)[:50] for column in sizes[:20]}

    def is_product(column: int) -> bool:
        own = numbers[column]
        return any(
            np.sum((own != 0) & np.isclose(numbers[one] * numbers[other], own, 1e-3, 0))
            > max(1, len(own) / 2)
            for one, other in combinations(numbers.keys() - {column}, 2)
        )

    return [column for column in unknown if column in numbers and is_product(column)]
