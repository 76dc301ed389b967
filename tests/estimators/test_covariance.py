import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lrpd_core as lrpd
from planted import planted_returns


def test_agrees_with_pandas():
    returns = planted_returns()
    pd.testing.assert_frame_equal(lrpd.sample_covariance(returns), returns.cov())
    assert_allclose(lrpd.sample_covariance(returns.to_numpy()), returns.cov())
    assert_allclose(lrpd.covariance_operator(returns) @ np.ones(40), returns.cov().sum())


def test_gaps_are_named_and_the_matrix_stays_positive_semidefinite():
    returns = planted_returns().astype("Float64")
    returns.iloc[:300, 1] = returns.iloc[100:, 2] = pd.NA
    with pytest.warns(lrpd.DataWarning, match="S001, S002"):
        covariance = lrpd.sample_covariance(returns)
    assert np.linalg.eigvalsh(covariance)[0] > 0


@pytest.mark.parametrize(
    ("returns", "message"),
    [
        (np.ones((1, 3)), "at least two periods"),
        (pd.DataFrame({"A": [0.1, np.inf], "B": [0.1, 0.2]}), "A hold infinity"),
        (pd.DataFrame({"A": [0.1, np.nan], "B": [0.1, 0.2]}), "A: fewer than two"),
        (planted_returns().assign(note="text"), "real numbers only, and note"),
        (pd.DataFrame(np.eye(2), columns=["A", "A"]), "more than once"),
    ],
)
def test_bad_returns_get_a_clear_error(returns, message):
    with pytest.raises(lrpd.InputError, match=message):
        lrpd.sample_covariance(returns)
