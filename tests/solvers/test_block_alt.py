import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lrpd_core as lrpd
from lrpd_core.solvers.block_alt import uniform_labels
from planted import planted_returns, relative_error, specific_part

METHODS = ["fast", "plain"]


@pytest.mark.parametrize("n", [40, 120])
@pytest.mark.parametrize("method", METHODS)
def test_recovers_planted_blocks(method, n):
    rng = np.random.default_rng(0)
    labels, loadings = rng.integers(8, size=n), 3 * rng.standard_normal((n, 3))
    noise = rng.standard_normal((n, n))
    blocks = noise @ noise.T / n * (labels[:, None] == labels)
    fit = lrpd.block_alt(loadings @ loadings.T + blocks, 3, labels, method=method)
    assert fit.errors[-1] < 1e-13
    assert_allclose(specific_part(fit.model), blocks, atol=1e-10)


def test_plain_projects_each_block_as_printed():
    matrix, labels = planted_returns(n=12, days=30).cov().to_numpy(), np.arange(12) // 4
    specific = np.zeros((12, 12))
    for _ in range(15):
        values, vectors = np.linalg.eigh(matrix - specific)
        common = vectors[:, -3:] * values[-3:].clip(0) @ vectors[:, -3:].T
        values, vectors = np.linalg.eigh((matrix - common) * (labels[:, None] == labels))
        specific = vectors * values.clip(0) @ vectors.T
    fit = lrpd.block_alt(matrix, 3, labels, max_iter=15, tol=0, method="plain")
    assert_allclose(fit.model.to_dense(), common + specific, atol=1e-15)


@pytest.mark.parametrize("method", METHODS)
def test_the_floor_bounds_the_blocks_eigenvalues(method):
    matrix = planted_returns(n=30, days=8).cov()
    fit = lrpd.block_alt(matrix, 2, np.arange(30) % 2, floor=0.01, method=method, tol=1e-2)
    scales = np.sqrt(np.diag(matrix))
    lowest = np.linalg.eigvalsh(specific_part(fit.model) / np.outer(scales, scales))[0]
    assert lowest == pytest.approx(0.01)
    assert fit.floored
    assert np.isfinite(fit.model.logdet())


def test_singletons_are_alt_and_one_cluster_is_exact():
    matrix = planted_returns(n=20).cov()
    singletons = lrpd.block_alt(matrix, 2, range(20), tol=1e-5)
    assert_allclose(singletons.model.to_dense(), lrpd.alt(matrix, 2).model.to_dense())
    assert relative_error(matrix, lrpd.block_alt(matrix, 2, ["all"] * 20).model) < 1e-14


def test_labels_are_matched_by_name():
    matrix = planted_returns(n=20).cov()
    labels = pd.Series(list("abcd") * 5, matrix.index)
    expected = lrpd.block_alt(matrix, 1, labels.to_list()).errors[-1]
    for given in (labels.sample(frac=1, random_state=0), labels.to_dict()):
        assert lrpd.block_alt(matrix, 1, given).errors[-1] == pytest.approx(expected)


def test_uniform_blocks_are_consecutive_and_even():
    assert uniform_labels(7, 3).tolist() == [0, 0, 0, 1, 1, 2, 2]


def test_refuses_blocks_that_would_not_fit_in_memory():
    operator = lrpd.covariance_operator(np.random.default_rng(0).standard_normal((3, 20_000)))
    with pytest.raises(lrpd.InputError, match="more clusters, about 200"):
        lrpd.block_alt(operator, 1, np.arange(20_000) % 2)
