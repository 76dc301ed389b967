"""Which findings bear on one portfolio, and the input that each comes from."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import pandas as pd

from lrpd_core.diagnostics import Finding, Severity, note
from lrpd_core.errors import Remedy, name_some
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.positions import Positions
from lrpd_core.tickers import match_tickers

_SOURCES = {"prices": "model's data", "benchmark": "benchmark", "factors": "named series"}
_OF_PAIRS = {"identical series", "near-identical series", "floor"}


@dataclass(frozen=True)
class SourcedFinding(Finding):
    """The options in its remedy are those of the input `source`, and not the holdings'."""

    source: str = ""


def sourced(source: str, findings: Iterable[Finding]) -> Iterator[Finding]:
    for it in findings:
        problem = f"In the {_SOURCES[source]}: {it.problem}"
        yield SourcedFinding(**vars(replace(it, problem=problem)), source=source)


def is_warning(finding: Finding) -> bool:
    return finding.severity in (Severity.SERIOUS, Severity.WARNING)


def text_of(findings: Iterable[Finding], kind: str) -> str:
    return " ".join(str(it) for it in findings if it.kind == kind)


def book_findings(held: Positions | None, benchmark: Positions | None) -> Iterator[Finding]:
    yield from filter(is_warning, held.findings if held else ())
    yield from sourced("benchmark", filter(is_warning, benchmark.findings if benchmark else ()))


def model_findings(risk_model: RiskModel, held: pd.Index) -> Iterator[Finding]:
    """Whether it is a forecast, and its warnings about these assets or about all."""
    if not risk_model.method:
        text = "The model doesn't say how it was fitted, so this may not be a forecast."
        yield note("in sample", text)
    elif not risk_model.record.is_forecast:
        name = risk_model.record.title
        text = f"{name} is an in-sample fit: it describes the whole history, and is no forecast."
        remedy = Remedy("Fit with {method} for the month ahead.", method="forecast")
        yield replace(
            note("in sample", text), remedy=remedy if "returns" in risk_model.holds else ""
        )
    if risk_model.record.periods_assumed:
        problem = "The model states no frequency, and is taken as daily."
        yield Finding("no frequency", problem, remedy=Remedy("Set {periods_per_year} if not."))
    found = sorted(risk_model.findings, key=lambda it: it.severity != Severity.SERIOUS)
    yield from sourced("prices", filter(None, (_about(it, held) for it in found if is_warning(it))))


def _about(finding: Finding, held: pd.Index) -> Finding | None:
    touched = tuple(dict.fromkeys(filter(None, match_tickers(held, finding.assets))))
    if len(touched) == len(finding.assets):
        return finding
    if len(touched) < (2 if finding.kind in _OF_PAIRS else 1):
        return None
    if finding.heading:
        return finding.about(touched)
    problem = f"{finding.problem} You hold {name_some(touched)}."
    return replace(finding, problem=problem, assets=touched)


def why_no_history(risk_model: RiskModel) -> tuple[str, str]:
    """The cause and the way out."""
    if risk_model.holds == "covariance":
        return "This model was fitted to a ready matrix.", "Fit prices or returns."
    remedy = Remedy("Export it again with {history}, or give the prices.", history=True)
    return "This model was exported without it.", remedy
