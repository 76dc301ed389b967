"""The descent on U, against dense algebra and the alternating loop."""

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

import lrpd_core as lrpd
from lrpd_core.data.samples import simulated_market
from lrpd_core.solvers.engine.descent import Descent
from lrpd_core.solvers.engine.operators import as_operator
from lrpd_core.solvers.engine.problem import Problem, iterate_until
from lrpd_core.solvers.engine.returns_operator import ReturnsOperator
from lrpd_core.solvers.engine.single_precision import Start
from planted import relative_error

MARKET = simulated_market(160, 300)
MATRIX = MARKET.values.cov()


@pytest.mark.parametrize("floor", [None, 0.0, 0.5])
@pytest.mark.parametrize("labels", [range(160), MARKET.sectors], ids=["diagonal", "blocks"])
def test_ends_where_the_alternating_loop_does(labels, floor):
    fit = lrpd.block_alt(MATRIX, 3, list(labels), floor=floor, tol=1e-5)
    bare = aslinearoperator(MATRIX.to_numpy())
    other = lrpd.block_alt(bare, 3, list(labels), floor=floor, tol=1e-5)
    assert fit.errors[-1] == pytest.approx(other.errors[-1], rel=1e-7)


@pytest.mark.parametrize("unit", [1e-60, 1, 1e60])
@pytest.mark.parametrize("iterations", [1, 3, 200])
def test_single_precision_leaves_the_reported_error_true(iterations, unit):
    fit = lrpd.alt(MATRIX * unit, 14, max_iter=iterations, tol=0)
    assert len(fit.errors) == iterations
    assert (np.diff(fit.errors) <= 0).all()
    assert fit.errors[-1] == pytest.approx(relative_error(MATRIX * unit, fit.model), rel=1e-7)


def test_leaves_a_saddle_that_no_gradient_points_out_of():
    halves = np.arange(160) % 2
    matrix = MATRIX.to_numpy() * (halves[:, None] == halves)
    one_sided = np.random.default_rng(0).standard_normal((160, 2)) * halves[:, None] / 100
    start = Start(one_sided, np.empty((160, 0), np.float32), np.empty(0), 0)
    steps = Descent(Problem(as_operator(matrix), 0.0), start).steps(3e-3)
    last, _, _ = iterate_until(steps, 200, 1e-4)
    assert last.iterate.error == pytest.approx(lrpd.alt(matrix, 2, method="plain").errors[-1])


def test_a_curve_that_starts_each_rank_from_the_last_agrees_with_the_fits():
    ranks = [12, 1, 2, 3, 5, 8]
    matrix = simulated_market(300, 400).values.cov()
    curves = lrpd.error_by_rank(matrix, ranks, methods=["alt", "stochastic_alt"])
    fits = [lrpd.alt(matrix, rank).errors[-1] for rank in ranks]
    assert curves["alt"].tolist() == pytest.approx(fits, rel=1e-4)
    assert curves["stochastic_alt"].tolist() == pytest.approx(fits, rel=1e-3)


@pytest.mark.parametrize(("unit", "gaps"), [(1e-30, False), (1, True), (1e30, False)])
@pytest.mark.parametrize("size", [1, 50], ids=["diagonal", "blocks"])
def test_more_assets_than_periods_end_where_their_dense_matrix_does(size, unit, gaps):
    root = simulated_market(1050, 120).values.to_numpy() * unit
    wide = ReturnsOperator(root, gaps * root.var(axis=0), None)
    labels, dense = np.arange(1050) // size, wide.to_dense()
    fit, other = (lrpd.block_alt(it, 5, labels, tol=1e-4) for it in (wide, dense))
    assert fit.errors[-1] == pytest.approx(relative_error(dense, fit.model), rel=1e-6)
    assert fit.errors[-1] == pytest.approx(other.errors[-1], rel=1e-5)
