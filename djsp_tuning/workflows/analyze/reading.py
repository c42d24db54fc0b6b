"""An experiment from a user's table: wide or long, our own runs.csv and run sheet included."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from djsp_tuning.designs.design import BOOKKEEPING
from djsp_tuning.errors import InputError, listing
from djsp_tuning.files.table import Dialect, Table, fold, read_table
from djsp_tuning.space.arrays import Array
from djsp_tuning.space.levels import Level, is_number, level_key, level_text
from djsp_tuning.stats.analysis import TABLE_COLUMNS, analyse
from djsp_tuning.stats.anova import OWN_SOURCES
from djsp_tuning.stats.experiment import (
    MAX_LEVELS,
    MAX_ROWS,
    Experiment,
    check_goal,
    find_factor,
    parse_interactions,
)
from djsp_tuning.workflows.taguchi.outcome import Study

_COUNTER = re.compile(
    r"((std|standard|run) ?)?(order)|#|seed|unnamed: \d+|(row|run|trial|test|exp|expt|experiment"
    r"|rep|repeat|replicate|replication|obs|observation|no|nr|id|index)\.? ?(no|nr|number|id|#)?\.?"
)


def analyse_table(
    path: Path,
    dialect: Dialect,
    *,
    responses: Sequence[str],
    factors: Sequence[str] | None,
    blocks: Sequence[str],
    goal: str,
    interactions: Sequence[str],
    pool: Sequence[str],
) -> Study:
    check_goal(goal)
    if not responses:
        raise InputError("Name the response with --response COL, or COL,COL for replications.")
    wanted = set(map(fold, responses))
    table = read_table(path, wanted.issubset, f"the column {listing(responses)}", dialect)
    response_columns, block_columns = ([table.column(n) for n in ns] for ns in (responses, blocks))
    is_ours = all(table.find(name) is not None for name in ("row", "replication", "seed"))
    remarks: list[str] = []
    if factors is None:
        taken = [*response_columns, *block_columns]
        factor_columns, remarks = _guess_factors(table, taken, is_ours)
    else:
        factor_columns = [table.column(name) for name in factors]
    if is_ours and not blocks:
        cases = (table.find("instance"), table.find("factories"))
        block_columns = [c for c in cases if c is not None and c not in factor_columns]
    _check_roles(table, factor_columns, [*response_columns, *block_columns])

    levels, codes = zip(*(_read_factor(table, column) for column in factor_columns), strict=True)
    names = [table.header[column] for column in factor_columns]
    settings = np.column_stack(codes)
    # Our own rows may share a setting, and stay apart as they do in the study.
    own_rows = [table.cells(table.column("row"))] if is_ours and factors is None else []
    row = _groups([*codes, *own_rows], len(settings))
    if row.max() >= MAX_ROWS:
        raise InputError(f"{table.source}: over the limit of {MAX_ROWS:,} distinct settings.")
    block = _groups([table.cells(column) for column in block_columns], len(settings))
    observations = pd.concat(
        pd.DataFrame({"row": row, "block": block, "value": np.array(table.numbers(column), float)})
        for column in response_columns
    )
    experiment = Experiment(
        dict(zip(names, levels, strict=True)),
        settings[np.unique(row, return_index=True)[1]],
        observations,
        table.header[response_columns[0]] if len(responses) == 1 else "response",
        goal,
        parse_interactions(interactions, names),
        tuple(dict.fromkeys((find_factor(name, names),) for name in pool)),
    )
    try:
        analysis = analyse(experiment)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    return Study(
        name=path.name,
        parameters=analysis.chosen,
        analysis=analysis,
        notes=list(analysis.notes),
        remarks=remarks,
    )


def _groups(columns: Sequence[Any], size: int) -> Array:
    """A number for each distinct combination of values, in order of appearance."""
    numbers: dict[tuple[Any, ...], int] = {}
    keys = zip(*columns, strict=True) if columns else [()] * size
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])


def _guess_factors(table: Table, taken: list[int], is_ours: bool) -> tuple[list[int], list[str]]:
    """Every other column, less those that cannot be factors; and a remark on what was left out."""
    kept, scattered = [], []
    left_out: dict[str, list[str]] = {}
    for column, name in enumerate(table.header):
        cells = table.cells(column)
        distinct = set(map(str, cells)) - {""}
        if column in taken or not (name or distinct):
            continue
        if is_ours and fold(name) in map(fold, BOOKKEEPING):
            reason = "the study's own records"
        elif not is_ours and (not name or _COUNTER.fullmatch(fold(name)) or _counts_up(cells)):
            reason = "run counter"
        elif len(distinct) < 2 or 2 * cells.count("") > len(cells):
            reason = "constant or mostly empty"
        elif 2 * len(distinct) > len(cells) + 1 and not is_ours:
            scattered.append(column)
            continue
        else:
            kept.append(column)
            continue
        left_out.setdefault(reason, []).append(name or f"column {column + 1}")
    if kept and scattered:
        left_out["values hardly repeat"] = [table.header[column] for column in scattered]
    parts = [f"{listing(names, 20)} ({reason})" for reason, names in left_out.items()]
    remark = f"Left out of the factors: {'; '.join(parts)}. Use --factors to choose them yourself."
    return kept or scattered, [remark] if parts else []


def _counts_up(cells: list[Any]) -> bool:
    numbers = [int(text) for text in map(str, cells) if text.isdecimal() and len(text) < 10]
    whole = len(numbers) == len(cells) > 3
    return whole and sorted(numbers) == list(range(min(numbers), min(numbers) + len(numbers)))


def _check_roles(table: Table, factors: list[int], others: list[int]) -> None:
    if not factors:
        raise InputError(
            f"{table.source}: no column is left to be a factor. Name them with --factors."
        )
    columns = [*factors, *others]
    for column in columns:
        if columns.count(column) > 1:
            raise InputError(
                f"The column {table.header[column]!r} is named twice. Give it one role."
            )
    for name in (table.header[column] for column in factors):
        table.find(name)  # refuses two columns of one name
        if name in (*TABLE_COLUMNS, *OWN_SOURCES):
            mend = "pass --block block" if name == "block" else "choose others with --factors"
            raise InputError(
                f"{table.source}: a factor cannot be named {name!r}, which the result tables use. "
                f"Rename the column, or {mend}."
            )


def _read_factor(table: Table, column: int) -> tuple[list[Level], list[int]]:
    """Its levels, numbers in order and others as they appear; and each line's level."""
    cells, numbers = table.cells(column), table.parsed(column)
    if "" in cells:
        raise InputError(
            f"{table.place(cells.index(''), column)}: a factor's level is empty. "
            "Fill it in, or delete the line if it is a total or a note."
        )
    values: list[Any] = [
        {"true": True, "false": False}.get(str(cell).lower(), cell) if number is None else number
        for cell, number in zip(cells, numbers, strict=True)
    ]
    if all(
        float(value).is_integer() and abs(value) < 2**53 for value in values if is_number(value)
    ):
        values = [int(value) if is_number(value) else value for value in values]
    levels = list({level_key(value): value for value in values}.values())
    if all(map(is_number, levels)):
        levels.sort()
    name = table.header[column]
    if not 2 <= len(levels) <= MAX_LEVELS:
        raise InputError(
            f"{table.source}: {name!r} has {len(levels):,} distinct values, and a factor needs "
            f"2 to {MAX_LEVELS}. Choose the factors with --factors."
        )
    _refuse_slips(table, column, values, levels)
    position = {level_key(level): k for k, level in enumerate(levels)}
    return levels, [position[level_key(value)] for value in values]


def _refuse_slips(table: Table, column: int, values: list[Level], levels: list[Level]) -> None:
    """'Low' among 'low's, or 'n/a' among numbers, is a slip if it is the rarer. If it is as
    common as the others, as 'A' beside 'a' or 'auto' beside numbers may be, it is a level."""
    seen = Counter(values)
    most = max((seen[level] for level in levels if is_number(level)), default=0)
    for level in levels:
        if isinstance(level, str) and seen[level] == 1 < most:
            raise InputError(
                f"{table.place(values.index(level), column)}: {level!r} stands alone among "
                "numbers. Correct it, or delete the line."
            )
    spellings: dict[str, list[Level]] = {}
    for level in levels:
        spellings.setdefault(level_text(level).casefold(), []).append(level)
    for variants in spellings.values():
        rare, usual = min(variants, key=seen.__getitem__), max(variants, key=seen.__getitem__)
        if seen[rare] < seen[usual]:
            raise InputError(
                f"{table.place(values.index(rare), column)}: {rare!r} and {usual!r} may be one "
                "level or two. Spell them alike, or make them differ by more than case."
            )
