"""A report is a list of sections, each written once. Every medium renders the same parts."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Generic, TypeVar

import pandas as pd

from lrpd_core.diagnostics import Finding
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
    """`parts` yields nothing where the section doesn't apply. It appears from the medium `reach`
    on. Short of a workbook, it is left out where the section `yields_to` appears.
    """

    title: str
    parts: Callable[[Result], Iterable[Part]]
    reach: Medium = Medium.TERMINAL
    yields_to: str = ""


def written(
    sections: Mapping[str, Section[Result]], result: Result, medium: Medium
) -> Iterator[tuple[str, list[Part]]]:
    shown = set()
    for key, section in sections.items():
        has_room = medium == Medium.WORKBOOK or section.yields_to not in shown
        if section.reach <= medium and has_room and (parts := list(section.parts(result))):
            shown.add(key)
            yield section.title, parts
