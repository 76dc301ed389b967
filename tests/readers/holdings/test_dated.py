"""A table of dates by tickers gives a statement for each date."""

import pytest

from lrpd_core.errors import InputError
from lrpd_core.readers.holdings import Universe, read_snapshots
from lrpd_core.readers.holdings_options import HoldingsOptions


def read(text):
    file, universe = ("held.csv", text.encode()), Universe(("AAA", "BBB"))
    found = read_snapshots(file, HoldingsOptions(), lambda _: universe)
    return {day: it.weights.to_dict() for day, it in found.items()}


@pytest.mark.parametrize(
    "text",
    [
        "Date,AAA,BBB\n2024-01-31,1,\n2024-02-29,0.6,0.4",
        "Date,AAA,BBB\n2024-01-31,1,NaN\n2024-02-29,0.6,0.4",
        "Date,AAA,BBB\n45322,1,NA\n45351,0.6,0.4",
        ",,,\n,Date,AAA,BBB\n,2024-01-31,1,\n,2024-02-29,0.6,0.4",
        "AAA,BBB,Date\n1,,2024-01-31\n0.6,0.4,2024-02-29",
        "Date,AAA,BBB\n,%,%\n2024-01-31,100,\n2024-02-29,60,40\nTotal,160,40",
        "Date,AAA,BBB,Remarks\n2024-01-31,1,,checked\n2024-02-29,0.6,0.4,checked",
        "Ticker,2024-01-31,2024-02-29\nAAA,1,0.6\nBBB,,0.4",
        "Date,Ticker,Weight\n2024-01-31,AAA,1\n2024-02-29,AAA,0.6\n2024-02-29,BBB,0.4",
    ],
)
def test_layouts(text):
    assert read(text) == {"2024-01-31": {"AAA": 1}, "2024-02-29": {"AAA": 0.6, "BBB": 0.4}}


def test_a_cell_that_is_no_number_is_named():
    with pytest.raises(InputError, match=r"2024-01-31.*BBB"):
        read("Date,AAA,BBB\n2024-01-31,0.5,#REF!\n2024-02-29,0.6,0.4")
