"""A self-contained HTML page of headings, text, tables and charts."""

from collections.abc import Iterable
from dataclasses import dataclass
from html import escape

import pandas as pd
from plotly.offline import get_plotlyjs

from lrpd_core.diagnostics import Finding, Severity
from lrpd_core.report.sections import Figures, Table, Wording
from lrpd_core.report.style import Chart
from lrpd_core.report.tables import readable

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 70rem; margin: 2rem auto;
  padding: 0 1rem }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ddd }
figure { margin: 1rem 0; break-inside: avoid }
figcaption { color: #666 }
table { border-collapse: collapse; margin: 1rem 0; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .75rem; text-align: left; border-bottom: 1px solid #eee }
.number { text-align: right }
td.number { white-space: nowrap }
.finding { background: #fff8e1; border-left: 4px solid #e69f00; padding: .5rem .75rem }
.figures { display: flex; flex-wrap: wrap; gap: 1rem 2.5rem; margin: 1.25rem 0; color: #555 }
.figures b { display: block; color: #222; font-size: 1.15rem; font-weight: 600 }
.figures i { color: #b45309; font-style: normal }
.leading div { flex: 1 }
.leading b { font-size: 2.2rem; line-height: 1.2 }
@page { margin: 14mm }
@media print {
  body { margin: 0; padding: 0; font-size: 12px }
  h2, h3 { break-after: avoid; margin-top: 1rem }
  section:first-child:has(figure) { break-after: page }
  section, table, .finding { break-inside: avoid }
  figure, table, p, .figures { margin: .5rem 0; gap: .25rem 1.25rem }
  .leading div { flex: auto }
  th, td { padding: .15rem .5rem }
  .leading b { font-size: 1.35rem }
  .modebar { display: none }
}
"""
# Plotly doesn't follow the paper's width. This one fits both A4 and Letter.
_FIT_PAPER = """
for (const [event, width] of [["beforeprint", 680], ["afterprint", null]])
  addEventListener(event, () => document.querySelectorAll(".js-plotly-plot").forEach(
    plot => Plotly.relayout(plot, {width, autosize: !width})))
"""
_PLOTLY_CONFIG = {"showSendToCloud": False, "displaylogo": False}


@dataclass(frozen=True)
class Heading:
    text: str


Part = str | Finding | Figures | Table | Heading | Chart | pd.DataFrame


def html_document(title: str, parts: Iterable[Part], word: Wording = str) -> bytes:
    body = "\n".join(_render(part, word, f"part-{number}") for number, part in enumerate(parts))
    return (
        f'<!doctype html><html lang="en"><head><meta charset="utf-8"><title>{escape(title)}</title>'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<style>{_STYLE}</style><script>{get_plotlyjs()}</script><script>{_FIT_PAPER}</script></head>"
        f"<body><section><h1>{escape(title)}</h1>\n{body}</section></body></html>"
    ).encode()


def _render(part: Part, word: Wording, name: str = "") -> str:
    """A chart without a `name` would get a random one, and no two pages would be the same."""
    match part:
        case Heading():
            return f"</section><section><h2>{escape(part.text)}</h2>"
        case str():
            return f"<p>{escape(part)}</p>"
        case Chart():
            plot = part.figure.to_html(
                _PLOTLY_CONFIG, include_plotlyjs=False, full_html=False, div_id=name
            )
            caption = f"<figcaption>{escape(part.reading)}</figcaption>" * bool(part.reading)
            title = f"<h3>{escape(part.title)}</h3>" * bool(part.title)
            return f"<figure>{title}{plot}{caption}</figure>"
        case pd.DataFrame():
            return _table(part)
        case Table(rows, _, most, chart):
            page = _render(chart(), word, name) if chart else ""
            page += _table(rows.iloc[:most]) if most != 0 else ""
            if most and len(rows) > most:
                page += f"<p>The first {most} of {len(rows):,}. The Excel report has all.</p>"
            return page
        case Finding(severity=Severity.NOTE):
            return _render(word(part), word)
        case Finding():
            return f'<p class="finding">{escape(word(part))}</p>'
        case Figures():
            cards = (
                f"<div>{escape(name)}<b>{it}</b><i>{escape(it.caveat)}</i></div>"
                for name, it in part.values.items()
            )
            return f'<div class="figures{" leading" * part.leading}">{"".join(cards)}</div>'


def _table(table: pd.DataFrame) -> str:
    text = readable(table)
    sides = [' class="number"' * (dtype.kind in "fiuM") for dtype in table.reset_index().dtypes]

    def row(tag: str, cells: Iterable[object]) -> str:
        marked = zip(sides, map(escape, map(str, cells)), strict=True)
        return f"<tr>{''.join(f'<{tag}{side}>{cell}</{tag}>' for side, cell in marked)}</tr>"

    body = "\n".join(row("td", cells) for cells in text.to_numpy())
    return f"<table><thead>{row('th', text.columns)}</thead><tbody>{body}</tbody></table>"
