"""A portfolio's way through the month ends, day by day."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from lrpd_core.arrays import Floats
from lrpd_core.model.named.descriptors import has_sector
from lrpd_core.portfolio.funds import LookThrough
from lrpd_core.portfolio.history.books import Book, drifted
from lrpd_core.portfolio.history.fits import Fits

OWN, BENCHMARK, ACTIVE = range(3)  # The sides. The last is the first less the second.


@dataclass(frozen=True, eq=False)
class Timeline:
    """Rows are those of `fits`. `stops` are the rows with a model, from the first to the last."""

    fits: Fits
    book: Book
    benchmark: Book | None
    stops: list[int]

    @cached_property
    def _closes(self) -> list[Floats]:
        books = filter(None, (self.book, self.benchmark))
        return [it.closes(self.fits.returns, self.stops[0]) for it in books]

    @cached_property
    def unclassified(self) -> tuple[str, ...]:
        """What is held and has no sector, and so may be a fund."""
        assets, lacking = self.fits.assets, ~has_sector(self.fits.sectors, len(self.fits.assets))
        held = (name for it in self._closes for name in assets[it.any(axis=0) & lacking])
        return tuple(dict.fromkeys(held))

    def weights(self, first: int, stop: int, side: int = OWN) -> Floats:
        """At the close of these rows."""
        if side == ACTIVE:
            return self.weights(first, stop) - self.weights(first, stop, BENCHMARK)
        return self._closes[side][first - self.stops[0] : stop - self.stops[0]]

    def earned(self, first: int, last: int, side: int) -> Floats:
        """By asset, in each period from one close to another."""
        return self.weights(first, last, side) * self.fits.returns[first + 1 : last + 1]

    def untraded(self, first: int, last: int, side: int) -> Floats:
        """What the weights of one close would be at another. Constant ones don't drift."""
        if side == ACTIVE:
            return self.untraded(first, last, OWN) - self.untraded(first, last, BENCHMARK)
        book, weights = (self.book, self.benchmark)[side], self.weights(first, first + 1, side)[0]
        if book and book.constant:
            return np.asarray(weights)
        return np.asarray(drifted(weights, self.fits.returns[first + 1 : last + 1])[-1])

    def view(self, row: int) -> LookThrough:
        return self.fits.view(row, self.unclassified)

    def modelled(self, row: int, weights: Floats) -> Floats:
        """Those of that day's model's assets. What no longer trades is cash."""
        return weights[..., self.fits.places(row)] * self.fits[row].trading

    def months(self, first: int, last: int) -> Iterator[tuple[int, int, int]]:
        """The row of each model in force between two closes, and the closes that bound its use."""
        for stop, following in pairwise(self.stops):
            if max(stop, first) < min(following, last):
                yield stop, max(stop, first), min(following, last)
