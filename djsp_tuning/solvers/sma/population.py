"""The population: its start, its ranking, and the renewal of its worst quarter.

Nearly every random newcomer is worse than the whole of the better three quarters, and is thrown
away unused at the next renewal. So a newcomer is kept as its seed, and is decoded only until it
is clear that it stays in the worst quarter. If it is ever needed, `settle` grows it in full.
"""

import heapq
from typing import NamedTuple

import numpy as np

from djsp_tuning.solvers.native.atomics import is_set
from djsp_tuning.solvers.native.jit import inline, kernel
from djsp_tuning.solvers.native.rng import GAMMA, Rng, below, draw, mix, scale
from djsp_tuning.solvers.native.shop import NEVER, Array, Shop, copy, index_array, indices
from djsp_tuning.solvers.sma.chromosome import (
    Chromosome,
    Decoder,
    decode,
    place,
    reset,
    take_operation,
)
from djsp_tuning.solvers.sma.operators import repair


class Population(NamedTuple):
    """Individuals stay in their slots. `ranking` is sorted, apart from its worst quarter."""

    assignments: Array
    sequences: Array
    makespan: Array  # NEVER for a newcomer that is not settled
    seed: Array
    ranking: Array  # slots, best first
    rank: Array  # of each slot
    newcomer_rng: Rng


def make_population(shop: Shop, size: int) -> Population:
    return Population(
        index_array(size, shop.jobs),
        index_array(size, len(shop.job)),
        np.full(size, NEVER, np.int32),
        np.zeros(size, np.uint64),
        indices(range(size)),
        indices(range(size)),
        np.zeros(1, np.uint64),
    )


def balanced_assignment(shop: Shop) -> Array:
    """The load-balance rule: longest job first, each to the least loaded factory."""
    lengths = np.add.reduceat(shop.duration, shop.first[:-1].astype(np.intp)).tolist()
    assignment = index_array(shop.jobs)
    loads = [(0, factory) for factory in range(shop.factories)]
    for job in sorted(range(shop.jobs), key=lambda job: -lengths[job]):
        load, factory = loads[0]
        assignment[job] = factory
        heapq.heapreplace(loads, (load + lengths[job], factory))
    return assignment


@inline
def individual(population: Population, slot: int) -> Chromosome:
    return Chromosome(population.assignments[slot], population.sequences[slot])


@kernel
def populate(
    shop: Shop, decoder: Decoder, population: Population, rng: Rng, balanced: Array, stop: Array
) -> None:
    """Random individuals, a fifth of them with the `balanced` assignment unless it is empty."""
    size = len(population.makespan)
    for slot in range(size):
        population.seed[slot] = draw(rng)
        settle(shop, decoder, population, slot)
        if slot < size // 5 and len(balanced):
            copy(balanced, population.assignments[slot])
            population.makespan[slot] = decode(shop, decoder, individual(population, slot))
        promote(population, slot)
        if is_set(stop):
            break


@kernel
def renew_worst_quarter(shop: Shop, decoder: Decoder, population: Population, rng: Rng) -> None:
    size = len(population.makespan)
    kept = size - size // 4
    for rank in range(kept, size):
        slot = population.ranking[rank]
        population.seed[slot] = draw(rng)
        to_beat = population.makespan[population.ranking[kept - 1]]
        population.makespan[slot] = _grow(shop, decoder, population, slot, to_beat)
        if population.makespan[slot] < NEVER:
            promote(population, slot)


@kernel
def settle(shop: Shop, decoder: Decoder, population: Population, slot: int) -> int:
    """Make sure that the slot holds a whole individual; return its makespan."""
    if population.makespan[slot] == NEVER:
        population.makespan[slot] = _grow(shop, decoder, population, slot, NEVER)
    return population.makespan[slot]


@inline
def _grow(shop: Shop, decoder: Decoder, population: Population, slot: int, to_beat: int) -> int:
    """Shuffle and decode the slot's seed together; NEVER once it cannot end before `to_beat`."""
    assignment, sequence = individual(population, slot)
    rng = population.newcomer_rng
    rng[0] = population.seed[slot]
    for job in range(shop.jobs):
        assignment[job] = below(rng, shop.factories)
    repair(shop, decoder, rng, assignment)
    copy(shop.job, sequence)
    reset(shop, decoder)
    state, makespan = rng[0], 0
    for position in range(len(sequence)):
        state += GAMMA
        other = np.uint32(position + scale(mix(state), len(sequence) - position))
        job = sequence[other]
        sequence[other], sequence[position] = sequence[position], job
        operation = take_operation(decoder, job)
        end = place(shop, decoder, job, operation, assignment[job])
        if end + shop.work_left[operation] >= to_beat:
            return NEVER
        makespan = max(makespan, end)
    return makespan


@inline
def promote(population: Population, slot: int) -> None:
    """Move a slot up the ranking, past all that are strictly worse."""
    rank = int(population.rank[slot])
    while rank > 0:
        above = population.ranking[rank - 1]
        if population.makespan[above] <= population.makespan[slot]:
            break
        population.ranking[rank], population.rank[above] = above, rank
        rank -= 1
    population.ranking[rank], population.rank[slot] = slot, rank


@kernel
def admit(
    shop: Shop, decoder: Decoder, population: Population, child: Chromosome, cost: int, slot: int
) -> None:
    """A child no worse than the best takes its place; otherwise `slot`'s, if no worse."""
    best = int(population.ranking[0])
    if cost <= population.makespan[best]:
        slot = best
    elif cost > settle(shop, decoder, population, slot):
        return
    copy(child.assignment, population.assignments[slot])
    copy(child.sequence, population.sequences[slot])
    population.makespan[slot] = cost
    promote(population, slot)
