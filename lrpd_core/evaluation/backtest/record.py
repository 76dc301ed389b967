"""One estimator's outcomes as tables, and the comparison of several."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.evaluation.backtest.outcome import KINDS, Holding, Outcome
from lrpd_core.evaluation.backtest.statistics import bootstraps, differences


@dataclass(frozen=True, eq=False)
class Record:
    """`weights` is what each window counts for, with a column a kind of book."""

    periods: pd.DataFrame
    windows: pd.DataFrame
    weights: pd.DataFrame

    def summary(self, per_year: float) -> dict[str, Any]:
        def mean(column: str, kind: str, power: int = 1) -> float:
            weights = self.weights[kind]
            total = (self.windows[column] ** power * weights).sum()
            return float(total / weights.sum()) ** (1 / power) if weights.any() else np.nan

        return {
            "volatility": self.periods["return"].std() * per_year**0.5,
            "log_likelihood": self.periods["log_likelihood"].mean(),
            **self.periods.filter(like="bias").std(skipna=False),
            **self.windows[["turnover", "leverage"]].mean(),
            "long_only_volatility": self.periods["long_only_return"].std() * per_year**0.5,
            **{f"qlike_{kind}": mean(f"qlike_{kind}", kind) for kind in KINDS},
            **{f"bias_{kind}": mean(f"bias_{kind}", kind, power=2) for kind in KINDS},
            "long_only_turnover": self.windows["long_only_turnover"].mean(),
        }


def tabulate(table: pd.DataFrame, holdings: list[Holding], outcomes: list[Outcome]) -> Record:
    dates = table.index[np.r_[tuple(holding.held for holding in holdings)]].rename("date")
    firsts = table.index[[holding.held.start for holding in holdings]].rename("date")
    periods = pd.concat(pd.DataFrame(it.periods) for it in outcomes).set_axis(dates)
    windows = pd.DataFrame([it.figures for it in outcomes], firsts)
    weights = np.zeros((len(holdings), 2, table.shape[1]))
    for row, holding, outcome in zip(weights, holdings, outcomes, strict=True):
        row[:, holding.assets] = outcome.weights
    trades = np.diff(weights, axis=0, prepend=np.nan)
    windows[["turnover", "long_only_turnover"]] = np.abs(trades).sum(axis=2)
    return Record(periods, windows, pd.DataFrame([it.counts for it in outcomes], firsts))


def by_period(records: Mapping[str, Record], column: str) -> pd.DataFrame:
    return pd.DataFrame({name: record.periods[column] for name, record in records.items()})


def compare(records: Mapping[str, Record], hold: int, per_year: float) -> pd.DataFrame:
    """Every estimator's volatility and likelihood, and then the rows of the other measures."""
    periods, windows = bootstraps(len(next(iter(records.values())).windows), hold)

    def volatility(column: str) -> tuple[Floats, int]:
        return periods.volatilities(by_period(records, column), per_year), periods.n_blocks

    def qlike(kind: str) -> tuple[Floats, int]:
        losses = pd.DataFrame({name: it.windows[f"qlike_{kind}"] for name, it in records.items()})
        weights = pd.DataFrame({name: it.weights[kind] for name, it in records.items()})
        return windows.means(losses, weights), windows.n_blocks

    likelihood = periods.means(by_period(records, "log_likelihood")), periods.n_blocks
    groups = (
        {"volatility": volatility("return"), "log_likelihood": likelihood},
        {"long_only_volatility": volatility("long_only_return")}
        | {f"qlike_{kind}": qlike(kind) for kind in KINDS},
    )
    return pd.concat(differences(pd.Index(records), measures) for measures in groups)
