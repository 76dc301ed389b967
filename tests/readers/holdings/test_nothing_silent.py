"""Lines, accounts and units that must be read rightly, asked about or named."""

import pandas as pd
import pytest

from lrpd_core.diagnostics import Severity
from lrpd_core.errors import InputError
from lrpd_core.readers.holdings import Universe, read_statement
from lrpd_core.readers.holdings_options import HoldingsOptions, parse_quotes
from lrpd_core.readers.options import AmbiguousFile

QUOTES = pd.DataFrame(
    {
        "AAPL": (200, "USD"), "KO": (50, "USD"), "XOM": (100, "USD"), "VOD.L": (70, "GBp"),
        "VUSA.L": (70, "GBP"), "CSPX.L": (500, "USD"), "NPN.JO": (400_000, "ZAc"),
        "TEVA.TA": (8000, "ILA"), "NBK.KW": (1000, "KWF"), "SMSN.IL": (1000, "USD"),
    },
    ["price", "currency"],
).T  # fmt: skip
RATES = {"ZAR": 0.05, "ILS": 0.25, "KWD": 4}


def read(text, *, known=True, **options):
    """A bar ends a line."""
    currencies = QUOTES["currency"].to_dict() if known else {}
    model = Universe(tuple(QUOTES.index), QUOTES["price"].astype(float), False, currencies)
    file = "book", text.replace("|", "\n").encode()
    return read_statement(file, HoldingsOptions(**options), model)


def alarms(holdings):
    return {it.kind: it for it in holdings.findings if it.severity != Severity.NOTE}


@pytest.mark.parametrize(
    "text",
    [
        "AAPL60%|KO 40%",
        "AAPL $6,000|KO$4k",
        "AAPL-60%|KO-40%",
        "AAPL 60%|40% KO",
        "AAPL 60%|KO,40%",
        "AAPL 30%, KO 40%|AAPL 30%.",
        "AAPL 60% and KO 40%",
        "My book:|- AAPL 60%|- KO 40%",
        "Holdings as of 2025-03-31|AAPL 60%|# XOM 5%|KO 40%|Total 100%",
        "NAV,$45.20|YTD,5%||Ticker,Holding %|AAPL,60|KO,40",
        "Ticker,Notional Weight,Market Weight|AAPL,50,60|KO,33,40",
        "Ticker,Net Assets (%),Rank|AAPL,60,1|KO,40,2",
        "Ticker,Value,Opening Weight,Closing Weight|AAPL,600,59,60|KO,400,41,40",
    ],
)
def test_one_portfolio_and_no_alarm(text):
    holdings = read(text)
    assert holdings.weights.to_dict() == pytest.approx({"AAPL": 0.6, "KO": 0.4})
    assert not alarms(holdings)


@pytest.mark.parametrize("line", ["XOM-15%", "XOM - 15%", "XOM \N{EN DASH}15%"])
def test_a_dash_on_one_line_is_a_minus_and_is_said(line):
    holdings = read(f"AAPL 115%|{line}")
    assert (holdings.weights["XOM"], alarms(holdings)["dash"].assets) == (-0.15, ("XOM",))


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("AAPL $600|KO4k", 2),
        ("KO 40% (food)|AAPL 60%", 1),
        ("AAPL 60%|070040%", 2),
        ("ticker,value|AAPL,600|ko 400", 3),
        ("ticker,value|AAPL,600|TSLA $400", 3),
        ("ticker,value|AAPL,600|Cash $400", 3),
    ],
)
def test_a_line_that_is_not_read_is_listed_and_said(text, row):
    holdings = read(text)
    assert pd.isna(holdings.rows.loc[row, "weight"])
    assert alarms(holdings)["unread line"].assets == (holdings.rows.loc[row, "written"],)


