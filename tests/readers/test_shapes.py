"""Dates over several columns, stacked tables, and the names of files of one asset."""

import io

import numpy as np
import pandas as pd
import pytest

from calendars import findings_of
from lrpd_core.readers.prices import read_table
from securities import assert_returns, columns, security

KO = security(0)
BARS = columns(KO, "Open=open,Close=close,Volume=volume")


def in_parts(table, layout):
    parts = (part.split("=") for part in layout.split(","))
    dates = pd.DataFrame({label: table.index.strftime(form) for label, form in parts}, table.index)
    return dates.join(table)


@pytest.mark.parametrize(
    "layout",
    [
        "Year=%Y,Month=%m,Day=%d",
        "Day=%d,Month=%b,Year=%Y",
        "month=%B,day=%d,year=%Y,weekday=%a",
        "Jahr=%Y,Monat=%m,Tag=%d",
        "年=%Y,月=%m,日=%d",
        "Év=%Y,Hónap=%m,Nap=%d",
        "Nap=%d,Hónap=%m,Év=%Y",
        "Year=%y,Month=%m,Day=%d",
    ],
)
def test_dates_in_parts(layout, prices, read, assert_same_returns):
    assert_same_returns(read(in_parts(prices, layout).to_csv(index=False)))
    text = in_parts(BARS, layout)[::-1].to_csv(index=False)
    assert_returns(read(text, "KO.csv"), {"KO": KO["close"]})


def test_dates_in_parts_in_other_tables(prices, read, assert_same_returns):
    layout = "Year=%Y,Month=%m,Day=%d"
    long = prices.melt(var_name="ticker", value_name="close", ignore_index=False)
    dated = in_parts(prices[[]], layout).join(long)
    assert_same_returns(read(dated.to_csv(index=False)))
    assert_same_returns(read(dated.astype({"Year": int, "Day": int}).to_parquet(index=False)))
    merged = io.BytesIO()
    prices.set_index([prices.index.year, prices.index.month, prices.index.day]).rename_axis(
        ["Year", "Month", "Day"]
    ).to_excel(merged)
    assert_same_returns(read(merged.getvalue()))


def test_dates_in_parts_between_units_and_a_total(read):
    text = in_parts(BARS, "Year=%Y,Month=%m,Day=%d").to_csv(index=False)
    table = read(text.replace("\n", "\n,,,USD,USD,-\n", 1) + "Total,3,12,1.5,2.5,3\n", "KO.csv")
    assert_returns(table, {"KO": KO["close"]})
    assert not findings_of(table)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        lambda text: text.replace("Date,ticker", '"Date","ticker"', 1),
        lambda text: text.replace("\n2024-02-01", "\n\n2024-02-01", 1),
        lambda text: text.replace("\n2024-02-01", "\nPage 2\n2024-02-01", 1),
        lambda text: text.replace(",", ";").replace(".", ",") + "The end\n",
    ],
)
def test_a_tall_file_reads_as_pandas_reads_it(change, read):
    days = pd.bdate_range("2024-01-02", periods=150, name="Date")
    table = pd.DataFrame(np.random.default_rng(0).uniform(90, 91, (150, 100)).round(3), days)
    table = table.add_prefix("É").mask(table.to_numpy() > 90.99)
    text = table.melt(var_name="ticker", value_name="close", ignore_index=False).to_csv(na_rep="NA")
    assert len(text) > 1 << 18
    np.testing.assert_array_equal(read(change(text)).values, table)


def test_years_and_months(prices, read):
    prices.index = pd.date_range("2020-01-31", periods=len(prices), freq="ME")
    assert_returns(read(in_parts(prices, "year=%Y,month=%m").to_csv(index=False)), prices)


def test_prices_near_2000_are_no_years(read):
    with pytest.raises(ValueError, match="No dated rows"):
        read("A,B,C\n" + "".join(f"{2000 + n % 7},{1 + n % 5},{9 + n % 3}\n" for n in range(30)))


def test_a_funds_months_side_by_side(read):
    months = pd.date_range("2021-01-31", periods=33, freq="ME")
    returns = pd.Series(np.random.default_rng(0).normal(0, 3, 33).round(2), months)
    table = returns.set_axis([months.year, months.strftime("%b")]).unstack()
    table = table[months[:12].strftime("%b")][::-1]
    text = table.assign(YTD=table.sum(axis=1)).rename_axis("Year").to_csv()
    found = read(text, "Fund.csv").values["Fund"].sort_index()
    assert list(found.index) == list(months)
    np.testing.assert_allclose(found, returns / 100)


PREAMBLE = """This file was created by CMPT_IND_RETS using the 202412 database.
It contains value- and equal-weighted returns for 5 portfolios, made up.

Missing data are indicated by -99.99 or -999.

"""


def french(edition, names, n_months, tables):
    months = pd.period_range("1990-01", periods=n_months, freq="M").strftime("%Y%m")
    rng, text, first = np.random.default_rng(0), PREAMBLE, None
    for title in tables:
        dates = [f"  {1990 + n}" for n in range(5)] if "Annual" in title else months
        values = rng.normal(1, 5, (len(dates), len(names))).round(2)
        first = values if first is None else first
        gap, width = ("", max(map(len, names)) + 2) if edition == "text" else (",", 0)
        width = max(width, 7)
        text += f"\n  {title}\n" + " " * 6 * (edition == "text")
        text += "".join(gap + (name if gap else name.rjust(width)) for name in names) + "\n"
        for date, row in zip(dates, values, strict=True):
            text += date + "".join(f"{gap}{value:{width}.2f}" for value in row) + "\n"
    return text + "\nCopyright 2024 Nobody\n", first / 100


