"""Give each asset its sector."""

from typing import TypeAlias

import pandas as pd

from lrpd_core.data.constituents import known_sectors
from lrpd_core.diagnostics import Finding, Severity
from lrpd_core.errors import InputError, name_some
from lrpd_core.sectors import UNKNOWN_SECTOR
from lrpd_core.tickers import match_tickers

ByAsset: TypeAlias = "pd.Series[str] | None"


def match_sectors(
    assets: pd.Index, given: ByAsset, from_source: ByAsset, findings: list[Finding]
) -> ByAsset:
    """Sectors from the user's file, or else from the data's source, or else the shipped list."""
    if given is None and any(it.kind == "sector list" for it in findings):
        given = from_source  # It came among the files of prices.
    sectors = from_source if given is None else given
    if sectors is None:
        return known_sectors(assets.tolist())
    exact = {str(asset): str(sector) for asset, sector in sectors.dropna().items()}
    names = [UNKNOWN_SECTOR if it is None else exact[it] for it in match_tickers(assets, exact)]
    matched = pd.Series(names, assets, name="sector")
    unknown = tuple(assets[matched == UNKNOWN_SECTOR].tolist())
    if given is None:
        return known_sectors(assets) if len(unknown) == len(assets) else matched
    if len(unknown) == len(assets):
        raise InputError(
            f"The sector file names {name_some(exact, 3)}, and none of the assets, which are "
            f"{name_some(assets, 3)}. Use the same tickers in both."
        )
    if unknown:
        heading, text = "Assets that the sector file lacks", ("They have none.", "Add them to it.")
        findings.append(
            Finding.listing("no sector", heading, unknown, *text, severity=Severity.MINOR)
        )
    return matched
