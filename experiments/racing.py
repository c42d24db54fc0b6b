"""`taguchi --refine` against Optuna's TPE and random search, at an equal total of trials.

    python experiments/racing.py [bowl ridge annealing sma] [--repeats N] [--first N]

The rivals search the whole range that the race may reach, as continuous values. Each is run in two
ways on the cheap targets: one trial a setting, and the mean of four. Their winner is their best
observed setting. Every winner is then scored on seeds that no method saw.
"""

import argparse
import logging
from functools import partial

import numpy as np
import optuna
from common import describe_machine
from joblib import Parallel, delayed

import djsp_tuning
from djsp_tuning.designs.design import load_design
from djsp_tuning.designs.starter.target import run as anneal
from djsp_tuning.stats.estimates import mean_of
from djsp_tuning.workflows import published
from djsp_tuning.workflows.taguchi.refinement import search_axes

ARRAY_TRIALS, RACE_TRIALS = 80, 120
FRESH = 2**30  # the rivals' seeds lie below this, and the scoring seeds above
GRID = {name: [0.2, 0.4, 0.6, 0.8] for name in "abcde"}


def quadratic(centre, shape, params, instance, seed):
    offset = np.array([params[name] for name in GRID]) - centre
    noise = np.random.default_rng([seed, *(round(1e6 * value) for value in params.values())])
    return 10 + offset @ shape @ offset + noise.normal()


def make_target(name, repeat):
    """The design, the callable for it, and how many fresh seeds score a winner.

    Each repeat of a synthetic target has a new optimum, where the expected cost is 10.
    """
    rng = np.random.default_rng(repeat)
    centre, weights = rng.uniform(0.1, 0.9, 5), np.diag([30, 20, 10, 5, 0])
    if name == "bowl":  # additive, with one inert factor
        return {"factors": GRID}, partial(quadratic, centre, weights), 2000
    if name == "ridge":  # a narrow valley across the axes: strong interactions
        turn = np.linalg.qr(rng.normal(size=(5, 5)))[0]
        shape = turn @ np.diag([80, 20, 4, 2, 1]) @ turn.T
        return {"factors": GRID}, partial(quadratic, centre, shape), 2000
    if name == "annealing":  # temperature and cooling interact, and the noise is uneven
        factors = {
            "temperature": [0.02, 0.1, 0.5, 2.5],
            "cooling": [0.9984, 0.9988, 0.9992, 0.9996],
            "move": ["short", "any"],
        }
        return {"array": "L16(4^5)", "factors": factors, "fixed": {"steps": 3000}}, anneal, 200
    return published.DESIGN, None, 30


def sma(params, instance, seed):
    return djsp_tuning.solve("ta01", factories=2, parameters=params, seed=seed).makespan


def suggest(trial, name, values):
    low, high = values[0], values[-1]
    if isinstance(low, str):
        return trial.suggest_categorical(name, values)
    wide = low > 0 and high > 30 * low
    pick = trial.suggest_int if isinstance(low, int) else trial.suggest_float
    return pick(name, low, high, log=wide)


def rival(sampler, runs, design, cost, repeat):
    ranges = dict(zip(design.factors, search_axes(design), strict=True))
    seeds = np.random.default_rng([repeat, runs])

    def objective(trial):
        params = design.parameters(
            {k: suggest(trial, k, axis.values) for k, axis in ranges.items()}
        )
        return np.mean([cost(params, None, int(seeds.integers(1, FRESH))) for _ in range(runs)])

    optuna.logging.set_verbosity(logging.ERROR)
    study = optuna.create_study(sampler=sampler(seed=repeat))
    study.optimize(objective, n_trials=(ARRAY_TRIALS + RACE_TRIALS) // runs)
    return design.parameters(study.best_params)


def one_repeat(name, repeat):
    source, function, scoring_seeds = make_target(name, repeat)
    design, cost = load_design(source, function=function), function or sma
    assert design.trial_count == ARRAY_TRIALS
    options = {"seed": repeat, "workers": 1, "confirm": 0, "refine": RACE_TRIALS}
    winners = {"race": djsp_tuning.taguchi(source, target=function, **options).parameters}
    samplers = {"TPE": optuna.samplers.TPESampler, "random": optuna.samplers.RandomSampler}
    for label, sampler in samplers.items():
        for runs in (1, 4) if function else (1,):
            winners[label + " x4" * (runs > 1)] = rival(sampler, runs, design, cost, repeat)
    seeds = range(FRESH + repeat * scoring_seeds, FRESH + (repeat + 1) * scoring_seeds)
    return {k: np.mean([cost(best, None, seed) for seed in seeds]) for k, best in winners.items()}


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("targets", nargs="*", default=["bowl", "ridge", "annealing", "sma"])
    parser.add_argument("--repeats", type=int, help="default: 24, or 8 for sma")
    parser.add_argument("--first", type=int, default=1, help="the first repeat's seed")
    parser.add_argument("--workers", type=int, default=-1)
    options = parser.parse_args()
    describe_machine()
    for name in options.targets:
        count = options.repeats or (8 if name == "sma" else 24)
        repeats = range(options.first, options.first + count)
        scores = Parallel(options.workers)(delayed(one_repeat)(name, k) for k in repeats)
        print(f"{name}, {count} repeats: mean cost of the winner, and race minus it (95 %)")
        ours = np.array([score["race"] for score in scores])
        for method in scores[0]:
            theirs = np.array([score[method] for score in scores])
            gap = mean_of(ours - theirs)
            print(
                f"  {method:10} {theirs.mean():9.3f}  {gap.value:+8.3f} ± {gap.margin:.3f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
