"""What headers mean. A header is compared as its `key`: lower-case letters and digits."""

# ruff: noqa: RUF001

import re
import unicodedata
from functools import lru_cache

_NO_LETTERS = bytes(code for code in range(128) if not chr(code).isalnum())


def key(label: str) -> str:
    if label.isascii():
        return label.encode().translate(None, _NO_LETTERS).lower().decode()
    letters = filter(str.isalnum, unicodedata.normalize("NFKD", label.casefold()))
    return unicodedata.normalize("NFC", "".join(letters))


def keys(text: str) -> tuple[str, ...]:
    return tuple(map(key, text.split()))


DATE = keys(
    "date dates datetime timestamp tradedate tradingdate datadate caldt dlycaldt mthcaldt"
    " pricedate exchangedate datadatedailyprices namesdate pdate calcdate navdate opentime"
    " windowstart asof asofdate time day month period dt datum fecha data dato tarih tanggal tarikh"
    " ngày päivämäärä ημερομηνία дата تاريخ תאריך วันที่ 日期 交易日期 净值日期 日付 年月日 날짜"
    " 일자"
)
YEAR = keys("year yr yyyy jahr année año anno jaar rok år yıl год 年 年份 년 연도")
MONTH = keys("month mon mo mm monat mois mes mese maand miesiąc månad ay месяц 月 月份 월")
DAY = keys("day dd dy dayofmonth tag jour día giorno dag dzień gün день 日 일")
CALENDAR_PARTS = keys("year quarter month week day weekday dayofweek time")
# In order of preference.
TICKER = keys(
    "ticker tickers symbol symbols tickersymbol tic ric sym code stockcode tscode tckrsymb asset"
    " assets security stock instrument 股票代码 证券代码 代码 銘柄コード コード 종목코드 тикер isin"
    " sedol cusip permno lpermno gvkey globalcompanykey secid fsymid sccode assetid securityid id"
    " identifier holding name company securityname companyname conm"
)
# What stays with a security when its ticker changes. A company's key needs its issue's beside it.
PERMANENT_IDS = (
    keys("permno"),
    keys("lpermno"),
    keys("gvkey iid"),
    keys("globalcompanykey issueid"),
)
SECTOR = keys(
    "sector gicssector gicssectorname sectorname gics gsector sektor secteur branche industry"
    " industrygroup gicsindustry subindustry gicssubindustry group cluster block category"
)
INDUSTRY = keys(
    "subindustry gicssubindustry gsubind industry gicsindustry industrygroup gicsindustrygroup"
)
MARKET_VALUE = keys("marketvalue marketcap marketcapitalization mktcap mcap weight")
CURRENCY = keys("currency ccy")

