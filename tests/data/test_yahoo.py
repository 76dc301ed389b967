import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import curl_cffi
import numpy as np
import pandas as pd
import pytest
from curl_cffi.requests import exceptions

from calendars import days, findings_of, market
from lrpd_core.data.fetching.connection import connection_problem
from lrpd_core.data.load import load
from lrpd_core.data.yahoo import Download, default_period, download, parse_tickers
from lrpd_core.errors import InputError

START, END = date(2024, 3, 4), date(2024, 3, 28)
MANY = [f"T{number}" for number in range(20)]


def last_days(closes):
    """Prices that end with today's unfinished bar, whatever the day of the week."""
    today = pd.Timestamp.now("America/New_York").date()
    return pd.Series(closes, pd.date_range(end=today, periods=len(closes)))


@pytest.mark.parametrize(
    ("text", "symbols"),
    [
        (" msft, aapl;MSFT\n\tko ", ["MSFT", "AAPL", "KO"]),
        ("brk.b BRK-B BRK/B BF.A", ["BRK-B", "BF-A"]),
        ("VOD.L BRYN.F 0700.HK BT.A.L", ["VOD.L", "BRYN.F", "0700.HK", "BT-A.L"]),
        ("^GSPC EURUSD=X M&M.NS NA", ["^GSPC", "EURUSD=X", "M&M.NS", "NA"]),
        ("VOD LN, BRK B; NESN SW", ["VOD.L", "BRK-B", "NESN.SW"]),
        ("vod ln\r\nBRK B\nAAPL US Equity\n", ["VOD.L", "BRK-B", "AAPL"]),
        ("VOD LN BRK B NESN SW Equity KO", ["VOD.L", "BRK-B", "NESN.SW", "KO"]),
        ("AAPL A SW KO\n", ["AAPL", "A", "SW", "KO"]),
        ("AAPL MSFT\nXOM CVX KO", ["AAPL", "MSFT", "XOM", "CVX", "KO"]),
        ("KO, SAN QQ", ["KO", "SAN QQ"]),
        ("['AAPL', \"KO\"]", ["AAPL", "KO"]),
    ],
)
def test_typed_tickers_become_yahoo_symbols(text, symbols):
    assert parse_tickers(text) == symbols


def test_no_tickers_is_an_error():
    with pytest.raises(InputError, match="No ticker"):
        parse_tickers(" , ")
    with pytest.raises(InputError, match="No ticker"):
        download([], START, END)


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        (END, START, "after the end"),
        (date(2999, 1, 1), date(2999, 2, 1), "last finished day"),
        (date(1, 1, 1), END, "from 1900"),
    ],
)
def test_impossible_dates_are_refused(start, end, message):
    with pytest.raises(InputError, match=message):
        download(["AAPL"], start, end)


def test_default_period_is_two_years_up_to_yesterday():
    start, end = default_period()
    assert end == pd.Timestamp.now("America/New_York").date() - timedelta(days=1)
    assert (end - start).days in (730, 731)
    assert default_period(date(2024, 2, 29)) == (date(2022, 2, 28), date(2024, 2, 29))


def test_prices_keep_the_order_asked_and_both_end_dates(yahoo):
    result = download(["msft", "AAPL ", "BRK.B", "MSFT"], START, END)
    expected = pd.DataFrame({symbol: yahoo.closes(symbol) for symbol in ["MSFT", "AAPL", "BRK-B"]})
    expected = expected.loc["2024-03-04":"2024-03-28"].rename_axis("date")
    expected.index = expected.index.as_unit("us")
    pd.testing.assert_frame_equal(result.prices, expected, check_exact=True)
    assert (result.failures, result.pending, result.stop_reason) == ({}, (), "")


def test_a_ticker_costs_one_request(yahoo):
    assert download(["AAPL"], START, END).prices.columns.tolist() == ["AAPL"]
    assert yahoo.asked == ["AAPL"]


def test_closes_are_the_adjusted_ones(yahoo):
    yahoo.dividends["KO"] = "2024-03-14"
    prices = download(["KO"], START, END).prices
    assert prices["KO"].tolist() == yahoo.closes("KO")[prices.index].tolist()


