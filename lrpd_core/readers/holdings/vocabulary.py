"""What the headers and labels of a statement mean. Words are keys: small letters and digits."""

import re
from functools import lru_cache
from typing import NamedTuple

from lrpd_core.exchanges import EXCHANGES, MINOR_OF
from lrpd_core.readers import words
from lrpd_core.readers.words import key, keys

CURRENCIES = frozenset({*MINOR_OF.values(), "CNH", "RUB", *(it.currency for it in EXCHANGES)})
SYMBOLS = {
    "US$": "USD", "CA$": "CAD", "C$": "CAD", "A$": "AUD", "HK$": "HKD", "NZ$": "NZD", "R$": "BRL",
    "S$": "SGD", "MX$": "MXN", "$": "$", "€": "EUR", "£": "GBP", "¥": "JPY", "￥": "JPY",
    "₹": "INR", "₩": "KRW", "GBp": "GBX", "ZAc": "ZAC",
    **{code: code for code in sorted(CURRENCIES)},
}  # fmt: skip
MONEY = re.compile(rf"(?<![A-Za-z])({'|'.join(map(re.escape, SYMBOLS))})(?![A-Za-z])|(?<=\d)p$")
# A rate between two of these can be 1.01. Between others, that is a stale price.
NEAR_PAR = frozenset({"USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD", "SGD"})

_TOTAL = r"((sub|grand)[- ]?)?(totals?|totale|totaal|totalt|sum|summe|gesamt\w*|合计|合計)"
BARE_TOTAL = re.compile(rf"(?i)\W*{_TOTAL}\W*")
PORTFOLIO_VALUE = re.compile(
    r"(?i)^(net (account|asset|liquidati\w+) value|(total )?(portfolio|account) value|depotwert"
    r"|total (market )?value)\b"
)
TOTAL = re.compile(
    rf"{PORTFOLIO_VALUE.pattern}|^\W*{_TOTAL}\b|\b(sub)?totals?\W*$|^net assets\b"
    r"|^(gross|net|long|short) (exposure|market value)$"
    r"|^(investments|securities|positions|holdings) (and|&|plus|incl\w*\.?) cash$"
)
# "Total Bond Market" and "Total SE" are holdings.
NAMES_HOLDING = re.compile(r"(?i)\b(etf|index|idx|(bond|stock) m\w*k\w*t|inc|corp|plc|ltd|se|sa)\b")
# These are spelled like tickers, so they are totals only if they add up.
MAYBE_TOTAL = keys("all it tech sum suma somme tot nav net gross port")
STATISTIC = re.compile(
    r"(?i)^(number of|no\. of|count\b|average|mean\b|median|(account|client) (number|no|id))"
    r"|buying power|available (to|for)|cost basis|gain/loss"
)

CASH = re.compile(
    r"(?i)^\W*(total )?cash(?!\s+(america|converters|cows|equit))\b|(?<!first)\bcash\W*$"
    r"|\bcash (&|and|bal|fund|res|man|mgmt)|money.?market|\bmmf\b|\bsweep\b|\bdeposits?\b"
    r"|pending activity|core position|liquidit|short.term reserves|margin (balance|loan|debit)"
    r"|other assets|payable|receivable|accrual|^(cash|csh)_|_cash$|^currency$|\bcurncy$"
    r"|^(u\.?s\.? dollars?|euros?|bargeld|kasse|efectivo|现金|現金)$"
)
TOTAL_CASH = re.compile(r"(?i)\W*(total cash( balance| (&|and) cash \w+)?|cash total)\W*")
CASH_NAMES = keys(
    "cash usdcash cashbalance moneymarket usdollar usdollars usdollarcurrency unitedstatesdollar"
    " dollar euro"
)
CURRENCY_TICKER = re.compile(r"(CUR:|\$)?(" + "|".join(sorted(CURRENCIES)) + ")")
SWEEP_TICKER = re.compile(r"[A-Z]{3}XX\**|[A-Z]+\*\*")
# At some brokers a row's type says only whether it was bought on margin.
MARGIN_TYPES = keys("cash margin short")

