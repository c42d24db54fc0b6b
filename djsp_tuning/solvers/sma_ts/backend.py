"""sma-ts behind the solver contract.

The search runs in *eras*, each as long as all before it. Every era is more patient than the last
and may try any assignment again. So no budget needs to be known: a short run is the start of a
long one.
"""

from functools import cache

import numpy as np

from djsp_tuning.solvers.contract import Control, Outcome, Problem
from djsp_tuning.solvers.native.jit import warm_up
from djsp_tuning.solvers.native.shop import SMALL_PROBLEM, Array, Shop, make_shop
from djsp_tuning.solvers.sma_ts.congestion import spread_demand
from djsp_tuning.solvers.sma_ts.evolution import evolve
from djsp_tuning.solvers.sma_ts.founder import found
from djsp_tuning.solvers.sma_ts.graph import link
from djsp_tuning.solvers.sma_ts.parameters import TabuParameters
from djsp_tuning.solvers.sma_ts.state import BEST, FIRST_MEMBER, Search, Settings, make_search

_FIRST_ERA = 20_000  # iterations
# `patience` is that of a factory of this many operations, in the era that ends at this iteration.
_USUAL_OPERATIONS, _USUAL_ERA_END = 150, 1_000_000


@cache
def prepare() -> None:
    warm_up("sma-ts", lambda: search(SMALL_PROBLEM, TabuParameters(iterations=9), 0, Control(None)))


def search(problem: Problem, parameters: TabuParameters, seed: int, control: Control) -> Outcome:
    shop = make_shop(problem.instance, problem.factories)
    state = make_search(shop, parameters.population, seed, control.flag)
    found(shop, state, problem.lower_bound)
    clock, era_end = state.tabu.clock, 0
    while True:
        makespan = int(state.population.completion[BEST].max())
        control.record(makespan)
        stop, reason = control.reason_to_stop(
            optimal=makespan <= problem.lower_bound,
            iterations=clock[0] >= (parameters.iterations or np.inf),
        )
        if stop:
            break
        if clock[0] >= era_end:
            era_end = 2 * era_end or _FIRST_ERA
            settings = _settings(problem, parameters, era_end)
            _begin_era(shop, state, makespan)
        evolve(shop, settings, state)

    assignment = state.population.assignment[BEST].tolist()
    starts = _start_times(shop, state).tolist()
    return Outcome(assignment, starts, reason, counters={"iterations": int(clock[0])})


def _settings(problem: Problem, parameters: TabuParameters, era_end: int) -> Settings:
    operations = problem.instance.operation_count
    mean_duration = problem.instance.total_time / operations
    size = operations / problem.factories / _USUAL_OPERATIONS
    return Settings(
        iterations=parameters.iterations or np.iinfo(np.int64).max,
        era_end=era_end,
        patience=float(round(parameters.patience * size * (era_end / _USUAL_ERA_END) ** 0.55) + 1),
        tolerance=parameters.tolerance * mean_duration,
        ageing=parameters.ageing * mean_duration,
        tenure=parameters.tenure,
        candidates=parameters.candidates,
        crossover_rate=float(parameters.crossover),
    )


def _begin_era(shop: Shop, state: Search, makespan: int) -> None:
    spread_demand(shop, state.congestion, makespan)
    state.memory.tried[:] = 0
    state.population.children[:] = 0
    for by_slot in state.population:
        by_slot[FIRST_MEMBER] = by_slot[BEST]


def _start_times(shop: Shop, state: Search) -> Array:
    graph, factory_of = state.graph, state.population.assignment[BEST][shop.job]
    ordered = np.lexsort((state.population.position[BEST], factory_of))
    for own in np.split(ordered, np.cumsum(np.bincount(factory_of))[:-1]):
        graph.order[: len(own)] = own
        link(shop, graph, len(own))
    return (graph.end - graph.duration)[:-1]
