"""Give each asset its sector."""

from typing import Any, TypeAlias

import pandas as pd

from lrpd_core.data.constituents import known_sectors
from lrpd_core.diagnostics import Finding, Severity
from lrpd_core.errors import InputError, name_some
from lrpd_core.sectors import UNKNOWN_SECTOR
from lrpd_core.tickers import match_tickers

ByAsset: TypeAlias = "pd.Series[str] | None"


def by_ticker(labels: ByAsset, assets: pd.Index) -> "pd.Series[Any] | None":
    """Each asset's label or None, however its ticker is spelled. None if no asset has one."""
    known = {} if labels is None else {str(k): str(it) for k, it in labels.dropna().items()}
    matched = [name and known[name] for name in match_tickers(assets, known)] if known else []
    return pd.Series(matched, assets, dtype=object) if any(matched) else None


def match_sectors(
    assets: pd.Index, given: ByAsset, from_source: ByAsset, findings: list[Finding]
) -> ByAsset:
    """Sectors from the user's file, or else from the data's source, or else the shipped list."""
    if given is None and any(it.kind == "sector list" for it in findings):
        given = from_source  # It came among the files of prices.
    if (matched := by_ticker(from_source if given is None else given, assets)) is None:
        if given is None:
            return known_sectors(assets.tolist())
        raise InputError(
            f"The sector file names {name_some(given.dropna().index, 3)}, and none of the assets, "
            f"which are {name_some(assets, 3)}. Use the same tickers in both."
        )
    if given is not None and len(unknown := assets[matched.isna() | (matched == UNKNOWN_SECTOR)]):
        text = "Assets that the sector file lacks", unknown, "They have none.", "Add them to it."
        findings.append(Finding.listing("no sector", *text, severity=Severity.MINOR))
    return pd.Series(matched.fillna(UNKNOWN_SECTOR).tolist(), assets, name="sector")
