"""Split text into cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, takewhile
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from lrpd_core.errors import InputError
from lrpd_core.readers.cells.grid import Grid, reading_note
from lrpd_core.readers.cells.limits import check_cells

# In order of trust: a comma may be a decimal mark, and a space part of anything.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SAMPLE_LINES = 60
_TALL_BYTES, _MOST_TALL_COLUMNS = 1 << 18, 30
_ROWS = pa.large_list(pa.large_string())
_DATED = r' *"?(?:\d{4,}|\d+[-/.]\w+[-/.]\d)'
_ROW = re.compile(r"(?m)^ *(?:(?:18|19|20)\d{4,6}|\d+[-/.]\w+[-/.]\d\S*) .*\d")
_ABOVE_ROW = re.compile(rf"(?m)((?:^(?!{_DATED}).*\n)+)({_DATED}.*)?")
_UNDATED_ROW = re.compile(r" *\S+(?: +-?\d*[.,]\d+%?)+ *")
_CELL = re.compile(r"\S+(?: \d\d:\d\d\S*)?")


def split_text(text: str, encoding: str) -> Grid:
    """`encoding` is a sentence on how the text was decoded."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise InputError("It is empty. Export it again.")
    if declared := re.match(r'"?sep=([\t;|,])"?[\t;|,]*\n', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _find_separator(text)
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", quote_names(text))
        text = re.sub(r"(?<=\d) (?=\d\d:\d\d)", "T", re.sub(" +", " ", text))
    if len(text) > 1 << 26:
        check_cells(text.count(separator) + text.count("\n"))

    # Python's parser knows quoting but is slow, so it stops after the last quotation mark.
    cut = (text.find("\n", text.rfind('"')) + 1 or len(text)) if '"' in text else 0
    quoted = _split_quoted(text[:cut], separator)
    content = pa.py_buffer(text.encode()).slice(len(text[:cut].encode()))
    notes = (reading_note(f"Separated by {_SEPARATORS[separator]}.", encoding),)
    if tall := _split_tall(quoted, content, separator):
        return Grid(*tall, separator=separator, diagnostics=notes)
    rows = pa.concat_arrays([pa.array([[""]], _ROWS), *quoted, _split_plain(content, separator)])
    starts = rows.offsets.to_numpy()[1:].astype(np.int32)
    lengths = np.diff(starts)
    check_cells(len(lengths) * int(lengths.max()))
    columns = np.arange(lengths.max(), dtype=np.int32)
    places = starts[:-1, None] + columns
    places[columns >= lengths[:, None]] = 0
    return Grid(rows.values, places, separator=separator, diagnostics=notes)


def _split_tall(
    quoted: list[Any], content: Any, separator: str
) -> tuple[Any, NDArray[np.int32]] | None:
    """Many rows of one length, kept by column: each is then read without a copy."""
    if len(content) < _TALL_BYTES or len(quoted) > 1:
        return None
    head, tail = content[:2000].to_pybytes(), content[-2000:].to_pybytes()
    ends = head.partition(b"\n")[0], tail.rstrip().rpartition(b"\n")[2]
    width, last_width = (line.count(separator.encode()) + 1 for line in ends)
    top = [row for part in quoted for row in part.to_pylist()]
    if not 1 < width <= _MOST_TALL_COLUMNS or {last_width, *map(len, top)} != {width}:
        return None
    names = list(map(str, range(width)))
    as_text = dict.fromkeys(names, pa.string())
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(use_threads=False, column_names=names, block_size=1 << 20),
            pyarrow.csv.ParseOptions(
                delimiter=separator, quote_char=False, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(check_utf8=False, column_types=as_text),
        )
    except pa.ArrowInvalid:  # A row of another length.
        return None
    height = len(top) + table.num_rows
    check_cells(height * width)
    parts = [pa.array([""])]
    for number, column in enumerate(table.columns):
        parts += [pa.array([row[number] for row in top], pa.string()), *column.chunks]
    places = np.arange(1, 1 + height * width, dtype=np.int32).reshape(width, height).T
    return pa.concat_arrays(parts), places


def _split_plain(buffer: Any, separator: str) -> Any:
    """Arrow keeps strings as their joined bytes and offsets, which is the text less its cuts."""
    content = b"".join([buffer, b"\n"])
    letters = np.frombuffer(content, np.uint8)
    cuts = np.flatnonzero((letters == ord(separator)) | (letters == ord("\n")))
    row_ends = np.flatnonzero(letters[cuts] == ord("\n")) + 1
    cuts -= np.arange(len(cuts))
    joined = content.translate(None, f"{separator}\n".encode())
    buffers = pa.py_buffer(np.append(0, cuts)), pa.py_buffer(joined)
    cells = pa.LargeStringArray.from_buffers(len(cuts), *buffers)
    return pa.LargeListArray.from_arrays(np.append(0, row_ends), cells)


def _split_quoted(text: str, separator: str) -> list[Any]:
    rows = _quoted_rows(text, separator)
    return [pa.array(part, _ROWS) for part in iter(lambda: list(islice(rows, 256)), [])]


def _quoted_rows(text: str, separator: str) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 0
    try:
        for row in reader:
            # A stray quotation mark swallows whole rows, separators and all.
            if reader.line_num > line + 2 and any(_holds_rows(cell, separator) for cell in row):
                raise csv.Error
            line = reader.line_num
            yield row
    except csv.Error:
        raise InputError(f"A quotation mark in line {line + 1:,} is unclosed. Remove it.") from None


def _holds_rows(cell: str, separator: str) -> bool:
    inner = cell.split("\n")[1:-1]
    return bool(inner) and all(re.search(rf"{re.escape(separator)} *-?\d", line) for line in inner)


def _find_separator(text: str) -> str:
    """The most trusted separator that splits most lines into one number of cells."""
    found = re.finditer(r"(?m)^[^\S\n]*[^#`\s].*", text)
    lines = [re.sub(r'"[^"]*"', "", line[0]) for line in islice(found, _SAMPLE_LINES)]
    lines = lines[len(lines) // 3 :] if len(lines) == _SAMPLE_LINES else lines
    present, steady = {}, {}
    for separator in "\t;|,":
        counts = [count for line in lines if (count := line.count(separator))]
        present[separator] = len(counts)
        steady[separator] = max(Counter(counts).values(), default=0)
    most = max(present.values())
    if most < len(lines) / 2 and sum(bool(re.search(r" -?\d", line)) for line in lines) > 2 * most:
        return " "
    best = max(steady.values())
    return next(s for s in steady if steady[s] >= 0.7 * best and present[s] >= most / 2)


def quote_names(text: str) -> str:
    """Where spaces set the columns, quote each title, and each name above its own column."""
    start = text[:20_000]
    if '"' in start or len(_ROW.findall(start)) < max(3, len(start.split("\n")) / 3):
        return text
    return _ABOVE_ROW.sub(_quote_block, text)


def _quote_block(block: re.Match[str]) -> str:
    if not block[2]:
        return block[0]
    lines = block[1].split("\n")[:-1]
    below = block.string[block.end(1) : block.end() + 2_000].split("\n")[:20]
    rows = takewhile(lambda row: re.match(_DATED, row), below)
    ends = max(([cell.end() for cell in _CELL.finditer(row)] for row in rows), key=len)
    has_header = False
    for number, line in reversed(list(enumerate(lines))):
        if not line.strip() or '"' in line or _UNDATED_ROW.fullmatch(line):
            continue
        # Above the header, names are told from a sentence by the gaps between them.
        is_sentence = has_header and "  " in block[2] and "  " not in line.strip()
        names = None if is_sentence else _names(line, ends)
        if has_header := has_header or names is not None:
            lines[number] = " ".join(f'"{name}"' for name in names or [" ".join(line.split())])
    return "\n".join([*lines, block[2]])


def _names(line: str, ends: list[int]) -> list[str] | None:
    """A name for each column. That of the dates may be missing."""
    for names in (re.split(" {2,}", line.strip()), line.split()):
        if len(names) == len(ends) - 1 and (line[0] == " " or names[0].casefold() != "date"):
            return ["", *names]
        if len(names) == len(ends) and not line[: ends[0]].isspace():
            return names
    placed: list[list[str]] = [[] for _ in ends]
    for word in re.finditer(r"\S+", line):
        column = next((c for c, end in enumerate(ends) if word.start() < end), None)
        if column is None or word.end() > ends[column] + 1:
            return None
        placed[column].append(word[0])
    return [" ".join(parts) for parts in placed] if ends and all(placed[1:]) else None
