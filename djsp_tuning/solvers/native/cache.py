"""Compiled kernels on disk: one file a kernel, which is checked before it is loaded.

numba's own cache sees changes only in a kernel's file and not in its callees', and stops the
program if a file is damaged or the disk is full.
"""

import hashlib
import logging
import os
import pickle
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock, Timeout
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from platformdirs import user_cache_path

from djsp_tuning.engine.disks import has_locks
from djsp_tuning.files.output import write_file

_SOLVERS = Path(__file__).parent.parent
_DIGEST_BYTES, _NAME_DIGITS = 32, 16
_OTHERS_KEPT, _STALE = 2, 14 * 24 * 3600  # seconds
_LONGEST_WAIT = 300  # seconds, for another process that is compiling

log = logging.getLogger(__name__)
_before_compiling: list[Callable[[], None]] = []


def package_of(function: Callable[..., Any]) -> str:
    return function.__module__.split(".")[-2]


@cache
def folders(package: str) -> list[Path]:
    """In order of preference, named after every source file that the package's kernels can call."""
    sources = sorted({*(_SOLVERS / package).glob("*.py"), *(_SOLVERS / "native").glob("*.py")})
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    roots = [Path(chosen)] if chosen else []
    roots += [user_cache_path("djsp-tuning"), _SOLVERS / "__pycache__"]
    return [root / f"{package}-{digest[:_NAME_DIGITS]}" for root in roots]


def prune(package: str) -> None:
    """Mark the package's folder as used, and delete those of its other versions, but for a few that
    were used lately: another installation may need them."""
    for folder in folders(package):
        with suppress(OSError):
            os.utime(folder)
            others = set(folder.parent.glob(f"{package}-{'[0-9a-f]' * _NAME_DIGITS}")) - {folder}
            ages = sorted((time.time() - path.stat().st_mtime, path) for path in others)
            for rank, (age, path) in enumerate(ages):
                if rank >= _OTHERS_KEPT or age > _STALE:
                    shutil.rmtree(path, ignore_errors=True)


@contextmanager
def one_compiler(package: str) -> Iterator[None]:
    """In this block, a process that must compile first waits for any other that is doing so."""

    def take_turn() -> None:
        for folder in folders(package):
            with suppress(OSError, Timeout):
                folder.mkdir(parents=True, exist_ok=True)
                if has_locks(folder):
                    locks.enter_context(FileLock(folder / "lock", timeout=_LONGEST_WAIT))
                return

    with ExitStack() as locks:
        _before_compiling.append(take_turn)
        locks.callback(_before_compiling.clear)
        yield


class KernelCache(NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._folders = folders(package_of(function))

    def _paths(self, signature: Any, codegen: Any) -> list[Path]:
        facts = (signature, codegen.magic_tuple(), numba.__version__, sys.version_info[:2])
        facts += (numba.config.BOUNDSCHECK, str(numba.config.OPT))  # type: ignore[assignment]
        key = hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
        return [folder / f"{self._name}-{key}" for folder in self._folders]

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        for path in self._paths(signature, context.codegen()):
            with suppress(OSError):
                content = path.read_bytes()
                digest, code = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
                if hashlib.sha256(code).digest() == digest:
                    return CompileResult._rebuild(context, *pickle.loads(code))
        if _before_compiling:
            _before_compiling.pop()()
            return self.load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        code = serialize.dumps(compiled._reduce())
        for path in self._paths(signature, compiled.codegen):
            with suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                return write_file(path, hashlib.sha256(code).digest() + code)
        return _warn_unsaved()


@cache
def _warn_unsaved() -> None:
    log.warning(
        "The compiled solver cannot be saved, so it will be compiled again next time. "
        "Set NUMBA_CACHE_DIR to a writable folder with room."
    )
