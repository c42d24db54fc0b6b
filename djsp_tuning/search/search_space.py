"""The values that a race may try: the levels, the points between them, one step past each end."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import cast

import numpy as np

from djsp_tuning.space.arrays import Array
from djsp_tuning.space.levels import Level, is_number, level_key, level_position


@dataclass(frozen=True)
class Axis:
    """`places` puts numeric values on a line, with the outer levels at 0 and 1; None for text."""

    values: list[Level]
    places: list[float] | None

    def position(self, level: Level) -> int:
        return level_position(self.values, level)

    def without(self, level: Level, levels: list[Level]) -> "Axis":
        """Less a level that fails, and the untried values on either side of it."""
        at = self.position(level)
        tried = set(map(level_key, levels))
        kept = [
            k
            for k, value in enumerate(self.values)
            if abs(k - at) > 1 or (k != at and level_key(value) in tried)
        ]
        return Axis([self.values[k] for k in kept], self.places and [self.places[k] for k in kept])

    def squared_distances(self) -> Array:
        if self.places is None:
            return 1 - np.eye(len(self.values))
        return np.subtract.outer(self.places, self.places) ** 2


def make_axis(
    levels: list[Level], bounds: tuple[float, float] | None, levels_only: bool = False
) -> Axis:
    """Whole levels give whole values, and levels that grow by a ratio keep doing so.

    With no stated bounds, a value keeps the sign of the levels, and fractions stay at most 1.
    """
    if not all(map(is_number, levels)):
        return Axis(levels, None)
    ordered = sorted(cast(list[float], levels))
    step = 1 / (len(ordered) - 1)
    places = {level: k * step for k, level in enumerate(ordered)}
    if not levels_only:
        whole = all(isinstance(level, int) for level in ordered)
        low, high = bounds or _implied_bounds(ordered, whole)
        for value, place in _new_values(ordered, step):
            value = min(max(value, low), high)
            value = round(value) if whole else float(f"{value:.4g}")
            inside = ordered[0] <= value <= ordered[-1]
            if low <= value <= high and inside == (0 < place < 1):
                places.setdefault(value, place)
    values = sorted(places)
    return Axis(list(values), [places[value] for value in values])


def _implied_bounds(ordered: list[float], whole: bool) -> tuple[float, float]:
    first, last = ordered[0], ordered[-1]
    low = (1 if whole else 0) if first > 0 else 0 if first == 0 else -math.inf
    high = last / 2 if last < 0 else 0 if last == 0 else math.inf
    return low, 1 if not whole and first >= 0 and last <= 1 else high


def _new_values(ordered: list[float], step: float) -> list[tuple[float, float]]:
    first, last = ordered[0], ordered[-1]
    by_ratio = first > 0 and _unevenness(np.log(np.array(ordered, float))) < _unevenness(ordered)
    if by_ratio:
        between = [math.sqrt(a * b) for a, b in pairwise(ordered)]
        below, above = first**2 / ordered[1], last**2 / ordered[-2]
    else:
        between = [(a + b) / 2 for a, b in pairwise(ordered)]
        below, above = 2 * first - ordered[1], 2 * last - ordered[-2]
        below = max(below, first / 2) if first > 0 else below
    inner = [(value, (k + 0.5) * step) for k, value in enumerate(between)]
    return [*inner, (below, -step), (above, 1 + step)]


def _unevenness(values: Array | list[float]) -> float:
    steps = np.diff(np.array(values, float))
    return round(float(steps.std() / steps.mean()), 9)
