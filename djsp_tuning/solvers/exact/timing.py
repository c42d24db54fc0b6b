"""Turn an order of operations into whole start times."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from djsp_tuning.solvers.contract import Problem


class Task(NamedTuple):
    job: int
    machine: int
    duration: int
    head: int  # the job's work before this operation
    tail: int  # and after it


class Timetable(NamedTuple):
    makespan: int
    assignment: list[int]
    starts: list[int]


def list_tasks(problem: Problem) -> list[Task]:
    tasks = []
    for job, steps in enumerate(problem.instance.jobs):
        ends = list(accumulate(duration for _, duration in steps))
        for (machine, duration), end in zip(steps, ends, strict=True):
            tasks.append(Task(job, machine, duration, end - duration, ends[-1] - end))
    return tasks


def timetable(tasks: list[Task], assignment: list[int], priority: Sequence[float]) -> Timetable:
    """Start each task as early as possible, lowest priority first. It must rise along a job."""
    job_ready = [0] * len(assignment)
    machine_ready: dict[tuple[int, int], int] = defaultdict(int)
    starts = [0] * len(tasks)
    for index in sorted(range(len(tasks)), key=priority.__getitem__):
        job, machine, duration, _, _ = tasks[index]
        starts[index] = max(job_ready[job], machine_ready[assignment[job], machine])
        job_ready[job] = machine_ready[assignment[job], machine] = starts[index] + duration
    return Timetable(max(job_ready), assignment, starts)


def fallback(problem: Problem, tasks: list[Task]) -> Timetable:
    """A quick schedule: the models' horizon, and the answer if time runs out before a better."""
    assignment = [job % problem.factories for job in range(problem.instance.job_count)]
    return timetable(tasks, assignment, [-task.tail - task.duration for task in tasks])
