"""Holdings as people type them: a ticker and a number on each line."""

import re

from lrpd_core.errors import InputError
from lrpd_core.readers.cells.delimited import split_text
from lrpd_core.readers.cells.grid import Grid, Log, grid_of, reading_note
from lrpd_core.readers.holdings.vocabulary import CASH, CURRENCIES, currency_in

_NUMBER = r"(?:[-+−(]|[$€£¥]\s?)*(?:\d+(?:[ ,.'\xa0]\d{3})*(?:[.,]\d+)?|\.\d+)(?:e[-+]?\d+)?"
_SHARES = r"\s?(?:shares?|shs?|units?)"
_LINE = re.compile(
    rf"(?i)(?:(?P<side>long|short)\s+)?(?P<ticker>[^,;\t\"|]+?)(?:\s*[:=]\s*|\s+)"
    rf"(?P<size>{_NUMBER}[\s%$€£)]*?)(?P<shares>{_SHARES})?(?:\s+(?P<after>long|short))?"
)
_PYTHON_PAIR = re.compile(r"""['"]([^'"]+)['"][:,] ?(?:np\.\w+\()?['"]?([^,)}'"]+)""")
# Other ways to type a line. Each counts only if every line has it: "XOM - 15%" may be a short.
_HABITS = (
    (re.compile(r"(?:[-*•]|\d+[.)]) +(\D.*)"), r"\1"),
    (re.compile(r"(\S+) [-–—] (.*)"), r"\1 \2"),
    (re.compile(r"([-$€£¥]*\d[\d.,]*) +([A-Za-z][\w.^-]*)"), r"\2 \1"),
    (re.compile(r"(\S*[A-Za-z])[-–—]([$€£]?\d[\d.,]*%?)"), r"\1 \2"),
)
# These show by a sign or a unit where the number is, so one line may have them.
_SIZE = rf"[-+−]?(?:[\d.][\d.,]*(?: ?%|{_SHARES})|[$€£¥][\d.,]+(?:e\d)?)"
_SIZE_FIRST = re.compile(rf"(?i)^({_SIZE})(?: (?:of |in )?|(?<=%)(?=[a-z]))(\S+)$")
_GLUED = re.compile(rf"(?i)^((?:long |short )?[\w.^-]*[a-z])({_SIZE})$")
_SPACED = re.compile(rf"(?i)[\w.^-]+ +{_SIZE}")
_SEPARATED = re.compile(rf"(?i)^([\w.^-]+) ?[,;@] ?({_SIZE})$")
_DASH = re.compile(r"(?i)^([\w.^-]*[a-z])(?:[-–—] ?| [-–—] | [–—])(?=[$€£¥]?\d[\d.,]*%|[$€£¥]\d)")
_SUFFIXES = {"k": "e3", "m": "e6", "mm": "e6", "bn": "e9"}
_SUFFIX = re.compile(rf"(?i)([$€£][\d.]+)({'|'.join(_SUFFIXES)})\b")


def split_typed(text: str, encoding: str) -> Grid:
    """Lines such as "AAPL 1,200", whose comma separates nothing. Anything else is a table."""
    lines = _lines(text)
    dashed = [match[1] for match in map(_DASH.match, lines) if match]
    lines = [_GLUED.sub(r"\1 \2", _DASH.sub(r"\1 -", line)) for line in lines]
    matches = [_LINE.fullmatch(line) if len(line) < 200 else None for line in lines]
    unmatched = [line for line, match in zip(lines, matches, strict=True) if not match]
    if not any(matches) or any(re.search(r"[,;\t|]", line) for line in unmatched):
        return split_text(text, encoding)
    has_shares = any(match["shares"] for match in matches if match)
    rows = [["ticker", "shares", "side", "market value"]] * has_shares + [
        _cells(match, has_shares) if match else line.rsplit(None, not line.endswith(":"))
        for line, match in zip(lines, matches, strict=True)
    ]
    advice = "Each is taken as short.", "Write XOM -15% for a short, or leave the dash out."
    log = Log([reading_note("A ticker and a number on each line.")])
    log.listing("dash", "A dash that may be a minus sign or only a separator", dashed, *advice)
    return grid_of(rows, separator=" ", is_typed=True, diagnostics=tuple(log))


def _cells(line: re.Match[str], has_shares: bool) -> list[str]:
    """Beside counts of shares, an amount of money has a column of its own."""
    ticker, size, side = line["ticker"], line["size"], line["side"] or line["after"] or ""
    if not has_shares or line["shares"]:
        return [ticker, size, side]
    if "%" in size or not (currency_in(size) or CASH.search(ticker) or ticker in CURRENCIES):
        raise InputError(
            f"Some lines count shares, but not {line[0]}. Write each as shares or as money: "
            "AAPL 30 shares, Cash $500."
        )
    return [ticker, "", side, size]


def _lines(text: str) -> list[str]:
    """A holding on each, with the ticker first."""
    if re.match(r"\s*(OrderedDict\(\[?)?[({]'", text):
        return [" ".join(pair).strip() for pair in _PYTHON_PAIR.findall(text)] or [text]
    text = _SUFFIX.sub(lambda match: match[1] + _SUFFIXES[match[2].lower()], text)
    lines = [re.sub(r"(?<=[\d%]) +# .*", "", it.strip()) for it in text.splitlines() if it.strip()]
    if len(lines) == 1:
        lines = re.split(r",\s+|;\s*", lines[0])
    # A line may have several, and end as a list's item does.
    between = r"(?:(?<=[\d%])[,;]? +(?:and )?|(?<=%)[,;])(?=[A-Z][^\s,;]* +[-$\d])"
    parts = (re.split(between, it) if len(lines) == 1 or "%" in it else [it] for it in lines)
    lines = [re.sub(r"(?<=%)[,;.]$", "", part) for line in parts for part in line]
    if any(
        _SPACED.fullmatch(it) or _GLUED.match(it) for it in lines
    ):  # Then these are typed lines, and no table.
        lines = [_SEPARATED.sub(r"\1 \2", line) for line in lines]
    for habit, plainly in _HABITS:
        if all(habit.fullmatch(line) for line in lines if re.search(r"\d", line)):
            lines = [habit.sub(plainly, line, count=1) for line in lines]
    return [_SIZE_FIRST.sub(r"\2 \1", line) for line in lines]
