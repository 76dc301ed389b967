import contextlib
import gzip
import io
import pickle
import zipfile

import numpy as np
import openpyxl
import pytest

from lrpd_core.data.prepare import prepare
from lrpd_core.errors import InputError
from lrpd_core.readers.cells import limits
from lrpd_core.readers.holdings import read_statement
from lrpd_core.readers.options import AmbiguousFile
from lrpd_core.readers.prices import read_table
from lrpd_core.readers.sectors import read_sectors

PIECES = [
    *b', , , ; \t \n \n \n " . - % ( ) 0 1 12 1e999 1e-320 0.01 -0.02 100.5 \xff \x00'.split(b" "),
    *b"2024-01-02 2024-01-03 01/02/2024 45293 date ticker close weight sector A B long".split(),
    b" ",
]


def damage(content, rng):
    content = bytearray(content)
    for _ in range(rng.integers(1, 8)):
        at = rng.integers(len(content) + 1)
        content[at : at + rng.choice([0, 1, 1, 9, 200])] = PIECES[rng.integers(len(PIECES))]
    return bytes(content)


def garbage(prices, rng, count):
    prices = prices[:6]
    prices.to_excel(book := io.BytesIO())
    texts = [
        prices.to_csv(),
        prices.pct_change().to_csv(sep=";", decimal=","),
        prices.stack().rename("close").to_csv(),
        prices.cov().to_csv(),
        "ticker,weight,side,sector\nA,0.6,long,Oil\nB,0.4,short,Gas\n",
        "A 10%\nB (1,200)\n",
    ]
    sound = [*(text.encode() for text in texts), prices.to_parquet(), book.getvalue()]
    sound.append(gzip.compress(sound[0], mtime=0))
    for _ in range(count):
        yield rng.bytes(rng.integers(40))
        yield b"".join(PIECES[i] for i in rng.integers(len(PIECES), size=rng.integers(40)))
        yield from (damage(content, rng) for content in sound)


@pytest.mark.parametrize(
    "reader", [lambda f: prepare(read_table([f])), read_sectors, read_statement]
)
def test_garbage_only_ever_gives_our_own_error(reader, prices):
    outcomes = []
    for content in garbage(prices, np.random.default_rng(0), 15):
        outcomes.append("refused")
        with contextlib.suppress(InputError):
            reader(("file", content))
            outcomes[-1] = "read"
    assert set(outcomes) == {"read", "refused"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"<!DOCTYPE html><p>Sign in", "not a CSV"),
        (b"PAR1 and no more", "damaged"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"Date,A\n", "No dated rows"),
        (b"Date,A\n" + b'2024-01-02,"1\n2024-01-03,2\n' * 2, "line 2 is unclosed"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(content, cause, read):
    with pytest.raises(InputError, match=rf"^file\.csv: .*{cause}"):
        read(content)


def test_a_missing_file_or_a_folder(tmp_path):
    for path in (tmp_path / "none.csv", tmp_path):
        with pytest.raises(InputError, match=r"can't be opened|is a folder"):
            read_table([path])


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ASSETS", "MAX_DATES", "MAX_CELLS"])
@pytest.mark.parametrize("form", ["wide", "long", "parquet"])
def test_limits(limit, form, prices, read, monkeypatch):
    contents = {"wide": prices.to_csv, "long": prices.stack().to_csv, "parquet": prices.to_parquet}
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match="the limit is 3"):
        read(contents[form]())


def test_archives_are_measured_before_they_are_unpacked(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", "0" * 2000)
    for content in (packed.getvalue(), gzip.compress(b"0" * 2000)):
        with pytest.raises(InputError, match="unpacked"):
            read(content)


def test_one_far_cell_does_not_fill_a_sheet(read):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "Date", 1
    book.save(content := io.BytesIO())
    with pytest.raises(InputError, match="cells, and the limit"):
        read(content.getvalue())


def test_an_ambiguity_survives_a_process_boundary():
    error = pickle.loads(pickle.dumps(AmbiguousFile("Unclear.", "date_order", ["a", "b"])))
    assert (error.cause, error.option, error.choices) == ("Unclear.", "date_order", ("a", "b"))
