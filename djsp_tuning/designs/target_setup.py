"""From a design's [target] section to something that runs, its cases, and its identity."""

import importlib.util
import logging
import os
import shutil
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from djsp_tuning.designs.design_file import TargetSection
from djsp_tuning.engine.command import (
    BUILT_IN_PLACEHOLDERS,
    CommandTarget,
    placeholder_pattern,
)
from djsp_tuning.engine.fingerprints import callable_digest, file_digest, with_local_imports
from djsp_tuning.engine.targets import (
    CallableTarget,
    Function,
    PythonTarget,
    Target,
)
from djsp_tuning.engine.trials import Case, check_trial_count
from djsp_tuning.errors import InputError, listing, suggest
from djsp_tuning.files.text import read_bytes
from djsp_tuning.shop.instance import Instance
from djsp_tuning.shop.loading import expand, load_instances
from djsp_tuning.solvers.registry import Solver, get_solver
from djsp_tuning.solvers.target import SolverTarget

# A command's other file arguments may be logs, which change with every trial.
_CODE_SUFFIXES = {
    *(".py", ".sh", ".bash", ".r", ".jl", ".pl", ".rb", ".js", ".lua", ".m", ".jar", ".exe"),
    *(".bat", ".ps1", ".toml", ".yaml", ".yml", ".ini", ".cfg", ".conf"),
}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Setup:
    """`target` is None for an experiment done by hand; `solver` only if it is a bundled one."""

    target: Target | None
    solver: Solver | None
    label: str
    cases: list[Case]
    identity: dict[str, Any]


def solver_setup(
    solver: Solver, instances: Sequence[Instance], factories: Sequence[int], keep_solution: bool
) -> Setup:
    solver.require_installed()
    check_trial_count(len(instances) * len(factories))
    cases = [
        Case(instance.name, count, instance, number, instance.digest)
        for (number, instance), count in product(enumerate(instances, 1), factories)
    ]
    identity = {"target": solver.name, "solver version": solver.version} | _case_identity(cases)
    target = SolverTarget(solver.name, solver.version, keep_solution)
    return Setup(target, solver, solver.name, cases, identity)


def make_setup(
    section: TargetSection,
    folder: Path,
    instance_folder: Path,
    function: Function | None,
    factors: Sequence[str],
    fixed: Sequence[str],
) -> Setup:
    kinds = [k for k in ("solver", "python", "command") if getattr(section, k) is not None]
    if len(kinds) + (function is not None) > 1:
        given = [*kinds, "a callable"] if function else kinds
        raise InputError(f"[target] takes one target, but has {listing(given)}. Keep one.")
    if section.solver is not None:
        solver = get_solver(section.solver)
        if not section.instances or not section.factories:
            raise InputError('[target] needs instances and factories, as in ["ta01"] and [2].')
        instances = load_instances(section.instances, instance_folder)
        return solver_setup(solver, instances, section.factories, keep_solution=False)

    cases = _opaque_cases(section, instance_folder)
    target: Target | None = None
    label = "an experiment done by hand"
    files: list[tuple[str, Path]] = []
    identity: dict[str, Any] = {}
    if function is not None:
        target, label = CallableTarget(function), getattr(function, "__name__", "a callable")
        identity[f"content of {label}, or of a value that it uses"] = callable_digest(function)
    elif section.python is not None:
        label = section.python
        target, files = _python_target(section.python, folder)
    elif section.command is not None:
        label = " ".join(section.command)
        _check_placeholders(section, factors, fixed)
        target, files = CommandTarget(tuple(section.command), folder), _programs(section, folder)
    for name, path in [*files, *((name, folder / name) for name in section.watch)]:
        for file in with_local_imports(path):
            shown = name if file == path else file.relative_to(path.parent).as_posix()
            identity[f"content of {shown}"] = file_digest(file)
    identity["target"] = section.command or label
    return Setup(target, None, label, cases, identity | _case_identity(cases))


def _case_identity(cases: Sequence[Case]) -> dict[str, Any]:
    return {
        "instances": list(dict.fromkeys(case.name for case in cases)),
        "factories": list(dict.fromkeys(case.factories for case in cases)),
        **{f"content of instance {case.name}": case.digest for case in cases if case.digest},
    }


def _opaque_cases(section: TargetSection, folder: Path) -> list[Case]:
    """Users' targets read their own instances: a file goes as its path, other text as it is."""
    names = dict.fromkeys(name for text in section.instances for name in expand(text, folder))
    check_trial_count(len(names) * len(section.factories))
    instances = []
    for number, name in enumerate(names, 1):
        if os.path.isfile(path := (folder / name).absolute()):
            instances.append(Case(name, None, os.path.normpath(path), number, file_digest(path)))
        else:
            instances.append(Case(name, None, name, number))
    counts: Iterable[int | None] = section.factories or [None]
    return [case._replace(factories=k) for case, k in product(instances or [Case()], counts)]


def _python_target(text: str, folder: Path) -> tuple[Target, list[tuple[str, Path]]]:
    where, _, function = text.rpartition(":")
    if not where or not function.isidentifier():
        raise InputError(
            f'target.python is {text!r}. Write "file.py:function" or "module:function".'
        )
    if where.endswith(".py"):
        target = PythonTarget(where, function, folder, read_bytes(folder / where))
        return target, [(where, folder / where)]
    sys.path.insert(0, str(folder))
    try:
        importlib.invalidate_caches()
        spec = importlib.util.find_spec(where)
    except Exception as error:  # finding a submodule runs its package's own code
        raise InputError(f"target.python: {where} cannot be imported: {error!r}") from None
    finally:
        sys.path.remove(str(folder))
    if spec is None:
        raise InputError(f"target.python: no module {where!r}. Install it, or name a .py file.")
    files = [(where, Path(spec.origin))] if spec.origin and spec.has_location else []
    return PythonTarget(where, function, folder, None), files


def _check_placeholders(
    section: TargetSection, factors: Sequence[str], fixed: Sequence[str]
) -> None:
    known = [*factors, *fixed, *BUILT_IN_PLACEHOLDERS, *["factories"] * bool(section.factories)]
    pattern = placeholder_pattern(known)
    used = [m[2] for argument in section.command or [] for m in pattern.finditer(argument) if m[2]]
    for name in used:
        if name not in known:
            raise InputError(
                f"target.command has the unknown placeholder {{{name}}}. {suggest(name, known)} "
                f"For the braces themselves, write {{{{{name}}}}}."
            )
    if unused := [f"{{{name}}}" for name in factors if name not in used]:
        log.warning(
            f"target.command has no {listing(unused)}, so the target cannot be affected by it."
        )


def _programs(section: TargetSection, folder: Path) -> list[tuple[str, Path]]:
    """The program, if given by its path, and the scripts and settings among its arguments."""
    program, *arguments = section.command or []
    if "{" not in program and not shutil.which(folder / program if "/" in program else program):
        mend = "Install it, or give its path"
        if (folder / program).is_file():
            mend = f"Make it executable and call it ./{program.removeprefix('./')}"
        raise InputError(f"target.command: cannot run {program!r}. {mend}.")
    names = [program] * ("/" in program) + [text.rpartition("=")[2] for text in arguments]
    return [
        (name, path)
        for name in names
        if os.path.isfile(path := folder / name)
        and (path.suffix.lower() in _CODE_SUFFIXES or os.access(path, os.X_OK))
    ]
