"""What a race minimises, and the scores that its model sees."""

from collections.abc import Iterator

import numpy as np
from scipy.stats import rankdata

from djsp_tuning.space.arrays import Array

MEAN, RELATIVE, RANK = "mean", "relative", "rank"

_LEVELS_DIFFER, _WIDE, _SPREADS_DIFFER = 1.5, 10.0, 100.0  # ratios
_DISASTER = 30


def by_case(case: Array) -> Iterator[Array]:
    """The positions of each case's trials."""
    order = np.argsort(case, kind="stable")
    return iter(np.split(order, np.flatnonzero(np.diff(case[order])) + 1) if len(case) else [])


def choose_objective(cost: Array, case: Array, asked: str | None = None) -> str:
    """The plain mean, unless a few cases or runs would then decide it all. NaN is a failure."""
    case, cost = case[~np.isnan(cost)], cost[~np.isnan(cost)]
    has_ratios = bool((cost > 0).all() or (cost < 0).all())
    if asked is not None or not len(cost):
        return RANK if asked == RELATIVE and not has_ratios else asked or MEAN
    groups = [cost[own] for own in by_case(case)]
    if has_ratios:
        levels = np.abs([np.median(own) for own in groups])
        low, high = np.quantile(np.abs(cost), [0.1, 0.9])
        return (
            RELATIVE if levels.max() > _LEVELS_DIFFER * levels.min() or high > _WIDE * low else MEAN
        )
    spreads = [spread for own in groups if (spread := np.ptp(own)) > 0] or [1.0]
    low, high = np.quantile(spreads, [0.2, 0.9])
    return RANK if high > _SPREADS_DIFFER * low else MEAN


def on_scale(cost: Array, objective: str) -> Array:
    return np.sign(cost) * np.log(np.abs(cost)) if objective == RELATIVE else cost


def scores(cost: Array, case: Array, objective: str) -> Array:
    """Lower is better; centred within each case, with a spread of 1 overall.

    Very bad costs are drawn in, as they say little about which setting is best. A case on which
    settings differ widely counts for more, as it does in the mean, but less than in proportion, as
    it is noisier too. A failure scores a little worse than its case's worst.
    """
    values, found = on_scale(cost, objective), np.zeros(len(cost))
    groups = [own for own in by_case(case) if not np.isnan(cost[own]).all()]
    deviations = []
    for own in groups:
        known = values[own][~np.isnan(values[own])]
        known = rankdata(known) / len(known) if objective == RANK else known
        deviations.append(known - np.median(known))
    spreads = np.array([_spread(own) for own in deviations])
    usual = spreads.mean() if spreads.any() else 1.0
    for own, deviation, spread in zip(groups, deviations, spreads + 0.1 * usual, strict=True):
        z = deviation / spread
        z = np.where(z > 0, 1.5 * np.arcsinh(z / 1.5), z) * np.sqrt(spread / usual)
        found[own] = z.max() + 1
        found[own[~np.isnan(cost[own])]] = z
        found[own] -= found[own].mean()
    return found / (found.std() or 1.0)


def _spread(deviations: Array) -> float:
    """The mean distance from the median, in which a penalty far above the rest counts little."""
    sizes = np.abs(deviations)
    cap = 20 * np.median(sizes[sizes > 0]) if sizes.any() else 0.0
    return float(np.abs(deviations.clip(max=cap)).mean())


def disasters(cost: Array, case: Array) -> tuple[Array, float]:
    """The trials that cost far more than is usual on their case, as penalties do; and by how much.

    `scores` makes light of them, but a mean does not. Their size is in usual deviations.
    """
    deviation = np.zeros(len(cost))
    for own in by_case(case):
        if len(known := own[~np.isnan(cost[own])]):
            deviation[known] = cost[known] - np.median(cost[known])
    usual = np.median(np.abs(deviation[deviation != 0])) if deviation.any() else 1.0
    struck = deviation > _DISASTER * usual
    return struck, float(deviation[struck].mean() / usual) if struck.any() else 0.0
