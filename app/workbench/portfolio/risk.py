"""A portfolio's risk, with all that the workspace asks of it. Page and reports show the same."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lrpd_core.data.load import Dataset
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import InputError
from lrpd_core.model.factors import exposures, factor_titles
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio import (
    ACTIVE,
    PORTFOLIO,
    Limits,
    PortfolioRisk,
    Review,
    assess,
    named_series,
    read_limits,
    read_scenarios,
    review,
    typed,
)
from lrpd_core.portfolio.positions import Positions
from workbench.portfolio.holdings import NAMED_CONTROLS
from workbench.sidebar.sources import read_options
from workbench.state import settings as ws
from workbench.state.memory import remembered


def assessed(risk_model: RiskModel, books: Sequence[Positions | None]) -> PortfolioRisk:
    """Equal weights, if none are held. A slip in an extra costs only that, and is a finding."""
    findings: list[Finding] = []

    @contextmanager
    def extra(name: str, consequence: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            findings.append(Finding(f"{name} failed", consequence, error.text(NAMED_CONTROLS)))

    size, (held, benchmark) = len(risk_model.assets), books
    tails = ws.CONFIDENCE.value, ws.HORIZON.among(range(1, longest_horizon(risk_model) + 1))
    dates = tuple(filter(None, map(str.strip, (ws.REPLAY.value or "").split(","))))
    series: tuple[Dataset, ...] = ()
    with extra("factors", "Your own series are left out."):
        series = own_series()
    weights, start = held or np.full(size, 1 / size), ws.BETAS_FROM.value
    compute = partial(
        assess, risk_model, weights, benchmark, *tails,
        factors=series, factors_start=start, replay=dates, lenient=True,
    )  # fmt: skip
    risk = remembered("risk", (risk_model, *books, tails, dates, series, start), compute)
    limits, scenarios = Review(), Review()
    with extra("limits", "Your limits are not checked."):
        limits = against_limits(risk)
    with extra("scenarios", "Your scenarios are left out."):
        is_asked = ws.WHICH.value == "Scenarios" or has_own_shock()
        scenarios = in_scenarios(risk, is_asked)
    found = *limits.findings, *findings, *risk.findings
    return replace(risk, limits=limits.limits, scenarios=scenarios.scenarios, findings=found)


def longest_horizon(risk_model: RiskModel) -> int:
    return max(round(risk_model.periods_per_year), 1)


def own_series() -> tuple[Dataset, ...]:
    files, options = ws.NAMED.files.value, read_options(ws.NAMED, ())
    return remembered(
        "named", (files, options), lambda: tuple(named_series(it.file(), options) for it in files)
    )


def stated_limits() -> Limits | None:
    return read_limits(ws.LIMITS_FILE.file())


def against_limits(risk: PortfolioRisk) -> Review:
    return _review(risk, stated_limits(), None, ())


def has_own_shock() -> bool:
    return any(it.is_set for it in (ws.SHOCKED, ws.SHOCK, ws.MORE_SHOCKS))


def shockable(risk: PortfolioRisk) -> dict[str, str]:
    """The library's names, by those on the page."""
    risk_model = risk.risk_model
    series = own_series() if risk.named_exposures else ()
    first = [*risk.through.named.exposures, PORTFOLIO, *[ACTIVE] * bool(risk.benchmark)]
    first += [name for it in series for name in it.assets]
    titles = remembered("factor titles", risk_model, partial(factor_titles, risk_model))
    statistical = zip((f"Factor {it}" for it in titles), exposures(risk_model).columns, strict=True)
    return {it: it for it in first} | dict(statistical) | {it: it for it in risk_model.assets}


def in_scenarios(risk: PortfolioRisk, with_own_shock: bool = True) -> Review:
    kept = read_scenarios(file) if (file := ws.SCENARIOS.file()) else {}
    if with_own_shock:
        names = shockable(risk)
        shocks = {names[ws.SHOCKED.among(names) or next(iter(names))]: f"{ws.SHOCK.value}%"}
        shocks |= typed.named(typed.entries(ws.MORE_SHOCKS.value), ws.MORE_SHOCKS.label)
        kept = {"Your shock": shocks} | kept
    return _review(risk, None, kept or None, own_series() if risk.named_exposures else ())


def _review(risk: PortfolioRisk, limits: Limits | None, scenarios: Any, series: Any) -> Review:
    given = risk.risk_model, risk.holdings, risk.benchmark
    compute = partial(review, *given, limits, scenarios, series)
    return remembered("review", (*given, repr(limits), repr(scenarios), series), compute, keep=4)
