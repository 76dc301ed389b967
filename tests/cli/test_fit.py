import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lrpd_core as lrpd
from lrpd_core.model.format import ALL_FILES
from planted import planted_prices, rebuild


def test_with_no_file_it_fits_the_sample_and_says_so(command):
    code, _, err = command("fit", "--out", "model")
    assert code == 0
    assert "offline sample" in err
    written = {path.name for path in Path("model").iterdir()}
    assert written == set(ALL_FILES) - {"named_inputs.csv"}  # Only a user gives those.
    about = json.loads(Path("model/model.json").read_text())
    assert (about["format_version"], about["periods_per_year"]) == (1, 252)
    assert (about["settings"]["rank"], about["data"]["end"]) == (4, "2022-12-28")


@pytest.mark.parametrize("method", ["alt", "block", "stochastic", "low-rank", "forecast"])
def test_the_files_rebuild_a_positive_definite_model(command, method):
    prices = planted_prices(n=16)
    prices.to_csv("prices.csv")
    assert command("fit", "prices.csv", "--method", method, "--rank", 2, "--out", "m")[0] == 0
    model, sample = rebuild(Path("m").joinpath), prices.pct_change().cov()
    stated = json.loads(Path("m/model.json").read_text())["error"]
    assert np.linalg.norm(model - sample) / np.linalg.norm(sample) == pytest.approx(stated)
    assert np.linalg.eigvalsh(model)[0] > 0


def test_full_shrinkage_leaves_the_forecast_a_diagonal(command):
    command("fit", "--method", "forecast", "--shrinkage", 1, "--out", "m")
    pairs = pd.read_csv("m/specific_covariance.csv").query("asset_1 != asset_2")
    assert pairs["covariance"].abs().max() < 1e-15
    assert json.loads(Path("m/model.json").read_text())["settings"]["shrinkage"] == 1


def test_a_ready_matrix_is_fitted_and_has_no_factor_returns(command):
    matrix = planted_prices(n=10).pct_change().cov()
    matrix.to_csv("matrix.csv")
    assert command("fit", "matrix.csv", "--rank", 1, "--out", "m")[0] == 0
    expected = lrpd.alt(matrix, 1, floor=0.01).model.to_dense()
    assert_allclose(rebuild(Path("m").joinpath), expected)
    assert not Path("m/factor_returns.csv").exists()


def test_a_sector_file_supplies_the_blocks_and_findings_are_recorded(command):
    prices = planted_prices(n=8)
    prices.iloc[:390, 0] = np.nan
    prices.to_csv("prices.csv")
    pd.DataFrame({"ticker": prices.columns, "sector": ["Up", "Down"] * 4}).to_csv(
        "s.csv", index=False
    )
    flags = ["--sectors", "s.csv", "--grouping", "sectors", "--method", "block", "--out", "m"]
    answer, *rest = command("fit", "prices.csv", *flags)[2].splitlines()
    assert answer.startswith("Clustered blocks at rank 1")
    assert "S000" in "".join(rest)
    assert pd.read_csv("m/assets.csv")["cluster"].tolist() == ["Down", *["Up", "Down"] * 3]
    findings = json.loads(Path("m/model.json").read_text())["findings"]
    assert ["S000"] in [finding["assets"] for finding in findings]


def test_does_not_overwrite_unasked(command):
    command("fit", "--rank", 1, "--out", "m")
    code, _, err = command("fit", "--rank", 2, "--out", "m")
    assert (code, lrpd.FactorModel.load("m").rank) == (1, 1)
    assert "--overwrite" in err
    command("fit", "--rank", 2, "--out", "m", "--overwrite")
    assert lrpd.FactorModel.load("m").rank == 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--rank 21", "from 0 to 20"),
        ("--clusters 0", "from 1 to 20"),
        ("--seed -1", "seed"),
        ("--method stochastic --budget 2", "too small"),
        ("absent.csv", "absent.csv"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(command, flags, message):
    code, _, err = command("fit", *flags.split(), "--out", "m")
    assert (code, err.count("Error: ")) == (1, 1)
    assert message in err.splitlines()[-1]
    assert not Path("m").exists()


def test_help_does_not_import_the_numeric_stack():
    arguments = [sys.executable, "-X", "importtime", "-m", "lrpd_core", "fit", "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "scipy", "sklearn", "streamlit"}
