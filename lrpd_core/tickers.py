"""The one place that knows how tickers are spelled."""

import re
from collections.abc import Iterable
from functools import cached_property, lru_cache
from itertools import zip_longest
from unicodedata import normalize

from lrpd_core.errors import InputError
from lrpd_core.exchanges import BY_CODE, BY_SUFFIX, US, Exchange

_ITEMS = re.compile(r"""[\n\r\t,;"'\[\]]+""")
# Bloomberg's words that are nobody's ticker, so they belong to the word before them.
_QUALIFIER = re.compile(r"U[SNWQ]|LN|G[YR]|FP|J[PT]|HK|CN|EQUITY|INDEX|CURNCY|COMDTY")
_SHARE_CLASS = re.compile(r"^([A-Z]+)[./ _]([AB])$")  # Any other letter may be an exchange.
_REUTERS_CLASS = re.compile(r"^([A-Z]{2,})([ab])(?=\.[A-Z]+$|$)")
# Reuters, Stooq, FactSet, Trading 212, Futu and Datastream.
_US_MARKS = re.compile(
    r"\.(O|OQ|N|P|Z|PK|US)$|(?<=[A-Z]{4})\.K$|-USA?$|_US(_EQ)?$|^US\.(?=[A-Z]{3})|^U:|^[@$]"
)
_WITH_CODE = re.compile(r"(?P<root>\S+|\S+ [A-Z])(?: +|:|\.(?=[A-Z]{3}))(?P<code>[A-Z]{2,12})")
# US share classes that funds write without a separator.
_JOINED = re.compile(r"^(BRK|BF|HEI|LEN|MOG|UHAL|CWEN|LGF|GEF|CRD|WSO|AKO|GTN|HVT|PBR)([AB])$")
_JOINED_NORDIC = re.compile(
    r"^(NOVO|MAERSK|CARL|COLO|NSIS|ROCK|ALK|AMBU|VOLV|ERIC|ATCO|INVE|ASSA|HM|SEB|SWED|SHB|ESSITY"
    r"|HEXA|SKF|SCA|EPI|ELUX|TEL2|SKA|SAAB|NIBE|SECU|KINV|INDU|GETI|TREL|SSAB|LIFCO)([ABC])$"
)
# How long Yahoo's numeric tickers are. Vendors and spreadsheets add and drop zeros.
_DIGITS = {"HK": 4, "KS": 6, "KQ": 6, "SS": 6, "SZ": 6, "KL": 4}
_SYMBOL = re.compile(r"\^?[A-Z0-9][A-Z0-9.&=-]{0,23}")
ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}[0-9]")


def parse_tickers(text: str) -> list[str]:
    """Yahoo symbols in the order typed, once each. A malformed one fails in the download.

    Spaces separate tickers too, but not in an item of a list that can be one, such as NESN SW.
    """
    items = _ITEMS.split(text.strip())
    tickers = [it for item in items for it in _tickers_in(item.split(), listed=len(items) > 1)]
    if not tickers:
        raise InputError("No ticker was given. Type some, such as: AAPL MSFT BRK.B")
    return list(dict.fromkeys(map(yahoo_symbol, tickers)))


def parse_arguments(arguments: list[str]) -> list[str]:
    """As `parse_tickers`, after a shell has split the text at spaces and dropped its quotes."""
    if any(it.endswith((",", ";")) for it in arguments[:-1]):
        return parse_tickers(" ".join(arguments))
    quoted = (yahoo_symbol(it) if _is_one(it) else it for it in arguments)
    items = [it if " " in it else _ITEMS.sub(" ", it) for it in quoted]
    return parse_tickers(" ".join(items))


def _is_one(item: str) -> bool:
    return " " in item and not _ITEMS.search(item) and " " not in yahoo_symbol(item)


