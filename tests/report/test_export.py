import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lrpd_core as lrpd
from lrpd_core.data.dataset import Dataset
from lrpd_core.estimators import fit
from lrpd_core.model.format import ALL_FILES, NAMED_FILES, encode
from lrpd_core.model.settings import Scale, Settings
from lrpd_core.model.storage import read_files
from lrpd_core.model.tables import EXACT_FLOATS
from lrpd_core.portfolio.risk import portfolio_risk
from lrpd_core.report.charts import fit_charts
from lrpd_core.report.model_report import model_report
from lrpd_core.report.workbook import workbook_bytes
from planted import fitted, planted_cache, planted_returns

NAMES = ["NA", "=1+1", "{=A1}", "<b>x</b>", "</script><i>", "0700"]
CACHE = planted_cache(6, NAMES)
VERSION_1 = Path(__file__).parents[1] / "model" / "export_v1"


@pytest.fixture(scope="module")
def risk_model():
    return CACHE.fit(Settings("block", 1, 3))


def test_a_reopened_model_exports_the_same_files(risk_model):
    files = risk_model.files()
    assert lrpd.RiskModel.from_files(files).files() == files


def test_version_1_reopens_whole():
    files = read_files(VERSION_1)
    risk_model = lrpd.RiskModel.from_files(files)
    assert risk_model.periods_per_year == 12
    assert risk_model.sectors["XOM"] == "Energy"
    assert risk_model.clusters["XOM"] == risk_model.clusters["CVX"] != risk_model.clusters["KO"]
    assert risk_model.factor_returns.shape == (24, 2)
    assert risk_model.about["findings"] == json.loads(files["model.json"])["findings"]


def test_annual_columns_follow_the_frequency(risk_model):
    table, dense = risk_model.asset_table(), risk_model.model.to_dense()
    assert_allclose(table["total_vol_annual"], np.sqrt(252 * np.diag(dense)))
    assert_allclose(table["specific_vol_annual"] ** 2, 252 * table["specific_variance"])
    assert_allclose(table["share_explained"], 1 - table["specific_variance"] / np.diag(dense))


def test_a_bare_model_says_that_its_frequency_is_assumed(risk_model):
    files = encode(risk_model.model.tables(), risk_model.model.assets, {})
    assert "252 periods a year are assumed" in lrpd.RiskModel.from_files(files).provenance
    assert "assumed" not in lrpd.RiskModel.from_files(files, periods_per_year=12).provenance


@pytest.mark.parametrize(
    "change", [{"periods_per_year": "x"}, {"periods_per_year": -1}, {"data": 3}, {"findings": [1]}]
)
def test_a_damaged_description_gets_a_clear_error(risk_model, change):
    files = risk_model.files()
    files["model.json"] = json.dumps(json.loads(files["model.json"]) | change).encode()
    with pytest.raises(lrpd.InputError, match=r"model\.json"):
        lrpd.RiskModel.from_files(files)


def test_the_dense_csv_is_the_model(risk_model):
    table = pd.read_csv(io.BytesIO(risk_model.dense_csv()), index_col=0, **EXACT_FLOATS)
    assert (table.to_numpy() == risk_model.model.to_dense().to_numpy()).all()
    assert table.columns[1] == "'=1+1"


def test_the_workbook_holds_the_numbers_and_no_formula(risk_model):
    content = io.BytesIO(workbook_bytes(risk_model))
    sheet = pd.read_excel(
        content, "loadings", engine="calamine", dtype={"asset": str}, na_filter=False
    )
    assert sheet["asset"].tolist() == NAMES
    assert_allclose(sheet[["factor_1"]], risk_model.model.exposures, rtol=1e-14)
    with zipfile.ZipFile(content) as parts:
        assert not any(b"</f>" in parts.read(name) for name in parts.namelist())


def test_the_report_keeps_names_as_text(risk_model):
    risk = portfolio_risk(risk_model, pd.Series(0.25, [*NAMES[2:5], "<u>gone"]))
    body = (
        model_report(risk_model, (CACHE, risk_model.record.settings), risk)
        .decode()
        .split("<body>")[-1]
    )
    assert f"{risk.total.volatility:.2%}" in body
    assert "&lt;u&gt;gone" in body
    for raw in ("<b>x", "</script><i>", "<u>", r"\u003cb\u003ex", "<script src"):
        assert raw not in body


def test_the_histogram_counts_every_eigenvalue_and_marks_the_noise_edge():
    figure = fit_charts.eigenvalue_chart(CACHE, Scale.CORRELATION).figure
    assert figure.data[0].y.sum() == 6
    assert figure.layout.shapes[0].x0 == pytest.approx((1 + np.sqrt(6 / 400)) ** 2)
    assert not fit_charts.eigenvalue_chart(CACHE, Scale.COVARIANCE).figure.layout.shapes


def exported(scale=1, listed=True):
    """Two exports of the same assets, dates and rank differ only in their numbers."""
    returns = planted_returns(6, 60)
    files = fitted(returns * np.geomspace(1, scale, 6), rank=2).files()
    if not listed:
        description = json.loads(files["model.json"])
        del description["checksums"]
        files["model.json"] = json.dumps(description).encode()
    return files


@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize(
    "name", sorted(set(ALL_FILES) - {"model.json", "last_prices.csv", *NAMED_FILES})
)
def test_a_missing_or_foreign_file_is_named(name, listed):
    files = exported(listed=listed)
    assert lrpd.RiskModel.from_files(files).returns.shape == (60, 6)
    with pytest.raises(lrpd.InputError, match=name):
        lrpd.RiskModel.from_files(files | {name: exported(2)[name]})
    del files[name]
    with pytest.raises(lrpd.InputError, match=f"{name}: it is missing"):
        lrpd.RiskModel.from_files(files)


def test_other_line_ends_and_declared_changes_open():
    files = {name: it.replace(b"\r\n", b"\n") for name, it in exported().items()}
    description = json.loads(files["model.json"]) | {"history_files": []}
    description["checksums"]["assets.csv"] = None
    files["assets.csv"] = files["assets.csv"].replace(b"Cluster", b"Desk")
    del files["returns.csv"]
    opened = lrpd.RiskModel.from_files(files | {"model.json": json.dumps(description).encode()})
    assert opened.returns is None
    assert opened.clusters.str.startswith("Desk").all()


def test_an_export_keeps_its_currencies_and_says_what_it_was_fitted_to():
    returns = planted_returns(3, 60)
    currencies = pd.Series(["GBp", None, "USD"], returns.columns, object)
    dataset = Dataset(returns, "log returns", "", 52, frequency="weekly", currencies=currencies)
    opened = lrpd.RiskModel.from_zip(fit(dataset, Settings(scale=Scale.CORRELATION)).to_zip())
    assert opened.currencies.tolist() == ["GBp", None, "USD"]
    assert all(word in opened.provenance for word in ("weekly", "log", "correlations"))
