from pathlib import Path

import pandas as pd
import pytest

from lrpd_core.data.constituents import load_constituents
from lrpd_core.data.yahoo import default_period
from lrpd_core.model.tables import EXACT_FLOATS
from yahoo_stand_in import constituents_page

MARCH = ["--start", "2024-03-04", "--end", "2024-03-28"]


@pytest.fixture
def run(yahoo, command):
    """Run `lrpd download`, and return its exit status and messages."""
    return lambda *arguments: command("download", *arguments)[::2]


def written():
    return pd.read_csv("prices.csv", index_col="date", parse_dates=True, **EXACT_FLOATS)


def test_the_default_is_the_30_largest_over_two_years(run, yahoo):
    status, messages = run()
    start, end = default_period()
    assert status == 0
    assert written().columns.tolist() == load_constituents().top(30)
    assert written()["AAPL"].tolist() == yahoo.closes("AAPL", start, end).tolist()
    assert "survivorship bias" in messages
    assert f"list of {load_constituents().as_of}" in messages


def test_typed_tickers_to_parquet_with_a_reason_for_each_failure(run):
    status, messages = run("ko,brk.b", "NOPE", "a?b", *MARCH, "--out", "prices.parquet")
    prices = pd.read_parquet("prices.parquet")
    assert (status, prices.columns.tolist(), len(prices)) == (0, ["KO", "BRK-B"], 19)
    assert "NOPE: Yahoo says" in messages
    assert "A?B: This is not a Yahoo symbol" in messages
    assert "2 of 4 tickers" in messages


@pytest.mark.parametrize(
    "arguments",
    [
        ["NESN SW", "BRK B", "A", "KO"],
        ["NESN", "SW,", "BRK", "B,", "A,", "KO"],
        ["NESN SW, BRK B, A, KO"],
        ["NESN.SW", "BRK", "B", "A,KO"],
        ["NESN.SW BRK-B A KO"],
    ],
)
def test_a_ticker_with_a_space_stays_one(run, arguments):
    assert run(*arguments, *MARCH)[0] == 0
    assert written().columns.tolist() == ["NESN.SW", "BRK-B", "A", "KO"]


def test_choices_add_up(run):
    members = load_constituents()
    run("SPY", "XOM", "--top", "2", "--sector", "energy", *MARCH)
    expected = dict.fromkeys(["SPY", "XOM", *members.top(2), *members.in_sectors(["Energy"])])
    assert written().columns.tolist() == list(expected)


def test_all_asks_for_the_whole_index(run, yahoo):
    yahoo.fail("no network")
    status, messages = run("--all")
    assert status == 1
    assert f"of {len(load_constituents().table)} tickers to go" in messages
    assert "can't be reached" in messages


def test_an_end_alone_takes_the_two_years_before_it(run):
    run("KO", "--end", "2024-03-28")
    assert written().index[[0, -1]].astype(str).tolist() == ["2022-03-28", "2024-03-28"]


def test_a_download_that_stops_short_writes_nothing_and_resumes(run, yahoo):
    yahoo.fail("rate limit", after=3)
    status, messages = run("--top", "6", *MARCH)
    assert (status, list(Path().iterdir())) == (1, [])
    assert "3 of 6 tickers to go" in messages
    yahoo.recover()
    yahoo.asked.clear()
    assert run("--top", "6", *MARCH)[0] == 0
    assert (written().shape[1], len(yahoo.asked)) == (6, 3)


def test_partial_writes_what_arrived_and_still_fails(run, yahoo):
    yahoo.fail("rate limit", after=3)
    assert run("--top", "6", "--partial", *MARCH)[0] == 1
    assert written().shape[1] == 3


def test_an_outage_offers_the_cache(run, yahoo):
    run("KO", "PEP", *MARCH[:3], "2024-03-27", "--out", "earlier.csv")
    yahoo.fail("server error")
    status, messages = run("KO", "PEP", *MARCH)
    assert (status, Path("prices.csv").exists(), "Check the symbol" in messages) == (
        1,
        False,
        False,
    )
    assert "end on 2024-03-27. Add --partial" in messages
    status, messages = run("KO", "PEP", *MARCH, "--partial")
    assert (status, Path("prices.csv").read_bytes()) == (1, Path("earlier.csv").read_bytes())
    assert "end on 2024-03-27" in messages


def test_a_refresh_waits_out_a_rate_limit_and_says_so(run, yahoo):
    run("KO", *MARCH)
    yahoo.prices["KO"] = yahoo.closes("KO") * 0 + 7
    yahoo.fail("rate limit", seconds=10)
    status, messages = run("KO", *MARCH, "--refresh", "--overwrite")
    assert (status, messages.count("Resuming in"), written()["KO"].eq(7).all()) == (0, 1, True)


def test_an_aged_list_is_warned_of(run, monkeypatch):
    monkeypatch.setattr("lrpd_core.data.constituents._DAYS_TO_AGE", -1)
    assert "Add --refresh-list" in run("--top", "1", *MARCH)[1]


def test_a_file_is_replaced_only_when_asked(run, yahoo):
    Path("prices.csv").write_text("mine")
    status, messages = run("KO", *MARCH)
    assert (status, yahoo.requests) == (1, [])
    assert "--overwrite" in messages
    assert run("NOPE", *MARCH, "--overwrite")[0] == 1
    assert Path("prices.csv").read_text() == "mine"
    assert run("KO", *MARCH, "--overwrite")[0] == 0
    assert written().columns.tolist() == ["KO"]


def test_the_list_is_refreshed_on_request(run, yahoo):
    members = load_constituents()
    first, second = members.top(2)
    yahoo.pages["en.wikipedia.org"] = constituents_page(members.table.drop(first))
    assert "from Wikipedia" in run("--refresh-list", "--top", "1", *MARCH)[1]
    assert written().columns.tolist() == [second]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "prices.xlsx"], "ends in .csv or .parquet"),
        (["--out", "absent/prices.csv"], "no folder absent"),
        (["--out", "x" * 300 + ".csv"], "Can't write"),
        (["--top", "0"], "Ask for 1 to 50"),
        (["--top", "100"], "Ask for 1 to 50"),
        (["--sector", "Tech"], "Choose from"),
        (["--start", "2024-06-01", "--end", "2024-01-01"], "after the end"),
        (["--start", "2999-01-01"], "last finished day"),
        (["--end", "0001-01-01"], "from 1900"),
        (["--start", "1/2/2024"], "%Y-%m-%d"),
        ([","], "No ticker"),
    ],
)
def test_bad_input_is_refused_before_any_request(run, yahoo, arguments, message):
    status, messages = run(*arguments)
    assert status != 0
    assert message in messages
    assert yahoo.requests == []
