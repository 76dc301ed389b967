"""Limits as they are typed, at the command line or in the dashboard."""

from collections.abc import Iterable

import numpy as np

from lrpd_core.errors import InputError
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.optimise.constraints import Range


def share(text: str, what: str) -> float | None:
    """0.05 or 5%. Nothing, or "none", is no limit."""
    if (text := text.strip().replace("−", "-")).lower() in ("", "none"):
        return None
    try:
        if not np.isnan(number := float(text.removesuffix("%"))):
            return number / 100 if text.endswith("%") else number
    except ValueError:
        pass
    raise InputError(f"{what} takes a number such as 0.05 or 5%, or none; got {text}.")


def ranges(entries: Iterable[str] | None, what: str) -> dict[str, Range]:
    """NAME=LOW:HIGH, where either end may be left out, or NAME=VALUE for exactly that."""
    found: dict[str, Range] = {}
    for entry in entries or ():
        name, _, value = (part.strip() for part in entry.rpartition("="))
        if not name or not value or value.count(":") > 1:
            raise InputError(f"{what} takes NAME=LOW:HIGH or NAME=VALUE, as NAME=2%; got {entry}.")
        if name in found:
            raise InputError(f"{what} names {name} twice. Give one range, as {name}=1%:3%.")
        ends = value.split(":")
        found[name] = share(ends[0], what), share(ends[-1], what)
    return found


def exclusions(entries: Iterable[str] | None, risk_model: RiskModel) -> list[str]:
    """Each entry may list several, with commas, unless it is itself a name."""
    names = {*risk_model.assets, *(() if risk_model.sectors is None else risk_model.sectors)}
    lists = ([entry] if entry in names else entry.split(",") for entry in entries or ())
    return [name.strip() for part in lists for name in part if name.strip()]
