"""When no portfolio meets the limits: which of them conflict, and how far one must give."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lrpd_core.errors import InputError, Remedy, name_some
from lrpd_core.portfolio.decisions.measures import ROUNDING, Distance, Limit, Weights, percent
from lrpd_core.portfolio.optimise.mandate import Mandate


def slack(mandate: Mandate, limit: Limit) -> float | None:
    """How far `limit` must give for the mandate's other limits to hold. None if no slack helps."""
    others = replace(mandate, terms=(), limits=tuple(x for x in mandate.limits if x is not limit))
    programme = others.programme()
    give = programme.variables(1)
    programme.nonnegative(give)
    programme.add_sum(give)
    if len((limit := mandate.in_force(limit)).applies):
        programme.require(limit, give)
    found = programme.solve(*others.box)
    return None if found is None else found.value * (found.value > ROUNDING)


def eased(mandate: Mandate) -> Mandate:
    """With each limit loosened just as far as those ahead of it make it."""
    limits: tuple[Limit, ...] = ()
    for limit in mandate.limits:
        needed = slack(replace(mandate, limits=limits), limit)
        limits += (_given_way(limit, needed) if needed else limit,)
    return replace(mandate, limits=limits)


def ways_out(mandate: Mandate) -> dict[Limit, Limit]:
    """Each limit that would settle the conflict alone, and its nearest value that does."""
    needs = {it: slack(mandate, it) for it in mandate.limits}
    return {it: _given_way(it, needed) for it, needed in needs.items() if needed}


def conflict(mandate: Mandate) -> InputError:
    if not (count := (~mandate.excluded & ~(mandate.ended & (mandate.current == 0))).sum()):
        return InputError("Every asset that has prices is excluded. Exclude fewer.")
    pairs = zip(mandate.limits, eased(mandate).limits, strict=True)
    if not (changed := {old: new for old, new in pairs if old is not new}):
        return InputError(
            "No limits conflict, but the solver failed to find a best portfolio. Bound the "
            "weights, loosen the tightest limit a little, or leave out assets with almost no risk."
        )
    alone = {old: new for old, new in ways_out(mandate).items() if [old] != list(changed)}
    ways = [" and ".join(change(old, new) for old, new in changed.items())]
    ways += [change(old, new) for old, new in alone.items() if not old.usual]
    unbarred = replace(mandate, terms=(), excluded=np.zeros_like(mandate.excluded))
    if mandate.excluded.any() and unbarred.programme().solve(*unbarred.box):
        ways.append("exclude fewer assets")
    others = [_stated(it) for it in alone if it not in changed and not it.usual]
    beside = f" together with {' and '.join(others)}" if others else ""
    cure = {it.option: round(_single(it) or 0, 12) for it in changed.values()}
    why, *more = _why(mandate, next(iter(changed)))
    remedy = ", or ".join(ways)
    return InputError(
        f"No portfolio of these {count:,} assets can meet "
        f"{' and '.join(map(_stated, changed))}{beside}{why}.",
        *more,
        f"The prices of {name_some(mandate.assets[mandate.ended])} have ended, so none is bought."
        * bool(mandate.ended.any()),
        Remedy("{}.", remedy[0].upper() + remedy[1:], **({} if "" in cure else cure)),
    )


def _why(mandate: Mandate, unmet: Limit) -> Iterator[str]:
    """The end of the first sentence, and then any others."""
    if isinstance(unmet.measure, Weights):
        yield f", and add up to {percent(mandate.total)}"
    elif isinstance(unmet.measure, Distance) and unmet.is_turnover:
        yield ". Turnover counts sales and purchases both"
        forced = np.abs(mandate.current.clip(*mandate.box) - mandate.current)
        sold = unmet.measure.outside
        parts = {
            "{} is outside the model, and sold unless you set {keep_missing}.": sold,
            "{} is in excluded assets.": forced[mandate.excluded].sum(),
            "{} lies outside the bounds.": forced[~mandate.excluded].sum(),
            "{} is cash, and invested unless you set {cash}.": (
                mandate.total - mandate.current.sum() - sold
            ),
        }
        for cause, size in parts.items():
            if size >= 5e-5:
                yield Remedy(cause, f"{size:.2%} of the current portfolio")
    elif mandate.target.any() and abs(mandate.target.sum() - mandate.total) > 0.005:
        sums = f"{mandate.target.sum():.1%}, and the portfolio to {mandate.total:.1%}"
        yield f": in them the benchmark adds up to {sums}"
    else:
        yield ""


def _single(limit: Limit) -> float | None:
    """The limit's value, if it is the same wherever it applies."""
    values = np.unique(limit.values[limit.applies])
    return float(values[0]) if len(values) == 1 else None


def _given_way(limit: Limit, needed: float) -> Limit:
    """A little further, so that the value to advise has two digits, or whole basis points."""
    start = limit.sign * (_single(limit) or 0.0)
    end = start + needed
    step = min(1e-4, 10 ** np.floor(np.log10(abs(end)) - 1)) if abs(end) > 1e-7 else 1e-7
    return limit.loosened(float(np.ceil((end - ROUNDING) / step) * step - start))


def _stated(limit: Limit) -> str:
    value = _single(limit)
    return limit.name if value is None else f"{limit.name} of {limit.text(value)}"


def change(old: Limit, new: Limit) -> str:
    verb, at = ("raise", "at least") if old.sign > 0 else ("lower", "at most")
    if (value := _single(new)) is not None:
        return f"{verb} {old.name} to {at} {old.text(round(value, 12))}"
    moved = np.abs(new.values - old.values)[old.applies].max()
    return f"{verb} each of {old.name} by {100 * moved:.6g} percentage points"
