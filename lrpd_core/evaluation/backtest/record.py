"""One estimator's outcomes as tables, and the comparison of several."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.evaluation.backtest.books import KINDS
from lrpd_core.evaluation.backtest.outcome import Holding, Outcome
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
        }


def tabulate(
    table: pd.DataFrame, holdings: list[Holding], outcomes: list[Outcome], per_year: float
) -> Record:
    periods, windows, previous = [], [], np.full(table.shape[1], np.nan)
    for holding, outcome in zip(holdings, outcomes, strict=True):
        held = np.nan_to_num(table.to_numpy()[holding.held, holding.assets])
        earned, weights = held @ outcome.weights, np.zeros(table.shape[1])
        weights[holding.assets] = outcome.weights
        shown = outcome.volatility * outcome.optimism
        periods.append(
            {
                "return": earned,
                "long_only_return": held @ outcome.long_only_weights,
                "log_likelihood": outcome.log_likelihoods,
                "bias": earned / outcome.volatility,
                "bias_shown": earned / shown,
                "bias_equal_weight": held.mean(axis=1) / outcome.equal_weight_volatility,
            }
        )
        row = {
            "n_assets": held.shape[1],
            "forecast_volatility": outcome.volatility * per_year**0.5,
            "shown_volatility": shown * per_year**0.5,
            "realised_volatility": np.sqrt(np.mean(earned**2) * per_year),
            "log_likelihood": pd.Series(outcome.log_likelihoods).mean(),
            "turnover": np.abs(weights - previous).sum(),
            "leverage": np.abs(weights).sum(),
        }
        for kind, score in outcome.books.items():
            row[f"forecast_volatility_{kind}"] = np.sqrt(score.forecast * per_year)
            row[f"realised_volatility_{kind}"] = np.sqrt(score.realised * per_year)
            row[f"qlike_{kind}"], row[f"bias_{kind}"] = score.qlike, np.sqrt(score.ratio)
        windows.append(row)
        previous = weights
    dates = table.index[np.r_[tuple(holding.held for holding in holdings)]].rename("date")
    firsts = table.index[[holding.held.start for holding in holdings]].rename("date")
    columns = {name: np.concatenate([part[name] for part in periods]) for name in periods[0]}
    counts = [{kind: score.weight for kind, score in it.books.items()} for it in outcomes]
    return Record(
        pd.DataFrame(columns, dates), pd.DataFrame(windows, firsts), pd.DataFrame(counts, firsts)
    )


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
