"""The model's settings: those that the estimator and the page use."""

from typing import Any

import streamlit as st

from lrpd_core.estimators import ESTIMATORS, Grouping, Settings, default_clusters, default_rank
from lrpd_core.explore import cluster_range
from workbench.context import Context
from workbench.state import settings as ws
from workbench.state.workspace import workspace
from workbench.widgets import choose, draw, fold

_HIGHEST_RANK = 200
# The Model page draws the curves of all the paper's methods, and names the clusters.
_OF_THE_CURVES = {"rank", "clusters", "grouping", "scale", "budget", "seed"}


def settings_for(context: Context, page: str, has_model: bool) -> Settings:
    if not context.has_data:
        return Settings()
    dataset, size = context.dataset, context.fits.n_assets
    _hold_defaults(size)
    if not has_model:
        return Settings()
    methods = [name for name, it in ESTIMATORS.items() if dataset.has_returns or not it.is_forecast]
    usual = ws.METHOD_SEEN.among(methods) or methods[0]
    estimator = ESTIMATORS[choose(ws.METHOD, methods, usual=usual)]
    ws.METHOD_SEEN.set(estimator.name)
    st.caption(estimator.purpose)
    # Any model names its assets' clusters, which stand in for sectors.
    used = estimator.uses | (_OF_THE_CURVES if page == "model" else set())
    if page != "factors" or dataset.sectors is None:
        used |= {"clusters", "grouping", "seed"}

    given: dict[str, Any] = ws.values(ws.ADVANCED) | {"scale": ws.SCALE.value}
    automatic = estimator.is_forecast and draw(ws.AUTOMATIC, st.toggle)
    if "rank" in used and not automatic:
        most = context.fits.max_rank  # Only "Choose a rank" or a link goes past the curves.
        most = min(size, _HIGHEST_RANK) if (ws.RANK.value or 0) > most else most
        given["rank"] = _slider(ws.RANK, (0, most), default_rank(size))
    place = st.container()
    if dataset.sectors is not None:
        given["grouping"] = ws.GROUPING.value
        if "grouping" in used:
            draw(ws.GROUPING, st.radio, horizontal=True)
    if not automatic and given.get("grouping") != Grouping.SECTORS:
        with place:
            counts = cluster_range(size), default_clusters(size)
            given["clusters"] = _slider(ws.CLUSTERS, *counts, "clusters" in used)
    if "scale" in used:
        draw(ws.SCALE, st.radio, horizontal=True)
    with fold("Advanced"):
        for name in (it for it in ws.ADVANCED if it in used):
            draw(ws.ADVANCED[name])
    return Settings(estimator.name, **given)


def _hold_defaults(size: int) -> None:
    """Cleaning the same data may leave fewer assets, which must not move the rank unasked."""
    state, data = st.session_state, (workspace(), ws.SOURCE.value, ws.DATA.identity)
    last_data, last_size = state.get("last size", (None, size))
    for setting, usual in ((ws.RANK, default_rank), (ws.CLUSTERS, default_clusters)):
        if last_data == data and not setting.is_set and usual(last_size) != usual(size):
            setting.set(usual(last_size))
    state["last size"] = data, size


def _slider(setting: ws.Count, bounds: tuple[int, int], usual: int, shown: bool = True) -> Any:
    if bounds[0] == bounds[1]:
        return bounds[0]
    if setting.value is not None:
        setting.set(usual := min(max(setting.value, bounds[0]), bounds[1]))
    return draw(setting, st.slider, usual=usual, bounds=bounds) if shown else usual
