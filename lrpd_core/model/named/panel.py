"""Named exposures on any date, and factor returns from weighted cross-sectional regressions."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import pandas as pd

from lrpd_core.arrays import Floats, Indices, Mask
from lrpd_core.diagnostics import Finding, Severity, note
from lrpd_core.errors import name_some
from lrpd_core.model.factor_model import FactorModel
from lrpd_core.model.named import styles
from lrpd_core.model.named.attribution import (
    CURRENCY,
    MARKET,
    SECTOR,
    SPECIFIC,
    STATISTICAL,
    STYLE,
    NamedFactors,
)
from lrpd_core.model.named.descriptors import NOTHING_KNOWN, Descriptors, has_sector

LEAST_FOR_STYLES = 20
_LEAST_STOCK_BETA, _LEAST_EXPLAINED = 0.3, 0.2  # Gold's stays below that, and stock funds' above.
_NUMBERS_AT_ONCE = 2_000_000


class FactorPanel:
    """The market, groups such as sectors, scores such as styles, and then currencies.

    Regressions are on returns in each asset's own currency. They weigh stocks by the root of their
    market value, or equally, and each family of groups has a value-weighted return of zero.
    """

    def __init__(
        self,
        returns: pd.DataFrame,
        periods_per_year: float,
        sectors: "pd.Series[str] | None" = None,
        descriptors: Descriptors = NOTHING_KNOWN,
        log: bool = False,
    ) -> None:
        self.dates, self.assets = returns.index, returns.columns.astype(str)
        self._returns, self._per_year, self._log = returns.to_numpy(), periods_per_year, log
        self._classified = has_sector(sectors, len(self.assets))
        # Funds have no sector, and would count their stocks twice.
        self._stocks = self._classified | (self._classified.mean() < 0.5)
        values = descriptors.market_values
        self._values = None if values is None else values.reindex(self.assets).to_numpy(np.float64)
        self._left_out: list[str] = []
        self._families, self._groups = {MARKET: MARKET}, [np.ones((len(self.assets), 1))]
        self._scores: dict[str, Floats] = {}
        own = descriptors.characteristics
        own = pd.DataFrame() if own is None else own.reindex(self.assets)
        numbers = own.select_dtypes("number")
        if sectors is None or not self._classified.any():
            self._left_out.append("sectors, since none are known")
        else:
            self._add_groups(SECTOR, sectors.where(self._classified), "sectors")
        for name in own.columns.difference(numbers.columns, sort=False):
            self._add_groups(name, own[name], name)
        self._add_scores(numbers)
        self._regressed = len(self._families)
        self._add_currencies(descriptors)
        self.families = pd.Series(self._families, name="family").rename_axis("factor")

    @classmethod
    def of(cls, data: Any) -> Self:
        """Of a Dataset of returns, or of a RiskModel, which may have no history."""
        returns = data.returns if hasattr(data, "returns") else data.values
        returns = pd.DataFrame(columns=data.assets, dtype=float) if returns is None else returns
        is_log = data.holds == "log returns"
        return cls(returns, data.periods_per_year, data.sectors, data.descriptors, is_log)

    def _add(self, name: str, family: str) -> str:
        if name in (*self._families, STATISTICAL, SPECIFIC):
            return self._add(f"{name} ({family})", family)
        self._families[name] = family
        return name

    def _add_groups(self, family: str, labels: "pd.Series[Any]", noun: str) -> None:
        codes, names = pd.factorize(labels, sort=True)
        if len(names) < 2:
            self._left_out.append(f"{noun}, since all are alike")
        elif (codes >= 0).sum() < 2 * len(names):
            self._left_out.append(f"{noun}, which need two assets each on average")
        else:
            self._groups.append((codes[:, None] == np.arange(len(names))).astype(np.float64))
            for name in names:
                self._add(str(name), family)

    def _add_scores(self, own: pd.DataFrame) -> None:
        """A user's column takes the place of the style of the same name."""
        names = [*styles.FROM_RETURNS, *[styles.SIZE] * (self._values is not None)]
        self._styles = [it for it in names if it.lower() not in map(str.lower, own.columns)]
        if self._stocks.sum() < LEAST_FOR_STYLES:
            self._styles = []
            self._left_out.append(
                f"styles, which need {LEAST_FOR_STYLES} stocks, not {self._stocks.sum()}"
            )
        for name in self._styles:
            self._add(name, STYLE)
        for name in own.columns:
            if self._stocks.sum() <= len(self._families) + 1:
                self._left_out.append(f"{name}, which needs more assets")
            else:
                self._scores[self._add(name, "Characteristic")] = own[name].to_numpy(np.float64)

    def _add_currencies(self, known: Descriptors) -> None:
        self._in_currency, self._rates = np.zeros((len(self.assets), 0)), self._returns[:, :0]
        if known.currencies is not None and known.currency_returns is not None:
            rates = known.currency_returns.reindex(self.dates).fillna(0)
            own = known.currencies.reindex(self.assets).to_numpy(object)
            self._in_currency = (own[:, None] == rates.columns.to_numpy()) * float(not known.hedged)
            self._rates = rates.to_numpy(np.float64)
            for name in rates.columns:
                self._add(name, CURRENCY)

    def _simple(self, rows: slice) -> Floats:
        return np.expm1(self._returns[rows]) if self._log else self._returns[rows]

    def _local(self, rows: slice) -> Floats:
        if not self._in_currency.any():
            return self._simple(rows)
        moves: Floats = self._rates[rows] @ self._in_currency.T
        return (1 + self._simple(rows)) / (1 + moves) - 1

    def _sizes(self, first: int, stop: int) -> Floats:
        """Market values before each of these rows and after the last, carried back by returns."""
        assert self._values is not None
        growth = np.log1p(np.nan_to_num(self._simple(slice(first, None))).clip(-0.999))
        since = np.cumsum(growth[: stop - first], axis=0)
        later = growth.sum(axis=0) - np.vstack([np.zeros(len(self.assets)), since])
        return np.asarray(self._values * np.exp(-later))

    def _cross_sections(self, stop: int, dates: int, present: Mask) -> tuple[Floats, Floats]:
        """X, and each stock's value, at the close of the `dates` rows before `stop`."""
        year = styles.year_of(self._per_year)
        first = max(stop - dates + 1 - year - year // 4, 0)
        returns, raw = self._local(slice(first, stop)), {}
        values = np.ones((len(returns) + 1, len(self.assets)))
        if self._values is not None:
            sizes = self._sizes(first, stop)
            raw[styles.SIZE] = np.log(sizes[-dates:])
            values = np.where(np.isnan(sizes), np.nanmedian(self._values), sizes)
        values *= self._stocks
        shares = values[:-1] * ~np.isnan(returns)
        shares *= styles.recent_variances(returns, year // 4) if self._values is None else 1
        market = np.nansum(shares * returns, axis=1) / shares.sum(axis=1).clip(1e-300)
        raw |= styles.raw_styles(returns, market, self._per_year, dates)
        beta, residual = raw[styles.BETA], raw[styles.VOLATILITY]
        shares = values[-dates:] * ~np.isnan(beta)
        usual = np.nansum(shares * beta, axis=1) / shares.sum(axis=1).clip(1e-300)
        beta = beta / usual.clip(0.1)[:, None]  # To the factor Market, which is the average stock.
        # Bonds and gold: no sector, unlike the market, and calm or among stocks with sectors.
        calm = residual < np.nansum(residual, axis=1, keepdims=True) / len(self.assets) / 3
        unrelated = (beta < _LEAST_STOCK_BETA) | (raw[styles.EXPLAINED] < _LEAST_EXPLAINED)
        apart = ~self._classified & unrelated & (calm | ~self._stocks)
        values = values[-dates:] * present * ~apart
        scores = [*(raw[it] for it in self._styles), *self._scores.values()]
        groups = np.hstack(self._groups)
        exposures = np.empty((dates, self._regressed, len(self.assets)))
        exposures[:, : groups.shape[1]] = groups.T
        exposures[:, 0] = np.where(apart, beta, 1)
        for place, score in enumerate(scores, groups.shape[1]):
            score = np.broadcast_to(score, values.shape)
            exposures[:, place] = styles.standardised(score, values) * ~apart
        return exposures, values

    def _solver(self, exposures: Floats, values: Floats) -> tuple[Floats, Floats]:
        """P, as a small matrix times XᵀW. The constraints hold since P maps into their kernel."""
        weighted = exposures * np.sqrt(values)[:, None]
        free = np.tile(np.eye(self._regressed), (len(values), 1, 1))
        start = 1
        for group in self._groups[1:]:
            own, shares = slice(start, start + group.shape[1]), values @ group
            shares /= np.linalg.norm(shares, axis=1, keepdims=True).clip(1e-300)
            free[:, own, own] -= shares[:, :, None] * shares[:, None]
            start = own.stop
        normal = free @ (weighted @ exposures.mT) @ free
        return np.asarray(np.linalg.pinv(normal, rtol=1e-10, hermitian=True)), weighted

    def on(self, model: FactorModel, date: Any = None) -> NamedFactors:
        """At the close of a date, or of the last, for a model of these assets or some of them."""
        stop = len(self.dates) if date is None else int(self.dates.searchsorted(date, "right"))
        places = self.assets.get_indexer(model.names)
        stacked, values = self._cross_sections(stop, 1, self.assets.isin(model.names)[None])
        inverse, weighted = self._solver(stacked, values)
        local, mimicking = stacked[0].T[places], (inverse @ weighted)[0][:, places]
        in_currency = self._in_currency[places]
        proxies, unspanned = self._currency_portfolios(model, places, stop)
        mixing = np.vstack([-mimicking @ in_currency, np.eye(len(proxies))])
        portfolios = np.vstack([mimicking, np.zeros_like(proxies)]) + mixing @ proxies
        kept = np.append(local.any(axis=0), np.ones(len(proxies), bool))
        names = self.families.index[kept]
        return NamedFactors(
            pd.DataFrame(np.hstack([local, in_currency])[:, kept], model.names, names),
            self.families[kept],
            pd.DataFrame(portfolios[kept], names, model.names),
            mixing[kept] @ unspanned @ mixing[kept].T,
            tuple(self._findings(self.families[~kept], model.names[local[:, 0] != 1])),
        )

    def _currency_portfolios(
        self, model: FactorModel, places: Indices, stop: int
    ) -> tuple[Floats, Floats]:
        """Q, for which Q Σ is the currencies' covariance with the assets, and what it leaves.

        The correlations are those of the last two years, and the assets' volatilities the model's.
        """
        count, rows = self._rates.shape[1], slice(max(stop - 2 * round(self._per_year), 0), stop)
        if not self._in_currency.any() or not stop:
            return np.zeros((count, len(places))), np.zeros((count, count))
        returns, rates = self._simple(rows)[:, places], self._rates[rows]
        number, returns = (~np.isnan(returns)).sum(axis=0).clip(1), np.nan_to_num(returns)
        scales = np.sqrt(model.diagonal() / ((returns**2).sum(axis=0) * number).clip(1e-300))
        covariances = scales[:, None] * (returns.T @ rates)
        proxies = model.solve(covariances).T
        return proxies, rates.T @ rates / len(rates) - proxies @ covariances

    def _findings(self, absent: "pd.Series[str]", apart: pd.Index) -> Iterator[Finding]:
        reasons = list(self._left_out)
        for family, why in (
            (STYLE, "the history is too short"),
            ("Characteristic", "all are alike"),
        ):
            if len(names := absent.index[absent == family]):
                reasons.append(f"{name_some(names)}, since {why}")
        if reasons:
            yield note("factors left out", f"The named factors leave out {'; '.join(reasons)}.")
        if len(apart):
            heading = "Not counted as stocks, so that their only exposure is a beta to the market"
            remedy = "If one is a stock, give it a sector."
            yield Finding.listing("not stocks", heading, apart, "", remedy, severity=Severity.NOTE)

    def _periods(self, first: int, stop: int) -> Iterator[tuple[slice, Floats, Floats]]:
        """Runs of rows, with the exposures and values of the close before each row."""
        step = max(_NUMBERS_AT_ONCE // (len(self.assets) * self._regressed), 20)
        for start in range(first, stop, step):
            rows = slice(start, min(start + step, stop))
            present = ~np.isnan(self._returns[rows])
            yield rows, *self._cross_sections(rows.stop - 1, rows.stop - start, present)

    def _regress(self, rows: slice, exposures: Floats, values: Floats) -> Floats:
        inverse, weighted = self._solver(exposures, values)
        local = np.nan_to_num(self._local(rows))[:, :, None]
        return np.hstack([(inverse @ (weighted @ local))[:, :, 0], self._rates[rows]])

    def factor_returns(self, start: Any = None) -> pd.DataFrame:
        """Simple returns, each from the exposures of the day before."""
        first = 0 if start is None else int(self.dates.searchsorted(start))
        runs = [self._regress(*run) for run in self._periods(first, len(self.dates))]
        table = np.vstack([np.empty((0, len(self.families))), *runs])
        return pd.DataFrame(table, self.dates[first:], self.families.index)

    def exposures_of(self, weights: pd.DataFrame) -> pd.DataFrame:
        """Of the weights held into each of their dates, as known at the close before it."""
        first, last = self.dates.get_indexer(weights.index[[0, -1]]).tolist()
        held = weights.reindex(self.dates, columns=self.assets).fillna(0).to_numpy()
        runs = [
            (it @ held[rows, :, None])[:, :, 0] for rows, it, _ in self._periods(first, last + 1)
        ]
        table = np.hstack([np.vstack(runs), held[first : last + 1] @ self._in_currency])
        found = pd.DataFrame(table, self.dates[first : last + 1], self.families.index)
        return found.loc[weights.index]
