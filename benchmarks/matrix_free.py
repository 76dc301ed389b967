"""Sketch Alt against the other randomized methods: python benchmarks/matrix_free.py [PRICES]"""

import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import lrpd_core as lrpd
from lrpd_core.data.load import load
from lrpd_core.paper.matrices import gaussian
from lrpd_core.paper.results import Parameters

SEEDS = range(3)


def planted(size: int, rank: int) -> LinearOperator:
    random = np.random.default_rng([size, rank])
    loadings, variances = random.standard_normal((size, rank)), random.uniform(0, 10, (size, 1))

    def times(block: np.ndarray) -> np.ndarray:
        return loadings @ (loadings.T @ block) + variances * block

    return LinearOperator((size, size), matvec=None, matmat=times, dtype=float)


def exact_models() -> None:
    print("Exact models, from products alone. Errors are measured on 32 fresh probes.")
    for size, rank in ((150, 8), (2000, 20), (100_000, 20)):
        operator = planted(size, rank)
        probes = np.random.default_rng(1).standard_normal((size, 32))
        images = operator @ probes
        stochastic = partial(lrpd.stochastic_alt, operator, rank, max_iter=100)
        methods = {
            "Sketch Alt, 2k": partial(lrpd.sketch_alt, operator, rank, budget=2 * rank),
            "Sketch Alt, k + 2": partial(lrpd.sketch_alt, operator, rank, budget=rank + 2),
            "Stochastic Alt": stochastic,
        }
        if size <= 2000:  # Beyond, it takes minutes. The budget is the paper's 30 for rank 8.
            printed = partial(stochastic, method="plain", budget=rank * 30 // 8)
            methods["Algorithm 2 with Diag++"] = printed
        seconds = []
        for name, method in methods.items():
            start = time.process_time()
            fit = method()
            seconds.append(time.process_time() - start)
            error = np.linalg.norm(fit.model @ probes - images) / np.linalg.norm(images)
            print(
                f"  n {size:>7,} k {rank:>2}  {name:<24} {fit.matvecs:>6,} products  error "
                f"{error:.1e}  {seconds[-1]:5.2f} s, {seconds[-1] / seconds[0]:.1f} × the first",
                flush=True,
            )


def compare(title: str, matrix: np.ndarray, rank: int, budgets: list[int]) -> None:
    print(f"{title}, rank {rank}. Medians of {len(SEEDS)} seeds.")
    best, bare = lrpd.alt(matrix, rank).errors[-1], aslinearoperator(matrix)
    print(f"  {'Alt':<28} error {best:.4g}")
    stochastic = partial(lrpd.stochastic_alt, rank=rank, budget=max(30, 2 * rank), max_iter=100)
    methods: dict[str, Callable[..., lrpd.Fit]] = {
        f"Sketch Alt, {budget}": partial(lrpd.sketch_alt, bare, rank, budget=budget)
        for budget in budgets
    }
    methods |= {
        "Stochastic Alt": partial(stochastic, matrix),
        "Stochastic Alt, no diagonal": partial(stochastic, bare),
        "Algorithm 2": partial(stochastic, matrix, method="plain"),
    }
    for name, method in methods.items():
        fits = [method(seed=seed) for seed in SEEDS]
        errors = np.array([np.linalg.norm(fit.model.to_dense() - matrix) for fit in fits])
        errors /= np.linalg.norm(matrix)
        reported = np.array([fit.errors[-1] for fit in fits]) / errors
        print(
            f"  {name:<28} error {np.median(errors):.4g}, {np.median(errors) / best:.3f} × Alt's  "
            f"{np.median([fit.matvecs for fit in fits]):>6,.0f} products  "
            f"reports {reported.min():.2f} to {reported.max():.2f} × its error",
            flush=True,
        )


def main() -> None:
    warnings.simplefilter("ignore", lrpd.ConvergenceWarning)
    exact_models()
    for level in (120, 60, 20):
        matrix = gaussian(Parameters(150, 8, noise_db=level)).matrix
        compare(f"150 assets with noise at {level} dB", matrix, 8, [16, 32, 64])
    if len(sys.argv) > 1:
        dataset = load(Path(sys.argv[1]))
        matrix = lrpd.sample_covariance(dataset.returns_for("This benchmark")).to_numpy()
        compare(dataset.summary, matrix, min(10, len(matrix) // 5), [20, 40, 80, 160])


if __name__ == "__main__":
    main()
