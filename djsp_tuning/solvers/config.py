"""Configuration files: a solver's name and its parameters."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

from djsp_tuning.errors import InputError, suggest
from djsp_tuning.files.documents import read_json, validate
from djsp_tuning.solvers.contract import Parameters
from djsp_tuning.solvers.registry import DEFAULT_SOLVER, SOLVERS, Solver, get_solver


class _ConfigFile(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    format: Any = None  # checked as the file is read
    solver: str | None = None
    parameters: dict[str, Any]
    provenance: Any = None


def configure(
    solver: str | None,
    config: str | os.PathLike[str] | None,
    parameters: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
) -> tuple[Solver, Parameters]:
    """Defaults, overridden by the file, then by `parameters`, then by `time_limit`."""
    values: dict[str, Any] = {}
    if config is not None:
        file = validate(_ConfigFile, read_json(Path(config)), str(config))
        if file.solver is not None and file.solver not in SOLVERS:
            raise InputError(
                f"{config}: unknown solver {file.solver!r}. {suggest(file.solver, SOLVERS)}"
            )
        if solver and file.solver and solver != file.solver:
            raise InputError(
                f"{config} configures {file.solver}, not {solver}. Drop --solver or --config."
            )
        solver, values = solver or file.solver, file.parameters
        get_solver(solver or DEFAULT_SOLVER).parameters(values, f"{config}, parameters")
    chosen = get_solver(solver or DEFAULT_SOLVER)
    values |= parameters or {}
    if time_limit is not None:
        values["time_limit"] = time_limit
    chosen.require_installed()
    return chosen, chosen.parameters(values)
