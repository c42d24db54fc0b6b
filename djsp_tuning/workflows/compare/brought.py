"""Results from elsewhere: a user's table, wide or long, or the paper's own."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from djsp_tuning import data
from djsp_tuning.designs.comparison_file import MAX_ALGORITHMS
from djsp_tuning.errors import InputError, count, listing, suggest
from djsp_tuning.files.cells import fold
from djsp_tuning.files.table import Table
from djsp_tuning.files.table_reader import Dialect, read_table
from djsp_tuning.shop import taillard
from djsp_tuning.space.arrays import Array
from djsp_tuning.space.levels import level_text
from djsp_tuning.workflows import published
from djsp_tuning.workflows.columns import (
    Names,
    groups,
    named_columns,
    offers,
    read_levels,
    refuse_slips,
    split_names,
)
from djsp_tuning.workflows.compare import lines
from djsp_tuning.workflows.compare.results import Results

USUAL_GROUPS = ("jobs", "machines", "factories")

_FAILED = re.compile(
    r"[+-]?inf(inity)?|∞|fail(ed|ure)?|time[ -]?out|t\.?o\.?|dnf|oom|crash(ed)?|error|infeasible",
    re.IGNORECASE,
)
_WITH_SPREAD = re.compile(r"(\S+?)\s*(?:(?:±|\+/?-)\s*\S+|\(.*\))\s*[-+−=≈~†‡*]?")
_SECONDS = re.compile(r"seconds|(run ?|cpu ?)?time ?[(\[]?s(ec)?[)\]]?")
_GAIN = re.compile(r"acc(uracy)?|auc|f1|hv|hypervolume|profit|reward|score|success rate|yield")


class Asked(NamedTuple):
    """The columns of a table of results, as the user named them."""

    case: Names
    algorithms: Names | None
    algorithm: str | None
    response: Names | None
    group: Names | None
    reference: str | None
    published: Names
    where: lines.Where | None


def costs_in(table: Table, column: int) -> tuple[Array, Array]:
    """A column's costs, and which lines are runs: a failure is one, and a blank is not."""
    cells, failed = table.cells(column), np.zeros(len(table.rows), bool)
    texts = {cell for cell in cells if isinstance(cell, str) and not cell[-1:].isdigit()}
    texts |= {cell for cell in cells if isinstance(cell, str) and ("±" in cell or "+" in cell)}
    plain: dict[Any, Any] = {t: found[1] for t in texts if (found := _WITH_SPREAD.fullmatch(t))}
    plain |= dict.fromkeys([math.inf, -math.inf, *filter(_FAILED.fullmatch, texts)], "")
    for row, cell in enumerate(cells):
        if cell in plain:
            table.rows[row][column], failed[row] = plain[cell], plain[cell] == ""
    costs = np.array(table.observations(column), float)
    return costs, failed | ~np.isnan(costs)


def _read_lines(source: Any, dialect: Dialect, asked: Asked) -> tuple[Table, list[int], list[int]]:
    """The table, the columns that name a case, and those that chose its lines."""
    is_wide = asked.algorithms is not None
    advice = (
        "For a table, give --case COL, and either --algorithms COL,COL,... if each has a column, "
        "or --algorithm COL --response COL."
    )
    if is_wide == (asked.algorithm is not None) or is_wide == (asked.response is not None):
        raise InputError(advice)
    wanted: list[Any] = [asked.algorithms] if is_wide else [[asked.algorithm], asked.response]
    wanted.insert(0, asked.case)
    shown = listing(name for names in wanted for name in split_names(names, ()))
    table = read_table(
        source, lambda names: offers(names, *wanted), f"the columns {shown}", dialect
    )
    if not asked.case and (table.header[0] or None not in table.parsed(0)):
        raise InputError(advice)
    keys = named_columns(table, asked.case) or [0]
    lines.drop_footers(table, keys)
    if asked.where is None:
        return table, keys, []
    labels = [*keys, *named_columns(table, asked.group or ())]
    labels += [] if asked.algorithm is None else [table.column(asked.algorithm)]
    return table, keys, lines.select(table, asked.where, labels)


