"""Whatever stands after the as-of date, the result is that of a file that ends on it."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from lrpd_core import InputError, fit_risk_model
from lrpd_core.data.load import ReadOptions, load, offline_sample

DAY = "2018-06-29"
AS_OF = ReadOptions(as_of=date.fromisoformat(DAY))
PRICES = offline_sample().values.iloc[:400, :5].rename_axis(columns="ticker")
TABLES = {"prices": PRICES, "percent": 100 * PRICES.pct_change().iloc[1:]}


def _long(table):
    return table.stack().rename("value").reset_index()


def _blocks(table):
    """The second block starts later, so that a row holds two different dates."""
    one, other = table.iloc[:, :2], table.iloc[20:, 2:]
    return pd.concat([one.reset_index(), other.reset_index()], axis=1)


def _file(text):
    return "prices.csv", text.encode()


LAYOUTS = {
    "frame": lambda table: table,
    "long frame": lambda table: _long(table).iloc[::-1],
    "turned frame": lambda table: table.T,
    "wide": lambda table: _file(table.to_csv()),
    "newest first": lambda table: _file(table.iloc[::-1].to_csv(date_format="%d/%m/%Y")),
    "turned": lambda table: _file(table.T.to_csv()),
    "long": lambda table: _file(_long(table).to_csv(index=False)),
    "blocks": lambda table: _file(_blocks(table).to_csv(index=False)),
    "parquet": lambda table: ("prices.parquet", table.to_parquet()),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("kind", TABLES)
def test_later_rows_sway_neither_detection_nor_checks(kind, layout):
    table, write = TABLES[kind], LAYOUTS[layout]
    changed, later = table.copy(), table.index > DAY
    # Most of the file then looks like decimal returns.
    changed[later] = np.random.default_rng(0).normal(0, 0.01, changed[later].shape)
    digests = [load(write(it), AS_OF).digest for it in (table, changed)]
    assert digests == [load(write(table[~later])).digest] * 2


def test_an_export_has_the_same_bytes():
    changed = PRICES.astype(object)
    changed[changed.index > DAY] = "halted"
    one, other = (fit_risk_model(it, as_of=DAY).files() for it in (PRICES, changed))
    assert one == other == fit_risk_model(PRICES.loc[:DAY]).files()


def test_the_file_of_a_stock_that_was_listed_later_is_passed_over():
    files = [
        _file(PRICES.iloc[:, :2].to_csv()),
        ("new.csv", PRICES.iloc[300:, 2].to_csv().encode()),
    ]
    assert list(load(files, AS_OF).assets) == list(PRICES.columns[:2])


def test_prices_that_end_long_before_the_date_are_reported():
    assert "old prices" in {it.kind for it in load(PRICES.iloc[:90], AS_OF).findings}
    assert "old prices" not in {it.kind for it in load(PRICES, AS_OF).findings}


@pytest.mark.parametrize(
    "source", [PRICES.iloc[300:], PRICES.to_numpy(), _file(PRICES.pct_change().cov().to_csv())]
)
def test_data_without_earlier_dates_is_refused(source):
    with pytest.raises(InputError, match="as_of"):
        load(source, AS_OF)
