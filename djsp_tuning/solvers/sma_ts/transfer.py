"""Bring a job into a factory's schedule."""

from djsp_tuning.solvers.native.jit import inline, kernel
from djsp_tuning.solvers.native.shop import NEVER, Shop, signed
from djsp_tuning.solvers.sma_ts.graph import Graph, join, put_before, retime


@kernel
def insert_job(shop: Shop, graph: Graph, job: int) -> int:
    """Give each step in turn its best place on its machine; return the makespan."""
    size = signed(graph.holds.operations)
    for op in range(signed(shop.first[job]), signed(shop.first[job + 1])):
        graph.order[size], graph.position[op] = op, size
        graph.machine_before[op] = graph.machine_after[op] = graph.none
        size += 1
    graph.last_steps[graph.holds.jobs] = shop.first[job + 1] - 1
    graph.holds.operations = size
    graph.holds.jobs += 1
    makespan = retime(graph, graph.position[shop.first[job]], size - 1)
    for op in range(signed(shop.first[job]), signed(shop.first[job + 1])):
        machine = shop.machine[op]
        anchor = _best_place(shop, graph, op)
        if anchor != graph.none:
            makespan = put_before(graph, op, anchor)
        else:
            join(graph, graph.machine_last[machine], op)
            graph.machine_last[machine] = op
            makespan = retime(graph, graph.position[op], signed(graph.position[op]))
    return makespan


@inline
def _best_place(shop: Shop, graph: Graph, op: int) -> int:
    """The operation to go before, or none, for the shortest path through this one."""
    ready = graph.end[graph.job_before[op]]
    after, before = graph.none, graph.machine_last[shop.machine[op]]
    best, least = after, NEVER
    while True:
        end = max(ready, graph.end[before]) + graph.duration[op]
        length = end + max(shop.work_left[op], graph.tail[after])
        if length <= least:
            best, least = after, length
        if graph.end[before] <= ready:  # it may lead to the previous step: passing it risks a cycle
            return best
        after, before = before, graph.machine_before[before]
