"""Taillard's generator (EJOR 64, 1993), and his 80 job shop instances from their seeds."""

import re
from collections.abc import Callable
from functools import cache

from djsp_tuning import data
from djsp_tuning.errors import InputError
from djsp_tuning.shop.instance import Instance

_MODULUS = 2**31 - 1


def _uniform(seed: int) -> Callable[[int, int], int]:
    def draw(low: int, high: int) -> int:
        nonlocal seed
        seed = seed * 16807 % _MODULUS
        return low + seed * (high - low + 1) // _MODULUS

    return draw


def generate(name: str, jobs: int, machines: int, time_seed: int, machine_seed: int) -> Instance:
    draw_time, draw_step = _uniform(time_seed), _uniform(machine_seed)
    steps = []
    for _ in range(jobs):
        route = list(range(1, machines + 1))
        for step in range(machines):
            other = draw_step(step, machines - 1)
            route[step], route[other] = route[other], route[step]
        steps.append([(machine, draw_time(1, 99)) for machine in route])
    return Instance.from_jobs(steps, name=name)


def number_of(name: str) -> int | None:
    """1 for 'ta01', 'Tai01' or 'TA1'; None for a name of another form."""
    match = re.fullmatch(r"tai?(\d{1,6})", name, re.IGNORECASE)
    return int(match[1]) if match else None


@cache
def bundled(number: int) -> Instance:
    seeds = data.records("taillard_seeds")
    if not 1 <= number <= len(seeds):
        raise InputError(f"Unknown instance ta{number:02}. The bundled ones are ta01-ta80.")
    line = seeds[number - 1]
    keys = ("jobs", "machines", "time_seed", "machine_seed")
    return generate(line["instance"], *(int(line[key]) for key in keys))
