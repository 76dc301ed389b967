"""A known market in random layouts gives its returns or a question, and never another number."""

import csv
import io
import random

import pandas as pd

from lrpd_core.errors import InputError
from lrpd_core.readers.options import AmbiguousFile, ReadOptions
from lrpd_core.readers.prices import read_table
from securities import assert_returns, security

FIELDS = ("close", "open", "high", "low", "volume", "cap")
VOCABULARIES = [
    dict(zip(("date", "ticker", *FIELDS), words.split(","), strict=True))
    for words in (
        "Date,Ticker,Close,Open,High,Low,Volume,Market Cap",
        "DATE,SYMBOL,CLOSE,OPEN,HIGH,LOW,VOLUME,MKTCAP",
        "Dates,Security,PX_LAST,PX_OPEN,PX_HIGH,PX_LOW,PX_VOLUME,CUR_MKT_CAP",
        "Datum,Wertpapier,Schluss,Erster,Hoch,Tief,Umsatz,Börsenwert",
        "日期,代码,收盘,开盘,最高,最低,成交量,总市值",
        "Nap,Papír,Záró,Nyitó,Felső,Alsó,Darab,Érték",
        "d_0,k_0,f_1,f_2,f_3,f_4,f_5,f_6",
    )
]
FIELD_SETS = [FIELDS[:1], FIELDS[:4], FIELDS[:5], FIELDS, ("close", "volume"), ("close", "cap")]
TICKERS = ["AAPL", "LOW", "OPEN", "BRK-B", "NA", "VOD.L", "7203", "C", "KO"]
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%Y%m%d", "%d %b %Y", "%Y|%m|%d", "%d|%b|%Y"]
PARTS = {"%Y": "Year", "%m": "Month", "%b": "Month", "%d": "Day"}


def tables(rng, market, words, fields):
    """Each file's name, header rows and values. The last header row goes on above the dates."""
    shape = rng.choice(["files", "long", "two rows", "joined labels", "wide"])
    if shape == "files":
        name = rng.choice(["{}.csv", "{} Historical Data.csv", "daily_{}.csv"])
        return [(name.format(t), [[words[f] for f in fields]], market[t][fields]) for t in market]
    if shape == "long":
        table = pd.concat([market[t].assign(ticker=t)[["ticker", *fields]] for t in market])
        table = table.sort_index(kind="stable") if rng.random() < 0.5 else table
        return [("long.csv", [[words[f] for f in table]], table)]
    if shape == "wide":
        return [("wide.csv", [list(market)], pd.DataFrame({t: market[t]["close"] for t in market}))]
    pairs = [(t, f) for t in market for f in fields]
    if rng.random() < 0.3:
        pairs.sort(key=lambda pair: fields.index(pair[1]))
    table = pd.concat([market[t][f] for t, f in pairs], axis=1)
    if shape == "joined labels":
        form = rng.choice(["{0}_{1}", "{0} - {1}", "{1} {0}", "{0} ({1})"])
        # Nothing shows that one unknown word in every label is no part of the name.
        form = "{0}" if len(fields) == 1 else form
        return [("joined.csv", [[form.format(t, words[f]) for t, f in pairs]], table)]
    top = [t for t, _ in pairs]
    if rng.random() < 0.5:
        top = [t * (t != before) for t, before in zip(top, ["", *top], strict=False)]
    return [("rows.csv", [top, [words[f] for _, f in pairs]], table)]


def render(rng, header, table, words):
    forms = rng.choice(DATES).split("|")
    separator = rng.choice(",,;\t")
    mark = "," if separator == ";" and rng.random() < 0.5 else "."
    corner = [PARTS[form] for form in forms] if len(forms) > 1 else [words["date"]]
    rows = [[""] * len(corner) + cells for cells in header[:-1]] + [corner + header[-1]]
    for day, *cells in table[:: rng.choice([1, -1])].itertuples():
        numbers = [f"{c:.2f}".replace(".", mark) if isinstance(c, float) else c for c in cells]
        rows.append([*map(day.strftime, forms), *numbers])
    above = rng.choice([[], [], [["Price history"], []], [["Source", "A vendor"], ["Made up"], []]])
    below = rng.choice([[], [], [[], ["All rights reserved"]], [[], ["Again"], *rows[:-3]]])
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=separator, quoting=quoting).writerows(above + rows + below)
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


SECURITIES = [security(seed, 45) for seed in range(12)]


def trial(seed):
    """Whether the files were read without a question. An answer to it must settle them."""
    rng = random.Random(seed)
    words, n_assets, n_days = rng.choice(VOCABULARIES), rng.randint(2, 4), rng.choice([15, 45])
    securities = [table[:n_days] for table in rng.sample(SECURITIES, n_assets)]
    market = dict(zip(rng.sample(TICKERS, n_assets), securities, strict=True))
    fields = rng.sample(chosen := rng.choice(FIELD_SETS), len(chosen))
    parts = tables(rng, market, words, fields)
    files = [(name, render(rng, header, table, words)) for name, header, table in parts]
    try:
        table, unasked = read_table(files), True
    except AmbiguousFile as question:
        if question.option != "column":
            return False
        table, unasked = read_table(files, ReadOptions(column=words["close"])), False
    except InputError:
        return False
    assert_returns(table, {ticker: fields["close"] for ticker, fields in market.items()})
    return unasked


def test_random_layouts_give_the_right_returns_or_a_question():
    unasked = 0
    for seed in range(60):
        try:
            unasked += trial(seed)
        except Exception as error:
            error.add_note(f"Seed {seed}")
            raise
    assert unasked > 45
