"""The figures of `portfolio_risk` that need no simulation, for many portfolios at once."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from statistics import NormalDist
from typing import Any, Self

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices, Mask
from lrpd_core.diagnostics import Finding, warn
from lrpd_core.errors import InputError, name_some
from lrpd_core.model.factor_model import FactorModel
from lrpd_core.model.named import SPECIFIC, STATISTICAL, NamedFactors
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.findings import book_findings, is_warning, model_findings
from lrpd_core.portfolio.funds import look_through
from lrpd_core.portfolio.positions import Positions, Weights, checked_model, positions
from lrpd_core.portfolio.relevance import relevant_findings


@dataclass(frozen=True, eq=False)
class View:
    """A model in which each of the `funds` is only what its `holdings` leave unexplained.

    `whole` is the model as it was fitted, and `market` what beta is against without a benchmark.
    """

    model: FactorModel
    whole: FactorModel
    named: NamedFactors
    periods_per_year: float
    market: Floats
    funds: Indices
    holdings: Floats
    given: Mask
    findings: tuple[Finding, ...]

    @classmethod
    def of(cls, risk_model: RiskModel, held: Iterable[str], named: NamedFactors | None) -> Self:
        """Unlike a `LookThrough`, it keeps no history, and so is small enough to store."""
        found, assets = look_through(risk_model, held, named=named), risk_model.assets
        values = risk_model.descriptors.market_values
        market = np.ones(len(assets)) if values is None else values.reindex(assets).fillna(0)
        return cls(
            found.risk_model.model,
            risk_model.model,
            found.named,
            risk_model.periods_per_year,
            np.asarray(market / market.sum())[:, None],
            assets.get_indexer(found.funds),
            found.holdings.to_numpy(),
            np.asarray(found.table.get("holdings", "") == "Given").reshape(-1, 1),
            found.findings,
        )

    def through(self, weights: Floats) -> Floats:
        """With the funds' stocks added. Here and below, a column is a portfolio."""
        return weights + self.holdings @ weights[self.funds]

    def _are_whole(self, weights: Floats) -> Mask:
        """Funds that are held without their stocks keep their own forecast: `LookThrough.scale`."""
        held, beside = weights[self.funds] != 0, np.abs(self.holdings.T) @ np.abs(weights) > 0
        return np.asarray(held.any(axis=0) & ~(held & (beside | self.given)).any(axis=0))

    def variances(self, weights: Floats) -> Floats:
        """Of one period."""
        seen = self.through(weights)
        variances = (seen * (self.model @ seen)).sum(axis=0)
        if (are_whole := self._are_whole(weights)).any():
            variances[are_whole] = (weights * (self.whole @ weights)).sum(axis=0)[are_whole]
        return np.asarray(variances.clip(0))

    def _betas(self, weights: Floats, benchmark: Floats | None) -> Floats:
        def betas(model: FactorModel, held: Floats, market: Floats) -> Floats:
            covariances = model @ market[:, 0]
            return np.asarray(held.T @ covariances / (market[:, 0] @ covariances or np.inf))

        whole = betas(self.whole, weights, self.market if benchmark is None else benchmark)
        if benchmark is None:
            return whole
        seen = betas(self.model, self.through(weights), self.through(benchmark))
        return np.where(self._are_whole(weights - benchmark), whole, seen)

    def figures(self, weights: Floats, benchmark: Floats | None, confidence: float) -> pd.DataFrame:
        variances = self.variances(weights)
        active = np.nan if benchmark is None else self.variances(weights - benchmark)
        columns = {
            "annual_volatility": np.sqrt(variances * self.periods_per_year),
            "tracking_error": np.sqrt(active * self.periods_per_year),
            "beta": self._betas(weights, benchmark),
            "value_at_risk": NormalDist().inv_cdf(confidence) * np.sqrt(variances),
        }
        parts = self.named.variances(self.model, self.through(weights))
        shares = parts / np.where(variances > 0, parts.sum(axis=0), np.inf)
        families = np.array([*self.named.families, STATISTICAL, SPECIFIC])
        for family in dict.fromkeys(families):
            columns[f"{family.lower()}_share"] = shares[families == family].sum(axis=0)
        return pd.DataFrame(columns)


