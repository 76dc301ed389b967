import gzip
import hashlib
import json
import os
import subprocess
import sys
import time
from datetime import date

import pandas as pd
import pytest

from calendars import findings_of
from lrpd_core.data import price_cache
from lrpd_core.data.fetching.holes import has_recent_hole
from lrpd_core.data.price_cache import CachedCloses, read_history, write_history
from lrpd_core.data.yahoo import default_period, download

START, END = date(2024, 3, 4), date(2024, 3, 28)


def files_in(folder):
    return sorted(path for path in folder.rglob("*") if path.is_file())


def history(symbol, price=1.0):
    return CachedCloses(symbol, START, END, pd.Series(price, pd.bdate_range(START, END)), "USD")


def test_a_repeat_or_a_part_of_it_needs_no_network(yahoo):
    first = download(["AAPL", "VOD.L"], START, END)
    yahoo.requests.clear()
    again = download(["AAPL", "VOD.L"], START, END)
    pd.testing.assert_frame_equal(again.prices, first.prices, check_exact=True)
    assert again.diagnostics == first.diagnostics
    assert len(download(["AAPL"], date(2024, 3, 11), date(2024, 3, 15)).prices) == 5
    assert "no prices" in download(["AAPL"], date(2024, 3, 9), date(2024, 3, 10)).failures["AAPL"]
    assert yahoo.requests == []


def test_a_young_stock_is_not_fetched_again_for_the_days_before_it_listed(yahoo):
    yahoo.prices["YOUNG"] = yahoo.closes("YOUNG")["2024-03-20":]
    for _ in range(2):
        assert len(download(["YOUNG"], START, END).prices) == 7
    assert yahoo.asked == ["YOUNG"]


@pytest.mark.parametrize("later_start", [START, date(2024, 3, 20), date(2024, 4, 15)])
def test_prices_from_before_and_after_a_split_are_never_joined(yahoo, later_start):
    later_end = date(2024, 4, 30)
    download(["NVDA"], START, END)
    yahoo.prices["NVDA"] = yahoo.closes("NVDA") / 2
    download(["NVDA"], later_start, later_end)
    yahoo.fail("no network")
    prices = download(["NVDA"], START, later_end).prices
    assert prices["NVDA"].tolist() == yahoo.closes("NVDA", START, later_end).tolist()


def test_a_failed_extension_leaves_the_entry_as_it_was(yahoo):
    download(["AAPL"], START, END)
    yahoo.fail("rate limit")
    assert download(["AAPL"], START, date(2024, 4, 30)).pending == ("AAPL",)
    assert len(download(["AAPL"], START, END).prices) == 19


@pytest.mark.parametrize("trouble", ["rate limit", "server error"])
def test_what_is_cached_is_offered_with_its_date(yahoo, trouble):
    cached = download(["AAPL", "KO"], START, date(2024, 3, 27)).prices
    yahoo.fail(trouble)
    result = download(["AAPL", "KO", "PEP"], START, END)
    assert (result.prices.empty, result.pending) == (True, ("AAPL", "KO", "PEP"))
    table = result.with_cached.table()
    pd.testing.assert_frame_equal(table.values, cached)
    assert "end on 2024-03-27" in findings_of(table)[0].problem
    assert [finding.assets for finding in findings_of(table)] == [("AAPL", "KO"), ("PEP",)]
    assert download(["KO"], date(2024, 5, 1), date(2024, 5, 9)).with_cached is None


def test_a_refresh_fetches_again_and_can_be_resumed(yahoo):
    symbols = list("ABCDEF")
    download(symbols, START, END)
    yahoo.prices = {symbol: yahoo.closes(symbol) / 2 for symbol in symbols}
    yahoo.fail("no network", after=2)
    assert len(download(symbols, START, END, refresh=True).pending) == 4
    yahoo.recover()
    yahoo.asked.clear()
    prices = download(symbols, START, END).prices
    assert prices.iloc[0].tolist() == [yahoo.closes(it, START).iloc[0] for it in symbols]
    assert len(yahoo.asked) == 4


def test_a_recent_day_that_was_left_out_is_asked_for_again(yahoo, monkeypatch):
    period = default_period()
    whole = yahoo.closes("KO", *period)
    yahoo.prices["KO"] = whole.drop(whole.index[-6:-4])  # Two, as one may be a holiday.
    for _ in range(2):
        assert download(["KO", "PEP"], *period).prices["KO"].isna().sum() == 2
    yahoo.prices.clear()
    later = time.time() + 3601
    monkeypatch.setattr(time, "time", lambda: later)

    yahoo.fail("no network")  # An expired entry is better than none.
    offline = download(["KO", "PEP"], *period)
    assert (offline.pending, offline.outdated.assets) == ((), ("KO",))
    yahoo.recover()
    yahoo.asked.clear()
    assert download(["KO", "PEP"], *period).prices["KO"].tolist() == whole.tolist()
    assert yahoo.asked == ["KO"]


