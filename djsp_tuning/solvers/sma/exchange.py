"""Algorithm 2: exchange each job of the critical factory with the jobs of the others."""

from typing import NamedTuple

from djsp_tuning.solvers.native.atomics import is_set
from djsp_tuning.solvers.native.jit import inline, kernel
from djsp_tuning.solvers.native.shop import Array, Shop, index_array
from djsp_tuning.solvers.sma.chromosome import Decoder, critical_factory, latest_apart_from
from djsp_tuning.solvers.sma.lanes import LANES, Lanes, decode_lanes, make_lanes


class Exchange(NamedTuple):
    lanes: Lanes
    leavers: Array  # the critical factory's jobs at the start
    leaver: Array  # for each lane: the job that leaves the critical factory,
    joiner: Array  # the job that takes its place,
    other: Array  # that job's factory,
    relieved: Array  # and the critical factory's completion after the exchange


def make_exchange(shop: Shop) -> Exchange:
    per_lane = (index_array(LANES) for _ in range(4))
    return Exchange(make_lanes(shop), index_array(shop.jobs), *per_lane)


@kernel
def exchange_search(
    shop: Shop, decoder: Decoder, work: Exchange, assignment: Array, stop: Array
) -> int:
    """Accept, in the paper's order, each exchange that lowers the makespan; return the makespan.

    `decoder` must have just decoded the chromosome.
    """
    critical = critical_factory(decoder)
    leavers = 0
    for job in range(shop.jobs):
        work.leavers[leavers] = job
        leavers += assignment[job] == critical
    turn, partner = 0, 0
    while turn < leavers and not is_set(stop):
        pairs = 0
        while turn < leavers and pairs < LANES:
            work.leaver[pairs], work.joiner[pairs] = work.leavers[turn], partner
            work.other[pairs] = assignment[partner]
            pairs += assignment[partner] != critical
            partner += 1
            if partner == shop.jobs:
                turn, partner = turn + 1, 0
        lane = _first_improvement(shop, decoder, work, assignment, critical, pairs)
        if lane >= 0:
            assignment[work.leaver[lane]] = work.other[lane]
            assignment[work.joiner[lane]] = critical
            decoder.completion[critical] = work.relieved[lane]
            decoder.completion[work.other[lane]] = work.lanes.completion[lane]
            turn, partner = 0, 0  # the job has left, so go on with the next one
            while turn < leavers and work.leavers[turn] <= work.leaver[lane]:
                turn += 1
    return decoder.completion[critical_factory(decoder)]


@inline
def _first_improvement(
    shop: Shop, decoder: Decoder, work: Exchange, assignment: Array, critical: int, pairs: int
) -> int:
    """The first lane whose exchange lowers the makespan, or -1."""
    lanes, makespan = work.lanes, decoder.completion[critical_factory(decoder)]
    for job in range(shop.jobs):
        held = -(assignment[job] == critical)
        for lane in range(LANES):
            lanes.member[job, lane] = held
    for lane in range(pairs):
        lanes.member[work.leaver[lane], lane], lanes.member[work.joiner[lane], lane] = 0, -1
    decode_lanes(shop, lanes, decoder.operations)
    hopeful = False
    for lane in range(pairs):
        work.relieved[lane] = lanes.completion[lane]
        hopeful |= lanes.completion[lane] < makespan
    if not hopeful:
        return -1
    for job in range(shop.jobs):
        factory = assignment[job]
        for lane in range(LANES):
            lanes.member[job, lane] = -(factory == work.other[lane])
    for lane in range(pairs):
        lanes.member[work.leaver[lane], lane], lanes.member[work.joiner[lane], lane] = -1, 0
    decode_lanes(shop, lanes, decoder.operations)
    for lane in range(pairs):
        changed = max(work.relieved[lane], lanes.completion[lane])
        if changed < makespan and latest_apart_from(decoder, critical, work.other[lane]) < makespan:
            return lane
    return -1
