"""A finding's remedy as controls. Each sets a widget of the sidebar, which has the state."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import Any

import streamlit as st

from lrpd_core.data.options import Duplicates, Frequency
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import counted
from workbench import show
from workbench.cleaning import DATE_BOUNDS, excludable
from workbench.flags import LABELS, SWITCHES, options_named
from workbench.memory import assign
from workbench.reading import TABLE_FIELDS
from workbench.sources import FILES

_CHOICES = {"frequency": Frequency, "duplicates": Duplicates}
_NUMBERS = {"min_observations": (2, None), "periods_per_year": (1, 100_000)}
_MOST_TO_PICK_FROM = 2000
_WIDTH = 190


def offer(finding: Finding, key: str) -> None:
    for option, values in options_named(finding.remedy).items():
        if option in TABLE_FIELDS and st.session_state["data"] != FILES:
            continue
        if option in SWITCHES:
            if not st.session_state.get(option):
                _button(SWITCHES[option], key, {option: True})
        elif option == "exclude":
            _offer_exclusion(finding, key)
        elif option in ("start", "end"):
            _offer_date(finding, option, key)
        else:
            _offer_value(option, values, key)


def offer_undoing() -> None:
    """A remedy may remove its finding, so the way back stands apart."""
    state = st.session_state
    options = ["start", "end", "frequency", *_NUMBERS, *TABLE_FIELDS]
    if state["data"] != FILES:
        options = [option for option in options if option not in TABLE_FIELDS]
    with st.container(horizontal=True):
        if state.get("duplicates") == Duplicates.FIRST:
            _button("Undo: duplicates first", "", {"duplicates": Duplicates.LAST})
        for option, label in SWITCHES.items():
            if state.get(option):
                _button(f"Undo: {label.lower()}", "", {option: False})
        for option in options:
            if value := state.get(_widget(option)):
                label = f"Undo: {LABELS[option].lower()} {show.escaped(value)}"
                _button(label, "", {_widget(option): None})


def _widget(option: str) -> str:
    if option in TABLE_FIELDS:
        return f"table {option}"
    return "periods" if option == "periods_per_year" else option


def _button(label: str, key: str, changes: dict[str, Any]) -> None:
    st.button(label, f"remedy {key} {label}", on_click=assign, kwargs=changes)


def _ask(
    draw: Callable[..., object], label: str, key: str, use: Callable[[Any], None], **given: Any
) -> None:
    """An empty widget that hands on what it is given, and empties again."""
    key = f"remedy {key} {label}"

    def hand_on() -> None:
        if (value := st.session_state[key]) is not None:
            st.session_state[key] = None
            use(value)

    draw(label, key=key, on_change=hand_on, width=_WIDTH, **given)


def _pick(label: str, key: str, options: Sequence[Any], use: Callable[[Any], None]) -> None:
    look = {"placeholder": label, "label_visibility": "collapsed"}
    _ask(st.selectbox, label, key, use, options=options, index=None, **look)


def _offer_exclusion(finding: Finding, key: str) -> None:
    excluded, assets = st.session_state.get("exclude", []), finding.assets
    if finding.kind == "excluded":
        _button("Bring them back", key, {"exclude": []})
        return
    known = set(excludable(st.session_state["table in use"]))
    assets = tuple(asset for asset in assets if asset in known)
    if assets and "identical" not in finding.kind:  # Of twins, one should stay.
        which = (
            show.escaped(assets[0])
            if len(assets) == 1
            else f"these {counted(len(assets), 'asset')}"
        )
        _button(f"Exclude {which}", key, {"exclude": [*excluded, *assets]})
    if len(assets) > 1:
        offered = assets[:_MOST_TO_PICK_FROM]
        _pick("Exclude one", key, offered, lambda asset: assign(exclude=[*excluded, asset]))


def _offer_date(finding: Finding, option: str, key: str) -> None:
    if finding.kind in ("late start", "early end"):
        day = (max if option == "start" else min)(finding.dates)
        _button(f"{LABELS[option]} on {day}", key, {option: date.fromisoformat(day)})
    else:
        bounds = dict(zip(("min_value", "max_value"), DATE_BOUNDS, strict=True))
        _ask(
            st.date_input,
            LABELS[option],
            key,
            _setter(option),
            value=None,
            format="YYYY-MM-DD",
            **bounds,
        )


def _offer_value(option: str, suggested: list[str], key: str) -> None:
    label, choices = LABELS[option], _CHOICES.get(option) or TABLE_FIELDS.get(option)
    if option in _NUMBERS:
        least, most = _NUMBERS[option]
        _ask(
            st.number_input,
            label,
            key,
            _setter(option),
            min_value=least,
            max_value=most,
            value=None,
        )
    elif suggested:
        for value in (it for it in suggested if it != st.session_state.get(_widget(option))):
            _button(
                f"{label}: {value}", key, {_widget(option): choices(value) if choices else value}
            )
    elif choices:
        _pick(label, key, list(choices), _setter(option))
    elif option in TABLE_FIELDS:
        _ask(st.text_input, label, key, _setter(option), value=None)


def _setter(option: str) -> Callable[[Any], None]:
    return lambda value: assign(**{_widget(option): value})
