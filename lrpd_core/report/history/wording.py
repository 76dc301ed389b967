"""The three sentences of the first page: what changed, what was earned, and the model's record."""

import pandas as pd

from lrpd_core.portfolio import Check
from lrpd_core.portfolio.history.change import CAUSES

_VISIBLE = 5e-5  # What doesn't round to 0.00 points.


def _points(value: float) -> str:
    return f"{100 * value:+.2f}"


def _largest(values: "pd.Series[float]", count: int = 3) -> "pd.Series[float]":
    return values[values.abs() >= _VISIBLE].sort_values(key=abs, ascending=False).iloc[:count]


def _listed(texts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def what_changed(measure: str, now: float, by_stock: pd.DataFrame) -> str:
    sums = by_stock.sum()
    if not len(causes := _largest(sums[CAUSES])):
        return f"{measure} stayed at {now:.2%}."
    texts = []
    for cause, size in causes.items():
        stock = (by_stock[cause] * size).idxmax()
        name = "price drift" if cause == "drift" else cause
        texts.append(f"{name} ({_points(size)}, led by {stock})")
    verb = "rose" if sums["total"] > 0 else "fell"
    return (
        f"{measure} {verb} from {now - sums['total']:.2%} to {now:.2%}. The main causes, in "
        f"points, were {_listed(texts)}."
    )


def what_was_earned(lead: str, by_factor: pd.DataFrame) -> str:
    """`lead` has a field for the return."""
    parts = by_factor["contribution"]
    texts = [f"{name} ({_points(size)})" for name, size in _largest(parts).items()]
    return lead.format(parts.sum()) + (f", mainly from {_listed(texts)}." if texts else ".")


def verdict(check: Check, measure: str, period: str) -> str:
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
        text = f"The model's {measure} held up {span}: what came was {bias}. {count}."
    if "christoffersen" in failed:
        text += f" Those {period}s were not independent of each other, as they should be."
    return text + " Basel's light is red." * (check.traffic_light == "red")
