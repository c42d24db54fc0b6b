"""Compilation of kernels: cached for each version of the source, once a machine, announced."""

import logging
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event
from numba.extending import intrinsic

from djsp_tuning.errors import InputError
from djsp_tuning.solvers.native.cache import KernelCache, one_compiler, package_of

log = logging.getLogger(__name__)


def _compile(function: Callable[..., Any], **options: bool) -> Callable[..., Any]:
    if numba.config.DISABLE_JIT:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, and sma and sma-ts run only as compiled code. "
            "Unset it, or use the solver cpsat."
        )
    # Kernels allocate nothing, so reference counting (_nrt) would only slow their calls.
    dispatcher = numba.njit(
        nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True, **options
    )(function)
    if not options:
        dispatcher._cache = KernelCache(function)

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
    announcer = _Announcer(f"Compiling the {solver} solver for this machine. This happens once.")
    with one_compiler(package_of(run)), event.install_listener("numba:compile", announcer):
        run()


@intrinsic
def is_set(_typing: Any, flag: Any) -> Any:
    """Read `flag[0]` afresh. A plain read may be moved out of a loop, and miss another thread."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        value = builder.load_atomic(array.data, "monotonic", 4)
        return builder.icmp_signed("!=", value, value.type(0))

    return numba.boolean(flag), generate
