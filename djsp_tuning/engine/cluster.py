"""Trials on a Dask cluster, through joblib's backend for it. Needs the extra `cluster`."""

from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from distributed import Client
from joblib._dask import DaskDistributedBackend

from djsp_tuning.engine import supervisor
from djsp_tuning.errors import InputError, RunError

_CONNECT_SECONDS = 10


class _Backend(DaskDistributedBackend):
    def effective_n_jobs(self, n_jobs: int) -> int:
        # Told of one core, joblib would run the trials here instead; told of none, it would give
        # up on workers that are still in the batch queue.
        return max(2, sum(self.client.nthreads().values()))

    def submit(self, func: Any, callback: Callable[[Any], None]) -> Any:
        # joblib hears nothing of a task that Dask itself gives up on, and would wait for ever.
        def report(future: Future[Any]) -> None:
            if (error := future.exception()) is not None:
                callback(error)

        future = super().submit(func, callback)
        future.add_done_callback(report)
        return future

    def retrieve_result_callback(self, out: Any) -> Any:
        if isinstance(out, BaseException) and not isinstance(out, InputError):
            raise RunError(
                f"The cluster failed: {type(out).__name__}: {out}\nFinished trials are kept. "
                "Check the scheduler and its workers, then run the same command again."
            )
        return super().retrieve_result_callback(out)


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}: {error}. "
                "Start one with `dask scheduler`, and give the address that it prints."
            ) from None

    @property
    def cores(self) -> int:
        return sum(self._client.nthreads().values())

    def backend(self) -> Any:
        return _Backend(client=self._client)

    def close(self, token: str) -> None:
        if self._client.status == "running":
            with suppress(OSError):  # the scheduler may be gone
                self._client.run(supervisor.shut_down, token, on_error="ignore")
        self._client.close()
