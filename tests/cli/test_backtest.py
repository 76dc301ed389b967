import json
import sys
from functools import partial

import pandas as pd
import pytest

import lrpd_core as lrpd
from lrpd_core.data.samples import simulated_market
from lrpd_core.report.backtest_verdict import verdict
from lrpd_core.report.tables import heading, number_text

RETURNS = simulated_market(8, 130).values
FILE = ["returns.csv", "--window", "80", "--hold", "25", "--jobs", "1"]


@pytest.fixture
def run(command):
    """Run `lrpd backtest` beside a file of returns."""
    RETURNS.to_csv("returns.csv")
    return partial(command, "backtest")


def test_json_and_files_hold_the_library_s_figures(run):
    flags = ["--estimator", "ledoit-wolf", "--costs", "0.25%", "--json", "--out", "tables"]
    status, output, _ = run(*FILE, *flags)
    expected = lrpd.backtest(RETURNS, ["Ledoit-Wolf"], window=80, hold=25, costs=0.0025)
    printed = json.loads(output)
    assert (status, printed["costs"]) == (0, 0.0025)
    for table in (pd.DataFrame(printed["summary"]), pd.read_csv("tables/summary.csv")):
        pd.testing.assert_frame_equal(table.set_index("estimator"), expected.summary)
    assert [row["verdict"] for row in printed["differences"]] == list(expected.differences.verdict)
    assert len(pd.read_csv("tables/returns.csv")) == 50
    long_only = pd.read_csv("tables/long_only_returns.csv")["Ledoit-Wolf"]
    assert long_only.tolist() == pytest.approx(expected.long_only_returns["Ledoit-Wolf"].tolist())
    assert printed["verdict"] == verdict(expected).lines()


def test_with_no_file_it_prints_verdicts_on_the_offline_sample(run):
    status, output, messages = run("--first", "2022-10-01", "--estimator", "alt", "--jobs", "1")
    assert status == 0
    assert "offline sample" in messages
    assert "held from 2022-10-03" in output
    assert "Survivorship" not in messages
    assert "Survivorship" in run(*FILE, "--estimator", "sample", "--verbose")[2]
    assert "95% interval" in output


def test_the_text_fits_a_terminal_and_holds_every_figure_and_the_verdict(run):
    names = ["nonlinear-shrinkage", "dcc-nl", "afm-dcc-nl"]
    status, output, _ = run(*FILE, *(f"--estimator={name}" for name in names))
    expected = lrpd.backtest(RETURNS, names, window=80, hold=25)
    assert status == 0
    assert max(map(len, output.splitlines())) <= 100
    row = " ".join(line for line in output.splitlines() if line.startswith("AFM-DCC-NL "))
    for column, value in expected.summary.loc["AFM-DCC-NL"].items():
        assert heading(column) in output
        assert number_text(value, column) in row.split()
    assert row.count(" to ") == len(expected.differences.loc["AFM-DCC-NL"])
    assert " ".join(output.split()).startswith(" ".join(verdict(expected).lines()))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--window", "125"], "too short"),
        (["--estimator", "magic"], "Choose among"),
        (["--out", "returns.csv"], "Can't write to returns.csv"),
    ],
)
def test_bad_input_exits_with_one_message(run, arguments, message):
    status, output, messages = run(*FILE, *arguments)
    assert (status, output) == (1, "")
    assert message in messages.splitlines()[-1]


def test_a_scheduler_without_dask_names_the_extra(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, messages = run(*FILE, "--scheduler", "unused")
    assert status == 1
    assert "dask[distributed]" in messages
