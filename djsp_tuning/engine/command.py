"""An external command as a target. It is an argument list: no shell ever sees it."""

import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from djsp_tuning.engine.targets import Evaluate, judge_cost, parameters_of
from djsp_tuning.engine.trials import FAILED, OK, Result, Trial

BUILT_IN_PLACEHOLDERS = ("seed", "instance", "config_id", "instance_id", "python")

_TAIL_BYTES = 2000
_LAST_LINE_BYTES = 1 << 20
_COLOUR = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_NUMBER = re.compile(
    r"(?<![\w.])[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|(?:nan|na|inf(?:inity)?)\b)",
    re.IGNORECASE,
)
_WITH_COMMA = re.compile(r"[+-]?(?:\d+,\d+(?:e[+-]?\d+)?|\d{1,3}(?:,\d{3})+(?:\.\d+)?)(?![\w.,])")


def placeholder_pattern(names: Iterable[str]) -> re.Pattern[str]:
    """Group 1 is `{name}` escaped as `{{name}}`; group 2 is a placeholder's name.

    Other braces, as in JSON or an awk program, are plain text.
    """
    name = "|".join([*map(re.escape, names), r"[^\W\d]\w*"])
    return re.compile(rf"\{{(\{{(?:{name})\}})\}}|(?<!\$)\{{({name})\}}")


def read_tail(file: IO[bytes], size: int = _TAIL_BYTES) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - size))
    return file.read().decode(errors="replace").strip()


def exit_text(code: int) -> str:
    return f"was killed by signal {-code}" if code < 0 else f"exited with status {code}"


def read_cost(output: str, seconds: float) -> Result:
    """The first number on the last non-empty line."""
    lines = _COLOUR.sub("", output).replace("−", "-").strip().splitlines()
    if not lines:
        problem = "it printed nothing"
    elif not (number := _NUMBER.search(lines[-1])):
        problem = f"its last line holds no number: {lines[-1]!r:.80}"
    elif unclear := _WITH_COMMA.match(lines[-1], number.start()):
        problem = f"{unclear[0]!r} can be read two ways: print the cost without commas"
    else:
        return judge_cost(number[0] if number[0].isalpha() else float(number[0]), seconds)
    return Result(FAILED, None, seconds, problem)


@dataclass(frozen=True)
class CommandTarget:
    template: tuple[str, ...]
    folder: Path

    def arguments(self, trial: Trial) -> list[str]:
        case = trial.case
        built_in = (trial.seed, case.instance or "", trial.config_id, case.number, sys.executable)
        values = parameters_of(trial) | dict(zip(BUILT_IN_PLACEHOLDERS, built_in, strict=True))

        def fill(match: re.Match[str]) -> str:
            value = match[1] or values[match[2]]
            return str(value).lower() if isinstance(value, bool) else str(value)

        return [placeholder_pattern(values).sub(fill, argument) for argument in self.template]

    def describe(self, trial: Trial) -> str:
        return shlex.join(self.arguments(trial))

    def start(self) -> Evaluate:
        return self._run

    def _run(self, trial: Trial) -> Result:
        # A file, not a pipe, which a child left in the background would hold open. Standard
        # error is the worker's own, whose tail the supervisor adds to a failure.
        with tempfile.TemporaryFile() as stdout, _echo_if_terminated(stdout):
            started = time.perf_counter()
            code = subprocess.call(self.arguments(trial), cwd=self.folder, stdout=stdout)
            seconds = time.perf_counter() - started
            if code:
                result = Result(FAILED, None, seconds, f"the command {exit_text(code)}")
            else:
                result = read_cost(read_tail(stdout, _LAST_LINE_BYTES), seconds)
            return result if result.status == OK else result._replace(output=read_tail(stdout))


@contextmanager
def _echo_if_terminated(stdout: IO[bytes]) -> Iterator[None]:
    """At a timeout, hand over what the command had printed before the worker goes."""

    def echo(*_: object) -> None:
        print(read_tail(stdout), flush=True)
        os._exit(1)

    previous = signal.signal(signal.SIGTERM, echo)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
