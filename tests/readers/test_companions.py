"""What comes with the prices: prose above them, lists beside them, and a workbook's own marks."""

import io
import re
import zipfile

import openpyxl
import pytest

from lrpd_core.data.load import AmbiguousFile, ReadOptions, load
from lrpd_core.errors import InputError
from lrpd_core.readers.cells.workbook import workbook_grids

PROSE = [
    "sorted on size and past gains of NORTH, SOUTH, and WEST stocks.",
    "Small, mid, large, and all, together",
    "Made from prices, returns, and volume",
    "Source: us, 2024",
]


@pytest.mark.parametrize("corner", ["", "Date"])
@pytest.mark.parametrize("names", [["Trend"], ["Trend", "Size"]])
@pytest.mark.parametrize("prose", PROSE)
def test_prose_with_commas_is_no_header(prose, names, corner, prices, read):
    table = prices.iloc[:, : len(names)].set_axis(names, axis=1).rename_axis(corner).to_csv()
    for gap in ("\n", "\n\n"):
        assert list(read(prose + gap + table).values) == names


@pytest.mark.parametrize(
    "listed",
    [
        "ticker,sector\nNA,Banks\nTRUE,Cars\n",
        "NA;Banks\nTRUE;Cars\n",
        "Symbol,Security,GICS Sector,Date added,CIK\n"
        "NA,N,Banks,1957-03-04,66740\nTRUE,T,Cars,2017-07-26,91142\n",
    ],
)
def test_a_sector_list_among_the_files_is_used(listed, prices):
    files = [("list.csv", listed.encode()), ("prices.csv", prices.to_csv().encode())]
    dataset = load(files)
    assert dataset.sectors.tolist() == ["Banks", "Cars", "Unknown", "Unknown"]
    assert {"sector list", "no sector"} <= {it.kind for it in dataset.diagnostics}
    with pytest.raises(InputError, match="only lists tickers"):
        load(files[:1])


def test_prices_below_a_ticker_and_its_currency_are_no_list(prices, read):
    text = "Ticker,Currency\nVOD,GBp\n\n" + prices["NA"].rename("Close").to_csv()
    assert read(text).values.iloc[:, 0].tolist() == prices["NA"].tolist()


def saved(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        if name == "Percent":
            sheet["B2"].number_format, sheet["C2"].number_format = "0.0%", '0.0"%"'
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_a_sector_workbook_s_sheet_can_be_chosen(prices):
    file = "s.xlsx", saved(**{it: [["ticker", "sector"], ["NA", it]] for it in ("Old", "New")})
    with pytest.raises(AmbiguousFile) as error:
        load(prices, sectors=file, sector_reading=ReadOptions())
    assert (error.value.option, error.value.choices) == ("sheet", ("Old", "New"))
    assert (
        load(prices, sectors=file, sector_reading=ReadOptions(sheet="New")).sectors["NA"] == "New"
    )


def test_percent_formats_are_known_by_sheet_and_column():
    rows = [["a", "b", "c"], [1, 0.5, 50]]
    plain, percent = workbook_grids(saved(Plain=rows, Percent=rows), None)
    assert (plain.percent_columns, percent.percent_columns) == (set(), {1})


def with_result(content, result):
    """openpyxl stores no result. XlsxWriter stores 0, and Excel the true one."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as out:
        for name in archive.namelist():
            out.writestr(
                name, re.sub(rb"<v ?/>|<v></v>", b"<v>%b</v>" % result, archive.read(name))
            )
    return copy.getvalue()


@pytest.mark.parametrize("result", [b"", b"0"])
def test_a_formula_that_was_never_calculated_is_no_zero(result, prices, read):
    rows = [["Date", "A", "B"], *([day, it, it] for day, it in prices["NA"].items())]
    rows[5][2] = "=B6"
    table = read(with_result(saved(Prices=rows), result))
    assert table.values["B"].isna().sum() == 1
    assert "uncalculated formula" in {it.kind for it in table.diagnostics}
    assert read(with_result(saved(Prices=rows), b"7")).values["B"].iloc[4] == 7
    with pytest.raises(InputError, match="never calculated"):
        read(
            with_result(saved(Prices=[rows[0][:2], *([it[0], "=1+1"] for it in rows[1:])]), result)
        )
