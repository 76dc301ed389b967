"""Numbers, lists and small TOML files, as a user types them."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from datetime import date
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices, as_floats, whole_number
from lrpd_core.errors import InputError, name_some
from lrpd_core.files import note_input
from lrpd_core.labels import by_name
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.positions import File
from lrpd_core.readers.sectors import read_characteristics
from lrpd_core.tickers import match_tickers

Day: TypeAlias = str | date | np.datetime64 | pd.Period | None
Range: TypeAlias = tuple[float | None, float | None]
ByAsset: TypeAlias = "Mapping[str, float | None] | pd.Series[float] | Floats | str | PathLike[str]"
# A path, an upload as (name, bytes), or what such a file holds.
Document: TypeAlias = "str | PathLike[str] | tuple[str, bytes] | Mapping[str, Any]"

VERSION = 1


def number(value: object, name: str) -> float:
    if not isinstance(value, Real) or isinstance(value, bool) or np.isnan(float(value)):
        raise InputError(f"{name} must be a number, such as 0.05 for 5%; got {value!r:.60}.")
    return float(value)


def share(text: str, what: str) -> float | None:
    """0.05 or 5%. Nothing, or "none", is no limit."""
    if (text := text.strip().replace("−", "-")).lower() in ("", "none"):
        return None
    try:
        if not np.isnan(value := float(text.removesuffix("%"))):
            return value / 100 if text.endswith("%") else value
    except ValueError:
        pass
    raise InputError(f"{what} takes a number such as 0.05 or 5%, or none; got {text}.")


def decimal(value: object, what: str, below: float = np.inf) -> float:
    """A number, or text such as "5%". A plain one that isn't `below` this was meant in percent."""
    found = number(share(value, what) if isinstance(value, str) else value, what)
    if not np.isfinite(found):
        raise InputError(f"{what} must be finite; got {found}.")
    if abs(found) >= below and "%" not in str(value):
        raise InputError(
            f"{what} is {found:g}, which means {100 * found:g}%. If you mean that, write it so. "
            f"Or else write {found / 100:g}, or {found:g}%."
        )
    return found


def check_tails(confidence: object, horizon: object = 1, periods_per_year: float = np.inf) -> None:
    if not (isinstance(confidence, Real) and 0.5 < float(confidence) < 1):
        raise InputError(f"The confidence must lie between 0.5 and 1, as 0.95; got {confidence}.")
    longest = max(round(periods_per_year), 1) if periods_per_year < np.inf else None
    whole_number(horizon, "The horizon", 1, longest, ", the periods in a year" * bool(longest))


def moment(day: Day, how: Any = "end") -> pd.Timestamp:
    """A month or a year stands for its last day, or its first if `how` is "start"."""
    try:
        if not isinstance(day, str | date | np.datetime64 | pd.Period):
            raise ValueError
        span = pd.Period(day) if isinstance(day, str) else day
        found = span.to_timestamp(how=how) if isinstance(span, pd.Period) else pd.Timestamp(span)
        return found.tz_localize(None).normalize()
    except (ValueError, AttributeError):
        raise InputError(f"Can't read the date {day!r}. Write it as 2024-06-28.") from None


def entries(text: str | None) -> list[str]:
    """Of NAME=VALUE. A comma ends one only after its value, and not between a number's digits."""
    found = re.findall(
        r"\s*([^=\n]*=(?:[^,\n]|(?<=\d),(?=\d{3}(?![\w.]*=)))*|[^=\n]+),?", text or ""
    )
    return [it for it in found if it.strip()]


def named(given: Iterable[str] | None, what: str, form: str = "NAME=VALUE") -> dict[str, str]:
    found: dict[str, str] = {}
    for entry in given or ():
        name, _, value = (part.strip() for part in entry.rpartition("="))
        if not name or not value or value.count(":") > form.count(":"):
            raise InputError(f"{what} takes {form}, as NAME=2%; got {entry}.")
        if name in found:
            raise InputError(f"{what} names {name} twice. Give it once.")
        found[name] = value
    return found


