"""The forecast model of any day, from the prices up to it alone. It is fitted once."""

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices, Mask, Progress
from lrpd_core.data.descriptions import described
from lrpd_core.data.load import Dataset, RawTable, ReturnOptions, Sectors, load
from lrpd_core.data.prepare import prepare
from lrpd_core.dates.spacing import spacing_of
from lrpd_core.errors import InputError
from lrpd_core.estimators import Settings
from lrpd_core.estimators.forecast.estimator import forecast
from lrpd_core.evaluation.walk_forward import Window, walk_forward
from lrpd_core.model.factor_model import FactorModel
from lrpd_core.model.named import Descriptors, FactorPanel, NamedFactors
from lrpd_core.model.named.implied import MOST_PERIODS
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.model.specific import Specific
from lrpd_core.portfolio.funds import Estimates, LookThrough, look_through
from lrpd_core.portfolio.history import store

DESCRIBING = "market_values", "characteristics", "currencies", "fx", "base", "hedged"
_CELLS_WORTH_PROCESSES = 10_000_000  # Starting them takes a second or two.
_FITS_A_CORE = 8  # Between savings, so that a run that is stopped loses little.
_LARGE_MOVE = 0.25
_latest: list["Fits"] = []


@dataclass(frozen=True, eq=False)
class DayFit:
    """`trading` marks the model's assets that had a return in about the last week."""

    model: FactorModel
    named: NamedFactors
    trading: Mask
    views: dict[tuple[str, ...], LookThrough] = field(default_factory=dict)
    estimates: Estimates = field(default_factory=dict)

    def look_through(self, data: Dataset, held: tuple[str, ...]) -> None:
        risk_model = _risk_model(self.model, data)
        self.views[held] = look_through(risk_model, held, None, self.named, self.estimates)


class Fits:
    """Days are rows of `dataset`, which has the returns that were then realised.

    `known` has the keywords of `described`, such as a base currency.
    """

    def __init__(
        self, table: RawTable, options: ReturnOptions, sectors: Sectors, **known: Any
    ) -> None:
        self.table, self.options = table, options
        every_asset = replace(options, log=False, min_observations=2)
        self.dataset = described(load(table, options=every_asset, sectors=sectors), **known)
        self._is_described = any(it is not None and it is not False for it in known.values())
        self.dates = pd.DatetimeIndex(self.dataset.returns_for("A risk history").index)
        if any(it.kind == "no dates" for it in table.diagnostics):
            raise InputError("A risk history needs dates. Index the prices by date.")
        self.assets = self.dataset.assets
        self.sectors = self.dataset.sectors
        self.earliest = (options.min_observations or spacing_of(self.dates).min_observations) - 1
        if self.earliest >= len(self.dates):
            raise InputError(
                f"The first model needs {self.earliest + 1:,} returns, and there are only "
                f"{len(self.dates):,}. Give a longer history."
            )
        self._fits: dict[int, DayFit] = {}
        self._places: dict[int, Indices] = {}
        self._factor_returns = pd.DataFrame()

    def row_of(self, day: Any) -> int:
        """The last close on or before a day, or -1."""
        return int(self.dates.searchsorted(day, "right")) - 1

    @cached_property
    def prices(self) -> pd.DataFrame | None:
        """On the dates of the returns, and NaN where there is none."""
        if self.table.holds != "prices":
            return None
        raw = self.table.values.rename(columns=str).sort_index(kind="stable")
        raw = raw.loc[~raw.index.duplicated("last"), ~raw.columns.duplicated()]
        return raw.where(raw > 0).reindex(self.dates, columns=self.assets)

    @cached_property
    def returns(self) -> Floats:
        """What a holder earned: nothing while there is no price, and then the move over the gap."""
        returns = self.dataset.values.to_numpy()
        if self.prices is not None:
            carried = self.prices.ffill()
            across = (carried / carried.shift() - 1).where(self.prices.shift().isna())
            if self.options.alters_moves:  # A masked split must not come back over a gap.
                across = across.where(across.abs() < _LARGE_MOVE)
            returns = np.where(np.isnan(returns), across, returns)
        return np.asarray(np.nan_to_num(returns))

    @cached_property
    def panel(self) -> FactorPanel:
        return FactorPanel.of(self.dataset)

    def factor_returns(self, first: int) -> pd.DataFrame:
        """From that row on."""
        if len(self._factor_returns) < len(self.dates) - first:
            self._factor_returns = self.panel.factor_returns(self.dates[first])
        return self._factor_returns.loc[self.dates[first] :]

    @cached_property
    def universe(self) -> RiskModel:
        """Every asset that ever has prices, in the form that holdings are matched to."""
        size = len(self.assets)
        unit = Specific.from_variances(np.ones(size))
        model = FactorModel.from_loadings(np.zeros((size, 0)), unit, self.assets)
        return _risk_model(model, self.dataset)

    def view(self, row: int, held: tuple[str, ...]) -> LookThrough:
        """That day's model, with any funds among `held` looked through."""
        if held not in (fit := self[row]).views:
            rows = slice(max(row + 1 - MOST_PERIODS, 0), row + 1)
            past = self.dataset.window(rows, self.places(row))
            fit.look_through(replace(past, descriptors=self._descriptors(row)), held)
        return fit.views[held]

    def _descriptors(self, row: int) -> Descriptors:
        """With the market values carried back to that day."""
        known = self.dataset.descriptors
        if known.market_values is None:
            return known
        growth = (1 + self.dataset.values.iloc[row + 1 :]).prod()
        return replace(known, market_values=known.market_values / growth)

    def __getitem__(self, row: int) -> DayFit:
        self.fit([row])
        return self._fits[row]

    def places(self, row: int) -> Indices:
        """Where that day's model has its assets among all."""
        if row not in self._places:
            self._places[row] = self.assets.get_indexer(self[row].model.names)
        return self._places[row]

    def fit(
        self,
        rows: Iterable[int],
        held: tuple[str, ...] = (),
        *,
        n_jobs: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
        on_disk: bool = False,
    ) -> None:
        """Without `n_jobs`, every core is used where the work repays it."""
        if not (wanted := sorted(set(rows) - self._fits.keys())):
            return
        table = replace(self.table, values=self.table.values.sort_index(kind="stable"))
        ends = table.values.index.searchsorted(self.dates[wanted], "right").tolist()
        stops = dict(zip(wanted, ends, strict=True))
        keys = self._keys(table, stops) if on_disk else {}
        self._fits |= {row: fit for row, key in keys.items() if (fit := store.fetch(key))}
        if not (wanted := [row for row in wanted if row not in self._fits]):
            return
        is_large = len(self.assets) * sum(wanted) > _CELLS_WORTH_PROCESSES and len(wanted) > 3
        known = {self.dates[row]: self._descriptors(row) for row in wanted}
        size = len(wanted) if scheduler else _FITS_A_CORE * (os.cpu_count() or 1)

        def tell(done: int, _: int) -> None:
            if progress:
                progress(sum(row in self._fits for row in wanted) + done, len(wanted))

        for batch in (wanted[it : it + size] for it in range(0, len(wanted), size)):
            fits = walk_forward(
                cast(Dataset, table),
                [Window(slice(stops[row]), slice(0)) for row in batch],
                partial(_fit, self.options, self.sectors, known, held),
                lambda step: step.model,
                n_jobs=(-1 if is_large else 1) if n_jobs is None else n_jobs,
                scheduler=scheduler,
                progress=tell,
            )
            self._fits |= zip(batch, fits, strict=True)
            if on_disk:
                store.keep({keys[row]: self._fits[row] for row in batch})

    def _keys(self, table: RawTable, stops: dict[int, int]) -> dict[int, str]:
        """Of the rows up to each day, so that next month's longer file finds these fits."""
        sectors = None if self.sectors is None else self.sectors.to_dict()
        extra = self._is_described and self.dataset.digest
        about = table.holds, table.assets.tolist(), self.options, sectors, extra
        digest, keys, start = hashlib.sha256(store.code_digest() + repr(about).encode()), {}, 0
        days = table.values.index.to_numpy().astype("datetime64[s]").astype(float)
        numbers = np.ascontiguousarray(np.column_stack([days, table.values.to_numpy(float)]))
        for row, stop in stops.items():
            digest.update(numbers[start:stop].tobytes())
            keys[row], start = digest.hexdigest(), stop
        return keys


