"""Bounded caches, keyed on a digest of all the data: Streamlit's own keys only sample it."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import TypeVar, cast

import streamlit as st

from lrpd_core.data.load import Dataset
from lrpd_core.explore import FitCache

Result = TypeVar("Result")


def remembered(kind: str, key: Hashable, compute: Callable[[], Result], keep: int = 1) -> Result:
    """The latest `keep` results of a kind, for this user alone. Failures are not kept."""
    results = st.session_state.setdefault(f"remembered {kind}", OrderedDict())
    if key not in results:
        results[key] = compute()
    results.move_to_end(key)
    while len(results) > keep:
        results.popitem(last=False)
    return cast(Result, results[key])


def forget(kind: str) -> None:
    st.session_state.pop(f"remembered {kind}", None)


@st.cache_resource(max_entries=4, ttl="2h", show_spinner=False)
def shared_fits(digest: str, _dataset: Dataset) -> FitCache:
    """Shared between users and reloads, but only with those who hold the very same data."""
    return FitCache(_dataset)


def give_way() -> None:
    """End this run here if the user has asked for another. Streamlit checks at any use of state."""
    st.session_state.get("context")
