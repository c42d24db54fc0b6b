"""Sequence one factory of an individual, with as much effort as it deserves.

The *goal* is one below the best makespan so far. A tabu search gives up after a number of
iterations without progress: many if it is just above the goal, and few if it is far from it.
"""

import numpy as np

from djsp_tuning.solvers.native.atomics import acquire, is_set, release
from djsp_tuning.solvers.native.jit import inline, kernel
from djsp_tuning.solvers.native.shop import NEVER, Array, Shop, copy, signed
from djsp_tuning.solvers.sma_ts.graph import link
from djsp_tuning.solvers.sma_ts.memory import Memory, knows, remember, slot_of, span
from djsp_tuning.solvers.sma_ts.population import PARENT
from djsp_tuning.solvers.sma_ts.sequencing import tabu_step
from djsp_tuning.solvers.sma_ts.state import Search, Settings, Shared, is_over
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
def deserves_more(
    settings: Settings, memory: Memory, key: np.uint64, makespan: int, goal: int
) -> bool:
    """Whether a sequence of this set of jobs is due for more work than it has had."""
    if not knows(memory, key) or memory.makespan[slot_of(key)] != makespan:
        return True
    return 1.5 * memory.stalled[slot_of(key)] < _patience(settings, makespan, goal)


@kernel
def set_bound(shop: Shop, machines: Array, assignment: Array, factory: int) -> int:
    """The factory's longest job, or a machine's load with the least head and tail."""
    for machine in machines:
        machine.load, machine.head, machine.tail = 0, NEVER, NEVER
    bound = 0
    for job in range(shop.jobs):
        if assignment[job] == factory:
            elapsed = 0
            for op in range(shop.first[job], shop.first[job + 1]):
                machine = machines[shop.machine[op]]
                machine.load += shop.duration[op]
                machine.head = min(machine.head, elapsed)
                machine.tail = min(machine.tail, shop.work_left[op])
                elapsed += shop.duration[op]
            bound = max(bound, elapsed)
    for machine in machines:
        if machine.load:
            bound = max(bound, machine.head + machine.load + machine.tail)
    return bound


@kernel
def load_factory(shop: Shop, search: Search, slot: int, factory: int, stop: Array) -> int:
    """Make the graph of the factory in `slot` from its order in the parent; NEVER if stopped."""
    graph, own = search.graph, search.own
    old, new = own.assignment[PARENT], own.assignment[slot]
    size = 0
    for job in range(shop.jobs):
        if old[job] == factory:
            for op in range(shop.first[job], shop.first[job + 1]):
                graph.order[own.position[PARENT, op]] = op
                size += 1
    kept = 0
    for op in graph.order[:size]:
        graph.order[np.uint32(kept)] = op
        kept += new[shop.job[op]] == factory
    makespan = link(shop, graph, kept)
    for job in range(shop.jobs):
        if new[job] == factory and old[job] != factory:
            if is_set(stop):
                return NEVER
            makespan = insert_job(shop, graph, job)
            search.tabu.clock.iterations += signed(shop.first[job + 1] - shop.first[job])
    return makespan


@kernel
def _pool(
    memory: Memory, lock: Array, key: np.uint64, order: Array, makespan: int, stalled: float
) -> tuple[int, float]:
    """Leave the better of the two sequences both in the memory and in `order`. Return its makespan,
    and the effort that has failed to improve it."""
    entry = slot_of(key)
    acquire(lock)
    if not knows(memory, key) or makespan < memory.makespan[entry]:
        remember(memory, key, order, makespan)
    else:
        copy(memory.orders[span(memory, key, len(order))], order)
    if makespan == memory.makespan[entry]:
        memory.stalled[entry] = max(memory.stalled[entry], stalled)
    found = signed(memory.makespan[entry]), memory.stalled[entry]
    release(lock)
    return found


@kernel
def evaluate(
    shop: Shop,
    settings: Settings,
    shared: Shared,
    search: Search,
    slot: int,
    factory: int,
    goal: int,
    rival: int,
) -> int:
    """Sequence the factory, starting from the parent's order; return its completion.

    `rival` is the completion of another of the individual's factories, or 0. There is no point
    in trying harder than that one deserved. The parent itself is *polished*: it starts from the
    best order known, and stops at the goal.
    """
    graph, tabu, own = search.graph, search.tabu, search.own
    key, makespan = own.key[slot, factory], load_factory(shop, search, slot, factory, shared.stop)
    if makespan == NEVER:
        own.completion[slot, factory] = NEVER
        return NEVER
    order = graph.order[: graph.holds.operations]
    best_order = search.best_order[: len(order)]
    copy(order, best_order)
    best, stalled = _pool(shared.memory, shared.lock, key, best_order, makespan, 0.0)
    if slot == PARENT:
        copy(best_order, order)
        makespan = link(shop, graph, len(order))

    bound = set_bound(shop, search.machines, own.assignment[slot], factory)
    enough = max(bound, goal) if slot == PARENT else bound
    cap = _patience(settings, rival, goal) if rival > goal else np.inf
    limit = min(cap, _patience(settings, best, goal))
    stalled = stalled if shop.factories > 1 else 0.0
    smallness = len(shop.job) / shop.factories / len(order)
    weight = smallness * smallness * smallness  # a larger set needs far more iterations
    while stalled < limit and best > enough and makespan > 0:
        if is_over(settings, tabu, shared.stop):
            break
        makespan = tabu_step(graph, tabu, search.rng, makespan, best, settings.tenure)
        tabu.clock.iterations += 1
        stalled += weight + _RETURN_WEIGHT * (makespan == best)
        if 0 < makespan < best:
            best, stalled = makespan, 0.0
            copy(order, best_order)
            limit = min(cap, _patience(settings, best, goal))

    stalled = np.inf if best <= bound or makespan < 0 else stalled
    best = _pool(shared.memory, shared.lock, key, best_order, best, stalled)[0]
    for position, op in enumerate(best_order):
        own.position[slot, op] = position
    own.completion[slot, factory] = best
    return best
