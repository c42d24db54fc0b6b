"""A bundled solver as the engine's target."""

import json
import zlib
from dataclasses import dataclass

from djsp_tuning.engine.targets import Evaluate
from djsp_tuning.engine.trials import OK, Result, Trial
from djsp_tuning.errors import InputError
from djsp_tuning.shop.instance import Instance
from djsp_tuning.solvers.registry import get_solver
from djsp_tuning.solvers.solving import run_solver


@dataclass(frozen=True)
class SolverTarget:
    name: str
    version: int
    keep_solution: bool = False

    def start(self) -> Evaluate:
        solver = get_solver(self.name)
        if solver.version != self.version:
            raise InputError(
                f"A worker has version {solver.version} of {self.name}, and the study needs "
                f"version {self.version}. Install the same djsp-tuning on every machine."
            )
        solver.load()

        def evaluate(trial: Trial) -> Result:
            instance, factories = trial.case.instance, trial.case.factories
            assert isinstance(instance, Instance) and factories is not None
            found = run_solver(
                solver, solver.parameters(trial.parameters), instance, factories, trial.seed
            )
            kept = (
                zlib.compress(json.dumps(found.as_dict()).encode()) if self.keep_solution else None
            )
            return Result(
                OK, float(found.makespan), found.seconds, found.stop_reason, solution=kept
            )

        return evaluate

    def describe(self, trial: Trial) -> str:
        return (
            f"djsp_tuning.solve({trial.case.name!r}, factories={trial.case.factories}, "
            f"solver={self.name!r}, parameters={trial.parameters!r}, seed={trial.seed})"
        )
