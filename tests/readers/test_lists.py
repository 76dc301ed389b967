import pandas as pd
import pytest

from lrpd_core.bundled import bundled
from lrpd_core.data.descriptions import described
from lrpd_core.data.load import AmbiguousFile, ReadOptions, load
from lrpd_core.errors import InputError
from lrpd_core.readers.holdings import read_statement
from lrpd_core.readers.sectors import read_characteristics, read_sectors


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
    sectors = read_sectors(file(text)).iloc[:, 0]
    assert sectors.to_dict() == {"NA": "Banks", "0700": "Media", "X": "Banks"}


def test_a_ticker_in_two_sectors_is_refused():
    with pytest.raises(InputError, match="A is in both Oil and Gas"):
        read_sectors(file("A,Oil\nA,Gas"))


def test_the_example_files_fit_together():
    folder = bundled("data") / "examples"
    dataset = load(folder / "prices.csv", sectors=folder / "sectors.csv")
    assert [finding.kind for finding in dataset.findings] == ["late start"]
    assert set(read_statement(folder / "holdings.csv").weights.index) <= set(dataset.assets)


RETURNS = pd.DataFrame(
    {"BRK-B": [0.01, -0.02, 0.03, -0.01], "X": [-0.02, 0.01, -0.01, 0.02]},
    pd.bdate_range("2024-01-01", periods=4),
)


@pytest.mark.parametrize(
    "sectors",
    [
        file("Symbol,Industry,GICS Sector,GICS Sub-Industry\nBRK.B,i,Banks,Holding\nX,i,Metals,"),
        pd.DataFrame({"a": ["Banks", "Metals"], "b": ["Holding", None]}, ["BRK.B", "X"]),
        pd.DataFrame({"Industry": ["Holding", ""], "Sector": ["Banks", "Metals"]}, ["BRK.B", "X"]),
        pd.DataFrame(
            [["BRK.B", "Banks", "Holding"], ["X", "Metals", None]],
            columns=["ticker", "sector", "industry"],
        ),
    ],
)
def test_the_finest_column_beside_the_sectors_has_the_industries(sectors):
    dataset = load(RETURNS, sectors=sectors)
    assert dataset.sectors.tolist() == ["Banks", "Metals"]
    assert dataset.descriptors.industries.dropna().to_dict() == {"BRK-B": "Holding"}


@pytest.mark.parametrize("top", ["", "Stock no,Size\n", ",Size\n", "Sizes\n\nTicker,Size\n"])
def test_no_row_of_numbers_is_lost_to_the_header(top):
    assert read_characteristics(file(f"{top}A,1.5\nB,2")).iloc[:, 0].to_dict() == {"A": 1.5, "B": 2}


def test_labels_that_differ_only_in_case_are_one():
    text = "ticker,home,ccy,grade\nA,us,GBp,A+\nB,US.,GBP,A-\nC,US,gbp,a+"
    labels = read_characteristics(file(text)).to_numpy().T.tolist()
    assert labels == [["us"] * 3, ["GBp", "GBP", "GBP"], ["A+", "A-", "A+"]]


def test_a_list_takes_the_reading_options():
    given, options = file("ticker;a;b\nA;1;1.234\nB;2;5.678"), {"decimal": "comma", "column": "B"}
    assert read_characteristics(given, ReadOptions(**options)).to_numpy().tolist() == [
        [1234],
        [5678],
    ]


def test_a_wrong_exchange_rate_is_reported():
    fx = pd.DataFrame({"EUR": [1.1, 110, 1.1, 1.1]}, RETURNS.index)
    dataset = described(load(RETURNS), currencies={"X": "EUR", "BRK-B": "USD"}, fx=fx, base="USD")
    (jump,) = (it for it in dataset.findings if it.kind == "rate jump")
    assert (jump.assets, jump.dates) == (("X",), ("2024-01-02", "2024-01-03"))


def test_without_options_an_ambiguous_list_names_none():
    given = file("ticker;a\nA;1.234\nB;5.678")
    with pytest.raises(AmbiguousFile):
        read_characteristics(given, ReadOptions())
    with pytest.raises(InputError) as refusal:
        read_characteristics(given)
    assert not isinstance(refusal.value, AmbiguousFile)


@pytest.mark.parametrize(
    ("names", "foreign"), [("A B.L", [("B.L",)]), ("A.PA B.DE", []), ("A B.B", [])]
)
def test_tickers_show_currencies_that_differ(names, foreign):
    found = described(load(RETURNS.set_axis(names.split(), axis=1))).findings
    assert [it.assets for it in found if it.kind == "currencies"] == foreign
