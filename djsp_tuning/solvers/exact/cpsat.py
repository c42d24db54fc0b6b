"""OR-Tools CP-SAT, with an optional interval for each operation in each factory."""

import math
from collections import defaultdict
from typing import Any

from ortools.sat.python import cp_model

from djsp_tuning.errors import RunError
from djsp_tuning.solvers.contract import Control, Outcome, Problem
from djsp_tuning.solvers.exact.parameters import CpsatParameters
from djsp_tuning.solvers.exact.timing import Task, fallback, list_tasks, timetable


class _Recorder(cp_model.CpSolverSolutionCallback):
    def __init__(self, control: Control) -> None:
        super().__init__()
        self.control = control

    def on_solution_callback(self) -> None:
        self.control.record(round(self.objective_value))


def prepare() -> None:
    """Importing this module was all that took time."""


def search(problem: Problem, parameters: CpsatParameters, seed: int, control: Control) -> Outcome:
    tasks = list_tasks(problem)
    best = fallback(problem, tasks)
    control.record(best.makespan)
    model = cp_model.CpModel()
    holds = _assign_jobs(model, problem)
    starts = _sequence_tasks(model, problem, tasks, holds, best.makespan, control)
    if control.flag[0]:
        return Outcome(best.assignment, best.starts, None)

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = parameters.threads
    solver.parameters.random_seed = seed
    solver.parameters.catch_sigint_signal = False  # Control hears Ctrl-C
    control.on_stop = solver.stop_search
    status = solver.solve(model, _Recorder(control))
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        assignment = [[solver.value(flag) for flag in flags].index(1) for flags in holds]
        best = timetable(tasks, assignment, [solver.value(start) for start in starts])
    elif status != cp_model.UNKNOWN:
        raise RunError(f"CP-SAT ended with the status {solver.status_name(status)}.")
    bound = math.ceil(solver.best_objective_bound - 1e-6)
    return Outcome(best.assignment, best.starts, None, bound)


def _assign_jobs(model: Any, problem: Problem) -> list[list[Any]]:
    """For each job, a flag for each factory that it may go to.

    The factories are identical, so they are numbered in the order of their longest jobs: a job
    may enter a factory only if a longer one has entered the factory before it.
    """
    jobs = problem.instance.jobs
    holds: list[list[Any]] = [[] for _ in jobs]
    opened: list[Any] = [1] + [0] * problem.factories  # factory k may be entered if opened[k]
    longest_first = sorted(range(len(jobs)), key=lambda job: -sum(time for _, time in jobs[job]))
    for rank, job in enumerate(longest_first):
        holds[job] = [model.new_bool_var("") for _ in range(min(rank + 1, problem.factories))]
        model.add_exactly_one(holds[job])
        for factory, flag in reversed(list(enumerate(holds[job]))):
            model.add(flag <= opened[factory])
            if factory + 1 < problem.factories:
                used = model.new_bool_var("")
                model.add_max_equality(used, [flag, opened[factory + 1]])
                opened[factory + 1] = used
    return holds


def _sequence_tasks(
    model: Any,
    problem: Problem,
    tasks: list[Task],
    holds: list[list[Any]],
    horizon: int,
    control: Control,
) -> list[Any]:
    makespan = model.new_int_var(problem.lower_bound, horizon, "")
    starts: list[Any] = []
    queues = defaultdict(list)
    for index, task in enumerate(tasks):
        if control.flag[0]:
            break
        start = model.new_int_var(task.head, horizon - task.tail - task.duration, "")
        if task.head:
            model.add(start >= starts[-1] + tasks[index - 1].duration)
        if not task.tail:
            model.add(makespan >= start + task.duration)
        starts.append(start)
        for factory, flag in enumerate(holds[task.job]):
            interval = model.new_optional_fixed_size_interval_var(start, task.duration, flag, "")
            queues[factory, task.machine].append(interval)
    for intervals in queues.values():
        model.add_no_overlap(intervals)
    model.minimize(makespan)
    return starts
