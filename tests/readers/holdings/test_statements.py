"""Brokers' and funds' files. Each is one example of a kind, and its numbers are made up."""

import io
import json
from pathlib import Path

import pandas as pd
import pytest

from lrpd_core.diagnostics import Severity
from lrpd_core.errors import InputError
from lrpd_core.readers.holdings import Universe, read_statement
from lrpd_core.readers.holdings_options import HoldingsOptions
from lrpd_core.readers.options import AmbiguousFile

CASES = Path(__file__).with_name("cases")
EXPECTED = json.loads((CASES / "expected.json").read_text(encoding="utf-8"))
STOCKS = (
    "AAPL MSFT NVDA AMZN JPM XOM JNJ PG KO BRK-B META MRK ES CASH USD AGG A B C D F 7203.T VOD.L"
)
MODEL = Universe(tuple(STOCKS.split()), pd.Series({"AAPL": 200.0, "KO": 50.0, "7203.T": 3e3}), True)
SIXTY_FORTY = {"AAPL": 0.6, "KO": 0.4}


def read(content, universe=MODEL, **options):
    """In text, a bar ends a line."""
    if isinstance(content, str):
        content = "book.csv", content.replace("|", "\n").encode()
    return read_statement(content, HoldingsOptions(**options), universe)


def alarms(holdings):
    return [it for it in holdings.findings if it.severity != Severity.NOTE]


def kinds(holdings):
    return [finding.kind for finding in alarms(holdings)]


@pytest.mark.parametrize("name", EXPECTED)
def test_exports_give_their_weights_without_an_alarm(name):
    holdings = read(CASES / name, column=EXPECTED[name].get("column"))
    assert holdings.weights.to_dict() == pytest.approx(EXPECTED[name]["weights"], abs=6e-5)
    assert holdings.weights.sum() + holdings.cash == pytest.approx(1, abs=3e-4)
    assert kinds(holdings) == []


@pytest.mark.parametrize(
    "text",
    [
        # The identifier and the size, by header or by content
        "Titre;Pondération|AAPL;60,0|KO;40,0",
        "Foo,Bar,Baz|Apple Inc,AAPL,60|Coca-Cola,KO,40",
        "Rating,Papier,Weight|A,AAPL,0.6|B,KO,0.4",
        "No,Papier,Menge,Einzel,Posten|1,AAPL,30,200.5,6015|2,KO,80,50.125,4010",
        "Symbol,Quantity,Average Cost,Cost Basis,Last|AAPL,30,10,300,200|KO,80,90,7200,50",
        "Ticker,Benchmark Weight,Portfolio Weight,Active Weight|AAPL,50,60,10|KO,50,40,-10",
        "Ticker,% of Market Value|AAPL,60|KO,40",
        "Ticker,Weight (bps)|AAPL,6000|KO,4000",
        "Ticker,Market Value ($m)|AAPL,1.5|KO,1.0",
        "Ticker,Market Value|AAPL,0.3|KO,0.2",
        "AAPL,KO|0.6,0.4",
        "date,AAPL,KO,XOM|2025-03-31,0.6,0.4,0",
        "Symbol,Underlying Symbol,Value|AAPL,KO,600|KO,AAPL,400",
        # Totals, in any tongue and anywhere
        "Ticker,Value|Total,1000|AAPL,600|KO,400",
        "Ticker,Value|AAPL,600.75|KO,400.50|Yhteensä,1001.25",
        "Ticker,Value|AAPL,600|AAPL Total,600|KO,400|KO Total,400|Grand Total,1000",
        "Name,Weight|Technology,60|AAPL,35|AAPL,25|Staples,40|KO,40",
        "Sector,Ticker,Value|Tech,AAPL,300|Tech,AAPL,300|Tech,,600|Food,KO,400|Food,,400|,,1000",
        "Symbol,Name,Value|AAPL,Apple,600|KO,Coke,400|,Total Equities,1000|,Total Portfolio,1000",
        # Lots
        "Symbol,Acquired,Value|AAPL,Various,600|AAPL,2024-01-05,400|AAPL,2024-02-05,200|KO,,400",
        "Symbol,Acquired,Value|AAPL,,600|,2024-01-05,400|,2024-02-05,200|KO,,400|,2024-03-01,400",
        "Symbol,Acquired,Value|AAPL,,|,2024-01-05,400|,2024-02-05,200|KO,,|,2024-03-01,400",
        "Symbol,Purchase Date,Value|AAPL,2024-01-05,300|AAPL,2024-02-05,300|KO,2024-03-01,400",
        "Symbol,Quantity,Price|AAPL,20,200|,10,200|KO,80,50",
        # Accounts
        "Account,Symbol,Value,Weight|1,AAPL,600,100%|2,KO,400,100%",
        "Salkku,Symbol,Value,Weight|x,AAPL,600,100%|y,KO,400,100%",
        "Account,Symbol,Weight|x,AAPL,60%|y,KO,40%",
        "Mine|Symbol,Value,Weight|AAPL,600,100%||Yours|Symbol,Value,Weight|KO,400,100%",
        "Symbol,Value,Weight|Main account|AAPL,600,100%|Pension plan|KO,400,100%",
        "Symbol,Weight|AAPL,60%|Symbol,Weight|KO,40%",
        # Currencies that are converted already, or can be
        "Ticker,Currency,Local Value,Value (USD)|AAPL,USD,600,600|KO,USD,400,400",
        "Ticker,Shares,Price,Value,Currency|AAPL,3,200,540,USD|KO,8,50,360,USD",
        # Notes
        "Symbol,Value|AAPL,600|KO,400||Prices as of 03/31/2025|Page 1 of 1|Source: the bank",
        "Symbol,Quantity,Price|AAPL,30,200|KO,80,50|XOM,,110|JPM,0,240",
    ],
)
def test_layouts_of_one_portfolio(text):
    holdings = read(text)
    assert holdings.weights[lambda it: it != 0].to_dict() == pytest.approx(SIXTY_FORTY)
    assert kinds(holdings) == []


