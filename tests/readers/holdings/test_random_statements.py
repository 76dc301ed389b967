"""A known portfolio in random layouts gives its weights or a question, never another number."""

import csv
import io
import random

import pytest

from lrpd_core.errors import InputError
from lrpd_core.readers.holdings import Universe, read_statement

TICKERS = ["AAPL", "MSFT", "BRK-B", "KO", "A", "NA", "ALL", "LOW", "COST", "CASH", "NOW", "T", "F"]
MODEL = Universe(tuple(TICKERS), us_listed=True)
SPELLINGS = [
    lambda it: it,
    lambda it: it.replace("-", " "),
    lambda it: it.replace("-", "/") + " US Equity",
    lambda it: it.replace("-B", "b") + ".N",
    lambda it: "NYSE:" + it.replace("-", "."),
]
HEADERS = {
    "ticker": ["Symbol", "Ticker", "Holding Ticker", "RIC", "Papier"],
    "name": ["Description", "Security Name", "Nimi"],
    "account": ["Account", "Account Number", "Depot"],
    "quantity": ["Quantity", "Shares", "Qty (Quantity)", "Stück"],
    "price": ["Last Price", "Price", "Kurs"],
    "value": ["Market Value", "Mkt Val (Market Value)", "Current Value", "Value $", "Arvo"],
    "weight": ["Weight (%)", "% of Account", "Percent Of Account", "Osuus"],
    "cost": ["Cost Basis", "Book Value", "Total Gain $"],
    "bought": ["Date Acquired", "Trade Date"],
}


def statement(rng):
    """The text, and each stock's share of the value with the cash."""
    sizes = rng.choice([["value"], ["quantity", "price"], ["quantity", "price", "value"]])
    extras = [role for role in ("weight", "cost", "bought") if rng.random() < 0.5]
    accounts = [f"Plan {letter}" for letter in "xyz"[: rng.choice([1, 1, 2, 3])]]
    stacked = rng.random() < 0.5
    roles = ["ticker", "name", *sizes, *extras, *["account"] * (not stacked)]
    rng.shuffle(roles)
    header = [rng.choice(HEADERS[role]) for role in roles]
    spell, comma, sign = rng.choice(SPELLINGS), rng.random() < 0.3, rng.choice(["", "$"])
    has_lots = "bought" in roles and rng.random() < 0.6
    total_label = rng.choice([None, "Total", "Account Total", "Gesamt", "Yhteensä", ""])

    def number(value):
        text = f"{value:,.2f}"
        return text.translate(str.maketrans(",.", ".,")) if comma else text

    def line(value, whole, **cells):
        cells |= {"value": sign + number(value), "weight": number(100 * value / whole) + "%"}
        return [(cells | {"cost": number(0.8 * value)}).get(role, "") for role in roles]

    lines, values = [["Positions as of 03/31/2025"], []] * (rng.random() < 0.5), {}
    prices = {ticker: rng.randint(1500, 60000) / 100 for ticker in TICKERS}
    for account in accounts:
        counts = {it: rng.randint(2, 900) for it in rng.sample(TICKERS, rng.randint(2, 6))}
        cash = rng.randint(1, 900_000) / 100 * (rng.random() < 0.6)
        whole = cash + sum(count * prices[ticker] for ticker, count in counts.items())
        if stacked or account == accounts[0]:
            lines += [[], [account], header] if stacked else [header]
        for ticker, count in counts.items():
            price = prices[ticker]
            about = {"account": account, "price": number(price)}
            named = {"ticker": spell(ticker), "name": f"The {ticker.title()}x Company"}
            lines.append(line(count * price, whole, quantity=count, **about, **named))
            for part in (1, count - 1) if has_lots else ():
                lot = {"quantity": part, "bought": "2024-01-15"}
                lines.append(line(part * price, whole, **about, **lot))
            values[ticker] = values.get(ticker, 0) + count * price
        if cash:
            label = {"ticker": rng.choice(["Cash & Cash Investments", "SPAXX**", ""])}
            at_par = {"quantity": number(cash), "price": number(1), "name": "Money market"}
            lines.append(line(cash, whole, account=account, **label, **at_par))
            values["cash"] = values.get("cash", 0) + cash
        if total_label is not None and "value" in roles:
            lines.append(line(whole, whole, ticker=total_label, account=account))
    lines += [[], ["Figures are not audited, and may change."]] * (rng.random() < 0.5)
    text = io.StringIO()
    csv.writer(text, delimiter=";" if comma else rng.choice(",\t;")).writerows(lines)
    total = sum(values.values())
    return text.getvalue(), {it: value / total for it, value in values.items() if it != "cash"}


def outcome(seed):
    text, weights = statement(random.Random(seed))
    try:
        holdings = read_statement(("book.csv", text.encode()), universe=MODEL)
    except InputError:
        return "asked"
    assert holdings.weights.to_dict() == pytest.approx(weights, abs=2e-4), text
    assert {it.kind for it in holdings.findings} == {"reading"}, text
    return "right"


def test_rounded_subtotals_of_a_long_list_are_left_out():
    for seed in range(6):
        rng, lines = random.Random(seed), ["ticker,weight"]
        values = {f"T{number}": rng.lognormvariate(0, 1.5) for number in range(300)}
        weights = {it: round(100 * value / sum(values.values()), 2) for it, value in values.items()}
        for start in range(0, 300, 30):
            group = list(weights.items())[start : start + 30]
            lines += [f"{ticker},{weight}" for ticker, weight in group]
            lines.append(f"Sector number {start},{sum(weight for _, weight in group):.2f}")
        holdings = read_statement(("book.csv", "\n".join(lines).encode()))
        assert (100 * holdings.weights).to_dict() == pytest.approx(weights)


def test_the_right_weights_or_a_question():
    outcomes = [outcome(seed) for seed in range(300)]
    assert outcomes.count("right") > 0.85 * len(outcomes)