STOCK = re.compile(r"(?i)equit|stock|\bstk\b|common|\betfs?\b|aktie|\badr\b|\breit\b")
FUND = re.compile(
    r"(?i)\b(etfs?|etn|funds?|fd|ishares|vanguard|spdr|ucits)\b|\b(invesco|schwab) (?!ltd|corp)\w"
)
INCOME_FUNDS = keys(
    "agg bnd bndx biv bil blv bsv emb govt hyg ief iei igib igsb jnk lqd mbb mub pff schp sgov"
    " shv shy stip tip tlh tlt usfr vcit vclt vcsh vgit vglt vgsh vteb vtip"
)
# What a type or a heading calls a holding that is no stock.
TYPES = {
    "future": re.compile(r"(?i)\b(futures?|fut|forwards?)\b(?! options?)"),
    "option": re.compile(
        r"(?i)\b(option(s|en)?|opt|fop|puts?|calls?|warrants?|war|rights?)\b|^\*w"
    ),
    "swap": re.compile(r"(?i)\b(swaps?)\b"),
    "bond": re.compile(
        r"(?i)\b(bonds?|notes?|debt|dbt|bills?|convertibles?|prn|anleihen?|treasury"
        r"|obligations?|obbligazion[ei]|bonos?)\b|^(corp|govt)$"
    ),
    "derivative": re.compile(r"(?i)\bderivat"),
    "preferred": re.compile(r"(?i)\b(preferred|pfd)\b"),
}
KIND_WORDS = keys("option options put call warrant future futures swap bond bonds prn")
FIXED_INCOME = re.compile(r"(?i)fixed.?income")
# "Stocks / Options" holds both, and "Equity and Index Options" doesn't.
WITH_STOCKS = re.compile(r"(?i)\b(stocks?|equities|shares|etfs?|cash) ?(/|&|,|and\b|or\b)")
# Funds that trade derivatives are no derivatives.
STRATEGY = re.compile(r"(?i)covered.call|(put|buy).?write|managed fut|strateg|trading|\bincome\b")
# What a symbol or a description looks like.
LOOKS = {
    "option": re.compile(
        r"(?i)\d{6}[CP]\d|\d[A-Z]{1,3}\d\d[CP]\d|\b(call|put)s?\b|\d [CP]$|\d\d [CP] ?\d"
    ),
    "future": re.compile(
        r"(?i)\bfut(ures?)?\b.*\d|\be-?mini\b|=F$|^/\w+$| Comdty$|^\w{1,3}[HMUZ]\d Index$"
        r"|^M?(ES|NQ|RTY|YM|CL|GC|NG|Z[BFNT])[FGHJKMNQUVXZ]\d\d?$"
    ),
    "swap": re.compile(r"(?i)\bswaps?\b|\d TRS \d"),
    "bond": re.compile(
        r"(?i)\d ?%.*(\d\d?/\d\d|\b20\d\d\b|\bdue\b)|\d(\.\d+|/\d) \d\d?/\d\d?/\d\d| Govt$"
        r"|\b(notes?|nts?|debentures?)\b.*\d\.\d|\d\.\d+ 20\d\d$"
        r"|^\d{3}\w{3}([A-Z]\w|\d[A-Z])\d$"  # The CUSIP of a debt has a letter in its issue.
    ),
}
PUT_OR_CALL = keys("put call puts calls p c")
FUTURES_EXCHANGES = keys("cme cbot ecbot nymex comex globex nybot")
UNITED_STATES = keys("us usa unitedstates unitedstatesofamerica vereinigtestaaten étatsunis")
# Companies of other countries list in the US through receipts, which have a US ISIN.
HOMES_OF_US_STOCKS = ("US", "CA", "CH", "GB", "IE", "IL", "NL", "SG")
SIDES = {"long": 1, "l": 1, "buy": 1, "b": 1, "short": -1, "s": -1, "sell": -1, "sh": -1}
SHORT = keys("short shorts shortposition shortpositions soldshort securitiessoldshort shortsales")
LOT = keys("lot lots taxlot")
# Titles of tables that list a portfolio's tickers, but not its positions.
OTHER_VIEW = re.compile(r"(?i)profits? (and|&) loss|performance summary|history|watch ?list")

