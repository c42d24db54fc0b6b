"""A steady-state genetic algorithm for a random knapsack. It prints the best value found."""

import argparse
import random
from itertools import compress

parser = argparse.ArgumentParser()
for name in ("config_id", "instance_id", "seed", "items", "--population", "--flips"):
    parser.add_argument(name, type=int)
parser.add_argument("--crossover", choices=["true", "false"])
options = parser.parse_args()

layout, rng = random.Random(options.items), random.Random(options.seed)
weights, values = ([layout.randint(1, 99) for _ in range(options.items)] for _ in range(2))


def scored(genes):
    overload = max(0, sum(compress(weights, genes)) - sum(weights) // 2)
    return (-overload, sum(compress(values, genes))), genes


population = [scored([rng.random() < 0.3 for _ in weights]) for _ in range(options.population)]
for _ in range(2000):
    mother, father = (max(rng.sample(population, 2))[1] for _ in range(2))
    cut = rng.randrange(options.items) if options.crossover == "true" else 0
    child = father[:cut] + mother[cut:]
    for item in rng.sample(range(options.items), rng.randint(1, options.flips)):
        child[item] = not child[item]
    population.remove(min(population))
    population.append(scored(child))
print(max(population)[0][1])
