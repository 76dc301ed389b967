"""The world's stock exchanges, under the names that vendors give them."""

from dataclasses import dataclass
from functools import lru_cache


@dataclass(frozen=True)
class Exchange:
    """`suffix` is Yahoo's, `codes` stand beside a ticker, and `words` in an exchange's name.

    `country` starts the ISINs of its shares.
    """

    suffix: str
    currency: str
    country: str
    codes: tuple[str, ...]
    words: tuple[str, ...]


# Suffix, currency, country | codes | words. The US is last: NYSE and Nasdaq own exchanges abroad.
_TABLE = """
L GBP GB | LN LON LSE XLON GB UK | london lseetf
DE EUR DE | GY GR ETR XETR XETRA IBIS GER | xetra deutsche
F EUR DE | GF FRA XFRA FWB | frankfurt tradegate gettex stuttgart
PA EUR FR | FP EPA XPAR SBF FR | paris
AS EUR NL | NA AMS XAMS AEB NL | amsterdam
BR EUR BE | BB EBR XBRU BE | brussels
MI EUR IT | IM BIT XMIL BVME IT | milan italiana
MC EUR ES | SM SQ BME XMAD ES | madrid
LS EUR PT | PL ELI XLIS PT | lisbon
HE EUR FI | FH HEL XHEL FI | helsinki
VI EUR AT | AV VIE XWBO AT | vienna wiener
IR EUR IE | ID XDUB IE | dublin irish
SW CHF CH | SW SE VX SWX XSWX EBS SIX | swiss zurich
ST SEK SE | SS STO XSTO SFB | stockholm nordic
CO DKK DK | DC CPH XCSE DK | copenhagen
OL NOK NO | NO OSL XOSL | oslo
WA PLN PL | PW WSE XWAR | warsaw
PR CZK CZ | XPRA | prague
BD HUF HU | XBUD | budapest
IS TRY TR | TI IST XIST | istanbul
TA ILS IL | TLV XTAE TASE | aviv
JO ZAR ZA | SJ JSE XJSE ZA | johannesburg
SR SAR SA | AB XSAU | saudi tadawul
QA QAR QA | DSMD | qatar
KW KWD KW | XKUW | kuwait
AE AED AE | XDFM XADS | dubai dhabi
TO CAD CA | CN CT TSX XTSE CA | toronto
V CAD CA | CV TSXV XTSX | venture
MX MXN MX | MM MF BMV XMEX MEXI | mexicana mexico
SA BRL BR | BZ BS BVMF XBSP | bovespa paulo
SN CLP CL | XSGO | santiago
T JPY JP | JP JT TYO XTKS TSEJ | tokyo
HK HKD HK | HK HKG XHKG SEHK HKEX | hong
SS CNY CN | CG SHA XSHG | shanghai
SZ CNY CN | CS SHE XSHE | shenzhen
KQ KRW KR | KQ XKOS KOSDAQ | kosdaq
KS KRW KR | KS KP KRX XKRX KR | korea
TWO TWD TW | ROCO TPEX | gretai taipei
TW TWD TW | TT TPE XTAI TWSE | taiwan
NS INR IN | IN IS NSE XNSE | india
BO INR IN | IB BOM XBOM BSE | bombay
SI SGD SG | SP SGX XSES SG | singapore
BK THB TH | TB XBKK | thailand
JK IDR ID | IJ XIDX | indonesia
KL MYR MY | MK XKLS | malaysia
PS PHP PH | XPHS | philippine
AX AUD AU | AU ASX XASX | australian
NZ NZD NZ | NZ NZX XNZE | zealand
US USD US | US USA UN UW UQ UR UA UP UF UV NYSE NASDAQ AMEX ARCA NYSEARCA NYSEAMERICAN BATS XNYS
  XNAS ARCX XASE NYQ NMS NSQ | york nyse nasdaq cboe
"""


def _exchange(row: str) -> Exchange:
    (suffix, currency, country), codes, words = map(str.split, row.split("|"))
    return Exchange(suffix, currency, country, tuple(codes), tuple(words))


EXCHANGES = tuple(map(_exchange, _TABLE.replace("\n ", "").strip().split("\n")))
US = EXCHANGES[-1]
BY_CODE = {code: exchange for exchange in EXCHANGES for code in exchange.codes}
BY_SUFFIX = {exchange.suffix: exchange for exchange in EXCHANGES}

# Each minor unit that prices are quoted in, its currency, and how many of it make one.
MINOR_UNITS = {"GBX": ("GBP", 100), "ZAC": ("ZAR", 100), "ILA": ("ILS", 100), "KWF": ("KWD", 1000),
               "USX": ("USD", 100)}  # fmt: skip
# Shares are quoted in these, but some funds beside them are not.
MINOR_OF = {major: minor for minor, (major, _) in MINOR_UNITS.items() if major != "USD"}


def currency_code(written: str) -> str:
    """GBp is pence, and not GBP."""
    return "GBX" if written == "GBp" else written.upper()


def major_unit(code: str) -> tuple[str, int]:
    return MINOR_UNITS.get(code, (code, 1))


@lru_cache(1024)
def exchange_named(name: str) -> Exchange | None:
    """From a code or a name in full, such as "Nyse Euronext - Euronext Paris"."""
    words = set("".join(letter if letter.isalpha() else " " for letter in name.lower()).split())
    by_word = (exchange for exchange in EXCHANGES if words.intersection(exchange.words))
    by_code = (BY_CODE[word.upper()] for word in sorted(words) if word.upper() in BY_CODE)
    return next(by_word, None) or (next(by_code, None) if len(words) == 1 else None)
