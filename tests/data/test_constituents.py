from dataclasses import replace
from datetime import date, timedelta

import pandas as pd
import pytest

from lrpd_core.data.constituents import known_sectors, load_constituents, refresh_constituents
from lrpd_core.errors import InputError
from yahoo_stand_in import constituents_page, constituents_rows

WIKIPEDIA, DATAHUB = "en.wikipedia.org", "raw.githubusercontent.com"


@pytest.fixture
def shipped():
    return load_constituents()


def test_the_shipped_list_is_dated_whole_and_spelled_for_yahoo(shipped):
    assert shipped.as_of >= date(2026, 10, 6)
    assert 500 <= len(shipped.table) <= 505
    assert shipped.sectors.nunique() == 11
    assert shipped.table.loc["BRK-B", "name"] == "Berkshire Hathaway"
    assert not shipped.table.index.str.contains(".", regex=False).any()


def test_the_largest_have_one_share_class_each(shipped):
    largest = shipped.top(30)
    assert len(set(largest)) == 30
    assert {"AAPL", "MSFT", "NVDA", "GOOGL", "BRK-B"} <= set(largest)
    assert "GOOG" not in shipped.top(shipped.n_ranked)
    assert shipped.top(5) == largest[:5]
    assert sorted(shipped.top(500)) == sorted(shipped.table.index)


@pytest.mark.parametrize("n", [-1, 0, 51, 499])
def test_an_order_that_is_not_known_is_not_made_up(shipped, n):
    with pytest.raises(InputError, match="Ask for 1 to 50"):
        shipped.top(n)


def test_members_by_sector(shipped):
    members = shipped.in_sectors(["energy", " Health Care"])
    assert {"XOM", "PFE"} <= set(members)
    assert set(shipped.sectors[members]) == {"Energy", "Health Care"}
    with pytest.raises(InputError, match=r"named Tech\. Choose from: .*Information Technology"):
        shipped.in_sectors(["Tech"])
    with pytest.raises(InputError, match="No sector is chosen"):
        shipped.in_sectors([])


def test_sectors_are_found_under_any_spelling_and_labels_stay_as_given():
    labels = ["BRK.B", "brk-b", "BRK/B US Equity", "XOM", "XOM", "VOD.L", 700]
    sectors = known_sectors(labels)
    assert sectors.index.tolist() == labels
    assert sectors.tolist() == ["Financials"] * 3 + ["Energy"] * 2 + ["Unknown"] * 2
    assert known_sectors(["AAPL", "XOM", "WHR"])["WHR"] == "Consumer Discretionary"  # It has left.


@pytest.mark.parametrize("labels", [[], ["AAPL", "Gold", "Bonds"], list("ABCD"), range(5)])
def test_too_few_known_sectors_are_none(labels):
    assert known_sectors(labels) is None


def test_a_refresh_replaces_the_list_and_keeps_a_top_30(yahoo, shipped):
    yahoo.pages[WIKIPEDIA] = constituents_page(shipped.table.rename(index={"AAPL": "NA"}))
    fresh = refresh_constituents()
    ((_, request),) = yahoo.requests
    assert "LRPD" in request["headers"]["User-Agent"]
    assert request["timeout"] > 0

    loaded = load_constituents()
    assert len(yahoo.requests) == 1
    pd.testing.assert_frame_equal(loaded.table, fresh.table)
    assert (loaded.source, loaded.as_of) == ("Wikipedia", date.today())
    assert loaded.top(30) == [symbol for symbol in shipped.top(31) if symbol != "AAPL"]
    assert known_sectors(["NA", "BF.B"]).tolist() == ["Information Technology", "Consumer Staples"]


def test_the_copy_serves_when_wikipedia_does_not(yahoo, shipped):
    yahoo.pages[DATAHUB] = constituents_rows(shipped.table).to_csv(index=False)
    fresh = refresh_constituents()
    assert "DataHub" in fresh.source
    assert fresh.as_of == shipped.as_of  # It is not known to be any newer.
    pd.testing.assert_frame_equal(fresh.table, shipped.table)


@pytest.mark.parametrize("days", [None, -200, 1])
def test_the_copy_changes_the_members_only_if_it_is_newer(yahoo, shipped, days):
    rows = constituents_rows(shipped.table.rename(index={"ZTS": "OTHER"}))
    joined = days and shipped.as_of + timedelta(days)
    yahoo.pages[DATAHUB] = (rows.assign(**{"Date added": joined}) if days else rows).to_csv()
    if days == 1:
        assert refresh_constituents().as_of == joined
    else:
        with pytest.raises(InputError, match="may lag"):
            refresh_constituents()
    assert ("OTHER" in load_constituents().table.index) == (days == 1)


def test_a_list_warns_as_it_ages(shipped):
    assert replace(shipped, as_of=date.today() - timedelta(60)).age_warning == ""
    assert "200 days old" in replace(shipped, as_of=date.today() - timedelta(200)).age_warning


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda table: constituents_page(table[:100]), "has 100 members"),
        (lambda table: constituents_page(table.replace("Energy", "Oil")), "'Energy', 'Oil'"),
        (lambda table: constituents_page(table.rename(index={"KO": "PEP"})), "symbols: 'PEP'"),
        (lambda table: constituents_page(table.rename(index={"KO": "K/O"})), "symbols: 'K/O'"),
        (lambda table: constituents_page(table.rename(index="X{}".format)), "largest companies"),
        (lambda table: constituents_page(table).replace("Symbol", "Code"), "no table"),
        (lambda table: "<html>Please log in</html>", "no table"),
        (lambda table: "", "no table"),
    ],
)
def test_a_wrong_live_list_replaces_nothing(yahoo, shipped, cache_dir, spoil, reason):
    replace(shipped, source="An earlier refresh").save(cache_dir / "constituents-v1.csv")
    yahoo.pages[WIKIPEDIA] = spoil(shipped.table)
    with pytest.raises(InputError, match=f"{reason}.*stays in use"):
        refresh_constituents()
    assert load_constituents().source == "An earlier refresh"


@pytest.mark.parametrize(("trouble", "reason"), [("no network", "reached"), ("rate limit", "429")])
def test_a_refresh_says_why_it_got_no_list(yahoo, trouble, reason):
    yahoo.fail(trouble)
    with pytest.raises(InputError, match=reason):
        refresh_constituents()


def test_a_refresh_that_cannot_be_stored_says_so(yahoo, shipped, cache_dir):
    cache_dir.write_text("a file where the folder should be")
    yahoo.pages[WIKIPEDIA] = constituents_page(shipped.table)
    with pytest.raises(InputError, match="LRPD_CACHE_DIR"):
        refresh_constituents()


def test_a_stored_list_that_is_outdated_or_damaged_gives_way(shipped, cache_dir):
    stored = cache_dir / "constituents-v1.csv"
    replace(shipped, source="Stored", as_of=date(2020, 1, 1)).save(stored)
    assert load_constituents().source == shipped.source
    replace(shipped, source="Stored").save(stored)
    for damaged in (stored.read_bytes()[:5000], b"", b"\xff\xfe", b"# 2999-01-01 Stored\na,b\n"):
        stored.write_bytes(damaged)
        assert load_constituents().source == shipped.source
