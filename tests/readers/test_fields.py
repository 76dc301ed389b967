"""A security's fields never become assets, and assets are never taken for fields."""

import numpy as np
import pandas as pd
import pytest

from calendars import findings_of
from lrpd_core.readers.options import AmbiguousFile
from lrpd_core.readers.prices import read_table
from securities import assert_returns, columns, security

KO = security(0)
MARKET = {"AAPL": security(1), "JPM": security(2), "XOM": security(3)}

# The first label is that of the dates.
ONE_SECURITY = {
    "Stooq in Polish": "Data,Otwarcie=open,Najwyzszy=high,Najnizszy=low,Zamkniecie=close",
    "Investing in Russian": "Дата,Цена=close,Откр.=open,Макс.=high,Мин.=low,Изм. %=change",
    "Investing in Dutch": "Datum,Laatste=close,Open=open,Hoog=high,Laag=low,+/- %=change",
    "Investing in Vietnamese": "Ngày,Lần cuối=close,Mở=open,Cao=high,Thấp=low,KL=volume",
    "Yahoo Japan": "日付,始値=open,高値=high,安値=low,終値=close,出来高=volume,調整後終値=adj",
    "akshare": "日期,开盘=open,收盘=close,最高=high,最低=low,成交量=volume,涨跌幅=change",
    "Ariva": "Datum,Erster=open,Hoch=high,Tief=low,Schlusskurs=close,Stuecke=volume",
    "Tiingo": "date,close=raw,volume=volume,adjClose=adj,divCash=cash,splitFactor=event",
    "Alpha Vantage": "date,1. open=open,4. close=raw,5. adjusted close=adj,6. volume=volume",
    "Polygon": "t,v=volume,vw=vwap,o=open,c=close,h=high,l=low",
    "TradingView": "time,open=open,high=high,low=low,close=close,MA=vwap,Volume=volume",
    "LSEG": "Exchange Date,Close=close,%Chg=change,Open=open,Low=low,High=high,Bid=bid,Ask=ask",
    "LSEG codes": "Date,HIGH_1=high,LOW_1=low,TRDPRC_1=close,BID=bid,ASK=ask",
    "Bloomberg": "Dates,CUR_MKT_CAP=cap,PX_LAST=close,BEST_PE_RATIO=pe",
    "Bloomberg, mostly unknown": "Dates,PX_LAST=close,BEST_EPS=pe,EQY_BETA=vwap,SHORT_INT=cap",
    "a fund": "Date,NAV=close,AUM=cap",
    "FactSet": "Date,P_PRICE=close,P_MARKET_VAL=cap,P_VOLUME_DAY=volume",
    "NSE": "Date,series=EQ,OPEN=open,PREV. CLOSE=previous,ltp=bid,close=close,vwap=vwap",
    "BSE": "Date,Open Price=open,High Price=high,Low Price=low,Close Price=close,WAP=vwap",
    "Datastream codes": "Code,P=close,RI=adj,MV=cap,VO=volume",
    "unknown words": "Nap,Nyitó=open,Legmagasabb=high,Legalacsonyabb=low,Záró=close,Darab=volume",
    "unknown words, close first": "Nap,Záró=close,Nyitó=open,Felső=high,Alsó=low",
    "unknown words and no open": "Nap,Felső=high,Alsó=low,Záró=close",
    "unknown words and a change": "Nap,Záró=close,Átlag=vwap,Felső=high,Alsó=low,Vált.=change",
    "unknown words and the last close": "Nap,Előző=previous,Záró=close,Felső=high,Alsó=low",
    "a price and a volume": "Nap,Árfolyam=close,Darab=volume",
    "a price and its own word": "Datum,Slotkoers=close",
    "unknown codes": "DT,F_12=open,F_13=high,F_14=low,F_15=close,F_16=volume",
    "Tushare": "trade_date,open=raw,close=raw,vol=volume,adj_factor=factor",
    "splits as events": "date,close=raw,volume=volume,splitFactor=event,divCash=cash",
    "yfinance, already adjusted": "Date,Close=adj,Dividends=cash,Stock Splits=event",
}


