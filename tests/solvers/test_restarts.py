"""The default fit must end in the best minimum that random starts of the printed loop find."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import lrpd_core as lrpd
from lrpd_core.data.samples import offline_sample
from lrpd_core.solvers.engine import fast
from planted import planted_returns, relative_error


@pytest.fixture(scope="module")
def sample():
    return offline_sample().values.pct_change().cov().to_numpy()


def printed_loop(matrix, rank, labels):
    """The least error of eight random starts."""
    same = labels[:, None] == labels
    specific = np.random.default_rng(1).random((8, 1, len(matrix))) * np.diag(matrix.diagonal())
    for _ in range(300):
        values, vectors = np.linalg.eigh(matrix - specific)
        top = vectors[..., -rank:]
        left = matrix - top * values[:, None, -rank:].clip(0) @ top.mT
        values, vectors = np.linalg.eigh(left * same)
        specific = vectors * values[:, None].clip(0) @ vectors.mT
    return np.linalg.norm(left - specific, axis=(1, 2)).min() / np.linalg.norm(matrix)


@pytest.mark.parametrize(("rank", "n_blocks"), [(5, 20), (5, 18)])
def test_leaves_a_poor_minimum_and_the_curve_follows(sample, rank, n_blocks):
    labels = np.arange(20) % n_blocks
    best = printed_loop(sample, rank, labels)
    assert lrpd.block_alt(sample, rank, labels, restarts=0).errors[-1] > 1.05 * best
    fit = lrpd.block_alt(sample, rank, labels)
    assert fit.converged
    assert fit.errors[-1] == pytest.approx(relative_error(sample, fit.model))
    assert fit.errors[-1] < 1.001 * best
    assert (np.diff(fit.errors) <= 0).all()
    curve = lrpd.error_by_rank(sample, [rank], labels, methods=["clustered_blocks"])
    assert curve.iloc[0, 0] == pytest.approx(fit.errors[-1], rel=1e-6)


@pytest.mark.parametrize("floor", [None, 0.0, 0.01])
def test_is_the_same_each_time_and_in_any_units(sample, floor):
    first, again, scaled = (lrpd.alt(sample * unit, 5, floor=floor) for unit in (1, 1, 1e4))
    assert_array_equal(first.model.loadings, again.model.loadings)
    assert scaled.errors[-1] == pytest.approx(first.errors[-1])
    assert first.errors[-1] < 0.95 * lrpd.alt(sample, 5, floor=floor, restarts=0).errors[-1]


def test_searches_although_no_asset_holds_half_of_a_factor():
    matrix = offline_sample().values.pct_change().iloc[51:301].corr().to_numpy()
    best = printed_loop(matrix, 3, np.arange(20))
    assert (
        lrpd.alt(matrix, 3).errors[-1] < 1.001 * best < lrpd.alt(matrix, 3, restarts=0).errors[-1]
    )


def test_broad_factors_start_no_search(monkeypatch):
    monkeypatch.setattr(fast, "lower_minimum", lambda *_: pytest.fail("It searched."))
    assert lrpd.alt(planted_returns(30).corr(), 2).converged


def test_refuses_a_count_that_is_none(sample):
    with pytest.raises(lrpd.InputError, match="restarts must be a whole number"):
        lrpd.alt(sample, 5, restarts=-1)


@pytest.mark.parametrize(("rank", "budget"), [(5, 11), (5, 20)])
def test_stochastic_alt_ends_in_the_same_minimum(sample, rank, budget):
    fit = lrpd.stochastic_alt(sample, rank, budget=budget)
    assert fit.errors[-1] < 1.001 * printed_loop(sample, rank, np.arange(20))
    assert 20 <= fit.matvecs <= budget * len(fit.errors)
    assert (np.diff(fit.errors) <= 0).all()
