"""What is known of a model's data and fit that bears on one portfolio."""

import re
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from lrpd_core.diagnostics import Finding
from lrpd_core.errors import name_some
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.model.settings import METHOD_NAMES, Method
from lrpd_core.tickers import match_tickers

# These change no portfolio's risk.
_HARMLESS = {
    "prices",
    "empty dates",
    "no returns",
    "repeated dates",
    "more assets than dates",
    "no sector",
}
_GRAVE = {"suspect jump", "impossible price", "impossible return"}  # These come first.
_OF_PAIRS = {"identical series", "near-identical series", "floor"}


def data_warnings(risk_model: RiskModel, held: pd.Index) -> Iterator[str]:
    """The fit's findings about these assets, kept or left out, or about all."""
    if risk_model.about.get("periods_per_year_assumed"):
        yield "The model states no frequency, and is taken as daily. Set --periods-per-year if not."
    for finding in sorted(risk_model.findings, key=lambda it: it.kind not in _GRAVE):
        touched = list(dict.fromkeys(filter(None, match_tickers(held, finding.assets))))
        least = 2 if finding.kind in _OF_PAIRS and len(finding.assets) > 1 else 1
        if finding.kind in _HARMLESS or (finding.assets and len(touched) < least):
            continue
        yield f"In the model's data: {replace(finding, problem=_narrowed(finding, touched))}"


def _narrowed(finding: Finding, touched: list[str]) -> str:
    """The problem, about the held assets alone where it lists others too."""
    if len(touched) == len(finding.assets):
        return finding.problem
    head, _, listing = finding.problem.partition(": ")
    details = dict(re.findall(r"(?:^|, )([^,()]+) (\([^()]*\))", listing))
    named = name_some(f"{name} {details.get(name, '')}".strip() for name in touched)
    is_list = listing.startswith(finding.assets[0]) and finding.kind not in _OF_PAIRS
    return f"{head}: {named}." if is_list else f"{finding.problem} You hold {named}."


def fit_note(risk_model: RiskModel) -> str:
    """Empty for a forecast."""
    if risk_model.method == Method.FORECAST:
        return ""
    if not risk_model.method:
        return "The model doesn't say how it was fitted, so this may not be a forecast."
    remedy = " Fit with the method forecast for the month ahead." * ("returns" in risk_model.holds)
    name = METHOD_NAMES.get(risk_model.method, risk_model.method)
    return (
        f"{name} is an in-sample fit: it describes the whole history, and is no forecast.{remedy}"
    )


def why_no_history(risk_model: RiskModel) -> str:
    """The cause and the way out, to end a sentence with."""
    if risk_model.holds == "covariance":
        return "this model was fitted to a ready matrix. Fit prices or returns"
    return "this model was exported without it. Fit again with --history, or give the prices"
