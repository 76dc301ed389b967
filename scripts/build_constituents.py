"""Rebuild data/sp500_constituents.csv.

    pip install index-constitution==1.0.1 pytickersymbols==1.17.10
    python scripts/build_constituents.py

Members and names come from index-constitution (MIT, compiled from Wikipedia). A sector comes
from pytickersymbols (MIT) where exactly one of a company's tags is a GICS sector. The other
sectors and the order by size, both below, are model-labelled: a language model wrote them from
its own knowledge, not from an index provider's data.
"""

from importlib import import_module

import pandas as pd

from lrpd_core.data.constituents import SHIPPED_LIST, Constituents
from lrpd_core.sectors import GICS_SECTORS

# Model-labelled: members that pytickersymbols lacks, or tags with two sectors.
SECTORS = {
    "Communication Services": "ECHO RDDT SKYD",
    "Consumer Discretionary": "GRMN",
    "Consumer Staples": "CASY",
    "Financials": "BNY MCO MSCI",
    "Health Care": "ILMN STE VEEV",
    "Industrials": "BE FDXF FERG GEV HONA VRT",
    "Information Technology": "COHR FLEX LITE MRVL P TWLO",
    # The least sure: Vylor is taken to be Corteva's seed business, and given Corteva's sector.
    "Materials": "VYLR",
    "Real Estate": "DOC EQIX EQR FRT PSA",
    "Utilities": "AES ATO CEG CMS DUK ED",
}

# Model-labelled: roughly by market value at the end of 2025, one share class a company. It runs
# past 30 so that a top 30 remains when a refresh removes a member.
LARGEST = """
    NVDA AAPL GOOGL MSFT AMZN META AVGO TSLA BRK-B LLY
    WMT JPM V ORCL MA XOM JNJ PLTR BAC ABBV
    NFLX COST AMD HD PG GE MU CSCO KO CVX
    UNH WFC MS IBM CAT GS MRK AXP PM CRM
    RTX APP TMUS LRCX MCD TMO ABT C AMAT ISRG
"""


def sectors_by_symbol() -> dict[str, str]:
    sectors = {}
    for stock in import_module("pytickersymbols").PyTickerSymbols().get_stocks_by_index("S&P 500"):
        tags = set(stock["industries"]) & set(GICS_SECTORS)
        if len(tags) == 1:
            sectors[stock["symbol"]] = tags.pop()
    return sectors | {symbol: name for name, text in SECTORS.items() for symbol in text.split()}


def build() -> Constituents:
    members = import_module("index_constitution").latest("sp500")
    members["sector"] = members["symbol"].map(sectors_by_symbol())
    if unlabelled := members.loc[members["sector"].isna(), "symbol"].tolist():
        raise SystemExit(f"Add these members to SECTORS: {' '.join(unlabelled)}")
    members["symbol"] = members["symbol"].str.replace(".", "-")
    table = members.set_index("symbol")[["name", "sector"]].sort_index()
    ranks = pd.Series({symbol: rank for rank, symbol in enumerate(LARGEST.split(), 1)})
    return Constituents(
        table.assign(size_rank=ranks),
        source="index-constitution and pytickersymbols, with some sectors model-labelled",
        as_of=members["opt-in"].max().date(),  # The last change that the list is known to hold.
    )


if __name__ == "__main__":
    build().save(SHIPPED_LIST)
