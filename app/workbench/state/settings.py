"""Every setting, a line each. Released links and stored workspaces have these keys and owners."""

from dataclasses import fields, replace
from datetime import date
from typing import Any

from lrpd_core.data.load import Duplicates, Frequency, ReadOptions
from lrpd_core.estimators import ESTIMATORS, Grouping, Scale
from lrpd_core.evaluation.backtest import USUAL
from lrpd_core.paper import EXPERIMENTS, MAX_SIZE
from lrpd_core.portfolio.positions import HoldingsOptions
from lrpd_core.report import RISK_SECTIONS
from workbench.state.workspace import EVERY_PAGE, Owner, Setting, Upload

# Settings, by the keywords that the library and its advice have for them.
Options = dict[str, Setting[Any]]
Day = Setting[date | None]
Count = Setting[int | None]
Number = Setting[float | None]
Switch = Setting[bool]
Text = Setting[str | None]
Texts = Setting[tuple[str, ...]]
Files = Setting[tuple[Upload, ...]]

INPUTS: dict[Setting[Any], "FileInput"] = {}
_LABELS = {
    "holds": "The numbers are", "decimal": "Decimal mark", "ticker_column": "Column of tickers",
    "fx": "Exchange rates", "quoted_in": "Prices quoted in",
}  # fmt: skip
_EMPTY = {"account": "All", "fx": "As JPY=0.0067", "quoted_in": "As VOD.L=GBX"}


class FileInput:
    """Uploads, and a setting for each option of their reader, which holds for these files only.

    With an `example`, the same can be typed.
    """

    def __init__(
        self, key: str, owner: Owner, label: str, help: str = "", *,
        options: Any = ReadOptions, several: bool = False, example: str = "",
    ) -> None:  # fmt: skip
        self.key, self.files, self.several = key, Files(key, owner, label, (), help=help), several
        self.typed = Text(f"{key} typed", owner, f"Or type the {label.lower()}", empty=example)
        self.reading = Owner(f"reading {key}", per=owner.per)
        self.options: Options = {}
        for it in (it for it in fields(options) if it.name != "as_of"):  # No file has its own.
            kind: Any = Setting.__class_getitem__(it.type) if it.default is None else Text  # type: ignore[attr-defined]
            label = _LABELS.get(it.name, it.name.replace("_", " ").capitalize())
            empty = _EMPTY.get(it.name, "Detect")
            self.options[it.name] = kind(f"{key} {it.name}", self.reading, label, empty=empty)
        INPUTS[self.files] = self

    def contents(self) -> tuple[tuple[str, bytes], ...]:
        """Names and bytes. Uploads outrank typed text."""
        text = (self.typed.value or "").strip().encode()
        typed = ((f"The typed {self.files.label.lower()}", text),) if text else ()
        return tuple(it.file() for it in self.files.value) or typed

    def file(self) -> tuple[str, bytes] | None:
        return next(iter(self.contents()), None)

    @property
    def is_given(self) -> bool:
        return self.files.is_set or self.typed.is_set

    @property
    def identity(self) -> str:
        return "".join(it.digest for it in self.files.value) or self.typed.value or ""


def _limit(key: str, label: str, least: float = 0.0, empty: str = "No limit") -> Number:
    return Number(key, PORTFOLIO, label, bounds=(least, None), percent=True, empty=empty)


def _title(method: str) -> str:
    return ESTIMATORS[method].title


