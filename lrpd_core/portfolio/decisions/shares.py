"""From money and shares to weights."""

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Mask
from lrpd_core.errors import InputError, Remedy, name_some
from lrpd_core.exchanges import MINOR_OF
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.decisions.typed import ByAsset, by_asset, number
from lrpd_core.tickers import split_exchange

_GIVE_PRICES = Remedy("Give {share_prices}, in the account's currency.")


def checked_value(account_value: object) -> float:
    if account_value is None:
        remedy = Remedy("Set {account_value}, or give the holdings in money or shares.")
        raise InputError("Money and shares need the account's value.", remedy)
    if not 0 < (value := number(account_value, "The account's value")) < np.inf:
        raise InputError(f"The account's value must be a positive amount; got {value:g}.")
    return value


def lots_of(
    risk_model: RiskModel, account_value: object, given: "ByAsset | None", needed: Mask
) -> Floats:
    """The weight of one share of each asset. Only one that isn't `needed` may be NaN."""
    assets, last = risk_model.assets, risk_model.last_prices
    prices = np.full(len(assets), np.nan) if last is None else np.array(last.reindex(assets), float)
    is_given = np.zeros(len(assets), bool)
    if given is not None:
        places, numbers, _ = by_asset(given, assets, "The share prices")
        prices[places], is_given[places] = numbers, True
    prices[~(np.isfinite(prices) & (prices > 0))] = np.nan
    if (lacking := needed & np.isnan(prices)).any():
        raise InputError(f"No price is known for {name_some(assets[lacking])}.", _GIVE_PRICES)
    units = _units(risk_model)[needed & ~is_given]
    if units.nunique() > 1 or not units.map(lambda it: it.isupper() and it != "GBX").all():
        listed = name_some(f"{name} in {unit}" for name, unit in units.drop_duplicates().items())
        raise InputError(
            f"The last prices may not be in the account's unit: {listed}.", _GIVE_PRICES
        )
    return np.asarray(prices / checked_value(account_value))


def _units(risk_model: RiskModel) -> "pd.Series[str]":
    """What each asset is quoted in. A minor unit, such as pence, is not in capitals."""

    def guess(name: str) -> str:
        currency = exchange.currency if (exchange := split_exchange(name)[1]) else "USD"
        return f"{currency} or its minor unit" if currency in MINOR_OF else currency

    guessed = pd.Series(list(map(guess, risk_model.assets.tolist())), risk_model.assets)
    return guessed if risk_model.currencies is None else risk_model.currencies.fillna(guessed)
