"""Named factors and descriptors as the files of an export."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.diagnostics import Finding
from lrpd_core.files import unescape_cell
from lrpd_core.model.format import damaged, read_csv, read_dates, read_numbers
from lrpd_core.model.named.attribution import NamedFactors
from lrpd_core.model.named.descriptors import Descriptors

_OWN = "characteristic: "


@dataclass(frozen=True, eq=False)
class Stored:
    """What an export without its history could not work out again."""

    factors: NamedFactors
    factor_returns: pd.DataFrame | None


def named_tables(
    factors: NamedFactors, returns: pd.DataFrame | None, known: Descriptors
) -> dict[str, pd.DataFrame]:
    assets, own = factors.exposures.index, known.characteristics
    columns = {"market_value": known.market_values, "currency": known.currencies}
    columns["industry"] = known.industries
    inputs = pd.DataFrame({name: it for name, it in columns.items() if it is not None}, assets)
    tables = {
        "named_exposures.csv": factors.exposures,
        "named_portfolios.csv": factors.portfolios.T,
        "named_inputs.csv": inputs if own is None else inputs.join(own.add_prefix(_OWN)),
    }
    if returns is not None:
        tables["named_factor_returns.csv"] = returns.rename_axis("date")
    return {name: it.rename_axis(columns=None) for name, it in tables.items() if it.size}


def named_entry(factors: NamedFactors, known: Descriptors) -> dict[str, Any]:
    """For model.json."""
    own = pd.DataFrame(known.characteristics)
    return {
        "families": factors.families.to_dict(),
        "unspanned_covariance": factors.unspanned.tolist() if factors.unspanned.any() else None,
        "findings": [it.to_json() for it in factors.findings],
        "text_characteristics": list(own.select_dtypes(exclude="number").columns),
        "base": known.base,
        "hedged": known.hedged,
        "last_rates": dict(known.last_rates),
    }


def read_named(files: Mapping[str, bytes], entry: Any, assets: pd.Index) -> dict[str, Any]:
    """The `descriptors` and `stored` of a RiskModel."""
    try:
        families = pd.Series(entry["families"], name="family").rename_axis("factor")
        exposures, portfolios = (
            read_numbers(files, name, ["asset"]).loc[assets].set_axis(families.index, axis=1)
            for name in ("named_exposures.csv", "named_portfolios.csv")
        )
        unspanned = np.zeros((len(families),) * 2) + (entry["unspanned_covariance"] or 0)
        findings = tuple(map(Finding.from_json, entry["findings"]))
        returns, inputs = None, pd.DataFrame(index=assets)
        if (name := "named_factor_returns.csv") in files:
            returns = read_numbers(files, name, ["date"])
            returns = returns.set_axis(read_dates(returns.index)).rename(columns=unescape_cell)
        if (name := "named_inputs.csv") in files:
            texts = ["currency", "industry", *(_OWN + it for it in entry["text_characteristics"])]
            inputs = read_csv(files, name, ["asset"], texts).set_index("asset").loc[assets]
            inputs = inputs.mask(inputs == "").astype(
                {it: float for it in inputs if it not in texts}
            )
        own = inputs.filter(regex=f"^{_OWN}").rename(columns=lambda it: it.removeprefix(_OWN))
        foreign = inputs["currency"].dropna() if "currency" in inputs else None
        rates = None if foreign is None or returns is None else returns[sorted(set(foreign))]
        known = Descriptors(
            inputs.get("market_value"), own if own.size else None, foreign, rates,
            str(entry["base"]), bool(entry["hedged"]), dict(entry["last_rates"]),
            industries=inputs.get("industry"),
        )  # fmt: skip
    except (AttributeError, KeyError, TypeError, ValueError):
        raise damaged("named factors", "their files are missing or not as exported") from None
    factors = NamedFactors(exposures, families, portfolios.T, unspanned, findings)
    return {
        "descriptors": known,
        "stored": None if "returns.csv" in files else Stored(factors, returns),
    }
