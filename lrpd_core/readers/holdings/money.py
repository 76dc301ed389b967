"""Each holding's value, in one currency."""

import re
from collections import Counter, defaultdict
from itertools import combinations, pairwise
from math import isclose, isfinite, isnan, nan
from statistics import median

import numpy as np

from lrpd_core.errors import InputError, Remedy, name_some
from lrpd_core.exchanges import MINOR_OF, MINOR_UNITS, major_unit
from lrpd_core.readers.holdings import vocabulary
from lrpd_core.readers.holdings.statement import Reading, Row, counted, distinct
from lrpd_core.readers.holdings.sums import in_step
from lrpd_core.readers.holdings.vocabulary import CURRENCIES, currency_code, currency_in
from lrpd_core.readers.options import AmbiguousFile
from lrpd_core.tickers import Matcher, split_exchange

_PER_UNIT = {"option": 100, "bond": 0.01}


def value_rows(rows: list[Row], headers: list[str], reading: Reading) -> None:
    """Set each row's size. `headers` has each table's header above its values."""
    held, prices = counted(rows), reading.universe.last_prices
    last_prices = {} if prices is None else prices.to_dict()
    given, currencies, at_last_price = _given_units(rows, reading), {}, []
    for row in rows:
        last_price = last_prices.get(row.asset, nan)
        if isfinite(row.value):
            row.size = row.value
        elif row.kind == "cash":
            row.size = row.quantity * (row.price if 0 < row.price < 50 else 1)
        elif isfinite(row.price) and row.kind != "total":
            per_unit = row.multiplier if row.multiplier > 0 else _PER_UNIT.get(row.kind, 1)
            row.size = row.quantity * row.price * per_unit
        elif isfinite(row.quantity * last_price):
            row.size = row.quantity * last_price
            at_last_price.append(row)
        currencies[row] = _quote(row, last_price, given, reading)
    markets = {row: major_unit(currencies[row].rstrip("?"))[0] for row in held}
    is_converted = _is_converted(held, markets)
    for row in (row for row in held if isfinite(row.value)):
        currencies[row] = _value_currency(row, headers[row.table], currencies[row], is_converted)
    reading.listing(
        "shares valued",
        "There are share counts and no price",
        (row.label for row in counted(at_last_price)),
        "They are valued at the last prices in the model's data.",
        "If those are old, or index levels, add a column of prices or market values.",
    )
    sized = {row: currencies[row] for row in held if row.size and isfinite(row.size)}
    if not is_converted:
        _presume_dollars(sized, reading)
        rated = {it for it, rate in reading.options.fx.items() if rate != 1}
        unused = (row.label for row in sized if not sized[row] and markets[row] in rated)
        advice = "Their rate is not used.", "To convert them, add a column headed currency."
        reading.listing("unused rate", "These values have no currency", unused, *advice)
    if _to_major_units(sized, reading) | _convert(sized, rows, reading):
        for row in (row for row in rows if row.kind == "total"):
            row.size = nan  # It is in one of the currencies.


def _given_units(rows: list[Row], reading: Reading) -> dict[str, str]:
    """By the name that the model or the file has, or by a market's currency."""
    match = Matcher({*reading.universe.assets, *MINOR_OF, *(r.asset or r["ticker"] for r in rows)})
    units = reading.options.quoted_in
    if unknown := name_some(name for name in units if not match(name)):
        raise InputError(Remedy("{quoted_in} names {}. Name a holding, as VOD.L=GBX.", unknown))
    return {str(match(name)): currency_code(unit) for name, unit in units.items()}


