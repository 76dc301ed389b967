"""A portfolio and a model's factors, in terms of series that have names."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lrpd_core.arrays import Mask
from lrpd_core.data.load import Dataset, Source, load
from lrpd_core.dates.spacing import spacing_of
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import InputError, name_some
from lrpd_core.model.factors import factor_titles
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.findings import is_warning, sourced
from lrpd_core.portfolio.historical import HistoricalSimulation
from lrpd_core.readers.options import ReadOptions

_RISK_FREE = {"rf", "riskfree", "risk-free", "risk free"}
_CALENDARS = {52: "W-FRI", 12: "M", 4: "Q", 1: "Y"}
_PERIODS_A_SERIES = 4


@dataclass(frozen=True, eq=False)
class NamedExposures:
    """`betas` has a row a named series, and is None without the history.

    `resemblance` has, for each of the model's factors, the series that it correlates with most.
    """

    betas: pd.DataFrame | None
    r_squared: float | None
    resemblance: pd.DataFrame
    note: str


def named_series(given: Source, options: ReadOptions = ReadOptions()) -> Dataset:
    """From a file or a table, of returns or of prices."""
    named = load(given, options if isinstance(options, ReadOptions) else ReadOptions(unit=options))
    if any(it.kind == "no dates" for it in named.findings):
        raise InputError("The named series have no dates. Index them by date.")
    return named


def _is_rate(named: pd.DataFrame) -> Mask:
    """RF is a bank's ticker too, and the bank has losses."""
    return np.asarray(named.columns.str.lower().isin(_RISK_FREE) & (named.min() > -0.002))


def _findings(named: Dataset) -> list[Finding]:
    """A risk-free rate stands still, which is no fault in it. The prices' remedies don't apply."""
    rates = set(named.assets[_is_rate(named.values)])
    found = (it for it in named.findings if set(it.assets) - rates or not it.assets)
    return list(
        sourced(
            "factors",
            (replace(it, remedy="") for it in found if is_warning(it) and it.kind != "prices"),
        )
    )


def named_exposures(
    risk_model: RiskModel,
    given: Dataset,
    past: HistoricalSimulation | None,
    active: HistoricalSimulation | None,
    net: float,
) -> tuple[NamedExposures, list[Finding]]:
    """A column RF is what the `net` weight earns anyway."""
    named = given.returns_for("A regression")
    if risk_model.factor_returns is None:
        raise InputError(
            "Named exposures need a model of returns with dates. Fit prices or returns."
        )
    is_rate = _is_rate(named)
    if is_rate.all():
        raise InputError("The named series are only a risk-free rate. Add factors or indices.")
    books = {"": past, "active_": active}
    own = {
        name: it.returns.where(it.returns.index.isin(it.reliable.index))
        for name, it in books.items()
        if it
    }
    ours = pd.concat(
        [risk_model.factor_returns, pd.DataFrame(own, risk_model.factor_returns.index)], axis=1
    )
    ours, named, spacing = _on_one_calendar(ours, named)
    series = named.loc[:, ~is_rate]
    least = max(12, _PERIODS_A_SERIES * (series.shape[1] + 1))
    if len(series) < least:
        dates = risk_model.factor_returns.index
        raise InputError(
            f"The named series share {len(series):,} periods with the model's returns "
            f"({dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}), and {least} are needed. Give a file "
            "that covers those dates, or fewer series."
        )
    note = f"From {len(series):,} {spacing} returns, {series.index[0]} to {series.index[-1]}."
    resemblance = _resemblance(ours.iloc[:, : risk_model.model.rank], series, risk_model)
    if past is None:
        return NamedExposures(None, None, resemblance, note), _findings(given)
    if is_rate.any():
        ours[""] -= net * named.loc[:, is_rate].iloc[:, 0]
        note += " The portfolio's are in excess of the risk-free rate."
    fits = {name: _regress(ours[name].dropna(), series) for name in own}
    betas = pd.concat([table.add_prefix(name) for name, (table, _) in fits.items()], axis=1)
    return NamedExposures(betas.rename_axis("series"), fits[""][1], resemblance, note), _findings(
        given
    )


def _on_one_calendar(
    ours: pd.DataFrame, named: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame, str]:
    """Both as returns over the coarser one's periods, where the named series are all known."""
    spacings = [spacing_of(pd.DatetimeIndex(it.index)) for it in (ours, named)]
    coarser = max(spacings, key=lambda it: it.days)
    calendar = _CALENDARS.get(round(coarser.per_year), "D")

    def compounded(table: pd.DataFrame, is_finer: bool) -> pd.DataFrame:
        periods = pd.DatetimeIndex(table.index).to_period(calendar)
        whole = table.notna().groupby(periods).all()
        growth = ((1 + table).groupby(periods).prod() - 1).where(whole)
        return growth.iloc[1:-1] if is_finer else growth  # The ends may be parts of a period.

    ours, named = (
        compounded(it, own.days < coarser.days)
        for it, own in zip((ours, named), spacings, strict=True)
    )
    shared = ours.index.intersection(named.dropna().index)
    return ours.loc[shared], named.loc[shared], coarser.name


def _regress(returns: "pd.Series[float]", series: pd.DataFrame) -> tuple[pd.DataFrame, float]:
    """Least squares with an intercept and Newey–West standard errors, and its R²."""
    design = np.column_stack([np.ones(len(returns)), series.loc[returns.index]])
    lengths = np.linalg.norm(design, axis=0)
    if len(design) <= design.shape[1] + 1:
        raise InputError("The holdings have too few returns on the named series' dates.")
    if not lengths.all() or np.linalg.matrix_rank(design / lengths, 1e-6) < design.shape[1]:
        raise InputError(
            f"One of the named series ({name_some(series.columns)}) is constant or a mix of the "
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


def _resemblance(
    factors: pd.DataFrame, series: pd.DataFrame, risk_model: RiskModel
) -> pd.DataFrame:
    both = pd.DataFrame(np.column_stack([factors, series]))
    correlations = np.nan_to_num(both.corr().to_numpy()[: factors.shape[1], factors.shape[1] :])
    closest = np.abs(correlations).argmax(axis=1)
    best = correlations[np.arange(len(closest)), closest]
    clear = np.abs(best) > max(0.3, 3 / np.sqrt(len(series)))
    names = np.where(clear, series.columns.map(str)[closest], "None clearly")
    titles = pd.Index(factor_titles(risk_model), name="factor")
    return pd.DataFrame({"resembles": names, "correlation": best}, titles)