def test_plain_closes_are_not_passed_off_as_adjusted(yahoo):
    yahoo.dividends["KO"] = "2024-03-14"
    yahoo.without_adjusted_close = {"KO", "^GSPC"}
    result = download(["KO", "^GSPC"], START, END)
    assert "not adjusted for dividends" in result.failures["KO"]
    assert result.prices.columns.tolist() == ["^GSPC"]


def test_a_hundredfold_jump_is_not_repaired_unasked(yahoo):
    yahoo.prices["VOD.L"] = yahoo.closes("VOD.L").copy()
    yahoo.prices["VOD.L"]["2024-03-12"] *= 100
    prices = download(["VOD.L"], START, END).prices
    assert prices.loc["2024-03-12", "VOD.L"] == yahoo.prices["VOD.L"]["2024-03-12"]


def test_todays_unfinished_bar_is_left_out(yahoo):
    yahoo.prices["AAPL"] = last_days([10.0, 11.0, 12.0, 99.0])
    assert download(["AAPL"], START, date.max).prices["AAPL"].tolist() == [10, 11, 12]


def test_a_newest_bar_without_prices_is_fetched_again_an_hour_later(yahoo, monkeypatch):
    yahoo.prices["AAPL"] = last_days([10.0, 11.0, np.nan, 99.0])
    assert download(["AAPL"], *default_period()).prices["AAPL"].tolist() == [10, 11]
    yahoo.prices["AAPL"] = last_days([10.0, 11.0, 12.0, 99.0])
    assert download(["AAPL"], *default_period()).prices["AAPL"].tolist() == [10, 11]
    later = time.time() + 3601
    monkeypatch.setattr(time, "time", lambda: later)
    assert download(["AAPL"], *default_period()).prices["AAPL"].tolist() == [10, 11, 12]


def test_exchanges_keep_their_own_dates_and_holidays(yahoo):
    yahoo.prices["VOD.L"] = yahoo.closes("VOD.L").drop(pd.Timestamp("2024-03-11"))
    result = download(["VOD.L", "AIR.NZ", "AAPL"], START, END)
    assert result.prices["AIR.NZ"].tolist() == yahoo.closes("AIR.NZ", START, END).tolist()
    assert result.prices.index.is_monotonic_increasing
    assert result.prices.isna().sum().tolist() == [1, 0, 0]
    assert sorted(load(result).currencies) == ["GBp", "NZD", "USD"]
    assert "currencies" in {it.kind for it in result.diagnostics}


def test_a_missing_day_is_not_filled(yahoo):
    yahoo.prices["KO"] = yahoo.closes("KO").copy()
    yahoo.prices["KO"]["2024-03-12"] = np.nan
    prices = download(["KO", "PEP"], START, END).prices
    assert prices.index[prices["KO"].isna()].tolist() == [pd.Timestamp("2024-03-12")]


def test_each_failure_has_its_reason_and_the_rest_is_usable(yahoo):
    yahoo.prices["YOUNG"] = yahoo.closes("YOUNG")["2024-06":]
    yahoo.broken["ODD"] = "odd reply"
    result = download(["NOPE", "AAPL", "YOUNG", "ODD", "KO"], START, END)
    assert list(result.failures) == ["NOPE", "YOUNG", "ODD"]
    assert "may be delisted" in result.failures["NOPE"]
    assert "no prices from 2024-03-04 to 2024-03-28" in result.failures["YOUNG"]
    assert "can't be read" in result.failures["ODD"]
    table = result.table()
    assert table.values.columns.tolist() == ["AAPL", "KO"]
    assert [finding.assets for finding in findings_of(table)] == [("NOPE",), ("YOUNG",), ("ODD",)]


def test_many_unknown_tickers_do_not_stop_the_batch(yahoo):
    yahoo.unknown = set(MANY[:10])
    result = download([*MANY[:10], "AAPL"], START, END)
    assert (len(result.failures), result.pending) == (10, ())


@pytest.mark.parametrize("ticker", ["US0378331005", "../x", "A?b=c", "A#", "A B C", "", "X" * 99])
def test_isins_and_malformed_symbols_are_never_sent(yahoo, ticker):
    result = download([ticker], START, END)
    assert "Yahoo symbol" in result.failures[ticker.upper()]
    assert yahoo.requests == []