def fits_of(table: RawTable, options: ReturnOptions, sectors: Sectors, **known: Any) -> Fits:
    """The last call's fits, if its data was the same."""
    fits = Fits(table, options, sectors, **known)
    for it in _latest:
        same_data = it.table.values.equals(table.values) and it.options == options
        if same_data and it.dataset.digest == fits.dataset.digest:
            return it
    # A copy, since a table in memory may be changed in place before the next call.
    fits.table = replace(table, values=table.values.copy())
    _latest[:] = [fits]
    return fits


def _risk_model(model: FactorModel, data: Dataset) -> RiskModel:
    known = data.values, data.last_prices, data.currencies, data.descriptors
    clusters = pd.Series("", model.names)
    return RiskModel(model, data.periods_per_year, clusters, data.sectors, None, {}, *known)


def _fit(
    options: ReturnOptions,
    sectors: "pd.Series[str] | None",
    known: dict[pd.Timestamp, Descriptors],
    held: tuple[str, ...],
    past: Any,
) -> DayFit:
    """The covariance of `fit_risk_model` as of the day, without what only an export needs."""
    day = min(it for it in known if it >= past.values.index[-1])
    dataset = prepare(past.known_on(day.date()), options, sectors, report=False)
    returns, own = dataset.values, known[day]
    if own.currencies is not None and own.currency_returns is not None:
        codes = own.currencies.reindex(dataset.assets).to_numpy()
        rates = own.currency_returns.reindex(returns.index, columns=codes).fillna(0).to_numpy()
        returns = returns + (np.log1p(rates) if options.log else rates * (1 + returns))
    dataset = replace(dataset, values=returns, descriptors=own)
    per_year = dataset.periods_per_year
    model = forecast(returns, Settings("forecast"), per_year)[0]
    named = FactorPanel.of(dataset).on(model)
    trading = returns.iloc[-max(round(per_year / 52), 2) :].notna().any().to_numpy()
    (fit := DayFit(model, named, trading)).look_through(dataset, held)
    return fit