def one_security(layout):
    date, _, fields = layout.partition(",")
    return columns(KO, fields).rename_axis(date)


@pytest.mark.parametrize("vendor", ONE_SECURITY)
def test_one_securitys_fields_make_one_asset(vendor, read):
    order = (-1) ** len(vendor)
    layout = ONE_SECURITY[vendor]
    table = read(one_security(layout)[::order].to_csv(), "KO.csv")
    is_adjusted = any(field in layout for field in ("=adj", "=factor", "=cash"))
    assert_returns(table, {"KO": KO["adj" if is_adjusted else "close"]})
    assert not findings_of(table)


def test_bars_without_a_header(read):
    bars = columns(KO, "t=00:00,o=open,h=high,l=low,c=close,v=volume")
    text = bars.to_csv(header=False, date_format="%Y.%m.%d")
    assert_returns(read(text, "EURUSD1440.csv"), {"EURUSD": KO["close"]})


def test_unix_times_after_the_fields(read):
    bars = columns(KO, "v=volume,o=open,c=close,h=high,l=low").assign(t=KO.index.as_unit("ms").asi8)
    assert_returns(read(bars.to_csv(index=False), "KO.csv"), {"KO": KO["close"]})


@pytest.mark.parametrize(
    "layout",
    [
        "Nap,Záró=close,Felső=high,Alsó=low,Korrigált=adj",
        "Nap,Vétel=bid,Záró=close,Eladás=ask,Felső=high,Alsó=low,Nyitó=open",
        "Nap,Záró=close,Piaci érték=cap",
        "Nap,Záró=close,Piaci érték=cap,Mutató=pe,Darab=volume",
        "Nap,NYIT=open,MAX=high,MIN=low,ZARO=close",
    ],
)
def test_a_close_in_doubt_is_asked_for(layout, read):
    table = one_security(layout)
    with pytest.raises(AmbiguousFile, match="fields of one asset") as error:
        read(table.to_csv(), "KO.csv")
    assert error.value.choices == (*table, "each")
    close = "Záró" if "Záró" in table else "ZARO"
    assert_returns(read(table.to_csv(), "KO.csv", column=close), {"KO": KO["close"]})
    assert list(read(table.to_csv(), column="each").values) == list(table)


@pytest.mark.parametrize(
    ("layout", "column"),
    [
        ("Date,Open=open,Close=close,Adj Close=adj", "open"),
        ("Date,Chg=vwap,%Chg=open,Close=close", "%Chg"),
        ("Date,1. open=open,4. close=close", "Open"),
        ("Date,ALPHA_1=open,BETA_2=pe", "alpha_1"),
    ],
)
def test_the_column_option_wins(layout, column, read):
    assert_returns(read(one_security(layout).to_csv(), "KO.csv", column=column), {"KO": KO["open"]})


def test_the_column_option_is_never_ignored_in_a_wide_table(prices, read):
    assert list(read(prices.to_csv(), column="brk.b").values) == ["BRK.B"]
    with pytest.raises(AmbiguousFile, match="no field Kurss"):
        read(prices.to_csv(), column="Kurss")
    assert "no field Close" in str(read(prices.to_csv(), column="Close").diagnostics)


def panel(layout):
    return pd.concat({ticker: columns(t, layout) for ticker, t in MARKET.items()}, axis=1)


def flat(layout, pattern):
    table = panel(layout)
    labels = [pattern.format(*pair) if pair[1] else pair[0] for pair in table]
    return table.set_axis(labels, axis=1)


def two_rows(layout, sparse=True, above=""):
    table = panel(layout)
    tickers = table.columns.get_level_values(0)
    top = tickers.where(~tickers.duplicated(), "") if sparse else tickers
    return f"{above},{','.join(top)}\n" + table.droplevel(0, axis=1).rename_axis("Dates").to_csv()


