"""Tabu search on one factory, with the neighbourhood known as N7.

A block is a run of the critical path on one machine. A move takes one of its operations to its
front or back, or its first or last operation into it. Moves are priced from ends and tails
without being made, and restoring a recently reversed pair is tabu.
"""

from typing import Any, NamedTuple

import numpy as np

from djsp_tuning.solvers.native.jit import inline
from djsp_tuning.solvers.native.rng import Rng, below, draw
from djsp_tuning.solvers.native.shop import NEVER, Array, Shop, index_array, record, signed
from djsp_tuning.solvers.sma_ts.graph import Graph, detach, put_after, put_before

_REACH = 20  # the most operations that one move may jump, which bounds the cost of long blocks
_TABU_SLOTS = 1 << 12
_PENALTY = 1 << 40


class Tabu(NamedTuple):
    path: Array
    expiry: Array  # by hashed pair: the iteration from which it may be put in that order again
    clock: Any  # with the `iterations` so far


def make_tabu(shop: Shop) -> Tabu:
    return Tabu(
        index_array(len(shop.job) + 1),
        np.zeros(_TABU_SLOTS, np.int64),
        record("iterations"),
    )


@inline
def _slot(before: int, after: int) -> int:
    return (signed(before) * 1597 + signed(after)) & (_TABU_SLOTS - 1)


@inline
def tabu_step(graph: Graph, tabu: Tabu, rng: Rng, makespan: int, best: int, tenure: int) -> int:
    """Make the best allowed move and return the new makespan; -1 if no move could ever help."""
    length = _critical_path(graph, tabu.path, rng, makespan)
    path, now = tabu.path, tabu.clock.iterations
    least, source, target = signed(1) << 62, -1, -1
    noise = draw(rng)
    first = 0
    while first < length - 1:
        last = first
        while last + 1 < length and graph.job_after[path[last]] != path[last + 1]:
            last += 1
        # A new first operation cannot shorten the first block, nor a new last one the last.
        front, back = first > 0, last < length - 1
        for k in range(4 * min(last - first, _REACH)):
            span, kind = (k >> 2) + 1, k & 3
            at_front = kind < 2
            if not (front if at_front else back):
                continue
            if (span == 1 and kind & 1) or (span == last - first and front and not at_front):
                continue  # the same move as another
            low = first if at_front else last - span
            moved, anchor = (low, low + span) if kind & 1 else (low + span, low)
            price, until = _price(graph, tabu, moved, anchor)
            if price == NEVER:
                continue
            noise = noise * np.uint64(6364136223846793005) + np.uint64(1)
            chance = signed(noise >> np.uint64(56))
            score = (price << 8) + chance if until <= now or price < best else _PENALTY + chance
            if score < least:
                least, source, target = score, moved, anchor
        first = last + 1
    if source < 0:
        return -1
    until = now + 1 + tenure + below(rng, tenure + 1)
    moved = path[source]
    detach(graph, moved)
    if source < target:
        for op in path[source + 1 : target + 1]:
            tabu.expiry[_slot(moved, op)] = until
        return put_after(graph, moved, path[target])
    for op in path[target:source]:
        tabu.expiry[_slot(op, moved)] = until
    return put_before(graph, moved, path[target])


@inline
def _critical_path(graph: Graph, path: Array, rng: Rng, makespan: int) -> int:
    """Fill `path` with a random critical path, in time order; return its length."""
    coins, op, found = draw(rng), graph.none, 0
    for last in graph.last_steps[: graph.holds.jobs]:
        if graph.end[last] == makespan:
            found += 1
            if found == 1 or below(rng, found) == 0:
                op = last
    length = 0
    while op != graph.none:
        path[np.uint32(length)] = op
        by_job, by_machine = graph.job_before[np.uint32(op)], graph.machine_before[np.uint32(op)]
        coin = signed((coins >> np.uint64(length & 63)) & np.uint64(1))
        op = by_job if graph.end[by_job] + coin > graph.end[by_machine] else by_machine
        length += 1
    for k in range(length // 2):
        path[k], path[length - 1 - k] = path[length - 1 - k], path[k]
    return length


@inline
def _price(graph: Graph, tabu: Tabu, source: int, target: int) -> tuple[int, int]:
    """The longest path through what the move shifts, and when the move stops being tabu.

    The price is NEVER if the move might close a cycle. A move backwards is a move forwards with
    time reversed, so one routine serves both.
    """
    past = (graph.end, graph.job_before, graph.machine_before)
    future = (graph.tail, graph.job_after, graph.machine_after)
    if source < target:
        return _price_along(graph, tabu, source, target, 1, past, future)
    return _price_along(graph, tabu, source, target, -1, future, past)


@inline
def _price_along(
    graph: Graph,
    tabu: Tabu,
    source: int,
    target: int,
    step: int,
    past: tuple[Array, Array, Array],
    future: tuple[Array, Array, Array],
) -> tuple[int, int]:
    end, job_before, machine_before = past
    tail, job_after, machine_after = future
    moved, anchor = tabu.path[np.uint32(source)], tabu.path[np.uint32(target)]
    if tail[job_after[moved]] > tail[anchor] or job_after[moved] == anchor:
        return NEVER, 0
    ready, longest, until = signed(end[machine_before[moved]]), 0, 0
    for distance in range(1, (target - source) * step + 1):
        op = tabu.path[np.uint32(source + distance * step)]
        ready = max(ready, end[job_before[op]]) + graph.duration[op]
        longest = max(longest, ready + tail[job_after[op]])
        until = max(until, tabu.expiry[_slot(op, moved) if step > 0 else _slot(moved, op)])
    ready = max(ready, end[job_before[moved]]) + graph.duration[moved]
    return max(longest, ready + max(tail[job_after[moved]], tail[machine_after[anchor]])), until
