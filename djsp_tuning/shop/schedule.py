"""A schedule as users see it, and its files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from djsp_tuning.errors import InputError
from djsp_tuning.files.documents import read_json
from djsp_tuning.shop.instance import Instance, Label


class Operation(NamedTuple):
    """One step of a job, placed. Steps and factories count from 1; `end` is exclusive."""

    job: Label
    step: int
    machine: Label
    factory: int
    start: int
    end: int


@dataclass(frozen=True)
class Schedule:
    """Placed operations, and the makespan that their author claims, if any."""

    factories: int
    operations: tuple[Operation, ...]
    makespan: int | None = None


def build_schedule(
    instance: Instance, factories: int, assignment: Sequence[int], starts: Sequence[int]
) -> Schedule:
    """From a factory (from 0) for each job and a start for each operation, in instance order."""
    times = iter(starts)
    machines = instance.machine_labels
    operations = tuple(
        Operation(label, step, machines[machine], factory + 1, start, start + duration)
        for label, job, factory in zip(instance.job_labels, instance.jobs, assignment, strict=True)
        for step, ((machine, duration), start) in enumerate(zip(job, times, strict=False), 1)
    )
    return Schedule(factories, operations, max(operation.end for operation in operations))


def read_schedule(path: Path) -> Schedule:
    """Read a JSON schedule. Only its form is checked here; `violations` judges its content."""
    content = read_json(path)
    entries = content.get("operations")
    if not isinstance(entries, list):
        raise InputError(
            f'{path}: needs "operations", a list of {{{", ".join(Operation._fields)}}}.'
        )
    operations = tuple(
        _operation(entry, f"{path}, operation {number}") for number, entry in enumerate(entries, 1)
    )
    used = max((operation.factory for operation in operations), default=1)
    factories = _whole(content.get("factories", used), f"{path}: factories")
    if factories < 1:
        raise InputError(f"{path}: factories is {factories}, but it must be at least 1.")
    claimed = content.get("makespan")
    makespan = None if claimed is None else _whole(claimed, f"{path}: makespan")
    return Schedule(factories, operations, makespan)


def _operation(entry: Any, where: str) -> Operation:
    values: list[Any] = []
    for key in Operation._fields:
        if not isinstance(entry, dict) or key not in entry:
            raise InputError(f"{where}: {key!r} is missing. Add it.")
        is_name = key in ("job", "machine") and isinstance(entry[key], str)
        values.append(entry[key] if is_name else _whole(entry[key], f"{where}: {key}"))
    return Operation(*values)


def _whole(value: Any, what: str) -> int:
    if type(value) is int or (isinstance(value, float) and value.is_integer()):
        return int(value)
    raise InputError(f"{what} is {value!r:.40}, but it must be a whole number.")
