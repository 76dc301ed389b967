"""The HTML report of a model."""

from collections.abc import Iterator

from lrpd_core.explore.curves import CURVES, LIKELIHOOD_CURVES
from lrpd_core.explore.fit_cache import FitCache
from lrpd_core.explore.heatmap import heatmaps, membership
from lrpd_core.model import factors
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.model.settings import Settings
from lrpd_core.portfolio.risk import PortfolioRisk
from lrpd_core.report.bars import parts_chart
from lrpd_core.report.charts import cluster_charts, factor_charts, fit_charts
from lrpd_core.report.document import Heading, Part, html_document
from lrpd_core.report.portfolio import summary

_FACTORS_IN_DETAIL = 5
_ASSETS_LISTED = 1000


def model_report(
    risk_model: RiskModel,
    fitted: tuple[FitCache, Settings] | None = None,
    risk: PortfolioRisk | None = None,
) -> bytes:
    """A reopened model has no data behind it, and so no section on the fit."""
    parts: list[Part] = [risk_model.provenance, *risk_model.record.data.notes]
    parts += (f"{it.problem} {it.action}" for it in risk_model.findings)
    if fitted:
        parts += _fit_section(*fitted, risk_model)
    parts += _factor_section(risk_model)
    if risk:
        titles = "Contribution to annual volatility", "Contributions by stock"
        chart = parts_chart(risk.total.tables["stock"], "contribution_annual", *titles)
        parts += [Heading("Portfolio"), *summary(risk), chart]
    assets = risk_model.asset_table().drop(columns="specific_variance")
    parts += [Heading("Assets"), assets.head(_ASSETS_LISTED)]
    if len(assets) > _ASSETS_LISTED:
        parts.append(f"The first {_ASSETS_LISTED:,} of {len(assets):,}; assets.csv has them all.")
    return html_document("LRPD risk model", parts)


def _fit_section(study: FitCache, settings: Settings, risk_model: RiskModel) -> Iterator[Part]:
    curves = {
        name: [study.curve(name, settings).at(rank) for rank in study.curve_ranks]
        for name in CURVES
        if name not in LIKELIHOOD_CURVES or name == settings.method  # They take seconds.
    }
    yield Heading("Fit")
    yield fit_charts.eigenvalue_chart(study, settings.scale)
    yield fit_charts.error_chart(curves, risk_model.model.rank, study.max_rank, log=False)
    yield fit_charts.heat_chart(heatmaps(study.covariance, risk_model))
    yield cluster_charts.membership_chart(membership(risk_model))


def _factor_section(risk_model: RiskModel) -> Iterator[Part]:
    exposures, cumulative = factors.exposures(risk_model), factors.cumulative_returns(risk_model)
    profile = factors.sector_profile(risk_model)
    yield Heading("Factors")
    yield factors.factor_summary(risk_model)
    titles = factors.factor_titles(risk_model)[:_FACTORS_IN_DETAIL]
    for factor, title in zip(exposures, titles, strict=False):
        yield Heading(f"Factor {title}")
        yield factor_charts.exposure_chart(exposures[factor])
        yield factor_charts.profile_chart(profile[factor], risk_model.sectors is not None)
        if cumulative is not None:
            yield factor_charts.cumulative_chart(cumulative[factor])
