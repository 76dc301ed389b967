import numpy as np
import pytest

from lrpd_core.data.load import ReadOptions, load
from lrpd_core.data.options import ReturnOptions
from lrpd_core.data.prepare import prepare
from lrpd_core.errors import InputError


@pytest.fixture
def covariance(prices):
    return prices.pct_change().cov()


FORMS = {
    "labelled": lambda c: c.to_csv(),
    "titled": lambda c: "Daily covariance\n\n" + c.to_csv(sep=";", decimal=","),
    "rows in another order": lambda c: c[::-1].to_csv(),
    "lower triangle": lambda c: c.where(np.tri(4, dtype=bool)).to_csv(),
    "upper triangle": lambda c: c.where(np.tri(4, dtype=bool).T).to_csv(),
    "names above only": lambda c: c.to_csv(index=False),
    "names beside only": lambda c: c.to_csv(header=False),
    "no corner": lambda c: c.to_csv(index_label=False),
    "Parquet": lambda c: c.to_parquet(),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("names", [None, ["45293", "45294", "45295", "45296"]])
def test_a_covariance_in_its_forms(form, names, covariance, read):
    if names:
        covariance.index = covariance.columns = names
    dataset = prepare(read(FORMS[form](covariance)))
    assert (dataset.holds, dataset.periods_per_year) == ("covariance", 252)
    assert list(dataset.assets) == list(dataset.values.index) == list(covariance)
    np.testing.assert_array_equal(dataset.values, covariance)


@pytest.mark.parametrize("scale", [1, 100])
def test_a_correlation(scale, prices, read):
    correlation = prices.pct_change().corr()
    dataset = prepare(read((scale * correlation).to_csv()))
    assert dataset.holds == "correlation"
    np.testing.assert_allclose(dataset.values, correlation)


def test_a_bare_square(covariance, read):
    table = read(covariance.to_csv(index=False, header=False, sep=" "))
    assert list(table.values) == ["asset 1", "asset 2", "asset 3", "asset 4"]


def test_a_square_of_prices_is_no_matrix(prices, read):
    assert [read(prices[:rows].to_csv()).holds for rows in (3, 4, 5)] == ["prices"] * 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (",A,B\nA,1,0.5\nB,0.2,1", "A and B differs from its mirror"),
        (",A,B\nA,1,\nB,,1", "A and B has no value"),
        (",A,B\nA,1,3\nB,3,1", "beyond 1"),
        (",A,B\nA,-1,0\nB,0,1", "variance of A is negative"),
        (",A,B,C\nA,1,0.1,0.1\nB,0.1,1,0.1", "no row for C"),
        (",A,B\nA,1,0.1\nB,0.1,1\nC,0.1,0.1", "no column for C"),
        (",A,B,C\nA,1,.9,.9\nB,.9,1,-.9\nC,.9,-.9,1", "too far off"),
    ],
)
def test_a_faulty_matrix_is_refused(text, cause, read):
    with pytest.raises(InputError, match=cause):
        prepare(read(text))


def test_a_slightly_indefinite_matrix_is_repaired_and_reported(read):
    dataset = prepare(read(",A,B,C\nA,1,.9,.9\nB,.9,1,.6\nC,.9,.6,1"))
    assert [finding.kind for finding in dataset.findings] == ["not positive semidefinite"]
    assert np.linalg.eigvalsh(dataset.values)[0] > -1e-12
    np.testing.assert_allclose(np.diag(dataset.values), 1)


def test_the_period_is_assumed_aloud_unless_given(covariance, read):
    annual = read((252 * covariance).to_csv())
    assumed = prepare(annual)
    assert (assumed.periods_per_year, assumed.findings[0].kind) == (1, "assumed period")
    given = prepare(annual, ReturnOptions(periods_per_year=4))
    assert (given.periods_per_year, given.findings) == (4, ())


def test_a_matrix_in_memory_is_read_as_in_a_file(covariance):
    stated = ReadOptions(holds="covariance")
    for dataset in (load(covariance), load(covariance[::-1]), load(covariance.to_numpy(), stated)):
        assert dataset.holds == "covariance"
        np.testing.assert_allclose(dataset.values, covariance)
    with pytest.raises(InputError, match="square"):
        load(covariance[1:], stated)
