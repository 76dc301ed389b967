"""Labels to dates and times of day, both as written: a time zone is never converted."""

import re
import unicodedata
from calendar import monthrange
from datetime import date, datetime, timedelta
from itertools import filterfalse, pairwise

import numpy as np

from lrpd_core.dates.clock import Days
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import InputError
from lrpd_core.readers.cells.grid import reading_note
from lrpd_core.readers.options import AmbiguousFile, DateOrder
from lrpd_core.readers.words import key

Parts = tuple[str, str, str]  # Three numbers whose order is not yet known.

_MONTH_NAMES = (
    "jan ene gen", "feb fev", "mar mrz", "apr avr abr", "may mai mag mei", "jun juin giu",
    "jul juil lug", "aug aou ago", "sep set", "oct okt ott out", "nov", "dec dez dic",
)  # fmt: skip
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_ISO = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_TIME = re.compile(
    r"[T\s,]+(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))?(?: ?([AaPp])\.?[Mm])?.*$|(?<=\d)Z$"
)
_COMPACT_TIME = re.compile(
    r"((?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01]))"
    r"[T ]?([01]\d|2[0-3])([0-5]\d)([0-5]\d)?Z?"
)
_UTC = re.compile(r"(\dZ|UTC|GMT|\+00(:?00)?)$|^\d{9,19}(\.\d+)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.IGNORECASE)
_THREE_NUMBERS = re.compile(r"(\d{1,4}) ?[-/.年 ] ?(\d{1,2}) ?[-/.月 ] ?(\d{1,4})[日.]?", re.ASCII)
_NUMBER = re.compile(r"\d{5,19}(\.\d+)?", re.ASCII)
_SERIAL_ZERO, _EPOCH = datetime(1899, 12, 30), datetime(1970, 1, 1)
_FIRST_YEAR, _LAST_YEAR = 1800, 2200


def is_written_date(label: str) -> bool:
    """Whether the label is a date that can't be a plain number too."""
    return not _NUMBER.fullmatch(label) and _parse(label) is not None


def is_date(label: str) -> bool:
    return _parse(label) is not None


def read_dates(labels: list[str], order: DateOrder | None) -> tuple[Days, list[Finding]]:
    """The dates of distinct labels, NaT for those that are none, and notes."""
    if (days := _all_iso(labels)) is not None:
        return days, []
    parsed = [_parse(label) for label in labels]
    open_ = {labels[i]: parts for i, parts in enumerate(parsed) if isinstance(parts, tuple)}
    notes = []
    if open_:
        order = order or _find_order(open_)
        _refuse_half_converted(parsed, order)
        notes.append(reading_note(f"Dates such as {next(iter(open_))} are {order}."))
        parsed = [_ordered(p, order) if isinstance(p, tuple) else p for p in parsed]
    days = np.array([str(day or "NaT") for day in parsed], "datetime64[D]")
    known = np.flatnonzero(~np.isnat(days))
    if len(known) and _NUMBER.fullmatch(first := labels[known[0]]):
        notes.append(reading_note(f"Dates are numbers: {first} is {days[known[0]]}."))
    return days, notes


def _all_iso(labels: list[str]) -> Days | None:
    """The quick way, where every date is written as 2024-01-31."""
    if any(_parse(label) for label in filterfalse(_ISO.fullmatch, labels)):
        return None
    try:
        days = np.array([it if _ISO.fullmatch(it) else "NaT" for it in labels], "datetime64[D]")
    except ValueError:
        return None
    known = (days >= np.datetime64(str(_FIRST_YEAR))) & (days < np.datetime64(str(_LAST_YEAR + 1)))
    return np.where(known, days, np.datetime64("NaT", "D"))


def seconds_into_day(label: str) -> float:
    """The time of day of a label that is a date, and 0 if it has none."""
    if match := _COMPACT_TIME.fullmatch(label):
        return 3600 * int(match[2]) + 60 * int(match[3]) + int(match[4] or 0)
    if (match := _TIME.search(label)) and match[1]:
        hour = int(match[1]) % 12 + 12 * (match[4] in "Pp") if match[4] else int(match[1])
        return min(3600 * hour + 60 * int(match[2]) + float(match[3] or 0), 86_399)
    number = label.replace(",", ".")
    if _NUMBER.fullmatch(number) and isinstance(moment := _from_number(number), datetime):
        return (moment - datetime(moment.year, moment.month, moment.day)).total_seconds()
    return 0


def is_in_utc(label: str) -> bool:
    return bool(_UTC.search(label)) and not (label.isdecimal() and _COMPACT_TIME.fullmatch(label))


def _parse(label: str) -> date | Parts | None:
    if not 5 <= len(label) <= 60:
        return None
    if _ISO.fullmatch(label):
        return _day(label[:4], int(label[5:7]), int(label[8:]))
    if match := _COMPACT_TIME.fullmatch(label):
        label = match[1]
    text = _WEEKDAY.sub("", _TIME.sub("", unicodedata.normalize("NFKC", label)))
    if re.fullmatch(r"\d\d([,. ])\d{3}\1\d{3}", text):  # 20240131, formatted as a number.
        text = re.sub("[,. ]", "", text)
    if _NUMBER.fullmatch(number := text.replace(",", ".") if text[5:6] == "," else text):
        moment = _from_number(number)
        return moment.date() if isinstance(moment, datetime) else moment
    if match := _THREE_NUMBERS.fullmatch(text):
        first, second, third = match.groups()
        if len(first) == 4:
            return _day(first, int(second), int(third))
        parts = first, second, third
        return parts if any(_ordered(parts, order) for order in DateOrder) else None
    if match := re.fullmatch(r"(\d{4})(?:[-/M](\d\d?)|[- ]?Q([1-4]))", text):
        return _day(match[1], int(match[2] or 3 * int(match[3])))
    if match := re.fullmatch(r"(\d\d?)/(\d{4})", text):
        return _day(match[2], int(match[1]))
    return _with_month_name(text)


def _with_month_name(text: str) -> date | None:
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bde\b", "", text)
    names, numbers = re.findall(r"[^\W\d_]+", text), re.findall(r"[0-9]+", text)
    if len(names) != 1 or not 1 <= len(numbers) <= 2:
        return None
    name = key(names[0])
    month = _MONTHS.get(name[:4]) or _MONTHS.get(name[:3])
    if not month or len(name) > 10:
        return None
    if len(numbers) == 1:
        return _day(numbers[0], month)
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return _day(year, month, int(day))


def _from_number(text: str) -> date | None:
    """A `datetime`, for the forms that can have a time of day."""
    digits, number = text.partition(".")[0], float(text)
    if len(digits) == 5:
        return _SERIAL_ZERO + timedelta(seconds=round(86_400 * number)) if number < 80_000 else None
    if len(digits) in (6, 8) and number.is_integer():
        return _day(digits[:4], int(digits[4:6]), int(digits[6:]) if digits[6:] else None)
    for per_second in (1, 1e3, 1e6, 1e9):
        if 1e8 <= number / per_second < 5e9:
            return _EPOCH + timedelta(seconds=number / per_second)
    return None


def _day(year: str, month: int, day: int | None = None) -> date | None:
    """The date, or the month's last if no day is given."""
    number = int(year)
    if len(year) == 2:
        number += 2000 if number < 50 else 1900
    if not (_FIRST_YEAR <= number <= _LAST_YEAR and 1 <= month <= 12):
        return None
    try:
        return date(number, month, monthrange(number, month)[1] if day is None else day)
    except (ValueError, OverflowError):
        return None


def _ordered(parts: Parts, order: DateOrder) -> date | None:
    positions = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}[order]
    year, month, day = (parts[position] for position in positions)
    return _day(year, int(month), int(day))