def blocks(layout, header=True):
    parts = [columns(table, layout).reset_index().assign(gap="") for table in MARKET.values()]
    top = "".join(ticker + "," * parts[0].shape[1] for ticker in MARKET)
    table = pd.concat(parts, axis=1).rename(columns={"gap": ""})
    return f"{top[:-1]}\n" + table.to_csv(index=False, header=header)


def long(layout):
    return pd.concat([columns(t.assign(name=name), layout) for name, t in MARKET.items()]).to_csv()


def datastream_rows():
    codes = flat("P=close,MV=cap", "@{}({})").rename_axis("Code").to_csv()
    names = ",".join(f"{name} INC,{name} INC - MARKET VALUE" for name in MARKET)
    return f"Name,{names}\n" + codes.replace("\n", "\nCURRENCY" + ",U$" * 6 + "\n", 1)


UNKNOWN = "Nyitó=open,Felső=high,Alsó=low,Záró=close"
SEVERAL = {
    "Bloomberg": two_rows("BEST_EPS=pe,PX_LAST=close,EQY_BETA=vwap,SHORT_INT=volume"),
    "Bloomberg, a ticker in each cell": two_rows("PX_LAST=close,BEST_EPS=pe", sparse=False),
    "Bloomberg, with dates above": two_rows(
        "PX_LAST=close,X_Y=pe", above="Start Date,1/2/2024\n\n"
    ),
    "Bloomberg, one unknown field": two_rows("PX_DIRTY_MID=close"),
    "Bloomberg, total return": two_rows("PX_LAST=close,TOT_RETURN_INDEX_GROSS_DVDS=adj"),
    "Bloomberg blocks": blocks("PX_LAST=close,CUR_MKT_CAP=cap,BEST_EPS=pe"),
    "Bloomberg blocks of one unknown field": blocks("PX_DIRTY_MID=close"),
    "Bloomberg blocks without fields": blocks("x=close", header=False),
    "Bloomberg, with names": two_rows("PX_LAST=close,PX_OPEN=open").replace(
        "\n", "\n,Apple,,JPMorgan,,Exxon,\n", 1
    ),
    "Bloomberg grids": blocks("PX_LAST=close,PE_RATIO=pe").replace(
        "\n", "\nStart Date,1/2/2024\nPeriod,D\nCurrency,USD\n\n", 1
    ),
    "Datastream, unknown types": flat("=close,NET DEBT=cap", "{} - {}").to_csv(),
    "two rows of unknown words": two_rows(UNKNOWN),
    "unknown words above tickers": panel(UNKNOWN).swaplevel(axis=1).sort_index(axis=1).to_csv(),
    "unknown words after tickers": flat(UNKNOWN, "{}_{}").to_csv(),
    "unknown words before tickers": flat(UNKNOWN, "{1} {0}").to_csv(),
    "indicators": flat("Close=close,RSI14=pe", "{}_{}").to_csv(),
    "fields in brackets": flat("Close=close,Volume=volume", "{} ({})").to_csv(),
    "tickers in brackets": flat("Price=close,Market Cap=cap", "{1} ({0})").to_csv(),
    "Capital IQ": flat("Share Pricing=close,Volume=volume", "{} - {}").to_csv(),
    "Datastream": flat("MARKET VALUE=cap,TOT RETURN IND=adj,PER=pe", "{} - {}").to_csv(),
    "Datastream in dollars": flat("TOT RETURN IND=adj", "{} - {} (~U$)").to_csv(),
    "Datastream, bare prices": flat("=close,MARKET VALUE=cap,PER=pe", "{} - {}").to_csv(),
    "Datastream, highs": flat("=close,PRICE HIGH=high,PRICE LOW=low", "{} - {}").to_csv(),
    "Datastream codes": flat("MV=cap,P=close,RI=adj,WC05001=pe", "U:{}({})").to_csv(),
    "Datastream names and codes": datastream_rows(),
    "fields of some assets only": flat("Open=open,Close=close", "{}_{}")
    .iloc[:, :4]
    .assign(XOM=MARKET["XOM"]["close"])
    .to_csv(),
    "bare prices and volumes": flat("=close,Volume=volume", "{} {}").to_csv(),
    "long, unknown words": long(f"Papír=name,{UNKNOWN}"),
    "Eikon": long("Instrument=name,Company Market Cap=cap,Price Close=close"),
    "MOEX": long("BOARDID=TQBR,SECID=name,VALUE=volume,LEGALCLOSEPRICE=bid,CLOSE=close"),
    "Stooq in bulk": long("<TICKER>=name,<PER>=D,<TIME>=000000,<OPEN>=open,<CLOSE>=close"),
    "Compustat monthly": long("tic=name,prccm=raw,ajexm=split,trfm=growth"),
    "Compustat with dividends": long("tic=name,prccd=raw,ajexdi=split,divd=cash"),
    "Compustat with glosses": long(
        "(tic) Ticker Symbol=name,(prccd) Price - Close - Daily=raw,"
        "(ajexdi) Adjustment Factor=split,(trfd) Daily Total Return Factor=growth"
    ),
    "Compustat, pivoted": panel("prccd=raw,ajexdi=split,trfd=growth").swaplevel(axis=1).to_csv(),
    "CRSP without returns": long("TICKER=name,PRC=raw,CFACPR=split,SHROUT=volume"),
    "CRSP with dividends": long("TICKER=name,DIVAMT=cash,PRC=raw,CFACPR=split"),
}
TOTAL = ("TOT", "(RI)", "trf", "divd", "DIVAMT")


