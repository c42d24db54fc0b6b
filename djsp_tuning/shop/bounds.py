"""A lower bound on the makespan that takes one pass over the instance."""

from itertools import accumulate

from djsp_tuning.shop.instance import Instance


def lower_bound(instance: Instance, factories: int) -> int:
    """The longest job, or a machine's load with heads and tails, shared among the factories."""
    loads = [0] * instance.machine_count
    heads: list[dict[int, int]] = [{} for _ in loads]
    tails: list[dict[int, int]] = [{} for _ in loads]
    bound = 0
    for job, steps in enumerate(instance.jobs):
        length, elapsed = sum(duration for _, duration in steps), 0
        bound = max(bound, length)
        for machine, duration in steps:
            if duration:
                loads[machine] += duration
                heads[machine].setdefault(job, elapsed)
                elapsed += duration
                tails[machine][job] = length - elapsed
    for load, head, tail in zip(loads, heads, tails, strict=True):
        # Each copy of the machine that is used idles for one job's head and one job's tail.
        # A schedule need not use every copy, so the best number of copies counts.
        idle = map(sum, zip(sorted(head.values()), sorted(tail.values()), strict=True))
        spans = zip(range(1, factories + 1), accumulate(idle), strict=False)
        bound = max(bound, min((-(-(load + wait) // used) for used, wait in spans), default=0))
    return bound
