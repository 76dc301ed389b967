"""The sections of a risk report on named factors and funds."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from lrpd_core.diagnostics import unsilenced
from lrpd_core.model.named import STATISTICAL, by_family
from lrpd_core.model.named.attribution import CURRENCY
from lrpd_core.portfolio.findings import text_of
from lrpd_core.portfolio.risk import PortfolioRisk
from lrpd_core.report.bars import parts_chart
from lrpd_core.report.sections import Part, Table
from lrpd_core.report.tables import largest_first

_LARGE = 0.1
_ENOUGH_STOCKS = 100


def named_risk(kind: str, is_active: bool, risk: PortfolioRisk) -> Iterator[Part]:
    parts, measure = (risk.active, "tracking error") if is_active else (risk.total, "volatility")
    if not (parts and parts.volatility and kind in parts.splits):
        return
    rows, prefix = parts.splits[kind], "active_" * is_active
    shares = by_family(rows)["share"]
    rows = rows[~(rows["exposure"].abs() < 1e-9) | (rows["family"] == CURRENCY)]
    rows = rows.rename(columns={"exposure": f"{prefix}exposure"})
    if is_active:
        rows.insert(1, "exposure", risk.total.splits[kind]["exposure"])
    largest = shares.sort_values(key=abs, ascending=False)
    text = ", ".join(f"{name} {share:.0%}" for name, share in largest.items() if abs(share) > 0.005)
    text = f"Shares of the {measure}: {text}."
    if kind == "named factor" and abs(shares[STATISTICAL]) >= _LARGE:
        carriers = (parts.statistical / parts.volatility).sort_values(key=abs, ascending=False)
        listed = ", ".join(f"{name} ({share:.0%})" for name, share in carriers.iloc[:5].items())
        text += f" The statistical part, which these factors miss, comes most from {listed}."
    yield text
    chart = partial(parts_chart, rows, "contribution", f"Contribution to annual {measure}")
    yield Table(rows, f"{prefix}risk_by_{kind.replace(' ', '_')}", None, chart)
    if kind == "named factor" and not is_active:
        stocks = int(risk.through.named.portfolios.any().sum())
        yield (
            "An exposure is a weight for the market, a sector or a currency, and standard "
            "deviations from the market for a style. Statistical risk is shared among stocks but "
            "has no name here. Specific risk is each stock's own. "
            + f"With only {stocks} stocks to go by, the factors absorb some of it. "
            * (stocks < _ENOUGH_STOCKS)
            + text_of(unsilenced(risk.findings), "factors left out")
        ).strip()


def families(risk: PortfolioRisk) -> Iterator[Part]:
    books = {"": risk.total, "active_": risk.active}
    sums = [by_family(it.splits["named factor"]).add_prefix(key) for key, it in books.items() if it]
    yield Table(pd.concat(sums, axis=1), "risk_by_family", None)


def statistical_risk(risk: PortfolioRisk) -> Iterator[Part]:
    books = {"contribution": risk.total, "active_contribution": risk.active}
    rows = pd.DataFrame({name: it.statistical for name, it in books.items() if it}).fillna(0)
    if rows.abs().to_numpy().sum() > 1e-9:
        yield "Each holding's part of the statistical risk, which the named factors miss."
        yield Table(largest_first(rows, rows.columns[-1]), "statistical")


def funds(risk: PortfolioRisk) -> Iterator[Part]:
    through, held = risk.through, risk.holdings.weights
    if len(through.funds):
        yield "Funds count as their stocks. A fund's residual is the risk that those miss."
        yield Table(through.table, "funds", None)
    if held.loc[through.funds].any():
        yield Table(largest_first(looked_through(risk), "weight"), "looked_through", 10)


def looked_through(risk: PortfolioRisk) -> pd.DataFrame:
    """Each stock's whole weight, whether it is held directly or through funds."""
    held, funds = risk.holdings.weights, risk.through.funds
    whole = pd.Series(risk.through.stocks @ held.to_numpy(), held.index)
    rows = pd.DataFrame({"direct": held, "through_funds": whole - held, "weight": whole})
    return rows[whole != 0].drop(funds, errors="ignore")
