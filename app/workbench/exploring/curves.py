"""The two charts of error, drawn as their points arrive. Points outlive a rerun."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import takewhile
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from lrpd_core.errors import InputError
from lrpd_core.estimators import Grouping, default_clusters
from lrpd_core.explore import CURVES, LIKELIHOOD_CURVES, ClusterCurve, Curve
from lrpd_core.report import charts
from lrpd_core.report.charts import Chart
from workbench import messages, show
from workbench.context import Context
from workbench.state import settings as ws
from workbench.state.memory import give_way, remembered
from workbench.state.workspace import Setting, assign

# Each drawing, even of the progress alone, costs the browser a tenth of a second.
_FIRST_SECONDS, _REDRAW_SECONDS, _QUIET_SECONDS = 0.3, 1.0, 0.5
# On two cores, fits that start at once hold up the browser as it shows the new figures.
_PAINT_SECONDS = 0.1
_FILLING_SECONDS, _MOST_ASSETS_TO_FILL = 1.0, 1000
_QUICK_CURVES = ("low_rank", "alt")
_CHART_HEIGHT = 360

Fits = list[Callable[[], object]]


def choose(context: Context, changes: dict[Setting[Any], Any]) -> None:
    """Set the sidebar. What the estimator had chosen, and the user has not, stays as it was."""
    if context.settings.rank is None and (found := context.risk_model.record.settings):
        assign({ws.AUTOMATIC: False, ws.RANK: found.rank, ws.CLUSTERS: found.clusters})
    assign(changes)


def choose_rank(context: Context, point: dict[str, Any]) -> None:
    choose(context, {ws.RANK: int(point["x"])})


class View(ABC):
    """Until it is drawn, the last run's chart stays on the page."""

    def __init__(self, context: Context, column: DeltaGenerator, log: bool) -> None:
        self.context, self.fits, self.log = context, context.fits, log
        self.rank = context.risk_model.model.rank
        self._column, self._draws, self._is_whole = column, 0, False
        self._name = type(self).__name__
        self.is_new = st.session_state.get(f"{self._name} of") != self.fits.dataset.digest
        if self.is_new:
            # The chart of other data would mislead.
            self._place.container(height=_CHART_HEIGHT, border=False).caption("Fitting…")
            st.session_state[f"{self._name} of"] = self.fits.dataset.digest

    @abstractmethod
    def missing(self) -> Fits: ...

    def missing_last(self) -> Fits:
        """What waits until every chart has the rest."""
        return []

    @abstractmethod
    def chart(self) -> Chart: ...

    @abstractmethod
    def clicked(self, point: dict[str, Any]) -> None: ...

    def mark(self) -> tuple[float, str] | None:
        return None

    @cached_property
    def _place(self) -> DeltaGenerator:
        return self._column.empty()

    def draw(self) -> None:
        """A whole chart keeps its key and place from run to run, so the browser keeps it too."""
        if self._is_whole:
            return
        self._draws, self._is_whole = self._draws + 1, not (self.missing() or self.missing_last())
        key = self._name if self._is_whole else f"{self._name} {self._draws}"
        is_first = self._draws == 1 and not self.is_new
        place = self._column if self._is_whole and is_first else self._place
        show.chart(self.chart(), place, key, self.clicked, self.mark())


