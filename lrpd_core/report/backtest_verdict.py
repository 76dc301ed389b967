"""A backtest in plain words: who did best for which portfolio, and whether that may be noise."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

from lrpd_core.errors import counted
from lrpd_core.evaluation.backtest import BASELINE, DYNAMIC, Backtest
from lrpd_core.evaluation.backtest.statistics import good_sign
from lrpd_core.report.tables import number_text

# Measure: (what it judges, what it is), with the portfolios that most people hold first.
MEASURES = {
    "qlike_long": ("Long books", "forecast error"),
    "qlike_active": ("Active books", "forecast error"),
    "qlike_asset": ("Single assets", "forecast error"),
    "long_only_volatility": ("Long-only minimum variance", "volatility"),
    "volatility": ("Minimum variance with shorts", "volatility"),
    "log_likelihood": ("The whole matrix", "log-likelihood"),
}
_NOISE = {True: "beyond noise", False: "but that may be noise"}
Outcome = Literal["won", "lost", "tied"]
_BIASES = {
    "bias_long": "long books",
    "bias_active": "active books",
    "bias": "its own minimum-variance portfolio",
}


@dataclass(frozen=True)
class Contest:
    """The baseline against the best of the others, on one measure.

    clear: a win is so if every other estimator is worse beyond noise, and a loss if any is better.
    """

    subject: str
    outcome: Outcome
    rival: str
    clear: bool
    text: str


@dataclass(frozen=True)
class Verdict:
    """`caveat` is empty unless the strongest peers are absent."""

    headline: str
    caveat: str
    contests: tuple[Contest, ...]
    calibration: str
    trading: str

    def lines(self) -> list[str]:
        contests = (f"{it.subject}: {it.text}" for it in self.contests)
        lines = [self.headline, self.caveat, *contests, self.calibration, self.trading]
        return [*filter(None, lines)]


def verdict(result: Backtest) -> Verdict:
    compared = result.differences.index.unique("measure")
    contests = tuple(_contest(result, measure) for measure in MEASURES if measure in compared)
    caveat = ""
    if contests and not any(name in result.summary.index for name in DYNAMIC):
        caveat = f"The strongest peers, {_listed(DYNAMIC)}, are not in this comparison."
    return Verdict(_headline(contests), caveat, contests, _calibration(result), _trading(result))


def best_rival(result: Backtest, measure: str) -> str | None:
    scores = result.summary[measure].drop(BASELINE).dropna() * good_sign(measure)
    return str(scores.idxmax()) if len(scores) else None


def _contest(result: Backtest, measure: str) -> Contest:
    subject, unit = MEASURES[measure]
    rival, scores = str(best_rival(result, measure)), result.summary[measure]
    verdicts = result.differences["verdict"].xs(measure, level="measure")
    ours, theirs = (number_text(scores[name], measure) for name in (BASELINE, rival))
    better = verdicts.index[verdicts == "better"]
    if ours == theirs and verdicts[rival] == "can't tell" and better.empty:
        return Contest(subject, "tied", rival, False, f"Tied with {rival} ({unit} {ours}).")
    if good_sign(measure) * (scores[BASELINE] - scores[rival]) > 0:
        clear = bool((verdicts == "worse").all())
        text = f"{BASELINE} was best, {_NOISE[clear]} ({unit} {ours}; next, {rival} at {theirs})."
        return Contest(subject, "won", rival, clear, text)
    text = f"{BASELINE} lost to {rival}, {_NOISE[rival in better]} "
    text += f"({unit} {ours} against {theirs})."
    if len(better) and rival not in better:
        text += f" It lost beyond noise to {_listed(better)}."
    return Contest(subject, "lost", rival, not better.empty, text)


def _headline(contests: tuple[Contest, ...]) -> str:
    if not contests:
        return f"{BASELINE} ran alone, so nothing is compared."
    won, lost, tied = ([it for it in contests if it.outcome == end] for end in get_args(Outcome))
    tally = [f"was best on {len(won) or 'none'} of {len(contests)} measures"]
    tally += [f"tied on {len(tied)}"] if tied else []
    tally += [f"lost {len(lost)} to {_listed({it.rival: 0 for it in lost})}"] if lost else []
    wins, losses = (sum(it.clear for it in some) for some in (won, lost))
    clear = [counted(wins, "win")] if wins else []
    clear += [f"{losses} {'loss' if losses == 1 else 'losses'}"] if losses else []
    noise = f"{_listed(clear or ['No result'])} {'are' if wins + losses > 1 else 'is'}"
    return f"{BASELINE} {_listed(tally)}. {noise} beyond noise."


def _listed(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def _trading(result: Backtest) -> str:
    """No contest: a mean return is far noisier than any cost."""
    paid = result.summary["trading_cost"]
    text = f"At {100 * result.costs:g}% of the value traded, rebalancing {BASELINE}'s "
    text += f"minimum-variance portfolio cost {paid[BASELINE]:.2%} a year"
    if len(others := paid.drop(BASELINE)):
        text += f"; the cheapest other was {others.idxmin()}, at {others.min():.2%}"
    return f"{text}." if result.costs else ""


def _calibration(result: Backtest) -> str:
    ours = result.summary.loc[BASELINE].dropna().to_dict()
    ratios = [
        f"{number_text(ours[bias], bias)} for {it}" for bias, it in _BIASES.items() if bias in ours
    ]
    text = f"Realised over {BASELINE}'s forecast volatility, where 1 is right: {', '.join(ratios)}"
    if "bias_shown" in ours:
        text += f" ({number_text(ours['bias_shown'], 'bias_shown')} once corrected)"
    return f"{text}."