# Which data.
SOURCES = ("Offline sample", "Yahoo Finance", "Your files", "Simulated market", "An exported model")
SAMPLE, YAHOO, FILES, SIMULATED, SAVED = SOURCES
TOP, INDEX, IN_SECTORS = "The 30 largest", "The whole S&P 500", "Chosen sectors"
TYPED, HELD = "Typed tickers", "What I hold"
_SOURCE, _YAHOO = Owner("source"), Owner("source", YAHOO)
_DATES, _YAHOO_DATES = ((date(year, 1, 1), date(2200, 1, 1)) for year in (1800, 1962))
SOURCE = Setting[str]("data", Owner("source", EVERY_PAGE), "Data", SAMPLE, choices=SOURCES)
STOCKS = Setting[str](
    "stocks", _YAHOO, "Stocks", TOP, choices=(TOP, INDEX, IN_SECTORS, TYPED, HELD)
)
SECTORS = Texts("sector", _YAHOO, "Sectors", ())
TICKERS = Text("tickers", _YAHOO, "Tickers", empty="AAPL, MSFT, BRK.B")
HELD_TICKERS = Text("held tickers", _SOURCE, "Tickers, which stay out of the link")
FROM = Day("from", _YAHOO, "From", bounds=_YAHOO_DATES)
TO = Day("to", _YAHOO, "To", bounds=_YAHOO_DATES)
DOWNLOADED = Texts("downloaded", _SOURCE, "The last download's choices, dates and tickers", ())
PRICES = FileInput("table", _SOURCE, "Prices, returns or a matrix", several=True)
EXPORTED = FileInput("model", _SOURCE, "The zip, or all of its files", several=True)

# What belongs to one set of data, and follows no other.
DATA = Owner("data", EVERY_PAGE, per=SOURCE, recalls=True)
SECTOR_LIST = FileInput("sectors", replace(DATA, link=None), "Tickers and sectors")
_OWN = SECTOR_LIST.files.owner
ABOUT_ASSETS = {
    name: FileInput(key, _OWN, label, help)
    for name, key, label, help in (
        ("market_values", "market values", "Market values", "By ticker. They add a size factor."),
        ("characteristics", "characteristics", "Characteristics", "By ticker. A column a factor."),
        ("currencies", "currencies", "Currencies", "By ticker. Otherwise, each one's exchange's."),
        ("fx", "rates", "Exchange rates", "Dates by currencies, in the base currency per unit."),
    )
}
_RATES = "Such as USD. Unless you give a file of exchange rates, they are downloaded from Yahoo."
CURRENCY: Options = {
    "base": Text("base", DATA, "Base currency", empty="Unconverted", help=_RATES),
    "hedged": Switch("hedged", DATA, "Hedge every currency", False),
}
YAHOO_VALUES = Switch("yahoo values", _SOURCE, "Today's market values, from Yahoo", False)
RETURNS = Setting[str]("returns", DATA, "Returns", "Simple", choices=("Simple", "Log"))
EXCLUDE = Texts("exclude", DATA, "Exclude", ())
AS_OF = Day("as_of", DATA, "As of", bounds=_DATES, help="Nothing dated later is used.")
CLEANING: Options = {
    "as_of": AS_OF,
    "frequency": Setting[Frequency | None]("frequency", DATA, "Frequency", empty="As the dates"),
    "start": Day("start", DATA, "Start", bounds=_DATES),
    "end": Day("end", DATA, "End", bounds=_DATES),
    "mask_jumps": Switch("mask_jumps", DATA, "Mask suspect jumps", False),
    "mask_extremes": Switch("mask_extremes", DATA, "Mask extreme moves", False),
    "mask_stale": Switch("mask_stale", DATA, "Mask stale prices", False),
    "rescale_units": Switch("rescale_units", DATA, "Rescale switches of unit", False),
    "keep_filled_days": Switch("keep_filled_days", DATA, "Keep filled-in holidays", False),
    "duplicates": Setting[Duplicates](
        "duplicates", DATA, "Of repeated dates, keep", Duplicates.LAST
    ),
    "min_observations": Count(
        "min_observations", DATA, "Fewest returns per asset", bounds=(2, None), empty="60 if daily"
    ),
    "periods_per_year": Count(
        "periods", DATA, "Periods per year", bounds=(1, 100_000), empty="As dated"
    ),
    "exclude": EXCLUDE,
}
RANK, CLUSTERS = Count("rank", DATA, "Rank"), Count("clusters", DATA, "Clusters")
SCALE = Setting[Scale]("matrix", DATA, "Matrix", Scale.COVARIANCE, name=str.capitalize)

