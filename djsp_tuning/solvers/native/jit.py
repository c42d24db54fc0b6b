"""Compilation of kernels: cached for each version of the source, once a machine, announced."""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable
from contextlib import nullcontext
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core import event
from numba.extending import intrinsic
from platformdirs import user_cache_path

_SOLVERS = Path(__file__).parent.parent

log = logging.getLogger(__name__)


@cache
def _cache_folder(package: str) -> Path | None:
    """A writable folder named after every source file that the package's kernels can call.

    numba's own check covers only a kernel's file, and would miss a change to a callee elsewhere.
    """
    sources = sorted({*(_SOLVERS / package).glob("*.py"), *(_SOLVERS / "native").glob("*.py")})
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    roots = [user_cache_path("djsp-tuning"), _SOLVERS / "__pycache__"]
    for root in [Path(chosen), *roots] if chosen else roots:
        folder = root / f"{package}-{digest}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _package(function: Callable[..., Any]) -> str:
    return function.__module__.split(".")[-2]


def _compile(function: Callable[..., Any], **options: bool) -> Callable[..., Any]:
    folder = _cache_folder(_package(function))
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)  # read once, as the function is decorated
    try:
        # Kernels allocate nothing, so reference counting (_nrt) would only slow their calls.
        dispatcher = numba.njit(
            cache=folder is not None and not options,
            nogil=True,
            error_model="numpy",
            _nrt=False,
            no_cfunc_wrapper=True,
            **options,
        )(function)
    finally:
        numba.config.CACHE_DIR = previous

    # Left alone, numba compiles a callee again for each constant that a caller passes to it.
    typed_call = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, keywords: typed_call(
        tuple(map(numba.types.unliteral, arguments)), keywords
    )
    return dispatcher


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile with numba. A kernel cannot allocate, and nothing checks its array bounds."""
    return _compile(function)


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """A part of other kernels, copied into them. It cannot be called from Python."""
    return _compile(function, forceinline=True, no_cpython_wrapper=True)


class _Announcer(event.Listener):
    def __init__(self, message: str) -> None:
        self.messages = [message]

    def on_start(self, _: object) -> None:
        if self.messages:
            log.info(self.messages.pop())

    def on_end(self, _: object) -> None:
        pass


def warm_up(solver: str, run: Callable[[], object]) -> None:
    """Call `run`, which uses every kernel. One process compiles; others wait and then load."""
    folder = _cache_folder(_package(run))
    kept = "This happens once" if folder else "Set NUMBA_CACHE_DIR to a writable folder to keep it"
    announcer = _Announcer(f"Compiling the {solver} solver for this machine. {kept}.")
    with (
        FileLock(folder / "lock") if folder else nullcontext(),
        event.install_listener("numba:compile", announcer),
    ):
        run()


@intrinsic
def is_set(_typing: Any, flag: Any) -> Any:
    """Read `flag[0]` afresh. A plain read may be moved out of a loop, and miss another thread."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        value = builder.load_atomic(array.data, "monotonic", 4)
        return builder.icmp_signed("!=", value, value.type(0))

    return numba.boolean(flag), generate
