"""How kernels hear from other threads: a flag and a lock, each an array of one int32."""

from typing import Any

import numba
from numba.extending import intrinsic

from djsp_tuning.solvers.native.jit import inline


@intrinsic
def is_set(_typing: Any, flag: Any) -> Any:
    """Read `flag[0]` afresh. A plain read may be moved out of a loop, and miss another thread."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        value = builder.load_atomic(array.data, "monotonic", 4)
        return builder.icmp_signed("!=", value, value.type(0))

    return numba.boolean(flag), generate


@intrinsic
def _swap(_typing: Any, word: Any, value: Any) -> Any:
    """Write `word[0]` and return what it held, as one step that other threads see in order."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.atomic_rmw("xchg", array.data, arguments[1], "acq_rel")

    return numba.int32(word, numba.int32), generate


@inline
def acquire(lock: Any) -> None:
    """Spin until the lock is free. It is held only for microseconds."""
    while is_set(lock) or _swap(lock, 1):
        pass


@inline
def release(lock: Any) -> None:
    _swap(lock, 0)
