import pytest

from lrpd_core.exchanges import exchange_named
from lrpd_core.tickers import match_tickers, yahoo_symbol

SPELLINGS = {
    "BRK-B": "BRKB, BRK B, brk.b, BRK/B, BRK/B US Equity, BRKb.N, BRKb, NYSE:BRK.B, BRK.B-US",
    "AAPL": "aapl, AAPL US Equity, AAPL UW, AAPL.O, AAPL.OQ, aapl.us, NASDAQ:AAPL, AAPL:xnas",
    "VOD.L": "VOD LN, VOD LN Equity, LON:VOD, vod.l",
    "BT-A.L": "BT/A LN, BT.A.L",
    "RR.L": "RR/ LN",
    "0700.HK": "700 HK, 700.HK",
    "7203.T": "7203 JP Equity, TYO:7203",
    "^GSPC": "^gspc",
    "EURUSD=X": "eurusd=x",
}


@pytest.mark.parametrize("symbol", SPELLINGS)
def test_every_spelling_is_one_asset(symbol):
    for spelling in SPELLINGS[symbol].split(", "):
        assert yahoo_symbol(spelling) == symbol
        assert match_tickers([spelling], SPELLINGS) == [symbol]
        assert match_tickers([symbol], [spelling, "KO"]) == [spelling]


@pytest.mark.parametrize(
    "ticker",
    [
        *(
            "MRK GY",
            "MRK.DE",
            "MRK GR Equity",
            "ETR:MRK",
            "MRK ZZ",
            "MRK.XX",
            "BA/ LN",
            "BA.",
            "T CN",
        ),
        *(
            "HEI.A",
            "MET.A",
            "BRK",
            "MRK Corp",
            "MRK US 03/21/25 C100 Equity",
            "C.B",
            "T.TO",
            "ES=F",
        ),
    ],
)
def test_another_listing_or_class_is_no_us_stock(ticker):
    known = ["MRK", "BA", "T", "HEI", "META", "BRK-B", "CB", "ES"]
    assert match_tickers([ticker], known) == [None]


def test_a_spelling_that_fits_two_assets_fits_none():
    known = ["BRK-B", "BRK.B", "ZZZ-B"]
    assert match_tickers(["BRK B", "BRK.B", "ZZZB"], known) == [None, "BRK.B", "ZZZ-B"]


def test_exchanges_by_name():
    names = ["Nyse Euronext - Euronext Paris", "New York Stock Exchange Inc.", "MEXI", "NASDAQ"]
    assert [exchange_named(name).suffix for name in names] == ["PA", "US", "MX", "US"]
    assert exchange_named("NO MARKET (E.G. UNLISTED)") is None


def test_vendors_zeros_and_share_classes_give_yahoos_symbols():
    spellings = {
        "0700.HK": ["700 HK Equity", "00700.HK", "SEHK:700"],
        "005930.KS": ["5930 KS", "A005930.KS", "KRX:005930"],
        "NOVO-B.CO": ["NOVOB DC", "NOVOb.CO", "NOVO B DC", "NOVO_B.CO"],
    }
    for symbol, written in spellings.items():
        assert set(map(yahoo_symbol, [symbol, *written])) == {symbol}
    assert match_tickers(["BETSB SS", "BETSB"], ["BETS-B.ST"]) == ["BETS-B.ST", None]
