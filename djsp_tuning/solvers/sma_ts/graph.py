"""One factory's disjunctive graph, with a topological order that moves keep up to date.

Arrays are indexed by the instance's operations, of which the factory holds some. One more index,
`graph.none`, stands for "no operation" and has an end and a tail of 0.
"""

from typing import Any, NamedTuple

import numpy as np

from djsp_tuning.solvers.native.jit import inline, kernel
from djsp_tuning.solvers.native.shop import (
    Array,
    Shop,
    fill,
    index_array,
    indices,
    int_array,
    record,
    signed,
)


class Graph(NamedTuple):
    none: int
    duration: Array
    job_before: Array
    job_after: Array
    machine_before: Array
    machine_after: Array
    end: Array  # the earliest
    tail: Array  # the longest path from the operation's start to the end of the schedule
    order: Array
    position: Array  # in `order`
    last_steps: Array  # of the factory's jobs
    holds: Any  # so many `operations` and `jobs`
    machine_last: Array
    marked: Array
    shifted: Array


def make_graph(shop: Shop) -> Graph:
    none = len(shop.job)
    before, after = np.arange(none + 1) - 1, np.arange(none + 1) + 1
    before[shop.first], after[shop.first[1:] - 1], after[none] = none, none, none
    return Graph(
        none=none,
        duration=np.append(shop.duration, 0).astype(np.int32),
        job_before=indices(before),
        job_after=indices(after),
        machine_before=index_array(none + 1),
        machine_after=index_array(none + 1),
        end=int_array(none + 1),
        tail=int_array(none + 1),
        order=index_array(none + 1),
        position=index_array(none + 1),
        last_steps=index_array(shop.jobs + 1),
        holds=record("operations jobs"),
        machine_last=index_array(shop.machines),
        marked=np.zeros(none + 1, np.uint8),
        shifted=index_array(none + 1),
    )


@kernel
def link(shop: Shop, graph: Graph, size: int) -> int:
    """Make the graph in which machines follow `order[:size]`; return its makespan."""
    fill(graph.machine_last, graph.none)
    jobs = 0
    for position, operation in enumerate(graph.order[:size]):
        before = graph.machine_last[shop.machine[operation]]
        graph.machine_last[shop.machine[operation]] = operation
        join(graph, before, operation)
        graph.machine_after[operation] = graph.none
        graph.position[operation] = position
        graph.last_steps[jobs] = operation
        jobs += graph.job_after[operation] == graph.none
    graph.holds.operations, graph.holds.jobs = size, jobs
    return retime(graph, 0, size - 1)


@inline
def join(graph: Graph, before: int, after: int) -> None:
    graph.machine_after[before], graph.machine_before[after] = after, before


@inline
def retime(graph: Graph, first: int, last: int) -> int:
    """Update ends from position `first` on and tails from `last` back; return the makespan."""
    end, tail = graph.end, graph.tail
    for position in range(np.uint32(first), np.uint32(graph.holds.operations)):
        op = graph.order[position]
        end[op] = max(end[graph.job_before[op]], end[graph.machine_before[op]]) + graph.duration[op]
    for back in range(last + 1):
        op = graph.order[np.uint32(last - back)]
        tail[op] = (
            max(tail[graph.job_after[op]], tail[graph.machine_after[op]]) + graph.duration[op]
        )
    makespan = 0
    for op in graph.last_steps[: graph.holds.jobs]:
        makespan = max(makespan, end[op])
    return makespan


@inline
def detach(graph: Graph, operation: int) -> None:
    join(graph, graph.machine_before[operation], graph.machine_after[operation])


@inline
def put_after(graph: Graph, moved: int, anchor: int) -> int:
    """Put a detached operation just after a later one on its machine; return the makespan."""
    join(graph, moved, graph.machine_after[anchor])
    join(graph, anchor, moved)
    first, last = signed(graph.position[moved]), signed(graph.position[anchor])
    _reorder(graph, graph.job_before, graph.machine_before, first, last, 1)
    return retime(graph, first, last)


@inline
def put_before(graph: Graph, moved: int, anchor: int) -> int:
    """Put a detached operation just before an earlier one on its machine; return the makespan."""
    join(graph, graph.machine_before[anchor], moved)
    join(graph, moved, anchor)
    first, last = signed(graph.position[anchor]), signed(graph.position[moved])
    _reorder(graph, graph.job_after, graph.machine_after, last, first, -1)
    return retime(graph, first, last)


@inline
def _reorder(
    graph: Graph, by_job: Array, by_machine: Array, start: int, stop: int, step: int
) -> None:
    """Carry the operation at `start`, with all between that depend on it, past that at `stop`."""
    graph.shifted[0] = graph.order[start]
    graph.marked[graph.order[start]] = 1
    carried, free = 1, start
    for distance in range(1, (stop - start) * step + 1):
        op = graph.order[np.uint32(start + distance * step)]
        depends = graph.marked[by_job[op]] | graph.marked[by_machine[op]]
        graph.marked[op] = depends
        graph.shifted[np.uint32(carried)] = graph.order[np.uint32(free)] = op
        graph.position[op] = free
        carried += signed(depends)
        free += step * (1 - signed(depends))
    for op in graph.shifted[:carried]:
        graph.order[np.uint32(free)], graph.position[op], graph.marked[op] = op, free, 0
        free += step
