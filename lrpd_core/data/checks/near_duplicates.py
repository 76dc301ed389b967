"""Identical and nearly identical series, found without comparing every pair.

Such series rise and fall on the same days. Sorting the assets by their ups and downs over a few
days therefore tends to put them side by side, and many such sorts almost surely do.
"""

import numpy as np

from lrpd_core.arrays import Mask
from lrpd_core.data.checks.panel import MINOR, WARNING, Panel
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import Remedy, name_some

_NEAR, _IDENTICAL = 0.95, 1 - 1e-9
_LEAST_COMMON, _LEAST_FOR_NEAR = 5, 50
_LEAST_AGREEMENT = 0.8
_SORTS_A_WORD, _SORTS_OF_LATEST = 4, 32
_PLACE = 2**24 - 1  # The low bits of a key, which hold its asset's position.
_PAIRS_AT_ONCE = 500


def report_near_duplicates(panel: Panel) -> None:
    pairs = _candidates(panel.values, panel.known)
    correlations, common = np.zeros(len(pairs)), np.zeros(len(pairs))
    for start in range(0, len(pairs), _PAIRS_AT_ONCE):
        part = slice(start, start + _PAIRS_AT_ONCE)
        correlations[part], common[part] = _correlate(*panel.values.T[pairs[part].T])
    identical = correlations > _IDENTICAL
    near = (correlations > _NEAR) & (common >= _LEAST_FOR_NEAR) & ~identical
    names = panel.assets.tolist()
    for kind, found, problem, severity in (
        ("identical series", identical, "Series that move identically", WARNING),
        ("near-identical series", near, "Series that move almost alike", MINOR),
    ):
        if found.any():
            order = np.flatnonzero(found)[np.argsort(-correlations[found], kind="stable")]
            named = (
                f"{names[pairs[i, 0]]} and {names[pairs[i, 1]]} (correlation {correlations[i]:.3f})"
                for i in order
            )
            action = "Both are kept, though an optimiser may bet on the difference."
            remedy = Remedy("Leave one of each pair out with {exclude}.")
            # Backwards, so that each asset is left with its closest partner's figure.
            figures = {names[it]: float(correlations[i]) for i in order[::-1] for it in pairs[i]}
            assets = tuple(names[column] for column in dict.fromkeys(pairs[order].ravel()))
            text = f"{problem}: {name_some(named)}.", action, remedy
            panel.findings.append(Finding(kind, *text, assets, severity=severity, figures=figures))


def _candidates(returns: np.ndarray, known: Mask) -> np.ndarray:
    """For each asset, the neighbour whose signs agree most with its own, if they agree enough."""
    n_assets, rng, codes = returns.shape[1], np.random.default_rng(0), []
    up_bits, known_bits = _packed(returns > 0), _packed(known)
    ups, knowns = up_bits.T.copy(), known_bits.T.copy()
    # Days of one word, and most often the latest, so that short histories have them too.
    for word in [*range(len(ups))] * _SORTS_A_WORD + [0] * _SORTS_OF_LATEST:
        present, turn = np.flatnonzero(knowns[word]), int(rng.integers(1, 64))
        keys = ups[word][present] & rng.integers(2**64, dtype=np.uint64)
        keys = (keys << turn | keys >> (64 - turn)).view(np.int64)
        order = np.sort(keys & ~_PLACE | present) & _PLACE
        # A glance at 64 other days rules most neighbours out.
        signs, seen = (it[(word + 1) % len(it)][order] for it in (ups, knowns))
        for step in (1, 2):
            both = seen[step:] & seen[:-step]
            differ = np.bitwise_count((signs[step:] ^ signs[:-step]) & both)
            near = differ <= np.bitwise_count(both) // 4 + 1
            codes.append(order[step:][near] * n_assets + order[:-step][near])

    pairs = np.column_stack(np.divmod(np.concatenate(codes), n_assets))
    parts = np.array_split(pairs, 1 + len(pairs) // (4 * _PAIRS_AT_ONCE))
    known_of_all = known_bits[:1] if known.all() else known_bits
    agreement = np.concatenate([_agreement(up_bits, known_of_all, it) for it in parts])
    alike = np.flatnonzero(agreement > _LEAST_AGREEMENT)
    pairs = pairs[alike[np.argsort(-agreement[alike], kind="stable")]]
    best = np.unique(pairs.ravel(), return_index=True)[1] // 2
    return np.unique(np.sort(pairs[best]), axis=0)


def _agreement(ups: np.ndarray, known: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """The share of their common days on which the two of each pair move the same way.

    One row of `known` may stand for all.
    """
    both = known if len(known) == 1 else np.bitwise_and(*known.take(pairs.T, 0))
    unlike = np.bitwise_xor(*ups.take(pairs.T, 0)) & both
    ones = np.ones(ups.shape[1], np.float32)
    common, differ = (np.bitwise_count(bits) @ ones for bits in (both, unlike))
    return np.asarray((1 - differ / np.maximum(common, 1, dtype=float)) * (common >= _LEAST_COMMON))


def _packed(cells: Mask) -> np.ndarray:
    """A row of 64-bit words for each asset, from the latest day back."""
    packed = np.packbits(np.ascontiguousarray(cells[::-1].T), axis=1)
    return np.pad(packed, ((0, 0), (0, -packed.shape[1] % 8))).view(np.uint64)


def _correlate(left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Row by row, over the dates that both have."""
    both = ~np.isnan(left + right)
    counts = both.sum(axis=1)
    left, right = (
        np.where(both, side - np.sum(side, axis=1, where=both, keepdims=True) / counts[:, None], 0)
        for side in (left, right)
    )
    scale = np.sqrt(np.vecdot(left, left) * np.vecdot(right, right))
    return np.vecdot(left, right) / np.where(scale > 0, scale, np.inf), counts
