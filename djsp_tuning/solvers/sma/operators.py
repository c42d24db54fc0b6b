"""The update operators of section 3.2: a crossover and a mutation for each level."""

from djsp_tuning.solvers.native.jit import inline, kernel
from djsp_tuning.solvers.native.rng import Rng, below
from djsp_tuning.solvers.native.shop import Array, Shop, copy
from djsp_tuning.solvers.sma.chromosome import Decoder, count_jobs, take_operation


@inline
def repair(shop: Shop, decoder: Decoder, rng: Rng, assignment: Array) -> None:
    """Give each empty factory a random job from a factory that has at least two."""
    count_jobs(decoder, assignment)
    for factory in range(shop.factories):
        while decoder.job_count[factory] == 0:
            job = below(rng, shop.jobs)
            if decoder.job_count[assignment[job]] > 1:
                decoder.job_count[assignment[job]] -= 1
                decoder.job_count[factory] += 1
                assignment[job] = factory


@kernel
def cross_assignments(shop: Shop, decoder: Decoder, rng: Rng, child: Array, mate: Array) -> None:
    """Binomial crossover: each job takes the mate's factory with probability one half."""
    for job in range(shop.jobs):
        own, other = child[job], mate[job]
        child[job] = other if below(rng, 2) else own
    repair(shop, decoder, rng, child)


@kernel
def cross_sequences(
    shop: Shop, decoder: Decoder, inside: Array, child: Array, mate: Array, left: int, right: int
) -> None:
    """Two-point mapping crossover: `child[left:right]` takes the order it has in the mate.

    `inside` is a flag for each operation, all clear before and after.
    """
    copy(shop.first, decoder.next_operation)
    for job in child[:left]:
        decoder.next_operation[job] += 1
    for job in child[left:right]:
        inside[take_operation(decoder, job)] = 1
    copy(shop.first, decoder.next_operation)
    position = left
    for job in mate:
        if position == right:
            break
        operation = take_operation(decoder, job)
        child[position] = job  # overwritten unless it is inside: no branch to mispredict
        position += inside[operation]
        inside[operation] = 0


@kernel
def mutate_assignment(shop: Shop, decoder: Decoder, rng: Rng, assignment: Array) -> None:
    """Single-point reset: one job goes to another factory."""
    if shop.factories > 1:
        job = below(rng, shop.jobs)
        assignment[job] = (assignment[job] + 1 + below(rng, shop.factories - 1)) % shop.factories
        repair(shop, decoder, rng, assignment)


@kernel
def mutate_sequence(rng: Rng, sequence: Array) -> None:
    """Single-point insert: one gene goes to another position."""
    source = below(rng, len(sequence))
    move_gene(sequence, source, (source + 1 + below(rng, len(sequence) - 1)) % len(sequence))


@inline
def move_gene(sequence: Array, source: int, target: int) -> None:
    gene = sequence[source]
    span = sequence[min(source, target) : max(source, target) + 1]
    if source < target:
        for k in range(len(span) - 1):
            span[k] = span[k + 1]
    else:
        carried = gene
        for k in range(len(span)):
            span[k], carried = carried, span[k]
    sequence[target] = gene
