import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from calendars import findings_of
from lrpd_core.data.prepare import prepare
from lrpd_core.errors import InputError
from lrpd_core.readers.options import AmbiguousFile
from lrpd_core.readers.prices import read_table


def fields(prices):
    """As yfinance gives them. Only the adjusted close has the right returns."""
    wrong = prices + 50
    parts = {"Adj Close": prices, "Close": wrong, "High": wrong, "Volume": (wrong * 1e3).round()}
    return pd.concat(parts, axis=1, names=["Price", "Ticker"])


def stacked(prices, value="close"):
    return prices.rename_axis(columns="ticker").stack().rename(value).reset_index()


def flat(prices, pattern):
    table = fields(prices)
    return table.set_axis([pattern.format(*pair) for pair in table], axis=1)


def workbook(**sheets):
    content = io.BytesIO()
    with pd.ExcelWriter(content) as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name)
    return content.getvalue()


def zipped(content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("prices.csv", content)
    return packed.getvalue()


def blocks(prices):
    """Each asset with dates of its own, here in opposite orders."""
    parts = [prices[name].iloc[:: (-1) ** i].reset_index() for i, name in enumerate(prices)]
    top = ",".join(f"{name}," for name in prices)
    return f"{top}\n" + pd.concat(parts, axis=1).to_csv(index=False, header=["Date", "PX_LAST"] * 4)


def bloomberg(prices):
    header = "Start Date,1/2/2024\nEnd Date,2/26/2024\n\n," + ",".join(prices)
    header += "\n" + ",Last Price" * 4 + "\nDates" + ",PX_LAST" * 4 + "\n"
    return header + prices.to_csv(header=False, date_format="%m/%d/%Y")


LAYOUTS = {
    "wide": lambda p: p.to_csv(),
    "no name above the dates": lambda p: p.rename_axis(None).to_csv(),
    "no cell above the dates": lambda p: p.to_csv(index_label=False),
    "row numbers": lambda p: p.reset_index().to_csv(),
    "dates last": lambda p: p.assign(date=p.index).to_csv(index=False),
    "dates across": lambda p: p.T.to_csv(),
    "calendar columns": lambda p: p.assign(Year=2024, Month=p.index.month).to_csv(),
    "remarks": lambda p: p.assign(Remarks="checked").to_csv(),
    "aligned by spaces": lambda p: p.reset_index().to_string(index=False),
    "dated title": lambda p: "2024-03-01\nMy prices\n\n" + p.to_csv(),
    "title and footer": lambda p: f"Report, final\n\n{p.to_csv()}\nTotal,1,2,3,4\nSource: us\n",
    "header on each page": lambda p: p[:20].to_csv() + p[20:].to_csv(),
    "second table": lambda p: f"{p.to_csv()}\nEqual weighted\n{(p + 9).to_csv()}",
    "units row": lambda p: p.to_csv().replace("\n", "\n,USD,USD,HKD,USD\n", 1),
    "names row": lambda p: "Name,A Inc,B Inc,C Ltd,D Co\n" + p.to_csv(),
    "yfinance": lambda p: fields(p).to_csv(),
    "yfinance by ticker": lambda p: fields(p).swaplevel(axis=1).sort_index(axis=1).to_csv(),
    "yfinance without level names": lambda p: fields(p).rename_axis(columns=[None] * 2).to_csv(),
    "yfinance closes": lambda p: fields(p)["Adj Close"].to_csv(),
    "yfinance in Parquet": lambda p: fields(p).to_parquet(),
    "yfinance in merged cells": lambda p: workbook(prices=fields(p)),
    "tickers in merged cells": lambda p: workbook(p=fields(p).swaplevel(axis=1).sort_index(axis=1)),
    "field after ticker": lambda p: flat(p, "{1}.{0}").to_csv(),
    "field before ticker": lambda p: flat(p, "{0}_{1}").to_csv(),
    "terminal": bloomberg,
    "terminal blocks": blocks,
    "long": lambda p: stacked(p).to_csv(index=False),
    "long with row numbers": lambda p: stacked(p).to_csv(),
    "long, shuffled": lambda p: stacked(p).sample(frac=1, random_state=0).to_csv(index=False),
    "long without header": lambda p: stacked(p).to_csv(index=False, header=False),
    "long with unknown names": lambda p: stacked(p).to_csv(index=False, header=["d", "k", "v"]),
    "long with fields": lambda p: fields(p).stack().to_csv(),
    "long with a row a field": lambda p: fields(p).stack([1, 0]).rename("value").to_csv(),
    "long in merged cells": lambda p: workbook(p=fields(p).stack().swaplevel().sort_index()),
    "long with merged dates": lambda p: workbook(p=fields(p).stack()),
    "long in Parquet": lambda p: stacked(p).astype({"ticker": "category"}).to_parquet(),
    "Parquet": lambda p: p.to_parquet(),
    "Parquet with a zone": lambda p: p.tz_localize("Asia/Tokyo").to_parquet(),
    "Parquet with plain dates": lambda p: p.set_axis(p.index.date).to_parquet(),
    "Parquet of text": lambda p: p.reset_index().astype(str).to_parquet(),
    "workbook": lambda p: workbook(notes=pd.DataFrame({"about": ["Closes"]}), prices=p),
    "a sheet an asset": lambda p: workbook(**{a: p[a].rename("Close") for a in p}),
    "each line in one cell": lambda p: "\n".join(f'"{line}"' for line in p.to_csv().split()),
    "identifiers row": lambda p: p.to_csv().replace("\n", "\nISIN,US1,US2,HK3,US4\n", 1),
    "three decimals": lambda p: p.to_csv(sep=";", decimal=",", float_format="%.3f"),
    "gzip": lambda p: gzip.compress(p.to_csv().encode()),
    "zip": lambda p: zipped(p.to_csv()),
    "decimal returns": lambda p: p.pct_change().to_csv(),
    "percent returns": lambda p: (100 * p.pct_change()).dropna().to_csv(),
    "percent signs": lambda p: p.pct_change().dropna().map("{:.12%}".format).to_csv(),
    "log returns": lambda p: stacked(np.log(p).diff(), "log_return").to_csv(index=False),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_clean_returns(layout, prices, read, assert_same_returns):
    assert_same_returns(read(LAYOUTS[layout](prices)))


def test_one_ticker_files_are_named_after_the_files(prices, assert_same_returns):
    table = fields(prices).swaplevel(axis=1)
    files = [(f"{a} Historical Data.csv", table[a].to_csv().encode()) for a in prices]
    joined = read_table(files)
    assert_same_returns(joined)
    assert [it.assets for it in joined.diagnostics if it.heading] == [tuple(prices)]


def test_a_file_for_each_period_makes_one_history(prices, assert_same_returns):
    files = [("a.csv", prices[:21].to_csv().encode()), ("b.csv", prices[20:].to_csv().encode())]
    assert_same_returns(read_table(files))


def test_prices_and_returns_are_not_joined(prices):
    files = [("a", prices.to_csv().encode()), ("b", prices.pct_change().to_csv().encode())]
    with pytest.raises(InputError, match="a holds prices and b holds returns"):
        read_table(files)


@pytest.mark.parametrize(
    "tickers", [["LOW", "OPEN", "NAV", "TIC"], ["7203", "6758", "600519", "000001"], list("ABCD")]
)
@pytest.mark.parametrize("layout", ["wide", "long", "yfinance", "dates across"])
def test_tickers_that_look_like_fields_or_numbers(
    tickers, layout, prices, read, assert_same_returns
):
    prices.columns = tickers
    assert_same_returns(read(LAYOUTS[layout](prices)))


def test_a_rounded_change_does_not_beat_the_price(prices, read, assert_same_returns):
    close = prices["TRUE"]
    table = pd.DataFrame({"Último": close, "Vol.": "4,9M", "% var.": close.pct_change()})
    table["Último"] = close.map(lambda x: f"{x:,.2f}".translate(str.maketrans(",.", ".,")))
    table["% var."] = table["% var."].map(lambda x: f"{x:.2%}".replace(".", ","))
    text = table[::-1].rename_axis("Fecha").to_csv(date_format="%d.%m.%Y", quoting=1)
    assert_same_returns(read(text, "TRUE.csv"), ["TRUE"])


CRSP = """PERMNO,date,TICKER,PRC,RET
1,20190102,FB,-10.0,C
1,20190103,FB,10.1,0.01
1,20190104,META,5.0,-0.02
1,20190104,META,5.0,-0.02
1,20190107,META,5.1,0.02
2,20190102,XOM,70,0.03
2,20190103,XOM,71,-99
2,20190104,XOM,72,-0.01
2,20190107,XOM,73,0.015
"""


def test_crsp_follows_the_permanent_number_and_prefers_the_return(read):
    returns = prepare(read(CRSP)).values
    assert list(returns) == ["META", "XOM"]
    expected = [[np.nan, 0.03], [0.01, np.nan], [-0.02, -0.01], [0.02, 0.015]]
    np.testing.assert_array_equal(returns, expected)
    assert read(CRSP, column="prc").values.iloc[0].tolist() == [10, 70]


def test_a_long_file_brings_its_sectors(prices, read):
    table = stacked(prices).assign(sector=lambda t: np.where(t.ticker == "NA", "Banks", "Other"))
    assert prepare(read(table.to_csv(index=False))).sectors["NA"] == "Banks"


def test_a_workbook_keeps_tickers_that_it_stores_as_numbers_or_truth(read):
    book = openpyxl.Workbook()
    for row in (["Date", 7203, True], [45293, 10, 20], [45294, 11, 21], [45295, 12, 19]):
        book.active.append(row)
    book.save(content := io.BytesIO())
    values = read(content.getvalue()).values
    assert list(values) == ["7203", "TRUE"]
    assert values.index[0] == pd.Timestamp("2024-01-02")


def test_two_sheets_of_data_need_a_choice(prices, read, assert_same_returns):
    content = workbook(Old=prices + 50, New=prices)
    with pytest.raises(AmbiguousFile) as error:
        read(content)
    assert (error.value.option, error.value.choices) == ("sheet", ("Old", "New"))
    assert_same_returns(read(content, sheet="new"))


def test_unknown_fields_need_a_choice(prices, read, assert_same_returns):
    text = stacked(prices, "mid").assign(size=3.5).to_csv(index=False)
    with pytest.raises(AmbiguousFile) as error:
        read(text)
    assert (error.value.option, error.value.choices) == ("column", ("mid", "size"))
    assert_same_returns(read(text, column="mid"))


def test_a_long_file_without_tickers_is_refused(prices, read):
    with pytest.raises(InputError, match="headed ticker"):
        read(stacked(prices).drop(columns="ticker").to_csv(index=False))


def test_an_unquoted_thousands_comma_is_refused(prices, read):
    with pytest.raises(InputError, match="Row 2 has more numbers"):
        read(prices.to_csv().replace(",14", ",1,4"))


@pytest.mark.parametrize("row", [1, 9, 40])
def test_a_row_with_a_bad_date_is_reported(row, prices, read):
    lines = prices.to_csv().splitlines()
    lines[row] = "2024-13-45" + lines[row][10:]
    table = read("\n".join(lines))
    assert list(table.values) == list(prices)
    (finding,) = findings_of(table)
    assert f"row {row + 1} (2024-13-45)" in finding.problem


def test_a_row_that_is_cut_short_is_reported(prices, read):
    table = read(prices.to_csv()[:-22])
    assert [finding.kind for finding in findings_of(table)] == ["short row"]
    assert table.values.iloc[-1, 1:].isna().all()


def test_a_failed_tickers_empty_adjusted_close_does_not_hide_the_rest(prices):
    table = pd.concat({"Close": prices, "High": prices + 1}, axis=1, names=["Price", "Ticker"])
    table["Adj Close", "GONE"] = table["Close", "GONE"] = np.nan
    dataset = prepare(read_table([("yf.csv", table.to_csv().encode())]))
    np.testing.assert_allclose(dataset.values, prices.pct_change()[1:])
    assert ("GONE",) in [finding.assets for finding in dataset.findings]


def test_an_asset_without_the_chosen_field_is_named(prices):
    table = fields(prices).drop(columns=("Adj Close", prices.columns[0]))
    (finding,) = findings_of(read_table([("yf.csv", table.to_csv().encode())]))
    assert finding.assets == (prices.columns[0],)


def test_basis_points_are_not_taken_for_percent(prices):
    with pytest.raises(AmbiguousFile, match="basis points"):
        read_table([("bps.csv", (1e4 * prices.pct_change()).to_csv().encode())])
