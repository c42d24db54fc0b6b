"""The population and the working arrays of one search."""

from typing import NamedTuple

import numpy as np

from djsp_tuning.solvers.native.jit import inline, is_set, kernel
from djsp_tuning.solvers.native.rng import Rng, make_rng
from djsp_tuning.solvers.native.shop import Array, Shop, copy, fill, index_array, int_array, signed
from djsp_tuning.solvers.sma_ts.congestion import Congestion, make_congestion
from djsp_tuning.solvers.sma_ts.graph import Graph, make_graph
from djsp_tuning.solvers.sma_ts.memory import Memory, job_key, make_memory
from djsp_tuning.solvers.sma_ts.sequencing import Tabu, make_tabu

BEST, CHILD, FIRST_MEMBER = range(3)  # the population's slots


class Settings(NamedTuple):
    """Times are in the instance's units."""

    iterations: int
    era_end: int
    patience: float
    tolerance: float
    ageing: float
    tenure: int
    candidates: int
    crossover_rate: float


class Population(NamedTuple):
    assignment: Array  # by slot and job
    position: Array  # by slot and operation: its place in its factory's order
    completion: Array  # by slot and factory
    key: Array  # by slot and factory
    children: Array


class Search(NamedTuple):
    population: Population
    graph: Graph
    tabu: Tabu
    memory: Memory
    congestion: Congestion
    jobs: Array  # room for a list of them
    machine_times: Array  # room for three numbers a machine
    rng: Rng
    stop: Array


def make_search(shop: Shop, members: int, seed: int, stop: Array) -> Search:
    slots = FIRST_MEMBER + members
    population = Population(
        index_array(slots, shop.jobs),
        index_array(slots, len(shop.job)),
        int_array(slots, shop.factories),
        np.zeros((slots, shop.factories), np.uint64),
        np.zeros(slots, np.int64),
    )
    parts = (make_graph(shop), make_tabu(shop), make_memory(), make_congestion(shop))
    room = (index_array(shop.jobs + 1), np.zeros((3, shop.machines), np.int64))
    return Search(population, *parts, *room, make_rng(seed), stop)


@inline
def is_over(settings: Settings, search: Search) -> bool:
    return search.tabu.clock[0] >= settings.iterations or is_set(search.stop)


@kernel
def set_keys(population: Population, slot: int) -> None:
    fill(population.key[slot], 0)
    for job, factory in enumerate(population.assignment[slot]):
        population.key[slot, factory] += job_key(job)


@inline
def is_vacant(population: Population, slot: int) -> bool:
    return population.key[slot, 0] == 0


@inline
def critical_factory(population: Population, slot: int) -> int:
    completion, critical = population.completion[slot], 0
    for factory in range(len(completion)):
        if completion[factory] > completion[critical]:
            critical = factory
    return critical


@inline
def makespan_of(population: Population, slot: int) -> int:
    return signed(population.completion[slot, critical_factory(population, slot)])


@inline
def copy_slot(population: Population, source: int, target: int) -> None:
    copy(population.assignment[source], population.assignment[target])
    copy(population.position[source], population.position[target])
    copy(population.completion[source], population.completion[target])
    copy(population.key[source], population.key[target])
    population.children[target] = 0