ADJUSTED = keys(
    "adjclose adjustedclose adjusted closeadj closeadjusted adjprice adjustedprice adjprc"
    " adjustedclosingprice adjustedcloseprice adjcloseprice adjustmentclose adjc adjnav"
    " totalreturnindex totreturnindexgrossdvds totreturnindexnetdvds totreturnind totreturnindex"
    " returnindex totalreturngross totalreturnnet netreturnindex iqclosepriceadj closehfq closeqfq"
    " sdqadjclose adjschluss bereinigterschlusskurs cierreajustado cierreajus clôtureajustée"
    " coursdeclôtureajusté chiusuraaggiustata fechamentoajustado düzeltilmişkapanış 复权收盘价"
    " 后复权收盘价 前复权收盘价 复权净值 調整後終値 終値調整値 수정종가 수정주가"
)
LOG_RETURN = keys("logreturn logreturns logret lnret")
RETURN = keys(
    "ret return returns totalreturn dailyreturn dailyreturns monthlyreturn weeklyreturn dlyret"
    " mthret simplereturn dailytotalreturn monthlytotalreturn trt1m trtotalreturn1d"
    " daytodaytotreturngrossdvds daytodaytotreturnnetdvds dretwd mretwd rendite"
)
CLOSE = keys(
    "close closelast closeprice closingprice pxlast lastprice price prices prc prccd prccm dlyprc"
    " mthprc dlyclose priceclose priceclosedaily priceclosemonthly trpriceclose trcloseprice"
    " trdprc1 offclose officialclose pxofficialclose pprice fgprice iqcloseprice iqlastsaleprice"
    " sharepricing shareprice priceindex unadjustedprice clsprc clspric sdqclose legalcloseprice"
    " closeindexvalue closingvalue settlementprice pxsettle fundnetassetval netassetvalue último"
    " dernier zuletzt schluss schlusskurs cierre clôture chiusura fechamento zamknięcie marketprice"
    " kurs preis cours cotation koers kurssi cotización cotação fiyat harga 价格 株価 주가 precio"
    " prix prezzo preço slotkoers laatste ostatnio senaste stängningskurs slutkurs sluttkurs"
    " lukkekurs viimeisin päätöskurssi şimdi kapanış terakhir penutupan lầncuối đóngcửa giáđóngcửa"
    " τελευταία цена закрытие ценазакрытия اخرسعر إغلاق שער ล่าสุด 收盘 收盘价 收盤 收盤價 收市"
    " 单位净值 終値 基準価額 종가"
)
# Words that are also tickers or names of assets, so they settle nothing alone.
WEAK = keys("last nav px value level settle pxmid midprice")
# A vendor's rounded change in the plain close: it adds nothing to the close.
CHANGE = keys(
    "change changepct pctchange chg chgpct var retx dlyretx mthretx pctchg chgpct1d changepercent"
    " 涨跌幅"
)
VALUE_FIELDS = (ADJUSTED, RETURN, LOG_RETURN, CLOSE, WEAK, CHANGE)
# Fields that no name of an asset ends in, as "S&P 500 Low Vol" ends in one of the others.
SIDE_FIELDS = keys(
    "volume pxvolume adjvolume turnover turnoverbyvolume turnoverbyvalue acvoluns pvolume fgvolume"
    " marketcap marketcapitalization marketcapitalisation marketvalue mktcap curmktcap mcap"
    " netassets totalnetassets companymarketcap marketvalbyco numberofshares sharesoutstanding"
    " eqyshout shrout cshoc cshtrd peratio pxtobookratio pricetobookval dividendyield eqydvdyldind"
    " earningspershr pxopen pxhigh pxlow pxbid pxask openprice highprice lowprice bidprice askprice"
    " priceopen pricehigh pricelow priceopening pricebid priceask openprc high1 low1 prcod prchd"
    " prcld bidlo askhi adjopen adjhigh adjlow prevclose previousclose preclose vwap openint"
    " openinterest stocksplits capitalgains volumen marktkapitalisierung börsenwert capitalisation"
    " capitalización 成交量 成交额 总市值 出来高 時価総額 거래량 시가총액"
)
OTHER_FIELDS = SIDE_FIELDS + keys(
    "open high low vol dividends dividend splits bid ask geld brief aum repaired apertura máximo"
    " mínimo eröffnung hoch tief 开盘 开盘价 最高 最高价 最低 最低价 始値 高値 安値 시가 고가 저가"
)
FIELDS = frozenset(sum(VALUE_FIELDS, OTHER_FIELDS))
ALSO_TICKERS = keys("high low open nav px var chg bid vol")
# These could be tickers, so they count only where the columns are known to be fields.
FIELD_CODES = {
    "ri": "returnindex", "p": "price", "pt": "price", "ps": "price", "pi": "priceindex",
    "up": "unadjustedprice", "c": "close", "mv": "marketvalue", "vo": "volume", "pe": "peratio",
    "dy": "dividendyield", "nosh": "numberofshares",
}  # fmt: skip

_CURRENCIES = "USD EUR GBP GBX GBp JPY CHF CAD AUD HKD CNY SEK NOK DKK INR KRW BRL PLN"
CURRENCY_CODES = tuple(_CURRENCIES.split())
_UNITS = {"", "pct", "percent", "decimal", "index", "units", *map(str.lower, CURRENCY_CODES)}
_SUFFIXES = (*sorted(_UNITS - {"", "index", "units"}), "元", "円", "원")
_UNIT_SUFFIX = re.compile(f"(in)?({'|'.join(_SUFFIXES)})$")
_MARKED = re.compile(r"\((\w+)\) .+|\d\. (.+)")


@lru_cache(1 << 16)
def field_key(label: str) -> str:
    """The key without a unit, a number or a gloss.

    "Close (USD)" and "4. close" are "close", and "(prccd) Price - Close - Daily" is "prccd".
    """
    plain = key(label)
    if plain in FIELDS or (len(label) < 6 and plain.isascii()):
        return plain
    if marked := _MARKED.fullmatch(label):
        plain = key(marked[1] or marked[2])
    return _UNIT_SUFFIX.sub("", plain) if plain.endswith(_SUFFIXES) else plain


def is_unit(label: str) -> bool:
    return key(label) in _UNITS


def says_percent(label: str) -> bool:
    return "%" in label or key(label).endswith(("pct", "percent"))


def find(header: list[str], words: tuple[str, ...]) -> int | None:
    """The position of the header that comes first in `words`."""
    labels = [field_key(label) for label in header]
    return next((labels.index(word) for word in words if word in labels), None)