def _find_order(dates: dict[str, Parts]) -> DateOrder:
    readings = {order: [_ordered(parts, order) for parts in dates.values()] for order in DateOrder}
    valid = {order: sorted(filter(None, days)) for order, days in readings.items() if all(days)}
    if not valid:
        failures = [
            f"{list(dates)[readings[order].index(None)]} is not {order}"
            for order in (DateOrder.DAY_FIRST, DateOrder.MONTH_FIRST)
        ]
        raise InputError(f"Its dates mix two orders: {', and '.join(failures)}. Write them alike.")
    # The wrong order scatters a long history into clumps that are about a year apart.
    gaps = {
        order: max(((later - earlier).days for earlier, later in pairwise(days)), default=0)
        for order, days in valid.items()
    }
    likely = [order for order in valid if gaps[order] < max(300, 3 * min(gaps.values()))]
    if len({tuple(readings[order]) for order in likely}) > 1:
        example = next(d for d, parts in dates.items() if len(set(map(int, parts))) > 1)
        cause = f"Dates such as {example} may be {' or '.join(likely)}."
        raise AmbiguousFile(cause, "date_order", likely)
    return likely[0]


def _refuse_half_converted(parsed: list[date | Parts | None], order: DateOrder) -> None:
    """A spreadsheet in the other locale converts days 1 to 12, swapped, and leaves the rest."""
    converted = [day for day in parsed if isinstance(day, date)]
    left = [_ordered(parts, order) for parts in parsed if isinstance(parts, tuple)]
    split = all(day.day <= 12 for day in converted) and all(day and day.day > 12 for day in left)
    if len(converted) > 3 and split:
        raise InputError(
            "A spreadsheet converted the dates up to the 12th and left the others as text, "
            "so days and months may be swapped. Use the file as it was first exported."
        )
