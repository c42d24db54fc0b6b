"""The steady-state memetic loop.

The fittest member breeds, and ages with each child, so the search moves on from a good assignment
once its promising neighbours are used up. No assignment is tried twice in an era.
"""

import numpy as np

from djsp_tuning.solvers.native.jit import inline, kernel
from djsp_tuning.solvers.native.rng import below, uniform
from djsp_tuning.solvers.native.shop import NEVER, Shop
from djsp_tuning.solvers.sma_ts.evaluation import deserves_more, evaluate, set_bound
from djsp_tuning.solvers.sma_ts.memory import slot_of
from djsp_tuning.solvers.sma_ts.state import (
    BEST,
    CHILD,
    FIRST_MEMBER,
    Population,
    Search,
    Settings,
    copy_slot,
    critical_factory,
    is_over,
    is_vacant,
    makespan_of,
    set_keys,
)
from djsp_tuning.solvers.sma_ts.variation import assignment_key, mutate, recombine

_OTHERS_WEIGHT = 0.3


@kernel
def evolve(shop: Shop, settings: Settings, search: Search) -> None:
    """Work until the best improves, the era ends or the search is over."""
    population, clock = search.population, search.tabu.clock
    goal = makespan_of(population, BEST) - 1
    while clock[0] < settings.era_end and not is_over(settings, search):
        clock[0] += 1 + settings.candidates // 8  # choosing a move costs about this much
        parent, weakest = _extremes(settings, population, goal)
        critical = critical_factory(population, parent)
        changed = parent
        if shop.factories == 1 or deserves_more(settings, search, parent, critical, goal):
            evaluate(shop, settings, search, parent, critical, parent, goal, 0)
        else:
            to_beat = _fitness(settings, population, weakest, goal)
            if _breed(shop, settings, search, parent, goal, to_beat):
                copy_slot(population, CHILD, weakest)
                changed = weakest
        if makespan_of(population, changed) <= goal:
            copy_slot(population, changed, BEST)
            return


@inline
def _fitness(settings: Settings, population: Population, slot: int, goal: int) -> float:
    """Lower is better. Other factories that miss the goal count too, if less than the worst."""
    if is_vacant(population, slot):
        return np.inf
    excess = 0
    for completion in population.completion[slot]:
        excess += max(0, completion - goal)
    worst = makespan_of(population, slot) - goal
    return worst + _OTHERS_WEIGHT * (excess - worst) + settings.ageing * population.children[slot]


@inline
def _extremes(settings: Settings, population: Population, goal: int) -> tuple[int, int]:
    fittest = weakest = FIRST_MEMBER
    least, most = np.inf, -np.inf
    for slot in range(FIRST_MEMBER, len(population.children)):
        fitness = _fitness(settings, population, slot, goal)
        if fitness < least:
            fittest, least = slot, fitness
        if fitness >= most:
            weakest, most = slot, fitness
    return fittest, weakest


@inline
def _breed(
    shop: Shop, settings: Settings, search: Search, parent: int, goal: int, to_beat: float
) -> bool:
    """Make a child and sequence its changed factories, unless it is soon seen to be hopeless."""
    population, tried = search.population, search.memory.tried
    population.children[parent] += 1
    copy_slot(population, parent, CHILD)
    mate = FIRST_MEMBER + below(search.rng, len(population.children) - FIRST_MEMBER)
    if uniform(search.rng) < settings.crossover_rate and not is_vacant(population, mate):
        first = recombine(shop, search, mate)
    else:
        first = mutate(shop, settings, search)
    if first < 0:
        return False
    set_keys(population, CHILD)
    key = assignment_key(population, CHILD)
    if tried[slot_of(key)] == key:
        return False
    tried[slot_of(key)] = key
    for factory in range(shop.factories):
        changed = population.key[CHILD, factory] != population.key[parent, factory]
        if changed and set_bound(shop, search, CHILD, factory) - goal >= to_beat:
            return False
    rival = 0
    for turn in range(shop.factories):
        factory = (first + turn) % shop.factories
        if population.key[CHILD, factory] != population.key[parent, factory]:
            rival = max(
                rival, evaluate(shop, settings, search, CHILD, factory, parent, goal, rival)
            )
            if rival - goal >= to_beat or rival == NEVER:
                return False
    return _fitness(settings, population, CHILD, goal) < to_beat
