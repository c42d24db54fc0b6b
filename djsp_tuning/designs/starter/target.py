"""An example target: simulated annealing on a small travelling salesman problem.

Replace it with your own. A target takes the parameters, an instance and a seed, and returns a cost.
"""

import math
import random
from typing import Any


def run(params: dict[str, Any], instance: str | None, seed: int) -> float:
    """The length of the best tour. Here an instance is just a name, which seeds the cities."""
    layout = random.Random(instance or "")
    tour = [(layout.random(), layout.random()) for _ in range(40)]
    rng = random.Random(seed)  # all of a trial's randomness should come from its seed
    rng.shuffle(tour)

    length = best = sum(map(math.dist, tour, tour[1:] + tour[:1]))
    temperature = params["temperature"]
    for _ in range(params["steps"]):
        first = rng.randrange(1, len(tour) - 1)
        reach = 4 if params["move"] == "short" else len(tour)
        last = min(first + rng.randrange(1, reach), len(tour) - 1)
        a, b, c, d = tour[first - 1], tour[first], tour[last], tour[(last + 1) % len(tour)]
        change = math.dist(a, c) + math.dist(b, d) - math.dist(a, b) - math.dist(c, d)
        if change < temperature * rng.expovariate(1):
            tour[first : last + 1] = reversed(tour[first : last + 1])
            length += change
            best = min(best, length)
        temperature *= params["cooling"]
    return best
