"""A design, checked and ready to run."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from djsp_tuning.designs.design_file import DesignFile, split_list
from djsp_tuning.designs.target_setup import Setup, entries_of, make_setup
from djsp_tuning.engine.command import BUILT_IN_PLACEHOLDERS
from djsp_tuning.engine.runner import Policy
from djsp_tuning.engine.targets import Function
from djsp_tuning.engine.trials import Trial, check_trial_count, make_trial
from djsp_tuning.errors import InputError, listing, suggest
from djsp_tuning.files.documents import read_toml, validate
from djsp_tuning.shop.instance import Instance
from djsp_tuning.solvers.solving import check_case
from djsp_tuning.space.levels import Level, Setting, is_number, setting_of
from djsp_tuning.stats.analysis import TABLE_COLUMNS
from djsp_tuning.stats.anova import OWN_SOURCES
from djsp_tuning.stats.arrays import DesignArray, choose_array
from djsp_tuning.stats.experiment import NOMINAL_GOALS, Term, check_goal, parse_interactions

TRIAL_COLUMNS = ("instance", "factories", "seed", "status", "cost", "rpd", "seconds", "stop_reason")
BOOKKEEPING = ("row", "replication", "run_order", *TRIAL_COLUMNS)
_RESERVED = {*BOOKKEEPING, *TABLE_COLUMNS, *OWN_SOURCES, *BUILT_IN_PLACEHOLDERS}

DesignSource = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Design:
    file: DesignFile
    name: str
    goal: str
    response: str
    interactions: tuple[Term, ...]
    array: DesignArray
    setup: Setup

    @property
    def factors(self) -> dict[str, list[Level]]:
        return self.file.factors

    @property
    def policy(self) -> Policy:
        target = self.file.target
        return Policy(target.timeout, target.retries, target.failure_cost)

    @property
    def trial_count(self) -> int:
        return len(self.array.rows) * len(self.setup.cases) * self.file.replications

    def parameters(self, setting: Setting) -> dict[str, Any]:
        """All that the target is given for a setting, a bundled solver's defaults included."""
        values = setting | {k: v for k, v in self.file.fixed.items() if k not in setting}
        return self.setup.solver.parameters(values).as_dict() if self.setup.solver else values

    def baseline(self) -> Setting | None:
        return {} if self.file.baseline is None and self.setup.solver else self.file.baseline

    def bounds(self) -> dict[str, tuple[float, float]]:
        """The stated range of each numeric factor that has one: the design's, the solver's."""
        found = {}
        for name, levels in self.factors.items():
            stated = self.file.bounds.get(name)
            ranges = [stated] if isinstance(stated, tuple) else []
            if self.setup.solver and all(map(is_number, levels)):
                ranges.append(self.setup.solver.bounds(name))
            if ranges:
                found[name] = max(low for low, _ in ranges), min(high for _, high in ranges)
        return found

    def trials(self) -> list[Trial]:
        """By row, then replication, then case. Every trial has a seed of its own."""
        seed, repeats = self.file.seed, range(1, self.file.replications + 1)
        trials = []
        for row, positions in enumerate(self.array.rows, 1):
            parameters = self.parameters(setting_of(self.factors, positions))
            trials += [
                make_trial(seed, f"row {row}", "", row, parameters, case, replication)
                for replication, case in product(repeats, self.setup.cases)
            ]
        return trials

    def identity(self) -> dict[str, Any]:
        """All that a stored cost depends on. The rest of a design may change between runs."""
        return {
            "command": "taguchi",
            "seed": self.file.seed,
            "order of factors": list(self.factors),
            **{f"factor {name}": levels for name, levels in self.factors.items()},
            **{f"fixed {name}": value for name, value in self.file.fixed.items()},
            "array": self.array.name,
            "content of the array's rows": self.array.rows.tolist(),
            **self.setup.identity,
        }