_BLANKS = {"N/A", "n/a", "n.a.", "N.A.", "NaN", "nan", "None", "null", "NULL"}
_TICKER = re.compile(
    r"[A-Z0-9^]{1,6}([-./: ]\w{1,4}){0,2}( Equity)?|[A-Z]+:[A-Z.]+|\w{2,8}\d\w{3,9}"
)
# Each role's headers, the most trusted first.
ROLES = {
    "ticker": keys(
        "ticker tickers symbol symbols tickersymbol holdingticker stockticker securityticker"
        " stocksymbol tradingsymbol bloombergticker bbgticker bloomberg constituentric ric tic sym"
        " symbole simbolo kürzel kortnamn code stockcode epic tidm symbolisin symbolcusip"
        " identifier id securityid assetid isin sedol cusip wkn permno gvkey secid"
        " securityidentifier instrument financialinstrument asset assets security stock holding"
        " holdings 代码 证券代码 銘柄コード コード 종목코드"
    ),
    "name": keys(
        "name description securityname securitydescription company companyname holdingname issuer"
        " nameofissuer issuername investmentname investment assetname product produkt"
        " constituentname contractdesc bezeichnung wertpapier wertpapiername libellé nom nombre"
        " nome naam namn navn titre 名称 銘柄 종목명"
    ),
    "weight": keys(
        "weight weights portfolioweight fundweight wt wgt weighting allocation ofportfolio"
        " ofnetassets ofnav offund offunds ofassets ofaccount ofacct oftotal ofholdings"
        " tna portfoliopercent holdingpercent gewicht gewichtung anteil peso poids"
        " pondération weging vikt andel 权重 持仓占比"
    ),
    "value": keys(
        "marketvalue mktval mktvalue marketval mv currentvalue currentval curval positionvalue"
        " holdingvalue totalvalue endingvalue fairvalue presentvalue markvalue netliq valuation"
        " marktwert kurswert marknadsvärde markedsverdi markedsværdi valorisation controvalore"
        " valordemercado wert valeur valor valore waarde värde verdi værdi hodnota wartość 市值"
        " 評価額 평가금액 value val amount dollars betrag montant balance notional notionalvalue"
        " netexposure exposure"
    ),
    "quantity": keys(
        "shares quantity qty units sharesheld unitsheld numberofshares noofshares sharecount"
        " sharesparvalue sharesprnamount sshprnamt sharepar currentquantity quantityheld contracts"
        " stück stückzahl anzahl bestand quantité cantidad quantità quantidade aantal antal antall"
        " volym määrä množství ilość acciones azioni nominal nominale stücknom stücknominale"
        " parvalue 数量 持有数量 株数 保有数量 수량 position pos"
    ),
    "price": keys(
        "currentprice marketprice mktprice lastprice shareprice markprice unitprice closing mark"
        " last ltp pxclose cours koers prezzo aktkurs aktuellerkurs bewertungskurs senastekurs 现价"
    )
    + words.CLOSE
    + keys("previousclosingprice previousclose prevclose"),
    "account": keys(
        "accountnumber accountno accountid acctid clientaccountid account acct accountname depot"
        " kontonummer konto compte cuenta portfolio portfolioname fundticker accountticker fund"
        " sleeve"
    ),
    "as of": keys(
        "asof asofdate positiondate holdingdate holdingsdate reportdate valuationdate snapshot"
        " snapshotdate statementdate effectivedate cobdate periodofreport quarter stichtag"
    ),
    "date": keys("date datetime timestamp datum fecha period month year"),
    "lot date": keys(
        "tradedate purchasedate datepurchased dateacquired acquired acquisitiondate opendate"
        " opendatetime open buydate entrydate lotdate dateadded firstbought valuedate kaufdatum"
    ),
    "currency": keys(
        "marketvaluecurrency valuecurrency valuationcurrency currency ccy crncy curr cur curcd"
        " währung devise divisa moneda valuta"
    ),
    "local currency": keys(
        "marketcurrency localcurrency localccy tradingcurrency pricecurrency marketpricecurrency"
        " quotecurrency currencyprimary marktwährung"
    ),
    "rate": keys("fxratetobase ratetobase fxtobase"),
    "exchange": keys("exchange listingexchange exch primaryexchange mic venue börse"),
    "country": keys("country location domicile invcountry standort land pays país"),
    "side": keys("side longshort ls direction positiondirection payoffprofile buysell"),
    "type": keys(
        "securitytype sectype instrumenttype typeofsecurity assettype assetclass assetcategory"
        " assetcat producttype investmenttype classofshares titleofclass anlageklasse class cl"
        " type typ subtype kind category"
    ),
    "multiplier": keys(
        "multiplier mult contractmultiplier contractmultiple contractsize pointvalue pricefactor"
    ),
    "option": keys("putcall callput pc cp optiontype right"),
    "strike": keys("strike strikeprice"),
    "face": keys("facevalue faceamount face par principal"),
    "expiry": keys("expiry expiration expirydate expirationdate expdate exp"),
    "bond": keys("maturity maturitydate coupon couponrate"),
    "trade": keys(
        "transactiontype transaction transcode action activity settlementdate settledate proceeds"
        " tprice tradeprice principalamount netamount filled ordertype orderid timeinforce"
    ),
    # Their words would mislead: a rating of Sell is no short, nor "earnings call" an option.
    "aside": keys(
        "note notes remark remarks memo thesis recommendation"
        " holdingperiod taxterm horizon basecurrency baseccy reportingcurrency fundcurrency"
        " accountcurrency costcurrency bookvaluecurrency"
    ),
}
SIZES = ("weight", "value", "quantity")
NUMBERS = (*SIZES, "price", "multiplier", "rate")
# These say "money" only where the numbers can't be weights, and the last may count shares too.
WEAK_VALUES = keys("value val exposure netexposure notional amount")
WEAK_QUANTITIES = keys("position pos")
# No size of today's position, whatever else the header says.
NO_SIZE = re.compile(
    r"cost|gain|loss|change|chng|chg|prior|previous|book|paid|purchase|realiz|realis|pnl|return"
    r"|yield|income|outstanding|float|average|avg|beginning|marketcap|underlying|high|low(?!ed)"
    r"|volume|einstand|kauf|revient"
)
# The rank of a header that only contains a known word, and what one of second choice adds.
GUESSED, SECOND_CHOICE = 100, 200

