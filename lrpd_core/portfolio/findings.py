"""The findings that a risk report and the optimiser share, and the input that each comes from."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from lrpd_core.diagnostics import Finding, Severity, note
from lrpd_core.errors import Remedy, name_some
from lrpd_core.model.named.descriptors import has_sector
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.funds import GIVE_HOLDINGS, LookThrough
from lrpd_core.portfolio.positions import Positions

_LARGE_PART = 0.25
_SOURCES = {"prices": "model's data", "benchmark": "benchmark", "factors": "factor series"}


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


def in_order(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """The worst first, and otherwise as they came."""
    return tuple(sorted(findings, key=lambda it: list(Severity).index(it.severity)))


def text_of(findings: Iterable[Finding], kind: str) -> str:
    return " ".join(str(it) for it in findings if it.kind == kind)


def book_findings(held: Positions | None, benchmark: Positions | None) -> Iterator[Finding]:
    yield from filter(is_warning, held.findings if held else ())
    yield from sourced("benchmark", filter(is_warning, benchmark.findings if benchmark else ()))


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


def named_findings(
    model: RiskModel, through: LookThrough, held: pd.Index, benchmark: Positions | None
) -> Iterator[Finding]:
    """What the named factors leave out, and how funds were or were not looked through."""
    whole = held.difference(through.funds)
    yield from (*model.descriptors.fund_findings, *through.findings)
    for it in through.named.findings:
        if (own := whole.intersection(list(it.assets))).size or not it.assets:
            yield it.about(own)
        whole = whole.difference(own)
    classified = has_sector(model.sectors, len(model.assets))
    if benchmark and classified.any():
        large = model.assets[~classified & (benchmark.weights >= _LARGE_PART)]
        if len(opaque := whole.intersection(large)):
            heading = "In the benchmark, with no sector, and not looked through to its stocks"
            action = "Active weights and sector exposures count it as holding none of them."
            yield Finding.listing("not looked through", heading, opaque, action, GIVE_HOLDINGS)


def model_findings(risk_model: RiskModel) -> Iterator[Finding]:
    """Whether it is a forecast, and of known frequency."""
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


def why_no_history(risk_model: RiskModel) -> tuple[str, str]:
    """The cause and the way out."""
    if risk_model.holds == "covariance":
        return "This model was fitted to a ready matrix.", "Fit prices or returns."
    remedy = Remedy("Export it again with {history}, or give the prices.", history=True)
    return "This model was exported without it.", remedy