def check_confidence(confidence: float) -> None:
    if not (isinstance(confidence, Real) and 0.5 < confidence < 1):
        raise InputError(f"The confidence must lie between 0.5 and 1, as 0.95; got {confidence}.")


def compare_portfolios(
    risk_model: RiskModel,
    portfolios: "pd.DataFrame | Mapping[Any, Weights] | Sequence[Weights]",
    benchmark: "Weights | None" = None,
    confidence: float = 0.95,
) -> pd.DataFrame:
    """A row a portfolio, with the figures of `portfolio_risk` and each family's share of the risk.

    Args:
        risk_model, benchmark, confidence: As for `portfolio_risk`.
        portfolios: A table of portfolios by tickers, or a dict or list of weights or files.
    """
    checked_model(risk_model)
    given: Any = portfolios
    pairs: list[tuple[Any, Any]] = []
    if isinstance(given, pd.DataFrame):
        known = [it.astype(str).isin(risk_model.assets).sum() for it in given.axes]
        pairs = list((given if known[0] > known[1] else given.T).fillna(0).items())
    elif isinstance(given, Mapping):
        pairs = list(given.items())
    elif isinstance(given, list | tuple | np.ndarray):
        pairs = [(str(it) if isinstance(it, str | Path) else n, it) for n, it in enumerate(given)]
    if not (books := dict(pairs)) or len(books) < len(pairs):
        raise InputError("Give a table of portfolios by tickers, or a dict, with distinct names.")
    for name, weights in pairs:
        try:
            books[name] = positions(risk_model, weights)
        except InputError as error:
            raise InputError(f"Portfolio {name}:", *error.sentences) from None
    against = None if benchmark is None else positions(risk_model, benchmark, "benchmark")
    table, findings = summarise(risk_model, books, against, confidence)
    warn(*findings)
    return table


def summarise(
    risk_model: RiskModel,
    books: Mapping[Any, Positions],
    benchmark: Positions | None,
    confidence: float,
) -> tuple[pd.DataFrame, list[Finding]]:
    """`compare_portfolios`, for callers that show the findings themselves."""
    check_confidence(confidence)
    weights = np.column_stack([np.asarray(it.weights, np.float64) for it in books.values()])
    against = None if benchmark is None else np.asarray(benchmark.weights, np.float64)[:, None]
    held = risk_model.assets[np.flatnonzero(weights.any(axis=1))]
    tracked = held[:0] if against is None else risk_model.assets[np.flatnonzero(against)]
    view = View.of(risk_model, dict.fromkeys([*held, *tracked]), None)
    table = view.figures(weights, against, confidence)
    table.insert(4, "coverage", [it.coverage for it in books.values()])
    findings = [*one_of_each_kind(books), *book_findings(None, benchmark), *view.findings]
    findings += model_findings(risk_model)
    sizes = pd.Series(np.abs(weights).max(axis=1), risk_model.assets)
    findings += relevant_findings(risk_model, sizes[held])
    return table.set_axis(pd.Index(list(books), name="portfolio", tupleize_cols=False)), findings


def one_of_each_kind(books: Mapping[Any, Positions]) -> Iterator[Finding]:
    """The warnings of named books, however many have each."""
    kinds: dict[str, dict[str, Finding]] = {}
    for name, book in books.items():
        for it in filter(is_warning, book.findings):
            kinds.setdefault(it.kind, {})[str(name)] = it
    for found in kinds.values():
        (name, first), *others = found.items()
        likewise = f" Likewise in {name_some(dict(others), 3)}." * bool(others)
        assets = tuple(dict.fromkeys(asset for it in found.values() for asset in it.assets))
        problem = f"In {name}: {first.problem}{likewise}"
        yield replace(first, problem=problem, assets=assets, heading="")
