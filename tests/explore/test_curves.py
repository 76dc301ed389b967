import numpy as np
import pytest

import lrpd_core as lrpd
from lrpd_core.model.factor_model import free_parameters
from planted import planted_returns


@pytest.mark.parametrize("n", [24, 120])
def test_each_point_is_its_solvers_error(n):
    matrix, labels = planted_returns(n, groups=6).cov(), np.arange(n) % 6
    table = lrpd.error_by_rank(matrix, [3, 0, 1], labels)
    assert table.index.tolist() == [3, 0, 1]
    for rank, row in table.iterrows():
        fits = {
            "low_rank": lrpd.low_rank(matrix, rank),
            "alt": lrpd.alt(matrix, rank),
            "uniform_blocks": lrpd.block_alt(matrix, rank, np.arange(n) // (n // 6)),
            "clustered_blocks": lrpd.block_alt(matrix, rank, labels),
            "stochastic_alt": lrpd.stochastic_alt(matrix, rank),
        }
        assert row.to_dict() == pytest.approx({k: f.errors[-1] for k, f in fits.items()}, rel=1e-3)
    assert table.loc[1].idxmin() == "clustered_blocks"


def test_columns_follow_the_labels_and_the_choice():
    matrix = planted_returns(12).cov()
    assert list(lrpd.error_by_rank(matrix, [1])) == ["low_rank", "alt", "stochastic_alt"]
    assert list(lrpd.error_by_rank(matrix, [1], methods=["alt"])) == ["alt"]
    with pytest.raises(lrpd.InputError, match="give labels"):
        lrpd.error_by_rank(matrix, [1], methods=["clustered_blocks"])


def test_a_fixed_budget_ends_the_stochastic_curve():
    table = lrpd.error_by_rank(planted_returns(12).cov(), [2, 3], budget=3)
    assert table["stochastic_alt"].isna().tolist() == [False, True]


def test_full_rank_has_a_parameter_for_each_distinct_entry():
    assert free_parameters(7, 7, 0) == len(np.triu_indices(7)[0])
