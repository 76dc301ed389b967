"""What LRPD notices, as values. docs/diagnostics.md lists their codes."""

import sys
import warnings
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from enum import StrEnum
from typing import Any, Self

from lrpd_core.errors import DataWarning, Remedy, Spelling, name_some, worded

# Packages that stand between a user's line and a warning.
_GO_BETWEENS = {"lrpd_core", "sklearn", "skfolio", "joblib", "pandas", "contextlib", "functools"}
_silenced: set[str] = set()


class Severity(StrEnum):
    """The worst comes first."""

    SERIOUS = "serious"  # A figure is probably wrong.
    WARNING = "warning"  # A figure may be wrong.
    MINOR = "minor"  # Something was odd, but is usual in sound data, or has been put right.
    NOTE = "note"  # How the input was read, or how a figure was made.


@dataclass(frozen=True)
class Finding:
    """Something that LRPD noticed in the data or in its own figures.

    kind: Its code, such as "suspect jump", by which it can be silenced.
    problem, action, remedy: What was seen, what was done about it, and what you can do. They are
        plain text, and may quote your files.
    assets, dates: Those that it concerns, with dates as 2024-01-31.
    severity: "serious" if a figure is probably wrong, "warning" if it may be, "minor" or "note".
    figures: The numbers behind it, by asset or by name.

    Internal: heading, details, asset_dates, listing, about, text, to_json, from_json.
    """

    kind: str
    problem: str
    action: str = ""
    remedy: str = ""
    assets: tuple[str, ...] = ()
    dates: tuple[str, ...] = ()
    severity: Severity = Severity.WARNING
    figures: Mapping[str, float] = field(default_factory=dict, hash=False)
    # A finding that lists its assets keeps the parts of that list, to be told of fewer.
    heading: str = ""
    details: Mapping[str, str] = field(default_factory=dict, hash=False)
    asset_dates: Mapping[str, tuple[str, ...]] = field(default_factory=dict, hash=False)

    @classmethod
    def listing(
        cls, kind: str, heading: str, assets: Iterable[object], *text: str, **fields: Any
    ) -> Self:
        """With the problem "heading: A (detail), B". `text` is the action and the remedy."""
        names = tuple(map(str, assets))
        action, remedy = (*text, "", "")[:2]
        problem = _listed(heading, names, fields.get("details", {}))
        return cls(kind, problem, action, remedy, names, heading=heading, **fields)

    def about(self, assets: Iterable[str]) -> Self:
        """The same, for only these of its assets, if it is a list of them."""
        if not self.heading:
            return self
        names, remedy = tuple(assets), self.remedy
        if isinstance(remedy, Remedy) and remedy.cure.get("exclude"):
            remedy = Remedy.from_parts(remedy.parts, remedy.cure | {"exclude": names})
        dates = {day for name in names for day in self.asset_dates.get(name, self.dates)}
        problem = _listed(self.heading, names, self.details)
        return replace(
            self, problem=problem, remedy=remedy, assets=names, dates=tuple(sorted(dates))
        )

    @property
    def cure(self) -> dict[str, Any]:
        """The options, with their values, that would settle it."""
        return self.remedy.cure if isinstance(self.remedy, Remedy) else {}

    def text(self, spell: Spelling) -> str:
        return worded((self.problem, self.action, self.remedy), spell)

    def __str__(self) -> str:
        return " ".join(filter(None, (self.problem, self.action, self.remedy)))

    def to_json(self) -> dict[str, Any]:
        parts = self.remedy.parts if isinstance(self.remedy, Remedy) else ()
        return asdict(self) | {"remedy": str(self.remedy), "remedy_parts": parts, "cure": self.cure}

    @classmethod
    def from_json(cls, entry: Mapping[str, Any]) -> Self:
        """Raises TypeError or ValueError if it is damaged."""
        names = ("kind", "problem", "action", "remedy", "heading")
        kind, problem, action, remedy, heading = (str(entry.get(it, "")) for it in names)
        if parts := entry.get("remedy_parts"):
            remedy = Remedy.from_parts(parts, entry.get("cure", {}))
        assets, dates = (tuple(map(str, entry.get(it, ()))) for it in ("assets", "dates"))
        severity = Severity(entry.get("severity") or _RELEASED.get(kind, Severity.WARNING))
        figures, details = (dict(entry.get(it, {})) for it in ("figures", "details"))
        own = {name: tuple(days) for name, days in dict(entry.get("asset_dates", {})).items()}
        texts = kind, problem, action, remedy
        return cls(*texts, assets, dates, severity, figures, heading, details, own)


def _listed(heading: str, names: Iterable[str], details: Mapping[str, str]) -> str:
    named = (f"{name} ({details[name]})" if name in details else name for name in names)
    return f"{heading}: {name_some(named)}."


# The first two releases stored no severity.
_RELEASED = {
    **dict.fromkeys(("suspect jump", "impossible price", "impossible return"), Severity.SERIOUS),
    **dict.fromkeys(("empty dates", "no returns", "repeated dates"), Severity.MINOR),
    **dict.fromkeys(("prices", "more assets than dates", "no sector"), Severity.MINOR),
}


def note(kind: str, text: str) -> Finding:
    return Finding(kind, text, severity=Severity.NOTE)


def silence(*codes: str) -> None:
    """Give no warning with these codes from now on, in this process. With none, give all again.

    codes: Such as "late start" or "late-start". The findings stay in models and exports.
    """
    _silenced.clear()
    _silenced.update(code.replace("_", " ").replace("-", " ").lower() for code in codes)


def unsilenced(findings: Iterable[Finding], also: Collection[str] = ()) -> list[Finding]:
    """`also` has further codes, as a dashboard's visitor has their own."""
    return [
        it for it in findings if it.kind.replace("-", " ") not in _silenced and it.kind not in also
    ]


def folded(findings: Iterable[Finding]) -> list[Finding]:
    """Those to tell, with several minor ones as one, so that they don't bury the rest."""
    told = unsilenced(findings)
    minor = [it for it in told if it.severity == Severity.MINOR]
    if len(minor) < 2:
        return told
    problem = " ".join(f"{it.problem} [{it.kind.replace(' ', '-')}]" for it in minor)
    assets = tuple(dict.fromkeys(name for it in minor for name in it.assets))
    problem = f"{len(minor)} minor points. {problem}"
    rest = Finding("minor", problem, assets=assets, severity=Severity.MINOR)
    return [*(it for it in told if it.severity != Severity.MINOR), *unsilenced([rest])]


def warn(*findings: Finding) -> None:
    """A `DataWarning` for each but the notes. It points at the user's line, however deep."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _GO_BETWEENS:
        frame, level = frame.f_back, level + 1
    for finding in folded(findings):
        if finding.severity != Severity.NOTE:
            warning = DataWarning(str(finding))
            warning.finding = finding
            warnings.warn(warning, stacklevel=level)
