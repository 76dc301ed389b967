"""Old names, until their users have moved to `fit`."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from lrpd_core.estimators import Settings, fit

Analysis = Any
estimate = fit  # Its result has a `model`.


def analyse(sample: Any, settings: Settings) -> Any:
    risk_model = sample.fit(settings)
    it = risk_model.record
    solved = SimpleNamespace(errors=np.array(it.errors), converged=it.converged)
    return SimpleNamespace(
        **vars(it), fit=solved, n_parameters=it.free_parameters, risk_model=risk_model
    )


def recorded_settings(risk_model: Any) -> Any:
    return risk_model.record.settings
