"""What a page works on: the data and settings of the sidebar, or a reopened model."""

from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from lrpd_core.data.load import Dataset, RawTable, ReturnOptions
from lrpd_core.errors import InputError
from lrpd_core.estimators import Settings
from lrpd_core.explore import FitCache
from lrpd_core.model.risk_model import RiskModel
from workbench import show
from workbench.state.memory import remembered


@dataclass(frozen=True)
class Context:
    """`table` is the data as it was read, before the `options` and what is `known` of it."""

    loaded: FitCache | RiskModel
    table: RawTable | None = None
    options: ReturnOptions = field(default_factory=ReturnOptions)
    known: dict[str, Any] = field(default_factory=dict)
    settings: Settings = field(default_factory=Settings)

    @property
    def has_data(self) -> bool:
        return isinstance(self.loaded, FitCache)

    @property
    def fits(self) -> FitCache:
        if not isinstance(self.loaded, FitCache):
            raise InputError(
                "This needs the data, which an exported model doesn't hold. "
                "Choose another source in the sidebar."
            )
        return self.loaded

    @property
    def dataset(self) -> Dataset:
        return self.fits.dataset

    @property
    def risk_model(self) -> RiskModel:
        def fit() -> RiskModel:
            with st.spinner("Fitting the model", show_time=True):
                return self.fits.fit(self.settings)

        if isinstance(self.loaded, RiskModel):
            return self.loaded
        return remembered("model", (self.dataset.digest, self.settings), fit, keep=8)

    def show_data(self) -> None:
        st.markdown(f"**{show.escaped(self.dataset.source)}**: {self.dataset.summary}")

    def show_model(self) -> None:
        show.note(self.risk_model.provenance)


def current() -> Context:
    context: Context = st.session_state["context"]
    return context
