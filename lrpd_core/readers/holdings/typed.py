"""Holdings as people type them: a ticker and a number on each line."""

import re

from lrpd_core.readers.cells.delimited import split_text
from lrpd_core.readers.cells.grid import Grid, grid_of, reading_note

_LINE = re.compile(
    r"(?i)(?:(long|short)\s+)?([^,;\t\"|]+?)(?:\s*[:=]\s*|\s+)"
    r"((?:[-+−(]|[$€£¥]\s?)*(?:\d+(?:[ ,.'\xa0]\d{3})*(?:[.,]\d+)?|\.\d+)(?:e[-+]?\d+)?[\s%$€£)]*?)"
    r"(?:\s+(long|short))?"
)
_SHARES = re.compile(r"(?i)\s+shares?$")
_PYTHON_PAIR = re.compile(r"'([^']+)'[:,] (?:np\.float64\()?(-?[\d.]+(?:e-?\d+)?)")
# Other ways to type a line. Each counts only if every line has it: "XOM - 15%" may be a short.
_HABITS = (
    (re.compile(r"(?:[-*•]|\d+[.)]) +(\D.*)"), r"\1"),
    (re.compile(r"(\S+) [-–—] (.*)"), r"\1 \2"),
    (re.compile(r"(?i)([-$€£\d][\d.,]*(?: ?%| shares?)|[$€£][\d.,]+) (?:of |in )?(\S+)"), r"\2 \1"),
)
_TYPED = reading_note("A ticker and a number on each line.")
_SUFFIXES = {"k": "e3", "m": "e6", "mm": "e6", "bn": "e9"}
_SUFFIX = re.compile(rf"(?i)([$€£][\d.]+)({'|'.join(_SUFFIXES)})\b")


def split_typed(text: str, encoding: str) -> Grid:
    """Lines such as "AAPL 1,200", whose comma separates nothing. Anything else is a table."""
    lines = _lines(text)
    if counts_shares := all(map(_SHARES.search, lines)):
        lines = [_SHARES.sub("", line) for line in lines]
    matches = [_LINE.fullmatch(line) if len(line) < 200 else None for line in lines]
    unmatched = [line for line, match in zip(lines, matches, strict=True) if not match]
    if not any(matches) or any(re.search(r"[,;\t|]", line) for line in unmatched):
        return split_text(text, encoding)
    rows = [["ticker", "shares", "side"]] * counts_shares + [
        [match[2], match[3], match[1] or match[4] or ""] if match else line.rsplit(None, 1)
        for line, match in zip(lines, matches, strict=True)
    ]
    return grid_of(rows, separator=" ", diagnostics=(_TYPED,))


def _lines(text: str) -> list[str]:
    """A holding on each, with the ticker first."""
    if re.match(r"\s*(OrderedDict\(\[?)?[({]'", text):
        return [" ".join(pair) for pair in _PYTHON_PAIR.findall(text)] or [text]
    text = _SUFFIX.sub(lambda match: match[1] + _SUFFIXES[match[2].lower()], text)
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    if len(lines) == 1:
        lines = re.split(r",\s+|;\s*", lines[0])
    if len(lines) == 1:
        lines = re.split(r"(?<=[\d%]) +(?=[A-Z]\S* +[-$\d])", lines[0])
    for habit, plainly in _HABITS:
        if all(map(habit.fullmatch, lines)):
            lines = [habit.sub(plainly, line, count=1) for line in lines]
    return lines
