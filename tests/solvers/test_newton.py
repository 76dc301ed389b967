"""Newton's method must end where the printed loop stands still, and get there in few steps."""

import numpy as np
import pytest

import lrpd_core as lrpd
from lrpd_core.data.samples import offline_sample
from planted import relative_error, specific_part

SAMPLE = offline_sample().values.pct_change().cov().to_numpy()


def printed_step(specific, rank, labels, floor):
    values, vectors = np.linalg.eigh(SAMPLE - specific)
    top = vectors[:, -rank:]
    left = (SAMPLE - top * values[-rank:].clip(0) @ top.T) * (labels[:, None] == labels)
    least = floor * np.diag(SAMPLE.diagonal())
    values, vectors = np.linalg.eigh(left - least)
    return least + vectors * values.clip(0) @ vectors.T


@pytest.mark.parametrize("floor", [0.0, 0.05])
@pytest.mark.parametrize(("rank", "n_blocks"), [(12, 20), (6, 5), (10, 5), (8, 13)])
def test_ends_at_a_fixed_point_of_the_printed_loop(rank, n_blocks, floor):
    labels = np.arange(20) % n_blocks
    fit = lrpd.block_alt(SAMPLE, rank, labels, floor=floor, tol=1e-6, restarts=0, max_iter=200)
    assert fit.converged
    assert (np.diff(fit.errors) <= 0).all()
    assert fit.errors[-1] == pytest.approx(relative_error(SAMPLE, fit.model))
    specific = specific_part(fit.model)
    moved = printed_step(specific, rank, labels, floor) - specific
    assert np.linalg.norm(moved) < 1e-8 * np.linalg.norm(SAMPLE)


def test_without_a_floor_it_agrees_with_the_printed_loop():
    plain = lrpd.alt(SAMPLE, 3, floor=None, method="plain", tol=1e-8, max_iter=5000)
    fit = lrpd.alt(SAMPLE, 3, floor=None, restarts=0)
    assert fit.errors[-1] == pytest.approx(plain.errors[-1], rel=1e-9)


def test_finds_an_exact_fit_where_the_parameters_just_suffice():
    fit = lrpd.block_alt(SAMPLE, 12, np.arange(20) // 4, max_iter=150)
    assert relative_error(SAMPLE, fit.model) < 1e-13
