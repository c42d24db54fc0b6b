"""Trials on a Dask cluster. Needs the extra `cluster`."""

import asyncio
import logging
import time
import uuid
from collections import Counter, deque
from collections.abc import Callable, Generator, Hashable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from distributed import (
    Client,
    KilledWorker,
    SchedulerPlugin,
    WorkerPlugin,
    as_completed,
    get_worker,
)

from djsp_tuning.engine import supervisor
from djsp_tuning.engine.programs import was_stopped
from djsp_tuning.engine.targets import Evaluate
from djsp_tuning.engine.trials import FAILED, Result, Trial
from djsp_tuning.errors import InputError, RunError

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 0.5  # between looks at which workers there are
_HOLD_SECONDS = 2.0  # a failure counts once its node has outlived it this long
_MOST_RERUNS = 4  # of a trial that keeps being stopped: by then it is likely to be the cause


class _EndTrials(WorkerPlugin):
    def __init__(self, token: str) -> None:
        self.token = token

    def teardown(self, worker: Any) -> None:
        supervisor.shut_down(self.token)


class _WatchCoordinator(SchedulerPlugin):
    """Ends a run's processes on the workers when its client goes, even by `kill -9`."""

    def __init__(self, token: str, client: str) -> None:
        self.token, self.client = token, client

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self.client:
            self._ending = asyncio.ensure_future(self._end(scheduler))

    async def _end(self, scheduler: Any) -> None:
        with suppress(ValueError, OSError):  # an orderly end has done it already
            await scheduler.unregister_worker_plugin(None, self.token)
        scheduler.remove_plugin(self.token)


def _on_worker(attempt: Evaluate, trial: Trial) -> tuple[str, Result | None]:
    try:
        return get_worker().address, attempt(trial)
    except supervisor.Stopped:
        return get_worker().address, None


class Cluster:
    def __init__(self, address: str, token: str) -> None:
        self._token = token
        # Its tracebacks about a lost scheduler say nothing that the RunError does not.
        self._log = logging.getLogger("distributed.client")
        self._level = self._log.level
        try:
            self.client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}: {error}. "
                "Start one with `dask scheduler`, and give the address that it prints."
            ) from None
        self._log.setLevel(logging.CRITICAL)
        with self._translated_errors():
            self.client.register_plugin(_WatchCoordinator(token, self.client.id), name=token)
            self.client.register_plugin(_EndTrials(token), name=token)

    @contextmanager
    def _translated_errors(self) -> Iterator[None]:
        try:
            yield
        except (InputError, RunError):
            raise
        except (Exception, CancelledError, asyncio.CancelledError) as error:
            raise RunError(
                f"The cluster failed: {type(error).__name__}: {error}\nFinished trials are kept. "
                "Check the scheduler and its workers, then run the same command again."
            ) from None

    def threads(self) -> dict[str, int]:
        """Of each worker that is there now."""
        with self._translated_errors():
            if self.client.status != "running":
                raise ConnectionError("the connection to the scheduler is lost")
            return self.client.nthreads()

    def run(
        self,
        attempts: Mapping[str, Evaluate],
        trials: Iterator[Trial],
        scratch: Callable[[Trial], Hashable],
    ) -> Generator[tuple[Trial, Result], None, None]:
        """Each trial with its result, as they finish."""
        with self._translated_errors():
            yield from _Batch(self, attempts, trials, scratch).arrivals()

    def close(self) -> None:
        with suppress(Exception):  # the scheduler may be gone
            if self.client.status == "running":
                self.client.unregister_worker_plugin(self._token)
        with suppress(Exception):
            self.client.close(timeout=_CONNECT_SECONDS)
        self._log.setLevel(self._level)


class _Batch:
    """Keeps a short queue at the scheduler, which grows as workers join."""

    def __init__(
        self,
        cluster: Cluster,
        attempts: Mapping[str, Evaluate],
        trials: Iterator[Trial],
        scratch: Callable[[Trial], Hashable],
    ) -> None:
        self.cluster, self.attempts, self.trials, self.scratch = cluster, attempts, trials, scratch
        self.finished = as_completed(
            loop=cluster.client.loop, with_results=True, raise_errors=False
        )
        self.sent: dict[Any, Trial] = {}
        self.behind: dict[Hashable, deque[Trial]] = {}  # waiting for a scratch file that is in use
        self.held: deque[tuple[float, str, Trial, Result]] = deque()
        self.reruns: Counter[str] = Counter()
        self.threads: dict[str, int] = {}

    def arrivals(self) -> Iterator[tuple[Trial, Result]]:
        counted = -_RECOUNT_SECONDS
        while True:
            if time.monotonic() - counted >= _RECOUNT_SECONDS:
                counted, self.threads = time.monotonic(), self.cluster.threads()
            self._fill()
            if not self.sent and not self.held:
                return
            ready = self.finished.next_batch(block=False)
            settled = [self._settle(self.sent.pop(future), future, out) for future, out in ready]
            while self.held and self.held[0][0] + _HOLD_SECONDS < counted:
                _, worker, trial, result = self.held.popleft()
                settled.append(
                    (trial, result) if worker in self.threads else self._rerun(trial, result)
                )
            for trial, result in filter(None, settled):
                self._release(trial)
                yield trial, result
            if not ready:
                time.sleep(0.002)

    def _fill(self) -> None:
        while len(self.sent) < 2 * sum(self.threads.values()) + 8:
            if (trial := next(self.trials, None)) is None:
                return
            if (name := self.scratch(trial)) in self.behind:
                self.behind[name].append(trial)
                continue
            if name is not None:
                self.behind[name] = deque()
            self._send(trial)

    def _release(self, trial: Trial) -> None:
        if self.behind.get(name := self.scratch(trial)):
            self._send(self.behind[name].popleft())
        else:
            self.behind.pop(name, None)

    def _send(self, trial: Trial, preferred: Sequence[str] = ()) -> None:
        future = self.cluster.client.submit(
            partial(
                _on_worker, self.attempts[trial.algorithm], trial
            ),  # Dask would look inside plain arguments
            key=f"trial-{uuid.uuid4().hex}",
            workers=list(preferred) or None,
            allow_other_workers=bool(preferred),
        )
        self.sent[future] = trial
        self.finished.add(future)

    def _settle(self, trial: Trial, future: Any, out: Any) -> tuple[Trial, Result] | None:
        """None if the trial is not over after all."""
        lost = Result(FAILED, stop_reason="the cluster's workers kept dying under it")
        if isinstance(out, BaseException):
            raise out
        if future.status == "error":
            if isinstance(out[1], KilledWorker):
                return self._rerun(trial, lost)
            raise out[1]
        worker, result = out
        if result is None or (result.status == FAILED and was_stopped(result.stop_reason)):
            return self._rerun(trial, result or lost, worker)
        if result.status == FAILED and not result.infinite:
            self.held.append((time.monotonic(), worker, trial, result))
            return None
        return trial, result

    def _rerun(self, trial: Trial, result: Result, avoid: str = "") -> tuple[Trial, Result] | None:
        self.reruns[trial.key] += 1
        if self.reruns[trial.key] > _MOST_RERUNS:
            return trial, result
        self._send(trial, [worker for worker in self.threads if avoid and worker != avoid])
        return None