@pytest.mark.parametrize("edition", ["text", "csv"])
@pytest.mark.parametrize("n_months", [14, 200])
@pytest.mark.parametrize(
    "names", [["Mkt-RF", "SMB", "HML"], ["<= 0", "Lo 30", "Med 40", "Hi 30", "SMALL LoBM"]], ids=str
)
@pytest.mark.parametrize(
    "tables",
    [
        ["Average Value Weighted Returns -- Monthly", "Equal Weighted", "Annual", "Firm Size"],
        ["", "Annual Factors: January-December"],
    ],
    ids=["portfolios", "factors"],
)
def test_the_first_of_stacked_tables(edition, n_months, names, tables, read):
    text, returns = french(edition, names, n_months, tables)
    table = read(text)
    assert list(table.values) == names
    np.testing.assert_allclose(table.values, returns)
    assert [finding.kind for finding in findings_of(table)] == ["second table"]


@pytest.mark.parametrize(
    "below",
    [
        lambda p: "\nDividends\nDate,Amount\n2024-01-10,0.24\n2024-02-12,0.25\n",
        lambda p: "\nVolumes\n" + (p * 1000).round().to_csv(header=False),
        lambda p: "\n" + (p + 9).to_csv(header=False),
        lambda p: "\n" + p.assign(A=1.5, B=2.5).to_csv(),
        lambda p: "\n" + (p + 9).to_csv(date_format="%m/%d/%Y"),
        lambda p: "\ncursor\n\nINDEX,TOTAL,PAGESIZE\n0,40,100\n",
    ],
)
def test_tables_of_another_shape_below(below, prices, read, assert_same_returns):
    table = read(prices.to_csv() + below(prices))
    assert_same_returns(table)
    assert [finding.kind for finding in findings_of(table)] == ["second table"]


def test_a_summary_above_the_table(read):
    above = "KO.N\nStatistics\nPrice,Volume,%Volume,Count,Up,Down\n61.5,900,0.25,3,1.5,2.5\n\n"
    table = read(above + BARS.to_csv(), "Price History_20240301.csv")
    assert_returns(table, {"KO.N": KO["close"]})
    assert not findings_of(table)


@pytest.mark.parametrize(
    ("title", "name"),
    [
        (",KO US Equity,,", "KO US Equity"),
        ("KO UN Equity", "KO UN Equity"),
        ("Security,KO US Equity\nStart Date,1/2/2024\nPeriod,D\nCurrency,USD\n", "KO US Equity"),
        ("Symbol: KO\nPrices in dollars", "KO"),
        (",KO,,", "KO"),
        ("Daily prices", "grid1"),
        ("USD", "grid1"),
    ],
)
def test_a_title_names_the_asset(title, name, read):
    assert_returns(read(f"{title}\n{BARS.to_csv()}", "grid1.csv"), {name: KO["close"]})


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("aapl_us_d.csv", "AAPL"),
        ("brk-b_us_w (1).csv", "BRK-B"),
        ("aapl.us.txt", "AAPL"),
        ("^spx_d.csv", "^SPX"),
        ("vod_uk_d.csv", "VOD.UK"),
        ("NASDAQ_AAPL, 1D.csv", "AAPL"),
        ("BATS_BRK.B, 1W_3fa2c.csv", "BRK.B"),
        ("LSE_DLY_VOD, 1D.csv", "LSE:VOD"),
        ("Download Data - STOCK_US_XNAS_AAPL.csv", "AAPL"),
        ("daily_adjusted_IBM.csv", "IBM"),
        ("daily_F.csv", "F"),
        ("aapl_daily_historical-data-01-31-2024.csv", "aapl"),
        ("MacroTrends_Data_Download_AAPL.csv", "AAPL"),
        ("HistoricalData_AAPL.csv", "AAPL"),
        ("Quote-Equity-BAJAJ-AUTO-EQ-01-01-2024-to-01-03-2024.csv", "BAJAJ-AUTO"),
        ("SBER_240101_240301.csv", "SBER"),
        ("AAPL_2020-01-01_to_2024-01-01.csv", "AAPL"),
        ("AAPL_2023.csv", "AAPL"),
        ("EURUSD_Daily_202401020000_202402260000.csv", "EURUSD"),
        ("stock_600519.csv", "600519"),
        ("600519_daily_qfq.csv", "600519"),
        ("Apple Stock Price History.csv", "Apple"),
        ("Datos históricos de Apple (AAPL).csv", "AAPL"),
        ("KO Geçmiş Verileri.csv", "KO"),
        ("KO历史数据.csv", "KO"),
        ("Russell 2000 Historical Data.csv", "Russell 2000"),
        ("SH_600519.csv", "SH_600519"),
        ("Stock Yards Bancorp Stock Price History.csv", "Stock Yards Bancorp"),
        ("VOD.L.csv", "VOD.L"),
        ("DATA.csv", "DATA"),
        ("Stock A.csv", "Stock A"),
        ("fund_d.csv", "fund_d"),
        ("stock_prices.csv", "stock_prices"),
        ("HistoricalData_1706700000000.csv", "HistoricalData_1706700000000"),
    ],
)
def test_a_files_name_gives_the_ticker(file, name, read):
    assert list(read(BARS.to_csv(), file).values) == [name]


def test_a_year_in_a_name_is_kept_where_it_tells_assets_apart():
    def files(*parts):
        names = ("TDF_2023.csv", "TDF_2024.csv")
        return [(n, p.rename("Close").to_csv().encode()) for n, p in zip(names, parts, strict=True)]

    close, other = KO["close"], security(1)["close"]
    assert_returns(read_table(files(close[:21], close[20:])), {"TDF": close})
    assert_returns(read_table(files(close, other)), {"TDF_2023": close, "TDF_2024": other})