# The model.
MODEL = Owner("model", EVERY_PAGE)
METHOD = Text("method", MODEL, "Method", choices=ESTIMATORS, name=_title)
METHOD_SEEN = Text("method seen", Owner("model"), "The last method shown", choices=ESTIMATORS)
USUAL_METHODS = {"model": "alt", "portfolio": "forecast"}
AUTOMATIC = Switch("automatic", MODEL, "Choose rank and clusters for me", True)
_GROUPINGS = {Grouping.K_MEANS: "Returns", Grouping.SECTORS: "Sectors"}.__getitem__
GROUPING = Setting[Grouping]("grouping", MODEL, "Clusters from", Grouping.K_MEANS, name=_GROUPINGS)
ADVANCED: Options = {
    "budget": Count(
        "budget", MODEL, "Products per iteration", bounds=(1, 10_000), empty="Twice the rank"
    ),
    "seed": Setting[int]("seed", MODEL, "Random seed", 0, bounds=(0, 2**31)),
    "shrinkage": Number(
        "shrinkage", MODEL, "Shrinkage of the blocks", bounds=(0.0, 1.0), empty="From the data"
    ),
}
HISTORY = Setting[bool | None]("history", Owner("model"), "Include the return history")

# The portfolio. No link carries what it holds, nor the limits, which may name that.
PORTFOLIO, _SHOWN = Owner("portfolio"), Owner("portfolio", "portfolio")
BOOKS = {
    role: FileInput(role, PORTFOLIO, role.capitalize(), help, options=HoldingsOptions, example=text)
    for role, help, text in (
        ("holdings", "A broker's or a fund's file, or a list.", "AAPL 60%\nMSFT 55%\nXOM -15%"),
        ("benchmark", "An index fund's holdings, or a list.", "A ticker, as SPY, or a list"),
    )
}
DATED = FileInput(
    "dated", PORTFOLIO, "Holdings with dates", options=HoldingsOptions, several=True,
    help="A table of dates by tickers, a file with a date column, or a statement for each date.",
)  # fmt: skip
for _book in (*BOOKS.values(), DATED):
    _book.options["column"].label = "Column of sizes"
