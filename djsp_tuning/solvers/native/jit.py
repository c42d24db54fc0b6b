"""The decorators that make functions into compiled kernels."""

from collections.abc import Callable
from typing import Any

import numba

from djsp_tuning.errors import InputError
from djsp_tuning.solvers.native.cache import KernelCache
from djsp_tuning.solvers.native.linking import PartCompiler, WholeCompiler


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    if numba.config.DISABLE_JIT:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, and sma and sma-ts run only as compiled code. "
            "Unset it, or use the solver cpsat."
        )
    # Kernels allocate nothing, so reference counting (_nrt) would only slow their calls.
    return numba.njit(
        nogil=True,
        error_model="numpy",
        _nrt=False,
        no_cfunc_wrapper=True,
        no_rewrites=True,
        **options,
    )(function)


def _part(function: Callable[..., Any], **options: Any) -> Any:
    part = _compile(function, no_cpython_wrapper=True, pipeline_class=PartCompiler, **options)
    # Left alone, numba compiles a callee again for each constant that a caller passes to it.
    typed_call = part.get_call_template
    part.get_call_template = lambda arguments, keywords: typed_call(
        tuple(map(numba.types.unliteral, arguments)), keywords
    )
    return part


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile with numba. A kernel cannot allocate, and nothing checks its array bounds."""
    whole = _compile(function, pipeline_class=WholeCompiler)
    whole._cache = KernelCache(function)
    return _Kernel(whole, _part(function))


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """A part of other kernels, copied into them. It cannot be called from Python."""
    return _part(function, forceinline=True)


class _Kernel:
    """Python calls the whole, and other kernels link the part."""

    def __init__(self, whole: Any, part: Any) -> None:
        self.whole, self._part, self._numba_type_ = whole, part, numba.typeof(part)

    def __call__(self, *arguments: Any) -> Any:
        return self.whole(*arguments)
