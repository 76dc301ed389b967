"""Controls that show a setting of the workspace, and change it."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any, TypeVar

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from lrpd_core.errors import counted
from workbench import show
from workbench.state.settings import FileInput
from workbench.state.workspace import Setting, Upload, assign

T = TypeVar("T")
_MOST_LISTED = 8


@dataclass
class _Drawn:
    setting: Setting[Any]
    address: str
    value: Any
    form: object


def take_edits() -> None:
    """Before anything reads the workspace. A callback would be lost if its run were cut short."""
    state = st.session_state
    for key, drawn in list(state.setdefault("drawn", {}).items()):
        if (value := state.get(key, drawn.value)) != drawn.value:
            drawn.setting.set(value, drawn.address)
            drawn.value = value
    uploaders = state.setdefault("uploaders", {})
    for (setting, key), turn in list(uploaders.items()):
        if arrived := state.get(f"{key} uploader{turn or ''}"):
            arrived, kept = (
                (arrived, setting.value) if isinstance(arrived, list) else ([arrived], ())
            )
            files = [Upload.keep(it.name, it.getvalue()) for it in arrived]
            names = {it.name for it in files}
            setting.set([*(it for it in kept if it.name not in names), *files])
            uploaders[setting, key] += 1


def draw(
    setting: Setting[T],
    widget: Callable[..., Any] | None = None,
    *,
    options: Iterable[Any] | None = None,
    usual: Any = None,
    bounds: tuple[Any, Any] | None = None,
    key: str | None = None,
    **look: Any,
) -> Any:
    """The control that suits the setting's type, and its value, which is `usual` while unset.

    A value outside the `options` or `bounds` is dropped. A second control needs its own `key`.
    """
    offered = setting.options if options is None else list(options)
    value: Any = setting.value if options is None else setting.among(offered)
    low, high = bounds or setting.bounds
    if bounds and value is not None and not low <= value <= high:
        setting.set(value := setting.default)
    usual = setting.default if usual is None else usual
    value = usual if value is None else list(value) if setting.is_many else value
    given: dict[str, Any] = {"placeholder": setting.empty} if setting.empty else {}
    given["help"] = setting.help or None
    if offered or options is not None:
        given |= {"options": offered, "format_func": setting.name}
        if not setting.is_many:
            given["index"] = None if usual is None else 0
        suited: Any = st.multiselect if setting.is_many else st.selectbox
    elif setting.kind in (bool, str):
        suited = st.checkbox if setting.kind is bool else st.text_input
        value = value if setting.kind is bool else value or ""
    else:
        suited = st.date_input if setting.kind is date else st.number_input
        given |= {"min_value": low, "max_value": high, "value": None if usual is None else low}
        given |= {"format": "YYYY-MM-DD"} if setting.kind is date else {}
        given |= {"step": 1.0 if setting.percent else 0.1} if setting.kind is float else {}

    # Sent only when the browser lacks it, so as not to undo what is being typed.
    key, state, form = key or setting.key, st.session_state, (offered, low, high, usual is None)
    drawn = state["drawn"]
    if key not in drawn or drawn[key].form != form or state.get(key, drawn) != value:
        state[key] = value
    drawn[key] = _Drawn(setting, setting.address, value, form)
    label = setting.label + ", in %" * setting.percent
    (widget or suited)(label, key=key, persist_state="session", **given | look)
    return value


def choose(setting: Setting[T], options: Iterable[Any], radio: bool = False, **look: Any) -> Any:
    """One of the options, and at first the first."""
    offered = list(options)
    widget = partial(st.radio, horizontal=True) if radio else None
    return draw(setting, widget, options=offered, usual=look.pop("usual", offered[0]), **look)


def ticker(name: object) -> str:
    """With a share class's other spelling, so that a search finds it by either."""
    if parts := re.fullmatch(r"([A-Z]+)([-./ ])([A-Z])", str(name)):
        return f"{name} ({parts[1]}{'-' if parts[2] == '.' else '.'}{parts[3]})"
    return str(name)


def tabs(
    setting: Setting[str | None], names: Sequence[str], usual: str = ""
) -> tuple[str, dict[str, DeltaGenerator]]:
    """The open one, which is at first the `usual` one or the first, and the place of each."""
    state, key, usual = st.session_state, setting.key, usual or names[0]
    state[key] = name = setting.among(it for it in names if it != usual) or usual
    places = st.tabs(names, key=key, on_change=lambda: setting.set(state[key]))
    return name, dict(zip(names, places, strict=True))


def fold(label: str, needed: bool = False, key: str = "") -> Any:
    """It opens when it comes to be `needed`, and only the user shuts it. `.open` tells which."""
    state, key = st.session_state, f"fold {key or label}"
    folds = state.setdefault("folds", {})
    is_open, was_needed = folds.get(key, (False, False))
    state[key] = is_open = is_open or (needed and not was_needed)
    folds[key] = is_open, needed
    return st.expander(
        label, key=key, on_change=lambda: folds.update({key: (state[key], folds[key][1])})
    )


def uploads(given: FileInput, key: str = "") -> tuple[Upload, ...]:
    """The uploader hands its files to the workspace, and empties. A file replaces its namesake.

    A second one for the same files needs its own `key`.
    """
    setting, key = given.files, key or given.key
    kept, turn = setting.value, st.session_state["uploaders"].setdefault((setting, key), 0)
    left, right = st.columns(2) if given.typed.empty else (st.container(), None)
    with left, st.container(gap="xsmall"):
        st.file_uploader(
            setting.label, None, given.several, f"{key} uploader{turn or ''}", setting.help or None
        )
        remove = {f"all {counted(len(kept), 'file')}": ()} if len(kept) > 1 else {}
        others = {it.name: [file for file in kept if file != it] for it in kept[-_MOST_LISTED:]}
        for name, rest in (remove | others).items():
            label, changes = f"Remove {show.escaped(name)}", ({setting: rest},)
            st.button(label, f"remove {key} {name}", on_click=assign, args=changes, type="tertiary")
    if right:
        with right:
            height = 38 + 21 * (2 + given.typed.empty.count("\n"))  # type: ignore[union-attr]
            if draw(given.typed, st.text_area, key=f"{key} typed", height=height + 20) and kept:
                st.caption("The typed text is not used while a file is.")
    return kept
