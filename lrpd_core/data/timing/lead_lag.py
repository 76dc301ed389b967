"""Returns that follow the period before: another series' by lagging, or their own by overlapping.

Every series is compared with the panel's mean and a few of its members, so the work is linear.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from lrpd_core.arrays import Floats, Mask
from lrpd_core.data.checks.panel import Panel
from lrpd_core.dates.spacing import Spacing
from lrpd_core.errors import Remedy, name_some

Scores = NDArray[np.float32]
_LEAST_RETURNS = 20
_ANCHORS = 12
_BY_CHANCE = 2e-4  # Of a false alarm, for a whole panel.
_LEAST_LAG, _LEAST_OWN = 0.18, 0.35  # As correlations.
_CLIP = 3.0  # In mean absolute returns, so that a few days of crisis decide nothing.
_CELLS_AT_ONCE = 100_000
_LEAST_SPREAD = 0.01  # A year. Cash earns alike from one period to the next.
_NOUNS = {"daily": "day", "weekly": "week", "monthly": "month", "quarterly": "quarter"}


@dataclass(frozen=True)
class LeadLag:
    """`late` series follow `early` ones by a period. `own` is the autocorrelation, where high."""

    late: Mask
    early: Mask
    own: Floats


def find_lead_lag(returns: Floats, per_year: float) -> LeadLag:
    n_dates, n_assets = returns.shape
    nobody = np.zeros(n_assets, bool)
    if n_dates < _LEAST_RETURNS:
        return LeadLag(nobody, nobody, np.zeros(n_assets))
    scores, counts, spreads = _standard_scores(returns)
    valid = (counts >= _LEAST_RETURNS) & (spreads * per_year**0.5 > _LEAST_SPREAD)
    own = np.vecdot(scores[:, 1:], scores[:, :-1]).astype(float)
    errors = np.arctanh(own.clip(0, 0.999)) * np.sqrt(np.maximum(counts - 3, 0))
    # What holds for most of the panel is one test, and not one for each asset.
    is_general = (errors[valid] > _threshold(1)).sum() > valid.sum() / 2
    own *= valid & (own > _LEAST_OWN) & (is_general | (errors > _threshold(n_assets)))
    valid &= own == 0
    if valid.sum() < 2:
        return LeadLag(nobody, nobody, own)
    scores[~valid] = 0

    members = np.flatnonzero(valid & (counts >= counts[valid].max() / 2))
    anchors = members[np.unique(np.linspace(0, len(members) - 1, _ANCHORS).astype(int))]
    references = np.vstack([scores.sum(axis=0), scores[anchors]])
    size, sureness = _lags(scores, references)
    limits = np.append(_threshold(n_assets), [_threshold(n_assets * len(anchors))] * len(anchors))
    found = (np.abs(size) > _LEAST_LAG) & (sureness > limits)
    late, early = (found & (size > 0)).any(axis=1), (found & (size < 0)).any(axis=1)
    if not (late.any() or early.any()):
        return LeadLag(nobody, nobody, own)
    # With one side known, a milder test finds all of the other.
    sides = np.vstack([scores[valid & ~side].sum(axis=0) for side in (late, early)])
    if late.any() and early.any():
        sides = np.vstack([scores[early].sum(axis=0), scores[late].sum(axis=0)])
    size, sureness = _lags(scores, sides)
    follows = (size * [1, -1] > _LEAST_LAG / 2) & (sureness > 3.5)
    late |= follows[:, 0] & late.any() & ~early
    early |= follows[:, 1] & early.any() & ~late
    return LeadLag(late, early, own)


def report_lead_lag(panel: Panel, spacing: Spacing) -> None:
    found = find_lead_lag(panel.values, spacing.per_year)
    noun, own = _NOUNS.get(spacing.name, "period"), found.own[found.own > 0].tolist()
    panel.report_columns(
        "overlapping returns",
        found.own > 0,
        f"Returns that largely repeat those of the {noun} before, as overlapping (rolling), "
        "cumulative or smoothed ones do",
        "They are kept. Their annual volatility is too high if they overlap, too low if smoothed.",
        Remedy("Load prices or each period's own return. If smoothed, set a coarser {frequency}."),
        details=(f"autocorrelation {it:.2f}" for it in own),
        figures=own,
    )
    late, early = found.late, found.early
    if not (late.any() or early.any()):
        return
    # The smaller side is the odd one, and every portfolio that is affected holds some of it.
    is_late = late.any() and (not early.any() or late.sum() <= early.sum())
    odd, others = (late, early) if is_late else (early, late)
    rest = name_some(panel.assets[others & ~odd], 3) or "the others"
    cause = "or close hours " + ("earlier" if is_late else "later") + ", in another time zone"
    heading = (
        f"Series that {'lag' if is_late else 'lead'} {rest} by a {noun}, as when they are "
        f"dated a {noun} {'late' if is_late else 'early'}{f' {cause}' * (noun == 'day')}"
    )
    action = "They are kept, so their correlations with the others are understated."
    cure = {"frequency": "weekly"} if noun == "day" else {}
    remedy = Remedy("Correct their dates. Longer periods suffer less: set {frequency}.", **cure)
    lags = [1 if is_late else -1] * odd.sum()
    panel.report_columns("lagged series", odd, heading, action, remedy, figures=lags)


def _threshold(n_tests: int) -> float:
    return -NormalDist().inv_cdf(_BY_CHANCE / n_tests)


def _standard_scores(returns: Floats) -> tuple[Scores, np.ndarray, Floats]:
    """A row of length 1 for each asset, centred and clipped, and 0 where nothing is known."""
    n_dates, n_assets = returns.shape
    scores = np.empty((n_assets, n_dates), np.float32)
    counts, spreads = np.empty(n_assets, int), np.empty(n_assets)
    width, ones = max(16, _CELLS_AT_ONCE // n_dates), np.ones((n_dates, 1), np.float32)
    for start in range(0, n_assets, width):
        part = slice(start, start + width)
        block = scores[part]
        np.clip(returns[:, part].T, -1, 1, out=block, casting="same_kind")
        unknown = np.isnan(block)
        block[unknown] = 0
        counts[part] = n_dates - unknown.sum(axis=1, dtype=np.int32)
        shares = (1 / np.maximum(counts[part], 1)).astype(np.float32)[:, None]
        block -= block @ ones * shares
        block[unknown] = 0
        spread = np.abs(block) @ ones * shares
        np.maximum(np.minimum(block, _CLIP * spread, out=block), -_CLIP * spread, out=block)
        block -= block @ ones * shares  # What was clipped has moved the mean.
        block[unknown] = 0
        spreads[part] = spread[:, 0]
        _to_unit_length(block)
    return scores, counts, spreads


def _to_unit_length(rows: Scores) -> Scores:
    rows /= np.maximum(np.sqrt(np.vecdot(rows, rows)), 1e-15)[:, None]
    return rows


def _lags(scores: Scores, references: Scores) -> tuple[Floats, Floats]:
    """How much more each series moves with each reference's last period than with its next.

    With that, the standard errors by which the larger of the two exceeds what the reference's
    own autocorrelation explains.
    """
    now = _to_unit_length(references.copy())
    last, following = np.zeros_like(now), np.zeros_like(now)
    last[:, 1:], following[:, :-1] = now[:, :-1], now[:, 1:]
    same, lagging, leading = np.split((scores @ np.vstack([now, last, following]).T), 3, axis=1)
    size = (np.abs(lagging) - np.abs(leading)).astype(float)
    sureness = np.zeros(size.shape)
    # Only those that may matter get their standard errors, which allow for changing volatility.
    rows = np.flatnonzero((np.abs(size) > _LEAST_LAG / 2).any(axis=1))
    variances = np.split(scores[rows] ** 2 @ np.vstack([last, following]).T ** 2, 2, axis=1)
    variance = np.where(size[rows] > 0, *variances)
    excess = np.where(size > 0, lagging, leading) - same * np.vecdot(now, last)
    # A true lag widens its own spread, which is no reason to doubt it.
    variance = variance / (1 + 2 * excess[rows] ** 2)
    sureness[rows] = np.abs(excess[rows]) / np.sqrt(np.maximum(variance, 1 / scores.shape[1]))
    return size, sureness
