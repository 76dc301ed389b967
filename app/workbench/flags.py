"""The library's messages name the command line's flags. Here they name controls."""

import re
from dataclasses import fields

from lrpd_core.data.options import Duplicates, Frequency, ReturnOptions
from lrpd_core.readers.options import HoldingsUnit, Holds

SWITCHES = {
    "mask_jumps": "Mask jumps",
    "mask_extremes": "Mask extremes",
    "mask_stale": "Mask stale prices",
    "keep_filled_days": "Keep filled days",
}
_TICKED = SWITCHES | {
    "history": "Include the return history",
    "keep_missing": "Keep holdings that the model lacks",
}
_NAMED_ALIKE = (
    "account cash column date date_order decimal duplicates encoding end exclude frequency holds "
    "min_observations periods_per_year sheet start table ticker_column unit"
)
LABELS = {option: option.replace("_", " ").capitalize() for option in _NAMED_ALIKE.split()}
LABELS |= _TICKED | {"current": "My portfolio", "fx": "Rates", "sectors": "Tickers and sectors"}
LABELS |= {"scale": "Matrix", "rank": "Rank"}

_VALUES = "|".join([*Frequency, *Holds, *HoldingsUnit, *Duplicates, "each", r"\d+\b(?!\.\d)"])
_FLAGS = "|".join(option.replace("_", "-") for option in LABELS)
_MENTION = re.compile(
    rf"(?:\b(?P<verb>[Ss]et|Drop|Leave out) )?(?<![\w-])--(?P<flag>{_FLAGS})(?![\w-])"
    rf"(?: (?P<value>{_VALUES})\b)?"
)
_IN_PYTHON = re.compile(r" \(\w+=\w* in Python\)")
_CASH_SHARE = re.compile(r"--cash ([\d.]+\d)")


def options_named(text: str) -> dict[str, list[str]]:
    """Each option that the text names as a flag, with the values that it suggests."""
    named: dict[str, list[str]] = {}
    for mention in _MENTION.finditer(text):
        named.setdefault(_option(mention), []).extend(filter(None, [mention["value"]]))
    return named


def is_about_data(text: str) -> bool:
    return any(field.name in options_named(text) for field in fields(ReturnOptions))


def in_words(text: str) -> str:
    text = _CASH_SHARE.sub(lambda it: f"--cash to {float(it[1]):.2%}", _IN_PYTHON.sub("", text))
    return _MENTION.sub(_as_control, text)


def _option(mention: re.Match[str]) -> str:
    return mention["flag"].replace("-", "_")


def _as_control(mention: re.Match[str]) -> str:
    option, verb, value = _option(mention), mention["verb"], mention["value"]
    control = f"“{LABELS[option]}”"
    if not verb:
        return f"“{LABELS[option]}: {value}”" if value else control
    if verb not in ("Set", "set"):
        return f"{'Turn off' if option in _TICKED else 'Clear'} {control}"
    if option in _TICKED:
        return f"{'Turn' if verb == 'Set' else 'turn'} on {control}"
    return f"{verb} {control}" + (f" to {value}" if value else "")
