"""The runner's cost with a target that does nothing, beside Optuna with SQLite storage.

Ours is the whole command, with its start-up, analysis and report. Optuna's is `optimize` alone.
"""

import tempfile
import time
from pathlib import Path

import optuna
from common import describe_machine, timed_command

LEVELS = {name: [1, 2, 3, 4] for name in "abcde"}


def ours(folder, trials):
    """Seconds, and the peak memory in MB."""
    (folder / "target.py").write_text("def run(params, instance, seed): return 1 + seed % 7")
    factors = "\n".join(f"{name} = {levels}" for name, levels in LEVELS.items())
    (folder / "design.toml").write_text(f"[target]\npython = 'target.py:run'\n[factors]\n{factors}")
    options = ["--confirm", 0, "--out", trials, "--replications", trials // 16]
    return timed_command(["taguchi", "design.toml", *options], folder)


def optunas(folder, trials):
    def objective(trial):
        return sum(trial.suggest_categorical(name, levels) for name, levels in LEVELS.items())

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    storage = f"sqlite:///{folder}/optuna.db"
    study = optuna.create_study(storage=storage, sampler=optuna.samplers.RandomSampler())
    started = time.perf_counter()
    study.optimize(objective, n_trials=trials)
    return time.perf_counter() - started


def main():
    describe_machine()
    with tempfile.TemporaryDirectory() as name:
        for trials in (10_000, 30_000, 100_000):
            seconds, memory = ours(Path(name), trials)
            print(
                f"ours, {trials:,} trials: {seconds:.1f} s, {1000 * seconds / trials:.2f} ms a "
                f"trial, {trials / seconds:,.0f} a second, {memory:.0f} MB"
            )
        rate = 1000 / optunas(Path(name), 1000)
        print(f"Optuna {optuna.__version__}, 1,000 trials: {rate:,.0f} a second")


if __name__ == "__main__":
    main()
