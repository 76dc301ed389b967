"""Today's market values, from Yahoo."""

from collections.abc import Sequence

import pandas as pd

from lrpd_core.data import yahoo_client
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import InputError, name_some
from lrpd_core.exchanges import currency_code, major_unit

_AT_ONCE = 100


def download_market_values(symbols: Sequence[str]) -> tuple["pd.Series[float]", list[Finding]]:
    """Shares times price, since Yahoo's own figure has the whole company on each share class."""
    yahoo_client.prepare_yfinance()
    values, currencies = {}, set()
    for start in range(0, len(symbols), _AT_ONCE):
        try:
            quotes = yahoo_client.fetch_quotes(symbols[start : start + _AT_ONCE])
        except yahoo_client.FetchError as error:
            raise InputError(f"The market values didn't arrive. {error}") from None
        for it in quotes:
            if value := (it.get("sharesOutstanding") or 0) * (it.get("regularMarketPrice") or 0):
                currency, parts = major_unit(currency_code(it.get("currency") or "USD"))
                values[it.get("symbol")] = value / parts
                currencies.add(currency)
    found = pd.Series(values, dtype=float, name="market value").reindex(list(symbols))
    if len(currencies) != 1:
        cause = f"are in {name_some(sorted(currencies))}" if currencies else "are not on Yahoo"
        raise InputError(f"These market values {cause}. Ask for the stocks of one currency.")
    lacking = found.index[found.isna()]
    finding = Finding.listing("no market values", "Yahoo has no market value for", lacking)
    return found.dropna().rename_axis("ticker"), [finding][: len(lacking)]
