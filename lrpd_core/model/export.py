"""Old names, until their users have moved to RiskModel's own."""

from typing import Any

from lrpd_core.model.risk_model import RiskModel

asset_table, extra_tables = RiskModel.asset_table, RiskModel.tables
description, export_files, reopen = RiskModel.description, RiskModel.files, RiskModel.from_files
check_dense_size, dense_covariance_csv = RiskModel.check_dense_size, RiskModel.dense_csv
MAX_DENSE_ASSETS = 5_000


def history_note(risk_model: RiskModel, history: Any) -> str:
    return " ".join(map(str, risk_model.history_findings(history)))


def provenance(risk_model: RiskModel) -> str:
    return risk_model.provenance


def recorded_findings(risk_model: RiskModel) -> list[str]:
    notes = risk_model.record.data.notes
    return [*notes, *(f"{it.problem} {it.action}" for it in risk_model.findings)]