def ranges(given: Iterable[str] | None, what: str) -> dict[str, Range]:
    """NAME=LOW:HIGH, where either end may be left out, or NAME=VALUE for exactly that."""
    texts = named(given, what, "NAME=LOW:HIGH or NAME=VALUE")
    ends = {name: value.split(":") for name, value in texts.items()}
    return {name: (share(it[0], what), share(it[-1], what)) for name, it in ends.items()}


def exclusions(given: Iterable[str] | None, risk_model: RiskModel) -> list[str]:
    """Each entry may list several, with commas, unless it is itself a name."""
    names = {*risk_model.assets, *(() if risk_model.sectors is None else risk_model.sectors)}
    lists = ([entry] if entry in names else entry.split(",") for entry in given or ())
    return [name.strip() for part in lists for name in part if name.strip()]


def by_asset(given: Any, assets: pd.Index, name: str) -> tuple[Indices, Floats, list[str]]:
    """Places among the assets, their numbers (None is NaN), and the names that match none."""
    given = numbers_from(Path(given)) if isinstance(given, str | PathLike) else given
    given = by_name(given, None, name)
    given = given.squeeze(axis=1) if isinstance(given, pd.DataFrame) else given
    numbers = as_floats(given, name)
    if not isinstance(given, pd.Series) or isinstance(given.index, pd.RangeIndex):
        if numbers.shape not in ((len(assets),), (0,)):
            raise InputError(
                f"{name} have shape {numbers.shape}. Give a Series or dict by ticker, or a number "
                f"for each of the model's {len(assets):,} assets."
            )
        return np.arange(len(numbers)), numbers, []
    names = given.index.map(str)
    places = assets.get_indexer(pd.Index(match_tickers(names, assets)))
    known = places[places >= 0]
    if (twice := pd.Index(known).duplicated()).any():
        raise InputError(f"{name} name {name_some(assets[known[twice]])} twice. Give each once.")
    return known, numbers[places >= 0], list(names[places < 0])


def numbers_from(file: File | None) -> "pd.Series[float] | None":
    """From a file with a headed column of tickers, and one of numbers."""
    if file is None:
        return None
    table = read_characteristics(file).select_dtypes("number")
    if table.shape[1] != 1 or re.fullmatch(r"[-+.,%\d\s]+", str(table.columns[0])):
        name = file[0] if isinstance(file, tuple) else file
        raise InputError(f"{name} needs a column headed ticker, and a headed one of numbers.")
    return table.iloc[:, 0]


def place_of(name: str, names: pd.Index) -> int | None:
    """Of a sector or a factor, in any case unless that is ambiguous."""
    for matches in (names == name, names.str.lower() == name.strip().lower()):
        if matches.any():
            return int(matches.argmax())
    return None


def document(given: Document, what: str) -> dict[str, Any]:
    """Without its version, which a file that is written by hand may leave out."""
    if isinstance(given, str | PathLike):
        note_input(path := Path(given))
        try:
            given = path.name, path.read_bytes()
        except OSError as error:
            raise InputError(
                f"{path} can't be opened ({error.strerror}). Check the path."
            ) from None
    if isinstance(given, tuple):
        try:
            given = tomllib.loads(given[1].decode("utf-8-sig"))
        except ValueError as error:
            raise InputError(
                f"The file of {what} is not TOML in UTF-8: {error}. Put quotes round percents and "
                'names with spaces, as "Health Care" = "20%".'
            ) from None
    if not isinstance(given, Mapping):
        raise InputError(f"Give the {what} as the path of a TOML file, or as a dict.")
    content = dict(given)
    if (version := content.pop("version", VERSION)) != VERSION:
        raise InputError(
            f"The {what} have version {version!r}, and this LRPD reads version {VERSION}. "
            "Correct it, or update LRPD."
        )
    if not content:
        raise InputError(f"There are no {what} in what was given. Add one, or leave the file out.")
    return content


def flat(table: Mapping[Any, Any], keep: Iterable[str] = ()) -> dict[str, Any]:
    """TOML reads the key BRK.B as a table BRK that holds B. Tables with keys to `keep` stay."""
    found: dict[str, Any] = {}
    for name, value in table.items():
        if isinstance(value, Mapping) and value and set(value).isdisjoint(keep):
            found |= {f"{name}.{key}": it for key, it in flat(value, keep).items()}
        else:
            found[str(name)] = value
    return found
