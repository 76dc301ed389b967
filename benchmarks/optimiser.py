"""Time the optimiser beside dense CVXPY and PyPortfolioOpt: python benchmarks/optimiser.py [PRICES]

All get the same forecast model, limits, solver and tolerances, and their time includes building
the problem. The peers get their dense matrix for free. Without a file the market is simulated.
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
from pypfopt import EfficientFrontier
from threadpoolctl import threadpool_limits

import lrpd_core as lrpd
from lrpd_core.data.samples import simulated_market
from lrpd_core.portfolio.optimise.solve import SOLVER

CAP, TURNOVER, TILT = 0.05, 0.3, 0.02
# Puts the variances near 1, without which the peers stop short of the optimum.
SCALE = 1e6
# What both peers use unless told otherwise, at its own looser tolerances.
OSQP = {"solver": "OSQP"}


def mandates(risk_model: lrpd.RiskModel) -> dict[str, dict[str, Any]]:
    """An index with a few giants, and holdings of a fifth of its members."""
    random, assets = np.random.default_rng(0), risk_model.assets
    sizes = pd.Series(random.lognormal(0, 1.2, len(assets)), assets)
    held = sizes.sample(frac=0.2, random_state=0) ** 0.5
    tracking = {"benchmark": sizes / sizes.sum(), "exclude": list(assets[::10])}
    trading = {"current": (held / held.sum()).reindex(assets, fill_value=0)}
    trading |= {"max_turnover": TURNOVER + 2 * trading["current"][tracking["exclude"]].sum()}
    trading |= {} if risk_model.sectors is None else {"max_sector_tilt": TILT}
    return {"Least risk": {}, "Tracking": tracking, "Full mandate": tracking | trading}


def ours(risk_model: lrpd.RiskModel, mandate: dict[str, Any]) -> np.ndarray:
    return lrpd.optimise(risk_model, bounds=(0, CAP), **mandate).weights.to_numpy()


def parts(risk_model: lrpd.RiskModel, mandate: dict[str, Any]) -> tuple[Any, Any, list[Any]]:
    """The benchmark, the caps, and functions from the weights to the other constraints."""
    assets, rules = risk_model.assets, []
    target = np.asarray(mandate.get("benchmark", np.zeros(len(assets))))
    if "max_turnover" in mandate:
        rules.append(
            lambda w: cp.norm1(w - mandate["current"].to_numpy()) <= mandate["max_turnover"]
        )
    if "max_sector_tilt" in mandate:
        members = pd.get_dummies(risk_model.sectors).to_numpy(float).T
        rules.append(lambda w: cp.abs(members @ (w - target)) <= TILT)
    return target, np.where(assets.isin(mandate.get("exclude", [])), 0, CAP), rules


def variance(weights: Any, dense: np.ndarray, target: np.ndarray) -> Any:
    """Multiplied out, which is the faster way to give it to CVXPY."""
    return cp.quad_form(weights, dense, assume_PSD=True) - 2 * (dense @ target) @ weights


def by_cvxpy(dense: np.ndarray, given: Any, options: dict[str, Any] = SOLVER) -> np.ndarray:
    (target, caps, rules), weights = given, cp.Variable(len(dense))
    limits = [cp.sum(weights) == 1, weights >= 0, weights <= caps, *(it(weights) for it in rules)]
    cp.Problem(cp.Minimize(variance(weights, dense, target)), limits).solve(**options)
    return weights.value


def by_pypfopt(dense: np.ndarray, given: Any) -> np.ndarray:
    (target, caps, rules), options = given, dict(SOLVER)
    frontier = EfficientFrontier(
        None, dense, (0 * caps, caps), options.pop("solver"), False, options
    )
    for rule in rules:
        frontier.add_constraint(rule)
    if target.any():
        frontier.convex_objective(variance, dense=dense, target=target)
    else:
        frontier.min_volatility()
    return frontier.weights


def timed(works: list[Callable[[], Any]], repeats: int) -> tuple[np.ndarray, list[Any]]:
    """The least CPU time of each, taking turns so that a busy spell slows all alike."""
    times, results = np.empty((repeats, len(works))), [None] * len(works)
    for turn, place in np.ndindex(times.shape):
        start = time.process_time()
        results[place] = works[place]()
        times[turn, place] = time.process_time() - start
    return 1e3 * times.min(axis=0), results


def compare(risk_model: lrpd.RiskModel) -> None:
    dense = SCALE * risk_model.model.to_dense().to_numpy()
    print(
        f"{risk_model}\n\n| Mandate | LRPD | Dense CVXPY | PyPortfolioOpt | Dense, OSQP | ", end=""
    )
    print("LRPD's risk over the peers' least | Its correction |\n" + "|---" * 7 + "|")
    for name, mandate in mandates(risk_model).items():
        given = parts(risk_model, mandate)
        works = [partial(ours, risk_model, mandate), partial(by_cvxpy, dense, given)]
        works += [partial(by_pypfopt, dense, given), partial(by_cvxpy, dense, given, OSQP)]
        (own, *peers), found = timed(works, repeats=9)
        risk, *others = (np.sqrt((it - given[0]) @ dense @ (it - given[0])) for it in found[:3])
        best = lrpd.optimise(risk_model, bounds=(0, CAP), **mandate)
        (correction,), _ = timed([partial(getattr, best, "correction")], repeats=1)
        cells = " | ".join(f"{it:.0f} ms, {it / own:.1f}×" for it in peers)
        excess = risk / min(others) - 1
        print(f"| {name} | {own:.0f} ms | {cells} | {excess:+.0e} | {correction:.0f} ms |")


def simulated(n_assets: int) -> lrpd.RiskModel:
    returns = simulated_market(n_assets).values
    sectors = pd.Series(np.resize(list("ABCDEFGHIJK"), n_assets), returns.columns)
    return lrpd.fit_risk_model(returns, sectors=sectors)


def scale() -> None:
    print("\n| Assets | Rank | Least risk | Tracking | Full mandate |\n" + "|---" * 5 + "|")
    for n_assets in (490, 1_000, 2_500, 5_000):
        risk_model = simulated(n_assets)
        times, _ = timed([partial(ours, risk_model, it) for it in mandates(risk_model).values()], 5)
        cells = " | ".join(f"{it:.0f} ms" for it in times)
        print(f"| {n_assets:,} | {risk_model.model.rank} | {cells} |")


def main() -> None:
    warnings.simplefilter("ignore", lrpd.DataWarning)
    with threadpool_limits(1):
        compare(lrpd.fit_risk_model(sys.argv[1]) if sys.argv[1:] else simulated(490))
        scale()


if __name__ == "__main__":
    main()
