"""The module paths in released pickles, and where their classes are now."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_MOVED = {
    "forecast.estimator": "estimators.forecast.sklearn_adapter",
    "forecast.skfolio_adapter": "estimators.forecast.skfolio_adapter",
    "risk_model": "model.risk_model",
    "settings": "model.settings",
    "validation": "evaluation.rank_choice",
    "backtest.run": "evaluation.backtest",
}


class _Alias(ModuleType):
    """Imports its target only when a pickle asks for a class, since some are slow to load."""

    def __getattr__(self, name: str) -> Any:
        target = _MOVED.get(self.__name__.removeprefix(f"{__name__}."))
        if target is None or name.startswith("__"):
            raise AttributeError(name)
        return getattr(import_module(f"lrpd_core.{target}"), name)


for _name in ("forecast", "backtest", *_MOVED):
    sys.modules[f"{__name__}.{_name}"] = _Alias(f"{__name__}.{_name}")
