"""Every form of holdings gives the same positions."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lrpd_core as lrpd
from lrpd_core.diagnostics import Severity
from lrpd_core.portfolio.positions import HoldingsOptions, parse_rates, positions

TEXT = "ticker,value\naapl,600\nBRK.B,300\nCash,100\n"
WEIGHTS = [0.6, 0.3, 0]


@pytest.fixture(scope="module")
def model():
    returns = np.random.default_rng(0).normal(0, 0.01, (80, 3))
    table = pd.DataFrame(returns, pd.bdate_range("2024", periods=80), ["AAPL", "BRK-B", "KO"])
    return lrpd.fit_risk_model(table, method="alt", rank=1)


@pytest.fixture
def path(tmp_path):
    (path := tmp_path / "book.csv").write_text(TEXT)
    return path


def codes(book):
    return [it.kind for it in book.findings if it.severity != Severity.NOTE]


def test_every_form_gives_the_same(model, path):
    files = [path, str(path), ("book.csv", TEXT.encode()), "aapl 60%, BRK.B 30%, Cash 10%"]
    files += [lrpd.read_holdings(path), lrpd.read_holdings(path, model), positions(model, path)]
    for given in files:
        book = positions(model, given)
        assert (book.weights.tolist(), book.cash, codes(book)) == (WEIGHTS, 0.1, [])
        assert book.statement.rows["written"].tolist() == ["aapl", "BRK.B", "Cash"]
    for given in ({"aapl": 0.6, "BRK.B": 0.3, "cash": 0.1}, tuple(WEIGHTS), np.array(WEIGHTS)):
        book = positions(model, given)
        assert (book.weights.tolist(), book.statement) == (WEIGHTS, None)


def test_a_series_leads_to_its_statement_while_it_is_unchanged(model, path, tmp_path):
    read, direct = lrpd.read_holdings(path, model), positions(model, path)
    pd.concat([read, read], axis=1, keys=["a", "b"]).to_parquet(tmp_path / "both.parquet")
    stored = pd.read_parquet(tmp_path / "both.parquet")["a"]
    for same in (read.copy(), pickle.loads(pickle.dumps(read)), read.sort_values(), stored):
        book = positions(model, same)
        pd.testing.assert_frame_equal(book.statement.rows, direct.statement.rows)
        assert (book.findings, book.basis) == (direct.findings, direct.basis)
    swapped = read.set_axis(read.index[::-1])
    for changed in (2 * read, read[:1], swapped, pd.concat([read, read]) / 2):
        book = positions(model, changed)
        assert (book.statement, book.weights.sum()) == (None, pytest.approx(changed.sum()))
    assert positions(model, 2 * read).basis != direct.basis == positions(model, swapped).basis


def test_what_the_model_lacks_is_a_finding_with_its_weight(model):
    lacking = positions(model, {"AAPL": 0.7, "XOM": 0.1, "SPY": 0.2}).findings[-1]
    assert (lacking.kind, lacking.assets) == ("not in model", ("SPY", "XOM"))
    assert lacking.figures == {"SPY": 0.2, "XOM": 0.1}


def test_a_benchmark_borrows_the_options_that_fit_it(model):
    shared = HoldingsOptions(column="b", fx=parse_rates("JPY=0.01, EUR=1.1"))
    for text in ("ticker,a,b\nAAPL,1,0.5\nKO,0,0.5", "ticker,value\nAAPL,$5\nKO,¥500"):
        book = positions(model, ("index.csv", text.encode()), "benchmark", shared=shared)
        assert book.weights.tolist() == [0.5, 0, 0.5]


@pytest.mark.parametrize("given", [{"Cash": 1}, "Cash $500", ("f", b"ticker,value\nUSD,500")])
def test_a_book_may_be_all_cash_but_a_benchmark_not(model, given):
    book = positions(model, given)
    assert (book.weights.tolist(), book.cash, codes(book)) == ([0, 0, 0], 1, [])
    assert not positions(model, {}, "current portfolio").weights.any()
    with pytest.raises(lrpd.InputError, match="no stock"):
        positions(model, given, "benchmark")


def test_shares_are_valued_in_the_models_currencies(model, path):
    prices = pd.Series([200.0, 20_000, 1], model.assets)
    quoted = pd.Series(["GBP", "GBp", None], model.assets)
    known = replace(model, last_prices=prices, currencies=quoted)
    path.write_text("AAPL 3 shares\nBRK-B 2 shares")
    assert positions(known, path).weights.tolist() == [0.6, 0.4, 0]
    for answer in ({"aapl": "GBP", "BRK.B": "GBX"}, "AAPL=GBP BRK-B=GBp"):
        with pytest.warns(lrpd.DataWarning):
            read = lrpd.read_holdings(path, replace(known, currencies=None), quoted_in=answer)
        assert read.tolist() == [0.6, 0.4]