def load_design(
    source: DesignSource,
    *,
    function: Function | None = None,
    seed: int | None = None,
    replications: int | None = None,
    instances: str | Sequence[str | int | os.PathLike[str]] | None = None,
    factories: int | str | Sequence[int] | None = None,
) -> Design:
    """Read a TOML file, or a mapping of the same form. The keywords override it."""
    if isinstance(source, Mapping):
        content, where, folder, name = dict(source), "The design", Path.cwd(), "study"
    else:
        path = Path(source)
        content, where, folder, name = read_toml(path), str(path), path.absolute().parent, path.stem
    content |= _given(seed=seed, replications=replications)
    if instances is not None:
        instances = instance_list(instances)
    if isinstance(section := content.get("target", {}), Mapping):
        content["target"] = {**section, **_given(instances=instances, factories=factories)}
        content["target"] |= {} if instances is None else {"instances_file": None}
    file = validate(DesignFile, content, where)
    try:
        _check_names(file)
        setup = make_setup(
            file.target,
            folder,
            entries_of(file.target, folder if instances is None else Path.cwd()),
            function,
            list(file.factors),
            list(file.fixed),
            {},
        )
        interactions = parse_interactions(file.interactions, list(file.factors))
        sizes = {factor: len(levels) for factor, levels in file.factors.items()}
        response = file.response or ("rpd" if setup.solver else "cost")
        goal = file.goal or ("paper" if setup.solver else "smaller")
        array = choose_array(sizes, interactions, file.array)
        design = Design(file, file.name or name, goal, response, interactions, array, setup)
        check_trial_count(design.trial_count)
        _check_analysis(design)
        _check_values(design)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return design


def instance_list(instances: Any) -> list[Any]:
    """From a list, or from text with commas."""
    items: list[Any]
    if isinstance(instances, str):
        items = [instances] if os.path.isfile(instances) else split_list(instances)
    else:
        items = (
            [instances] if isinstance(instances, os.PathLike | Instance | int) else list(instances)
        )
    if not items:
        raise InputError("Give at least one instance, such as ta01 or ta01-ta05.")
    return items


def _given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _check_names(file: DesignFile) -> None:
    if not file.factors:
        raise InputError("[factors] is empty. Add a line such as N = [20, 50, 100].")
    taken = {*BUILT_IN_PLACEHOLDERS} if file.target.command else set()
    taken |= {"factories"} if file.target.factories else set()
    for name in file.factors:
        if name in _RESERVED or ":" in name or not name.strip():
            raise InputError(
                f"a factor cannot be named {name!r}: the tables use that name, or it is empty or "
                "holds a colon. Rename it."
            )
    for name in file.fixed:
        if name in file.factors or name in taken:
            raise InputError(f"fixed.{name} already gets its value from elsewhere. Remove it.")
    for name in file.bounds:
        if name not in file.factors:
            raise InputError(f"bounds.{name} is not a factor. {suggest(name, file.factors)}")
    if file.baseline is not None and file.target.solver is None:
        known = [*file.factors, *file.fixed]
        if unknown := [name for name in file.baseline if name not in known]:
            raise InputError(f"baseline.{unknown[0]} is unknown. {suggest(unknown[0], known)}")
        if missing := [name for name in file.factors if name not in file.baseline]:
            raise InputError(f"[baseline] lacks {listing(missing)}. Give every factor a value.")


def _check_analysis(design: Design) -> None:
    check_goal(design.goal)
    if design.goal == "larger" and design.response == "rpd":
        raise InputError('RPD measures a cost to lower. With goal "larger", set response = "cost".')
    if design.goal in NOMINAL_GOALS and design.trial_count == len(design.array.rows):
        raise InputError(f"the goal {design.goal!r} needs a spread: use 2 replications or more.")
    names = [case.name for case in design.setup.cases if case.name]
    for name in design.file.target.references:
        if name not in names:
            raise InputError(f"target.references: no instance {name!r}. {suggest(name, names)}")
    if design.file.target.references and len(design.file.target.factories) > 1:
        raise InputError("target.references is by instance, so it needs a single factory count.")


def _check_values(design: Design) -> None:
    if "time_limit" in design.factors and any(case.time_limit for case in design.setup.cases):
        raise InputError("time_limit is both a factor and a column of instances_file. Keep one.")
    for name, stated in design.file.bounds.items():
        levels: list[Any] = design.factors[name]
        if isinstance(stated, tuple) and not all(
            is_number(level) and stated[0] <= level <= stated[1] for level in levels
        ):
            raise InputError(f"bounds.{name} must hold all of its levels. Widen it.")
    if solver := design.setup.solver:
        settings = [setting_of(design.factors, row) for row in design.array.rows]
        for setting in [*settings, design.baseline() or {}]:
            parameters = solver.parameters(design.parameters(setting))
            for case in design.setup.cases:
                assert isinstance(case.instance, Instance) and case.factories is not None
                check_case(case.instance, case.factories, parameters)
