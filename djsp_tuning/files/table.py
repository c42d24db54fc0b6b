"""One reader for users' tables, CSV or xlsx: experiment results and instances alike."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

from djsp_tuning.errors import InputError, listing, suggest
from djsp_tuning.files.numbers import decimal_marks, parse_number
from djsp_tuning.files.output import FORMULA_STARTS
from djsp_tuning.files.text import decode, read_bytes

MAX_ROWS = 1_000_000
MAX_CELLS = 30_000_000
_MAX_UNZIPPED_BYTES = 500_000_000
_HEADER_WITHIN = 100  # lines
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060]")
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "*", "-", "–", "—", "?", "."}

Cell = str | int | float | bool
Line = tuple[int, list[Cell]]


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


def fold(name: str) -> str:
    """A header name with case and spacing made not to matter."""
    return " ".join(name.casefold().replace("_", " ").split())


@dataclass
class Table:
    """A header and the rows below it. Cells stay text until a column is asked for as numbers."""

    source: str
    header: list[str]
    lines: list[int]
    rows: list[list[Cell]]
    delimiter: str | None  # None in a workbook
    decimal: str | None

    def place(self, row: int, column: int) -> str:
        name = repr(self.header[column]) if self.header[column] else column + 1
        return f"{self.source}, line {self.lines[row]}, column {name}"

    def find(self, name: str) -> int | None:
        """The column of that name: spelled exactly so, or else in any case."""
        exact = [k for k, text in enumerate(self.header) if text == name]
        matches = exact or [k for k, text in enumerate(self.header) if fold(text) == fold(name)]
        if len(matches) > 1:
            raise InputError(f"{self.source}: two columns are named {name!r}. Rename one.")
        return matches[0] if matches else None

    def column(self, name: str) -> int:
        if (found := self.find(name)) is None:
            raise InputError(f"{self.source}: no column {name!r}. {suggest(name, self.header)}")
        return found

    def cells(self, column: int) -> list[Cell]:
        return [row[column] for row in self.rows]

    def numbers(self, column: int) -> list[int | float | None]:
        """A column as numbers, None where a cell is empty or says so, as 'NA' does."""
        cells, values = self.cells(column), self.parsed(column)
        for row, (cell, value) in enumerate(zip(cells, values, strict=True)):
            if value is None and str(cell).lower() not in _MISSING:
                raise InputError(
                    f"{self.place(row, column)}: {cell!r} is not a number. Correct it."
                )
        return values

    def parsed(self, column: int) -> list[int | float | None]:
        """A column as numbers, None where a cell is not one."""
        cells = self.cells(column)
        texts = dict.fromkeys(cell for cell in cells if isinstance(cell, str))
        marks = {self.decimal} if self.decimal else decimal_marks(texts) or self._marks
        known: dict[Cell, int | float | None] = {}
        for text in texts:
            point, comma = parse_number(text, "."), parse_number(text, ",")
            if point is None or comma is None or point == comma:
                known[text] = comma if point is None else point
            elif len(marks) == 1:
                known[text] = point if "." in marks else comma
            elif not marks and self._point_is_usual(text):
                known[text] = point
            else:
                raise InputError(
                    f"{self.place(cells.index(text), column)}: {text!r} could be {point} or "
                    f"{comma}. Say which mark is the decimal one: --decimal . or --decimal ,"
                )
        return [
            known[cell] if isinstance(cell, str) else None if isinstance(cell, bool) else cell
            for cell in cells
        ]

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks({cell for row in self.rows for cell in row if isinstance(cell, str)})

    def _point_is_usual(self, text: str) -> bool:
        # Spreadsheets separate with commas only where the decimal mark is a point.
        return self.delimiter == "," or (self.delimiter != ";" and "," not in text)


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_table(
    path: Path, is_header: Callable[[set[str]], bool], wanted: str, dialect: Dialect
) -> Table:
    """Read the table whose header satisfies `is_header`, which gets a line's folded cells.

    Knowing what the header holds settles the delimiter, the sheet and where a title ends.
    `wanted` describes that header for the error message.
    """
    content = read_bytes(path)
    if is_workbook(content):
        return _choose(path, _sheets(path, content, dialect.sheet), is_header, wanted, dialect)
    return parse_table(path, decode(content, path, dialect.encoding), is_header, wanted, dialect)


def parse_table(
    path: Path, text: str, is_header: Callable[[set[str]], bool], wanted: str, dialect: Dialect
) -> Table:
    """`read_table` for text that is already decoded."""
    readings = [(str(path), mark, _csv_lines(path, text, mark)) for mark in ",;\t| "]
    return _choose(path, readings, is_header, wanted, dialect)


def _choose(
    path: Path,
    readings: Sequence[tuple[str, str | None, Iterator[Line]]],
    is_header: Callable[[set[str]], bool],
    wanted: str,
    dialect: Dialect,
) -> Table:
    found: list[tuple[str, str | None, list[Cell], Iterator[Line]]] = []
    widest: list[Cell] = []
    for source, delimiter, lines in readings:
        if delimiter == " " and found:  # spaces separate only where nothing else does
            break
        for _, cells in islice(lines, _HEADER_WITHIN):
            filled = [cell for cell in cells if cell != ""]
            if len(filled) > len(widest) and delimiter != " ":
                widest = filled
            if len(filled) > 1 and is_header({fold(str(cell)) for cell in filled}):
                found.append((source, delimiter, cells, lines))
                break
            if delimiter == " ":  # further down, a sentence could pass for a header
                break
    if not found:
        seen = f"Its columns seem to be: {listing(widest, 20)}." if widest else "It is empty."
        raise NoHeaderError(f"{path}: found no header line with {wanted}. {seen}")
    if len(sources := dict.fromkeys(source for source, *_ in found)) > 1:
        raise InputError(f"Several sheets fit: {'; '.join(sources)}. Choose one with --sheet.")
    source, delimiter, header, lines = max(found, key=lambda reading: len(reading[2]))
    table = Table(source, [str(cell) for cell in header], [], [], delimiter, dialect.decimal)
    _fill(table, lines)
    return table


def _fill(table: Table, lines: Iterator[Line]) -> None:
    width = len(table.header)
    named = max(k for k, name in enumerate(table.header) if name) + 1
    for number, cells in lines:
        if cells == table.header or (str(cells[0]).startswith("#") and not any(cells[1:])):
            continue  # a header repeated where files were joined, or a comment
        if table.delimiter and any(cell != "" for cell in cells[named:]):
            raise InputError(
                f"{table.source}, line {number}: more cells than the header's {named}. "
                f"Name every column, and put quotes round any value that holds {table.delimiter!r}."
            )
        table.lines.append(number)
        table.rows.append(cells[:width] + [""] * (width - len(cells)))
        if len(table.rows) > MAX_ROWS or len(table.rows) * width > MAX_CELLS:
            raise InputError(
                f"{table.source}: over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells."
            )
    if not table.rows:
        raise InputError(f"{table.source}: there are no rows below the header.")


def _clean(value: object) -> Cell:
    if isinstance(value, int | float):
        return value
    text = "" if value is None else str(value)
    if not text.isascii():
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).replace("\u00a0", " ")
    text = text.strip()
    return text[1:] if text[:1] == "'" and text[1:].startswith(FORMULA_STARTS) else text


def _csv_lines(path: Path, text: str, delimiter: str) -> Iterator[Line]:
    if delimiter not in text:
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for raw in reader:
            if any(cells := [_clean(cell) for cell in raw]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num}: {error}. Look for a quote that is never closed."
        ) from None


def _sheets(
    path: Path, content: bytes, only: str | None
) -> list[tuple[str, str | None, Iterator[Line]]]:
    import openpyxl  # slow to import, and most tables are CSV

    damaged = InputError(f"{path}: not a readable xlsx workbook. Save it again as xlsx or CSV.")
    try:
        unzipped = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unzipped <= _MAX_UNZIPPED_BYTES:
            with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
                book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except Exception:  # openpyxl passes on whatever its zip and XML parsers raise
        raise damaged from None
    if unzipped > _MAX_UNZIPPED_BYTES:
        raise InputError(f"{path}: unpacks to over the limit of {_MAX_UNZIPPED_BYTES // 10**6} MB.")
    titles = [sheet.title for sheet in book.worksheets]
    if only is not None and only not in titles:
        raise InputError(f"{path}: no sheet {only!r}. {suggest(only, titles)}")

    def lines(title: str) -> Iterator[Line]:
        book[title].reset_dimensions()  # some writers state a wrong size
        try:
            for number, raw in enumerate(book[title].iter_rows(values_only=True), 1):
                cells = [_clean(cell) for cell in raw]
                if any(cell != "" for cell in cells):
                    yield number, cells
        except Exception:
            raise damaged from None

    return [(f"{path}, sheet {t!r}", None, lines(t)) for t in titles if only in (None, t)]