@pytest.mark.parametrize(
    "line",
    [
        "CASH,Cash,,,,200",
        "USD,US Dollar,,200,1,200",
        "USD,USD CASH,Cash,200,100,200",
        "EUR,Euro,,185,1.08,200",
        "SPAXX**,Held in money market,,,,200",
        "QACDS,Deposit sweep,,200,1,200",
        "Pending Activity,,,,,200",
        ",Net other assets,,,,200",
    ],
)
def test_a_cash_line_is_cash_though_a_stock_has_its_name(line):
    holdings = read(f"Symbol,Name,Type,Qty,Price,Value|KO,Coca-Cola,Equity,16,50,800|{line}")
    assert (holdings.weights.to_dict(), holdings.cash, kinds(holdings)) == ({"KO": 0.8}, 0.2, [])


def test_in_a_model_of_currencies_they_are_assets():
    holdings = read("EUR 60%|JPY 40%", Universe(("EUR", "JPY")))
    assert (holdings.weights.to_dict(), kinds(holdings)) == ({"EUR": 0.6, "JPY": 0.4}, [])


def test_a_stock_named_cash_is_a_stock_and_doubt_is_said():
    holdings = read("Symbol,Name,Qty,Price|CASH,Pathward Financial,10,80|USD,Ultra Semis,4,50")
    assert holdings.weights.to_dict() == {"CASH": 0.8, "USD": 0.2}
    bare = read("AAPL 80%|CASH 20%")
    assert (bare.cash, kinds(bare)) == (0.2, ["cash or stock"])
    assert kinds(read("AAPL 80%|Cash 20%", Universe(("AAPL",)))) == []


