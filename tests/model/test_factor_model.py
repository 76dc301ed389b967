import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lrpd_core as lrpd
from lrpd_core.model.specific import Layout, Specific
from planted import planted_returns

LABELS = {
    "diagonal": np.arange(12),
    "blocks": np.arange(12) % 3,
    "blocks and singletons": np.array([0, 1, 2, 0, 3, 3, 3, 4, 0, 5, 6, 6]),
    "one block": np.zeros(12, int),
}


def model_and_dense(labels, rank, scale=1.0, assets=None):
    rng = np.random.default_rng(rank)
    loadings, noise = scale * rng.standard_normal((12, rank)), rng.standard_normal((12, 30))
    layout = Layout(labels)
    specific = Specific(layout, layout.of_product(scale * noise))
    dense = loadings @ loadings.T + scale**2 * (noise @ noise.T) * (labels[:, None] == labels)
    return lrpd.FactorModel.from_loadings(loadings, specific, assets), dense


@pytest.mark.parametrize("scale", [1e-6, 1.0])
@pytest.mark.parametrize("rank", [0, 3, 12])
@pytest.mark.parametrize("structure", LABELS)
def test_every_structure_agrees_with_its_dense_form(structure, rank, scale):
    model, dense = model_and_dense(LABELS[structure], rank, scale)
    vectors = np.random.default_rng(1).standard_normal((12, 4))
    assert_allclose(model.to_dense(), dense, atol=1e-12 * scale**2)
    assert_allclose(model.diagonal(), dense.diagonal())
    for right in (vectors, vectors[:, 0]):
        assert_allclose(model @ right, dense @ right)
        assert_allclose(right.T @ model, right.T @ dense)
        assert_allclose(model.solve(right), np.linalg.solve(dense, right))
    assert model.logdet() == pytest.approx(np.linalg.slogdet(dense)[1])


@pytest.mark.parametrize("weak", [0.0, 1e-14, 1e-7, -1e-3])
def test_solves_where_some_specific_variances_vanish(weak):
    rng = np.random.default_rng(0)
    loadings, variances = rng.standard_normal((20, 3)), np.r_[weak, weak, np.ones(18)]
    model = lrpd.FactorModel.from_loadings(loadings, Specific.from_variances(variances))
    dense, right = loadings @ loadings.T + np.diag(variances), rng.standard_normal(20)
    assert_allclose(model.solve(right), np.linalg.solve(dense, right), rtol=1e-9)
    assert model.logdet() == pytest.approx(np.linalg.slogdet(dense)[1])


def test_a_singular_model_points_to_the_floor():
    model = lrpd.low_rank(lrpd.sample_covariance(planted_returns()), 3).model
    for use in (model.logdet, lambda: model.solve(np.ones(40))):
        with pytest.raises(lrpd.InputError, match=r"floor=0\.01"):
            use()


def test_labelled_vectors_are_matched_by_name():
    assets = pd.Index(list("abcdefghijkl"))
    model, dense = model_and_dense(LABELS["blocks"], 2, assets=assets)
    weights = pd.Series(np.arange(12.0), assets)
    assert_allclose((model @ weights[::-1])[assets], dense @ weights.to_numpy())
    assert model.solve(weights.to_frame("w")).index.equals(assets)
    with pytest.raises(lrpd.InputError, match="differ in a"):
        model @ weights[1:]
    with pytest.raises(lrpd.InputError, match="12 assets"):
        model @ np.ones(5)


def test_factors_do_not_depend_on_the_rotation_they_came_in():
    rng = np.random.default_rng(0)
    loadings, specific = rng.standard_normal((12, 3)), Specific.from_variances(np.ones(12))
    rotation = np.linalg.qr(rng.standard_normal((3, 3))).Q
    one, other = (
        lrpd.FactorModel.from_loadings(turned, specific)
        for turned in (loadings, loadings @ rotation)
    )
    assert_allclose(one.loadings, other.loadings, atol=1e-12)
    assert (np.diff(one.factor_covariance.diagonal()) < 0).all()


def test_forms_no_square_matrix():
    size, rng = 4000, np.random.default_rng(0)
    layout = Layout(np.arange(size) // 10)
    specific = Specific(layout, layout.of_diagonal(np.ones(size)))
    model = lrpd.FactorModel.from_loadings(rng.standard_normal((size, 5)), specific)
    right = rng.standard_normal(size)
    tracemalloc.start()
    recovered, _ = model.solve(model @ right), model.logdet()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(recovered, right, atol=1e-9)
    assert peak < size * size  # An eighth of one dense matrix.
