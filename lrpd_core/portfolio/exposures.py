"""A portfolio and a model's factors, in terms of series that have names."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from itertools import product

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Mask
from lrpd_core.data.load import Dataset, Source, load
from lrpd_core.data.timing.lead_lag import find_lead_lag
from lrpd_core.diagnostics import Finding, Severity
from lrpd_core.errors import InputError, Remedy, counted, name_some
from lrpd_core.model.factors import factor_titles
from lrpd_core.model.named import NamedFactors
from lrpd_core.model.named.series import series_factors
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.alignment import Intervals, aligned
from lrpd_core.portfolio.findings import is_warning, sourced
from lrpd_core.portfolio.funds import LookThrough
from lrpd_core.portfolio.historical import HistoricalSimulation
from lrpd_core.readers.options import AmbiguousFile, ReadOptions

_RISK_FREE = re.compile(r"(rf|riskfree|t(reasury)?bills?)(r|rate|ret|return)?")
_MOST_LAG = 3
_LEAST_PERIODS, _LEAST_A_SERIES = 12, 4
_RECENT_PERIODS, _RECENT_A_SERIES = 60, 10
_YEAR = pd.Timedelta(days=365)
_LEADING_FACTORS = 3
_CLEARLY_BETTER = 0.1  # In squared correlation.


@dataclass(frozen=True, eq=False)
class NamedExposures:
    """A portfolio's betas to outside series, such as indices or academic factors.

    betas: A row for each series, with its beta and standard error, and the same for the active
        weights if there is a benchmark. None if the model has no history.
    r_squared: The share of the portfolio's variance that the series explain.
    resemblance: For each of the model's own factors, the series that it correlates with most.
    note: A sentence on the returns that were used.
    first, last: The dates of the first of those returns and of the last.

    Internal: factors.
    """

    betas: pd.DataFrame | None
    r_squared: float | None
    resemblance: pd.DataFrame
    note: str
    first: str
    last: str
    factors: NamedFactors | None = None


def named_series(given: Source, options: ReadOptions = ReadOptions()) -> Dataset:
    """From a file or a table, of returns or of prices."""
    named = load(given, options)
    if any(it.kind == "no dates" for it in named.findings):
        raise InputError("The factor series have no dates. Index them by date.")
    return named


def series_of(factors: "Source | list[Source] | None") -> list[Dataset]:
    """From the library's `factors`: a table, a file, or a list of them."""
    given = [] if factors is None else factors if isinstance(factors, list) else [factors]
    try:
        return list(map(named_series, given))
    except AmbiguousFile as error:
        advice = "For factors, do that in read_returns, and give its table."
        raise InputError(*error.sentences, advice) from None


def named_exposures(
    risk_model: RiskModel,
    through: LookThrough,
    given: Sequence[Dataset],
    books: tuple[HistoricalSimulation | None, HistoricalSimulation | None],
    net: float,
    start: date | str | None,
) -> tuple[NamedExposures, list[Finding]]:
    """`books` are the holdings, and those less the benchmark. `net` earns the risk-free rate."""
    if (factors := risk_model.factor_returns) is None:
        raise InputError(
            "Named exposures need a model of returns with dates. Fit prices or returns."
        )
    own = {name: it.reliable for name, it in zip(("", "active_"), books, strict=True) if it}
    factors = pd.concat([factors, risk_model.returns], axis=1)
    factors = factors.apply(np.expm1) if risk_model.holds == "log returns" else factors
    factors = factors.set_axis(range(factors.shape[1]), axis=1)  # A ticker may be any word.
    model = Intervals.of(pd.concat([pd.DataFrame(own, factors.index), factors], axis=1))
    ours, named, spacing = paired(model, given, risk_model.last_prices is not None)
    is_rate = _is_rate(named)
    if is_rate.all():
        raise InputError("The factor series are only a risk-free rate. Add factors or indices.")
    series, rates = named.loc[:, ~is_rate], named.loc[:, is_rate]
    is_known = named.notna().all(axis=1) & ours.notna().any(axis=1)
    dates = recent_window(pd.DatetimeIndex(named.index[is_known]), series.shape[1], start)
    if len(dates) < (least := max(_LEAST_PERIODS, _LEAST_A_SERIES * (series.shape[1] + 1))):
        raise _too_few(len(dates), least, model, given, start)
    first, last = (f"{it:%Y-%m-%d}" for it in dates[[0, -1]])
    note = f"From {len(dates):,} {spacing} returns, {first} to {last}."
    found = [*_data_findings(given, set(rates), first), *lag_findings(ours, series, dates)]
    if model.dates[-1] - dates[-1] > _YEAR:
        problem = f"They end on {last}, over a year before the model."
        found.append(Finding("old series", problem, "The betas are of that time.", "Update them."))

    ours, series = ours.loc[dates], series.loc[dates]
    first_asset = len(own) + risk_model.model.rank
    resemblance = _resemblance(ours.iloc[:, len(own) : first_asset], series, risk_model)
    betas = r_squared = view = None
    if own:
        if is_rate.any():
            ours[""] -= net * rates.iloc[:, 0]
            note += " The portfolio's are in excess of the risk-free rate."
        fits = {name: _regress(ours[name].dropna(), series) for name in own}
        betas = pd.concat([table.add_prefix(name) for name, (table, _) in fits.items()], axis=1)
        betas, r_squared = betas.rename_axis("series"), fits[""][1]
        excess = ours.iloc[:, first_asset:].sub(rates.iloc[:, :1].sum(axis=1)[dates], axis=0)
        view = series_factors(excess, series, through.holdings)
    exposures = NamedExposures(betas, r_squared, resemblance, note, first, last, view)
    return exposures, list(sourced("factors", found))


