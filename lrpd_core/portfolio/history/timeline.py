"""A portfolio's way through the month ends, day by day."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from lrpd_core.arrays import Floats
from lrpd_core.model.named.descriptors import has_sector
from lrpd_core.portfolio.history.books import Book, drifted
from lrpd_core.portfolio.history.fits import Fits
from lrpd_core.portfolio.history.measures import View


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

    def weights(self, first: int, stop: int, side: int = 0) -> Floats:
        """At the close of these rows. Side 0 is the portfolio, and side 1 its benchmark."""
        return self._closes[side][first - self.stops[0] : stop - self.stops[0]]

    def returns(self, first: int, last: int, side: int = 0) -> Floats:
        """Of each period from one close to another."""
        earned = self.weights(first, last, side) * self.fits.returns[first + 1 : last + 1]
        return np.asarray(earned.sum(axis=1))

    def untraded(self, first: int, last: int, side: int) -> Floats:
        """What the weights of one close would be at another. Constant ones don't drift."""
        book, weights = (self.book, self.benchmark)[side], self.weights(first, first + 1, side)
        if book and book.constant:
            return weights
        return drifted(weights[0], self.fits.returns[first + 1 : last + 1])[-1:]

    def view(self, row: int) -> View:
        return self.fits.view(row, self.unclassified)

    def modelled(self, row: int, weights: Floats) -> Floats:
        """Rows of weights as columns for that day's model. What no longer trades is cash."""
        return np.asarray((weights[:, self.fits.places(row)] * self.fits[row].trading).T)

    def months(self, first: int, last: int) -> Iterator[tuple[int, int, int]]:
        """The row of each model in force between two closes, and the closes that bound its use."""
        for stop, following in pairwise(self.stops):
            if max(stop, first) < min(following, last):
                yield stop, max(stop, first), min(following, last)