OTHERS = FileInput("others", PORTFOLIO, "Other portfolios", "A file each.", several=True)
BETAS_FROM = Day("betas_from", PORTFOLIO, "Betas from", bounds=_DATES)
BY_VALUE = Switch("by value", PORTFOLIO, "Or take all the stocks, by market value", False)
FUNDS = FileInput(
    "funds", PORTFOLIO, "Funds' holdings", "Name each file for its fund: SPY.xlsx.", several=True
)
NAMED = FileInput(
    "named", PORTFOLIO, "Your own series", several=True,
    help="Factor returns, such as Ken French's, or the prices of an index, a fund or oil.",
)  # fmt: skip
_LEVELS: dict[str, Any] = {"choices": (0.95, 0.975, 0.99), "name": "{:.1%}".format}
CONFIDENCE = Setting[float]("var", _SHOWN, "VaR confidence", 0.95, **_LEVELS)
HORIZON = Setting[int]("horizon", _SHOWN, "Horizon, in periods", 1)
FIRST_MONTH = Day("first", replace(DATA, link="history"), "First month", bounds=_DATES)
SINCE = Day("since", FIRST_MONTH.owner, "Explain changes since", bounds=_DATES)
REPLAY = Text("replay", _SHOWN, "Your own dates", empty="2020-03, 2022-01-03:2022-10-12")
SHOCK = Setting[float]("shock", _SHOWN, "Its return", -10.0, bounds=(-100.0, 1e3), percent=True)
LONG_ONLY, _ = _KINDS = ("Long-only with a cap", "Unconstrained")
CONSTRAINT = Setting[str]("constraint", _SHOWN, "Portfolio", LONG_ONLY, choices=_KINDS)
CAP = Number("cap", _SHOWN, "Largest weight", bounds=(0.01, 100.0), percent=True)
AIMS = ("Track the benchmark", "Least risk", "Best return for my views", "Risk parity or budgets")
TRACK, LEAST_RISK, OWN_VIEWS, BUDGETED = AIMS
AIM = Text("aim", PORTFOLIO, "What do you want?", choices=AIMS)
TURNOVER = _limit("turnover", "How much may you trade")
NAMES = Count("names", PORTFOLIO, "How many names, at most?", bounds=(1, None), empty="No limit")
_BY_TICKER = "A column headed ticker, and a headed one of numbers."
VIEWS = FileInput("views", PORTFOLIO, "Expected returns", _BY_TICKER, example="AAPL=8%, KO=5%")
AVERSION = Number(
    "aversion", PORTFOLIO, "Risk aversion", bounds=(0.0, None), empty="5, unless risk is capped",
    help="The higher it is, the more return is given up for less risk.",
)  # fmt: skip
BUDGETS = Text("budgets", PORTFOLIO, "Shares of risk", empty="Equal, or as AAPL=60%, KO=40%")
LIMITS_FILE = FileInput(
    "limits", PORTFOLIO, "Limits", "A TOML file, written as the example is.",
    example='volatility = "20%"\ntracking_error = "4%"\nbeta = [0.8, 1.2]\nstock = "10%"\n'
    '[sector]\nEnergy = "15%"\n[factor]\nMomentum = [-0.2, 0.2]',
)  # fmt: skip
SCENARIOS = FileInput(
    "scenarios", PORTFOLIO, "Scenarios to keep", "A TOML file, written as the example is.",
    example='["Tech sell-off"]\nMarket = "-10%"\nAAPL = "-25%"',
)  # fmt: skip
SHARE_PRICES = FileInput("share prices", PORTFOLIO, "Today's share prices", _BY_TICKER)
OWN_COSTS = FileInput("own costs", PORTFOLIO, "Or each asset's own cost", _BY_TICKER)
MORE_SHOCKS = Text("more shocks", PORTFOLIO, "And at the same time", empty="Energy=5%, KO=-20%")
TRADES = Text("trades", PORTFOLIO, "Trades", empty="AAPL=-2%, KO=$5,000, XOM=40 shares")
HEDGES = Texts("hedges", PORTFOLIO, "Find the best hedge with", ())
TRADING: Options = {
    "min_position": _limit("least position", "Smallest position"),
    "min_trade": _limit("least trade", "Smallest trade"),
    "account_value": Number(
        "account", PORTFOLIO, "Account value", bounds=(0.01, None), empty="None"
    ),
    "costs": _limit("costs", "Cost of trading", empty="None"),
}
LIMITS: Options = {
    "exclude": Text("excluded", PORTFOLIO, "Exclude tickers or sectors", empty="XOM, Utilities"),
    "own_bounds": Text("own bounds", PORTFOLIO, "Bounds by ticker", empty="AAPL=1%:3%, KO=2%"),
    "sector_tilts": Text("tilts", PORTFOLIO, "Sector tilts", empty="Energy=2%, Utilities=-1%:3%"),
    "exposures": Text("exposures", PORTFOLIO, "Factor exposures", empty="Momentum=-0.1:0.1"),
    "min_weight": _limit("floor", "Minimum weight", -100.0, "As above"),
    "max_sector_tilt": _limit("tilt", "Maximum sector tilt"),
    "max_sector_weight": _limit("sector cap", "Sector cap"),
    "max_volatility": _limit("volatility cap", "Volatility cap"),
    "max_tracking_error": _limit("tracking cap", "Tracking error cap"),
    "max_gross": _limit("gross", "Longs plus shorts"),
    "dollar_neutral": Switch("neutral", PORTFOLIO, "Dollar-neutral", False),
    "cash": _limit("cash", "Cash", empty="None"),
    "keep_missing": Switch("keep", PORTFOLIO, "Keep holdings that the model lacks", False),
}