def paired(
    model: Intervals, given: Sequence[Dataset], of_prices: bool
) -> tuple[pd.DataFrame, pd.DataFrame, str]:
    """The model's returns and the named ones over the same intervals, and what those are called."""
    tables = []
    for dataset in given:
        table = Intervals.of(dataset.returns_for("A regression"), dataset.starts)
        is_of_returns = dataset.last_prices is None
        tables.append(table.without_skips(model) if is_of_returns else table.without_fills())
        model = model if of_prices else model.without_skips(table)
    pairs = [_best_dated(model, table) for table in tables]
    ours, *theirs = aligned([pairs[0][0], *(table for _, table in pairs)])
    named = pd.concat(theirs, axis=1)
    sources = [it.source for it in given for _ in it.assets]
    repeated = named.columns.duplicated(keep=False) & ~_is_rate(named)
    labels = [f"{name} ({source})" for name, source in zip(named, sources, strict=True)]
    coarsest = max((it.spacing for it in (model, *tables)), key=lambda it: it.days)
    return (
        ours,
        named.set_axis(named.columns.where(~repeated, pd.Index(labels)), axis=1),
        coarsest.name,
    )


def _best_dated(model: Intervals, table: Intervals) -> tuple[Intervals, Intervals]:
    """Where a date may be a period's start or its end, the returns tell which."""

    def fit(pair: tuple[Intervals, Intervals]) -> float:
        ours, theirs = aligned(pair)
        squares = _correlations(ours.iloc[:, : _LEADING_FACTORS + 2], theirs) ** 2
        return float(squares.max()) - 4 / max(len(ours), 1)  # Less what luck gives.

    likeliest, *others = product(model.readings(), table.readings())
    best = max(others, key=fit, default=None)
    return best if best and fit(best) > max(fit(likeliest), 0) + _CLEARLY_BETTER else likeliest


def recent_window(
    dates: pd.DatetimeIndex, n_series: int, start: date | str | None
) -> pd.DatetimeIndex:
    """By default the latest year, or more where that has too few returns."""
    if start is not None:
        try:
            return dates[dates >= pd.Timestamp(str(start))]
        except (ValueError, TypeError):
            raise InputError(
                Remedy("Give {factors_start} as a date, such as 2020-01-31.")
            ) from None
    in_a_year = int((dates > dates.max() - _YEAR).sum())
    return dates[-max(in_a_year, _RECENT_PERIODS, _RECENT_A_SERIES * n_series) :]


def _too_few(
    count: int, least: int, model: Intervals, given: Sequence[Dataset], start: object
) -> InputError:
    tables = [model, *(Intervals.of(it.values) for it in given)]
    days = {
        it.dates.day_name().value_counts().idxmax() for it in tables if it.spacing.name == "weekly"
    }
    return InputError(
        f"The factor series share {count:,} periods with the model's returns "
        f"({model.dates[0]:%Y-%m-%d} to {model.dates[-1]:%Y-%m-%d}), and {least} are needed.",
        f"The weeks end on different days: {name_some(sorted(map(str, days)))}." * (len(days) > 1),
        "Give a file that has those dates, or fewer series.",
        Remedy("Or set an earlier {factors_start}.") if start else "",
    )


def _is_rate(named: pd.DataFrame) -> Mask:
    """It has no losses, unlike the bank whose ticker is RF. Under another name, it hardly moves."""
    years = (named.index.max() - named.index.min()) / _YEAR if len(named) > 1 else 1
    is_calm = (named.std() * (len(named) / years) ** 0.5 < 0.01) & (named.min() >= 0)
    is_named = list(map(_is_named_rate, named))
    return np.asarray((is_calm.to_numpy() | is_named) & ~(named.min() < -0.002).to_numpy())


