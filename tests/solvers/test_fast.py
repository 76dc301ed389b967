"""Fast must never mean wrong: hold it against the plain method and dense algebra."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lrpd_core as lrpd
from planted import planted_matrix, relative_error, specific_part

KINDS = ["sample", "rank-deficient", "repeated", "indefinite", "spread", "decoupled"]
pytestmark = pytest.mark.filterwarnings("ignore::lrpd_core.errors.ConvergenceWarning")


def awkward_matrix(kind, n, seed):
    rng = np.random.default_rng(seed)
    axes = np.linalg.qr(rng.standard_normal((n, n))).Q
    if kind == "repeated":
        return axes * rng.choice([0, 1, 5], n) @ axes.T + np.diag(rng.choice([0, 1], 1).repeat(n))
    if kind == "indefinite":
        return axes * rng.uniform(-3, 2, n) @ axes.T
    days = max(n // 3, 1) if kind == "rank-deficient" else 3 * n
    returns = rng.standard_normal((days, n)) + rng.standard_normal((days, 2)) @ rng.random((2, n))
    returns *= 10 ** rng.uniform(-2, 2, n) if kind == "spread" else 1
    halves = np.arange(n) % 2 if kind == "decoupled" else np.zeros(n)
    return returns.T @ returns * (halves[:, None] == halves)


def one_plain_step(matrix, model, labels, floor):
    """The error after one more iteration, by dense algebra. It can't fall at a minimum."""
    values, vectors = np.linalg.eigh(matrix - specific_part(model))
    kept = values.clip(0) * (np.arange(len(values))[::-1] < model.rank)
    residual = matrix - vectors * kept @ vectors.T - np.diag(floor * matrix.diagonal().clip(0))
    values, vectors = np.linalg.eigh(residual * (labels[:, None] == labels))
    return np.linalg.norm(residual - vectors * values.clip(0) @ vectors.T) / np.linalg.norm(matrix)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    kind=st.sampled_from(KINDS),
    n=st.one_of(st.integers(2, 12), st.integers(85, 110)),
    share=st.floats(0, 1),
    floor=st.sampled_from([0.0, 0.01, 0.4]),
    n_blocks=st.sampled_from([3, 1000]),
    seed=st.integers(0, 1000),
)
def test_ends_at_a_feasible_minimum_and_reports_it(kind, n, share, floor, n_blocks, seed):
    matrix, labels = awkward_matrix(kind, n, seed), np.arange(n) % n_blocks
    if not matrix.any():
        return
    fit = lrpd.block_alt(matrix, round(share * min(n, 12)), labels, floor=floor, max_iter=300)
    error = relative_error(matrix, fit.model)
    assert (np.diff(fit.errors) <= 0).all()
    assert fit.errors[-1] == pytest.approx(error, rel=1e-7, abs=1e-14)
    excess = specific_part(fit.model) - np.diag(floor * matrix.diagonal().clip(0))
    assert np.linalg.eigvalsh(excess)[0] > -1e-12 * np.linalg.norm(matrix)
    if fit.converged:
        assert one_plain_step(matrix, fit.model, labels, floor) > error * (1 - 1e-4) - 1e-13


@pytest.mark.parametrize("floor", [0.0, 0.3])
@pytest.mark.parametrize(("n", "rank"), [(3, 1), (8, 2), (8, 7), (20, 3), (90, 2)])
@pytest.mark.parametrize("kind", KINDS)
def test_is_no_worse_than_plain(kind, n, rank, floor):
    matrix = awkward_matrix(kind, n, seed=n)
    plain = lrpd.alt(matrix, rank, floor=floor, method="plain", max_iter=100)
    # Where the rank splits equal eigenvalues, rounding picks either method's first step.
    slack = 1e-2 if kind == "repeated" else 1e-6
    assert lrpd.alt(matrix, rank, floor=floor).errors[-1] <= plain.errors[-1] * (1 + slack) + 1e-13


@pytest.mark.parametrize("spread", [0, 2])
@pytest.mark.parametrize(("n", "rank"), [(30, 4), (200, 4), (600, 12)])
def test_exact_models_reach_and_report_rounding(n, rank, spread):
    scales = 10 ** np.random.default_rng(n).uniform(-spread, spread, n)
    matrix = planted_matrix(n, rank) * np.outer(scales, scales)
    fit = lrpd.alt(matrix, rank)
    assert max(fit.errors[-1], relative_error(matrix, fit.model)) < 1e-14


def test_a_large_exact_operator_reports_an_estimate():
    rng = np.random.default_rng(0)
    returns = rng.standard_normal((30, 3)) @ rng.standard_normal((3, 2500))
    fit = lrpd.alt(lrpd.covariance_operator(returns), 3)
    assert fit.errors_estimated
    assert fit.errors[-1] < 1e-13