def test_holidays_old_holes_and_days_before_a_listing_are_no_recent_holes():
    end, days = date(2024, 4, 5), pd.bdate_range("2024-01-02", "2024-04-05")
    days = days.drop(pd.to_datetime(["2024-01-10", "2024-03-29"]))  # The last is Good Friday.
    assert not has_recent_hole("KO", days, end, end)
    assert not has_recent_hole("KO", days[-3:], end, end)
    assert has_recent_hole("KO", days[:-1], end, end)
    assert not has_recent_hole("KO", days[:-1], end, date(2024, 6, 1))


@pytest.mark.parametrize(("last", "asked"), [("2024-03-05", []), ("2024-03-04", ["KO"])])
def test_an_entry_of_the_first_release_opens_and_its_hole_expires(yahoo, cache_dir, last, asked):
    entry = {"symbol": "KO", "start": "2024-03-01", "end": "2024-03-05", "currency": "USD"}
    dates = sorted({"2024-03-01", "2024-03-04", last})
    entry |= {"dates": dates, "closes": [7.0] * len(dates), "expires": None}
    path = cache_dir / "prices-v1" / f"{hashlib.sha256(b'KO').hexdigest()[:32]}.json.gz"
    path.parent.mkdir(parents=True)
    path.write_bytes(gzip.compress(json.dumps(entry).encode()))
    os.utime(path, (pd.Timestamp("2024-03-07").timestamp(),) * 2)
    prices = download(["KO"], date(2024, 3, 1), date(2024, 3, 5)).prices
    assert (yahoo.asked, len(prices), prices["KO"].eq(7).all()) == (asked, 3, not asked)


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content[:200] + bytes([content[200] ^ 1]) + content[201:],
        lambda content: b"not gzip",
        lambda content: gzip.compress(b"[]"),
        lambda content: gzip.compress(gzip.decompress(content).replace(b"AAPL", b"MSFT")),
    ],
    ids=["empty", "cut short", "one bit", "other bytes", "other JSON", "other symbol"],
)
def test_a_damaged_entry_is_fetched_again(yahoo, cache_dir, damage):
    first = download(["AAPL"], START, END)
    (entry,) = files_in(cache_dir)
    entry.write_bytes(damage(entry.read_bytes()))
    assert download(["AAPL"], START, END).prices.equals(first.prices)
    assert yahoo.asked == ["AAPL", "AAPL"]
    assert read_history("AAPL") is not None


def test_an_entry_of_a_newer_format_is_neither_read_nor_overwritten(cache_dir, monkeypatch):
    with monkeypatch.context() as newer_release:
        newer_release.setattr(price_cache, "FORMAT_VERSION", price_cache.FORMAT_VERSION + 1)
        write_history(history("AAPL", 2.0))
    (newer,) = files_in(cache_dir)
    content = newer.read_bytes()
    assert read_history("AAPL") is None
    write_history(history("AAPL"))
    assert newer.read_bytes() == content


def test_symbols_never_become_parts_of_a_path(cache_dir):
    symbols = ["^GSPC", "CON", "../x", "a/b", "A/B", "X" * 300]
    for symbol in symbols:
        write_history(history(symbol))
    assert [read_history(symbol).symbol for symbol in symbols] == symbols
    for entry in files_in(cache_dir):
        assert entry.parent == cache_dir / "prices-v1"
        assert set(entry.name.removesuffix(".json.gz")) <= set("0123456789abcdef")


def test_an_unwritable_cache_costs_a_note_and_not_the_download(yahoo, cache_dir):
    cache_dir.write_text("a file where the folder should be")
    result = download(["AAPL"], START, END)
    assert len(result.prices) == 19
    assert result.diagnostics[-1].kind == "no cache"


def test_two_processes_only_ever_see_whole_entries(cache_dir):
    code = """
from dataclasses import replace
from lrpd_core.data.fetching.holes import has_recent_hole
from lrpd_core.data.price_cache import read_history, write_history
mine = read_history("AAPL")
mine = replace(mine, closes=mine.closes * 0 + 2)
for _ in range(60):
    write_history(mine)
    assert read_history("AAPL").closes.nunique() == 1
"""
    write_history(history("AAPL"))
    with subprocess.Popen([sys.executable, "-c", code]) as other:
        while other.poll() is None:
            write_history(history("AAPL"))
            assert read_history("AAPL").closes.nunique() == 1
    assert other.returncode == 0
    assert len(files_in(cache_dir)) == 1


def test_offline_gives_what_is_cached_and_asks_for_nothing(yahoo):
    download(["AAPL"], START, END)
    result = download(["AAPL", "KO"], START, END, offline=True)
    assert (list(result.prices), result.pending, read_history("KO")) == (["AAPL"], ("KO",), None)
