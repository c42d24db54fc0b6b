"""The feasibility check. It compares intervals and shares no code with any solver."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from unicodedata import normalize

from djsp_tuning.errors import count
from djsp_tuning.shop.instance import Instance, Label
from djsp_tuning.shop.schedule import Operation, Schedule

_Placed = dict[tuple[int, int], Operation]  # by the job's position and the step


def violations(instance: Instance, schedule: Schedule) -> list[str]:
    """One sentence for each broken constraint; none if the schedule is feasible."""
    jobs = _positions(instance.job_labels)
    placed: _Placed = {}
    found = []
    for operation in schedule.operations:
        job = jobs.get(_key(operation.job))
        if job is None or not 1 <= operation.step <= len(instance.jobs[job]):
            found.append(f"Unknown operation: {_name(operation)} is not in {instance.name}.")
        elif (job, operation.step) in placed:
            found.append(f"Duplicate: {_name(operation)} is scheduled more than once.")
        else:
            placed[job, operation.step] = operation
    found += _check_steps(instance, placed)
    found += _check_jobs(instance, placed)
    found += _check_machines(instance, placed)
    found += _check_factories(schedule)
    finish = max((operation.end for operation in schedule.operations), default=0)
    if schedule.makespan not in (None, finish):
        found.append(f"Makespan: stated as {schedule.makespan}, but the work ends at {finish}.")
    return found


def _key(label: Label) -> str:
    return normalize("NFC", str(label))  # systems differ in how they store an accent


def _positions(labels: Sequence[Label]) -> dict[str, int]:
    """Named jobs and machines may also be given by their number from 1."""
    named = any(isinstance(label, str) for label in labels)
    by_number = {str(k + 1): k for k in range(len(labels)) if named}
    return by_number | {_key(label): k for k, label in enumerate(labels)}


def _name(operation: Operation) -> str:
    return f"job {operation.job}, step {operation.step} on machine {operation.machine}"


def _check_steps(instance: Instance, placed: _Placed) -> Iterator[str]:
    machines = _positions(instance.machine_labels)
    for job, steps in enumerate(instance.jobs):
        for step, (machine, duration) in enumerate(steps, 1):
            operation, label = placed.get((job, step)), instance.machine_labels[machine]
            if operation is None:
                name = f"job {instance.job_labels[job]}, step {step} on machine {label}"
                yield f"Missing: {name} is not scheduled."
                continue
            if machines.get(_key(operation.machine)) != machine:
                yield f"Wrong machine: {_name(operation)} belongs on machine {label}."
            if (length := operation.end - operation.start) != duration:
                yield f"Wrong duration: {_name(operation)} lasts {length}, not {duration}."
            if operation.start < 0:
                yield f"Negative start: {_name(operation)} starts at {operation.start}."


def _check_jobs(instance: Instance, placed: _Placed) -> Iterator[str]:
    for job, steps in enumerate(instance.jobs):
        present = [placed[job, s] for s in range(1, len(steps) + 1) if (job, s) in placed]
        for before, after in pairwise(present):
            if after.start < before.end:
                yield (
                    f"Precedence: {_name(after)} starts at {after.start}, "
                    f"before step {before.step} ends at {before.end}."
                )
            if after.factory != before.factory:
                yield (
                    f"Split job: {_name(after)} is in factory {after.factory}, "
                    f"but step {before.step} is in factory {before.factory}."
                )


def _check_machines(instance: Instance, placed: _Placed) -> Iterator[str]:
    queues = defaultdict(list)
    for (job, step), operation in placed.items():
        if operation.end > operation.start:  # a zero duration occupies no machine
            queues[operation.factory, instance.jobs[job][step - 1][0]].append(operation)
    for queue in queues.values():
        busy, *others = sorted(queue, key=lambda operation: operation.start)
        for operation in others:
            if operation.start < busy.end:
                yield (
                    f"Overlap: {_name(operation)} in factory {operation.factory} starts at "
                    f"{operation.start}, while job {busy.job}, step {busy.step} runs there "
                    f"until {busy.end}."
                )
            if operation.end > busy.end:
                busy = operation


def _check_factories(schedule: Schedule) -> Iterator[str]:
    used = set()
    for operation in schedule.operations:
        if 1 <= operation.factory <= schedule.factories:
            used.add(operation.factory)
        else:
            yield (
                f"Unknown factory: {_name(operation)} is in factory {operation.factory}, "
                f"outside 1-{schedule.factories}."
            )
    if idle := schedule.factories - len(used):
        first = min(set(range(1, len(used) + 2)) - used)
        more = f", nor do {count(idle - 1, 'other factory')}" if idle > 1 else ""
        yield f"Empty factory: factory {first} has no job{more}."
