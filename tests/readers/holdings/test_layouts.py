"""The files in exports.txt and variants.txt, for a small model and for the whole index."""

import random
import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lrpd_core.data.constituents import load_constituents
from lrpd_core.errors import InputError, as_flag
from lrpd_core.readers.holdings import Universe, read_statement
from lrpd_core.readers.holdings_options import HoldingsOptions, parse_quotes, parse_rates

PIECES = ",0,-1,1e99,5%,Total,Cash,JPY,Put,Lot,Date,Value,2024-01-02,#N/A"
PRICES = pd.Series({"AAPL": 200.5, "KO": 50.25, "JPM": 243.6, "MSFT": 431.15, "MRK": 89.7})
MODELS = [
    Universe(tuple(PRICES.index), PRICES, us_listed=True),
    Universe(tuple(load_constituents().table.index), PRICES, us_listed=True),
]


def cases(name):
    content = Path(__file__).with_name(name).read_text(encoding="utf-8")
    for case in content.replace("¦", "\n").split("\n=== ")[1:]:
        head, text = case.split("\n", 1)
        title, *about = [*map(str.strip, head.split("|")), "", "", ""][:5]
        yield pytest.param(text, *about, id=title)


def pairs(text, separator=None):
    return dict(pair.split("=", 1) for pair in text.split(separator) if pair)


@pytest.mark.parametrize(
    ("text", "answer", "whole", "findings", "options"),
    [*cases("exports.txt"), *cases("variants.txt")],
)
def test_layout(text, answer, whole, findings, options):
    file, given = ("book.csv", text.encode()), pairs(options, ";")
    given |= {"fx": parse_rates(given.get("fx")), "quoted_in": parse_quotes(given.get("quoted_in"))}
    options = HoldingsOptions(**given)
    for model in MODELS:
        if answer.startswith("?"):
            with pytest.raises(InputError) as refusal:
                read_statement(file, options, model)
            assert re.search(answer[1:], refusal.value.text(as_flag))
            continue
        holdings = read_statement(file, options, model)
        sizes = pairs(answer.replace("all", "AAPL=6015 KO=4020 JPM=2436"))
        wanted = {it: float(sizes[it]) / float(whole) for it in sizes if it in model.assets}
        found = {it: size for it, size in holdings.weights.items() if size and model.match(it)}
        assert found == pytest.approx(wanted, abs=2e-4)
        codes = {it.kind for it in holdings.findings} - {"reading"}
        assert codes == set(filter(None, findings.split(",")))


def test_damaged_files_are_read_or_refused_without_a_traceback():
    texts = [case.values[0] for case in (*cases("exports.txt"), *cases("variants.txt"))]
    pieces = PIECES.split(",")
    rng, read = random.Random(0), 0
    for text in rng.sample(texts, 100):
        rows = [line.split(",") for line in text.split("\n")]
        for row in rng.choices(rows, k=3):
            row[rng.randrange(len(row))] = rng.choice(pieces)
        file = "book.csv", "\n".join(map(",".join, rows)).encode()
        with suppress(InputError):
            assert np.isfinite(read_statement(file, universe=MODELS[0]).weights).all()
            read += 1
    assert read > 30
