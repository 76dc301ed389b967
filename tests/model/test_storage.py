import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lrpd_core as lrpd
from lrpd_core.model.format import ALL_FILES
from planted import planted_prices, planted_returns, rebuild

VERSION_1 = Path(__file__).with_name("export_v1")
AWKWARD = ["NA", "TRUE", "0700", "BRK.B", "=1+1", "'=x", "@a", "-1", 'a,"b"', "x\ny", " é ", ""]


def fitted(names=None, rank=2):
    matrix = lrpd.sample_covariance(planted_returns(n=12))
    matrix = matrix if names is None else pd.DataFrame(matrix.to_numpy(), names, names)
    return lrpd.block_alt(matrix, rank, [0, 1, 2, 0, 1, 3, 0, 1, 4, 0, 1, 4], floor=0.01).model


@pytest.mark.parametrize("name", ["model", "model.zip"])
@pytest.mark.parametrize("names", [None, AWKWARD, list(range(100, 112))])
@pytest.mark.parametrize("rank", [0, 2])
def test_a_saved_model_reads_back_exactly(tmp_path, name, names, rank):
    model = fitted(names, rank)
    model.save(tmp_path / name)
    loaded = lrpd.FactorModel.load(tmp_path / name)
    assert list(loaded.assets) == list(model.assets)
    assert_array_equal(loaded.loadings, model.loadings)
    assert_array_equal(loaded.to_dense(), model.to_dense())


def test_an_unlabelled_model_stays_unlabelled(tmp_path):
    lrpd.alt(np.eye(3) + 1, 1).model.save(tmp_path / "model")
    assert isinstance(lrpd.FactorModel.load(tmp_path / "model").to_dense(), np.ndarray)


def test_pandas_alone_rebuilds_the_model(tmp_path):
    model = fitted()
    model.save(tmp_path / "model")
    assert_allclose(rebuild((tmp_path / "model").joinpath), model.to_dense(), rtol=1e-12)


def test_no_name_is_written_as_a_formula(tmp_path):
    fitted(AWKWARD).save(tmp_path / "model")
    for name in ("loadings", "specific_covariance", "assets"):
        table = pd.read_csv(tmp_path / "model" / f"{name}.csv", dtype=str, keep_default_na=False)
        assert not table.filter(like="asset").stack().str.match("[=+@-]").any()


def test_the_same_model_gives_the_same_bytes(tmp_path):
    for name in ("one.zip", "two.zip"):
        fitted().save(tmp_path / name)
    assert (tmp_path / "one.zip").read_bytes() == (tmp_path / "two.zip").read_bytes()


def test_version_1_still_opens():
    model = lrpd.FactorModel.load(VERSION_1)
    assert list(model.assets) == ["AAPL", "MSFT", "CVX", "XOM", "KO"]
    assert_allclose(model.to_dense(), rebuild(VERSION_1.joinpath), rtol=1e-12)


def test_a_zip_of_the_folder_opens(tmp_path):
    archive = shutil.make_archive(tmp_path / "zipped", "zip", VERSION_1.parent, VERSION_1.name)
    assert lrpd.FactorModel.load(archive).rank == 2


def test_a_zip_made_by_powershell_or_the_finder_opens(tmp_path):
    with zipfile.ZipFile(tmp_path / "model.zip", "w") as archive:
        for file in VERSION_1.iterdir():
            archive.writestr(f"model\\{file.name}", file.read_bytes())
            archive.writestr(f"__MACOSX/model/._{file.name}", b"")
    assert lrpd.FactorModel.load(tmp_path / "model.zip").rank == 2


