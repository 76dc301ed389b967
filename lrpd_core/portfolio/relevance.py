"""Of all that was found in a model's data, what bears on one portfolio, the weightiest first."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from lrpd_core.diagnostics import Finding, Severity, note, unsilenced
from lrpd_core.errors import counted, name_some
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.findings import is_warning, sourced
from lrpd_core.tickers import match_tickers

MATERIAL = 0.02  # Of the weight, or of the variance.
_FORECAST_WINDOW = 504  # Two half-lives of its longest memory.
_OF_PAIRS = {"identical series", "near-identical series", "floor"}
_OF_MISSING, _LARGE = {"late start", "gap"}, 0.1  # Minor, unless that much is estimated.
_ALIKE = 0.9


def relevant_findings(risk_model: RiskModel, sizes: "pd.Series[float]") -> Iterator[Finding]:
    """`sizes` has the share of the weight or of the risk of each asset that matters."""
    found = (it for it in risk_model.findings if is_warning(it) or it.assets)
    weighed = [(it, *_weighed(it, risk_model, sizes)) for it in found]
    weighed.sort(key=lambda it: (it[0].severity != Severity.SERIOUS, -it[2]))
    yield from sourced("prices", (narrowed for _, narrowed, _ in weighed if narrowed))
    if others := unsilenced(it for it, narrowed, _ in weighed if not narrowed):
        kinds = ", ".join(dict.fromkeys(it.kind for it in others))
        count = counted(len(others), "other finding")
        yield note(
            "other findings", f"{count} in the data, with little or no effect here: {kinds}."
        )


def _weighed(
    finding: Finding, risk_model: RiskModel, sizes: "pd.Series[float]"
) -> tuple[Finding | None, float]:
    """The finding as it bears on the portfolio, and about what share of the risk it touches."""
    is_minor = not is_warning(finding)
    if is_minor and (finding.kind not in _OF_MISSING or risk_model.returns is None):
        return None, 0.0
    history = window = risk_model.returns
    if history is not None and risk_model.record.is_forecast:
        window = history.iloc[-_FORECAST_WINDOW:]
    if not finding.assets:
        is_past = (
            window is not None and max(finding.dates, default="9") < f"{window.index[0]:%Y-%m-%d}"
        )
        return None if is_past else finding, 1.0

    names = pd.Index(match_tickers(sizes.index, finding.assets))
    effects = sizes.groupby(names, sort=False).max()
    if finding.kind in _OF_PAIRS and len(finding.assets) > 1:
        effects = effects[_have_partners(effects.index, finding, risk_model)]
    elif (
        window is not None and history is not None and finding.dates and finding.kind != "early end"
    ):
        recent = effects * [_touched(window, finding, it) for it in effects.index]
        if finding.severity == Severity.SERIOUS:  # Tails and replays take the whole history.
            ever = effects * [_touched(history, finding, it) for it in effects.index]
            effects = recent.clip(ever)[(recent > 0) | (ever >= MATERIAL)]
        else:
            effects = recent[(recent > 0) & (recent.sum() >= (_LARGE if is_minor else MATERIAL))]
    if effects.empty:
        return None, 0.0
    finding = replace(finding, severity=Severity.WARNING) if is_minor else finding
    held = tuple(effects.sort_values(ascending=False, kind="stable").index)
    if finding.heading:
        finding = finding.about(held)
    elif len(held) < len(finding.assets):
        problem = f"{finding.problem} You hold {name_some(held)}."
        finding = replace(finding, problem=problem, assets=held)
    return finding, float(effects.sum())


def _touched(returns: pd.DataFrame, finding: Finding, asset: str) -> float:
    """The share of an asset's periods or of its variance, whichever is more."""
    if asset not in returns:  # It was left out.
        return 1.0
    values = returns[asset].to_numpy()
    dates = pd.DatetimeIndex(finding.asset_dates.get(asset, finding.dates))
    # After resampling, a day belongs to the period that ends next.
    rows = returns.index.searchsorted(dates[dates >= returns.index[0]])
    marked = np.isin(np.arange(len(values)), rows)
    marked |= np.isnan(values) & (finding.kind == "late start")
    squares = np.nan_to_num(values) ** 2
    return float(max(marked.mean(), squares[marked].sum() / (squares.sum() or 1)))


def _have_partners(held: pd.Index, finding: Finding, risk_model: RiskModel) -> np.ndarray:
    """A finding may list several pairs, and one asset of each is no pair."""
    places = risk_model.assets.get_indexer(held)
    is_of_blocks = finding.kind == "floor" and not risk_model.record.is_forecast
    if is_of_blocks or (places < 0).any() or held.empty:
        return np.full(len(held), len(held) > 1)
    units = np.arange(len(risk_model.assets))[:, None] == places
    covariances = np.asarray(risk_model.model @ units.astype(float))[places]
    sizes = np.sqrt(covariances.diagonal())
    return np.asarray((np.abs(covariances) > _ALIKE * np.outer(sizes, sizes)).sum(axis=1) > 1)
