import csv
import io

import numpy as np
import pandas as pd
import pytest

from calendars import findings_of
from lrpd_core.data.prepare import prepare
from lrpd_core.errors import InputError
from lrpd_core.readers.options import AmbiguousFile

DATES = [
    "%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%m/%d/%y", "%d-%b-%y",
    "%d %B %Y", "%b %d, %Y", "%a, %d %b %Y", "%d%b%Y", "%Y-%m-%d 00:00:00-05:00",
    "%Y-%m-%dT16:00:00+09:00", "%m/%d/%Y 4:00 PM", "serial", "seconds", "milliseconds",
]  # fmt: skip
MARKERS = ["", "NA", "#N/A", "#N/A N/A", "NaN", "null", "-", "n/a", "#VALUE!"]


def write_date(day, spelling):
    numbers = {
        "serial": (day - pd.Timestamp("1899-12-30")).days,
        "seconds": int(day.timestamp()),
        "milliseconds": int(day.timestamp()) * 1000,
    }
    return str(numbers.get(spelling) or day.strftime(spelling))


def write_in_random_dialect(prices, rng):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    thousands, point = pick(("", "."), (",", "."), ("'", "."), ("", ","), (".", ","), ("\xa0", ","))
    money, marker, spelling = pick("{}", "${}", "{} €", " {} "), pick(*MARKERS), pick(*DATES)

    def number(value):
        digits = f"{value:,.2f}".translate({ord(","): thousands, ord("."): point})
        return marker if np.isnan(value) else money.format(digits)

    rows = [[write_date(day, spelling), *map(number, row)] for day, row in prices.iterrows()]
    rows = rows[:: pick(1, -1)]
    rows.insert(5, pick([], [""] * 5, ["  "]))
    rows = [
        *pick([], [["Prices, adjusted"], []], [["Source", "Vendor"], ["As of", "2024-03-01"]]),
        [pick("Date", " DATE ", "Datum", ""), *prices],
        *rows,
        *pick([], [[], ["© 2024 Vendor; all rights reserved"]]),
    ]
    left, right = pick([], [""]), pick([], ["", ""])
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=pick(",", ";", "\t", "|"),
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
        lineterminator=pick("\n", "\r\n", "\r"),
    ).writerows(left + row + right for row in rows)
    return text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"))


@pytest.mark.parametrize("seed", range(70))
def test_a_table_in_a_random_dialect_reads_back(seed, prices, read):
    prices = prices.rename(columns={"BRK.B": "Nestlé"})
    prices.iloc[:3, 2] = np.nan
    table = read(write_in_random_dialect(prices, np.random.default_rng(seed)))
    assert (table.holds, findings_of(table)) == ("prices", [])
    assert list(table.values) == list(prices)
    assert list(table.values.index) == list(prices.index)
    np.testing.assert_array_equal(table.values, prices)


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("gbk", "日期,收盘价"),
        ("cp932", "日付,終値"),
        ("cp949", "날짜,종가"),
        ("cp1251", "Дата,Цена"),
    ],
)
def test_code_pages(encoding, header, prices, read, assert_same_returns):
    text = f"{header}\n" + prices["NA"].to_csv(header=False)
    assert_same_returns(read(text.encode(encoding), "NA.csv"), ["NA"])


def test_a_wrong_encoding_is_named(read):
    with pytest.raises(AmbiguousFile, match="encoding utf-8"):
        read("Date,é\n2024-01-02,1\n".encode("cp1252"), encoding="utf-8")


def test_day_or_month_first_needs_a_choice(read):
    text = "Date,A\n01/02/2024,10\n01/03/2024,11\n01/04/2024,10.5\n"
    with pytest.raises(AmbiguousFile, match=r"01/02/2024") as error:
        read(text)
    assert error.value.choices == ("day-first", "month-first")
    assert read(text, date_order="day-first").values.index[1] == pd.Timestamp("2024-03-01")
    assert read(text, date_order="month-first").values.index[1] == pd.Timestamp("2024-01-03")


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y", "%Y%m", "%Y-%m", "%b-%y", "%m/%Y"])
def test_monthly_dates(spelling, prices, read):
    prices.index = pd.date_range("2020-01-01", periods=len(prices), freq="MS", name="Date")
    table = read(prices.to_csv(date_format=spelling))
    assert list(table.values.index.to_period("M")) == list(prices.index.to_period("M"))
    assert prepare(table).periods_per_year == 12


def test_dates_that_a_spreadsheet_half_converted_are_refused(prices, read):
    prices.index = [f"{d:%Y-%d-%m}" if d.day <= 12 else f"{d:%d/%m/%Y}" for d in prices.index]
    with pytest.raises(InputError, match="swapped"):
        read(prices.to_csv())


def test_eastern_midnights_in_utc_keep_their_day(prices, read, assert_same_returns):
    assert_same_returns(read(prices.tz_localize("Asia/Tokyo").tz_convert("UTC").to_csv()))


def test_decimals_or_thousands_needs_a_choice(read):
    text = "Date;A\n2024-01-02;998\n2024-01-03;1.012\n2024-01-04;1.003\n"
    with pytest.raises(AmbiguousFile, match=r"1\.012"):
        read(text)
    assert read(text, decimal="comma").values["A"].tolist() == [998, 1012, 1003]


def test_negative_numbers_in_their_spellings(read):
    cells = ["(1.5%)", "−1.5%", "1.5-%", "-1.5E+00%", "+1.5%"]
    text = "Date,A\n" + "".join(f"2024-01-{8 + i},{cell}\n" for i, cell in enumerate(cells))
    assert read(text).values["A"].tolist() == [-0.015] * 4 + [0.015]


@pytest.mark.parametrize("cell", ["about 180", "inf", "1 2", "1.2.3", "0x10"])
def test_an_unreadable_cell_is_reported(cell, prices, read):
    cells = prices.astype(str)
    cells.iloc[30, 1] = cell
    table = read(cells.to_csv())
    (finding,) = findings_of(table)
    assert (finding.assets, finding.dates) == (("TRUE",), ("2024-02-13",))
    assert cell in finding.problem
    assert table.values.isna().sum().sum() == 1


@pytest.mark.parametrize(
    ("change", "option", "choice"),
    [
        (lambda r: 1 + r, "holds", "gross-returns"),
        (lambda r: r.assign(TRUE=100 + r["TRUE"]), "holds", None),
        (lambda r: r.abs(), "holds", None),
        (lambda r: 12 * r, "unit", None),
    ],
)
def test_unclear_numbers_need_a_choice(change, option, choice, prices, read, assert_same_returns):
    text = change(prices.pct_change().dropna()).to_csv()
    with pytest.raises(AmbiguousFile) as error:
        read(text)
    assert error.value.option == option
    for offered in error.value.choices[:1]:
        assert read(text, **{option: offered}).values.shape == (39, 4)
    if choice:
        assert_same_returns(read(text, **{option: choice}))


def test_an_index_named_return_is_read_as_prices(prices, read, assert_same_returns):
    assert_same_returns(read(prices.add_suffix(" Total Return").to_csv()))


def test_codes_for_missing_returns(prices, read):
    percent = 100 * prices.pct_change().dropna()
    percent.iloc[:9, 0] = -99.99
    values = read(percent.to_csv()).values
    assert values["NA"].isna().sum() == 9
    np.testing.assert_allclose(values["TRUE"], percent["TRUE"] / 100)
