"""sma-ts finds the schedule, and CP-SAT, started from it, proves or improves it."""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Any

from djsp_tuning.solvers.contract import Control, Outcome, Problem
from djsp_tuning.solvers.exact.cpsat import Attempt
from djsp_tuning.solvers.exact.parameters import HybridParameters
from djsp_tuning.solvers.exact.timing import list_tasks, timetable
from djsp_tuning.solvers.sma_ts import backend
from djsp_tuning.solvers.sma_ts.parameters import DEFAULT_SECONDS, TabuParameters
from djsp_tuning.solvers.sma_ts.team import Team

_MOST_INTERVALS = 50_000  # beyond which CP-SAT is no help
_HEAD_START = 1.0  # seconds, or a tenth of the limit
_SHARE_ALONE = 0.8  # of the limit, that sma-ts gets if there is one thread
_RESTART_AGE = 3  # CP-SAT moves on to a better schedule once the run is this many times as old
_POLL = 0.01

prepare = backend.prepare


def search(problem: Problem, parameters: HybridParameters, seed: int, control: Control) -> Outcome:
    threads, limit = parameters.threads, control.time_limit
    is_too_large = problem.instance.operation_count * problem.factories > _MOST_INTERVALS
    own = threads if is_too_large else math.ceil(threads / 2)
    team = Team(problem, TabuParameters(threads=own), seed, control)
    with ThreadPoolExecutor(2) as pool:
        try:
            if is_too_large:
                team.run()
            elif threads == 1:
                team.run(_SHARE_ALONE * limit if limit else DEFAULT_SECONDS)
                _prove(problem, team, 1, seed, control, pool)
            else:
                searching = pool.submit(team.run)
                wait([searching], min(_HEAD_START, (limit or math.inf) / 10))
                _prove(problem, team, threads - own, seed, control, pool)
                control.flag[0] = 1
                searching.result()
        finally:
            control.flag[0] = 1
    return replace(team.outcome(), stop_reason=None)


def _prove(
    problem: Problem,
    team: Team,
    threads: int,
    seed: int,
    control: Control,
    pool: ThreadPoolExecutor,
) -> None:
    while not control.flag[0] and team.makespan > control.bound:
        began, known = control.elapsed, team.outcome()
        start = timetable(list_tasks(problem), list(known.assignment), known.starts)
        attempt, bests = Attempt(problem, start, threads, seed, control), [start.makespan]
        attempt.hint()

        def hear(found: Any, attempt: Attempt = attempt, bests: list[int] = bests) -> None:
            bests.append(round(found.objective_value))
            if bests[-1] < team.makespan:
                better = attempt.read(found)
                team.adopt(better.assignment, better.starts)
                control.record(better.makespan)

        running = pool.submit(attempt.run, hear)
        while not wait([running], _POLL).done:
            is_stale = team.makespan < min(bests) and control.elapsed > _RESTART_AGE * began
            if control.flag[0] or is_stale:
                attempt.stop()
        running.result()
