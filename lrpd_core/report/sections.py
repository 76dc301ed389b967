"""A report is a list of sections, each written once. Every medium renders the same parts."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Generic, TypeVar

import pandas as pd

from lrpd_core.diagnostics import Finding, unsilenced
from lrpd_core.portfolio.findings import is_warning
from lrpd_core.report.style import Chart
from lrpd_core.report.tables import Figure

Result = TypeVar("Result")
Wording = Callable[[Finding], str]


@dataclass(frozen=True)
class Figures:
    values: Mapping[str, Figure]
    leading: bool = True


@dataclass(frozen=True, eq=False)
class Table:
    """A page or a terminal shows the first `most` rows, and a workbook all of them.

    A page draws the `chart` above them. `name` and `csv` are for a download.
    """

    rows: pd.DataFrame
    name: str = ""
    most: int | None = 15
    chart: Callable[[], Chart] | None = None
    csv: Callable[[], bytes] | None = None


Part = str | Finding | Figures | Table


class Medium(IntEnum):
    """Each has room for all that those before it show."""

    TERMINAL = 1
    PAGE = 2
    WORKBOOK = 3


@dataclass(frozen=True)
class Section(Generic[Result]):
    """It appears from the medium `reach` on, unless `parts` yields nothing."""

    title: str
    parts: Callable[[Result], Iterable[Part]]
    reach: Medium = Medium.TERMINAL


def written(
    sections: Mapping[str, Section[Result]], result: Result, medium: Medium
) -> Iterator[tuple[str, list[Part]]]:
    for section in sections.values():
        if section.reach <= medium and (parts := list(section.parts(result))):
            yield section.title, parts


def findings_json(findings: Sequence[Finding], word: Wording) -> dict[str, Any]:
    """`findings` has the silenced ones too."""
    return {
        "warnings": [word(it) for it in unsilenced(findings) if is_warning(it)],
        "findings": [
            {"kind": it.kind, "severity": it.severity, "assets": it.assets, "text": word(it)}
            for it in findings
        ],
    }