@pytest.mark.parametrize("vendor", SEVERAL)
def test_each_security_gives_one_asset(vendor, read):
    text = SEVERAL[vendor]
    field = "adj" if any(word in text for word in TOTAL) else "close"
    table = read(text)
    assert_returns(table, {ticker: fields[field] for ticker, fields in MARKET.items()})
    assert not findings_of(table)


def test_an_index_with_another_datatype_stays_beside_the_stocks(read):
    table = flat("TOT RETURN IND=adj", "{} - {}")
    table["S&P 500 - PRICE INDEX"], table["#ERROR"] = KO["close"], "$$ER: E100,NO DATA"
    found = read(table.to_csv())
    assert_returns(found, {t: f["adj"] for t, f in MARKET.items()} | {"S&P 500": KO["close"]})
    assert [finding.assets for finding in findings_of(found)] == [("#ERROR",), ("S&P 500",)]
    assert "may lack dividends" in str(findings_of(found)[1])


def test_a_companys_issues_are_assets_of_their_own(read):
    issues = {"01": MARKET["AAPL"], "03": MARKET["JPM"]}
    layout = "gvkey=160329,iid=issue,prccd=raw,ajexdi=split,trfd=nothing"
    table = pd.concat(
        [columns(t.assign(issue=i, nothing=np.nan), layout) for i, t in issues.items()]
    )
    assert_returns(read(table.to_csv()), {f"160329-{i}": t["close"] for i, t in issues.items()})
    table["tic"] = ["GOOG"] * 20 + ["GOOGL"] * 20 + ["GOOG"] * 40
    expected = {"GOOGL": issues["01"]["close"], "GOOG": issues["03"]["close"]}
    assert_returns(read(table.to_csv()), expected)


def test_two_distributions_of_one_day_are_both_counted(read):
    table = columns(KO, "TICKER=KO,PRC=raw,CFACPR=split,DIVAMT=cash")
    paid = table[table["DIVAMT"] > 0]
    table = pd.concat([table.replace({"DIVAMT": {2.0: 0.5}}), paid.assign(DIVAMT=1.5)])
    assert_returns(read(table.sort_index().to_csv()), {"KO": KO["adj"]})


def test_a_named_price_stays_as_written_with_a_warning(read):
    table = read(SEVERAL["Compustat monthly"], column="prccm")
    np.testing.assert_allclose(table.values["JPM"], MARKET["JPM"]["raw"])
    assert "not adjusted for the splits or dividends in ajexm, trfm" in str(findings_of(table)[0])


