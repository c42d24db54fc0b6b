"""Make a child's assignment: by moving or swapping jobs, or by taking a factory from a mate."""

import numpy as np

from djsp_tuning.solvers.native.jit import inline, kernel
from djsp_tuning.solvers.native.rng import below, mix
from djsp_tuning.solvers.native.shop import Array, Shop, signed
from djsp_tuning.solvers.sma_ts.congestion import Congestion, cubed, sum_demand
from djsp_tuning.solvers.sma_ts.evaluation import load_factory
from djsp_tuning.solvers.sma_ts.memory import job_key, slot_of
from djsp_tuning.solvers.sma_ts.population import (
    CHILD,
    MATE,
    Population,
    critical_factory,
    set_keys,
)
from djsp_tuning.solvers.sma_ts.state import Search, Settings, Shared

_ELASTICITY = 0.5  # per cent more makespan for one per cent more congestion
_TOTAL_WEIGHT = 0.3  # of both factories' completions in a move's score, beside the later one


@inline
def assignment_key(population: Population, slot: int) -> np.uint64:
    """The same however the factories are numbered."""
    key = np.uint64(0)
    for own in population.key[slot]:
        key += mix(own)
    return key


@inline
def _list_jobs(search: Search, factory: int) -> int:
    """Fill `jobs` with the child's jobs in the factory, then the others; count the former."""
    assignment = search.own.assignment[CHILD]
    inside, outside = 0, len(assignment)
    for job in range(len(assignment)):
        if assignment[job] == factory:
            search.jobs[inside] = job
            inside += 1
        else:
            outside -= 1
            search.jobs[outside] = job
    return inside


@inline
def _list_culprits(shop: Shop, search: Search, factory: int, stop: Array) -> int:
    """Fill `culprits` with the job of each critical operation, and count them. Taking any other
    job away would leave the makespan as it is."""
    graph, culprits = search.graph, 0
    makespan = load_factory(shop, search, CHILD, factory, stop)
    for op in graph.order[: graph.holds.operations]:
        search.culprits[culprits] = shop.job[op]
        culprits += graph.end[op] + graph.tail[op] - graph.duration[op] == makespan
    return culprits


@inline
def _forecast(
    congestion: Congestion, completion: int, factory: int, leaver: int, joiner: int
) -> float:
    """The factory's completion after a change, from the change in its congestion."""
    nobody = len(congestion.demand) - 1
    before = cubed(congestion, factory, nobody, nobody)
    after = cubed(congestion, factory, leaver, joiner)
    growth = 2 * (after - before) / (after + before + 1) / 3  # of the cube root, roughly
    return completion * (1 + _ELASTICITY * growth)


@kernel
def mutate(shop: Shop, settings: Settings, shared: Shared, search: Search) -> int:
    """Of some random moves and swaps of a job on a critical path, make the untried one with the
    best forecast. Return the changed factory that looks worse, or -1 if all were tried.

    The critical factory has two jobs or more, since a lone job is within the lower bound.
    """
    population, memory = search.own, shared.memory
    assignment, keys = population.assignment[CHILD], population.key[CHILD]
    completion = population.completion[CHILD]
    critical, nobody = critical_factory(population, CHILD), shop.jobs
    inside = _list_jobs(search, critical)
    culprits = _list_culprits(shop, search, critical, shared.stop)
    sum_demand(search.congestion, assignment)
    whole = assignment_key(population, CHILD)
    least, choice = np.inf, (-1, -1, -1, -1)
    for _ in range(settings.candidates):
        leaver = signed(search.culprits[below(search.rng, culprits)])
        pick = inside + below(search.rng, shop.jobs - inside + shop.factories - 1)
        if pick < shop.jobs:
            joiner = signed(search.jobs[pick])
            other, change = signed(assignment[joiner]), job_key(leaver) - job_key(joiner)
        else:
            other = (critical + 1 + pick - shop.jobs) % shop.factories
            joiner, change = nobody, job_key(leaver)
        here, there = keys[critical] - change, keys[other] + change
        key = whole - mix(keys[critical]) - mix(keys[other]) + mix(here) + mix(there)
        if memory.tried[slot_of(key)] == key:
            continue
        relieved = _forecast(search.congestion, completion[critical], critical, leaver, joiner)
        burdened = _forecast(search.congestion, completion[other], other, joiner, leaver)
        total = relieved + burdened - completion[other]
        score = max(relieved, burdened) + _TOTAL_WEIGHT * total
        if score < least:
            least, choice = (
                score,
                (leaver, joiner, other, critical if relieved > burdened else other),
            )
    leaver, joiner, other, worse = choice
    if worse >= 0:
        assignment[leaver] = other
        if joiner != nobody:
            assignment[joiner] = critical
    return worse


@kernel
def recombine(shop: Shop, search: Search) -> int:
    """Give the critical factory a whole set of jobs from the mate: the one that holds a random job
    of its own. The jobs that this displaces go where the newcomers came from.

    Return a changed factory, or -1 if that would leave a factory empty or change nothing.
    """
    population = search.own
    assignment, theirs = population.assignment[CHILD], population.assignment[MATE]
    critical = critical_factory(population, CHILD)
    inside = _list_jobs(search, critical)
    donor = theirs[search.jobs[below(search.rng, inside)]]
    displaced, other = 0, -1
    for job in search.jobs[inside : shop.jobs]:
        if theirs[job] == donor:
            other = signed(assignment[job])
            assignment[job] = critical
            while displaced < inside and theirs[search.jobs[displaced]] == donor:
                displaced += 1
            if displaced < inside:
                assignment[search.jobs[displaced]] = other
                displaced += 1
    if other >= 0:
        for job in search.jobs[displaced:inside]:
            if theirs[job] != donor:
                assignment[job] = other
    set_keys(population, CHILD)
    for key in population.key[CHILD]:
        if key == 0:
            return -1
    return other
