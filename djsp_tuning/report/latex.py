"""Tables for LaTeX, in the style of booktabs."""

from collections.abc import Iterable

from djsp_tuning.report.table import Table
from djsp_tuning.report.text import GREEK, printable

_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "#$%&_{}"}
    | {letter: f"$\\{name}$" for name, letter in GREEK.items()}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " "}
    | {"[": "{[}", "]": "{]}", "*": "{*}"}  # after \\ they would be read as its options
    | {"−": "$-$", "±": r"$\pm$", "×": r"$\times$", "²": "$^2$", "₁": "$_1$", "₀": "$_0$"}
)


def escape(text: str) -> str:
    return printable(text).translate(_ESCAPES)


def latex(tables: Iterable[Table]) -> str:
    return "% Needs \\usepackage{booktabs}\n" + "\n".join(map(_table, tables))


def _table(table: Table) -> str:
    def cell(row: int, column: int, text: str) -> str:
        text = escape(text if column in table.prose or text[:1] != "-" else "−" + text[1:])
        return rf"\textbf{{{text}}}" if (row, column) in table.bold else text

    alignment = "".join("l" if k in table.prose else "r" for k in range(len(table.header)))
    body = (
        " & ".join(cell(r, c, text) for c, text in enumerate(row)) + r" \\"
        for r, row in enumerate(table.rows)
    )
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\small",
        rf"\caption{{{escape(f'{table.title}. {table.full_caption}'.strip())}}}",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        " & ".join(map(escape, table.header)) + r" \\",
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
