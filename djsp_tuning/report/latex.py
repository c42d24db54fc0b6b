"""Tables for LaTeX, in the style of booktabs. One too long or wide for a page is set in parts."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import product

from djsp_tuning.errors import listing
from djsp_tuning.report.table import Table
from djsp_tuning.report.tex_text import beyond_pdflatex, escape

_MOST_ROWS = 40
# In characters across the text of a standard article; `\small`, and then smaller and tighter.
_ROOMY, _TIGHT = 72, 84
_ROOMY_GAP, _TIGHT_GAP = 2.7, 1.5


def latex(tables: Iterable[Table]) -> str:
    body = "\n".join(part for table in tables for part in _parts(table))
    return f"% Needs \\usepackage{{booktabs}}\n{_comment(body)}{body}"


def engine_advice(text: str) -> str | None:
    if not (foreign := beyond_pdflatex(text)):
        return None
    return (
        f"pdfLaTeX cannot set {listing(foreign)}: compile the .tex files with XeLaTeX, and "
        "choose a font that has them with fontspec."
    )


def _comment(body: str) -> str:
    return f"% {advice}\n" if (advice := engine_advice(body)) else ""


def _parts(table: Table) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)]
    keys, bands = list(range(table.keys)), [list(range(table.keys))]
    for column in range(table.keys, len(widths)):
        if bands[-1] != keys and sum(widths[k] + _TIGHT_GAP for k in [*bands[-1], column]) > _TIGHT:
            bands.append(keys.copy())
        bands[-1].append(column)
    is_tight = sum(width + _ROOMY_GAP for width in widths) > _ROOMY
    pages = range(0, len(table.rows) or 1, _MOST_ROWS)
    for number, (columns, first) in enumerate(product(bands, pages)):
        rows = range(first, min(first + _MOST_ROWS, len(table.rows)))
        caption = f"{table.title}, continued." if number else f"{table.title}. {table.full_caption}"
        label = "-".join(re.findall("[a-z0-9]+", table.title.lower())) + f"-{number + 1}" * (
            number > 0
        )
        part = _table(
            table, rows, columns, rf"{{{escape(caption.strip())}}}\label{{tab:{label}}}", is_tight
        )
        yield part + "\\clearpage\n" * (number % 8 == 7 or len(pages) > 1)  # floats cannot pile up


def _table(
    table: Table, rows: Sequence[int], columns: Sequence[int], caption: str, is_tight: bool
) -> str:
    def cell(row: int, column: int) -> str:
        text = table.rows[row][column]
        is_negative = column not in table.prose and text[:1] == "-" and text[1:2].isdigit()
        text = escape("−" + text[1:] if is_negative else text)
        return rf"\textbf{{{text}}}" if (row, column) in table.bold else text

    alignment = "".join("l" if column in table.prose else "r" for column in columns)
    lines = [
        r"\begin{table}[htbp]",
        r"\centering" + (r"\footnotesize\setlength{\tabcolsep}{3pt}" if is_tight else r"\small"),
        rf"\caption{caption}",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        " & ".join(escape(table.header[column]) for column in columns) + r" \\",
        r"\midrule",
        *(" & ".join(cell(row, column) for column in columns) + r" \\" for row in rows),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
