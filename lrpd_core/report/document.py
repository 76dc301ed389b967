"""A self-contained HTML page of headings, text, tables and charts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from html import escape

import pandas as pd
from plotly.offline import get_plotlyjs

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
"""
_PLOTLY_CONFIG = {"showSendToCloud": False, "displaylogo": False}


@dataclass(frozen=True)
class Heading:
    text: str


Part = Heading | str | Chart | pd.DataFrame | Mapping[str, str]


def html_document(title: str, parts: Iterable[Part]) -> bytes:
    body = "\n".join(map(_render, parts))
    return (
        f'<!doctype html><html lang="en"><head><meta charset="utf-8"><title>{escape(title)}</title>'
        f"<style>{_STYLE}</style><script>{get_plotlyjs()}</script></head>"
        f"<body><h1>{escape(title)}</h1>\n{body}</body></html>"
    ).encode()


def _render(part: Part) -> str:
    match part:
        case Heading():
            return f"<h2>{escape(part.text)}</h2>"
        case str():
            return f"<p>{escape(part)}</p>"
        case Chart():
            plot = part.figure.to_html(_PLOTLY_CONFIG, include_plotlyjs=False, full_html=False)
            caption = f"<figcaption>{escape(part.reading)}</figcaption>"
            return f"<figure><h3>{escape(part.title)}</h3>{plot}{caption}</figure>"
        case pd.DataFrame():
            return readable(part).to_html(index=False, border=0, justify="left")
        case _:
            return pd.DataFrame([dict(part)]).to_html(index=False, border=0, justify="left")