@pytest.mark.parametrize(
    ("columns", "stock", "other", "kind"),
    [
        ("Put/Call,Value", ",800", "AAPL,Put,200", "option"),
        ("Kind,Value", "Long,800", "AAPL,CALL,200", "option"),
        ("Security Type,Value", "Equity,800", "AAPL,Equity Option,200", "option"),
        ("Description,Value", "Coke,800", "AAPL,AAPL JAN 17 2026 $200 PUT,200", "option"),
        ("Value", "800", "-AAPL260117C200,200", "option"),
        ("Qty,Price,Value", "16,50,800", "AAPL,1,2,200", "option"),
        ("Qty,Price,Multiplier", "16,50,1", "AAPL,1,2,100", "option"),
        ("Qty,Price,Multiplier", "16,50,1", "ES,1,5000,50", "future"),
        ("Qty,Price,Value", "16,50,800", "ES,1,5000,250000", "future"),
        ("Qty,Price,Value", "16,50,800", "AAPL,1000,98.5,985", "bond"),
        ("Asset Class,Qty,Price", "Equity,16,50", "AAPL,Corporate Bond,1000,98.5", "bond"),
        ("Asset Class,Qty,Price", "Equity,16,50", "AAPL,Fixed Income,1000,98.5", "bond"),
        ("Name,Value", "Coke,800", "AAPL,APPLE INC 3.25% 02/23/2026,200", "bond"),
        ("Maturity,Value", ",800", "AAPL,2030-02-23,200", "bond"),
    ],
)
def test_derivatives_and_bonds_are_not_that_much_stock(columns, stock, other, kind):
    holdings = read(f"Symbol,{columns}|KO,{stock}|{other}")
    assert list(holdings.weights.index) == ["KO", f"{other.split(',')[0]} ({kind})"]
    assert kinds(holdings) == ["not stock"]
    assert 0.4 < holdings.weights["KO"] <= 1


def test_puts_in_a_13f_are_named_and_the_stock_beside_them_counts():
    holdings = read(CASES / "form_13f.csv")
    assert holdings.weights["NVDA"] == pytest.approx(3196 / 126_393)
    assert "META" not in holdings.weights
    assert alarms(holdings)[0].details == {"NVDA": "option", "META": "option"}


def test_funds_of_bonds_and_options_are_positions():
    text = "Symbol,Name,Type,Value|AGG,Core,Bond,600|D,S&P 500 Covered Call ETF,Equity,400"
    assert read(text).weights.to_dict() == {"AGG": 0.6, "D": 0.4}


@pytest.mark.parametrize(
    "text",
    [
        "ticker,market value,currency|AAPL,6000,USD|7203.T,600000,JPY",
        "ticker,market value,Raha|AAPL,6000,USD|7203.T,600000,JPY",
        "ticker,value|AAPL,$6000|7203.T,¥600000",
        "ticker,value|AAPL,6000 USD|7203.T,600000 JPY",
        "ticker,shares,price|AAPL,30,200|7203.T,200,3000",
        "ticker,shares,price,value|AAPL,30,200,6000|7203.T,200,3000,600000",
        "ticker,shares|AAPL,30|7203.T,200",
        "ticker,shares,price,currency|AAPL,30,200,USD|7203,200,3000,JPY",
        "ticker,market value,local currency|AAPL,6000,USD|7203.T,600000,JPY",
        "ticker,value (USD)|AAPL,6000||ticker,value (JPY)|7203.T,600000",
    ],
)
def test_currencies_are_never_added_without_a_rate(text):
    with pytest.raises(InputError, match=r"several currencies \(USD, JPY\).*Set fx"):
        read(text)
    converted = read(text, fx={"JPY": 1 / 150})
    assert converted.weights.to_dict() == pytest.approx({"AAPL": 0.6, "7203.T": 0.4})


@pytest.mark.parametrize(
    "text",
    [
        "ticker,value,currency,weight|AAPL,6000,USD,60|7203.T,600000,JPY,40",
        "ticker,local value,base value,currency|AAPL,6000,6000,USD|7203.T,600000,4000,JPY",
        "ticker,value,currency,FXRateToBase|AAPL,6000,USD,1|7203.T,400000,JPY,0.01",
        "ticker,shares,price,value,currency|AAPL,30,200,6000,USD|7203.T,200,3000,4000,JPY",
        "ticker,value,currency,market currency|AAPL,6000,USD,USD|7203,4000,USD,JPY",
        "ticker,value|AAPL,6000|7203.T,4000",
    ],
)
def test_a_file_that_converts_its_currencies_is_trusted(text):
    assert read(text).weights.to_dict() == pytest.approx({"AAPL": 0.6, "7203.T": 0.4})


def test_pence_are_a_hundredth_of_a_pound():
    text = "ticker,shares,price,currency|A,400,25,GBP|F,2000,500,GBX"
    assert read(text).weights.to_dict() == {"A": 0.5, "F": 0.5}


