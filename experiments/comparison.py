"""Time and memory of the whole `compare` command on long tables of 20 algorithms × 30 runs."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import describe_machine, timed_command


def main():
    describe_machine()
    rng = np.random.default_rng(1)
    options = ["--case", "case", "--algorithm", "algorithm", "--response", "cost"]
    with tempfile.TemporaryDirectory() as folder:
        for cases in (250, 500, 1000):
            case, algorithm, run = np.indices((cases, 20, 30)).reshape(3, -1)
            cost = (1000 + case) * (1 + algorithm / 500 + rng.random(len(case)) / 10)
            names = {
                "case": np.char.add("p", case.astype(str)),
                "algorithm": np.char.add("A", algorithm.astype(str)),
            }
            frame = pd.DataFrame(names | {"run": run, "cost": cost.round(3)})
            frame.to_csv(Path(folder, "t.csv"), index=False)
            seconds, peak = timed_command(["compare", "t.csv", *options], folder)
            print(f"{cases:,} cases: {seconds:.1f} s, {peak:.0f} MB", flush=True)


if __name__ == "__main__":
    main()
