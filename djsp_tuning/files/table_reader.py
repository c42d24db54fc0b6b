"""One reader for users' tables, CSV, xlsx or DataFrame: results, instances and schedules alike."""

import logging
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

from djsp_tuning.errors import InputError, listing
from djsp_tuning.files.body import split_body
from djsp_tuning.files.cells import Cell, Line, csv_lines, frame_lines
from djsp_tuning.files.header import WITHIN, Header, IsHeader, find_header, find_spaced_header
from djsp_tuning.files.numbers import rough_number
from djsp_tuning.files.table import Table
from djsp_tuning.files.text import decode, read_bytes
from djsp_tuning.files.workbook import is_workbook, sheets

MAX_ROWS = 1_000_000
MAX_CELLS = 30_000_000

_Reading = tuple[str, str | None, Iterator[Line]]  # the source's name, its delimiter, its lines

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Dialect:
    """What a file may leave open, where the user has said it."""

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark must be '.' or ',', not {self.decimal!r}.")


class NoHeaderError(InputError):
    """No line of the file holds the wanted column names."""


def read_table(source: Any, is_header: IsHeader, wanted: str, dialect: Dialect) -> Table:
    """Read, from a path or a DataFrame, the table whose header satisfies `is_header`.

    Knowing what the header holds settles the delimiter, the sheet and where a title ends.
    `wanted` describes that header for the error message.
    """
    if hasattr(source, "columns"):
        name = "The DataFrame"
        return _choose(name, [(name, None, frame_lines(source))], is_header, wanted, dialect)
    content = read_bytes(path := Path(source))
    if not is_workbook(content):
        return parse_table(
            path, decode(content, path, dialect.encoding), is_header, wanted, dialect
        )
    found = sheets(path, content, dialect.sheet).items()
    readings = [(f"{path}, sheet {title!r}", None, lines) for title, lines in found]
    return _choose(str(path), readings, is_header, wanted, dialect)


def parse_table(path: Path, text: str, is_header: IsHeader, wanted: str, dialect: Dialect) -> Table:
    """`read_table` for text that is already decoded."""
    readings = [(str(path), mark, csv_lines(path, text, mark)) for mark in ",;\t|"]
    if "  " in text[:10_000]:  # aligned columns, in whose names and values single spaces may stand
        wide = re.sub(r"(?m)^ +| +$", "", text)
        readings.append((str(path), "  ", _even(csv_lines(path, re.sub("  +", "\t", wide), "\t"))))
    readings.append((str(path), " ", csv_lines(path, text, " ")))
    return _choose(str(path), readings, is_header, wanted, dialect)


def _even(lines: Iterator[Line]) -> Iterator[Line]:
    """Nothing, unless nearly all of the first lines with several cells have the same number."""
    head = list(islice(lines, WITHIN))
    widths = [len(line.cells) for line in head if len(line.cells) > 1]
    run_together = any(
        len(words := str(cell).split()) > 1 and all(rough_number(w) is not None for w in words)
        for line in head
        for cell in line.cells
    )
    if widths and widths.count(widths[0]) >= max(2, len(widths) - 2) and not run_together:
        yield from chain(head, lines)


def _choose(
    name: str, readings: Sequence[_Reading], is_header: IsHeader, wanted: str, dialect: Dialect
) -> Table:
    found: list[tuple[str, str | None, Header, Iterator[Line]]] = []
    widest: list[Cell] = []
    for source, delimiter, lines in readings:
        if delimiter in (" ", "  ") and found:  # spaces separate only where nothing else does
            break
        head = list(islice(lines, 2 * WITHIN))
        if delimiter == " ":
            header = find_spaced_header(source, head, is_header)
        else:
            header = find_header(head, is_header)
        if header:
            found.append((source, delimiter, header, chain(head[header.end :], lines)))
        elif delimiter != " " or len(widest) < 2:
            usual = Counter(len(line.filled) for line in head if len(line.filled) > 1).most_common(
                1
            )
            fitting = (line.filled for line in head if usual and len(line.filled) >= usual[0][0])
            widest = max(widest, next(fitting, head[0].filled if head else []), key=len)
    if not found:
        names = (repr(cell) if "," in str(cell) else cell for cell in widest)
        seen = f"Its columns seem to be: {listing(names, 20)}."
        seen = seen if widest else "It is empty, or has a single column."
        raise NoHeaderError(f"{name}: found no header line with {wanted}. {seen}")
    if len(sources := dict.fromkeys(source for source, *_ in found)) > 1:
        raise InputError(f"Several sheets fit: {'; '.join(sources)}. Choose one with --sheet.")
    source, delimiter, header, lines = max(found, key=lambda reading: len(reading[2].names))
    table = Table(source, header.names, header.aliases, delimiter, dialect.decimal)
    _fill(table, _below(table, header, lines))
    return table