def test_the_peso_line_is_asked_about_and_is_no_us_listing():
    with pytest.raises(InputError, match="MXN=RATE"):
        read(CASES / "ibkr_peso_line.csv")
    weights = read(CASES / "ibkr_peso_line.csv", fx={"MXN": 0.05}).weights
    assert weights["NVDA.MX"] == pytest.approx(3912.225 / (57604.5 + 3912.225))


def test_a_listing_abroad_is_not_the_us_stock():
    text = "Ticker,Weight,Exchange|MRK,50%,NYSE|MRK,30%,Xetra|VOD,20%,London Stock Exchange"
    assert read(text).weights.to_dict() == {"MRK": 0.5, "MRK.DE": 0.3, "VOD.L": 0.2}
    german = Universe(("MRK", "SAP"))
    assert list(read("Ticker,Weight,Exchange|MRK,1,Xetra", german).weights.index) == ["MRK"]


def test_the_latest_snapshot_is_read_and_another_can_be_chosen():
    latest = read(CASES / "ark_two_days.csv")
    assert (latest.weights["NVDA"], kinds(latest)) == (pytest.approx(0.3785), ["several dates"])
    earlier = read(CASES / "ark_two_days.csv", date="2025-03-28")
    assert (earlier.weights["NVDA"], kinds(earlier)) == (pytest.approx(0.3669), [])
    titled = "As of 2025-03-31|Symbol,Value|AAPL,6|KO,4||As of 2025-02-28|Symbol,Value|AAPL,1|KO,9"
    assert read(titled).weights.to_dict() == SIXTY_FORTY


@pytest.mark.parametrize(
    ("text", "option", "answer"),
    [
        (
            "date,ticker,value|2025-01-02,AAPL,300|2025-02-03,AAPL,300|2025-02-03,KO,400",
            "date",
            "all",
        ),
        ("fund,ticker,weight|x,AAPL,60|x,KO,40|y,AAPL,100", "account", "x"),
        ("ticker,Value (JPY),Value (USD)|AAPL,0,600|KO,60000,400", "column", "Value (USD)"),
        ("ticker,cost basis|AAPL,$600|KO,$400", "column", "cost basis"),
        ("ticker,amount,price|AAPL,30,200|KO,80,50", "unit", "shares"),
        ("ticker,position|AAPL,30|KO,80", "unit", "shares"),
        ("ticker,weight (%)|AAPL,0.6|KO,0.4", "unit", "decimal"),
        ("Top|Ticker,Weight|AAPL,60%||All|Symbol,Weight|AAPL,60%|KO,40%", "table", "All"),
        ("date,AAPL,KO,XOM|2025-02-28,1,0,0|2025-03-31,0.6,0.4,0", "column", "2025-03-31"),
    ],
)
def test_doubt_gets_a_question_and_its_answer_settles_it(text, option, answer):
    with pytest.raises(AmbiguousFile) as question:
        read(text)
    assert question.value.option == option
    assert any(choice.endswith(answer) for choice in question.value.choices)
    weights = read(text, **{option: answer}).weights
    assert weights[weights != 0].to_dict() == pytest.approx(SIXTY_FORTY)


def test_the_unit_never_jumps_with_the_sum():
    units = []
    for long in (0.6, 1, 1.3, 2, 3, 10, 11, 60, 100):
        try:
            units.append(read(f"ticker,weight|AAPL,{long}|KO,{1 - long:g}").weights["AAPL"] / long)
        except AmbiguousFile:
            units.append("asked")
    assert units == pytest.approx([1, 1, 1, 1, "asked", "asked", 0.01, 0.01, 0.01])
    assert read("ticker,Weight (%)|AAPL,3|KO,-2").weights.tolist() == [0.03, -0.02]


def test_cells_formatted_as_percent_are_read_with_a_word():
    pd.Series(SIXTY_FORTY, name="Weight (%)").to_excel(content := io.BytesIO())
    holdings = read(("book.xlsx", content.getvalue()))
    assert (holdings.weights.to_dict(), kinds(holdings)) == (SIXTY_FORTY, ["unit"])


