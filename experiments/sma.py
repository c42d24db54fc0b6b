"""The SMA at the paper's parameters on ta01 with 2 factories: quality, and an offspring's cost.

The unit of cost is one plain decode: a compiled loop over the 225 genes with int64 arrays.
It is timed before and after each run, so that both see the same machine.
"""

import time
from statistics import mean

import numpy as np
from common import describe_machine
from numba import njit

from djsp_tuning import load_instance, solve


@njit
def plain_decodes(sequences, assignments, machine, duration, repeats):
    jobs, machines = machine.shape
    step, job_ready = np.zeros(jobs, np.int64), np.zeros(jobs, np.int64)
    machine_ready = np.zeros((2, machines), np.int64)
    total = 0
    for repeat in range(repeats):
        sequence, assignment = sequences[repeat % 100], assignments[repeat % 100]
        step[:] = 0
        job_ready[:] = 0
        machine_ready[:] = 0
        for job in sequence:
            factory, used = assignment[job], machine[job, step[job]]
            end = max(job_ready[job], machine_ready[factory, used]) + duration[job, step[job]]
            job_ready[job] = machine_ready[factory, used] = end
            step[job] += 1
        total += job_ready.max()
    return total


def decode_seconds(instance, repeats=100_000):
    rng = np.random.default_rng(0)
    steps = np.array(instance.jobs, np.int64)
    sequences = np.array([rng.permutation(np.repeat(np.arange(15), 15)) for _ in range(100)])
    arguments = (
        sequences,
        rng.integers(0, 2, (100, 15)),
        steps[..., 0].copy(),
        steps[..., 1].copy(),
    )
    plain_decodes(*arguments, 1)
    started = time.perf_counter()
    plain_decodes(*arguments, repeats)
    return (time.perf_counter() - started) / repeats


def main():
    describe_machine()
    instance = load_instance("ta01")
    runs, units = [], []
    for seed in range(1, 11):
        units.append(decode_seconds(instance))
        runs.append(solve(instance, factories=2, seed=seed))
        units.append(decode_seconds(instance))
    makespans = [run.makespan for run in runs]
    offspring = sum(run.seconds for run in runs) / sum(run.counters["offspring"] for run in runs)
    print(f"makespans, seeds 1-10: {makespans}; mean {mean(makespans)}, best {min(makespans)}")
    print(f"a run {mean(run.seconds for run in runs):.3f} s, an offspring {offspring * 1e6:.2f} µs")
    print(f"a plain decode {mean(units) * 1e6:.3f} µs: {offspring / mean(units):.1f} an offspring")


if __name__ == "__main__":
    main()
