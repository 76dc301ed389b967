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
_MOST_FILES_LISTED = 8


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
    for setting, turn in list(uploaders.items()):
        if arrived := state.get(f"{setting.key} uploader{turn or ''}"):
            arrived, kept = (
                (arrived, setting.value) if isinstance(arrived, list) else ([arrived], ())
            )
            files = [Upload.keep(it.name, it.getvalue()) for it in arrived]
            names = {it.name for it in files}
            setting.set([*(it for it in kept if it.name not in names), *files])
            uploaders[setting] += 1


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


def tabs(setting: Setting[str | None], names: Sequence[str]) -> tuple[str, DeltaGenerator]:
    """The name and the place of the open one."""
    state, key = st.session_state, setting.key
    state[key] = name = setting.among(names[1:]) or names[0]
    places = st.tabs(names, key=key, on_change=lambda: setting.set(state[key]))
    return name, places[names.index(name)]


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


def uploads(given: FileInput, several: bool = False) -> tuple[Upload, ...]:
    """The uploader hands its files to the workspace, and empties. A file replaces its namesake."""
    setting = given.files
    key = f"{setting.key} uploader{st.session_state['uploaders'].setdefault(setting, 0) or ''}"
    st.file_uploader(setting.label, accept_multiple_files=several, key=key)
    kept = setting.value
    with st.container(gap=None):
        if len(kept) > 1:
            _remove(f"all {counted(len(kept), 'file')}", setting, ())
        for file in kept[-_MOST_FILES_LISTED:]:
            _remove(show.escaped(file.name), setting, tuple(it for it in kept if it != file))
    return kept


def _remove(what: str, setting: Setting[Any], left: tuple[Upload, ...]) -> None:
    key, changes = f"remove {setting.key} {hash(left)}", {setting: left}
    st.button(f"Remove {what}", key, on_click=assign, args=(changes,), type="tertiary")
