"""What a row holds: cash, a stock, or something that only shares a stock's ticker."""

from collections import defaultdict
from functools import lru_cache
from math import isclose, isfinite
from statistics import median
from typing import cast

from lrpd_core.exchanges import EXCHANGES, MINOR_OF, US, Exchange, exchange_named, major_unit
from lrpd_core.readers.cells.dates import is_date
from lrpd_core.readers.holdings import vocabulary
from lrpd_core.readers.holdings.statement import Kind, Reading, Row, counted, distinct
from lrpd_core.readers.holdings.vocabulary import CASH, FUND, STOCK, STRATEGY, currency_code
from lrpd_core.readers.words import key
from lrpd_core.tickers import listed_on, split_exchange


def classify(rows: list[Row], reading: Reading) -> None:
    rows, universe = counted(rows), reading.universe
    types_are_kinds = bool({row["type"].lower() for row in rows} - {"", *vocabulary.MARGIN_TYPES})
    models_currencies = len(vocabulary.CURRENCIES.intersection(universe.assets) - {"USD"}) > 1
    for row in rows:
        row.asset = universe.match(row["ticker"]) if row["ticker"] else None
        if models_currencies and row.asset in vocabulary.CURRENCIES:
            continue
        if row.kind == "cash" or _is_cash(row, types_are_kinds):
            if row.asset and not row.cells.keys() & {"name", "type", "price"}:
                problem = f"{row.label} is taken as cash, though the model has an asset so named."
                remedy = "For the asset, add a column headed type that says stock."
                action = "It carries no risk."
                reading.warn("cash or stock", problem, action, remedy, assets=(row.asset,))
            row.kind, row.asset = "cash", None

    held = [row for row in rows if row.kind == "position"]
    scales = _relative_scales(held)
    called = {row: _called(row) for row in held}
    as_stock = {row.asset for row in held if not called[row]}
    unsure: dict[str, str] = {}
    for row in held:
        kind = _shown(row, scales.get(row), called[row])
        if not kind and (kind := called[row]) and row.asset and row.asset not in as_stock:
            is_company = universe.us_listed and not vocabulary.FIXED_INCOME.search(row["type"])
            if kind != "option" and not is_company and not _is_per_contract(row, kind):
                unsure[row.label] = kind
                continue
        if kind:
            row.kind, row.asset = kind, None
    _place_listings([row for row in held if row.kind == "position"], reading)

    action = "Each is taken as the model's asset of that name."
    remedy = "If that is the issuer's stock, give the row another ticker."
    heading = "The file's type for these is not stock"
    reading.listing("stock or not", heading, unsure, action, remedy, details=unsure)
    others = {row.label[:40]: row.kind for row in held if row.kind != "position" and row.quantity}
    remedy = "To count a derivative, add its delta-equivalent amount of the underlying as a row."
    heading = "Options, futures and bonds don't move like that much stock"
    reading.listing("not stock", heading, others, "Their risk is left out.", remedy, details=others)


def _is_cash(row: Row, types_are_kinds: bool) -> bool:
    ticker, name, kind = row["ticker"], row["name"], row["type"]
    at_par = row.price == 1 or (row.quantity == row.value and not isfinite(row.price))
    typed_cash = CASH.search(kind) and not vocabulary.FIXED_INCOME.search(kind)
    if key(name) in vocabulary.CASH_NAMES and not (row.is_priced and key(ticker) == key(name)):
        return True
    if typed_cash and not row.is_priced and (types_are_kinds or key(kind) != "cash"):
        return True
    named_cash = CASH.search(ticker) or vocabulary.CURRENCY_TICKER.fullmatch(ticker)
    if row.asset:
        described = name not in ("", ticker) and not CASH.search(name) and not at_par
        is_stock = STOCK.search(kind) or row.is_priced or described
        return bool((named_cash and not is_stock) or (at_par and CASH.search(name)))
    if named_cash or vocabulary.SWEEP_TICKER.fullmatch(ticker):
        return True
    if CASH.fullmatch(row.heading.split(" as of")[0]) and not row.is_priced:
        return True
    if vocabulary.is_ticker_like(ticker):
        return not row.is_priced and bool(CASH.search(name) or (at_par and typed_cash))
    return at_par or bool(CASH.search(name or row.label))


@lru_cache(1024)
def _kind_named(label: str) -> Kind | None:
    """By a type or a heading."""
    label = label.replace("_", " ")
    if vocabulary.WITH_STOCKS.search(label) or FUND.search(label):
        return None
    if vocabulary.FIXED_INCOME.search(label):
        return "bond"
    kinds = (kind for kind, words in vocabulary.TYPES.items() if words.search(label))
    return None if STRATEGY.search(label) else cast(Kind | None, next(kinds, None))


def _called(row: Row) -> Kind | None:
    """What the file calls it: in its type, in a cell of one word, or in the heading above."""
    words = sorted(row.marks.intersection(vocabulary.KIND_WORDS))
    labels = [row["type"], row["subtype"], *(it for it in words if it != key(row["account"]))]
    is_account = any(map(str.isdecimal, row.heading)) or "account" in row.heading.lower()
    if len(row.heading.split()) < 5 and not (is_account or STOCK.search(row["type"])):
        labels.append(row.heading)
    if not (kind := next(filter(None, map(_kind_named, labels)), None)):
        return None
    is_fund = FUND.search(row["name"]) or key(row["ticker"]) in vocabulary.INCOME_FUNDS
    if kind == "preferred" and not (row.asset and row["ticker"].isalpha()):
        return None  # It has a ticker of its own.
    return None if is_fund and kind in ("bond", "preferred") else kind


