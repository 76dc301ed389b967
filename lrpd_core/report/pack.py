"""The sections of the month-end pack. The first is a page that stands alone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import pandas as pd

from lrpd_core.diagnostics import Finding, Severity, unsilenced
from lrpd_core.model.named import SPECIFIC, STATISTICAL
from lrpd_core.portfolio import Check, RiskHistory
from lrpd_core.portfolio.decisions.typed import Day
from lrpd_core.portfolio.history.change import CAUSES
from lrpd_core.portfolio.stress import period_name
from lrpd_core.report import lines
from lrpd_core.report.bars import parts_chart
from lrpd_core.report.sections import Figures, Medium, Part, Section, Table
from lrpd_core.report.tables import Figure, largest_first

_ON_THE_FIRST_PAGE = ("constant weights", "late history", "no prices", "delisted", "leverage")
_MOST_ROWS = 7
_VISIBLE = 5e-5  # What doesn't round to 0.00 points.


@dataclass(frozen=True, eq=False)
class Pack:
    """Changes and returns are told from `since`, by default the month end before the last date."""

    history: RiskHistory
    since: Day = None

    @cached_property
    def span(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        return self.history.span(self.since or self.history.table.index[-2:][0])

    @property
    def period(self) -> str:
        return "from {:%Y-%m-%d} to {:%Y-%m-%d}".format(*self.span)

    @property
    def sides(self) -> list[bool]:
        """Total, and active if there is a benchmark. Neither without a period to tell of."""
        return [False, True][: (1 + self.history.has_benchmark) * (self.span[0] < self.span[1])]


def _measure(active: bool) -> str:
    return "Tracking error" if active else "Volatility"


def _summary(pack: Pack) -> Iterator[Part]:
    history, now = pack.history, pack.history.table.iloc[-1]
    period = period_name(history.periods_per_year)
    lacks = f"lacks {1 - now['coverage']:.0%} of the holdings" * bool(now["coverage"] < 0.95)
    figures = {"Annual volatility": Figure(now["annual_volatility"], caveat=lacks)}
    if history.has_benchmark:
        figures["Tracking error"] = Figure(now["tracking_error"], caveat=lacks)
    figures[f"Beta to {history.beta_against}"] = Figure(now["beta"], ".2f")
    level = f"1-{period} {100 * history.confidence:g}% VaR, if normal"
    yield Figures(figures | {level: Figure(now["value_at_risk"])})
    yield f"As of {pack.span[1]:%Y-%m-%d}, from {history.source}." + (
        f" Changes and returns are since {pack.span[0]:%Y-%m-%d}." * bool(pack.sides)
    )
    yield from (_what_changed(pack, active) for active in pack.sides)
    if pack.sides:
        yield " ".join(_what_was_earned(pack, active) for active in pack.sides)
    for active, check in _checks(history):
        if not active or "bias" in check.failed:
            yield _verdict(history, check, active)
    yield from filter(_leads, unsilenced(history.findings))
    if len(history.table) > 1:
        risks = history.table.filter(regex="volatility|tracking_error").dropna(axis=1, how="all")
        yield Table(risks, "risk", 0, partial(lines.risk_chart, history.table))


def _listed(parts: "pd.Series[float]", leaders: Mapping[Any, object] | None = None) -> str:
    """The three largest, in percentage points."""
    parts = parts[parts.abs() >= _VISIBLE].sort_values(key=abs, ascending=False).iloc[:3]
    texts = [
        f"{name} ({100 * size:+.2f}{f', led by {leaders[name]}' if leaders else ''})"
        for name, size in parts.items()
    ]
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def _what_changed(pack: Pack, active: bool) -> str:
    now = pack.history.table["tracking_error" if active else "annual_volatility"].iloc[-1]
    by_stock = pack.history.changes(*pack.span, by="stock", active=active)[CAUSES]
    by_stock = by_stock.rename(columns={"drift": "price drift"})
    if (sums := by_stock.sum()).abs().max() < _VISIBLE:
        return f"{_measure(active)} stayed at {now:.2%}."
    verb, causes = (
        "rose" if sums.sum() > 0 else "fell",
        _listed(sums, (by_stock * sums).idxmax().to_dict()),
    )
    return (
        f"{_measure(active)} {verb} from {now - sums.sum():.2%} to {now:.2%}. The main causes, in "
        f"percentage points, were {causes}."
    )


def _what_was_earned(pack: Pack, active: bool) -> str:
    parts = pack.history.attribution(*pack.span, active=active)["contribution"]
    lead = "Against the benchmark that is" if active else "The portfolio returned"
    sources = _listed(
        parts.rename({SPECIFIC: "stock-specific moves", STATISTICAL: "unnamed factors"})
    )
    return f"{lead} {parts.sum():+.2%}" + (f", mainly from {sources}." if sources else ".")


def _leads(finding: Finding) -> bool:
    return finding.severity == Severity.SERIOUS or finding.kind in _ON_THE_FIRST_PAGE


def _month_ends(pack: Pack) -> Iterator[Part]:
    table = pack.history.table.dropna(axis=1, how="all")
    shares = table.filter(like="_share")
    table = table.drop(columns=[*shares, *["coverage"] * bool(table["coverage"].min() > 0.9995)])
    yield (
        f"Each row is from the model of its day, with beta to {pack.history.beta_against}. "
        "Realised figures cover the time to the next date."
    )
    yield Table(table.iloc[::-1], "month_ends", 13)
    yield Table(shares.iloc[::-1], "shares_of_risk", 0, partial(lines.shares_chart, shares))


def _changes(active: bool, pack: Pack) -> Iterator[Part]:
    if active in pack.sides:
        by_factor, by_stock = (
            pack.history.changes(*pack.span, by=by, active=active) for by in ("factor", "stock")
        )
        sums = by_stock.sum()
        yield Figures({it.capitalize(): Figure(sums[it], "+.2%") for it in (*CAUSES, "total")})
        yield (
            f"The change in annual {_measure(active).lower()} {pack.period}. Trades are yours, and "
            "drift is what prices did to the weights. The rest is the change in the model."
        )
        yield from _tables("change", "total", by_factor, by_stock)


def _tables(name: str, column: str, by_factor: pd.DataFrame, by_stock: pd.DataFrame) -> list[Table]:
    chart = partial(parts_chart, by_factor, column, f"{name.capitalize()} by factor")
    return [
        Table(largest_first(by_factor, column), f"{name}_by_factor", _MOST_ROWS, chart),
        Table(largest_first(by_stock, column), f"{name}_by_stock", _MOST_ROWS),
    ]


def _returns(active: bool, pack: Pack) -> Iterator[Part]:
    if active not in pack.sides:
        return
    earned = (
        pack.history.attribution(*pack.span, by=it, active=active) for it in ("factor", "stock")
    )
    by_factor, by_stock = (it.rename(columns={"contribution": "return"}) for it in earned)
    families = by_factor.groupby("family", sort=False)["return"].sum()
    families["Total"] = families.sum()
    yield Figures({str(name): Figure(it, "+.2%") for name, it in families.items()})
    yield (
        f"The return{' less the benchmark’s' * active} {pack.period}, by family, factor and stock. "
        "Statistical is the model's unnamed factors. Exposures and weights are averages."
    )
    yield from _tables("return", "return", by_factor, by_stock)


def _brinson(pack: Pack) -> Iterator[Part]:
    if True in pack.sides:
        table = pack.history.brinson(*pack.span)
        sums = table[["allocation", "selection", "total"]].sum()
        yield Figures({str(name).capitalize(): Figure(it, "+.2%") for name, it in sums.items()})
        yield (
            "Brinson's split of the same return. Allocation is from the sectors' weights, and "
            "selection from the stocks within them, with the interaction."
        )
        yield Table(table, "brinson", None)


def _checks(history: RiskHistory) -> list[tuple[bool, Check]]:
    both = (False, history.check), (True, history.active_check)
    return [(active, check) for active, check in both if check]


def _verdict(history: RiskHistory, check: Check, active: bool) -> str:
    measure, period = _measure(active).lower(), period_name(history.periods_per_year)
    (low, high), failed = check.bias_band, check.failed
    span = f"over {len(check.periods):,} {period}s"
    bias = f"{check.bias:.2f} times the forecast, where chance allows {low:.2f} to {high:.2f}"
    count = (
        f"Losses passed the {100 * check.confidence:g}% VaR {check.exceedances:,} times, against "
        f"{check.expected_exceedances:,.1f} expected"
    )
    if "bias" in failed:
        side = "understated" if check.bias > 1 else "overstated"
        text = f"The model was wrong {span}: it {side} the {measure}, which was {bias}. {count}."
    elif "kupiec" in failed:
        side = "low" if check.exceedances > check.expected_exceedances else "high"
        text = f"The VaR was too {side} {span}. {count}. The {measure} itself was {bias}."
    elif high > 1.25:
        text = f"The model can't yet be judged {span}: the {measure} was {bias}. {count}."
    else:
        text = f"The model held up {span}: realised {measure} was {bias}. {count}."
    if "christoffersen" in failed:
        text += " Those losses came in bunches, which a right model would have foreseen."
    return text + " Basel's light is red." * (check.traffic_light == "red")


def _record(pack: Pack) -> Iterator[Part]:
    for active, check in _checks(pack.history):
        yield _verdict(pack.history, check, active)
        light = f"Beyond 99% VaR: Basel {check.traffic_light}"
        figures = {
            "Bias": Figure(check.bias, ".2f"),
            "Kupiec's p": Figure(check.kupiec_p, ".3f"),
            "Christoffersen's p": Figure(check.christoffersen_p, ".3f"),
            light: Figure(check.basel_exceedances, ".0f"),
        }
        yield Figures(figures)
        name = f"{'active_' * active}forecasts"
        yield Table(check.periods, name, 0, partial(lines.band_chart, check))
    if pack.history.check:
        yield (
            "Bias is realised over forecast volatility. A p below 0.05 rejects the model: Kupiec's "
            "tests the number of exceedances, and Christoffersen's whether they bunch. Basel's "
            "zone counts the last 250 periods: green to 4, red from 10. The VaR is a normal one."
        )


def _notes(pack: Pack) -> Iterator[Part]:
    yield from (it for it in unsilenced(pack.history.findings) if not _leads(it))


HISTORY_SECTIONS: dict[str, Section[Pack]] = {
    "summary": Section("Risk history", _summary),
    "month ends": Section("Month ends", _month_ends),
    "change": Section("What changed the volatility", partial(_changes, False), Medium.PAGE),
    "active change": Section(
        "What changed the tracking error", partial(_changes, True), Medium.PAGE
    ),
    "return": Section("Where the return came from", partial(_returns, False), Medium.PAGE),
    "active return": Section("Return against the benchmark", partial(_returns, True), Medium.PAGE),
    "brinson": Section("Allocation and selection", _brinson, Medium.PAGE),
    "check": Section("How the model did", _record, Medium.PAGE),
    "notes": Section("Notes", _notes),
}
