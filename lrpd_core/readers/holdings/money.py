"""Each holding's value, in one currency."""

import re
from collections import Counter, defaultdict
from itertools import combinations, pairwise
from math import isclose, isfinite, nan
from statistics import median

import numpy as np

from lrpd_core.errors import InputError, Remedy, name_some
from lrpd_core.readers.holdings import vocabulary
from lrpd_core.readers.holdings.statement import Reading, Row, counted, distinct
from lrpd_core.readers.holdings.sums import in_step
from lrpd_core.readers.holdings.vocabulary import CURRENCIES, currency_code, currency_in
from lrpd_core.tickers import split_exchange

_PER_UNIT = {"option": 100, "bond": 0.01}


def value_rows(rows: list[Row], headers: list[str], reading: Reading) -> None:
    """Set each row's size. `headers` has each table's header above its values."""
    held = counted(rows)
    is_converted = _is_converted(held)
    currencies, at_last_price, prices = {}, [], reading.universe.last_prices
    last_prices = {} if prices is None else prices.to_dict()
    for row in rows:
        if isfinite(row.value):
            row.size = row.value
            currencies[row] = _value_currency(row, headers[row.table], is_converted)
        elif row.kind == "cash":
            row.size = row.quantity * (row.price if 0 < row.price < 50 else 1)
            currencies[row] = _price_currency(row)
        elif isfinite(row.price) and row.kind != "total":
            per_unit = row.multiplier if row.multiplier > 0 else _PER_UNIT.get(row.kind, 1)
            row.size = row.quantity * row.price * per_unit
            currencies[row] = _price_currency(row) or _listed_currency(row["ticker"])
        elif row.asset and isfinite(size := row.quantity * last_prices.get(row.asset, nan)):
            row.size = size
            currencies[row] = _listed_currency(row.asset)
            at_last_price.append(row)
    reading.warn_of(
        "shares valued",
        "There are share counts and no price",
        (row.label for row in counted(at_last_price)),
        "They are valued at the last prices in the model's data.",
        "If those are old, or index levels, add a column of prices or market values.",
    )
    sized = {row: currencies[row] for row in held if row.size and isfinite(row.size)}
    if not is_converted:
        _presume_dollars(sized, reading)
    _convert(sized, rows, reading)


def _column_currency(row: Row) -> str:
    in_heading = next((it for it in re.findall(r"\w+", row.heading) if it in CURRENCIES), "")
    return currency_code(row["currency"] or row["local currency"] or in_heading)


def _resolve(sign: str, stated: str) -> str:
    """Many currencies write a dollar sign, and two a yen's."""
    if sign == "$":
        return stated if stated.endswith(("D", "MXN")) else "USD"
    return stated if (sign, stated) == ("JPY", "CNY") else sign


def _listed_currency(ticker: str) -> str:
    exchange = split_exchange(ticker)[1]
    return "" if exchange is None else "GBX" if exchange.suffix == "L" else exchange.currency


def _price_currency(row: Row) -> str:
    stated = _column_currency(row)
    if row.kind == "cash" and not stated and not row.is_priced and isfinite(row.quantity):
        stated = currency_in(row["ticker"]) * (row.quantity == row.size)  # A line "JPY" counts yen.
    return _resolve(currency_in(row["price"]) or row["price currency"], stated) or stated


def _value_currency(row: Row, header: str, is_converted: bool) -> str:
    """A value that is just quantity times price is in the price's currency."""
    if sign := currency_in(row["value"]) or vocabulary.currency_of(header):
        return _resolve(sign, _column_currency(row))
    if is_converted or "base" in header.lower():
        return ""
    scale = row.scale or nan
    is_product = isclose(scale, 1, rel_tol=1e-3) or row.kind == "cash"
    currency = _column_currency(row)
    if is_product:
        currency = _price_currency(row) or _listed_currency(row["ticker"])
    return "GBP" if currency == "GBX" and isclose(scale, 0.01, rel_tol=0.01) else currency


def _is_converted(rows: list[Row]) -> bool:
    """Whether the values are in one currency, though the prices are not.

    Then they stand beside local values, follow the file's weights, or have a rate in them.
    """
    if any(row["local value"] for row in rows):
        return True
    weights, values = np.array([(row.weight, row.value) for row in rows]).T
    scales = defaultdict(list)
    for row in rows:
        if row.kind == "position" and (scale := row.scale):
            currency = _price_currency(row) or _listed_currency(row["ticker"]) or "USD"
            scales[currency.replace("GBX", "GBP")].append(scale)
    if "GBP" in scales:  # Pence are a hundredth, whatever the file calls them.
        scales["GBP"] = [100 * it if it < 0.05 else it for it in scales["GBP"]]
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


def _convert(currencies: dict[Row, str], rows: list[Row], reading: Reading) -> None:
    given = {currency_code(name): rate for name, rate in reading.options.fx.items()}
    if not all(0 < it < 1e12 for it in given.values()):
        raise InputError(Remedy("Each rate of {fx} must be a number above 0."))
    found = distinct(currencies.values())
    if len(found) < 2:
        return
    rates = given or _stated_rates(currencies, rows)
    # A value without a price may be in pounds, though its price would be in pence.
    in_pence = all(r.scale or not isfinite(r.value) for r in currencies if currencies[r] == "GBX")
    lacking = [it for it in found if it not in rates and not (it == "GBX" and in_pence)]
    if len(lacking) == 1 and (not rates or "GBX" not in found or "GBP" in rates):
        rates[lacking[0]] = 1.0
    if "GBP" in rates and in_pence:
        rates.setdefault("GBX", rates["GBP"] / 100)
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
    for row in rows:
        if row.kind == "total":
            row.size = nan  # It is in one of the currencies.
    used = (f"{it} at {rates[it]:g}" for it in found if rates[it] != 1)
    reading.note_of("Currencies are converted: {}. Their own risk is not in the figures.", used, 12)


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