_KNOWN = {word: (role, rank) for role, its in ROLES.items() for rank, word in enumerate(its)}
_PARTS = {
    "weight": re.compile(r"weight(?!ed)|wgt|^of(?!shares$)[a-z]|allocation"),
    "value": re.compile(r"m(ar)?ke?tval|(local|base|long|short)(value|mv)|^value"),
    "ticker": re.compile(r"ticker|symbol"),
    "quantity": re.compile(r"quantity|shares|qty|units$"),
    "name": re.compile(r"description"),
    "account": re.compile(
        r"^(sub)?(port(folio)?|acc(oun)?t?|client|mandate|strategy|book|sleeve|fund(?=id))"
        r"(id|code|name|no|nr|number)$"
    ),
}
_SECOND_CHOICE = re.compile(
    r"(?i)bench|bmr?k|index|target|active|model|notional.?w|local|diff|\(b\)|\+/-"
)
_ASIDE = re.compile(r"(?i)\bterm\b|\b(gain|tax).?(type|status)|comment|\brating")
_MINOR_WORDS = {"pence": "GBX", "agorot": "ILA", "(fils": "KWF"}
_FILLER = keys("in en i v base the pct percent bps bp x mm m k thousands")


def currency_in(text: str) -> str:
    found = MONEY.search(text)
    return SYMBOLS.get(found[0], "GBX") if found else ""


def currency_code(written: str) -> str:
    return SYMBOLS.get(written, written.upper())


def side_of(text: str) -> int | None:
    """1 or -1, also from "PositionSide.LONG" and "Sell short"."""
    if text in ("1", "+1", "-1"):
        return int(text)
    return SIDES.get(key(text)) or next(
        (SIDES[word] for word in ("short", "long") if re.search(rf"(?i)\b{word}\b", text)), None
    )


@lru_cache(4096)
def is_blank(cell: str) -> bool:
    """NA is a ticker, and N/A and -- are nothing. #N/A is an error, which is asked about."""
    return cell in _BLANKS or not (
        any(map(str.isalnum, cell)) or cell in ("%", "+/-") or cell in SYMBOLS
    )


def is_ticker_like(cell: str) -> bool:
    """Short and in capitals, perhaps with an exchange; or an ISIN, CUSIP or SEDOL."""
    return bool(_TICKER.fullmatch(cell))


class Role(NamedTuple):
    """`name` is "" for a header that isn't known. The lower `rank` is the more trusted."""

    name: str = ""
    rank: int = 0


@lru_cache(4096)
def role_of(header: str) -> Role:
    """Both "Mkt Val (Market Value)" and "Value in EUR" are values."""
    whole = key(header)
    if _ASIDE.search(header):
        return Role("aside")
    if len(header) > 80 or (NO_SIZE.search(whole) and whole not in _KNOWN):
        return Role()
    parts = _words_of(MONEY.sub(" ", re.sub(r"[(\[].*?[)\]]", " ", header)))
    plain = "".join(
        key(part)
        for part in parts
        if not (part.isdecimal() or part.lower() in _FILLER or part.upper() in CURRENCIES)
    )
    in_percent = bool(re.search(r"(?i)%|percent|pct", header))
    penalty = SECOND_CHOICE * bool(_SECOND_CHOICE.search(header))
    forms = (whole, plain, words.field_key(header), *map(key, re.findall(r"\((.*?)\)", header)))
    known = (_KNOWN[form] for form in forms if form in _KNOWN)
    guessed = ((role, GUESSED) for role, part in _PARTS.items() if part.search(plain))
    name, rank = next(known, None) or next(guessed, ("", 0))
    is_bare = not name and plain in ("", "percentage", "netassets", "nav", "aum", "total")
    if in_percent and (is_bare or name in ("value", "account", "ticker", "quantity")):
        name, rank = "weight", GUESSED
    return Role(name, rank + penalty) if name else Role()


@lru_cache(4096)
def currency_of(header: str) -> str:
    """As in "Value (£)", "valUSD" and "value_usd"."""
    codes = (part.upper() for part in _words_of(header) if part.upper() in CURRENCIES)
    named = (code for word, code in _MINOR_WORDS.items() if word in header.lower())
    return next(named, "") or currency_in(header) or next(codes, "")


def _words_of(header: str) -> list[str]:
    return re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", header)
