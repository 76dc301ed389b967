"""Time LRPD beside its peers, in one run, and print the error that each reached.

    python benchmarks/speed.py [PRICES] [--start 2023 --end 2024] [--only units fits ...]

Both sides get one BLAS thread, and a time is the least CPU time of a few runs.
Without a price file it uses the simulated market. It needs the `test` extra for statsmodels.
"""

import argparse
import time
import tracemalloc
import warnings
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.decomposition import FactorAnalysis
from statsmodels.multivariate.factor import Factor
from threadpoolctl import threadpool_limits

import lrpd_core as lrpd
from lrpd_core.data.load import load
from lrpd_core.data.samples import simulated_market
from lrpd_core.solvers.alt import plain_steps
from lrpd_core.solvers.engine.operators import as_operator
from lrpd_core.solvers.engine.problem import Problem

TEN_RANKS = (1, 2, 3, 5, 8, 10, 15, 20, 30, 40)


def timed(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    seconds = []
    for _ in range(repeats):
        started = time.process_time()
        result = work()
        seconds.append(time.process_time() - started)
    return min(seconds), result


def report(work: str, ours: tuple[float, float], peer: str, theirs: tuple[float, float]) -> None:
    print(
        f"{work:<32}{ours[0]:8.3f} s  error {ours[1]:.8f} | {peer:<28}{theirs[0]:8.3f} s  "
        f"error {theirs[1]:.8f} | {theirs[0] / ours[0]:6.1f}×",
        flush=True,
    )


def fitted(work: Callable[[], lrpd.Fit], repeats: int) -> tuple[float, float]:
    seconds, fit = timed(work, repeats)
    return seconds, fit.errors[-1]


def error_of(matrix: np.ndarray, loadings: np.ndarray, variances: np.ndarray) -> float:
    residual = matrix - loadings @ loadings.T - np.diag(variances)
    return np.linalg.norm(residual) / np.linalg.norm(matrix)


def plain_iterations(matrix: np.ndarray, rank: int) -> int:
    """How many the printed algorithm takes until d moves by under 1e-6 of its length."""
    previous = 0
    steps = plain_steps(Problem(as_operator(matrix), 0.0), rank)
    for number, step in enumerate(islice(steps, 5000), 1):
        variances = step.iterate.specific
        if np.linalg.norm(variances - previous) < 1e-6 * np.linalg.norm(variances):
            return number
        previous = variances
    return number


def fits(returns: pd.DataFrame) -> None:
    covariance, correlation = returns.cov().to_numpy(), returns.corr().to_numpy()
    count = plain_iterations(covariance, 20)
    report(
        "Alt, covariance, rank 20",
        fitted(lambda: lrpd.alt(covariance, 20), 15),
        f"plain Alt, {count} iterations",
        fitted(lambda: lrpd.alt(covariance, 20, method="plain", max_iter=count, tol=0), 1),
    )
    scores = ((returns - returns.mean()) / returns.std()).to_numpy()
    for rank in (10, 20):
        seconds, peer = timed(
            lambda k=rank: Factor(corr=correlation, n_factor=k, method="pa", smc=False).fit(), 5
        )
        report(
            f"Alt, correlation, rank {rank}",
            fitted(lambda k=rank: lrpd.alt(correlation, k), 15),
            "statsmodels principal axes",
            (seconds, error_of(correlation, peer.loadings, peer.uniqueness)),
        )
        seconds, peer = timed(lambda k=rank: FactorAnalysis(k).fit(scores), 5)
        report(
            f"Alt, from returns, rank {rank}",
            fitted(lambda k=rank: lrpd.alt(lrpd.sample_covariance(scores), k), 15),
            "FactorAnalysis*",
            (seconds, error_of(correlation, peer.components_.T, peer.noise_variance_)),
        )


def units(returns: pd.DataFrame) -> None:
    """The kinds of work take turns, so that a busy spell of the machine slows them alike."""
    covariance, labels = returns.cov().to_numpy(), lrpd.cluster_assets(returns, 5).to_numpy()
    scores, ranks = ((returns - returns.mean()) / returns.std()).to_numpy(), range(1, 41)
    works = {
        "One dense eigh": lambda: np.linalg.eigh(covariance),
        "alt, rank 20": lambda: lrpd.alt(covariance, 20),
        "block_alt, rank 10, 5 clusters": lambda: lrpd.block_alt(covariance, 10, labels),
        "Alt's curve, ranks 1 to 40": lambda: lrpd.error_by_rank(
            covariance, ranks, methods=["alt"]
        ),
        "Five curves at ten ranks": lambda: lrpd.error_by_rank(covariance, TEN_RANKS, labels),
        "Forecast": lambda: lrpd.LRPDCovariance().fit(returns),
        "alt from returns, rank 20": lambda: lrpd.alt(lrpd.sample_covariance(scores), 20),
        "FactorAnalysis*, rank 20": lambda: FactorAnalysis(20).fit(scores),
    }
    least = np.min([[timed(work, 2)[0] for work in works.values()] for _ in range(3)], axis=0)
    for name, seconds in zip(works, least, strict=True):
        print(f"{name:<32}{seconds:8.3f} s {seconds / least[0]:6.2f} eigh")
    print(f"{'Lead over FactorAnalysis*':<32}{least[-1] / least[-2]:8.1f}×")
    curve = lrpd.error_by_rank(covariance, ranks, methods=["alt"])["alt"]
    converged = [lrpd.alt(covariance, rank, tol=1e-6).errors[-1] for rank in ranks]
    print(f"Alt's curve is within {(curve / converged - 1).abs().max():.4%} of the converged fits.")


def likelihood(returns: pd.DataFrame) -> None:
    """The peer runs to convergence, with exact singular vectors and with its usual random ones."""
    covariance, periods = returns.cov().to_numpy(), len(returns)

    def score(model: np.ndarray) -> float:
        deviance = np.linalg.slogdet(model)[1] + np.trace(np.linalg.solve(model, covariance))
        return -(deviance / len(model) + np.log(2 * np.pi)) / 2

    for rank in (10, 20):
        seconds, ours = timed(lambda k=rank: lrpd.fit_risk_model(returns, "likelihood", rank=k), 3)
        print(f"Rank {rank}: {seconds:.3f} s, {score(ours.model.to_dense().to_numpy()):.8f}")
        for method in ("lapack", "randomized"):
            peer = FactorAnalysis(rank, tol=1e-5, svd_method=method)
            theirs, _ = timed(lambda peer=peer: peer.fit(returns), 1)
            reached = score(peer.get_covariance() * periods / (periods - 1))
            print(f"{'':<4}{method}: {theirs:.3f} s, {reached:.8f}, {theirs / seconds:.1f}×")
    seconds, ours = timed(lambda: lrpd.fit_risk_model(returns, "nested"), 3)
    print(f"Nested blocks: {seconds:.3f} s, {score(ours.model.to_dense().to_numpy()):.8f}")


def blocks(returns: pd.DataFrame) -> None:
    covariance, labels = returns.cov(), lrpd.cluster_assets(returns, 5)

    def run(method: str, count: int) -> lrpd.Fit:
        return lrpd.block_alt(covariance, 10, labels, method=method, max_iter=count, tol=0)

    plain = run("plain", 300).errors
    plain_count, fast_count = (
        int(np.argmax(errors <= 1.01 * plain[-1])) + 1
        for errors in (plain, run("fast", 100).errors)
    )
    report(
        f"Block Alt, {fast_count} iterations",
        fitted(lambda: run("fast", fast_count), 9),
        f"plain, {plain_count} iterations",
        fitted(lambda: run("plain", plain_count), 3),
    )
    report(
        "Block Alt, as by default",
        fitted(lambda: lrpd.block_alt(covariance, 10, labels), 5),
        "plain, 300 iterations",
        fitted(lambda: run("plain", 300), 1),
    )


def scale(_: pd.DataFrame) -> None:
    for size in (500, 1_000, 2_000, 5_000, 20_000, 50_000):
        returns = simulated_market(size, 1_000).values.to_numpy()

        def work(returns: np.ndarray = returns) -> lrpd.Fit:
            return lrpd.alt(lrpd.covariance_operator(returns), 20)

        ours = fitted(work, 3)
        tracemalloc.start()
        work()
        extra = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        seconds, peer = timed(lambda returns=returns: FactorAnalysis(20).fit(returns), 3)
        problem = Problem(lrpd.covariance_operator(returns), None)
        error = problem.complete(peer.components_.T, specific=peer.noise_variance_).error
        report(f"Alt, {size:,} × 1,000, rank 20", ours, "FactorAnalysis*", (seconds, error))
        print(
            f"{'':<4}extra memory {extra / 1e6:,.0f} MB, {extra / returns.nbytes:.2f}× the returns"
        )


def main() -> None:
    parts = {part.__name__: part for part in (units, fits, likelihood, blocks, scale)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("prices", nargs="?", type=Path)
    parser.add_argument("--start")
    parser.add_argument("--end")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    arguments = parser.parse_args()
    dataset = load(arguments.prices or simulated_market())
    returns = dataset.values.loc[arguments.start : arguments.end]
    returns = returns.dropna(axis=1)
    print(f"{dataset.source}: {returns.shape[1]} assets with all {len(returns)} returns.")
    warnings.simplefilter("ignore")
    for name in arguments.only:
        with threadpool_limits(1):
            parts[name](returns)
    print("* It maximises the likelihood, another objective, so its error here is not its aim.")


if __name__ == "__main__":
    main()
