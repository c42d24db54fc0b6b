"""`tune` beside irace, Optuna's TPE, random search and `taguchi --refine`, at equal trials.

    python experiments/tuning/quality.py RESULTS.jsonl [--scenarios ...] [--methods ...]

Needs the extra `dev`, and irace (Debian's r-cran-irace). Each finished run is added to
RESULTS.jsonl, and is not run again. Budgets count trials, so a busy machine changes nothing.
"""

import argparse
import json
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import rivals
from joblib import Parallel, delayed
from scenarios import SCENARIOS


def tune(scenario, trials, seed):
    import djsp_tuning

    design = {"factors": scenario.factors, "target": {"instances": scenario.instances}}
    options = {"trials": trials, "seed": seed, "workers": 1, "confirm": 0}
    return djsp_tuning.tune(design, target=scenario.target, **options).parameters


METHODS = {
    "tune": tune,
    "irace": rivals.irace,
    "irace x2": lambda scenario, trials, seed: rivals.irace(scenario, 2 * trials, seed),
    "TPE": partial(rivals.optuna_search, "TPESampler"),
    "random": partial(rivals.optuna_search, "RandomSampler"),
    "refine": rivals.refine,
}


def run(name, method, seed):
    scenario, started = SCENARIOS[name], time.process_time()
    winner = METHODS[method](scenario, scenario.trials, seed)
    line = {"scenario": name, "method": method, "seed": seed, "score": scenario.score(winner, seed)}
    return line | {"seconds": round(time.process_time() - started, 1), "winner": winner}


def summarise(lines):
    """Mean ± standard error; then `tune` less each rival, in standard deviations of a run's
    score."""
    frame = pd.DataFrame(lines)
    scores = frame.pivot(index=["scenario", "seed"], columns="method", values="score")
    by_scenario = scores.groupby("scenario")
    mean, error = by_scenario.mean(), by_scenario.sem()
    print((mean.map("{:.2f}".format) + " ± " + error.map("{:.2f}".format)).to_string())
    if "tune" in scores and len(scores.columns) > 1:
        unit = by_scenario.var().mean(axis=1) ** 0.5
        leads = scores.drop(columns="tune").rsub(scores["tune"], axis=0).div(unit, axis=0, level=0)
        held_out = np.array([SCENARIOS[name].held_out for name, _ in leads.index])
        for name, part in (
            ("development", leads[~held_out]),
            ("held out", leads[held_out]),
            ("all", leads),
        ):
            by_seed = part.groupby("seed").mean()
            print(name, *(f"| {k}: {v.mean():+.2f} ± {v.sem():.2f}" for k, v in by_seed.items()))


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("results", type=Path)
    parser.add_argument("--scenarios", nargs="+", default=list(SCENARIOS), choices=SCENARIOS)
    parser.add_argument("--methods", nargs="+", default=list(METHODS), choices=METHODS)
    parser.add_argument("--seeds", type=int, nargs=2, default=[1, 12], metavar=("FIRST", "LAST"))
    parser.add_argument("--workers", type=int, default=-1)
    options = parser.parse_args()
    options.results.touch()
    lines = list(map(json.loads, options.results.read_text().splitlines()))
    done = {(line["scenario"], line["method"], line["seed"]) for line in lines}
    seeds = range(options.seeds[0], options.seeds[1] + 1)
    wanted = [(n, m, s) for n in options.scenarios for s in seeds for m in options.methods]
    jobs = (delayed(run)(*job) for job in wanted if job not in done)
    for line in Parallel(options.workers, return_as="generator_unordered")(jobs):
        lines.append(line)
        with options.results.open("a") as file:
            print(json.dumps(line), file=file)
    summarise([line for line in lines if line["scenario"] in options.scenarios])


if __name__ == "__main__":
    main()