def test_a_weekend_has_no_prices(yahoo):
    result = download(["AAPL"], date(2024, 3, 9), date(2024, 3, 10))
    assert isinstance(result.prices.index, pd.DatetimeIndex)
    with pytest.raises(InputError, match="AAPL: Yahoo has no prices from 2024-03-09"):
        result.table()


def test_a_rate_limit_stops_the_batch_and_a_retry_resumes_it(yahoo):
    yahoo.fail("rate limit", after=6)
    first = download(MANY, START, END, max_wait=0)
    assert (first.prices.shape[1], len(first.pending), first.failures) == (6, 14, {})
    assert len(set(yahoo.asked)) <= 6 + 4  # Only the requests already under way.
    (finding,) = findings_of(first.table())
    assert finding.assets == first.pending
    assert "limiting requests" in finding.problem

    yahoo.recover()
    yahoo.asked.clear()
    second = download(MANY, START, END)
    assert (second.prices.columns.tolist(), second.pending) == (MANY, ())
    assert sorted(yahoo.asked) == sorted(first.pending)


@pytest.mark.parametrize(
    ("trouble", "reason"),
    [
        ("no network", "can't be reached"),
        ("timeout", "can't be reached"),
        ("maintenance", "may be down"),
        ("error page", "may be down"),
        ("server error", r"outage \(HTTP 500"),
        ("unauthorised", r"HTTP 401\). That is an outage"),
        ("block page", "or a proxy"),
        ("certificate", "certificate.*CURL_CA_BUNDLE"),
        ("proxy", "proxy didn't connect.*HTTPS_PROXY"),
    ],
)
def test_an_outage_is_not_blamed_on_the_tickers(yahoo, trouble, reason):
    yahoo.fail(trouble)
    result = download(MANY, START, END)
    assert (result.pending, result.failures) == (tuple(MANY), {})
    assert len(set(yahoo.asked)) <= 6
    with pytest.raises(InputError, match=reason):
        result.table()


def test_a_rate_limit_is_waited_out_with_a_countdown(yahoo):
    yahoo.fail("rate limit", after=3, seconds=40)
    countdown = []
    result = download(MANY[:8], START, END, waiting=countdown.append)
    assert (result.prices.columns.tolist(), result.pending) == (MANY[:8], ())
    assert countdown == [*range(15, -1, -1), *range(30, -1, -1)]


@pytest.mark.parametrize(("max_wait", "waited"), [(300, 105), (20, 20), (0, 0)])
def test_the_wait_is_bounded(yahoo, max_wait, waited):
    yahoo.fail("rate limit")
    result = download(MANY, START, END, max_wait=max_wait)
    assert (yahoo.waited, result.pending) == (waited, tuple(MANY))
    assert len(set(yahoo.asked)) == 4


def test_a_wait_can_be_stopped(yahoo):
    yahoo.fail("rate limit", after=2)
    stop = threading.Event()
    result = download(MANY, START, END, waiting=lambda _: stop.set(), stop=stop)
    assert (yahoo.waited, result.prices.shape[1], len(result.pending)) == (1, 2, 18)


def test_a_silent_network_costs_one_round_of_time_outs(yahoo):
    yahoo.fail("timeout")
    download(MANY, START, END)
    prices = [request["timeout"] for url, request in yahoo.requests if "/chart/" in url]
    cookies = [request["timeout"] for url, request in yahoo.requests if "/chart/" not in url]
    assert len(prices) == 4  # These run side by side, and those for cookies in turn.
    assert sum(cookies) + max(prices) <= 15


@pytest.mark.parametrize(
    ("error", "advice"),
    [
        (exceptions.ConnectionError("CONNECT tunnel failed, response 407"), "wants a login"),
        (exceptions.ConnectionError("Failed to connect over proxy me:secret@p"), "Check HTTPS_"),
        (exceptions.Timeout("Connection timed out"), "no answer in 10 seconds"),
    ],
)
def test_a_connection_s_problem_is_named_and_no_password_repeated(error, advice):
    assert advice in connection_problem("Yahoo", error)
    assert "secret" not in connection_problem("Yahoo", error)


def test_odd_replies_for_every_ticker_stop_the_batch(yahoo):
    yahoo.fail("odd reply")
    result = download(MANY, START, END)
    assert len(result.pending) >= 14
    assert "can't be read" in result.stop_reason


