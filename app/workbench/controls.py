"""The model's settings, in the sidebar and in the URL."""

from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from lrpd_core.explore.cluster_curve import cluster_range
from lrpd_core.explore.fit_cache import FitCache
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.model.settings import (
    METHOD_NAMES,
    Grouping,
    Method,
    Scale,
    Settings,
    default_clusters,
    default_rank,
)
from workbench.memory import assign

_WHEN_TO_USE = {
    Method.ALT: "Describes the sample. To forecast risk, choose Forecast.",
    Method.BLOCK: "Describes the sample most closely, with a block a cluster.",
    Method.STOCHASTIC: "Alt from a random sketch, on a budget of products.",
    Method.LOW_RANK: "The baseline: factors with no specific risk of their own.",
    Method.FORECAST: "For tomorrow's risk: it fits the sample less well on purpose.",
}

# The same names under every method: the browser loses a choice whose name changes.
_GROUPINGS = {Grouping.K_MEANS: "Returns", Grouping.SECTORS: "Sectors"}
_PAGES_WITHOUT_A_MODEL = ("Data", "Backtest", "Paper")


def linked(key: str) -> dict[str, Any]:
    """Arguments that keep a widget's value in the URL, and from page to page."""
    return {"key": key, "bind": "query-params", "persist_state": "session"}


def shown_if(is_used: bool, name: str) -> DeltaGenerator:
    """A place for controls. Unused ones are hidden and not left out, so the URL keeps them."""
    return st.container(key=None if is_used else f"unused {name}")


def settings_for(loaded: FitCache | RiskModel, panel: DeltaGenerator, page: str) -> Settings:
    if not isinstance(loaded, FitCache):
        return Settings()
    size, dataset, compares = loaded.n_assets, loaded.dataset, page == "Model"
    with panel, shown_if(page not in _PAGES_WITHOUT_A_MODEL, "model"):
        methods = [method for method in Method if dataset.has_returns or method != Method.FORECAST]
        forecasts = page == "Portfolio" and dataset.has_returns
        method = _choose_method(methods, Method.FORECAST if forecasts else Method.ALT)
        st.caption(_WHEN_TO_USE[method])
        is_forecast = method == Method.FORECAST
        with shown_if(is_forecast, "automatic"):
            automatic = st.toggle("Choose rank and clusters for me", True, **linked("automatic"))
        automatic &= is_forecast
        with shown_if(not automatic, "rank"):
            rank = _slider("Rank", "rank", 0, loaded.max_rank, default_rank(size))
        # Where there are sectors, Factors shows clusters only as the blocks of the model.
        has_blocks, has_sectors = is_forecast or method == Method.BLOCK, dataset.sectors is not None
        with shown_if(page != "Factors" or has_blocks or not has_sectors, "grouping"):
            cluster_place, grouping = st.container(), Grouping.K_MEANS
            if has_sectors:
                grouping = _switch("Clusters from", "grouping", list(Grouping), _GROUPINGS.get)
        counts = not automatic and grouping == Grouping.K_MEANS
        with cluster_place, shown_if(counts, "clusters"):
            clusters = _slider("Clusters", "clusters", *cluster_range(size), default_clusters(size))
        with shown_if(compares or not is_forecast, "matrix"):
            scale = _switch("Matrix", "matrix", list(Scale), str.capitalize)
        with st.expander("Advanced"):
            advanced = _advanced(method, compares)
    return Settings(
        method,
        None if automatic else rank,
        clusters if counts else None,
        grouping,
        scale,
        *advanced,
    )


def _advanced(method: Method, compares: bool) -> tuple[int | None, int, float | None]:
    with shown_if(compares or method == Method.STOCHASTIC, "budget"):
        budget = st.number_input(
            "Stochastic Alt's products an iteration",
            1,
            10_000,
            None,
            placeholder="Twice the rank",
            **linked("budget"),
        )
    seed = st.number_input("Seed, for sketches and k-means", 0, 2**31, 0, **linked("seed"))
    with shown_if(method == Method.FORECAST, "shrinkage"):
        shrinkage = st.number_input(
            "Forecast's shrinkage of the blocks",
            0.0,
            1.0,
            None,
            0.1,
            placeholder="From the data",
            **linked("shrinkage"),
        )
    return budget, seed, shrinkage


def _choose_method(methods: list[Method], default: Method) -> Method:
    """Each page has its own default, until the user or a link chooses for all."""
    state = st.session_state
    chosen = state.setdefault("method chosen", "method" in st.query_params)
    if not chosen and state.get("method", default) != default:
        state["method"] = default
    method: Method = st.selectbox(
        "Method",
        methods,
        methods.index(default),
        format_func=_method_name,
        on_change=assign,
        kwargs={"method chosen": True},
        **linked("method"),
    )
    return method


def _method_name(method: Method) -> str:
    return METHOD_NAMES[method]


def _slider(label: str, key: str, low: int, high: int, default: int) -> int:
    if low == high:
        return low
    # A value that the user never moved follows the default when the data changes.
    previous = st.session_state.get(f"default {key}", default)
    if previous != default and st.session_state.get(key) == previous:
        st.session_state[key] = default
    st.session_state[f"default {key}"] = default
    value: int = st.slider(label, low, high, default, **linked(key))
    return value


def _switch(label: str, key: str, options: list[Any], name: Any) -> Any:
    return st.radio(label, options, format_func=name, horizontal=True, **linked(key))