@pytest.mark.parametrize(
    "text",
    [
        "AAPL 30 shares|KO 60 shares|Cash $1,000",
        "30 shares of AAPL|60 sh KO|$1,000 cash",
        "AAPL 30 shares|KO $3000|USD 1000",
    ],
)
def test_typed_shares_beside_money(text):
    holdings = read(text)
    assert (holdings.weights.to_dict(), holdings.cash) == ({"AAPL": 0.6, "KO": 0.3}, 0.1)


def test_a_bare_number_beside_amounts_may_count_shares():
    assert alarms(read("AAPL 30|KO $6000"))["unit"].assets == ("AAPL",)


def test_weights_far_from_the_whole_are_said():
    for text, net in (("AAPL 40%|KO 30%", 0.7), ("ticker,weight|AAPL,1|KO,0.3", 1.3)):
        assert alarms(read(text))["weights total"].figures == {"net": pytest.approx(net)}
    for text in ("AAPL 70%|Cash 30%", "AAPL 50%|KO -50%", "AAPL 66%|KO 33%"):
        assert not alarms(read(text))


@pytest.mark.parametrize("header", ["portfolio_id", "Mandate Code", "Salkku"])
@pytest.mark.parametrize(("one", "other"), [("P1", "P10"), ("101", "102")])
def test_an_account_is_found_under_any_header_or_is_an_error(header, one, other):
    text = f"{header},ticker,type,value|{one},AAPL,stock,700|{one},KO,stock,300|{other},KO,stock,9"
    assert read(text, account=one).weights.to_dict() == {"AAPL": 0.7, "KO": 0.3}
    for wrong in ("P", "AAPL", "stock", "700", "table"):
        with pytest.raises(InputError, match=f"account.* {wrong}"):
            read(text, account=wrong)


def test_an_account_is_no_part_of_a_longer_number():
    with pytest.raises(AmbiguousFile):
        read("account,ticker,value|P10,AAPL,7|P20,KO,3", account="P1")


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        ("AAPL 10 shares|NPN.JO 10 shares", "ZAc"),
        ("AAPL 10 shares|TEVA.TA 100 shares", "ILA"),
        ("AAPL 10 shares|NBK.KW 500 shares", "KWF"),
        ("AAPL 10 shares|CSPX.L 4 shares", "CSPX.L=USD"),
        ("AAPL 10 shares|SMSN.IL 2 shares", "SMSN.IL=USD"),
        ("VOD.L 1000 shares|VUSA.L 10 shares", "GBX vusa.l=GBP"),
        ("VOD.L 1000 shares|Cash 700", "GBX"),
        ("ticker,shares,price|VOD.L,1000,70|VUSA.L,10,70", "GBP, VOD.L=GBX"),
        ("ticker,shares,price|VOD.L,1000,0.7|VUSA.L,10,70", "GBP"),
    ],
)
def test_shares_take_the_quoted_currency_or_ask_for_it(text, answer):
    assert read(text, fx=RATES).weights.iloc[0] == pytest.approx(0.5)
    with pytest.raises(InputError, match="quoted_in"):
        read(text, known=False, fx=RATES)
    answered = read(text, known=False, fx=RATES, quoted_in=parse_quotes(answer))
    assert answered.weights.iloc[0] == pytest.approx(0.5)


def test_values_in_one_market_need_no_quoted_currency():
    text = "ticker,shares,price,value|VOD.L,1000,70,700|VUSA.L,10,70,700|Total,,,1400"
    for holdings in (read(text), read(text, known=False)):
        assert (holdings.weights.tolist(), alarms(holdings)) == ([0.5, 0.5], {})


def test_rates_and_units_that_match_nothing_are_said():
    unused = read("ticker,value|AAPL,600|NPN.JO,8000", fx=RATES)
    assert alarms(unused)["unused rate"].assets == ("NPN.JO",)
    for option, value in (("fx", {"JYP": 0.01}), ("fx", {"JPY": 0}), ("quoted_in", {"X": "GBX"})):
        with pytest.raises(InputError, match=option):
            read("AAPL 10 shares", **{option: value})
