"""Who is visiting, and the link: read once as a tab opens, and from then on only written."""

import re
import secrets
from collections.abc import Iterator
from typing import Any

import streamlit as st

from workbench.state import settings as ws
from workbench.state.store import UNNAMED, Store
from workbench.state.workspace import EVERY_PAGE, SETTINGS, Setting, Workspace, workspace

COOKIE = "lrpd_visitor"


def visitor() -> str:
    """A random secret, which browser.js keeps in a cookie."""
    known = str(st.context.cookies.get(COOKIE))
    return known if re.fullmatch("[0-9a-f]{32}", known) else secrets.token_hex(16)


def open_workspace(page: str) -> None:
    """The bare address opens the last one used. A link from elsewhere alters no named one."""
    store, link = Store(visitor()), {it: st.query_params.get_all(it) for it in st.query_params}
    known = store.names()
    key = link.get("workspace", [UNNAMED])[-1] if link else next(iter(known), UNNAMED)
    st.session_state["workspace"] = Workspace(store, key if key in known else UNNAMED)
    if not link:
        return
    # A reload doesn't turn a page's usual method into the visitor's choice.
    if ws.METHOD_SEEN.is_set and link.get("method") == [ws.METHOD.name(method_of(page))]:
        link["method"] = [ws.METHOD.value or ""]
    else:
        ws.METHOD_SEEN.set(None)
    for setting in _carried_by(page):
        setting.set(setting.parsed(link.get(setting.key)))


def method_of(page: str) -> str:
    """The chosen method. Until there is one, a page has its usual one, or else the last seen."""
    return ws.METHOD.value or ws.USUAL_METHODS.get(page) or ws.METHOD_SEEN.value or "alt"


def write_link(page: str) -> None:
    link: dict[str, Any] = {}
    for setting in _carried_by(page):
        if (value := setting.value) != setting.default:
            texts = [setting.name(it) for it in (value if setting.is_many else [value])]
            link[setting.key] = (
                [it.lower() for it in texts] if setting.kind is bool else texts or ""
            )
    link["method"] = ws.METHOD.name(ws.METHOD_SEEN.value)
    if workspace().key != UNNAMED:
        link["workspace"] = workspace().key
    st.query_params.from_dict(link)


def _carried_by(page: str) -> Iterator[Setting[Any]]:
    """One at a time, since the first is the source, which tells what others there are."""
    settings = SETTINGS.values()
    return (it for it in settings if it.owner.link in (EVERY_PAGE, page, ws.SOURCE.value))
