"""The paper's whole study with 1 worker and with 2: time, memory, and that the costs agree."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import pandas as pd
import psutil
from common import describe_machine

import djsp_tuning


def command(workers):
    """Seconds from start to exit, the most memory that any one process held, and the costs."""
    with tempfile.TemporaryDirectory() as out:
        arguments = ["-m", "djsp_tuning", "taguchi", "--workers", str(workers), "--out", out]
        started, most = time.perf_counter(), 0
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = psutil.Popen([sys.executable, *arguments], **quiet)
        while process.poll() is None:
            try:
                most = max(most, *(p.memory_info().rss for p in [process, *process.children()]))
            except psutil.NoSuchProcess:
                continue
            time.sleep(0.1)
        seconds = time.perf_counter() - started
        return seconds, most / 1e6, tuple(pd.read_csv(Path(out, "runs.csv"))["cost"])


def trials_alone(workers):
    started = time.perf_counter()
    djsp_tuning.taguchi(workers=workers)
    return time.perf_counter() - started


def main():
    describe_machine()
    djsp_tuning.taguchi(factories=7, replications=1)  # compile and import first
    runs, calls = {1: [], 2: []}, {1: [], 2: []}
    for _ in range(2):
        for workers in runs:
            runs[workers].append(command(workers))
            calls[workers].append(trials_alone(workers))
    whole = {workers: median(run[0] for run in done) for workers, done in runs.items()}
    bare = {workers: median(seconds) for workers, seconds in calls.items()}
    for name, seconds in (("the command", whole), ("without start-up and reports", bare)):
        ratio = seconds[1] / seconds[2]
        print(f"{name}: {seconds[1]:.1f} s on 1 worker, {seconds[2]:.1f} s on 2: {ratio:.2f} times")
    print(f"largest process: {max(run[1] for run in runs[1] + runs[2]):.0f} MB")
    print(f"costs agree: {len({run[2] for run in runs[1] + runs[2]}) == 1}")


if __name__ == "__main__":
    main()
