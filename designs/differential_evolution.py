"""SciPy's differential evolution on two test functions in ten dimensions, both least at 0."""

import numpy as np
from scipy.optimize import differential_evolution

DIMENSIONS = 10


def rastrigin(x):
    return (10 + x**2 - 10 * np.cos(2 * np.pi * x)).sum(axis=0)


def ackley(x):
    well = 20 * np.exp(-0.2 * np.sqrt((x**2).mean(axis=0)))
    return 20 + np.e - well - np.exp(np.cos(2 * np.pi * x).mean(axis=0))


PROBLEMS = {"rastrigin": (rastrigin, 5.12), "ackley": (ackley, 32.768)}


def run(params, instance, seed):
    function, reach = PROBLEMS[instance]
    return differential_evolution(
        function,
        [(-reach, reach)] * DIMENSIONS,
        strategy=params["strategy"],
        popsize=params["popsize"],
        mutation=params["mutation"],
        recombination=params["recombination"],
        maxiter=params["evaluations"] // (params["popsize"] * DIMENSIONS) - 1,
        tol=0,
        polish=False,
        updating="deferred",
        vectorized=True,
        rng=seed,
    ).fun
