"""The SMA's parameters. The defaults are the paper's."""

from pydantic import Field

from djsp_tuning.errors import InputError
from djsp_tuning.shop.instance import Instance
from djsp_tuning.solvers.contract import Parameters

MAX_GENES = 200_000_000  # 800 MB of population


class SmaParameters(Parameters):
    population_size: int = Field(default=100, alias="N", ge=2, le=100_000)
    max_unchanged: int = Field(default=200, alias="M", ge=1, le=10**15)
    max_offspring: int = Field(default=200_000, alias="T", ge=1, le=10**15)
    crossover_rate: float = Field(default=0.9, alias="alpha", ge=0, le=1)
    mutation_rate: float = Field(default=0.1, alias="beta", ge=0, le=1)
    balanced_start: bool = True
    energy_rule: bool = True
    exchange: bool = True  # Algorithm 2
    insertion: bool = True  # Algorithm 3
    paced: bool = False  # T is whatever fills the time limit

    shown_if_set = ("balanced_start", "energy_rule", "exchange", "insertion", "paced")

    def check_case(self, instance: Instance, factories: int) -> None:
        most = MAX_GENES // (instance.operation_count + instance.job_count)
        if self.population_size > most:
            raise InputError(
                f"A population of N = {self.population_size:,} on {instance.name} is over the "
                f"limit of {MAX_GENES:,} genes. Use N = {most:,} or less."
            )