def _tickers_in(words: list[str], *, listed: bool) -> list[str]:
    item = " ".join(words)
    # An unknown exchange or class stays with its ticker, to fail and not to be another company.
    if listed and (_is_one(item) or (len(words) == 2 and len(words[1]) <= 2)):
        return [item]
    tickers: list[str] = []
    for word, following in zip_longest(words, words[1:], fillvalue=""):
        if tickers and (
            _QUALIFIER.fullmatch(word.upper())
            or (word.upper() in BY_CODE and following.upper() == "EQUITY")
            or (len(word) == 1 and _JOINED.fullmatch(f"{tickers[-1]}{word}".upper()))
        ):
            tickers[-1] += f" {word}"
        else:
            tickers.append(word)
    return tickers


def yahoo_symbol(ticker: str) -> str:
    """BRK/B US Equity is BRK-B, and VOD LN is VOD.L. What isn't recognised stays as it is."""
    root, exchange = split_exchange(ticker)
    if exchange is None or exchange is US:
        return _JOINED.sub(r"\1-\2", _SHARE_CLASS.sub(r"\1-\2", root))
    return listed_on(root, exchange)


def listed_on(root: str, exchange: Exchange) -> str:
    root = re.sub(r"[./ _]", "-", root.rstrip("./"))
    if (digits := _DIGITS.get(exchange.suffix)) and re.fullmatch(r"A?\d+", root):
        root = root.lstrip("A0").zfill(digits)
    elif exchange.suffix in ("CO", "ST"):
        root = _JOINED_NORDIC.sub(r"\1-\2", root)
    return f"{root}.{exchange.suffix}"


@lru_cache(4096)
def split_exchange(ticker: str) -> tuple[str, Exchange | None]:
    """The ticker in capitals, and the exchange that it names, if any."""
    text = _REUTERS_CLASS.sub(r"\1-\2", normalize("NFKC", ticker).strip().strip("*")).upper()
    text = text.removesuffix(" EQUITY").strip()
    prefix, _, rest = text.partition(":")
    if rest and len(prefix) > 2 and prefix in BY_CODE and rest != "US":
        return rest.strip(), BY_CODE[prefix]
    if (match := _WITH_CODE.fullmatch(text)) and match["code"] in BY_CODE:
        return match["root"], BY_CODE[match["code"]]
    if root := _US_MARKS.sub("", text) if _US_MARKS.search(text) else "":
        return root, US
    root, _, suffix = text.rpartition(".")
    return (root, BY_SUFFIX[suffix]) if root and suffix in BY_SUFFIX else (text, None)


def symbol_problem(symbol: str) -> str | None:
    """Why the symbol must not be sent: yfinance puts it in a URL as is, and searches for ISINs."""
    if ISIN.fullmatch(symbol):
        return "This looks like an ISIN. Use the Yahoo symbol instead."
    if " " in symbol:
        return "This is not a Yahoo symbol, such as VOD.L. If it is two, put a comma between them."
    if not _SYMBOL.fullmatch(symbol):
        return "This is not a Yahoo symbol. They look like AAPL, BRK-B, VOD.L or ^GSPC."
    return None


class Matcher:
    """Finds a ticker among known names: the same, or else the only one that means the same.

    A name without an exchange counts as listed in the US, so VOD LN is never VOD.
    """

    def __init__(self, known: Iterable[str]) -> None:
        self._names = set(known)

    @cached_property
    def _spelled(self) -> dict[str, str | None]:
        """Made on the first miss: most tickers are spelled as the model has them."""
        spelled: dict[str, str | None] = {}
        joined: dict[str, str | None] = {}
        for name in self._names:
            spelling = _spelling(name)
            spelled[spelling] = None if spelling in spelled else name
            if re.fullmatch(r"[A-Z]{2,}-[AB](-[A-Z]+)?", spelling):
                joined[spelling.replace("-", "", 1)] = spelled[spelling]
        return joined | spelled

    def __call__(self, ticker: str) -> str | None:
        return ticker if ticker in self._names else self._spelled.get(_spelling(ticker))


def match_tickers(wanted: Iterable[str], known: Iterable[str]) -> list[str | None]:
    # A pandas index of text is many times slower to walk than its list.
    wanted, known = (it.tolist() if hasattr(it, "tolist") else it for it in (wanted, known))
    return list(map(Matcher(known), wanted))


@lru_cache(4096)
def _spelling(ticker: str) -> str:
    return re.sub(r"[./ ]", "-", yahoo_symbol(ticker))
