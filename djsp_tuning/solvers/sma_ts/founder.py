"""The first individual: a balanced assignment, and a dispatching rule in each factory."""

import numpy as np

from djsp_tuning.solvers.native.atomics import is_set
from djsp_tuning.solvers.native.jit import kernel
from djsp_tuning.solvers.native.shop import NEVER, Array, Shop, int_array, signed
from djsp_tuning.solvers.sma_ts.congestion import balance, spread_demand
from djsp_tuning.solvers.sma_ts.population import CHILD
from djsp_tuning.solvers.sma_ts.state import Search

_SWAPS_A_JOB = 30
_DISPATCH_EXCESS = 4 / 3  # roughly what dispatching takes, relative to a good schedule


def found(shop: Shop, search: Search, lower_bound: int, stop: Array) -> None:
    """Make it the thread's child."""
    population = search.own
    assignment = population.assignment[CHILD]
    assignment[:] = np.arange(shop.jobs) % shop.factories
    _sequence(shop, search, stop)
    if shop.factories > 1 and not stop[0]:
        horizon = max(lower_bound, int(population.completion[CHILD].max() / _DISPATCH_EXCESS))
        spread_demand(shop, search.congestion, horizon)
        balance(search.congestion, assignment, search.rng, _SWAPS_A_JOB * shop.jobs, stop)
        _sequence(shop, search, stop)


def _sequence(shop: Shop, search: Search, stop: Array) -> None:
    population = search.own
    assignment = population.assignment[CHILD]
    jobs = np.argsort(assignment, kind="stable")
    next_steps = shop.first[jobs]
    edges = np.searchsorted(assignment[jobs], np.arange(shop.factories + 1))
    job_ready = int_array(shop.jobs)
    for factory in range(shop.factories):
        population.completion[CHILD, factory] = _dispatch(
            shop,
            next_steps[edges[factory] : edges[factory + 1]],
            job_ready,
            int_array(shop.machines),
            population.position[CHILD],
            stop,
        )


@kernel
def _dispatch(
    shop: Shop, steps: Array, job_ready: Array, machine_ready: Array, position: Array, stop: Array
) -> int:
    """Of the steps that can start first, take the one with most work after it; return the makespan.

    `steps` holds each job's next step. Once told to stop, take them as they come.
    """
    waiting, placed = len(steps), 0
    while waiting:
        pick, least = 0, (signed(NEVER), signed(0))
        for k in range(1 if is_set(stop) else waiting):
            op = steps[k]
            start = max(job_ready[shop.job[op]], machine_ready[shop.machine[op]])
            if (signed(start), -signed(shop.work_left[op])) < least:
                pick, least = k, (signed(start), -signed(shop.work_left[op]))
        op = steps[pick]
        job_ready[shop.job[op]] = machine_ready[shop.machine[op]] = least[0] + shop.duration[op]
        position[op], placed = placed, placed + 1
        steps[pick] += 1
        if shop.work_left[op] == 0:
            waiting -= 1
            steps[pick] = steps[waiting]
    makespan = 0
    for end in machine_ready:
        makespan = max(makespan, end)
    return makespan