def test_a_volume_among_assets_is_left_out_with_a_warning(prices, read, assert_same_returns):
    table = read(prices.assign(Darab=KO["volume"]).to_csv())
    assert_same_returns(table)
    assert findings_of(table)[0].assets == ("Darab",)


def test_files_that_share_an_unknown_field_are_named_after_the_files():
    files = [
        (f"{t}.csv", columns(f, "Árfolyam=close").to_csv().encode()) for t, f in MARKET.items()
    ]
    assert_returns(read_table(files), {ticker: f["close"] for ticker, f in MARKET.items()})


def ordered(kind, n_days, seed):
    """Three assets whose prices are in one order on every day, or nearly."""
    rng = np.random.default_rng(seed)
    index = rng.normal(0, 0.01, (n_days, 1)).cumsum(axis=0)
    own = rng.normal(size=(n_days, 3))
    logs = {
        "funds on one index": index + 0.0003 * own + [0.004, 0, -0.003],
        "share classes": index + 0.0015 * own + [0.02, 0, -0.012],
        "fee classes of a bond fund": index / 6 + [0.002, 0, -0.003] - np.log(10),
        "rebased stocks": index - index[0] + 0.008 * (own.cumsum(axis=0) - own[0]),
        "stocks at one level": index + 0.008 * own.cumsum(axis=0) + [0.05, 0, -0.05],
    }[kind]
    return pd.DataFrame(100 * np.exp(logs), pd.bdate_range("2024-01-02", periods=n_days)).round(2)


@pytest.mark.parametrize("names", [["IVV", "SPY", "VOO"], ["Class A", "Class I", "Class C"]])
@pytest.mark.parametrize("n_days", [12, 130])
@pytest.mark.parametrize(
    "kind",
    [
        "funds on one index",
        "share classes",
        "fee classes of a bond fund",
        "rebased stocks",
        "stocks at one level",
    ],
)
def test_assets_in_a_fixed_order_stay_assets(kind, n_days, names, read):
    for seed in range(2):
        table = read(ordered(kind, n_days, seed).set_axis(names, axis=1).to_csv())
        assert list(table.values) == names
        assert not findings_of(table)


@pytest.mark.parametrize(
    "names",
    [
        ["HIGH", "LOW", "OPEN"],
        ["OPEN", "HIGH", "LOW", "AAPL"],
        ["O", "H", "L", "C"],
        ["P", "RI", "MV"],
        ["LOW", "NAV"],
        ["low", "open", "son", "net"],
        ["BRK-A", "BRK-B", "BF-A", "BF-B"],
        ["RIO.L", "RIO.AX", "BHP.L", "BHP.AX"],
        ["Alphabet (A)", "Alphabet (C)", "Citigroup (C)"],
        ["US Value", "US Growth", "EU Value", "EU Growth"],
        ["Russell 1000", "Russell 1000 Value", "S&P 500 Low Vol", "S&P 500 Dividend"],
        ["S&P 500", "S&P 500 Total Return", "Gold"],
        ["PIMCO Total Return", "Vanguard Value", "T. Rowe Price"],
        ["Gold Price", "Oil Price", "S&P 500", "Bonds"],
        ["Fund - Growth", "Fund - Dividend", "Fund - Income"],
    ],
    ids=str,
)
def test_names_that_resemble_fields_stay_assets(names, read):
    prices = {name: security(seed)["close"] for seed, name in enumerate(names)}
    table = read(pd.DataFrame(prices).to_csv())
    assert_returns(table, prices)
    assert not findings_of(table)


def test_regions_above_styles_are_assets(read):
    pairs = [(region, style) for region in ("Europe", "Japan") for style in ("Small", "Large")]
    prices = {pair: security(seed)["close"] for seed, pair in enumerate(pairs)}
    assert_returns(read(pd.DataFrame(prices).to_csv()), {" ".join(p): v for p, v in prices.items()})