def _shown(row: Row, scale: float | None, called: Kind | None) -> Kind | None:
    """What its terms, its symbol or its numbers show, which outranks what it is called."""
    if row["option"].lower() in vocabulary.PUT_OR_CALL or _is_stated(row["strike"]):
        return "option"
    # A model may hold the contract itself, but a count times a price is not its exposure.
    counts_contracts = isfinite(row.quantity * row.price) and not row["ticker"].isalpha()
    for kind, looks in vocabulary.LOOKS.items():
        by_symbol = (not row.asset or counts_contracts) and looks.search(row["ticker"])
        if by_symbol or (looks.search(row["name"]) and not STRATEGY.search(row["name"])):
            return cast(Kind, kind)
    if row["exchange"].lower() in vocabulary.FUTURES_EXCHANGES:
        return "future"
    if is_date(row["expiry"]) and _is_stated(row["expiry"]):
        return called or "option"
    if _is_stated(row["bond"]) or "%" in row["price"]:
        return called or "bond"
    has_multiplier = row.multiplier > 0 and row.multiplier != 1
    multiple = row.multiplier if has_multiplier else scale
    if multiple and isclose(multiple, 0.01, rel_tol=0.03):
        return "bond" if called or _has_bond_terms(row) else None
    if multiple and (has_multiplier or _is_multiplier(multiple)):
        return called or ("option" if round(multiple) == 100 else "future")
    return None


def _is_stated(term: str) -> bool:
    """A date or a number other than 0, where stocks have a blank, a 0 or "None"."""
    return any(it in "123456789" for it in term) and (is_date(term) or "9999" not in term)


def _has_bond_terms(row: Row) -> bool:
    """A price per hundred and a round face amount, unlike a share priced in pence."""
    in_pence = _major(_market_of(row)) in MINOR_OF
    return 20 < row.price < 200 and row.quantity % 100 == 0 and not in_pence


def _is_per_contract(row: Row, kind: Kind) -> bool:
    """Whether its value would have to come from a count, as a stock's does."""
    unvalued = isfinite(row.quantity) and not (isfinite(row.value) or isfinite(row.weight))
    return unvalued and (kind != "bond" or row.quantity % 1000 == 0)


def _is_multiplier(scale: float) -> bool:
    """A rate of exchange is never so round."""
    return scale >= 4.9 and isclose(scale, float(f"{scale:.2g}"), rel_tol=2e-4)


def _relative_scales(rows: list[Row]) -> dict[Row, float]:
    """Each row's scale over that of the stocks in its market, which has any rate of exchange."""
    markets: dict[str, dict[Row, float]] = defaultdict(dict)
    for row in rows:
        if scale := row.scale:
            markets[_market_of(row)][row] = scale
    relative: dict[Row, float] = {}
    for scales in markets.values():
        usual = median(scales.values())
        only_options = len(markets) == 1 and isclose(usual, 100, rel_tol=2e-4)
        if only_options or any(isclose(it, 1, rel_tol=0.005) for it in scales.values()):
            usual = 1
        relative |= {row: scale / usual for row, scale in scales.items()}
    return relative


def _major(written: str) -> str:
    return major_unit(currency_code(written))[0]


def _market_of(row: Row) -> str:
    """The currency that it trades in, by a column, its price's sign or its exchange. Or ""."""
    exchange = split_exchange(row["ticker"])[1] or exchange_named(row["exchange"])
    stated = currency_code(row["local currency"] or row["currency"])
    return stated or vocabulary.currency_in(row["price"]) or (exchange.currency if exchange else "")


def _place_listings(rows: list[Row], reading: Reading) -> None:
    """Give a foreign listing under a bare ticker the model's name for it, or none."""
    universe, unsure = reading.universe, []
    several_currencies = len(distinct(_major(row["currency"]) for row in rows)) > 1
    places = {row: _exchanges(row, several_currencies) for row in rows}
    at_home = {row["ticker"] for row in rows if places[row] == [US] or _is_american(row)}
    for row in rows:
        ticker, abroad = row["ticker"], places[row]
        if abroad is None and ticker in at_home and row["country"] and not _is_american(row):
            abroad = []  # One ticker for two companies.
        if abroad is None or abroad == [US] or split_exchange(ticker)[1]:
            continue
        names = [listed_on(ticker.upper(), exchange) for exchange in abroad]
        if len(found := distinct(universe.match(name) or "" for name in names)) == 1:
            row.asset = found[0]
        elif row.asset and not (universe.us_listed or ticker in at_home):
            unsure += [ticker] * bool(at_home)
        elif row.asset or vocabulary.is_ticker_like(ticker):
            row.reason = "Listed abroad, so not the US stock of that ticker" * bool(row.asset)
            where = row["exchange"] or _market_of(row) or row["country"] or row["isin"]
            row.cells["ticker"] = names[0] if len(names) == 1 else f"{ticker} ({where})"
            row.asset = None
    heading = "Listed outside the US, and matched by the ticker alone"
    remedy = "Check that the model's asset is the same."
    reading.listing("foreign listing", heading, unsure, "", remedy)


def _is_american(row: Row) -> bool:
    return key(row["country"]) in vocabulary.UNITED_STATES


def _exchanges(row: Row, several_currencies: bool) -> list[Exchange] | None:
    """Where it may be listed, or None if nothing says. A lone currency may be the account's."""
    if exchange := exchange_named(row["exchange"]):
        return [exchange]
    currency = _major(row["local currency"] or row["currency"] * several_currencies)
    if currency in vocabulary.CURRENCIES:
        return [it for it in EXCHANGES if it.currency == currency]
    if row["isin"] and (country := row["isin"][:2]) not in vocabulary.HOMES_OF_US_STOCKS:
        return [it for it in EXCHANGES if it.country == country] or None
    return None