def _quote(row: Row, last_price: float, given: dict[str, str], reading: Reading) -> str:
    """The unit of its price in the file, or else in the model. It ends in ? if that isn't known."""
    name, is_priced = row.asset or row["ticker"], isfinite(row.price)
    stated = _price_currency(row) if is_priced or row.kind == "cash" else ""
    if row.kind == "cash" or name in given:
        return given.get(name, stated)
    known = currency_code(reading.universe.currencies.get(name) or "")
    exchange = split_exchange(name)[1]
    major, units = major_unit(known or (exchange.currency if exchange else ""))
    if major in MINOR_OF and is_priced and known and stated in ("", major, MINOR_OF[major]):
        for unit in (major, MINOR_OF[major]):  # The model's price shows which the file has.
            if 1 / 4 < row.price / major_unit(unit)[1] * units / (last_price or nan) < 4:
                return unit
        known = ""
    is_unknown_market = not (exchange or is_priced) and re.search(r"\.[A-Z]{2,3}$", name)
    in_doubt = major in MINOR_OF or is_unknown_market
    return stated or known or (given.get(major, f"{major}?") if in_doubt else major)


def _column_currency(row: Row) -> str:
    in_heading = next((it for it in re.findall(r"\w+", row.heading) if it in CURRENCIES), "")
    return currency_code(row["currency"] or row["local currency"] or in_heading)


def _resolve(sign: str, stated: str) -> str:
    """Many currencies write a dollar sign, and two a yen's."""
    if sign == "$":
        return stated if stated.endswith(("D", "MXN")) else "USD"
    return stated if (sign, stated) == ("JPY", "CNY") else sign


def _price_currency(row: Row) -> str:
    stated = _column_currency(row)
    if row.kind == "cash" and not stated and not row.is_priced and isfinite(row.quantity):
        stated = currency_in(row["ticker"]) * (row.quantity == row.size)  # A line "JPY" counts yen.
    return _resolve(currency_in(row["price"]) or row["price currency"], stated) or stated


def _value_currency(row: Row, header: str, quote: str, is_converted: bool) -> str:
    """A value that is just quantity times price is in the price's currency."""
    if sign := currency_in(row["value"]) or vocabulary.currency_of(header):
        return _resolve(sign, _column_currency(row))
    if is_converted or "base" in header.lower():
        return ""
    scale = row.scale or nan
    if isclose(scale, 1, rel_tol=1e-3) or row.kind == "cash":
        return quote
    currency = _column_currency(row)
    major = major_unit(currency or quote.rstrip("?"))[0]
    units = major_unit(MINOR_OF.get(major, ""))[1]
    return major if units > 1 and isclose(scale * units, 1, rel_tol=0.01) else currency


def _is_converted(rows: list[Row], markets: dict[Row, str]) -> bool:
    """Whether the values are in one currency, though the prices are not.

    Then they stand beside local values, follow the file's weights, or have a rate in them.
    """
    if any(row["local value"] for row in rows):
        return True
    weights, values = np.array([(row.weight, row.value) for row in rows]).T
    scales = defaultdict(list)
    for row in rows:
        if row.kind == "position" and (scale := row.scale):
            major = markets[row] or "USD"
            # Pence are a hundredth, whatever the file calls them.
            units = major_unit(MINOR_OF.get(major, ""))[1]
            scales[major].append(scale * units if scale < 0.05 else scale)
    rates = {currency: median(found) for currency, found in scales.items()}

    def differ(one: str, other: str) -> bool:
        slack = 0.002 if {one, other} <= vocabulary.NEAR_PAR else 0.1
        return not isclose(rates[one], rates[other], rel_tol=slack)

    has_rates = len(rates) > 1 and any(differ(*pair) for pair in combinations(rates, 2))
    unconverted = [it for it in rates if isclose(rates[it], 1, rel_tol=0.002)]
    return (has_rates and len(unconverted) < 2) or in_step(weights, values, 0.01)


def _presume_dollars(currencies: dict[Row, str], reading: Reading) -> None:
    """Beside a row that names a foreign currency, a plain ticker without one is American."""
    # A spreadsheet may put its sign on the first value alone.
    named = [row for row, it in currencies.items() if it and not currency_in(row["value"])]
    only_cash = all(row.kind == "cash" and not _column_currency(row) for row in named)
    if named and (reading.universe.us_listed or not only_cash):
        for row in currencies:
            if not currencies[row] and row.kind != "cash":
                currencies[row] = "USD"


