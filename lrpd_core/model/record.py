"""How a model was fitted, and to what: as typed values, and as the entries of model.json."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, Self

from lrpd_core.diagnostics import Finding, Severity, note
from lrpd_core.model.settings import EXPORT_FLOOR, Grouping, Scale, Settings

# The first two releases stored no title.
_RELEASED_TITLES = {
    "alt": "Alt",
    "block": "Clustered blocks",
    "stochastic": "Stochastic Alt",
    "low-rank": "Pure low rank",
    "forecast": "Forecast",
}


@dataclass(frozen=True)
class DataRecord:
    """Empty where it is unknown, as are a ready matrix's dates. `findings` has the notes too."""

    source: str = ""
    holds: str = ""
    start: str = ""
    end: str = ""
    periods: int = 0
    frequency: str = ""
    findings: tuple[Finding, ...] = ()

    @property
    def notes(self) -> list[str]:
        return [str(it) for it in self.findings if it.severity == Severity.NOTE]


@dataclass(frozen=True)
class FitRecord:
    """`settings` has every choice filled in, so that they fit the same model again.

    clustering: what made the clusters, where the estimator found its own.
    floor: the least share of an asset's variance that is specific.
    floored: the assets whose specific variance, or whose block, the floor raised.
    errors: the solver's, after each iteration. They are not stored.
    error: the model's, against the data's matrix on the settings' scale.
    periods_assumed: whether an export stated no frequency, and was taken as daily.
    """

    settings: Settings | None = None
    clustering: str = ""
    floor: float = EXPORT_FLOOR
    floored: tuple[object, ...] = ()
    findings: tuple[Finding, ...] = ()
    converged: bool = True
    iterations: int = 0
    errors: tuple[float, ...] = field(default=(), repr=False)
    error: float | None = None
    free_parameters: int | None = None
    title: str = "A model"
    is_forecast: bool = False
    data: DataRecord = DataRecord()
    periods_assumed: bool = False

    def to_json(self) -> dict[str, Any]:
        settings = asdict(self.settings or Settings())
        data = {name: it for name, it in vars(self.data).items() if it and name != "findings"}
        of_data = [it.to_json() for it in self.data.findings if it.severity != Severity.NOTE]
        return {
            "title": self.title,
            "is_forecast": self.is_forecast,
            "settings": settings
            | {"grouping": self.clustering or settings["grouping"], "floor": self.floor},
            "data": data | {"notes": self.data.notes},
            "error": self.error,
            "free_parameters": self.free_parameters,
            "converged": self.converged,
            "iterations": self.iterations,
            "floored_assets": list(self.floored),
            "findings": of_data + [it.to_json() | {"of_fit": True} for it in self.findings],
        }

    @classmethod
    def from_json(cls, about: Mapping[str, Any]) -> Self:
        """Any entry may be missing. Damage raises AttributeError, TypeError or ValueError."""
        stated, data = about.get("settings", {}), about.get("data", {})
        method, entries = str(stated.get("method", "")), about.get("findings", [])
        grouping = stated.get("grouping")
        settings = replace(
            Settings(**_entries_for(Settings, stated)),
            method=method,
            grouping=Grouping.SECTORS if grouping == Grouping.SECTORS else Grouping.K_MEANS,
            scale=Scale(stated.get("scale", Scale.COVARIANCE)),
        )
        notes = (note("read", str(text)) for text in data.get("notes", []))
        of_data = (*notes, *(Finding.from_json(it) for it in entries if not it.get("of_fit")))
        data = _entries_for(DataRecord, data)
        known: dict[str, Any] = {
            "settings": settings if method else None,
            "clustering": grouping or "",
            "floor": stated.get("floor", EXPORT_FLOOR),
            "floored": tuple(dict.fromkeys(about.get("floored_assets", []))),
            "findings": tuple(Finding.from_json(it) for it in entries if it.get("of_fit")),
            "title": str(about.get("title") or _RELEASED_TITLES.get(method, cls.title)),
            "is_forecast": bool(about.get("is_forecast", method == "forecast")),
            "data": replace(DataRecord(**data), findings=of_data),
            "periods_assumed": bool(about.get("periods_per_year_assumed")),
        }
        return cls(**_entries_for(cls, about) | known)


class About(dict[str, Any]):
    """A record as the dict that `RiskModel.about` is. It keeps the record, to be read as it was."""

    def __init__(self, record: FitRecord) -> None:
        super().__init__(record.to_json())
        self.record = record


def _entries_for(kind: type, entries: Mapping[str, Any]) -> dict[str, Any]:
    return {it.name: entries[it.name] for it in fields(kind) if entries.get(it.name) is not None}
