"""An instance from a table with a line an operation: job, machine, duration and maybe step."""

import logging
import re
from collections import defaultdict
from itertools import pairwise

from djsp_tuning.errors import InputError, listing
from djsp_tuning.files.table import Table, fold
from djsp_tuning.shop.instance import Instance, Label

WANTED = "the columns job, machine and duration"

_NAMES = {  # the first name found wins
    "job": ("job", "job id", "job name"),
    "machine": ("machine", "machine id", "machine name"),
    "duration": ("duration", "processing time", "time"),
    "step": ("step", "operation", "sequence"),
}

log = logging.getLogger(__name__)


def _bare(name: str) -> str:
    """'Duration (min)' names the duration."""
    return re.sub(r"\s*[(\[].*", "", fold(name)).strip("# ")


def is_header(names: set[str]) -> bool:
    bare = {_bare(name) for name in names}
    return all(bare.intersection(_NAMES[role]) for role in ("job", "machine", "duration"))


def instance_from_table(table: Table, name: str) -> Instance:
    job_column, machine_column, time_column, step_column = (_column(table, r) for r in _NAMES)
    assert job_column is not None and machine_column is not None and time_column is not None
    machines, durations = _labels(table, machine_column), _durations(table, time_column)
    rows_of: dict[Label, list[int]] = defaultdict(list)
    for row, job in enumerate(_labels(table, job_column)):
        rows_of[job].append(row)
    if step_column is not None and not _is_description(table, step_column):
        _order_by_step(table, step_column, rows_of)
    names = list(rows_of)
    if isinstance(names[0], int):
        names.sort()
    jobs = [[(machines[row], durations[row]) for row in rows_of[job]] for job in names]
    return Instance.from_jobs(jobs, name=name, job_names=names)


def _column(table: Table, role: str) -> int | None:
    for name in _NAMES[role]:
        found = [k for k, text in enumerate(table.header) if _bare(text) == name]
        if len(found) > 1:
            columns = listing(repr(table.header[k]) for k in found)
            raise InputError(f"{table.source}: {columns} could each be the {role}. Rename one.")
        if found:
            return found[0]
    return None


def _is_description(table: Table, column: int) -> bool:
    """A column 'operation' may hold words such as 'drill' instead of an order."""
    wordy = all(value is None for value in table.parsed(column))
    return wordy and _bare(table.header[column]) != "step"


def _labels(table: Table, column: int) -> list[Label]:
    texts = [str(cell) for cell in table.cells(column)]
    if "" in texts:
        raise InputError(f"{table.place(texts.index(''), column)}: empty. Fill it in.")
    if all(re.fullmatch(r"(0|[1-9][0-9]{0,14})([.,]0{1,2})?", text) for text in texts):
        return [int(re.split("[.,]", text)[0]) for text in texts]
    spellings: dict[str, str] = {}
    for row, text in enumerate(texts):
        if (first := spellings.setdefault(text.casefold(), text)) != text:
            raise InputError(
                f"{table.place(row, column)}: {text!r} and {first!r} may be one name or two. "
                "Spell them alike, or make them differ by more than case."
            )
    return list(texts)


def _durations(table: Table, column: int) -> list[int]:
    durations = []
    for row, value in enumerate(table.numbers(column)):
        if value is None:
            problem = "the duration is missing. Fill it in or, if truncated, restore the file"
        elif value < 0:
            problem = f"{value} is negative. Use a whole number from 0"
        elif value != int(value):
            problem = f"{value} is fractional. Use a finer unit of time, so that all are whole"
        else:
            durations.append(int(value))
            continue
        raise InputError(f"{table.place(row, column)}: {problem}.")
    return durations


def _order_by_step(table: Table, column: int, rows_of: dict[Label, list[int]]) -> None:
    steps = table.numbers(column)
    if None in steps:
        raise InputError(f"{table.place(steps.index(None), column)}: no step. Fill it in.")
    first = min(step or 0 for step in steps)
    for job, rows in rows_of.items():
        rows.sort(key=lambda row: steps[row] or 0)
        for before, after in pairwise(rows):
            if steps[before] == steps[after]:
                raise InputError(
                    f"{table.place(after, column)}: job {job} has step {steps[after]} on line "
                    f"{table.lines[before]} too. Renumber or remove one."
                )
        if first in (0, 1) and steps[rows[-1]] != first + len(rows) - 1:
            own = listing(steps[row] for row in rows)
            log.warning(f"{table.source}: job {job} has the steps {own}. Is a line missing?")