def _to_major_units(currencies: dict[Row, str], reading: Reading) -> bool:
    """Says whether any size has changed."""
    kinds = distinct(it.rstrip("?") for it in currencies.values())
    if len(kinds) < 2 and (len(currencies) < 2 or all(isfinite(row.value) for row in currencies)):
        currencies.clear()  # One column of values in one market has one unit, whichever it is.
    if doubt := next((it for it in currencies.values() if it.endswith("?")), ""):
        names = distinct(row.asset or row.label for row in currencies if currencies[row] == doubt)
        cause = f"The quoted currency is not known for {name_some(names)}."
        if not (major := doubt[:-1]):
            raise InputError(cause, Remedy("Set {quoted_in} for each, as {}=EUR.", names[0]))
        cause += (
            f" Most such shares are in the minor unit, {MINOR_OF[major]}, but some funds are not. "
            f"A ticker can have its own answer, as {names[0]}={major}."
        )
        raise AmbiguousFile(cause, "quoted_in", (MINOR_OF[major], major))
    # A value without a price may be in pounds, though its price would be in pence.
    minor = [r for r, it in currencies.items() if it in MINOR_UNITS and (r.scale or isnan(r.value))]
    for row in minor:
        currencies[row], units = major_unit(currencies[row])
        row.size, row.rate = row.size / units, row.rate * units
    reading.note_of("Priced in a minor unit, such as pence: {}.", (row.label for row in minor))
    return bool(minor)


def _convert(currencies: dict[Row, str], rows: list[Row], reading: Reading) -> bool:
    given = {currency_code(name): rate for name, rate in reading.options.fx.items()}
    found = distinct(currencies.values())
    for name, rate in list(given.items()):
        if not (0 < rate < 1e12 and (name in CURRENCIES or name in found)):
            raise InputError(Remedy("{fx} has {}={}. Give a currency a rate above 0.", name, rate))
        given.setdefault(major_unit(name)[0], rate * major_unit(name)[1])
    if len(found) < 2:
        return False
    rates = given or _stated_rates(currencies, rows)
    if len(lacking := [it for it in found if it not in rates]) == 1:
        rates[lacking[0]] = 1.0
    if lacking := [it for it in found if it not in rates]:
        main = Counter(filter(None, currencies.values())).most_common(1)[0][0]
        example = ", ".join(f"{it}=RATE" for it in lacking if it != main) or "GBP=RATE"
        way_out = (
            "Set {fx} to what one unit of each is worth in {} ({}), which is 1 if the file has "
            "converted them, or choose a {column} of weights or of values in one currency."
        )
        cause = f"Its amounts are in several currencies ({name_some(found, 12)})."
        raise InputError(cause, Remedy(way_out, main, example))
    for row, currency in currencies.items():
        row.size *= rates.get(currency, 1)
    used = (f"{it} at {rates[it]:g}" for it in found if rates[it] != 1)
    limit = "Their own risk counts only if the model has a base currency."
    reading.note_of("Currencies are converted: {}. " + limit, used, 12)
    return True


def _stated_rates(currencies: dict[Row, str], rows: list[Row]) -> dict[str, float]:
    """From a column of rates, or from a total that the next row repeats in another currency."""
    if all(row.rate > 0 for row, currency in currencies.items() if currency):
        return {currency: row.rate for row, currency in currencies.items() if currency}

    def words(row: Row) -> list[str]:
        return [text for text in row.texts if text != row["currency"]]

    rates: dict[str, float] = {}
    for above, (local, base) in zip(rows, pairwise(rows[1:]), strict=False):
        own, other = _column_currency(local), _column_currency(base)
        repeats = local.kind == base.kind == "total" and words(local) == words(base) != []
        closes = above.kind != "total" and _column_currency(above) == own != other
        if repeats and closes and other and local.value * base.value > 0:
            rates |= {own: base.value / local.value, other: 1.0}
    return rates
