import pytest

from lrpd_core.bundled import bundled
from lrpd_core.data.prepare import prepare
from lrpd_core.errors import InputError
from lrpd_core.readers.holdings import read_statement
from lrpd_core.readers.prices import read_table
from lrpd_core.readers.sectors import read_sectors


def file(text):
    return "list.csv", text.encode()


@pytest.mark.parametrize(
    "text",
    [
        "ticker,sector\nNA,Banks\n0700,Media\nX,Banks",
        "NA,Banks\n0700,Media\nX,BANKS",
        ",sector\nNA,Banks\n0700,Media\nX,Banks",
        "My list\n\nName;GICS Sector;Symbol\nN;Banks;NA\nT;Media;0700\nX;Banks;X\nY;#N/A;Y\nEnd",
        "Symbol\tSecurity\tIndustry\tSector\nNA\tN\ta\tBanks\n0700\tT\tb\tMedia\nX\tX\tc\tBanks",
    ],
)
def test_sectors(text):
    assert read_sectors(file(text)).to_dict() == {"NA": "Banks", "0700": "Media", "X": "Banks"}


def test_a_ticker_in_two_sectors_is_refused():
    with pytest.raises(InputError, match="A is in both Oil and Gas"):
        read_sectors(file("A,Oil\nA,Gas"))


def test_the_example_files_fit_together():
    folder = bundled("data") / "examples"
    dataset = prepare(
        read_table([folder / "prices.csv"]), sectors=read_sectors(folder / "sectors.csv")
    )
    assert [finding.kind for finding in dataset.findings] == ["late start"]
    assert set(read_statement(folder / "holdings.csv").weights.index) <= set(dataset.assets)
