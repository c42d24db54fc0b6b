"""An experiment from a user's table: wide or long, our own runs.csv and run sheet included."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from djsp_tuning.errors import InputError, count, listing
from djsp_tuning.files.cells import fold
from djsp_tuning.files.table import Table
from djsp_tuning.files.table_reader import Dialect, read_table
from djsp_tuning.space.arrays import Array
from djsp_tuning.space.levels import level_text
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
from djsp_tuning.workflows.analyze.roles import Roles, refuse_nameless
from djsp_tuning.workflows.columns import (
    Levels,
    Names,
    groups,
    named_columns,
    offers,
    read_levels,
    refuse_slips,
    split_names,
)
from djsp_tuning.workflows.taguchi.outcome import Study
from djsp_tuning.workflows.taguchi.plan import BOOKKEEPING

_MOST_CELLS = 30_000_000  # settings × blocks


def analyse_table(
    source: Any,
    dialect: Dialect,
    *,
    responses: Names,
    factors: Names | None,
    blocks: Names,
    goal: str,
    interactions: Names,
    pool: Names,
) -> Study:
    """`source` is a path or a DataFrame."""
    check_goal(goal)
    if not (asked := split_names(responses, ())):
        raise InputError("Name the response with --response COL, or COL,COL for replications.")
    table = read_table(
        source, lambda names: offers(names, responses), f"the column {listing(asked)}", dialect
    )
    response_columns, block_columns = named_columns(table, responses), named_columns(table, blocks)
    values = _observations(table, response_columns)
    is_ours = all(table.find_all(name) for name in ("row", "replication", "seed"))
    named = None if factors is None else named_columns(table, factors)
    free = [
        column
        for column in range(len(table.header))
        if column not in {*response_columns, *block_columns, *(named or ())}
        and (table.header[column] or any(row[column] != "" for row in table.rows))
    ]
    if not block_columns and (is_ours or named is None):
        known = ("instance", "factories") if is_ours else ("block", "blocks")
        block_columns = [column for column in free if fold(table.header[column]) in known]
        free = [column for column in free if column not in block_columns]
    read, left_out = _factors(table, named, free, response_columns, values, is_ours)
    _check_roles(table, named or list(read), [*response_columns, *block_columns])

    in_blocks = {k: read_levels(table, k, as_names=True, exact=is_ours) for k in block_columns}
    checked = {} if is_ours else read | in_blocks
    notes = [
        note
        for column, own in checked.items()
        for note in refuse_slips(table, column, own, column in read)
    ]
    _check_sizes(table, read)
    # Our own rows may share a setting, and stay apart as they do in the study.
    own_rows = [table.cells(table.column("row"))] if is_ours and factors is None else []
    row = groups([*(own.codes.tolist() for own in read.values()), *own_rows], len(values))
    block = groups([own.codes.tolist() for own in in_blocks.values()], len(values))
    if row.max() >= MAX_ROWS or (row.max() + 1) * (block.max() + 1) > _MOST_CELLS:
        raise InputError(
            f"{table.source}: over the limit of {MAX_ROWS:,} distinct settings, or of "
            f"{_MOST_CELLS:,} for settings × blocks. Name fewer with --factors or --block."
        )
    observations = pd.concat(
        pd.DataFrame({"row": row, "block": block, "value": column}) for column in values.T
    )
    names = [table.header[column] for column in read]
    pairs = {fold(f"{a}:{b}") for a in names for b in names} if "," in "".join(names) else set()
    pooled = split_names(pool, set(map(fold, names)))
    experiment = Experiment(
        {name: own.levels for name, own in zip(names, read.values(), strict=True)},
        np.column_stack([own.codes for own in read.values()])[np.unique(row, return_index=True)[1]],
        observations,
        _response_name(table, responses, response_columns),
        goal,
        parse_interactions(split_names(interactions, pairs), names),
        tuple(dict.fromkeys((find_factor(name, names),) for name in pooled)),
        {table.header[column]: own.amounts for column, own in read.items() if own.amounts},
    )
    try:
        analysis = analyse(experiment)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    observed = (
        f"{count(int((~np.isnan(values)).sum()), 'observation')} of {row.max() + 1:,} settings"
    )
    reading = {
        "Factors": "; ".join(_factor_text(table, *item) for item in read.items()),
        "Response": f"{listing(map(table.title, response_columns), 100)}: {observed}",
        "Blocks": f"{listing(map(table.title, block_columns))} ({block.max() + 1:,})"
        * bool(block.any()),
        "Left out": _left_out_text(table, left_out, named is None),
    }
    return Study(
        name="the DataFrame" if hasattr(source, "columns") else Path(source).name,
        parameters=analysis.chosen,
        analysis=analysis,
        notes=[*notes, *analysis.notes],
        reading={name: text for name, text in reading.items() if text},
    )


def _observations(table: Table, columns: Sequence[int]) -> Array:
    values = np.array([table.observations(column) for column in columns], float).T
    if np.isinf(values).any():
        row, k = np.argwhere(np.isinf(values))[0]
        raise InputError(f"{table.place(row, columns[k])}: not a finite number. Correct it.")
    units = {table.unit(column): table.title(column) for column in columns}
    if len(units.keys() - {None}) > 1:
        found = listing(f"{name} in {unit}" for unit, name in units.items() if unit)
        raise InputError(f"{table.source}: the responses differ in unit: {found}. Convert them.")
    return values


def _response_name(table: Table, responses: Names, columns: Sequence[int]) -> str:
    asked = split_names(responses, {*map(fold, table.header)}.union(*table.aliases))
    name = table.header[columns[0]] if len(columns) == 1 else "response"
    name = asked[0] if len(asked) == 1 < len(columns) else name
    unit = table.unit(columns[0])
    return f"{name} ({unit})" if unit and unit not in name.split() and "(" not in name else name


def _factors(
    table: Table,
    named: list[int] | None,
    free: list[int],
    responses: Sequence[int],
    values: Array,
    is_ours: bool,
) -> tuple[dict[int, Levels], dict[int, str]]:
    """By column: the factors, and why each other column is none."""
    if named is not None:
        read = {column: read_levels(table, column, exact=is_ours) for column in named}
        return read, dict.fromkeys(free, "not named")
    if is_ours:
        records = [k for k in free if fold(table.header[k]) in map(fold, BOOKKEEPING)]
        read = {k: read_levels(table, k, exact=True) for k in free if k not in records}
        unused = [k for k, own in read.items() if len(own.levels) < 2 or _is_addition(table, k)]
        left_out = dict.fromkeys(records, "the study's own records")
        left_out |= dict.fromkeys(unused, "not one of the study's factors")
        return {k: own for k, own in read.items() if k not in unused}, left_out
    roles = Roles(table, free, values)
    refuse_nameless(table, roles, responses)
    return roles.factors, roles.left_out


def _is_addition(table: Table, column: int) -> bool:
    """Whether the user added this column to our table: our factors come before the seed."""
    return column > table.column("seed") > table.column("replication") + 1


def _factor_text(table: Table, column: int, read: Levels) -> str:
    filled = ", filled downwards" * (table.labels(column) != table.cells(column))
    return f"{table.header[column]} ({listing(map(level_text, read.levels), 6)}{filled})"


def _left_out_text(table: Table, left_out: dict[int, str], guessed: bool) -> str:
    by_reason: dict[str, list[str]] = {}
    for column, reason in sorted(left_out.items()):
        by_reason.setdefault(reason, []).append(table.title(column))
    parts = [f"{', '.join(names)} ({reason})" for reason, names in by_reason.items()]
    advice = ". To choose the factors yourself, use --factors" * bool(parts and guessed)
    return "; ".join([*parts, *table.remarks]) + advice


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


def _check_sizes(table: Table, factors: dict[int, Levels]) -> None:
    for column, read in factors.items():
        if not 2 <= len(read.levels) <= MAX_LEVELS:
            raise InputError(
                f"{table.source}: {table.header[column]!r} has {len(read.levels):,} distinct "
                f"values, and a factor needs 2 to {MAX_LEVELS}. Choose the factors with --factors, "
                "or pass this column as --block if it names instances or days."
            )