@pytest.mark.parametrize("name", ["model", "model.zip"])
def test_replaces_a_model_only_when_asked(tmp_path, name):
    fitted(rank=1).save(tmp_path / name)
    with pytest.raises(lrpd.InputError, match="exists already"):
        fitted(rank=2).save(tmp_path / name)
    assert lrpd.FactorModel.load(tmp_path / name).rank == 1
    fitted(rank=2).save(tmp_path / name, overwrite=True)
    assert lrpd.FactorModel.load(tmp_path / name).rank == 2
    assert [entry.name for entry in tmp_path.iterdir()] == [name]


def test_never_replaces_a_folder_with_other_files(tmp_path):
    (tmp_path / "thesis.txt").write_text("mine")
    with pytest.raises(lrpd.InputError, match=r"thesis\.txt"):
        fitted().save(tmp_path, overwrite=True)
    assert (tmp_path / "thesis.txt").read_text() == "mine"


def test_a_file_named_like_a_model_s_is_not_a_model(tmp_path):
    (tmp_path / "assets.csv").write_text("mine")
    with pytest.raises(lrpd.InputError, match=r"other files \(assets\.csv"):
        fitted().save(tmp_path, overwrite=True)


@pytest.mark.parametrize("litter", [".DS_Store", "Thumbs.db", "desktop.ini", "._loadings.csv"])
def test_what_a_file_manager_leaves_blocks_nothing(tmp_path, litter):
    (tmp_path / litter).touch()
    fitted(rank=1).save(tmp_path)
    fitted(rank=2).save(tmp_path, overwrite=True)
    assert lrpd.FactorModel.load(tmp_path).rank == 2
    assert (tmp_path / litter).exists()


def test_a_replaced_model_leaves_no_file_behind(tmp_path):
    folder = tmp_path / "model"
    planted_prices(n=6, days=80).to_csv(tmp_path / "prices.csv")
    lrpd.fit_risk_model(tmp_path / "prices.csv", "alt", rank=1).save(folder)
    assert {path.name for path in folder.iterdir()} == set(ALL_FILES) - {"named_inputs.csv"}
    fitted().save(folder, overwrite=True)
    assert {path.name for path in folder.iterdir()} == {"model.json", *fitted().tables()}


def without_last_line(content):
    return b"".join(content.splitlines(keepends=True)[:-1])


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("model.json", lambda text: text.replace(b'version": 1', b'version": 2'), "Upgrade LRPD"),
        ("model.json", lambda text: text[:20], "not JSON"),
        ("model.json", lambda text: json.dumps([1]).encode(), "not JSON"),
        ("loadings.csv", lambda text: text[:-6], "cut short"),
        ("loadings.csv", without_last_line, "4 rows"),
        ("loadings.csv", lambda text: text.replace(b"AAPL,", b"AAPL,x"), "not a finite number"),
        ("loadings.csv", lambda text: text.replace(b"MSFT", b"AAPL"), "twice"),
        ("loadings.csv", lambda text: b"\xff\xfe\x00\n", "UTF-8"),
        (
            "factor_covariance.csv",
            lambda text: text.replace(b"\nfactor_1,", b"\nfactor_1,-"),
            "semi",
        ),
        ("specific_covariance.csv", without_last_line, "rows"),
        ("specific_covariance.csv", lambda text: text.replace(b"KO", b"PEP"), "don't match"),
    ],
)
def test_a_newer_or_damaged_export_gets_a_clear_error(tmp_path, name, damage, message):
    folder = shutil.copytree(VERSION_1, tmp_path / "model")
    (folder / name).write_bytes(damage((folder / name).read_bytes()))
    with pytest.raises(lrpd.InputError, match=message):
        lrpd.FactorModel.load(folder)


def test_what_is_not_a_model_gets_a_clear_error(tmp_path):
    (tmp_path / "text.zip").write_text("hello")
    zipfile.ZipFile(tmp_path / "empty.zip", "w").close()
    for name, message in (("nothing", "Can't read"), ("text.zip", "zip"), ("empty.zip", "missing")):
        with pytest.raises(lrpd.InputError, match=message):
            lrpd.FactorModel.load(tmp_path / name)
