"""A measure of how hard a set of jobs is to sequence, for a tiny part of the cost of trying.

To finish by a horizon, each step must run within a window of time. Spreading its work over that
window gives the job's demand on each machine in each period. A set's congestion is the 3-norm of
its summed demand. It is kept in integers, so that every machine makes the same choices.
"""

from typing import NamedTuple

import numpy as np

from djsp_tuning.solvers.native.atomics import is_set
from djsp_tuning.solvers.native.jit import inline, kernel
from djsp_tuning.solvers.native.rng import Rng, below
from djsp_tuning.solvers.native.shop import Array, Shop, fill, int_array, signed

_PERIODS = 16
_DELAYS = 12  # tried for each step, across its window
_FULL = 4096  # the demand of a machine that is busy for a whole period
_CEILING = 46_000  # its square fits 32 bits


class Congestion(NamedTuple):
    demand: Array  # by job, with a last row of zeros for "no job"; then by machine and period
    total: Array  # by factory, likewise


def make_congestion(shop: Shop) -> Congestion:
    cells = shop.machines * _PERIODS
    return Congestion(int_array(shop.jobs + 1, cells), int_array(shop.factories, cells))


@kernel
def spread_demand(shop: Shop, congestion: Congestion, horizon: int) -> None:
    """`horizon` is at least the instance's lower bound."""
    period = horizon / _PERIODS
    for job in range(shop.jobs):
        demand = congestion.demand[job]
        fill(demand, 0)
        first, last = signed(shop.first[job]), signed(shop.first[job + 1])
        length = shop.duration[first] + shop.work_left[first]
        for op in range(first, last):
            head = length - shop.work_left[op] - shop.duration[op]
            progress = (op - first + 1) / (last - first + 1)
            for k in range(_DELAYS):  # a job's later steps have met more of its delay
                share = 0.4 * progress + 0.6 * (k + 0.5) / _DELAYS
                start = (head + share * (horizon - length)) / period
                end = start + shop.duration[op] / period
                for cell in range(int(start), min(int(end) + 1, _PERIODS)):
                    busy = min(end, cell + 1) - max(start, cell)
                    demand[shop.machine[op] * _PERIODS + cell] += int(busy * _FULL / _DELAYS + 0.5)


@kernel
def sum_demand(congestion: Congestion, assignment: Array) -> None:
    for total in congestion.total:
        fill(total, 0)
    for job, factory in enumerate(assignment):
        shift_demand(congestion, factory, len(assignment), job)


@inline
def shift_demand(congestion: Congestion, factory: int, leaver: int, joiner: int) -> None:
    total, out, into = (
        congestion.total[factory],
        congestion.demand[leaver],
        congestion.demand[joiner],
    )
    for cell in range(len(total)):
        total[cell] += into[cell] - out[cell]


@inline
def cubed(congestion: Congestion, factory: int, leaver: int, joiner: int) -> int:
    """The cube of a factory's congestion, were one job to leave and another to join."""
    total, out, into = (
        congestion.total[factory],
        congestion.demand[leaver],
        congestion.demand[joiner],
    )
    cubes = 0
    for cell in range(len(total)):
        level = np.int32(min(np.int32(total[cell] + into[cell] - out[cell]), np.int32(_CEILING)))
        cubes += signed(np.uint32(level * level) >> 8) * signed(np.uint32(level))
    return cubes


@kernel
def balance(
    congestion: Congestion, assignment: Array, rng: Rng, attempts: int, stop: Array
) -> None:
    """Swap random pairs of jobs wherever that lowers the congestion of the two factories."""
    sum_demand(congestion, assignment)
    nobody = len(assignment)
    for _ in range(attempts):
        if is_set(stop):
            break
        one, other = below(rng, nobody), below(rng, nobody)
        here, there = signed(assignment[one]), signed(assignment[other])
        if here == there:
            continue
        a, b = (
            float(cubed(congestion, here, nobody, nobody)),
            float(cubed(congestion, there, nobody, nobody)),
        )
        c, d = (
            float(cubed(congestion, here, one, other)),
            float(cubed(congestion, there, other, one)),
        )
        if c * c + d * d < a * a + b * b:
            shift_demand(congestion, here, one, other)
            shift_demand(congestion, there, other, one)
            assignment[one], assignment[other] = there, here
