"""Time and memory of the whole `analyze` command on large tables."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import describe_machine, timed_command


def tables():
    rng = np.random.default_rng(1)
    settings = pd.DataFrame(np.indices((3, 3)).reshape(2, -1).T, columns=["a", "b"])
    blocked = settings.merge(pd.DataFrame({"case": range(10_000)}), how="cross")
    blocked["y"] = rng.normal(100, 5, len(blocked)).round(3)
    yield "10,000 blocks", blocked, ["--block", "case"]
    yield "10,000 blocks, one cell missing", blocked.drop(index=7), ["--block", "case"]
    for levels, lines in ((2, 256), (3, 1000)):
        wide = pd.DataFrame(rng.integers(0, levels, (lines, 100))).add_prefix("x")
        wide["y"] = rng.normal(100, 5, lines).round(3)
        yield f"100 factors of {levels} levels, {lines} lines", wide, []


def main():
    describe_machine()
    with tempfile.TemporaryDirectory() as folder:
        for name, frame, options in tables():
            frame.to_csv(Path(folder, "t.csv"), index=False)
            seconds, peak = timed_command(["analyze", "t.csv", "--response", "y", *options], folder)
            print(f"{name}: {seconds:.1f} s, {peak:.0f} MB", flush=True)


if __name__ == "__main__":
    main()