def _is_named_rate(name: object) -> bool:
    return bool(_RISK_FREE.fullmatch(re.sub("[^a-z]", "", str(name).lower())))


def _data_findings(given: Sequence[Dataset], rates: set[object], first: str) -> Iterator[Finding]:
    """Those within the window. A rate stands still, and a missing return only costs its row."""
    reading = {it.name for it in fields(ReadOptions)}
    for it in (finding for named in given for finding in named.findings if is_warning(finding)):
        is_routine = it.kind in ("prices", "late start", "early end", "gap")
        is_of_rates = it.assets and rates.issuperset(it.assets)
        is_of_rates = is_of_rates or (it.kind == "constant" and all(map(_is_named_rate, it.assets)))
        if not (is_routine or is_of_rates) and max(it.dates, default=first) >= first:
            options = {option for _, option in getattr(it.remedy, "parts", ()) if option}
            yield it if options <= reading else replace(it, remedy="")


def lag_findings(
    ours: pd.DataFrame, series: pd.DataFrame, window: pd.DatetimeIndex
) -> Iterator[Finding]:
    """Each series against the portfolio and the first factors, in the window and in all."""
    per_year = len(window) * (_YEAR / (window[-1] - window[0]))
    references, found = ours.iloc[:, :_LEADING_FACTORS], {}
    for name, rows, more in product(
        series, (series.index, window), range(1 - _MOST_LAG, _MOST_LAG)
    ):
        # Moved `more` periods back, a series that is later still is one period late.
        moved = series[name].shift(-more).loc[rows]
        lags = find_lead_lag(np.column_stack([references.loc[rows], moved]), per_year)
        if (is_late := lags.late[-1] and more >= 0) or (lags.early[-1] and more <= 0):
            found[str(name)] = (
                f"{counted(1 + abs(more), 'period')} {'late' if is_late else 'early'}"
            )
    if found:
        yield Finding.listing(
            "lagged series",
            "Series that lag or lead the model's returns",
            found,
            "Their betas are too near zero.",
            "Correct their dates. If their market closes at another hour, use weekly returns.",
            severity=Severity.SERIOUS,
            details=found,
        )


def _regress(returns: "pd.Series[float]", series: pd.DataFrame) -> tuple[pd.DataFrame, float]:
    """Least squares with an intercept and Newey–West standard errors, and its R²."""
    design = np.column_stack([np.ones(len(returns)), series.loc[returns.index]])
    lengths = np.linalg.norm(design, axis=0)
    if len(design) <= design.shape[1] + 1:
        raise InputError("The holdings have too few returns on the factor series' dates.")
    if not lengths.all() or np.linalg.matrix_rank(design / lengths, 1e-6) < design.shape[1]:
        raise InputError(
            f"One of the factor series ({name_some(series.columns)}) is constant or a mix of the "
            "others, so their betas can't be told apart. Leave it out."
        )
    inverse = np.linalg.pinv(design)
    betas = inverse @ returns.to_numpy()
    residuals = returns.to_numpy() - design @ betas
    scores, lags = inverse * residuals, int(4 * (len(returns) / 100) ** (2 / 9))
    variances = (scores**2).sum(axis=1)
    for lag in range(1, lags + 1):
        variances += 2 * (1 - lag / (lags + 1)) * (scores[:, lag:] * scores[:, :-lag]).sum(axis=1)
    errors = np.sqrt(variances * len(design) / (len(design) - design.shape[1]))
    table = pd.DataFrame({"beta": betas[1:], "standard_error": errors[1:]}, series.columns)
    return table, float(1 - residuals.var() / (returns.to_numpy().var() or 1))


def _correlations(one: pd.DataFrame, other: pd.DataFrame) -> Floats:
    both = pd.DataFrame(np.column_stack([one, other])).corr(min_periods=3)
    return np.asarray(both.fillna(0), np.float64)[: one.shape[1], one.shape[1] :]


def _resemblance(
    factors: pd.DataFrame, series: pd.DataFrame, risk_model: RiskModel
) -> pd.DataFrame:
    correlations = _correlations(factors, series)
    closest = np.abs(correlations).argmax(axis=1)
    best = correlations[np.arange(len(closest)), closest]
    clear = np.abs(best) > max(0.3, 3 / np.sqrt(len(series)))
    names = np.where(clear, series.columns.map(str)[closest], "None clearly")
    titles = pd.Index(factor_titles(risk_model), name="factor")
    return pd.DataFrame({"resembles": names, "correlation": best}, titles)
