"""Excel's own charts, from the figures of lines, dots and bars that a page shows."""

import html
from typing import Any

import pandas as pd

from lrpd_core.report.style import Chart

DATA_SHEET = "Chart data"
CHART_ROWS = 17


class ChartData:
    """The numbers behind a workbook's charts, side by side on one sheet."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._columns: list[list[Any]] = []

    def _cells(self, name: str, values: Any) -> list[Any]:
        self._columns.append([name, *values])
        return [DATA_SHEET, 1, len(self._columns) - 1, len(values), len(self._columns) - 1]

    def draw(self, chart: Chart) -> Any:
        figure, traces = chart.figure, chart.figure.data
        is_bars = traces[0].type == "bar"
        drawn = self._book.add_chart({"type": "bar" if is_bars else "line"})
        grid = {"visible": True, "line": {"color": "#E5E5E5"}}
        amounts = {"num_format": "0.0%", "major_gridlines": grid, "line": {"none": True}}
        if is_bars:
            title, (bars,) = figure.layout.xaxis.title.text, traces
            series = {
                "categories": self._cells("", list(map(html.unescape, bars.text))),
                "values": self._cells(title, bars.x),
                "points": [{"fill": {"color": it}} for it in bars.marker.color],
            }
            drawn.add_series(series | {"gap": 40})
            drawn.set_x_axis(amounts | {"name": title, "num_format": "0.00%"})
            drawn.set_y_axis({"reverse": True, "label_position": "low"})
        else:
            lines = [pd.Series(it.y, pd.DatetimeIndex(it.x)) for it in traces]
            table = pd.concat(lines, axis=1, sort=True)
            dates = self._cells("Date", table.index)
            for trace, (_, values) in zip(traces, table.items(), strict=True):
                name, colour = html.unescape(trace.name), {"color": trace.line.color}
                look: dict[str, Any] = {"line": colour | {"width": 1.5}}
                if trace.mode == "markers":
                    dot = {"type": "circle", "size": 3, "fill": colour, "border": colour}
                    look = {"line": {"none": True}, "marker": dot}
                cells = {"categories": dates, "values": self._cells(name, values)}
                drawn.add_series({"name": f" {name}", **cells, **look})
            drawn.set_x_axis({"date_axis": True, "num_format": "yyyy-mm", "label_position": "low"})
            drawn.set_y_axis(amounts)
        drawn.set_legend({"none": is_bars, "position": "top"})
        drawn.set_title({"none": True})
        drawn.set_size({"width": 860, "height": 20 * (CHART_ROWS - 1)})
        return drawn

    def write(self) -> None:
        if self._columns:
            sheet = self._book.add_worksheet(DATA_SHEET)
            sheet.set_column(0, len(self._columns), 14)
            for column, cells in enumerate(self._columns):
                for row, cell in enumerate(cells):
                    if pd.notna(cell):
                        write = sheet.write_string if isinstance(cell, str) else sheet.write
                        write(row, column, cell)
