"""Run whichever of a list of trials the store does not have yet."""

import logging
import pickle
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING

import cloudpickle
import joblib

from djsp_tuning.engine import supervisor
from djsp_tuning.engine.store import Store
from djsp_tuning.engine.targets import CallableTarget, Evaluate, Target, guarded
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


def _attempt(evaluate: Evaluate, retries: int, trial: Trial) -> tuple[str, Result]:
    for _ in range(1 + retries):
        if (result := evaluate(trial)).status == OK:
            break
    return trial.key, result


class Runner:
    """`failures` gathers (phase, trial, result) for every trial that failed in this run."""

    def __init__(
        self, target: Target, policy: Policy, resources: Resources, store: Store, token: str
    ) -> None:
        self.target, self.policy, self.store = target, policy, store
        self.failures: list[tuple[str, Trial, Result]] = []
        self.cluster: Cluster | None = None
        self._progress = resources.progress or (lambda *_: None)
        self._workers = resources.workers or joblib.cpu_count()
        self._done: dict[str, int] = {}
        local = self._workers == 1 and not resources.scheduler and not policy.timeout
        if local and isinstance(target, CallableTarget):
            self._evaluate: Evaluate = partial(guarded, target.start())
        else:
            threads = 1 if resources.scheduler else max(1, joblib.cpu_count() // self._workers)
            job = supervisor.Job(token, _pickled(target), policy.timeout, threads)
            self._evaluate = partial(supervisor.execute, job)

    def run(self, phase: str, trials: Sequence[Trial], total: int | None = None) -> list[Result]:
        """Results in the trials' order. `total` is for a phase that takes several calls."""
        stored = self.store.results(phase)
        limit = self.policy.timeout or float("inf")
        results = {k: r for k, r in stored.items() if r.status == OK and r.seconds <= limit}
        distinct = {trial.key: trial for trial in trials}
        pending = {key: trial for key, trial in distinct.items() if key not in results}
        if total is None and (reused := len(distinct) - len(pending)):
            log.info(f"{phase}: {count(reused, 'trial')} already stored, {len(pending):,} to run.")
        self._done[phase] = self._done.get(phase, 0) + len(distinct) - len(pending)
        self._progress(phase, self._done[phase], total or len(distinct))

        def finish(batch: Sequence[Trial]) -> None:
            with closing(self._dispatch(batch)) as arrivals:
                for key, result in arrivals:
                    trial = pending.pop(key)
                    if result.status != OK:
                        result = result._replace(command=self.target.describe(trial))
                    self.store.commit(phase, trial, result)
                    results[key] = result._replace(solution=None)
                    self._done[phase] += 1
                    self._progress(phase, self._done[phase], total or len(distinct))

        if pending and not self.store.identity():
            self._try_first(pending, stored, results, finish)
        finish(list(pending.values()))
        self.failures += [
            (phase, t, results[k]) for k, t in distinct.items() if results[k].status != OK
        ]
        return [results[trial.key] for trial in trials]

    def _try_first(
        self,
        pending: dict[str, Trial],
        stored: dict[str, Result],
        results: dict[str, Result],
        finish: Callable[[Sequence[Trial]], None],
    ) -> None:
        """Spend no budget until one trial has worked.

        One bad setting must not look like a broken target, so a failure is followed by the most
        different setting; or by every other one, if the design expects failures.
        """
        untried = [trial for key, trial in pending.items() if key not in stored]
        first, *others = untried or pending.values()
        others = list({trial.config_id: trial for trial in others}.values())
        others.sort(key=lambda t: sum(first.parameters[k] == v for k, v in t.parameters.items()))
        probes = [first, *(others[:1] if self.policy.failure_cost is None else others)]
        for trial in probes:
            finish([trial])
            if results[trial.key].status == OK:
                return
        failed = results[first.key]
        details = failure_text(failed.stop_reason, first.seed, failed.command, failed.output)
        raise RunError(
            f"The target failed in its first {count(len(probes), 'trial')}, so no more were "
            f"started. The first: {details}"
        )

    def _dispatch(self, trials: Sequence[Trial]) -> Generator[tuple[str, Result], None, None]:
        """(key, result) as each trial finishes."""
        if not trials:
            return
        if self.cluster:  # a long queue lets workers that join later find work
            options = {"backend": self.cluster.backend(), "n_jobs": -1}
            options["pre_dispatch"] = max(256, 4 * self.cluster.cores)
        else:  # the threads only wait, each for its worker process
            options = {"backend": "threading", "n_jobs": min(self._workers, len(trials))}
        parallel = joblib.Parallel(return_as="generator_unordered", batch_size=1, **options)
        attempt = joblib.delayed(_attempt)
        arrivals = parallel(attempt(self._evaluate, self.policy.retries, t) for t in trials)
        try:
            for arrival in arrivals:  # noqa: UP028 - `yield from` would close it before the filter
                yield arrival
        finally:
            with warnings.catch_warnings(action="ignore"):  # that unread results are cancelled
                arrivals.close()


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
    target: Target, policy: Policy, resources: Resources, store: Store
) -> Iterator[Runner]:
    """Workers live until the block ends, however it ends."""
    token = uuid.uuid4().hex
    runner = Runner(target, policy, resources, store, token)
    if resources.scheduler:
        from djsp_tuning.engine.cluster import Cluster

        runner.cluster = Cluster(resources.scheduler)
        if not runner.cluster.cores:
            log.info(f"The scheduler at {resources.scheduler} has no workers yet. Waiting for one.")
    try:
        yield runner
    finally:
        supervisor.shut_down(token)
        if runner.cluster:
            runner.cluster.close(token)
