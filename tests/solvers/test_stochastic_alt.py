import numpy as np
import pytest
from numpy.testing import assert_array_equal

import lrpd_core as lrpd
from planted import planted_matrix, planted_returns


@pytest.mark.parametrize("method", ["fast", "plain"])
def test_recovers_the_papers_rank_8_model(method):
    fit = lrpd.stochastic_alt(planted_matrix(150, 8), 8, budget=30, method=method)
    assert fit.errors[-1] < 1e-12
    assert fit.matvecs <= 30 * len(fit.errors)


def test_reaches_alt_on_noisy_data_where_the_printed_form_stalls():
    matrix = planted_returns(n=150, days=200, groups=10).cov()
    best = lrpd.alt(matrix, 6).errors[-1]
    assert lrpd.stochastic_alt(matrix, 6).errors[-1] == pytest.approx(best, rel=1e-3)
    printed = lrpd.stochastic_alt(matrix, 6, max_iter=50, tol=0, method="plain")
    assert printed.errors[-1] > 1.2 * best


def test_the_seed_fixes_the_path():
    first, again, other = (lrpd.stochastic_alt(planted_matrix(), 5, seed=s) for s in (1, 1, 2))
    assert_array_equal(first.errors, again.errors)
    assert not np.isclose(first.errors[0], other.errors[0], rtol=1e-9)


def test_a_small_budget_is_refused_or_as_printed_runs_alt():
    matrix = planted_matrix(40, 3)
    with pytest.raises(lrpd.InputError, match="too small for rank 3"):
        lrpd.stochastic_alt(matrix, 3, budget=3)
    printed = lrpd.stochastic_alt(matrix, 3, budget=3, max_iter=5, tol=0, method="plain")
    assert_array_equal(
        printed.errors, lrpd.alt(matrix, 3, max_iter=5, tol=0, method="plain").errors
    )
