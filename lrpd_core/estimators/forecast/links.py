"""Assets that nearly repeat another, such as share classes and funds of one index.

The little that sets such a near-duplicate apart is lost in any model of the assets themselves.
So it is linked to the asset that it follows: its spread over that one takes its place, and is
forecast like an asset, in its own units.
"""

from dataclasses import dataclass

import numpy as np

from lrpd_core.arrays import Floats, Indices, Mask, Singles, row_dots
from lrpd_core.estimators.forecast.standardised import centred
from lrpd_core.estimators.near_duplicates import closest_seniors
from lrpd_core.model.specific import Layout, Specific

# The least variance of a spread, as a share of its asset's. One with less is a mere copy.
COPY_FLOOR = 1e-6
# The correlation that linked assets must clearly exceed: 0.95 does on two years of days.
_CLOSE = 0.935
_CLEARLY = 3  # Standard errors.
_FEWEST_PERIODS = 8
_FAINT = 5e-4  # A spread with this share of its asset's variance keeps half its correlations.
_LEVERED = 1.8
_CROWD = 8
_TIGHT = 0.01  # A spread's share of the variance.
_LARGEST_FAMILY = 250  # A family shares a block.


@dataclass(frozen=True)
class Link:
    """follower = slope × leader + spread, where the spread has `share` of the variance."""

    follower: int
    leader: int
    slope: float
    share: float


@dataclass(frozen=True, eq=False)
class Families:
    """`series` has a column for each asset in `kept`: all but the copies. Leaders' links go first.

    `heads` has the asset at the head of each asset's family, which is itself if it follows none.
    """

    series: Floats
    kept: Mask
    heads: Indices
    links: list[Link]

    @property
    def spreads(self) -> Mask:
        """Which of the series are spreads."""
        follows: Mask = self.heads != np.arange(len(self.heads))
        return follows[self.kept]

    @property
    def copies(self) -> list[int]:
        """With the assets that they copy."""
        links = (link for link in self.links if not self.kept[link.follower])
        return sorted({asset for link in links for asset in (link.follower, link.leader)})

    @property
    def charges(self) -> Indices:
        """How many times each asset pays for model error: once, or for each of a set of copies.

        An inverse or levered fund hedges its index by design, so neither pays.
        """
        originals = np.arange(len(self.kept))
        for link in self.links:
            if not self.kept[link.follower]:
                originals[link.follower] = originals[link.leader]
        charges = np.bincount(originals)[originals]
        for link in self.links:
            if not 1 / _LEVERED < link.slope < _LEVERED:
                charges[[link.follower, link.leader]] = 0
        return charges

    def restore(
        self, loadings: Floats, specific: Specific, codes: Indices, variances: Floats
    ) -> tuple[Floats, Specific]:
        """From a model of the series to one of the assets, whose past `variances` size copies."""
        if not self.links:
            return loadings, specific
        loadings, specific = self._with_copies(loadings, specific, codes, variances)
        loadings, specific = self._faded(loadings, specific)
        places = {
            asset: (block, row)
            for members, block in specific.blocks()
            for row, asset in enumerate(members)
        }
        for link in self.links:
            (block, follower), (_, leader) = places[link.follower], places[link.leader]
            loadings[link.follower] += link.slope * loadings[link.leader]
            block[follower] += link.slope * block[leader]
            block[:, follower] += link.slope * block[:, leader]
        return loadings, specific

    def _with_copies(
        self, loadings: Floats, specific: Specific, codes: Indices, variances: Floats
    ) -> tuple[Floats, Specific]:
        layout, kept = Layout(codes), self.kept
        all_loadings, diagonal = np.zeros((len(kept), loadings.shape[1])), COPY_FLOOR * variances
        all_loadings[kept], diagonal[kept] = loadings, specific.diagonal()
        widened = Specific(layout, layout.of_diagonal(diagonal))
        smaller = (block for _, block in specific.blocks())
        for members, block in widened.blocks():
            if (inner := kept[members]).sum() > 1:
                block[np.ix_(inner, inner)] = next(smaller)
        return all_loadings, widened

    def _faded(self, loadings: Floats, specific: Specific) -> tuple[Floats, Specific]:
        """An optimiser would lever a faint spread without limit, to hedge by chance correlations.

        So those fade, but for the ones among a block's faint spreads. Every variance stays.
        """
        trust, layout = np.ones(len(loadings)), specific.layout
        for link in self.links:
            trust[link.follower] = link.share / (link.share + _FAINT)
        whole = Specific(layout, specific.values + layout.of_product(loadings))
        values = specific.scaled(trust).values + whole.scaled(np.sqrt(1 - trust**2)).values
        return trust[:, None] * loadings, Specific(layout, values)


