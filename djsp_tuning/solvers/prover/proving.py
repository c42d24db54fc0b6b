"""The prover, a slice of work at a time."""

from functools import cache

import numpy as np

from djsp_tuning.solvers.native.shop import SMALL_PROBLEM, Array, Shop, make_shop
from djsp_tuning.solvers.native.warming import warm_up
from djsp_tuning.solvers.prover import learning
from djsp_tuning.solvers.prover.clauses import forget, make_clauses
from djsp_tuning.solvers.prover.model import fits, make_model
from djsp_tuning.solvers.prover.paths import make_paths
from djsp_tuning.solvers.prover.trail import make_trail, take_as_given

_WORK_AN_ITERATION = 300  # which takes about as long as a move of the tabu search
_MOST_MEETINGS = 320  # jobs × jobs a factory
_FIRST_LIMIT, _LIMIT_GROWTH = 2000, 200  # of learnt clauses


@cache
def prepare() -> None:
    shop = make_shop(SMALL_PROBLEM.instance, SMALL_PROBLEM.factories)
    warm_up("sma-ts", lambda: Prover(shop, np.zeros(1, np.int32)).advance(9, 1))


def is_promising(shop: Shop) -> bool:
    """Whether so few jobs meet each other that a proof is within reach."""
    return shop.jobs**2 <= _MOST_MEETINGS * shop.factories and fits(shop)


class Prover:
    """`bound` is the proved lower bound, and `is_done` says that there is no more to be had."""

    def __init__(self, shop: Shop, stop: Array) -> None:
        self._model, self._places, given = make_model(shop)
        self._trail = trail = make_trail(self._places.max() + 1)
        self._clauses = make_clauses(trail, given)
        self._paths = make_paths(shop, trail, self._model.arcs)
        self._given, self._limit = trail.now.clauses, _FIRST_LIMIT
        self._duration, self._stop = shop.duration, stop
        self.bound, self.is_done = 0, False
        trail.now.goal = np.iinfo(np.int32).max

    @property
    def iterations(self) -> int:
        return int(self._trail.now.work) // _WORK_AN_ITERATION

    def advance(self, goal: int, until: int) -> tuple[list[int], list[int]] | None:
        """Search `until` so many iterations are spent, or an assignment and starts meet the goal.

        The goal may only fall from one call to the next.
        """
        state = self._model, self._trail, self._clauses, self._paths
        status = learning.RESTART if self._aim_at(goal) else learning.REFUTED
        while status == learning.RESTART:
            status = learning.search(*state, until * _WORK_AN_ITERATION, self._stop)
            if status == learning.RESTART:
                self._restart()
        self.is_done = status in (learning.REFUTED, learning.EXHAUSTED)
        self.bound = goal + 1 if status == learning.REFUTED else 0
        if status != learning.FOUND:
            return None
        ends = self._paths.nodes["length"][: len(self._duration)]
        assignment = self._trail.truth[2 * self._places].argmax(axis=1)
        return assignment.tolist(), (ends - self._duration).tolist()

    def _aim_at(self, goal: int) -> bool:
        """Whether what is certain leaves the goal possible."""
        trail, arcs, lengths = self._trail, self._model.arcs, self._paths.nodes["length"]
        if goal == trail.now.goal:
            return True
        learning.jump_back(self._model, trail, self._paths, 0)
        trail.now.goal = goal
        too_long = lengths[arcs["before"]] + lengths[len(self._duration) + arcs["after"]] > goal
        take_as_given(
            trail, 2 * np.flatnonzero(too_long & (trail.truth[: 2 * len(arcs) : 2] == 0)) + 1
        )
        return bool(lengths.max() <= goal)

    def _restart(self) -> None:
        trail, now, activity = self._trail, self._trail.now, self._model.activity
        learning.jump_back(self._model, trail, self._paths, 0)
        is_full = now.conflicts < learning.RESTART_EVERY
        np.maximum(activity / now.bump, 1e-60, out=activity)
        now.conflicts, now.bump = 0, 1.0
        if is_full or now.clauses - self._given > self._limit:
            forget(trail, self._clauses, self._given)
            self._limit += _LIMIT_GROWTH
