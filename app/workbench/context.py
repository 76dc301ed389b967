"""What a page works on: the data and settings of the sidebar, or a reopened model."""

from dataclasses import dataclass

import streamlit as st

from lrpd_core.errors import InputError
from lrpd_core.estimators.analysis import Analysis, analyse
from lrpd_core.explore.fit_cache import FitCache
from lrpd_core.model.export import provenance
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.model.settings import Settings
from workbench import show
from workbench.memory import remembered


@dataclass(frozen=True)
class Context:
    loaded: FitCache | RiskModel
    settings: Settings

    @property
    def has_data(self) -> bool:
        return isinstance(self.loaded, FitCache)

    @property
    def study(self) -> FitCache:
        if not isinstance(self.loaded, FitCache):
            raise InputError(
                "This needs the data, which an exported model doesn't hold. "
                "Choose another source in the sidebar."
            )
        return self.loaded

    @property
    def fitted(self) -> tuple[FitCache, Settings] | None:
        """What it takes to fit again, which a reopened model lacks."""
        return (self.study, self.settings) if self.has_data else None

    @property
    def analysis(self) -> Analysis:
        def fit() -> Analysis:
            with st.spinner("Fitting the model", show_time=True):
                return analyse(self.study, self.settings)

        return remembered("analysis", (self.study.dataset.digest, self.settings), fit, keep=8)

    @property
    def risk_model(self) -> RiskModel:
        return self.analysis.risk_model if isinstance(self.loaded, FitCache) else self.loaded

    def show_data(self) -> None:
        dataset = self.study.dataset
        st.markdown(f"**{show.escaped(dataset.source)}**: {dataset.summary}")

    def show_model(self) -> None:
        show.note(provenance(self.risk_model))


def activate(loaded: FitCache | RiskModel, settings: Settings) -> None:
    st.session_state["context"] = Context(loaded, settings)


def current() -> Context:
    context: Context = st.session_state["context"]
    return context
