"""The steady-state memetic loop, which several threads can run on one population.

The fittest member breeds, and ages with each child, so the search moves on from a good assignment
once its promising neighbours are used up. No assignment is tried twice in an era.
"""

from djsp_tuning.solvers.native.atomics import acquire, release
from djsp_tuning.solvers.native.jit import inline, kernel
from djsp_tuning.solvers.native.rng import below, uniform
from djsp_tuning.solvers.native.shop import NEVER, Shop, signed
from djsp_tuning.solvers.sma_ts.evaluation import deserves_more, evaluate, set_bound
from djsp_tuning.solvers.sma_ts.memory import slot_of
from djsp_tuning.solvers.sma_ts.population import (
    BEST,
    CHILD,
    FIRST_MEMBER,
    MATE,
    PARENT,
    Population,
    copy_slot,
    extremes,
    fitness,
    is_vacant,
    makespan_of,
    set_keys,
)
from djsp_tuning.solvers.sma_ts.state import Search, Settings, Shared, is_over
from djsp_tuning.solvers.sma_ts.variation import assignment_key, mutate, recombine


@kernel
def evolve(shop: Shop, settings: Settings, shared: Shared, search: Search) -> None:
    """Work until this thread improves the best, it is time to pause, or the search is over."""
    population, own, clock = shared.population, search.own, search.tabu.clock
    improved = False
    while not (
        improved
        or clock.iterations >= settings.pause_at
        or is_over(settings, search.tabu, shared.stop)
    ):
        clock.iterations += 1 + settings.candidates // 8  # choosing a move costs about this much
        acquire(shared.lock)
        goal = shared.best.makespan - 1
        parent, weakest = extremes(population, goal, settings.ageing)
        copy_slot(population, parent, own, PARENT)
        factory = _factory_to_polish(shop, settings, shared, own, goal)
        if factory >= 0:
            shared.polishing[search.thread] = own.key[PARENT, factory]
            release(shared.lock)
            aim = min(goal, own.completion[PARENT, factory] - 1)
            evaluate(shop, settings, shared, search, PARENT, factory, aim, 0)
            acquire(shared.lock)
            shared.polishing[search.thread] = 0
            improved = _take_polished(shop, shared, own, parent, factory)
        else:
            to_beat = fitness(population, weakest, goal, settings.ageing)
            population.children[parent] += 1
            mate = FIRST_MEMBER + below(search.rng, len(population.children) - FIRST_MEMBER)
            crosses = uniform(search.rng) < settings.crossover_rate
            if crosses := crosses and not is_vacant(population, mate):
                copy_slot(population, mate, own, MATE)
            release(shared.lock)
            if not _breed(shop, settings, shared, search, crosses, goal, to_beat):
                continue
            acquire(shared.lock)
            if fitness(population, weakest, goal, settings.ageing) < to_beat:  # just replaced
                weakest = extremes(population, goal, settings.ageing)[1]
            copy_slot(own, CHILD, population, weakest)
            improved = _note_best(shared, own, CHILD)
        release(shared.lock)


@inline
def _factory_to_polish(
    shop: Shop, settings: Settings, shared: Shared, own: Population, goal: int
) -> int:
    """The critical factory if it deserves more work, or -1. If another thread has it in hand, the
    next worst is likely to be critical soon."""
    if shop.factories == 1:
        return 0
    choice, completion = -1, own.completion[PARENT]
    for factory in range(shop.factories):
        is_free = True
        for key in shared.polishing:
            is_free &= key != own.key[PARENT, factory]
        if is_free and (choice < 0 or completion[factory] > completion[choice]):
            choice = factory
    if choice < 0 or completion[choice] + settings.tolerance < goal:
        return -1
    makespan, key = signed(completion[choice]), own.key[PARENT, choice]
    is_due = deserves_more(settings, shared.memory, key, makespan, min(goal, makespan - 1))
    return choice if is_due else -1


@inline
def _take_polished(shop: Shop, shared: Shared, own: Population, slot: int, factory: int) -> bool:
    """Put the factory's new order back, unless the member has gone or been bettered meanwhile."""
    population = shared.population
    if (
        population.key[slot, factory] != own.key[PARENT, factory]
        or population.completion[slot, factory] < own.completion[PARENT, factory]
    ):
        return _note_best(shared, own, PARENT)
    population.completion[slot, factory] = own.completion[PARENT, factory]
    for op, job in enumerate(shop.job):
        if own.assignment[PARENT, job] == factory:
            population.position[slot, op] = own.position[PARENT, op]
    return _note_best(shared, population, slot)


@kernel
def _note_best(shared: Shared, population: Population, slot: int) -> bool:
    if makespan_of(population, slot) >= shared.best.makespan:
        return False
    copy_slot(population, slot, shared.population, BEST)
    shared.best.makespan = makespan_of(population, slot)
    return True


@kernel
def exchange(shared: Shared, own: Population, offers: bool, renews: bool) -> None:
    """Copy the best to `own` as its parent. First, `offers` puts its child in the population. With
    `renews`, the members' ages are forgotten, and the best joins them."""
    population = shared.population
    acquire(shared.lock)
    if offers:
        set_keys(own, CHILD)
        _note_best(shared, own, CHILD)
    if renews:
        for slot in range(len(population.children)):
            population.children[slot] = 0
    if offers or renews:
        copy_slot(population, BEST, population, FIRST_MEMBER)
    copy_slot(population, BEST, own, PARENT)
    release(shared.lock)


@inline
def _breed(
    shop: Shop,
    settings: Settings,
    shared: Shared,
    search: Search,
    crosses: bool,
    goal: int,
    to_beat: float,
) -> bool:
    """Make a child and sequence its changed factories, unless it is soon seen to be hopeless."""
    own, tried = search.own, shared.memory.tried
    copy_slot(own, PARENT, own, CHILD)
    first = recombine(shop, search) if crosses else mutate(shop, settings, shared, search)
    if first < 0:
        return False
    set_keys(own, CHILD)
    key = assignment_key(own, CHILD)
    if tried[slot_of(key)] == key:
        return False
    tried[slot_of(key)] = key
    for factory in range(shop.factories):
        changed = own.key[CHILD, factory] != own.key[PARENT, factory]
        if (
            changed
            and set_bound(shop, search.machines, own.assignment[CHILD], factory) - goal >= to_beat
        ):
            return False
    rival = 0
    for turn in range(shop.factories):
        factory = (first + turn) % shop.factories
        if own.key[CHILD, factory] != own.key[PARENT, factory]:
            rival = max(
                rival, evaluate(shop, settings, shared, search, CHILD, factory, goal, rival)
            )
            if rival - goal >= to_beat or rival == NEVER:
                return False
    return fitness(own, CHILD, goal, settings.ageing) < to_beat
