"""A user's holdings, on the assets of a risk model."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lrpd_core.arrays import as_floats
from lrpd_core.data.constituents import known_sectors, load_constituents
from lrpd_core.data.options import options_from
from lrpd_core.diagnostics import warn_of_data
from lrpd_core.errors import InputError, name_some
from lrpd_core.labels import by_name
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.readers.cells.source import File
from lrpd_core.readers.holdings.read import Holdings, held_tickers, read_statement
from lrpd_core.readers.holdings.statement import Universe, leverage_findings
from lrpd_core.readers.options import HoldingsOptions
from lrpd_core.tickers import match_tickers, yahoo_symbol

Weights: TypeAlias = "pd.Series[float] | Mapping[str, float] | ArrayLike | Holdings"

MISSING_NAMED = 20
AS_GIVEN = "the weights' own 100%, as given"


@dataclass(frozen=True, eq=False)
class Positions:
    """`weights` has every asset of the model; `missing` has the holdings that it lacks."""

    weights: "pd.Series[float]"
    missing: "pd.Series[float]"
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    basis: str
    statement: Holdings | None

    @property
    def coverage(self) -> float:
        """The share of the gross weight that the model has."""
        known, lacking = self.weights.abs().sum(), self.missing.abs().sum()
        return float(known / (known + lacking)) if lacking else 1.0


def universe_of(risk_model: RiskModel) -> Universe:
    is_american = known_sectors(risk_model.assets) is not None
    return Universe(tuple(risk_model.assets), risk_model.last_prices, is_american)


def held_symbols(file: File, options: HoldingsOptions) -> list[str]:
    """What to download. The index's members help to find the column of tickers."""
    members = Universe(tuple(load_constituents().table.index), us_listed=True)
    if not (tickers := held_tickers(file, options, members)):
        raise InputError("The holdings name no stock or fund. Add a column headed ticker.")
    return list(dict.fromkeys(map(yahoo_symbol, tickers)))


