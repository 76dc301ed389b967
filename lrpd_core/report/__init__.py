"""Answers in, figures and files out. The dashboard needs only these names, and the charts."""

from lrpd_core.report.model_report import model_report
from lrpd_core.report.optimised import OPTIMISED_SECTIONS, weights_csv
from lrpd_core.report.pack import HISTORY_SECTIONS, Pack
from lrpd_core.report.portfolio import RISK_SECTIONS
from lrpd_core.report.review import limit_parts, scenario_parts
from lrpd_core.report.risk_report import report_bytes
from lrpd_core.report.sections import Figures, Part, Section, Table
from lrpd_core.report.tables import Figure, flattened, heading, number_text, readable
from lrpd_core.report.what_if import WHAT_IF_SECTIONS
from lrpd_core.report.workbook import check_fits_workbook, workbook_bytes

__all__ = [
    "HISTORY_SECTIONS", "OPTIMISED_SECTIONS", "RISK_SECTIONS", "WHAT_IF_SECTIONS", "Figure",
    "Figures", "Pack", "Part", "Section", "Table", "check_fits_workbook", "flattened", "heading",
    "limit_parts", "model_report", "number_text", "readable", "report_bytes", "scenario_parts",
    "weights_csv", "workbook_bytes",
]  # fmt: skip
