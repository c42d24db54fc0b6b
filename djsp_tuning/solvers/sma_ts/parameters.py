"""The parameters of sma-ts. designs/sma-ts-tune.toml is the race behind the defaults."""

from typing import Any

from pydantic import Field, model_validator

from djsp_tuning.solvers.contract import MAX_THREADS, Parameters

DEFAULT_SECONDS = 10.0
FIRST_DEFAULTS = {  # of version 1, with which its stored trials ran
    "population": 10,
    "patience": 7906,
    "tolerance": 0.3818,
    "ageing": 0.1039,
    "tenure": 4,
    "candidates": 80,
    "crossover": 0.05,
}


class TabuParameters(Parameters):
    """`tolerance` and `ageing` are in units of the instance's mean duration."""

    iterations: int | None = Field(default=None, ge=1, le=10**15)
    population: int = Field(default=10, ge=1, le=100)
    patience: int = Field(default=8000, ge=1, le=10**9)
    tolerance: float = Field(default=0.4, ge=0.001, le=1000)
    ageing: float = Field(default=0.1, ge=0, le=1000)
    tenure: int = Field(default=4, ge=1, le=1000)
    candidates: int = Field(default=80, ge=1, le=1000)
    crossover: float = Field(default=0.05, ge=0, le=1)

    threads: int = Field(default=1, ge=1, le=MAX_THREADS)

    shown_if_set = ("threads",)

    @model_validator(mode="before")
    @classmethod
    def _stop_somehow(cls, values: dict[str, Any]) -> dict[str, Any]:
        if values.get("iterations") is None and values.get("time_limit") is None:
            return values | {"time_limit": DEFAULT_SECONDS}
        return values
