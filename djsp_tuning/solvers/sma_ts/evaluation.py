"""Sequence one factory of an individual, with as much effort as it deserves.

The *goal* is one below the best makespan so far. A tabu search gives up after a number of
iterations without progress: many if it is just above the goal, and few if it is far from it.
"""

import numpy as np

from djsp_tuning.solvers.native.jit import inline, is_set, kernel
from djsp_tuning.solvers.native.shop import NEVER, Shop, copy, fill, signed
from djsp_tuning.solvers.sma_ts.graph import OPERATIONS, link
from djsp_tuning.solvers.sma_ts.memory import knows, remember, slot_of, span
from djsp_tuning.solvers.sma_ts.sequencing import tabu_step
from djsp_tuning.solvers.sma_ts.state import Search, Settings, is_over
from djsp_tuning.solvers.sma_ts.transfer import insert_job

_LEAST_PATIENCE = 30.0
_BELOW_GOAL = 0.04  # the share of patience for a factory that is already good enough
_RETURN_WEIGHT = 10.0  # coming back to the best makespan is a sign that there is no better


@inline
def _patience(settings: Settings, makespan: int, goal: int) -> float:
    if makespan <= goal:
        return settings.patience * _BELOW_GOAL
    distance = 1 + (makespan - goal) / settings.tolerance
    return max(settings.patience / (distance * distance), _LEAST_PATIENCE)


@inline
def deserves_more(settings: Settings, search: Search, slot: int, factory: int, goal: int) -> bool:
    """Whether the factory's sequence is due for more work than it has had."""
    key, memory = search.population.key[slot, factory], search.memory
    makespan = search.population.completion[slot, factory]
    if not knows(memory, key) or memory.makespan[slot_of(key)] != makespan:
        return True
    return 1.5 * memory.stalled[slot_of(key)] < _patience(settings, makespan, goal)


@kernel
def set_bound(shop: Shop, search: Search, slot: int, factory: int) -> int:
    """The factory's longest job, or a machine's load with the least head and tail."""
    load, head, tail = search.machine_times[0], search.machine_times[1], search.machine_times[2]
    fill(load, 0)
    fill(head, NEVER)
    fill(tail, NEVER)
    bound = 0
    for job in range(shop.jobs):
        if search.population.assignment[slot, job] == factory:
            elapsed = 0
            for op in range(shop.first[job], shop.first[job + 1]):
                machine = shop.machine[op]
                load[machine] += shop.duration[op]
                head[machine] = min(head[machine], elapsed)
                tail[machine] = min(tail[machine], shop.work_left[op])
                elapsed += shop.duration[op]
            bound = max(bound, elapsed)
    for machine in range(shop.machines):
        if load[machine]:
            bound = max(bound, head[machine] + load[machine] + tail[machine])
    return bound


@kernel
def load_factory(shop: Shop, search: Search, slot: int, factory: int, parent: int) -> int:
    """Make the graph of the factory in `slot` from its order in `parent`; NEVER if stopped."""
    graph, population = search.graph, search.population
    old, new = population.assignment[parent], population.assignment[slot]
    size = 0
    for job in range(shop.jobs):
        if old[job] == factory:
            for op in range(shop.first[job], shop.first[job + 1]):
                graph.order[population.position[parent, op]] = op
                size += 1
    kept = 0
    for op in graph.order[:size]:
        graph.order[np.uint32(kept)] = op
        kept += new[shop.job[op]] == factory
    makespan = link(shop, graph, kept)
    for job in range(shop.jobs):
        if new[job] == factory and old[job] != factory:
            if is_set(search.stop):
                return NEVER
            makespan = insert_job(shop, graph, job)
            search.tabu.clock[0] += signed(shop.first[job + 1] - shop.first[job])
    return makespan


@kernel
def evaluate(
    shop: Shop,
    settings: Settings,
    search: Search,
    slot: int,
    factory: int,
    parent: int,
    goal: int,
    rival: int,
) -> int:
    """Sequence the factory, starting from the parent's order; return its completion.

    `rival` is the completion of another of the individual's factories, or 0. There is no point
    in trying harder than that one deserved. A member that is its own parent is being polished:
    it starts from the best order known, and stops at the goal.
    """
    graph, memory, population = search.graph, search.memory, search.population
    key = population.key[slot, factory]
    entry, makespan = slot_of(key), load_factory(shop, search, slot, factory, parent)
    if makespan == NEVER:
        population.completion[slot, factory] = NEVER
        return NEVER
    order = graph.order[: graph.counts[OPERATIONS]]
    if not knows(memory, key) or makespan < memory.makespan[entry]:
        remember(memory, key, order, makespan)
    elif slot == parent:
        copy(memory.orders[span(memory, key, len(order))], order)
        makespan = link(shop, graph, len(order))

    best, bound = signed(memory.makespan[entry]), set_bound(shop, search, slot, factory)
    enough = max(bound, goal) if slot == parent else bound
    cap = _patience(settings, rival, goal) if rival > goal else np.inf
    limit = min(cap, _patience(settings, best, goal))
    stalled = memory.stalled[entry] if shop.factories > 1 else 0.0
    smallness = len(shop.job) / shop.factories / len(order)
    weight = smallness * smallness * smallness  # a larger set needs far more iterations
    while stalled < limit and best > enough and makespan > 0 and not is_over(settings, search):
        makespan = tabu_step(graph, search.tabu, search.rng, makespan, best, settings.tenure)
        search.tabu.clock[0] += 1
        stalled += weight + _RETURN_WEIGHT * (makespan == best)
        if 0 < makespan < best:
            best, stalled = makespan, 0.0
            remember(memory, key, order, best)
            limit = min(cap, _patience(settings, best, goal))

    memory.stalled[entry] = np.inf if best <= bound or makespan < 0 else stalled
    for position, op in enumerate(memory.orders[span(memory, key, len(order))]):
        population.position[slot, op] = position
    population.completion[slot, factory] = best
    return best
