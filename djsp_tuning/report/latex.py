"""Tables for LaTeX, in the style of booktabs."""

from collections.abc import Iterable

from djsp_tuning.report.grid import Grid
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


def latex(grids: Iterable[Grid]) -> str:
    return "% Needs \\usepackage{booktabs}\n" + "\n".join(map(_table, grids))


def _table(grid: Grid) -> str:
    def cell(row: int, column: int, text: str) -> str:
        text = escape(text if column in grid.prose or text[:1] != "-" else "−" + text[1:])
        return rf"\textbf{{{text}}}" if (row, column) in grid.bold else text

    alignment = "".join("l" if k in grid.prose else "r" for k in range(len(grid.header)))
    body = (
        " & ".join(cell(r, c, text) for c, text in enumerate(row)) + r" \\"
        for r, row in enumerate(grid.rows)
    )
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\small",
        rf"\caption{{{escape(f'{grid.title}. {grid.caption}'.strip())}}}",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        " & ".join(map(escape, grid.header)) + r" \\",
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