def read_results(
    source: Any, dialect: Dialect, asked: Asked, goal: str | None
) -> tuple[Results, dict[str, str], list[str]]:
    """With how the table was read, and warnings."""
    table, keys, consulted = _read_lines(source, dialect, asked)
    usual = [k for k, name in enumerate(table.header) if fold(name) in USUAL_GROUPS]
    sorting = usual if asked.group is None else named_columns(table, asked.group)
    read = {k: read_levels(table, k, as_names=True) for k in dict.fromkeys([*keys, *sorting])}
    notes = [note for k in keys for note in refuse_slips(table, k, read[k], numbers_too=False)]
    case = groups([read[k].codes.tolist() for k in keys], len(table.rows))
    first = np.unique(case, return_index=True)[1]
    for column, own in list(read.items()):
        if (own.codes != own.codes[first][case]).any():
            if asked.group is not None:
                raise _varies(table, column, own.codes, own.codes[first][case])
            name = table.title(column)
            notes.append(f"{name} varies within a case. If it tells cases apart, add it to --case.")
            sorting.remove(column)
    cases = pd.DataFrame(
        {table.title(k): [own.levels[c] for c in own.codes[first]] for k, own in read.items()}
    )
    notes += [
        f"{table.title(k)} looks like a replication, not a case. If so, take it out of --case."
        for k in keys
        if lines.REPEATS.fullmatch(fold(table.header[k]))
    ]
    names, runs, used = (_long if asked.algorithms is None else _wide)(table, asked, case)
    if not 2 <= len(names) <= MAX_ALGORITHMS:
        raise InputError(
            f"{table.source}: a comparison takes 2 to {MAX_ALGORITHMS} algorithms, "
            f"not {len(names):,}."
        )
    if goal is None and isinstance(asked.response, str) and _GAIN.fullmatch(fold(asked.response)):
        notes.append(f"A smaller {asked.response} is taken as better. If not, give --goal larger.")
    known = np.full(len(first), 0 if asked.reference == "0" else np.nan)
    if asked.reference not in (None, "0"):
        used.append(table.column(str(asked.reference)))
        known = _references(table, used[-1], case)
    if set(used) & set(keys) or len(set(used)) < len(used):
        raise InputError(f"{table.source}: a column is named twice. Give each one role.")
    used += [*read, *consulted]
    notes += lines.refuse_mixtures(table, runs, used)
    marked = split_names(asked.published, set(map(fold, names)))
    if unknown := [name for name in marked if name not in names]:
        raise InputError(f"{unknown[0]!r} is no algorithm. {suggest(unknown[0], names)}")
    titles = [list(map(table.title, columns)) for columns in (keys, sorting)]
    runs, goal = runs.reset_index(drop=True), goal or "smaller"
    results = Results(names, frozenset(marked), cases, titles[0], titles[1], known, runs, goal)
    return results, _reading(table, results, used), notes


def _references(table: Table, column: int, case: Array) -> Array:
    stated = np.array(table.numbers(column), float)
    known = pd.Series(stated).groupby(case).first().to_numpy()
    if ((stated != known[case]) & ~np.isnan(stated)).any():
        raise _varies(table, column, np.where(np.isnan(stated), known[case], stated), known[case])
    return known


def _reading(table: Table, results: Results, used: Sequence[int]) -> dict[str, str]:
    unused = [name for k, name in enumerate(table.header) if name and k not in used]
    repeats = results.runs.groupby(["case", "algorithm"]).size()
    span = "-".join(map(str, dict.fromkeys([repeats.min(), repeats.max()])))
    failed = int(results.runs["cost"].isna().sum())
    reading = {
        "Algorithms": listing(results.algorithms, MAX_ALGORITHMS),
        "Cases": f"{len(results.cases):,}, by {listing(results.keys)}",
        "Runs": f"{span} for each algorithm and case"
        + f"; {count(failed, 'failure')}" * (failed > 0),
        "Goal": f"{results.goal} is better",
        "Left out": "; ".join([", ".join(unused)] * bool(unused) + table.remarks),
    }
    return {name: text for name, text in reading.items() if text}


