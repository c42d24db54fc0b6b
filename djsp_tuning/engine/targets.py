"""What a trial runs: the protocol, and Python functions. These objects travel to workers."""

import importlib
import math
import os
import sys
import time
import traceback
import types
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from djsp_tuning.engine.trials import FAILED, OK, Result, Trial
from djsp_tuning.errors import InputError, suggest

Evaluate = Callable[[Trial], Result]
Function = Callable[[dict[str, Any], str | None, int], float]


class Target(Protocol):
    def start(self) -> Evaluate:
        """Called once in each worker, outside any trial's timeout."""

    def describe(self, trial: Trial) -> str:
        """How to run this trial again by hand."""


def judge_cost(value: Any, seconds: float) -> Result:
    """Only a finite number is a cost."""
    try:
        cost = math.nan if isinstance(value, str | bytes | bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        cost = math.nan
    if math.isfinite(cost):
        return Result(OK, cost, seconds)
    return Result(FAILED, None, seconds, f"the cost is {value!r:.80}, not a finite number")


def guarded(evaluate: Evaluate, trial: Trial) -> Result:
    """An exception, or a call to exit, fails the trial and no more."""
    started = time.perf_counter()
    try:
        return evaluate(trial)
    except (Exception, SystemExit) as error:
        seconds = time.perf_counter() - started
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if frame.filename != __file__]
        reason = traceback.format_exception_only(error)[-1].strip()
        output = "".join(traceback.format_list(own[-8:])) + reason
        return Result(FAILED, None, seconds, reason.splitlines()[0][:200], output=output)


def parameters_of(trial: Trial) -> dict[str, Any]:
    """A copy for a user's target, with the case's factory count if it has one."""
    factories = trial.case.factories
    return trial.parameters | ({} if factories is None else {"factories": factories})


def _evaluator(function: Function) -> Evaluate:
    def evaluate(trial: Trial) -> Result:
        instance, started = trial.case.instance, time.perf_counter()
        value = function(parameters_of(trial), instance, trial.seed)
        return judge_cost(value, time.perf_counter() - started)

    return evaluate


def _call_text(name: str, trial: Trial) -> str:
    return f"{name}({parameters_of(trial)!r}, {trial.case.instance!r}, {trial.seed})"


@dataclass(frozen=True)
class CallableTarget:
    function: Function

    def start(self) -> Evaluate:
        return _evaluator(self.function)

    def describe(self, trial: Trial) -> str:
        return _call_text(getattr(self.function, "__name__", "target"), trial)


@dataclass(frozen=True)
class PythonTarget:
    """A function in a module, or in a file. A file's `source` travels with the target, so that
    an edit during the study cannot reach some workers and not others."""

    where: str
    function: str
    folder: Path
    source: bytes | None

    def start(self) -> Evaluate:
        if self.folder.is_dir():  # a cluster's worker may not have it
            os.chdir(self.folder)
        try:
            module = self._import()
        except (Exception, SystemExit) as error:
            details = "".join(traceback.format_exception(error, limit=-2))
            raise InputError(f"{self.where} cannot be imported. Mend this:\n{details}") from None
        if not callable(function := getattr(module, self.function, None)):
            known = [k for k, v in vars(module).items() if isinstance(v, types.FunctionType)]
            raise InputError(
                f"{self.where} has no function {self.function!r}. {suggest(self.function, known)}"
            )
        return _evaluator(function)

    def _import(self) -> types.ModuleType:
        if self.source is None:
            sys.path.insert(0, str(self.folder))
            return importlib.import_module(self.where)
        file = self.folder / self.where
        sys.path.insert(0, str(file.parent))
        module = types.ModuleType(file.stem if file.stem not in sys.modules else "_target")
        module.__file__ = str(file)
        sys.modules[module.__name__] = module
        exec(compile(self.source, file, "exec"), vars(module))
        return module

    def describe(self, trial: Trial) -> str:
        return _call_text(f"{self.where}:{self.function}", trial)
