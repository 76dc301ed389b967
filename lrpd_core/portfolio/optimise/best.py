"""The optimiser's one job, which the library, the command and the dashboard share."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lrpd_core.diagnostics import Finding, warn
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.findings import (
    book_findings,
    in_order,
    is_warning,
    model_findings,
    text_of,
)
from lrpd_core.portfolio.optimise.calibration import calibrate
from lrpd_core.portfolio.optimise.constraints import Bounds, Constraints, Range, mandate_of
from lrpd_core.portfolio.optimise.mandate import Mandate
from lrpd_core.portfolio.optimise.solve import least_variance
from lrpd_core.portfolio.positions import Positions, Weights, checked_model, positions
from lrpd_core.portfolio.relevance import relevant_findings


@dataclass(frozen=True, eq=False, repr=False)
class Optimised:
    """Figures are annual decimals, named as the keys of `lrpd optimise --json`.

    `weights` has every asset of the model, and then any holdings kept from outside it. The
    correction takes a second fit, so it is made when a corrected figure, `note` or `findings` is
    first read.
    """

    risk_model: RiskModel
    weights: "pd.Series[float]"
    benchmark: Positions | None
    current: Positions | None
    _found: tuple[Finding, ...]
    _mandate: Mandate

    @cached_property
    def table(self) -> pd.DataFrame:
        """Each asset that is held or traded, the largest first."""
        table = self.weights.to_frame()
        if self.current:
            before = pd.concat([self.current.weights, self.current.missing])
            table = table.reindex(before.index, fill_value=0.0).assign(current=before)
            table["trade"] = table["weight"] - before
        table = table[(table != 0).any(axis=1)].rename_axis("asset")
        return table.sort_values("weight", key=abs, ascending=False, kind="stable")

    @property
    def trades(self) -> "pd.Series[float] | None":
        """New less current weights, for all that either portfolio could hold."""
        if self.current is None:
            return None
        assets = self.current.weights.index.append(self.current.missing.index)
        return self.table["trade"].reindex(assets, fill_value=0.0)

    @property
    def turnover(self) -> float | None:
        return float(self.table["trade"].abs().sum()) if self.current else None

    @property
    def annual_volatility(self) -> float:
        return self._volatility(self.weights)

    @property
    def tracking_error(self) -> float | None:
        return self._volatility(self.weights, self.benchmark) if self.benchmark else None

    @property
    def current_volatility(self) -> float | None:
        return self._volatility(self.current.weights) if self.current else None

    @property
    def current_tracking_error(self) -> float | None:
        if not (self.current and self.benchmark):
            return None
        return self._volatility(self.current.weights, self.benchmark)

    @property
    def correction(self) -> float | None:
        """The factor for the measure that was optimised. If it is None, `note` says why."""
        return self._calibration.figures.get("correction")

    @property
    def note(self) -> str:
        return str(self._calibration)

    @property
    def corrected_volatility(self) -> float | None:
        """None with a benchmark, when it is the tracking error that the model flatters."""
        if self.benchmark or self.correction is None:
            return None
        return self.correction * self.annual_volatility

    @property
    def corrected_tracking_error(self) -> float | None:
        if self.tracking_error is None or self.correction is None:
            return None
        return self.correction * self.tracking_error

    @property
    def in_sample(self) -> str:
        """A sentence, if the model is no forecast."""
        return text_of(self._found, "in sample")

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(str(it) for it in self._found if is_warning(it))

    @property
    def findings(self) -> tuple[Finding, ...]:
        return (*self._found, self._calibration)

    @cached_property
    def _calibration(self) -> Finding:
        weights = np.asarray(self.weights, np.float64)[: len(self.risk_model.assets)]
        return calibrate(self.risk_model, self._mandate, weights)

    def _volatility(self, weights: "pd.Series[float]", less: Positions | None = None) -> float:
        values = weights.to_numpy()[: len(self.risk_model.assets)]
        values = values - less.weights.to_numpy() if less else values
        return float(self.risk_model.annual_volatility(values @ (self.risk_model.model @ values)))

    def __repr__(self) -> str:
        figures = {
            it: getattr(self, it) for it in ("annual_volatility", "tracking_error", "turnover")
        }
        shown = [f"{name}={value:.4g}" for name, value in figures.items() if value is not None]
        return f"Optimised(holdings={(self.weights != 0).sum()}, {', '.join(shown)})"


def optimise(
    risk_model: RiskModel,
    benchmark: "Weights | None" = None,
    current: "Weights | None" = None,
    bounds: Bounds = (0, 1),
    max_turnover: float | None = None,
    *,
    exclude: Iterable[str] | None = (),
    sector_tilts: Mapping[str, float | Range] | None = None,
    max_sector_tilt: float | None = None,
    max_sector_weight: float | None = None,
    cash: float = 0.0,
    keep_missing: bool = False,
) -> Optimised:
    """The weights of least risk, or of least tracking error if there is a benchmark.

    Limits are decimals. Each of the result's `warnings` is a `DataWarning` too.

    bounds: (low, high), each a number, None, or numbers by ticker; or {ticker: (low, high)}.
    max_turnover: the most that the absolute changes from `current` may add up to.
    exclude: tickers or sectors to hold none of.
    sector_tilts: a sector's weight less the benchmark's (or equal weights'), exact or (low, high).
    max_sector_tilt: the largest tilt, either way, of every other sector.
    cash: the share to leave uninvested.
    keep_missing: keep the current holdings that the model lacks, rather than sell them.
    """
    sectors = sector_tilts, max_sector_tilt, max_sector_weight
    asked = Constraints(bounds, max_turnover, exclude, *sectors, cash, keep_missing)
    best = best_portfolio(risk_model, benchmark, current, asked)
    warn(*best._found)
    return best


def best_portfolio(
    risk_model: RiskModel,
    benchmark: "Weights | None",
    current: "Weights | None",
    asked: Constraints,
) -> Optimised:
    """`optimise`, for callers that show the findings themselves."""
    checked_model(risk_model)
    tracked = None if benchmark is None else positions(risk_model, benchmark, "benchmark")
    held = None if current is None else positions(risk_model, current, "current portfolio")
    mandate, slips = mandate_of(asked, risk_model, tracked, held)
    mandate.require_possible()
    found = least_variance(risk_model.model, mandate.feasible_set(), mandate.target)
    weights = pd.Series(found, risk_model.assets, name="weight")
    if held and asked.keep_missing and len(held.missing):
        weights = pd.concat([weights, held.missing]).rename("weight")

    sizes = pd.Series(
        np.abs([found, mandate.target, mandate.current]).max(axis=0), risk_model.assets
    )
    # Spelling out a whole index for each finding would take as long as the solve.
    sizes = sizes[sizes.index.isin([name for it in risk_model.findings for name in it.assets])]
    sizes = pd.concat([sizes[sizes > 0], *(it.missing.abs() for it in (held, tracked) if it)])
    findings = [*book_findings(held, tracked), *slips, *model_findings(risk_model)]
    findings += relevant_findings(risk_model, sizes)
    return Optimised(risk_model, weights, tracked, held, in_order(findings), mandate)
