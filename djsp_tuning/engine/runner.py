"""Run whichever of a list of trials the store does not have yet."""

import logging
import math
import pickle
import threading
import uuid
import warnings
from collections import Counter
from collections.abc import Callable, Generator, Hashable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING

import cloudpickle
import joblib

from djsp_tuning.engine import supervisor
from djsp_tuning.engine.readings import Readings
from djsp_tuning.engine.store import Store
from djsp_tuning.engine.targets import Evaluate, Target, guarded
from djsp_tuning.engine.trials import OK, Result, Trial
from djsp_tuning.errors import InputError, RunError, count, require_whole

if TYPE_CHECKING:
    from djsp_tuning.engine.cluster import Cluster

MAX_WORKERS = 1024

Progress = Callable[[str, int, int], None]  # the phase, its trials done, its trials in all

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Policy:
    """How a target's failures are treated."""

    timeout: float | None = None
    retries: int = 0
    failure_cost: float | None = None


@dataclass(frozen=True)
class Resources:
    """Where trials run, which never changes their costs. No `workers` means every core."""

    workers: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.workers is not None:
            require_whole("workers", self.workers, 1, MAX_WORKERS)
        if self.scheduler is not None and find_spec("distributed") is None:
            raise InputError(
                "--scheduler needs Dask. Install the extra `cluster`: "
                'pip install ".[cluster]" in the project\'s folder, or pip install distributed'
            )


def failure_text(reason: str, seed: int, command: str, output: str) -> str:
    tail = "".join(f"\n    {line}" for line in output.splitlines()[-12:])
    return f"{reason} (seed {seed})\n  command: {command}" + (f"\n  output:{tail}" if tail else "")


def _attempt(evaluate: Evaluate, retries: int, trial: Trial) -> Result:
    for _ in range(1 + retries):
        if (result := evaluate(trial)).status == OK:
            break
    return result


