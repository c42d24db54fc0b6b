"""What the threads of a search share, and what each has for itself."""

from typing import Any, NamedTuple

import numpy as np

from djsp_tuning.solvers.native.atomics import is_set
from djsp_tuning.solvers.native.jit import inline
from djsp_tuning.solvers.native.rng import Rng, make_rng
from djsp_tuning.solvers.native.shop import Array, Shop, index_array, int_array, record, records
from djsp_tuning.solvers.sma_ts.congestion import Congestion, make_congestion
from djsp_tuning.solvers.sma_ts.graph import Graph, make_graph
from djsp_tuning.solvers.sma_ts.memory import Memory, make_memory
from djsp_tuning.solvers.sma_ts.population import FIRST_MEMBER, MATE, Population, make_population
from djsp_tuning.solvers.sma_ts.sequencing import Tabu, make_tabu


class Settings(NamedTuple):
    """Times are in the instance's units, and iterations are those of one thread."""

    iterations: int
    pause_at: int
    patience: float
    tolerance: float
    ageing: float
    tenure: int
    candidates: int
    crossover_rate: float


class Shared(NamedTuple):
    """To be used only under the `lock`, but for single words: `best.makespan`, `memory.tried`."""

    population: Population
    memory: Memory
    polishing: Array  # by thread: the key of the set of jobs that it is polishing, or 0
    best: Any
    lock: Array
    stop: Array


class Search(NamedTuple):
    """One thread's. It works on its `own` copies of individuals."""

    thread: int
    own: Population
    graph: Graph
    tabu: Tabu
    congestion: Congestion
    jobs: Array  # the critical factory's, then the others
    culprits: Array  # the job of each critical operation
    best_order: Array
    machines: Array  # each with its `load`, and its least `head` and `tail`
    rng: Rng


def make_shared(shop: Shop, members: int, threads: int, stop: Array) -> Shared:
    population = make_population(shop, FIRST_MEMBER + members)
    polishing, best = np.zeros(threads, np.uint64), record("makespan")
    best.makespan = np.iinfo(np.int64).max
    return Shared(population, make_memory(), polishing, best, int_array(1), stop)


def make_search(shop: Shop, thread: int, seed: int) -> Search:
    return Search(
        thread,
        make_population(shop, MATE + 1),
        make_graph(shop),
        make_tabu(shop),
        make_congestion(shop),
        index_array(shop.jobs + 1),
        index_array(len(shop.job) + 1),
        index_array(len(shop.job)),
        records(shop.machines, "load head tail", np.int64),
        make_rng(seed + (thread << 32)),
    )


@inline
def is_over(settings: Settings, tabu: Tabu, stop: Array) -> bool:
    return tabu.clock.iterations >= settings.iterations or is_set(stop)
