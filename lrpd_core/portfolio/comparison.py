"""Many portfolios against one model, in one table."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.diagnostics import Finding, warn
from lrpd_core.errors import InputError
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.decisions.typed import check_tails
from lrpd_core.portfolio.findings import book_findings, model_findings, one_of_each_kind
from lrpd_core.portfolio.funds import look_through
from lrpd_core.portfolio.positions import Positions, Weights, checked_model, positions
from lrpd_core.portfolio.relevance import relevant_findings


def compare_portfolios(
    risk_model: RiskModel,
    portfolios: "pd.DataFrame | Mapping[Any, Weights] | Sequence[Weights]",
    benchmark: "Weights | None" = None,
    confidence: float = 0.95,
) -> pd.DataFrame:
    """A row a portfolio, with the figures of `portfolio_risk` and each family's share of the risk.

    Its `attrs["beta_against"]` names what beta is measured against.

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
    check_tails(confidence)
    assets, weights = risk_model.assets, np.array([it.weights for it in books.values()])
    target = np.asarray(benchmark.weights) if benchmark else None
    sizes = pd.Series(np.abs(weights).max(axis=0), assets)
    held, tracked = assets[sizes > 0], () if target is None else assets[target != 0]
    through = look_through(risk_model, dict.fromkeys([*held, *tracked]))
    table = through.figures(weights, target, confidence)
    table.insert(4, "coverage", [it.coverage for it in books.values()])
    table.attrs["beta_against"] = (
        (benchmark.name or "the benchmark") if benchmark else through.market_name
    )
    findings = [*one_of_each_kind(books), *book_findings(None, benchmark), *through.findings]
    findings += [*model_findings(risk_model), *relevant_findings(risk_model, sizes[held])]
    return table.set_axis(pd.Index(list(books), name="portfolio", tupleize_cols=False)), findings
