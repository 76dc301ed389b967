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
_SORTS, _WINDOW, _KEY_DAYS = 48, 48, 32
_PAIRS_AT_ONCE = 500


def report_near_duplicates(panel: Panel) -> None:
    pairs = _candidates(panel.values)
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
            remedy = Remedy("Leave one out with {exclude}, or fit blocks so that they share one.")
            # Backwards, so that each asset is left with its closest partner's figure.
            figures = {names[it]: float(correlations[i]) for i in order[::-1] for it in pairs[i]}
            assets = tuple(names[column] for column in dict.fromkeys(pairs[order].ravel()))
            text = f"{problem}: {name_some(named)}.", action, remedy
            panel.findings.append(Finding(kind, *text, assets, severity=severity, figures=figures))


def _candidates(returns: np.ndarray) -> np.ndarray:
    """For each asset, the neighbour whose signs agree most with its own, if they agree enough."""
    n_dates, n_assets = returns.shape
    ups, known = returns > 0, ~np.isnan(returns)
    up_bits, known_bits = _packed(ups), _packed(known)
    ups, known = np.ascontiguousarray(ups), np.ascontiguousarray(known)
    up_words, known_words = up_bits.T.copy(), known_bits.T.copy()
    codes = []
    rng = np.random.default_rng(0)
    width = min(_WINDOW, n_dates)
    # Days of one stretch, so that pairs with short histories both have them.
    for start in np.linspace(0, n_dates - width, max(_SORTS, n_dates // 16)).astype(int):
        days = start + rng.permutation(width)[:_KEY_DAYS]
        present = np.flatnonzero(known[days].sum(axis=0, dtype=np.uint8) > len(days) / 2)
        keys = np.zeros(n_assets, np.uint32)
        for day in days:
            keys += keys + ups[day]
        # With the positions in the low bits, a plain sort does for a stable argsort.
        order = np.sort(keys[present].astype(np.int64) << 31 | present) & (2**31 - 1)
        # A glance at 64 other days rules most neighbours out.
        word = (start // 64 + 2) % len(up_words)
        signs, seen = up_words[word][order], known_words[word][order]
        for step in (1, 2):
            both = seen[step:] & seen[:-step]
            differ = np.bitwise_count((signs[step:] ^ signs[:-step]) & both)
            near = 3 * differ <= np.bitwise_count(both) + 3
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
    """A row of 64-bit words for each asset."""
    packed = np.packbits(np.ascontiguousarray(cells.T), axis=1)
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
