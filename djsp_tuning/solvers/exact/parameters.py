"""The exact solvers' parameters, and the largest models that they will build."""

from collections import Counter

from pydantic import Field

from djsp_tuning.errors import InputError
from djsp_tuning.shop.instance import Instance
from djsp_tuning.solvers.contract import MAX_SECONDS, MAX_THREADS, Parameters

MAX_INTERVALS = 500_000
MAX_BINARIES = 100_000
MAX_MILP_TIME = 1_000_000  # beyond it, HiGHS's tolerance times the big M exceeds one time unit


class CpsatParameters(Parameters):
    time_limit: float | None = Field(default=60.0, gt=0, le=MAX_SECONDS)
    threads: int = Field(default=2, ge=1, le=MAX_THREADS)

    def check_case(self, instance: Instance, factories: int) -> None:
        if (intervals := instance.operation_count * factories) > MAX_INTERVALS:
            raise InputError(
                f"{instance.name} with {factories} factories is too large for cpsat: "
                f"{intervals:,} intervals, over the limit of {MAX_INTERVALS:,}. Use sma-ts."
            )


class HybridParameters(Parameters):
    time_limit: float | None = Field(default=60.0, gt=0, le=MAX_SECONDS)
    threads: int = Field(default=2, ge=1, le=MAX_THREADS)


class MilpParameters(Parameters):
    time_limit: float | None = Field(default=60.0, gt=0, le=MAX_SECONDS)

    def check_case(self, instance: Instance, factories: int) -> None:
        visits = Counter(machine for job in instance.jobs for machine, time in job if time)
        if (binaries := factories * sum(n * n for n in visits.values())) > MAX_BINARIES:
            raise InputError(
                f"{instance.name} with {factories} factories is too large for milp: {binaries:,} "
                f"binary variables, over the limit of {MAX_BINARIES:,}. Use cpsat or sma-ts."
            )
        if instance.total_time > MAX_MILP_TIME:
            raise InputError(
                f"{instance.name}: the durations add up to over {MAX_MILP_TIME:,}, too much for "
                "milp's floating-point model to be exact. Use a coarser unit of time, or cpsat."
            )