def find_families(returns: Floats, weights: Floats, groups: Indices | None, most: int) -> Families:
    """Up to `most` links, each within one of the `groups`."""
    size = returns.shape[1]
    pairs = _close_pairs(returns, weights, groups, most)
    links = [link for pair in pairs if (link := _link(returns, weights, *pair))]
    # What a crowd shares is a factor, which spreads would blur. Only the closest need them there.
    heads = _heads(links, size)
    crowded = np.bincount(heads)[heads] > _CROWD
    links = [link for link in links if link.share < _TIGHT or not crowded[link.follower]]
    heads = _heads(links, size)
    links = [link for link in links if heads[link.follower] != link.follower]
    kept = np.ones(size, dtype=bool)
    kept[[link.follower for link in links if link.share <= COPY_FLOOR]] = False
    if not links:
        return Families(returns, kept, heads, links)

    series = returns.copy()
    for link in reversed(links):
        own, leading = series[:, link.follower], series[:, link.leader]
        spread = returns[:, link.follower] - link.slope * returns[:, link.leader]
        # A period that only the follower has would be lost, so it stands in for its leader.
        gaps = np.isnan(leading)
        leading[gaps] = (own[gaps] - np.nanmean(spread)) / link.slope
        own[:] = spread
    return Families(series[:, kept], kept, heads, links)


def _heads(links: list[Link], size: int) -> Indices:
    """A follower of a full family starts its own."""
    heads, family_sizes = np.arange(size), np.ones(size)
    for link in links:
        if family_sizes[head := heads[link.leader]] < _LARGEST_FAMILY:
            heads[link.follower] = head
            family_sizes[head] += 1
    return heads


def _close_pairs(
    returns: Floats, weights: Floats, groups: Indices | None, most: int
) -> list[tuple[int, int]]:
    """Each asset with the closest of those that have a longer history, or are more central."""
    seen = ~np.isnan(returns)
    scores = centred(returns, seen)[0]
    scores *= np.sqrt(weights)[:, None]
    scores /= np.sqrt(row_dots(scores.T, scores.T))
    order = np.lexsort((-np.abs(scores.sum(axis=1) @ scores), -seen.sum(axis=0)))
    rows, present = scores.T[order].astype(np.float32), seen.T[order].astype(np.float32)
    squares, has_gaps = rows**2, not seen.all()

    def correlations(products: Singles, own: slice, others: slice) -> Singles:
        """In size, over the periods that both have, and within a group."""
        likeness = np.abs(products)
        if has_gaps:
            shared = (squares[own] @ present[others].T) * (present[own] @ squares[others].T)
            likeness /= np.sqrt(shared.clip(1e-30))
            likeness *= present[own] @ present[others].T >= _FEWEST_PERIODS
        if groups is not None:
            likeness *= groups[order[own], None] == groups[order[others]]
        return likeness

    leaders, closeness = closest_seniors(rows, likeness=correlations)
    close = np.argsort(-closeness, kind="stable")[: min(most, (closeness > _CLOSE).sum())]
    return [(int(order[place]), int(order[leaders[place]])) for place in np.sort(close)]


def _link(returns: Floats, weights: Floats, follower: int, leader: int) -> Link | None:
    """None unless the two are clearly close, and not only through a jump that they shared."""
    pair = returns[:, [follower, leader]]
    both = ~np.isnan(pair).any(axis=1)
    pair, weights = pair[both] - pair[both].mean(axis=0), weights[both] / weights[both].sum()
    n_periods, limits = 1 / (weights @ weights), 4 * np.abs(pair).mean(axis=0)
    if len(pair) < _FEWEST_PERIODS or not limits.all():
        return None
    needed = np.tanh(np.arctanh(_CLOSE) + _CLEARLY / np.sqrt(n_periods))
    for values in (pair.clip(-limits, limits), pair):
        (own, shared), (_, leading) = values.T * weights @ values
        if shared**2 < needed**2 * own * leading:
            return None
    slope, share = shared / leading, max(1 - shared**2 / (own * leading), 0)
    # A slope that differs from one by chance would look like an arbitrage.
    if (slope - 1) ** 2 < _CLEARLY**2 * share * own / leading / n_periods:
        slope = 1
    return Link(follower, leader, float(slope), float(share))
