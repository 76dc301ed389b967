"""Time the optimiser beside skfolio and dense CVXPY: python benchmarks/optimiser.py [PRICES]

All get the same forecast model, limits and solver, and their time includes building the problem.
The peers get their dense matrix for free. Without a file the market is simulated.
"""

import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd
from skfolio.optimization import MeanRisk, ObjectiveFunction, RiskBudgeting
from skfolio.prior import BasePrior, ReturnDistribution
from threadpoolctl import threadpool_limits

import lrpd_core as lrpd
from lrpd_core.data.samples import simulated_market

CAP, TURNOVER, TILT, AVERSION, COST = 0.05, 0.3, 0.02, 5, 0.001


def mandates(risk_model: lrpd.RiskModel, seed: int = 0) -> dict[str, dict[str, Any]]:
    """An index with a few giants, and holdings of a fifth of its members."""
    random, assets = np.random.default_rng(seed), risk_model.assets
    sizes = pd.Series(random.lognormal(0, 1.2, len(assets)), assets)
    held = (sizes.sample(frac=0.2, random_state=seed) ** 0.5).reindex(assets, fill_value=0)
    held, cap = held / held.sum(), max(CAP, 4 / len(assets))
    excluded = assets[random.choice(len(assets), max(len(assets) // 10, 2), replace=False)]
    tracking = {"bounds": (0, cap), "benchmark": sizes / sizes.sum(), "exclude": excluded}
    forced = (held - cap * ~assets.isin(excluded)).clip(0).sum()
    trading = {"current": held, "max_turnover": TURNOVER + 2 * forced}
    trading |= {} if risk_model.sectors is None else {"max_sector_tilt": TILT}
    least = {"bounds": (0, cap)}
    return {"Least risk": least, "Tracking": tracking, "Full mandate": tracking | trading}


def problems(risk_model: lrpd.RiskModel) -> dict[str, dict[str, Any]]:
    known, assets = mandates(risk_model), risk_model.assets
    views = pd.Series(np.random.default_rng(1).normal(0.06, 0.04, len(assets)), assets)
    viewed = known["Least risk"] | {"expected_returns": views}
    trading = {
        "risk_aversion": AVERSION,
        "costs": COST,
        "current": known["Full mandate"]["current"],
    }
    calm = lrpd.optimise(risk_model, **known["Least risk"]).annual_volatility
    return known | {
        "Returns and costs": viewed | trading,
        "Cap on volatility": viewed | {"max_volatility": 1.2 * calm},
        "Risk parity": {"risk_budgets": "equal"},
        "Risk parity, capped": {"risk_budgets": "equal", "bounds": (0, 1.5 / len(assets))},
        "Tracking, 50 names": {"benchmark": known["Tracking"]["benchmark"], "max_names": 50},
    }


class Given(BasePrior):
    """Hands skfolio the moments, so that it estimates nothing."""

    def __init__(self, means: np.ndarray, dense: np.ndarray) -> None:
        self.means, self.dense = means, dense

    def fit(self, returns: np.ndarray, y: None = None, **_: Any) -> "Given":
        self.return_distribution_ = ReturnDistribution(self.means, self.dense, np.asarray(returns))
        return self


def by_skfolio(dense: np.ndarray, asked: dict[str, Any]) -> np.ndarray:
    means = np.asarray(asked.get("expected_returns", np.zeros(len(dense))))
    shared = {"prior_estimator": Given(means, dense), "max_weights": asked.get("bounds", (0, 1))[1]}
    if "costs" in asked:
        shared |= {"objective_function": ObjectiveFunction.MAXIMIZE_UTILITY}
        shared |= {"risk_aversion": AVERSION / 2, "transaction_costs": COST}
        shared |= {"previous_weights": asked["current"].to_numpy()}
    elif "max_volatility" in asked:
        shared |= {"objective_function": ObjectiveFunction.MAXIMIZE_RETURN}
        shared |= {"max_standard_deviation": asked["max_volatility"]}
    peer = RiskBudgeting(**shared) if "risk_budgets" in asked else MeanRisk(**shared)
    return peer.fit(np.eye(3, len(dense))).weights_


def by_cvxpy(dense: np.ndarray, risk_model: lrpd.RiskModel, asked: dict[str, Any]) -> np.ndarray:
    """For tracking, which skfolio measures on past returns and not on a covariance."""
    weights, index = cp.Variable(len(dense)), asked["benchmark"].to_numpy()
    caps = asked["bounds"][1] * ~risk_model.assets.isin(asked["exclude"])
    limits = [cp.sum(weights) == 1, weights >= 0, weights <= caps]
    if "current" in asked:
        limits.append(cp.norm1(weights - asked["current"].to_numpy()) <= asked["max_turnover"])
    if "max_sector_tilt" in asked:
        members = pd.get_dummies(risk_model.sectors).to_numpy(float).T
        limits.append(cp.abs(members @ (weights - index)) <= TILT)
    variance = cp.quad_form(weights, dense, assume_PSD=True) - 2 * (dense @ index) @ weights
    cp.Problem(cp.Minimize(1e4 * variance), limits).solve(solver="CLARABEL")
    return weights.value


def timed(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The least CPU time, in milliseconds."""
    times = []
    for _ in range(repeats):
        start, result = time.process_time(), work()
        times.append(1e3 * (time.process_time() - start))
    return min(times), result


def compare(risk_model: lrpd.RiskModel) -> None:
    dense = risk_model.periods_per_year * risk_model.model.to_dense().to_numpy()
    print(f"{risk_model}\n\n| Problem | LRPD | Peer | Largest difference in a weight |")
    for name, asked in problems(risk_model).items():
        own, best = timed(partial(lrpd.optimise, risk_model, **asked), 5)
        cells = "|"
        if "max_names" not in asked:
            peer = (
                partial(by_cvxpy, dense, risk_model)
                if "benchmark" in asked
                else partial(by_skfolio, dense)
            )
            other, weights = timed(partial(peer, asked), 3)
            cells = f"{other:.0f} ms, {other / own:.0f}× | {abs(weights - best.weights).max():.0e}"
        print(f"| {name} | {own:.0f} ms | {cells} |", flush=True)


def simulated(n_assets: int) -> lrpd.RiskModel:
    returns = simulated_market(n_assets).values
    sectors = pd.Series(np.resize(list("ABCDEFGHIJK"), n_assets), returns.columns)
    return lrpd.fit_risk_model(returns, sectors=sectors)


def main() -> None:
    warnings.simplefilter("ignore", lrpd.DataWarning)
    with threadpool_limits(1):
        compare(lrpd.fit_risk_model(sys.argv[1]) if sys.argv[1:] else simulated(490))
        print(f"\n{(large := simulated(5_000))}")
        for name, asked in problems(large).items():
            print(f"| {name} | {timed(partial(lrpd.optimise, large, **asked), 2)[0]:.0f} ms |")


if __name__ == "__main__":
    main()
