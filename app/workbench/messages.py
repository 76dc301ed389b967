"""Findings and errors in the dashboard's words, each with the controls that settle it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

import streamlit as st

from lrpd_core.data.load import AmbiguousFile
from lrpd_core.diagnostics import Finding, Severity, unsilenced
from lrpd_core.errors import InputError, Remedy, counted, name_some
from workbench import show, widgets
from workbench.state import settings as ws
from workbench.state.workspace import Setting, assign

_IN_VIEW, _MOST_BUTTONS, _MOST_TO_PICK_FROM, _WIDTH = 3, 40, 2000, 190


@dataclass(frozen=True)
class Controls:
    """The settings that advice may name, where one input or one page is meant."""

    options: ws.Options

    def __call__(self, option: str, value: Any) -> str:
        """A `Spelling`: an option as its control's label."""
        if (setting := self.options.get(option)) is None:
            return f"“{option.replace('_', ' ').capitalize()}”"
        is_plain = value is None or setting.is_many or setting.kind is bool
        return f"“{setting.label if is_plain else _stated(setting, _held(setting, value))}”"

    def offer(self, remedy: str, assets: tuple[str, ...] = (), fields: bool = False) -> None:
        """A button for each cure. What is merely named opens from one, or is among the `fields`."""
        if not isinstance(remedy, Remedy):
            return
        for option in dict.fromkeys([*(option for _, option in remedy.parts), *remedy.cure]):
            setting, value = self.options.get(option), remedy.cure.get(option)
            if setting is None or not _has_effect(setting):
                continue
            if setting is ws.EXCLUDE and value != ():
                _offer_exclusion(tuple(value or ()), assets)
            elif value is not None:
                button(setting, _held(setting, value))
            elif setting in ws.INPUTS:
                with st.popover(setting.label, key=_key(f"open {setting.key}")):
                    widgets.uploads(ws.INPUTS[setting], _key(setting.key))
            elif setting not in (ws.RANK, ws.CLUSTERS, ws.METHOD):
                key = _key(setting.key)
                with nullcontext() if fields else st.popover(setting.label, key=f"open {key}"):
                    widgets.draw(setting, key=key, width=_WIDTH)


def _has_effect(setting: Setting[Any]) -> bool:
    """Only uploads are read, and an exported model is fitted already."""
    if setting.owner == ws.PRICES.reading:
        return ws.SOURCE.value == ws.FILES
    is_of_the_fit = setting in (*ws.SIDEBAR.values(), ws.HISTORY) and setting.key != "periods"
    return not (is_of_the_fit and ws.SOURCE.value == ws.SAVED)


SIDEBAR = Controls(ws.SIDEBAR)


def _key(name: str) -> str:
    """The same advice may stand twice on a page."""
    keys = st.session_state["keys in this run"]
    keys[name] += 1
    return f"advice {name} {keys[name]}"


def _held(setting: Setting[Any], value: Any) -> Any:
    """From the library's value to the setting's."""
    if setting.percent:
        return round(100.0 * value, 6)
    return setting.parsed([str(it) for it in (value if setting.is_many else [value])])


def _stated(setting: Setting[Any], value: Any) -> str:
    if setting.kind is bool:
        return setting.label if value else f"{setting.label}: off"
    if setting.is_many:
        names = (it.name for it in value) if setting in ws.INPUTS else value
        return f"{setting.label}: {name_some(names, 3) or 'none'}"
    return f"{setting.label}: {f'{value:g}%' if setting.percent else setting.name(value)}"


def button(setting: Setting[Any], value: Any, label: str = "", **look: Any) -> None:
    """Left out if it would change nothing."""
    if value != setting.value:
        label = show.escaped(label or _stated(setting, value))
        st.button(label, _key(label), on_click=assign, args=({setting: value},), **look)


def _offer_exclusion(cure: tuple[str, ...], assets: tuple[str, ...]) -> None:
    excluded = ws.EXCLUDE.value
    if cure:
        which = cure[0] if len(cure) == 1 else f"these {counted(len(cure), 'asset')}"
        button(ws.EXCLUDE, (*excluded, *cure), f"Exclude {which}")
    if assets and (len(assets) > 1 or not cure):
        key = _key(f"exclude one of {hash(assets)}")
        st.selectbox(
            "Exclude one", assets[:_MOST_TO_PICK_FROM], None, key=key, placeholder="Exclude one",
            on_change=lambda: ws.EXCLUDE.set((*excluded, st.session_state.pop(key))),
            label_visibility="collapsed", width=_WIDTH,
        )  # fmt: skip


