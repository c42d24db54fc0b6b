"""Have a solver's kernels ready: compiled once a machine, with a word to whoever waits."""

import gc
import logging
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress

from numba.core import event

from djsp_tuning.solvers.native.cache import one_compiler, package_of, prune

log = logging.getLogger(__name__)


class _FirstCompilation(event.Listener):
    def __init__(self, action: Callable[[], None]) -> None:
        self._actions = [action]

    def on_start(self, _: object) -> None:
        if self._actions:
            self._actions.pop()()

    def on_end(self, _: object) -> None:
        pass


def warm_up(
    solver: str, run: Callable[[], object], beside: Callable[[], object] | None = None
) -> None:
    """Call `run`, which uses the kernels. One process compiles; others wait and then load.

    Meanwhile a second process calls the function `beside`, to fill the cache with other kernels.
    """

    def begin() -> None:
        log.info(f"Compiling the {solver} solver for this machine. This happens once.")
        if gc.isenabled():  # the compiler makes millions of objects, and keeps them
            gc.disable()
            afterwards.callback(gc.enable)
        if beside:
            code = (
                "import gc, sys; gc.disable(); sys.path[:] = sys.argv[1:]; "
                f"from {beside.__module__} import {beside.__name__} as run; run()"
            )
            quiet = subprocess.DEVNULL
            with suppress(OSError):
                command = [sys.executable, "-c", code, *map(str, sys.path)]
                helper = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
                afterwards.callback(helper.wait)

    listener = event.install_listener("numba:compile", _FirstCompilation(begin))
    with one_compiler(package_of(run)), ExitStack() as afterwards, listener:
        run()
    prune(package_of(run))
