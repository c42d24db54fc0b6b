"""Prove the optima of the paper's 120 cases with `cpsat`, and compare with the bundled table.

python experiments/optima.py > optima.csv
"""

import sys

from djsp_tuning import data, load_instance, solve


def main():
    print("instance,factories,longest_job,optimum")
    bundled = {
        (x["instance"], int(x["factories"])): int(x["optimum"]) for x in data.records("optima")
    }
    seconds, differing = [], []
    for factories in range(2, 8):
        for instance in (load_instance(f"ta{number}") for number in range(1, 21)):
            found = solve(instance, factories=factories, solver="cpsat", time_limit=3600)
            if not found.optimal:
                sys.exit(f"{instance.name} with {factories} factories was not proved in time.")
            longest = max(sum(duration for _, duration in job) for job in instance.jobs)
            print(f"{instance.name},{factories},{longest},{found.makespan}", flush=True)
            seconds.append(found.seconds)
            if found.makespan != bundled[instance.name, factories]:
                differing.append((instance.name, factories))
    quick = sum(time <= 10 for time in seconds)
    print(f"{quick} proved within 10 s; the slowest took {max(seconds):.0f} s", file=sys.stderr)
    sys.exit(f"These differ from the bundled table: {differing}" if differing else 0)


if __name__ == "__main__":
    main()