def test_one_ticker_that_always_errs_does_not_hold_up_the_rest(yahoo):
    yahoo.broken["T0"] = "error page"
    assert download(MANY[:8], START, END).pending == ("T0",)


def test_a_retry_is_not_answered_from_yfinances_memory_of_errors(yahoo):
    yahoo.broken["KO"] = "error page"
    assert download(["KO", "NOPE"], START, END).prices.empty
    yahoo.broken.clear()
    yahoo.unknown.clear()
    assert download(["KO", "NOPE"], START, END).prices.columns.tolist() == ["KO", "NOPE"]


def test_progress_is_reported_on_the_calling_thread(yahoo):
    calls = []
    download(
        ["AAPL", "NOPE", "KO"],
        START,
        END,
        progress=lambda *counts: calls.append((*counts, threading.get_ident())),
    )
    assert calls == sorted(calls)
    assert (calls[0][:2], calls[-1][:2]) == ((0, 3), (3, 3))
    assert {call[2] for call in calls} == {threading.get_ident()}


def test_an_interrupt_stops_the_requests_and_keeps_what_arrived(yahoo):
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        download(MANY, START, END, progress=interrupt)
    assert len(yahoo.asked) == 4
    yahoo.fail("no network")
    assert download(MANY, START, END).prices.columns.tolist() == MANY[:4]


def test_downloads_at_the_same_time_each_get_their_own_dates(yahoo):
    periods = [(date(2024, month, 1), date(2024, month, 20)) for month in (2, 5, 8)]
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda days: download(["AAPL", "KO"], *days), periods))
    for (start, end), result in zip(periods, results, strict=True):
        assert result.prices["KO"].tolist() == yahoo.closes("KO", start, end).tolist()


def test_index_members_come_with_sectors_and_the_survivorship_note(yahoo):
    table = download(["AAPL", "XOM", "^GSPC"], START, END).table()
    assert (table.holds, table.source) == ("prices", "Yahoo Finance")
    assert table.sectors.tolist() == ["Information Technology", "Energy", "Unknown"]
    assert "survivorship" in {it.kind for it in table.diagnostics}
    other = download(["SPY", "TLT"], START, END).table()
    assert other.sectors is None
    assert "survivorship" not in {it.kind for it in other.diagnostics}


def test_yfinance_loads_late_and_its_damaged_databases_do_no_harm(tmp_path, pytestconfig):
    code = """
import sys
from datetime import date
from pathlib import Path
from lrpd_core.data.fetching.connection import connection_problem
from lrpd_core.data.yahoo import download
assert not {"yfinance", "curl_cffi"} & set(sys.modules)

import yfinance
from yahoo_stand_in import YahooStandIn
YahooStandIn().install()
for name in ("tkr-tz.db", "cookies.db"):
    Path(sys.argv[1], name).write_text("damaged" * 100)
yfinance.set_tz_cache_location(sys.argv[1])
print(download(["AAPL"], date(2024, 3, 4), date(2024, 3, 8)).prices.shape)
"""
    command = [sys.executable, "-c", code, tmp_path]
    output = subprocess.check_output(command, cwd=pytestconfig.rootpath / "tests", text=True)
    assert output.strip() == "(5, 1)"


def test_the_tripwire_stops_libcurl(network_attempts):
    with pytest.raises(pytest.fail.Exception, match="reach the network"):
        curl_cffi.Curl().perform()  # It has no address, so it is harmless even if unguarded.
    assert network_attempts.pop() == "libcurl"


@pytest.mark.parametrize("name", ["prices.csv", "prices.parquet"])
def test_the_currencies_stay_with_the_written_prices(name, tmp_path):
    quoted = pd.Series({"AAPL": "USD", "VOD.L": "GBp", "VUSA.L": "GBP", "ODD": None}, dtype=object)
    prices = market(days(70)).iloc[:, :4].set_axis(quoted.index, axis=1)
    files = Download(prices, currencies=quoted).files(out := tmp_path / name)
    for path, content in files.items():
        path.write_bytes(content)
    for source in (out, list(files), [(path.name, content) for path, content in files.items()]):
        assert load(source).currencies.to_dict() == quoted.to_dict()
    plain = pd.read_csv(out, index_col="date") if name.endswith("csv") else pd.read_parquet(out)
    assert plain.to_numpy() == pytest.approx(prices.to_numpy())
