"""Race settings in heats, then a final, on a fixed budget. Lower costs are better.

A *lap* is one run of a setting on every case, and gives one cost. All runners in a heat use the
same seeds. After each heat a surrogate weighs all the evidence so far: settings that may still be
best run again, untried ones that may be better join, and the rest drop out.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from djsp_tuning.search.search_space import Axis
from djsp_tuning.search.surrogate import Entry, Point, Surrogate
from djsp_tuning.space.arrays import Array

MIN_LAPS = 4
_FINAL_SHARE = 0.25
_FINAL_FIELDS = (6, 3, 2)
_MOST_HEATS = 30
_MOST_HISTORY = 150  # design rows; the surrogate's cost grows with the cube of its entries
_OPTIMISM = 1.5  # standard deviations by which a setting gets the benefit of the doubt

# Given the heat's number and a number of laps for each runner: each runner's costs, NaN if failed.
RunHeat = Callable[[int, dict[Point, int]], list[Array]]


@dataclass(frozen=True)
class Standing:
    point: Point
    costs: Array
    last_heat: int
    failed: bool


@dataclass(frozen=True)
class Race:
    """`standings` has the winner first, then the others, those that lasted longer first."""

    winner: Point | None
    standings: list[Standing]
    heats: int


def race(
    axes: Sequence[Axis],
    history: Sequence[tuple[Point, Array]],
    favourite: Point,
    laps: int,
    run: RunHeat,
    seed: int,
    barred: Sequence[Point] = (),
) -> Race:
    """Spend `laps` laps, starting from the design's results and the setting that it favours."""
    track = _Track(axes, history, run, seed)
    track.failed = dict.fromkeys(barred, 0)
    open_laps = laps - max(2, round(_FINAL_SHARE * laps))
    size = int(np.clip(open_laps // _MOST_HEATS, 4, 8))
    heats = int(np.clip(open_laps // size, 1, _MOST_HEATS))
    for heat in range(heats):
        runners = track.invite(size, [] if heat else [favourite])
        track.run_heat(runners, (open_laps - track.spent) // (heats - heat))

    finalists = track.ranked([favourite, *track.known()])
    for stage, field in enumerate(_FINAL_FIELDS):
        share = (laps - track.spent) // (len(_FINAL_FIELDS) - stage)
        finalists = finalists[: max(2, min(field, share))]
        track.run_heat(finalists, share if share >= 2 else laps - track.spent)
        finalists = track.ranked(finalists) or track.ranked(track.known())
    winner = finalists[0] if finalists else None
    return Race(winner, track.standings(winner), track.heat)


class _Track:
    """The evidence so far, and the choice of who runs next."""

    def __init__(
        self, axes: Sequence[Axis], history: Sequence[tuple[Point, Array]], run: RunHeat, seed: int
    ) -> None:
        self.sizes = [len(axis.values) for axis in axes]
        self.run, self.rng = run, np.random.default_rng(seed)
        best = sorted(history, key=lambda row: row[1].mean())[:_MOST_HISTORY]
        self.entries = [Entry(point, -1 - k, costs) for k, (point, costs) in enumerate(best)]
        self.failed: dict[Point, int] = {}
        self.heat = self.spent = 0
        self.surrogate = Surrogate(axes)
        self.surrogate.fit(self.entries, tune=True)

    def known(self) -> list[Point]:
        return [entry.point for entry in self.entries]

    def ranked(self, points: Sequence[Point]) -> list[Point]:
        """Those that never failed, best expected cost first."""
        alive = [point for point in dict.fromkeys(points) if point not in self.failed]
        if not alive:
            return []
        return [alive[k] for k in np.argsort(self.surrogate.predict(alive)[0], kind="stable")]

    def invite(self, size: int, seeded: list[Point]) -> list[Point]:
        """The next heat's runners. Each pick counts as run, which steers the next elsewhere."""
        leaders = self.ranked([*seeded, *self.known()])
        pool = [*seeded, *leaders[:20], *self._challengers(leaders[:5])]
        pool = [point for point in dict.fromkeys(pool) if point not in self.failed]
        if not pool:
            return []
        mean, covariance = self.surrogate.predict(pool)
        picks: list[int] = []
        while len(picks) < min(size, len(pool)):
            hope = mean - _OPTIMISM * np.sqrt(np.diag(covariance).clip(0))
            hope = hope if picks else mean.copy()  # the expected best always runs
            hope[picks] = np.inf
            pick = len(picks) if len(picks) < len(seeded) else int(np.argmin(hope))
            picks.append(pick)
            column = covariance[pick]
            covariance = covariance - np.outer(column, column) / (
                column[pick] + self.surrogate.noise
            )
        return [pool[pick] for pick in picks]

    def _challengers(self, leaders: list[Point]) -> list[Point]:
        """Every single change to the best leader, a few changes to any, and some from anywhere."""
        anywhere = self.rng.integers(0, self.sizes, (300, len(self.sizes)))
        points = [anywhere[:100]]
        if leaders:
            near = np.array(leaders)[self.rng.integers(0, len(leaders), 200)]
            nudged = (near + self.rng.integers(-1, 2, near.shape)).clip(0, np.array(self.sizes) - 1)
            redrawn = self.rng.random(near.shape) < 1 / len(self.sizes)
            points.append(np.where(redrawn, anywhere[100:], nudged))
            for axis, size in enumerate(self.sizes):
                line = np.tile(leaders[0], (size, 1))
                line[:, axis] = np.arange(size)
                points.append(line)
        return [tuple(point) for point in np.concatenate(points).tolist()]

    def run_heat(self, runners: list[Point], laps: int) -> None:
        """Share the laps evenly; the first runners get what is left over."""
        if not runners or not laps:
            return
        each, extra = divmod(laps, len(runners))
        shares = {point: each + (k < extra) for k, point in enumerate(runners[:laps])}
        self.heat += 1
        self.spent += laps
        worst = max(entry.costs.max() for entry in self.entries)
        for point, costs in zip(shares, self.run(self.heat, shares), strict=True):
            if np.isnan(costs).any():
                self.failed[point] = self.heat
            # A failed setting is out. Calling it poor keeps the race away from its neighbours.
            self.entries.append(Entry(point, self.heat, np.nan_to_num(costs, nan=worst)))
        self.surrogate.fit(self.entries, tune=self.heat % 3 == 0)

    def standings(self, winner: Point | None) -> list[Standing]:
        raced = [entry for entry in self.entries if entry.heat > 0]
        standings = []
        for point in dict.fromkeys(entry.point for entry in raced):
            own = [entry for entry in raced if entry.point == point]
            costs = np.concatenate([entry.costs for entry in own])
            standings.append(Standing(point, costs, own[-1].heat, point in self.failed))
        return sorted(standings, key=lambda s: (s.point != winner, -s.last_heat, s.costs.mean()))