def read_holdings(
    file: str | PathLike[str],
    risk_model: RiskModel | None = None,
    *,
    table: str | None = None,
    ticker_column: str | None = None,
    column: str | None = None,
    unit: str | None = None,
    account: str | None = None,
    date: str | None = None,
    fx: Mapping[str, float] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> "pd.Series[float]":
    """Decimal weights from a broker's or a fund's file, under the model's names, without the cash.

    The keywords are the flags of `lrpd risk`. Each finding is a `DataWarning`, and `attrs` has
    the `notes`, the `cash`, and the `basis` that the weights are shares of.
    """
    options: dict[str, object] = {name: str(it) for name, it in locals().items() if it is not None}
    if not isinstance(file, str | PathLike) or not isinstance(fx, Mapping | None):
        raise InputError('Give the path of a file, and any rates as fx={"JPY": 0.0067}.')
    options["fx"] = [f"{currency}={rate}" for currency, rate in (fx or {}).items()]
    universe = Universe() if risk_model is None else universe_of(checked_model(risk_model))
    read = read_statement(Path(file), options_from(HoldingsOptions, options), universe)
    for message in positions(risk_model, read).warnings if risk_model else read.findings:
        warn_of_data(str(message))
    weights = read.weights.copy()
    weights.attrs = {"notes": read.notes, "cash": read.cash, "basis": read.basis}
    weights.attrs["sums"] = _sums(weights)
    return weights


def checked_model(risk_model: object) -> RiskModel:
    """Refuse what is no risk model, and one of correlations."""
    if not isinstance(risk_model, RiskModel):
        raise InputError(
            f"A {type(risk_model).__name__} is no RiskModel. Make one with fit_risk_model, "
            "or open an export with RiskModel.load(path)."
        )
    has_unit_variances = np.allclose(risk_model.model.diagonal(), 1, atol=0.02)
    if risk_model.holds == "correlation" or (has_unit_variances and not risk_model.holds):
        raise InputError(
            "This model was fitted to a correlation matrix, so it has no volatilities and can't "
            "give a portfolio's risk. Fit prices, returns or a covariance matrix."
        )
    return risk_model


def positions(risk_model: RiskModel, given: Weights, role: str = "portfolio") -> Positions:
    """Match by name, or failing that by a spelling that fits one asset only: brk.b is BRK-B."""
    statement = given if isinstance(given, Holdings) else None
    weights = _named(given.weights if isinstance(given, Holdings) else given, risk_model, role)
    assets, names = risk_model.assets, pd.Index(match_tickers(weights.index, risk_model.assets))
    if statement is None:  # Its reader has told the cash from the stock already.
        is_cash = (weights.index.str.lower() == "cash") & (names != weights.index)
        weights, names = weights[~is_cash], names[~is_cash]
    known = np.asarray(names.notna())
    if not known.any():
        lacking = name_some(weights.index) or "it is all cash"
        raise InputError(
            f"The model has none of the {role}'s assets ({lacking}). It holds {name_some(assets)}. "
            "Use those names, or fit a model on your assets."
        )
    missing = weights[~known & (weights.to_numpy() != 0)]
    missing = missing if missing.index.is_unique else missing.groupby(level=0, sort=False).sum()
    findings = statement.findings if statement else leverage_findings(weights.sum())
    warnings = [f"{'In the benchmark: ' * (role == 'benchmark')}{it}" for it in findings]
    if len(missing):
        largest = missing.sort_values(key=abs, ascending=False, kind="stable")
        listed = name_some((f"{name} ({it:.2%})" for name, it in largest.items()), MISSING_NAMED)
        warnings.append(
            f"The model lacks {listed}: {missing.abs().sum() / weights.abs().sum():.1%} of the "
            f"{role}'s gross weight. The figures count that as riskless cash, without rescaling "
            "the rest. Fit a model that includes it for the whole risk."
        )
    notes = statement.notes if statement else _renamings(weights.index[known], names[known], role)
    places = assets.get_indexer(names[known])
    matched = pd.Series(np.bincount(places, weights.to_numpy()[known], len(assets)), assets)
    basis = statement.basis if statement else _stated_basis(given)
    return Positions(matched, missing, tuple(warnings), notes, basis, statement)


def _named(given: Any, risk_model: RiskModel, role: str) -> "pd.Series[float]":
    assets, what = risk_model.assets, f"The {role}'s weights"
    labelled = by_name(given, None, what)
    if isinstance(labelled, pd.DataFrame) and labelled.shape[1] == 1:
        labelled = labelled.iloc[:, 0]
    values = as_floats(labelled, what)
    has_names = isinstance(labelled, pd.Series) and not isinstance(labelled.index, pd.RangeIndex)
    if values.ndim != 1 or not (has_names or len(values) == len(assets)):
        raise InputError(
            f"{what} have shape {values.shape}. Give a Series or dict by ticker, as read_holdings "
            f"does, or a number for each of the model's {len(assets):,} assets."
        )
    names = pd.Index(list(map(str, labelled.index.tolist())) if has_names else assets, dtype=str)
    if not np.isfinite(values).all():
        unknown = name_some(names[~np.isfinite(values)])
        raise InputError(
            f"{what} hold NaN or infinity for {unknown}. Give a number, or leave it out."
        )
    return pd.Series(values, names)


def _renamings(old: pd.Index, new: pd.Index, role: str) -> tuple[str, ...]:
    pairs = zip(old.tolist(), new.tolist(), strict=True)
    renamed = [f"{one} as {other}" for one, other in pairs if one != other]
    return (f"In the {role}, read {name_some(renamed)}.",) * bool(renamed)


def _stated_basis(given: object) -> str:
    """What `read_holdings` said, unless the weights were rescaled since."""
    if not isinstance(given, pd.Series) or not {"basis", "sums"} <= given.attrs.keys():
        return AS_GIVEN
    unchanged = np.allclose(_sums(given), given.attrs["sums"], rtol=1e-4)
    return str(given.attrs["basis"]) if unchanged else AS_GIVEN


def _sums(weights: "pd.Series[float]") -> tuple[float, float]:
    """Net and gross, since a market-neutral book's net is zero at any scale."""
    return float(weights.sum()), float(weights.abs().sum())
