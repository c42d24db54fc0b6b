"""sma-ts at its defaults with seed 1, on one core, beside cpsat on two.

    python experiments/sma_ts.py [optima large one-factory unseen scale]

Times to a makespan are read from the solvers' traces. A run of sma-ts is the start of any longer
one, so a 10 s run also gives the result at 1 s. Neither solver is told an optimum.
"""

import resource
import sys
from itertools import product
from math import inf
from statistics import mean, median

from common import describe_machine

from djsp_tuning import data, solve
from djsp_tuning.shop.taillard import generate

OPTIMA = {(x["instance"], int(x["factories"])): int(x["optimum"]) for x in data.records("optima")}
# The well-known optima of ta01-ta10 as ordinary job shops.
ONE_FACTORY = [1231, 1244, 1218, 1175, 1224, 1238, 1227, 1217, 1274, 1241]
LARGE = [("ta21", 2), ("ta31", 2), *product(("ta41", "ta51", "ta61", "ta71"), (2, 4))]


def run(solver, instance, factories, seconds=10):
    return solve(instance, factories=factories, solver=solver, time_limit=seconds)


def gap_at(solution, seconds, optimum):
    return 100 * (min(best for time, best in solution.trace if time <= seconds) / optimum - 1)


def time_to(solution, optimum):
    return min((time for time, best in solution.trace if best <= optimum), default=inf)


def optima():
    """The 120 cases. On those with 2 and 3 factories, cpsat runs right after sma-ts."""
    runs, times = {}, {"sma-ts": [], "cpsat": []}
    for case, optimum in OPTIMA.items():
        runs[case] = run("sma-ts", *case)
        if case[1] <= 3:
            times["sma-ts"].append(time_to(runs[case], optimum))
            times["cpsat"].append(time_to(run("cpsat", *case), optimum))
    for seconds in (1, 10):
        gaps = {case: gap_at(runs[case], seconds, OPTIMA[case]) for case in OPTIMA}
        missed = [f"{name}/{factories}" for (name, factories), gap in gaps.items() if gap > 0]
        print(f"{seconds} s: mean gap {mean(gaps.values()):.4f} %, {len(missed)} missed: {missed}")
    # A miss counts as infinite, which leaves a median alone while fewer than half miss.
    for solver, found in times.items():
        print(f"{solver}: median {median(found):.4f} s to the optimum; {found.count(inf)} missed")
    print(f"ratio of medians: {median(times['cpsat']) / median(times['sma-ts']):.1f}")


def large():
    for case in LARGE:
        ours, theirs = run("sma-ts", *case), run("cpsat", *case)
        print(f"{case}: sma-ts {ours.makespan}, cpsat {theirs.makespan}, bound {ours.lower_bound}")


def one_factory():
    gaps = [gap_at(run("sma-ts", f"ta{k}", 1), inf, best) for k, best in enumerate(ONE_FACTORY, 1)]
    print(f"mean gap {mean(gaps):.3f} %, worst {max(gaps):.3f} %, {gaps.count(0)} optima")


def unseen():
    """New instances from Taillard's generator; cpsat gets 30 s to prove each."""
    gaps = []
    for k, (size, factories) in enumerate(product([(15, 15), (20, 15), (18, 10)] * 2, (2, 3)), 1):
        instance = generate(f"new{k}", *size, 20_260_000 + k, 12_200_000 + k)
        ours, exact = run("sma-ts", instance, factories), run("cpsat", instance, factories, 30)
        status = "optimal" if exact.optimal else "not proved"
        print(f"{size}, {factories} factories: {ours.makespan}, cpsat {exact.makespan} ({status})")
        gaps.append([gap_at(ours, seconds, exact.makespan) for seconds in (1, inf)])
    early, late = map(mean, zip(*gaps, strict=True))
    print(f"mean gap to cpsat: {early:.3f} % at 1 s, {late:.3f} % at 10 s")


def scale():
    instance = generate("1000x20", 1000, 20, 20_261_220, 12_202_026)
    for factories, seconds in ((2, 10), (10, 10), (10, 1), (10, 0.2), (50, 10)):
        found = run("sma-ts", instance, factories, seconds)
        print(
            f"{factories} factories, limit {seconds} s: {found.makespan} (bound "
            f"{found.lower_bound}) after {found.seconds:.3f} s"
        )
    print(f"peak memory so far: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000:.0f} MB")


if __name__ == "__main__":
    describe_machine()
    parts = {f.__name__.replace("_", "-"): f for f in (scale, optima, large, one_factory, unseen)}
    for name in sys.argv[1:] or parts:
        print(f"--- {name}", flush=True)
        parts[name]()
