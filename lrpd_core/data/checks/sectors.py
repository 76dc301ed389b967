"""Give each asset its sector."""

import pandas as pd

from lrpd_core.data.constituents import known_sectors
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import InputError, name_some
from lrpd_core.tickers import match_tickers


def match_sectors(
    assets: pd.Index, given: "pd.Series[str] | None", from_source: "pd.Series[str] | None"
) -> tuple["pd.Series[str] | None", list[Finding]]:
    """Sectors from the user's file, or else from the data's source, or else the shipped list."""
    sectors = from_source if given is None else given
    if sectors is None:
        return known_sectors(assets.tolist()), []
    exact = {str(asset): str(sector) for asset, sector in sectors.dropna().items()}
    names = ["Unknown" if name is None else exact[name] for name in match_tickers(assets, exact)]
    matched = pd.Series(names, assets, name="sector")
    unknown = tuple(assets[matched == "Unknown"].tolist())
    if given is None:
        return (known_sectors(assets) if len(unknown) == len(assets) else matched), []
    if len(unknown) == len(assets):
        raise InputError(
            f"The sector file names {name_some(exact, 3)}, and none of the assets, which are "
            f"{name_some(assets, 3)}. Use the same tickers in both."
        )
    problem = f"Assets that the sector file lacks: {name_some(unknown)}."
    finding = Finding("no sector", problem, "They have no sector.", "Add them to it.", unknown)
    return matched, [finding] if unknown else []