class Lane:
    """One target of a run, and what is known about it so far."""

    def __init__(
        self, name: str, target: Target, policy: Policy, resources: Resources, token: str
    ) -> None:
        self.target, self.policy = target, policy
        self.readings, self.has_worked = Readings(target, name), False
        workers = resources.workers or joblib.cpu_count()
        if workers == 1 and not resources.scheduler and not policy.timeout and target.is_callable:
            evaluate: Evaluate = partial(guarded, target.start())
        else:
            threads = 1 if resources.scheduler else max(1, joblib.cpu_count() // workers)
            job = supervisor.Job(token, _pickled(target), policy.timeout, threads, name)
            evaluate = partial(supervisor.execute, job)
        self.attempt = partial(_attempt, evaluate, policy.retries)

    def keeps(self, result: Result | None) -> bool:
        """Whether a stored result stands."""
        if result is not None and self.target.refusal():
            return True
        limit = math.inf if self.target.own_clock else self.policy.timeout or math.inf
        return result is not None and result.status == OK and result.seconds <= limit


class Runner:
    """`lanes` are by the trials' `algorithm`.

    `failures` gathers (phase, trial, result) for every trial that failed in this run.
    """

    def __init__(self, lanes: dict[str, Lane], resources: Resources, store: Store) -> None:
        self.lanes, self.store = lanes, store
        self.failures: list[tuple[str, Trial, Result]] = []
        self.cluster: Cluster | None = None
        self.workers = resources.workers or joblib.cpu_count()
        self._progress = resources.progress or (lambda *_: None)
        self._done: Counter[str] = Counter()
        self._stored: dict[str, dict[str, Result]] = {}
        if "" in lanes:
            lanes[""].has_worked = bool(store.identity())

    @property
    def slots(self) -> int:
        """How many trials can run at once just now."""
        return max(1, sum(self.cluster.threads().values())) if self.cluster else self.workers

    def stored(self, phase: str) -> dict[str, Result]:
        """What the store holds, by key."""
        if phase not in self._stored:
            self._stored[phase] = self.store.results(phase)
        return self._stored[phase]

    def expect(self, phase: str, total: int) -> None:
        """Show that a phase of several calls has turned out to have so many trials."""
        self._progress(phase, self._done[phase], total)

    def run(self, phase: str, trials: Sequence[Trial], total: int | None = None) -> list[Result]:
        """Results in the trials' order. `total` is for a phase that takes several calls."""
        results = self.stored(phase)
        distinct = {trial.key: trial for trial in trials}
        for name, lane in self.lanes.items():
            own = [trial for trial in distinct.values() if trial.algorithm == name]
            distinct.update((trial.key, trial) for trial in lane.target.numbered(own))
        pending = {}
        for key, trial in distinct.items():
            if (lane := self.lanes[trial.algorithm]).keeps(results.get(key)):
                lane.readings.add(results[key])
                lane.has_worked = True
            elif refusal := lane.target.refusal():
                raise InputError(refusal)
            else:
                pending[key] = trial
        if total is None and (reused := len(distinct) - len(pending)):
            log.info(f"{phase}: {count(reused, 'trial')} already stored, {len(pending):,} to run.")
        self._done[phase] += len(distinct) - len(pending)
        self._progress(phase, self._done[phase], total or len(distinct))

        def finish(batch: Sequence[Trial]) -> None:
            with closing(self._dispatch(batch)) as arrivals:
                for trial, result in arrivals:
                    del pending[trial.key]
                    lane = self.lanes[trial.algorithm]
                    lane.readings.add(result, trial)
                    if result.status != OK:
                        result = result._replace(command=lane.target.describe(trial))
                    self.store.commit(phase, trial, result)
                    results[trial.key] = result._replace(solution=None)
                    lane.has_worked |= result.status == OK
                    self._done[phase] += 1
                    self._progress(phase, self._done[phase], total or len(distinct))

        for name, lane in self.lanes.items():
            own = [trial for trial in pending.values() if trial.algorithm == name]
            if own and not lane.has_worked and (problem := _try_first(lane, own, results, finish)):
                if not name:
                    raise RunError(
                        f"The target {problem[0]}, so no more were started. {problem[1]}"
                    )
                log.warning(f"{name} {problem[0]}. {problem[1]}")
        if pending and not any(lane.has_worked for lane in self.lanes.values()):
            raise RunError("Every algorithm failed in its first trials, so no more were started.")
        finish(list(pending.values()))
        self.failures += [
            (phase, t, results[k]) for k, t in distinct.items() if results[k].status != OK
        ]
        return [results[trial.key] for trial in trials]

    def _dispatch(self, trials: Sequence[Trial]) -> Generator[tuple[Trial, Result], None, None]:
        """Each trial with its result, as they finish."""
        if not trials:
            return
        attempts = {name: lane.attempt for name, lane in self.lanes.items()}

        def scratch(trial: Trial) -> Hashable:
            return self.lanes[trial.algorithm].target.scratch(trial)

        turns = _in_turns(trials, scratch)
        if self.cluster:
            yield from self.cluster.run(attempts, iter(turns), scratch)
            return
        locks = {name: threading.Lock() for name in set(map(scratch, trials)) - {None}}

        def attempt(trial: Trial) -> tuple[Trial, Result]:
            with locks.get(scratch(trial)) or nullcontext():
                return trial, attempts[trial.algorithm](trial)

        arrivals = joblib.Parallel(  # the threads only wait, each for its worker process
            min(self.workers, len(trials)), "threading", "generator_unordered", batch_size=1
        )(map(joblib.delayed(attempt), turns))
        try:
            for arrival in arrivals:  # noqa: UP028 - `yield from` would close it before the filter
                yield arrival
        finally:
            with warnings.catch_warnings(action="ignore"):  # that unread results are cancelled
                arrivals.close()


def _try_first(
    lane: Lane,
    pending: Sequence[Trial],
    results: dict[str, Result],
    finish: Callable[[Sequence[Trial]], None],
) -> tuple[str, str] | None:
    """Run trials one by one until one works. If none does: what happened, and its details.

    One bad setting or instance must not look like a broken target, so a failure is followed by the
    most different trial; or by every other setting, if failures are to be expected.
    """
    first, *others = [trial for trial in pending if trial.key not in results] or pending
    others = list({trial.config_id: trial for trial in others}.values())
    others.sort(key=partial(_likeness, first))
    for tried, trial in enumerate([first, *others], 1):
        finish([trial])
        if (result := results[trial.key]).status == OK:
            return None
        if tried > 1 and lane.policy.failure_cost is None and not result.infinite:
            break
    failed = results[first.key]
    details = failure_text(failed.stop_reason, first.seed, failed.command, failed.output)
    return f"failed in its first {count(tried, 'trial')}", f"The first: {details}"


def _likeness(one: Trial, other: Trial) -> tuple[bool, int]:
    shared = sum(one.parameters.get(name) == value for name, value in other.parameters.items())
    return one.case.name == other.case.name, shared


def _in_turns(trials: Sequence[Trial], scratch: Callable[[Trial], Hashable]) -> list[Trial]:
    """Trials that share a scratch file are set far apart, so that few wait for one another."""
    seen: Counter[Hashable] = Counter()

    def turn(trial: Trial) -> int:
        if (name := scratch(trial)) is not None:
            seen[name] += 1
            seen[None] = seen[name]  # the others keep their places among these
        return seen[None]

    return sorted(trials, key=turn)


def _pickled(target: Target) -> bytes:
    try:
        return cloudpickle.dumps(target)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"The target cannot be sent to a worker process: {error}. "
            "Have it create that object itself, or pass workers=1."
        ) from None


@contextmanager
def open_runner(
    targets: Mapping[str, tuple[Target, Policy]], resources: Resources, store: Store
) -> Iterator[Runner]:
    """Workers live until the block ends, however it ends. A lone target's name is empty."""
    token = uuid.uuid4().hex
    lanes = {name: Lane(name, *own, resources, token) for name, own in targets.items()}
    runner = Runner(lanes, resources, store)
    if resources.scheduler:
        from djsp_tuning.engine.cluster import Cluster

        runner.cluster = Cluster(resources.scheduler, token)
    try:
        if runner.cluster and not runner.cluster.threads():
            log.info(f"The scheduler at {resources.scheduler} has no workers yet. Waiting for one.")
        yield runner
    finally:
        supervisor.shut_down(token)
        if runner.cluster:
            runner.cluster.close()