def offer_undoing(settings: Iterable[Setting[Any]]) -> None:
    """Show which of them are in force, though their controls are folded away."""
    for it in (it for it in settings if it.is_set and _has_effect(it)):
        button(it, it.default, f"Undo “{_stated(it, it.value)}”", type="tertiary")


def offer_earlier() -> None:
    """What was set for the last data doesn't follow to the next, unless that is asked for."""
    own = (it for it in (ws.RETURNS, *ws.SIDEBAR.values()) if it.owner.recalls)
    earlier = {it: it.earlier for it in own if it.earlier not in (it.default, it.value)}

    def restore() -> None:
        assign(earlier)
        ws.DATA.forget_earlier()

    if earlier and ws.DATA.identity:
        listed = "; ".join(_stated(it, value) for it, value in earlier.items())
        st.info(show.escaped(f"This data is new, so these no longer apply. {listed}."))
        st.button("Apply them here too", on_click=restore)
        st.button("Dismiss", on_click=ws.DATA.forget_earlier, type="tertiary")


@contextmanager
def guarded(controls: Controls = SIDEBAR) -> Iterator[None]:
    """Show bad input as one message with its way out, and carry on after the block."""
    try:
        yield
    except InputError as error:
        explain(error, controls)


def explain(error: InputError, controls: Controls = SIDEBAR) -> None:
    if isinstance(error, AmbiguousFile) and (setting := controls.options.get(error.option)):
        st.warning(show.escaped(f"{error.cause} Choose the {setting.label.lower()}:"))
        with st.container(horizontal=True):
            for choice in error.choices[:_MOST_BUTTONS]:
                button(setting, _held(setting, choice), choice)
        return
    st.error(show.escaped(error.text(controls)))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for sentence in error.sentences:
            controls.offer(sentence, fields=controls is SIDEBAR)


def audible(findings: Iterable[Finding]) -> list[Finding]:
    return unsilenced(findings, ws.SILENCED.value)


def offer_silence(code: str) -> None:
    silenced = (*ws.SILENCED.value, code)
    why = f"Hide every “{show.escaped(code)}” warning. The Data page brings them back."
    key = _key(f"silence {code}")
    st.button("Silence", key, why, ws.SILENCED.set, (silenced,), type="tertiary")


def tell(finding: Finding, controls: Controls = SIDEBAR) -> None:
    boxes: dict[Severity, Any] = {Severity.NOTE: st.caption, Severity.MINOR: st.info}
    with st.container(horizontal=True, vertical_alignment="center", key=_key("finding")):
        boxes.get(finding.severity, st.warning)(show.escaped(finding.text(controls)))
        controls.offer(finding.remedy, finding.assets)
        offer_silence(finding.kind)


def tell_all(findings: Iterable[tuple[Finding, Controls]], key: str) -> None:
    """The gravest few warnings are in view, and the rest a click away."""
    order = list(Severity)
    told = [it for it in findings if audible(it[:1])]
    told.sort(key=lambda it: order.index(it[0].severity))
    more = [it for it in told[_IN_VIEW:] if it[0].severity != Severity.NOTE]
    notes = [it for it in told if it[0].severity == Severity.NOTE and not it[0].cure]
    with st.container():  # One place, so that a finding that comes or goes moves nothing else.
        for finding, controls in (it for it in told if it not in (*more, *notes)):
            tell(finding, controls)
        if notes:
            show.note(" ".join(finding.text(controls) for finding, controls in notes))
        if more:
            with widgets.fold(f":orange[{counted(len(more), 'more warning')}]", key=key):
                for finding, controls in more:
                    tell(finding, controls)


def mention(findings: Iterable[Finding], consequence: str = "") -> None:
    """The data's open findings in a line, for a page that doesn't list them."""
    grave = (Severity.SERIOUS, Severity.WARNING)
    codes = dict.fromkeys(it.kind for it in audible(findings) if it.severity in grave)
    with st.container():
        if codes:
            text = show.escaped(f"Open findings in the data: {', '.join(codes)}. {consequence}")
            st.page_link("views/data.py", label=f":orange[{text} →]")