def _below(table: Table, header: Header, lines: Iterator[Line]) -> list[Line]:
    """The lines, less the header where it is repeated because files were joined."""
    own, below, cells = [line.cells for line in header.lines], [], 0
    for line in lines:
        if line.cells not in own:
            below.append(line)
            cells += max(len(line.cells), len(table.header))
        if len(below) > MAX_ROWS or cells > MAX_CELLS:
            raise InputError(
                f"{table.source}: over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells."
            )
    return below


def _fill(table: Table, lines: list[Line]) -> None:
    width = len(table.header)
    has_row_names = all(  # as R and pandas print them, with no name in the header
        len(line.cells) == width + 1 and line.cells[0] == str(k)
        for k, line in enumerate(lines, int(not lines or lines[0].cells[0] != "0"))
    )
    if has_row_names and len(lines) > 2 and lines[0].cells[-1] != "":
        table.header, table.aliases = ["", *table.header], [set(), *table.aliases]
    elif table.delimiter is None:  # a workbook's header stops at its last name
        spare = max((len(line.cells) for line in lines), default=0) - width
        table.header += [""] * spare
        table.aliases += [set() for _ in range(spare)]
    width = len(table.header)
    data, others = split_body(lines, width)
    for kind, found in others.items():
        places = (f"{line.number} ({line.filled[0]!s:.30})" for line in found)
        table.remarks.append(f"line {listing(places, 5)}: {kind}")
    if hidden := [line.number for line in data if line.hidden]:
        log.warning(f"{table.source}: line {listing(hidden)} is hidden, and is used all the same.")
    if not data:
        raise InputError(f"{table.source}: there are no rows below the header.")
    marks = "".join({str(line.filled[0])[0] for line in others.get("a note", ())} & set("*†‡"))
    for line in data:
        _check_line(table, line)
        if line.copies:
            table.copies[len(table.rows)] = line.copies
        cells = line.cells[:width] + [""] * (width - len(line.cells))
        if marks:
            cells = [c.rstrip(marks) or c if type(c) is str else c for c in cells]
        table.lines.append(line.number)
        table.rows.append(cells)
    if table.delimiter in (" ", "  "):
        _check_short_lines(table, data)


def _check_line(table: Table, line: Line) -> None:
    width = len(table.header)
    if len(line.cells) > width and any(cell != "" for cell in line.cells[width:]):
        raise InputError(
            f"{table.source}, line {line.number}: more cells than the header's {width}. Name "
            f"every column, and put quotes round any value that holds {table.delimiter!r}."
        )
    if width > 2 and line.cells[1:2] in ([], [""], line.cells[:1]) and len(line.filled) == 1:
        text = line.filled[0]
        if isinstance(text, str) and text == line.cells[0] and rough_number(text) is None:
            raise InputError(
                f"{table.source}, line {line.number}: {text!r:.40} stands alone. If it heads the "
                "lines below, give it a column of its own; otherwise fill in the line or delete it."
            )


def _check_short_lines(table: Table, data: Sequence[Line]) -> None:
    """Spaces cannot show which cell is blank. It is the last only if the others are in place."""
    width = len(table.header)
    whole = [line.cells for line in data if len(line.cells) == width]
    known = [set(column) for column in zip(*whole, strict=True)]
    levels = [k for k, values in enumerate(known) if len(values) < len(whole)]
    for line in data:
        cells = line.cells
        if len(cells) < width and not (
            levels and all(k < len(cells) and cells[k] in known[k] for k in levels)
        ):
            raise InputError(
                f"{table.source}, line {line.number}: {len(cells)} values under {width} names, and "
                "spaces do not show which is missing. Fill in each blank, with NA if need be."
            )