def _varies(table: Table, column: int, values: Array, expected: Array) -> InputError:
    row = int(np.argmax((values != expected) & (values == values)))
    return InputError(
        f"{table.place(row, column)}: it differs from an earlier line of the "
        f"same case. Correct it, "
        "or add the column that tells the cases apart to --case."
    )


def _frame(table: Table, case: Array, algorithm: Any, column: int, seconds: Any) -> pd.DataFrame:
    cost, is_run = costs_in(table, column)
    if (status := table.find_all("status")[:1]) and not np.isscalar(algorithm):
        texts = table.cells(status[0])
        failing = {text for text in set(texts) if _FAILED.fullmatch(str(text))}
        is_run |= np.array([text in failing for text in texts])
        cost[[text in failing for text in texts]] = np.nan
    return pd.DataFrame({"case": case, "algorithm": algorithm, "cost": cost, "seconds": seconds})[
        is_run
    ]


def _wide(table: Table, asked: Asked, case: Array) -> tuple[list[str], pd.DataFrame, list[int]]:
    known = {*map(fold, table.header)}.union(*table.aliases)
    columns = {name: table.columns(name) for name in split_names(asked.algorithms or (), known)}
    names = [table.header[own[0]] if len(own) == 1 else name for name, own in columns.items()]
    frames = [
        _frame(table, case, k, column, np.nan)
        for k, own in enumerate(columns.values())
        for column in own
    ]
    return names, pd.concat(frames), [k for own in columns.values() for k in own]


def _long(table: Table, asked: Asked, case: Array) -> tuple[list[str], pd.DataFrame, list[int]]:
    column, responses = (
        table.column(asked.algorithm or ""),
        named_columns(table, asked.response or ()),
    )
    read = read_levels(table, column, as_names=True)
    refuse_slips(table, column, read, numbers_too=False)
    timed = [k for k, name in enumerate(table.header) if _SECONDS.fullmatch(fold(name))]
    timed = [k for k in timed if k not in responses][:1]
    seconds = np.array(table.parsed(timed[0]), float) if timed else np.nan
    frames = [_frame(table, case, read.codes, response, seconds) for response in responses]
    return (
        list(map(level_text, read.levels)),
        pd.concat(frames),
        [column, *responses, *timed],
    )


def paper_results() -> Results:
    """Tables 4-9, against the proved optima."""
    rows = pd.DataFrame(data.records("paper_makespans")).merge(pd.DataFrame(data.records("optima")))
    shops = [taillard.bundled(int(name[2:])) for name in rows["instance"]]
    cases = rows[["instance"]].assign(
        factories=rows["factories"].astype(int),
        jobs=[shop.job_count for shop in shops],
        machines=[shop.machine_count for shop in shops],
    )
    names: Sequence[str] = published.ALGORITHMS
    costs = rows[list(names)].to_numpy(float)
    case, algorithm = np.indices(costs.shape).reshape(2, -1)
    runs = pd.DataFrame(
        {"case": case, "algorithm": algorithm, "cost": costs.ravel(), "seconds": np.nan}
    )
    known = rows["optimum"].to_numpy(float)
    keys = ["instance", "factories"]
    return Results(
        list(names), frozenset(names), cases, keys, list(USUAL_GROUPS), known, runs, "smaller"
    )


def runs_frame(results: Results) -> pd.DataFrame:
    """A line a run, as runs.csv has it."""
    runs = results.runs
    frame = results.cases[results.keys].iloc[runs["case"]].reset_index(drop=True)
    return frame.assign(
        algorithm=pd.Categorical.from_codes(runs["algorithm"], results.algorithms),
        replication=runs.groupby(["case", "algorithm"]).cumcount() + 1,
        cost=runs["cost"],
        seconds=runs["seconds"],
    )
