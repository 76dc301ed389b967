"""An optimised portfolio, and the figures that follow from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import pandas as pd

from lrpd_core.arrays import Floats
from lrpd_core.diagnostics import Finding
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.portfolio.decisions.limits import Measures, on_model
from lrpd_core.portfolio.findings import is_warning, text_of
from lrpd_core.portfolio.optimise.calibration import calibrate
from lrpd_core.portfolio.optimise.constraints import Constraints
from lrpd_core.portfolio.optimise.mandate import Mandate
from lrpd_core.portfolio.optimise.solve import frontier
from lrpd_core.portfolio.optimise.terms import Costs, Returns
from lrpd_core.portfolio.optimise.tradable import Rules
from lrpd_core.portfolio.positions import Positions

Kind = TypeVar("Kind")


@dataclass(frozen=True, eq=False, repr=False)
class Optimised:
    """An optimised portfolio. Figures are annual decimals, and what doesn't apply is None.

    Attributes:
        weights: Of every asset in the model, and then of any holdings kept from outside it.
        trades, turnover: New less current weights, and the sum of their sizes.
        table, by_sector: Weights and trades by asset, and weights by sector through funds.
        annual_volatility, tracking_error: The model's own figures.
        corrected_volatility, corrected_tracking_error: The one that was optimised, times
            `correction`, which allows for the optimiser's use of the model's errors. It takes a
            second fit when first read, and `note` says how it was set.
        expected_return, cost: The first is before the second.
        current_volatility, current_tracking_error, current_expected_return: Before the trades.
        shares, cash_left: After the trades and before costs, given an account value.
        objective, bound, gap: What was optimised, the same without the rules on names, sizes
            and whole shares, and the difference. It is a risk if `is_least_risk`.
        frontier: The least risk for each expected return.
        limits: Each limit of the file, with its headroom.
        risk_model, benchmark, current: The inputs, as matched.
        findings: Everything that was noticed. `warnings` has the warnings as text, and
            `in_sample` says if the model is no forecast.
    """

    risk_model: RiskModel
    weights: "pd.Series[float]"
    benchmark: Positions | None
    current: Positions | None
    _found: tuple[Finding, ...]
    _measures: Measures
    _mandate: Mandate
    _asked: Constraints
    _rules: Rules
    _values: Floats
    _relaxed: Floats
    _lots: Floats | None

    @cached_property
    def table(self) -> pd.DataFrame:
        table = self.weights.to_frame()
        if self.current:
            before = pd.concat([self.current.weights, self.current.missing])
            table = table.reindex(before.index, fill_value=0.0).assign(current=before)
            table["trade"] = table["weight"] - before
        if self._lots is not None:
            lots = pd.Series(self._lots, self.risk_model.assets)
            for name, column in (("shares", "weight"), ("shares_to_trade", "trade")):
                if column in table:
                    table[name] = (table[column] / lots).round(6).where(table[column] != 0, 0) + 0.0
        table = table[(table != 0).any(axis=1)].rename_axis("asset")
        return table.sort_values("weight", key=abs, ascending=False, kind="stable")

    @property
    def trades(self) -> "pd.Series[float] | None":
        if self.current is None:
            return None
        assets = self.current.weights.index.append(self.current.missing.index)
        return self.table["trade"].reindex(assets, fill_value=0.0)

    @property
    def turnover(self) -> float | None:
        return float(self.table["trade"].abs().sum()) if self.current else None

    @property
    def annual_volatility(self) -> float:
        return self._volatility(self._values)

    @property
    def tracking_error(self) -> float | None:
        return self._volatility(self._values - self._mandate.target) if self.benchmark else None

    @property
    def current_volatility(self) -> float | None:
        return self._volatility(self._mandate.current) if self.current else None

    @property
    def current_tracking_error(self) -> float | None:
        active = self._mandate.current - self._mandate.target
        return self._volatility(active) if self.current and self.benchmark else None

    @property
    def expected_return(self) -> float | None:
        return -term.of(self._values) if (term := self._term(Returns)) else None

    @property
    def current_expected_return(self) -> float | None:
        term = self._term(Returns)
        return -term.of(self._mandate.current) if term and self.current else None

    @property
    def cost(self) -> float | None:
        return term.of(self._values) if (term := self._term(Costs)) else None

    @property
    def shares(self) -> "pd.Series[float] | None":
        return self.table.get("shares")

    @property
    def cash_left(self) -> float | None:
        value = self._asked.account_value
        return value and value * (1 - float(self.weights.sum()))

    @property
    def objective(self) -> float:
        """The risk that was minimised, or else the return less costs and the price of risk."""
        return self._in_units(self._mandate.objective(self._values))

    @cached_property
    def bound(self) -> float | None:
        if (self._rules == Rules() and self._lots is None) or not self._mandate.terms:
            return None
        # Rounding may leave cash, and so less risk.
        return self._in_units(min(map(self._mandate.objective, (self._relaxed, self._values))))

    @property
    def gap(self) -> float | None:
        return None if self.bound is None else abs(self.objective - self.bound)

    @property
    def is_least_risk(self) -> bool:
        return self._mandate.is_least_risk

    def _in_units(self, value: float) -> float:
        return max(value, 0) ** 0.5 if self.is_least_risk else -value

    @cached_property
    def frontier(self) -> pd.DataFrame | None:
        term, reach = self._term(Returns), 2 * (self.tracking_error or self.annual_volatility)
        return frontier(self._mandate, term.expected, reach) if term else None

    @property
    def by_sector(self) -> pd.DataFrame | None:
        if self.risk_model.sectors is None:
            return None
        books = {"current": self.current, "benchmark": self.benchmark}
        known = {name: on_model(it, self.risk_model) for name, it in books.items() if it}
        table, sectors = pd.DataFrame({"weight": self._values, **known}), self._measures.sector
        return pd.DataFrame(sectors.rows @ table, sectors.names.rename("sector"), table.columns)

    @cached_property
    def limits(self) -> pd.DataFrame | None:
        stated = self._asked.limits
        return self._measures.headroom(stated, self._values) if stated else None

    @property
    def correction(self) -> float | None:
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
        return text_of(self._found, "in sample")

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(str(it) for it in self._found if is_warning(it))

    @property
    def findings(self) -> tuple[Finding, ...]:
        return (*self._found, self._calibration)

    @cached_property
    def _calibration(self) -> Finding:
        return calibrate(self._measures, self._mandate, self._rules, self._values)

    def _term(self, kind: type[Kind]) -> Kind | None:
        return next((it for it in self._mandate.terms if isinstance(it, kind)), None)

    def _volatility(self, weights: Floats) -> float:
        return float(self._measures.through.volatility(weights))

    def __repr__(self) -> str:
        names = "annual_volatility", "tracking_error", "turnover"
        figures = {name: getattr(self, name) for name in names}
        shown = [f"{name}={value:.4g}" for name, value in figures.items() if value is not None]
        return f"Optimised(holdings={(self.weights != 0).sum()}, {', '.join(shown)})"