@pytest.mark.parametrize("weights", [(0.6, 0.4), (1.3, -0.3), (0.3, 0.2)])
def test_a_percent_format_is_never_a_hundred_times_off(weights):
    with pd.ExcelWriter(content := io.BytesIO(), engine="xlsxwriter") as writer:
        pd.Series(weights, ["AAPL", "KO"], name="Weight (%)").to_excel(writer, sheet_name="Book")
        writer.sheets["Book"].set_column(1, 1, 9, writer.book.add_format({"num_format": "0.0%"}))
    holdings = read(("book.xlsx", content.getvalue()))
    assert (tuple(holdings.weights), kinds(holdings)) == (
        weights,
        ["weights total"] * (sum(weights) < 1),
    )


def test_a_percent_format_in_another_column_says_nothing_of_the_weights():
    table = pd.DataFrame({"Weight (%)": SIXTY_FORTY, "Yield": 0.02})
    with pd.ExcelWriter(content := io.BytesIO(), engine="xlsxwriter") as writer:
        table.to_excel(writer, sheet_name="Book")
        writer.sheets["Book"].set_column(2, 2, 9, writer.book.add_format({"num_format": "0.0%"}))
    (unit,) = alarms(read(("book.xlsx", content.getvalue())))
    assert (unit.kind, unit.cure) == ("unit", {"unit": "percent"})


def test_a_formula_that_was_never_calculated_is_no_zero():
    table = pd.DataFrame({"Value": {"AAPL": 600, "KO": "=8*50"}})
    table.to_excel(content := io.BytesIO(), engine="xlsxwriter")
    with pytest.raises(InputError, match="read for KO"):
        read(("book.xlsx", content.getvalue()))


def test_shares_alone_take_the_last_prices_and_never_pass_for_weights():
    for text in ("Symbol,Qty|AAPL,0.3|KO,0.8", "AAPL 30 shares|KO 80 shares"):
        holdings = read(text)
        assert holdings.weights.to_dict() == pytest.approx(SIXTY_FORTY)
        assert kinds(holdings) == ["shares valued"]
    assert kinds(read("Symbol,Qty|AAPL,3|XOM,8")) == ["shares valued", "no value"]
    with pytest.raises(InputError, match="counts shares"):
        read(CASES / "schwab_quantity_only.csv", Universe(MODEL.assets))


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Qty,Value|AAPL,6,1200|KO,-4,200",
        "Symbol,Value,Type|AAPL,1200,Margin|KO,-200,Short",
        "Symbol,Value|Long positions|AAPL,1200|Short positions|KO,200",
    ],
)
def test_shorts(text):
    assert read(text).weights.to_dict() == {"AAPL": 1.2, "KO": -0.2}


def test_a_total_that_differs_is_said():
    holdings = read("Symbol,Value|AAPL,600|KO,400|Total,1500")
    assert holdings.weights.to_dict() == SIXTY_FORTY
    assert alarms(holdings)[0].figures == {"stated": 1500, "sum": 1000}
    assert "agree with the file's total" in " ".join(read(CASES / "etrade_lots.csv").notes)


def test_a_holding_that_equals_the_rest_by_chance_is_no_total():
    assert read("AAPL 25%|KO 25%|Private equity 50%").weights["Private equity"] == 0.5


def test_cash_above_the_table_counts_if_the_total_shows_it():
    holdings = read("Cash balance,250|Total value,1250||Symbol,Value|AAPL,600|KO,400")
    assert (holdings.weights["AAPL"], holdings.cash, kinds(holdings)) == (0.48, 0.2, [])


def test_transactions_are_no_positions():
    with pytest.raises(InputError, match="transactions, not positions"):
        read("Date,Action,Symbol,Quantity,Price|2025-01-02,Buy,AAPL,3,200|2025-01-03,Sell,KO,1,50")


def test_every_row_is_accounted_for_and_the_choices_are_offered():
    choices = {}
    holdings = read_statement(CASES / "schwab_all_accounts.csv", HoldingsOptions(), MODEL, choices)
    assert holdings.rows["read_as"].tolist()[4:7] == ["MSFT", "Cash", "Left out: a total"]
    assert holdings.rows["read_as"].iloc[0] == "Left out: not a position"
    assert holdings.rows["weight"].sum() == pytest.approx(1)
    assert choices["account"] == ("Individual ...001", "Roth IRA ...002")
    roth = read(CASES / "schwab_all_accounts.csv", account="roth")
    assert roth.weights.to_dict() == pytest.approx({"NVDA": 0.6523, "MSFT": 0.2933})
    assert kinds(roth) == []
