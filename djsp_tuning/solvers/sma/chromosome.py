"""The two-level chromosome of section 3.1 and its decoder."""

from typing import NamedTuple

from djsp_tuning.solvers.native.jit import inline, kernel
from djsp_tuning.solvers.native.shop import Array, Shop, fill, index_array, int_array


class Chromosome(NamedTuple):
    """A factory for each job, and a sequence in which a job's k-th gene is its k-th step."""

    assignment: Array
    sequence: Array


class Decoder(NamedTuple):
    next_operation: Array  # of each job
    job_ready: Array
    machine_ready: Array  # by factory and machine
    completion: Array  # of each factory, after `decode`
    job_count: Array  # of each factory, after `count_jobs`
    operations: Array  # the sequence as operations, after `decode`


def make_chromosome(shop: Shop) -> Chromosome:
    return Chromosome(index_array(shop.jobs), shop.job.copy())


def make_decoder(shop: Shop) -> Decoder:
    return Decoder(
        index_array(shop.jobs),
        int_array(shop.jobs),
        int_array(shop.factories, shop.machines),
        int_array(shop.factories),
        int_array(shop.factories),
        index_array(len(shop.job)),
    )


@inline
def reset(shop: Shop, decoder: Decoder) -> None:
    for job in range(shop.jobs):
        decoder.next_operation[job] = shop.first[job]
        decoder.job_ready[job] = 0
    for factory in range(shop.factories):
        fill(decoder.machine_ready[factory], 0)


@inline
def take_operation(decoder: Decoder, job: int) -> int:
    operation = decoder.next_operation[job]
    decoder.next_operation[job] = operation + 1
    return operation


@inline
def place(shop: Shop, decoder: Decoder, job: int, operation: int, factory: int) -> int:
    """Start the operation as early as its job and its machine allow; return its end."""
    machine = shop.machine[operation]
    start = max(decoder.job_ready[job], decoder.machine_ready[factory, machine])
    end = start + shop.duration[operation]
    decoder.job_ready[job] = end
    decoder.machine_ready[factory, machine] = end
    return end


@kernel
def decode(shop: Shop, decoder: Decoder, chromosome: Chromosome) -> int:
    """The makespan. Also fills `completion` and `operations`, which the local searches use."""
    reset(shop, decoder)
    for position in range(len(chromosome.sequence)):
        job = chromosome.sequence[position]
        operation = take_operation(decoder, job)
        decoder.operations[position] = operation
        place(shop, decoder, job, operation, chromosome.assignment[job])
    fill(decoder.completion, 0)
    for job in range(shop.jobs):
        factory = chromosome.assignment[job]
        decoder.completion[factory] = max(decoder.completion[factory], decoder.job_ready[job])
    return decoder.completion[critical_factory(decoder)]


@kernel
def start_times(shop: Shop, decoder: Decoder, chromosome: Chromosome, starts: Array) -> None:
    reset(shop, decoder)
    for job in chromosome.sequence:
        operation = take_operation(decoder, job)
        end = place(shop, decoder, job, operation, chromosome.assignment[job])
        starts[operation] = end - shop.duration[operation]


@inline
def critical_factory(decoder: Decoder) -> int:
    critical = 0
    for factory in range(len(decoder.completion)):
        if decoder.completion[factory] > decoder.completion[critical]:
            critical = factory
    return critical


@inline
def latest_apart_from(decoder: Decoder, one: int, other: int) -> int:
    """The latest completion among the factories that a move between these two leaves alone."""
    latest = 0
    for factory in range(len(decoder.completion)):
        if factory != one and factory != other:
            latest = max(latest, decoder.completion[factory])
    return latest


@inline
def count_jobs(decoder: Decoder, assignment: Array) -> None:
    fill(decoder.job_count, 0)
    for factory in assignment:
        decoder.job_count[factory] += 1