class RankView(View):
    """Of the error, or else of the likelihood of periods that are held out."""

    def __init__(self, context: Context, column: DeltaGenerator, log: bool, held_out: bool) -> None:
        super().__init__(context, column, log)
        self.held_out = False
        self._problems: set[str] = set()
        try:
            self.fits, self.held_out = self.fits.held_out if held_out else self.fits, held_out
        except InputError as error:
            self._problems.add(f" {error.text(messages.SIDEBAR)}")

    @cached_property
    def curves(self) -> dict[str, Curve]:
        curves = {}
        for name in CURVES:
            try:
                curves[name] = self.fits.curve(name, self.context.settings)
            except InputError as error:
                self._problems.add(f" A curve is left out. {error.text(messages.SIDEBAR)}")
        return curves

    def missing(self) -> Fits:
        """The quick curves, and then the others from the left, where they differ most."""
        others = self.curves.keys() - {*_QUICK_CURVES, *LIKELIHOOD_CURVES}
        return self._missing(_QUICK_CURVES) + self._missing(others)

    def missing_last(self) -> Fits:
        return self._missing(LIKELIHOOD_CURVES)

    def _missing(self, names: Container[str]) -> Fits:
        pairs = sorted((rank, it) for it in self.curves if it in names for rank in self._ranks(it))
        curves = ((rank, self.curves[name]) for rank, name in pairs)
        return [partial(curve.at, rank) for rank, curve in curves if rank not in curve.points]

    def _ranks(self, name: str) -> list[int]:
        """Every other one, where a fit is dear."""
        *ranks, last = self.fits.curve_ranks
        return [*ranks[:: 2 if name in LIKELIHOOD_CURVES else 1], last]

    def chart(self) -> Chart:
        points = {
            name: [curve.points[rank] for rank in self._ranks(name) if rank in curve.points]
            for name, curve in self.curves.items()
        }
        last, log, problems = self.fits.max_rank, self.log, "".join(self._problems)

        def make() -> Chart:
            if self.held_out:
                chart = charts.likelihood_chart(points, self.rank, last)
            else:
                chart = charts.error_chart(points, self.rank, last, log, with_mark=False)
            return replace(chart, reading=chart.reading + problems)

        looks = log, self.held_out, problems, self.rank == 0, max(self.rank, last)
        return remembered("curves", (*map(tuple, points.values()), *looks), make)

    def mark(self) -> tuple[float, str]:
        return self.rank, f"Rank {self.rank}"

    def clicked(self, point: dict[str, Any]) -> None:
        choose_rank(self.context, point)


class ClusterView(View):
    @cached_property
    def curve(self) -> ClusterCurve:
        asked = (self.rank, self.context.settings.scale, self.context.settings.seed)
        make = partial(ClusterCurve, self.fits, *asked)
        return remembered("cluster curve", (self.fits.dataset.digest, *asked), make, keep=12)

    @property
    def _count(self) -> int | None:
        """None where the sectors are the clusters."""
        settings = self.context.settings
        if settings.grouping == Grouping.SECTORS:
            return None
        return settings.clusters or default_clusters(self.fits.n_assets)

    def missing(self) -> Fits:
        counts = dict.fromkeys(filter(None, [self._count, *reversed(self.curve.counts)]))
        return [partial(self.curve.at, it) for it in counts if it not in self.curve.points]

    def chart(self) -> Chart:
        settings = self.context.settings
        if self._count:  # Forecast's own clusters are not those of this curve.
            return charts.cluster_error_chart(self.curve, settings.clusters, None, self.log)
        sectors = self.fits.curve("clustered_blocks", settings).at(self.rank)
        count = self.fits.groups(settings).nunique()
        return charts.cluster_error_chart(self.curve, count, sectors, self.log)

    def clicked(self, point: dict[str, Any]) -> None:
        if point["curve_number"] == 0:  # Not the sectors' point.
            choose(self.context, {ws.CLUSTERS: round(point["x"]), ws.GROUPING: Grouping.K_MEANS})


def own_curve(context: Context) -> Curve | None:
    """That of the chosen method, if its points are cheap."""
    names = {title: name for name, title in CURVES.items() if name not in LIKELIHOOD_CURVES}
    name = names.get(context.risk_model.record.title)
    is_small = context.fits.n_assets <= _MOST_ASSETS_TO_FILL
    return context.fits.curve(name, context.settings) if name and is_small else None


def fill_in(curve: Curve, rank: int, last: int) -> bool:
    """Fit the ranks between the chart's points for a moment, the nearest first. Whether any."""
    missing = sorted({*range(last + 1)} - {*curve.points}, key=lambda it: abs(it - rank))
    due = time.monotonic() + _FILLING_SECONDS
    for it in takewhile(lambda _: time.monotonic() < due, missing):
        give_way()
        curve.at(it)
    return bool(missing)


def complete(views: Sequence[View], progress_place: DeltaGenerator, last: bool = False) -> None:
    """Fit what is missing, first for a chart that lacks only one point."""
    work = [(view, view.missing_last() if last else view.missing()) for view in views]
    work = sorted((it for it in work if it[1] or not last), key=lambda it: min(len(it[1]), 2))
    done, total = 0, sum(len(missing) for _, missing in work)
    if total and not (last or views[0].is_new):
        time.sleep(_PAINT_SECONDS)
    with progress_place, show.progress("Fitting the curves", _QUIET_SECONDS) as report:
        for view, missing in work:
            due = time.monotonic() + (
                _FIRST_SECONDS if view.is_new and not done else _REDRAW_SECONDS
            )
            for fit in missing:
                if time.monotonic() > due:
                    view.draw()
                    report(done, total)
                    due = time.monotonic() + _REDRAW_SECONDS
                give_way()
                fit()
                done += 1
            view.draw()
