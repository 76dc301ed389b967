"""Tickers and sizes, read without a model."""

import io

import pandas as pd
import pytest

from lrpd_core.errors import InputError
from lrpd_core.readers.holdings import Universe, read_statement
from lrpd_core.readers.holdings_options import HoldingsOptions, HoldingsUnit
from lrpd_core.readers.options import AmbiguousFile


def file(text):
    return "list.csv", text.encode()


@pytest.mark.parametrize(
    ("text", "total"),
    [
        ("ticker,weight\nNA,0.7\n0700,0.42\nBRK.B,-0.12", None),
        ("NA,70\n0700,42\nBRK.B,-12", None),
        (",0\nNA,0.7\n0700,0.42\nBRK.B,-0.12", None),
        ("NA 70%\n0700: 42 %\nBRK.B -12%", None),
        ("NA 70%, 0700 42%, BRK.B -12%", None),
        ("long NA 70\nlong 0700 42\nshort BRK.B 12", None),
        ("Ticker Weight\nNA 0,7\n0700 0,42\nBRK.B -0,12", None),
        ("NA,0700,BRK.B\n0.7,0.42,-0.12", None),
        (
            "Fund A\n\nName;Symbol;Weight (%)\nN;NA;70,0\nT;0700;42,0\nB;BRK.B;-12,0\nTotal;;100",
            None,
        ),
        ("ticker,weight\nNA,0.5\n0700,0.42\nBRK.B,-0.12\nNA,0.2", None),
        ("NA $7,000\n0700 $4,200\nBRK.B ($1,200)", 10_000),
        ('ticker,amount\nNA,"7,000"\n0700,"4,200"\nBRK.B,"(1,200)"\n,"10,000"', 10_000),
        ("Side,Ticker,Market Value\nLong,NA,7000\nL,0700,4200\nSHORT,BRK.B,1200", 10_000),
        ("ticker,shares,price\nNA,70,100\n0700,21,200\nBRK.B,-3,400", 10_000),
    ],
)
def test_holdings(text, total):
    holdings = read_statement(file(text))
    assert holdings.weights.to_dict() == pytest.approx({"NA": 0.7, "0700": 0.42, "BRK.B": -0.12})
    assert holdings.total_value == total
    assert "100.0% net and 124.0% gross" in holdings.notes[-1]


def test_holdings_from_a_workbook():
    pd.DataFrame({"Weight": [0.25, 0.75]}, ["A", "B"]).to_excel(content := io.BytesIO())
    assert read_statement(("h.xlsx", content.getvalue())).weights.to_dict() == {
        "A": 0.25,
        "B": 0.75,
    }


def test_weights_are_not_rescaled():
    assert read_statement(file("AAPL 10%")).weights.to_dict() == {"AAPL": 0.1}


def test_a_market_neutral_book_is_scaled_by_its_gross_value():
    holdings = read_statement(file("A $500\nB -$500"))
    assert (holdings.weights.tolist(), holdings.total_value) == ([0.5, -0.5], 1000)


def test_an_unclear_unit_needs_a_choice():
    unclear = file("A 10\nB 30")
    with pytest.raises(AmbiguousFile, match="Set unit") as error:
        read_statement(unclear)
    assert error.value.choices == tuple(HoldingsUnit)
    assert read_statement(unclear, HoldingsOptions(unit=HoldingsUnit.PERCENT)).weights.tolist() == [
        0.1,
        0.3,
    ]
    assert read_statement(unclear, HoldingsOptions(unit=HoldingsUnit.AMOUNT)).weights.tolist() == [
        0.25,
        0.75,
    ]


def test_an_unclear_column_needs_a_choice():
    unclear = file("ticker,fund,benchmark\nA,0.6,0.5\nB,0.4,0.5")
    with pytest.raises(AmbiguousFile, match="Set column"):
        read_statement(unclear)
    assert read_statement(unclear, HoldingsOptions(column="fund")).weights["A"] == 0.6


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ticker,shares\nA,60\nB,40", "counts shares"),
        ("A 60%\nB 0.4", "not B"),
        ("A 60%\nB\nC 40%", r"B \(empty\)"),
        ("A lots\nB 60%\nC 40%", r"A \(lots\)"),
        ("A 60%\nB 40%\nC 5 shares", "count shares, but not A"),
        ("ticker,weight,side\nA,-0.5,long\nB,0.5,short", "A has the side long"),
        ("A 0\nB 0", "all zero"),
        ("AAPL\nMSFT", "No holdings"),
    ],
)
def test_faulty_holdings_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_statement(file(text))


@pytest.mark.parametrize(
    "text",
    ["KO 70%\nXOM 30% # oil", "KO 70%\n30%XOM", "KO,70%\nXOM30%", "70 KO\n30 XOM", "$7 KO\n$3 XOM"],
)
def test_more_ways_to_type_a_line(text):
    assert read_statement(file(text)).weights.to_dict() == pytest.approx({"KO": 0.7, "XOM": 0.3})


def test_a_sheet_of_a_text_file_is_reported():
    found = read_statement(file("KO 100%"), HoldingsOptions(sheet="Book")).findings
    assert "no such sheet" in [it.kind for it in found]


@pytest.mark.parametrize("line", ["XOM: twenty", "xom"])
def test_a_typed_ticker_without_a_number_is_reported(line):
    found = read_statement(file(f"KO 100%\n{line}"), universe=Universe(("KO", "XOM"))).findings
    assert "unread line" in [it.kind for it in found]