# What each page shows. A stock or a factor belongs to the data.
_MODEL, _FACTORS, _RISK, _BACKTEST, _PAPER = (
    Owner("view", page) for page in ("model", "factors", "portfolio", "backtest", "paper")
)
SILENCED = Texts("silenced", Owner("view"), "Silenced codes", ())
VIEW = Text("view", _MODEL, "View")
LOG_SCALE = Switch("log_scale", _MODEL, "Log scale", False)
HELD_OUT = Switch("held_out", _MODEL, "Held-out likelihood", False)
FIND = Text("find", replace(DATA, link="model"), "Find a stock", empty="Ticker")
COLOUR = Setting[str]("colour", _MODEL, "Colour by", "Cluster", choices=("Cluster", "Sector"))
ABOUT = Text("about", _FACTORS, "View")
VARIMAX = Switch("varimax", _FACTORS, "Varimax rotation", False)
FACTOR = Text("factor", replace(DATA, link="factors"), "Factor")
NAMED_FACTOR = Text("named factor", FACTOR.owner, "Factor")
STOCK = Text("stock", FACTOR.owner, "Stock")
WHICH = Text("which", _RISK, "View")
_PARTS = [it.removeprefix("risk by ") for it in RISK_SECTIONS if it.startswith("risk by ")]
BY = Text("by", _RISK, "Contributions by", choices=_PARTS, name=str.capitalize)
ACTIVE = Switch("active", _RISK, "Against the benchmark", False)
SHOCKED = Text("if", replace(DATA, link="portfolio"), "What moves")
AGAINST = Texts("against", _BACKTEST, "Compare with", tuple(USUAL))
WINDOW = Count("window", replace(DATA, link="backtest"), "Window, in periods", bounds=(1, None))
HOLD = Count("hold", WINDOW.owner, "Hold, in periods", bounds=(1, None))
TRADING_COST = Number(
    "trading_cost", _BACKTEST, "Cost of trading", bounds=(0.0, 10.0), percent=True
)
RISK_OF = Text("risk_of", _BACKTEST, "Portfolio")
MEASURE = Text("measure", _BACKTEST, "Measure")
OVER = Text("over", _BACKTEST, "Over time")
EXPERIMENT = Text("experiment", _PAPER, "Experiment")
_PARAMETERS = {
    "size": ("Size", (2, MAX_SIZE)),
    "rank": ("Rank", (1, MAX_SIZE - 1)),
    "noise_db": ("Signal to noise, dB", (0, 300)),
    "budget": ("Products per iteration", (1, MAX_SIZE)),
    "seed": ("Seed", (0, 2**31)),
}
PARAMETERS = {
    (name, field): Count(f"{name}_{field}", _PAPER, label, bounds=bounds)
    for name in EXPERIMENTS
    for field, (label, bounds) in _PARAMETERS.items()
}

# The sidebar's, which any page's advice may name.
SIDEBAR: Options = PRICES.options | CLEANING | ADVANCED | CURRENCY | {
    **{name: it.files for name, it in ABOUT_ASSETS.items()},
    "sectors": SECTOR_LIST.files, "method": METHOD, "rank": RANK, "clusters": CLUSTERS,
    "grouping": GROUPING, "scale": SCALE,
}  # fmt: skip
# And those of any page on a portfolio.
ON_PORTFOLIOS: Options = SIDEBAR | {
    "current": BOOKS["holdings"].files, "benchmark": BOOKS["benchmark"].files,
    "look_through": FUNDS.files, "factors": NAMED.files, "factors_start": BETAS_FROM,
    "account_value": TRADING["account_value"], "share_prices": SHARE_PRICES.files,
    "limits": LIMITS_FILE.files, "history": HISTORY,
}  # fmt: skip


def values(options: Options) -> dict[str, Any]:
    return {name: setting.option for name, setting in options.items()}
