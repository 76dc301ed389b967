"""Name the one asset of a file, from the file's name or a title above the table."""

import re

from lrpd_core.readers import words

_EXTENSIONS = re.compile(r"(?i)(\.(csv|tsv|txt|dat|xls[xmb]?|ods|parquet|pq|gz|zip))+$")
_COPY = re.compile(r"(?i)( ?\(\d{1,2}\)| - copy)+$")
# Sites' names for a download. A market outside the US stays in the asset's name.
_SITES = (
    (r"([a-z0-9^.-]+)_us_[dwmqy]|([a-z0-9-]+)\.us|(\^?[a-z0-9]+)_[dwmqy]", r"\1\2\3"),  # Stooq
    (r"([a-z0-9.-]+)_(uk|de|jp|hk|hu|pl)_[dwmqy]", r"\1.\2"),
    (r"(?:NASDAQ|NYSE|AMEX|BATS|CBOE|OTC|SP|TVC)_(?:DLY_)?(\S+), \d*[DWM]?(_\w+)?", r"\1"),
    (r"([A-Z]+)_(?:DLY_)?(\S+), \d*[DWM]?(_\w+)?", r"\1:\2"),  # TradingView
    (r"Download Data - [A-Z]+_US_[A-Z ]*_(\S+)", r"\1"),  # MarketWatch
    (r"Download Data - [A-Z]+_([A-Z]{2})_[A-Z ]*_(\S+)", r"\2.\1"),
    (r"Quote-Equity-(\S+?)(?:-[A-Z]{2,3})?-\d\d-\d\d-\d{4}.*", r"\1"),  # NSE
    (r"[\d-]+-TO-[\d-]+-(\S+)-(?:ALL|EQ)-N", r"\1"),
    (r"(\S+?)_Candlestick_.*", r"\1"),  # Dukascopy
    (r"([A-Z]{6})(?:1440|10080|43200)", r"\1"),  # MetaTrader
    (r"(?:EOD|WIKI)[-_](\S+)", r"\1"),  # Quandl
)
_FILLER = (
    "stocks?|shares?|prices?|historical(?:data|quotes|prices)?|history|hist|data|quotes?|download|export|chart|macrotrends"
    "|yahoo|yfinance|stooq|tiingo|polygon|eod|ohlcv?|adj|adjusted|close|returns|time.series|full"
    r"|daily|weekly|monthly|1 ?(?:d|day|wk?|mo)|[dw]1|\d\d?y|qfq|hfq|etf(?= stock)"
    "|historische (?:daten|kurse|data|gegevens)|datos hist.ricos(?: del?)?|donn.es historiques"
    "|dados hist.ricos|(?:dati|prezzi) storici|dane historyczne(?: dla)?|historisk data"
    "|ge.mi. verileri|data historis|прошлые данные|[历歷]史[数數][据據]|過去の?データ|과거 데이터"
)
_DATE = r"\d{4}-\d\d(?:-\d\d)?|\d\d[-.]\d\d[-.]\d{4}|(?:19|20)\d{6,12}|\d{6}_\d{6}|\d{10,13}"
# Stock Yards Bancorp is a name, so one word and a space lead only into a single word.
_LEADING = re.compile(rf"(?i)(?!(?:stock|share|price|data|full|daily) \S+ )(?:{_FILLER})[ _-]+(.+)")
_TRAILING = re.compile(rf"(?i)(.+?)(?:[ _-]+|(?=[历歷過]))(?:{_FILLER}|(?:to[ _-])?(?:{_DATE}))")
_YEARS = re.compile(r"([A-Z][A-Z.-]{0,5})(?:[_-](?:19|20)\d\d){1,2}")
_NO_NAME = re.compile(
    rf"(?i){_FILLER}|my|all|fund|asset|class|total|index|nyse|amex|book\d*|sheet\d*"
)

_TICKER = re.compile(r"[\^@]?[A-Z0-9&]{1,5}([-./ ][A-Z])?([.=:][A-Z]{1,3})?|\d{6}(\.[A-Z]{2})?")
# With its market, a ticker can't be taken for a word.
_QUALIFIED = re.compile(
    r"\S+( \w\w)? (?i:equity|index|curncy|comdty)|[A-Z0-9]{1,6}[a-z]?\.[A-Z]{1,2}|[A-Z.]{1,6}-US"
)
_HEADINGS = frozenset([*words.DATE, *words.FIELDS, "ri"])
_TITLE_KEYS = ("ticker", "symbol", "tickersymbol", "ric", "security", "instrument")


def is_ticker(label: str) -> bool:
    return bool(_TICKER.fullmatch(label) or _QUALIFIED.fullmatch(label))


def stem_of(file_name: str) -> str:
    return _EXTENSIONS.sub("", file_name) or file_name


def asset_in_file_name(file_name: str) -> str:
    """AAPL for aapl_us_d.csv, daily_AAPL.csv and "AAPL Historical Data (1).csv"."""
    name = stem = stem_of(file_name)
    if len(name) > 200:
        return name
    name = _COPY.sub("", name)
    for pattern, ticker in _SITES:
        if (site := re.fullmatch(pattern, name)) and not _NO_NAME.fullmatch(site.expand(ticker)):
            return site.expand(ticker).upper()
    while part := _LEADING.fullmatch(name) or _TRAILING.fullmatch(name) or _YEARS.fullmatch(name):
        name = part[1]
    if bracketed := re.fullmatch(r".+ \(([A-Z.]{1,6})\)", name):
        name = name if words.is_unit(bracketed[1]) or len(bracketed[1]) < 2 else bracketed[1]
    is_word = _NO_NAME.fullmatch(name) and not is_ticker(name)
    is_word = is_word or bool(re.match(r"(?i)(stock|share)[ _-].$", stem))
    return stem if is_word or not name or re.fullmatch(r"\d{1,3}|\d{8,}|20[12]\d", name) else name


def asset_in_titles(titles: list[list[str]]) -> str:
    """The one ticker that titles give, alone or after a word such as Ticker."""
    found = set()
    for cells in titles:
        parts = [part.strip() for cell in cells for part in cell.split(":", 1) if part.strip()]
        if len(parts) == 2 and words.key(parts[0]) in _TITLE_KEYS:
            found.add(parts[1])
        elif len(parts) == 1 and is_ticker(title := parts[0]) and not title.isdecimal():
            is_word = words.is_unit(title) or words.key(title) in _HEADINGS
            found |= set() if is_word or _NO_NAME.fullmatch(title) else {title}
    return found.pop() if len(found) == 1 else ""


def better_name(from_file: str, from_title: str) -> str:
    """A title in capitals may be any word, so alone it doesn't outrank a ticker."""
    is_surer = _QUALIFIED.fullmatch(from_title) or not is_ticker(from_file)
    return from_title if from_title and is_surer else from_file
