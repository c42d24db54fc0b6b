"""A random experiment, and ways in which people would lay it out."""

import csv
import math
import statistics
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import openpyxl

from djsp_tuning.stats.arrays import catalogue

FACTORS = {
    "Tool": ["carbide", "ceramic", "steel", "diamond"],
    "Speed": [800, 1200, 1600, 2000],
    "Feed": [0.1, 0.15, 0.2, 0.3],
    "Pooling": ["max", "mean", "sum", "min"],
    "Code": [1, 2, 3, 4],
    "Depth": [-1, 0, 1, 2],
    "Mix": ["ox", "pmx", "cx", "erx"],
}
UNITS = {"Speed": " rpm", "Feed": "mm", "y": " %"}


@dataclass
class Sheet:
    """`columns` by name, each with a cell a line."""

    columns: dict
    factors: list
    responses: list
    upper: dict = field(default_factory=dict)
    ditto: bool = False
    above: list = field(default_factory=list)
    below: list = field(default_factory=list)

    def put(self, name, cells, first=False):
        self.columns = {name: cells} | self.columns if first else self.columns | {name: cells}

    @property
    def size(self):
        return len(self.columns[self.factors[0]])

    def by_setting(self, statistic):
        settings = list(zip(*(self.columns[name] for name in self.factors), strict=True))
        values = {}
        for name in self.responses:
            for setting, value in zip(settings, self.columns[name], strict=True):
                values.setdefault(setting, []).append(value)
        return [statistic(values[setting]) for setting in settings]


def experiment(rng):
    """A saturated or roomy array or a full factorial, wide or long."""
    name = rng.choice(["L4(2^3)", "L8(2^7)", "L9(3^4)", "L16(4^5)", "full"])
    if name == "full":
        rows = list(product(*(range(rng.randint(2, 4)) for _ in range(rng.randint(1, 3)))))
    else:
        width = rng.randint(3, catalogue()[name].shape[1])
        rows = catalogue()[name][:, :width].tolist()
    factors = rng.sample(list(FACTORS), len(rows[0]))
    repeats = rng.randint(1 + (len(factors) == 1), 3)
    wide = rng.random() < 0.5 and len(factors) > 1
    lines = [row for row in rows for _ in range(1 if wide else repeats)]
    columns = {f: [FACTORS[f][line[k]] for line in lines] for k, f in enumerate(factors)}
    responses = [f"y{k + 1}" for k in range(repeats)] if wide else ["y"]
    for response in responses:
        columns[response] = [round(50 + 9 * line[0] + rng.uniform(0, 30), 2) for line in lines]
    return Sheet(columns, factors, responses)


def counter(sheet, rng):
    numbers = rng.sample(range(1, sheet.size + 1), sheet.size)
    name = rng.choice(["Run", "Exp No", "Versuch", "#"] if sheet.size > 3 else ["Run"])
    sheet.put(name, numbers, first=True)


def serial(sheet, rng):
    if len(sheet.factors) > 1:
        ids = {}
        cells = sheet.by_setting(lambda values: f"S{ids.setdefault(id(values), len(ids))}")
        sheet.put("Recipe", cells, first=rng.random() < 0.5)


def means(sheet, rng):
    digits = rng.randint(1, 4)
    cells = sheet.by_setting(lambda values: round(statistics.fmean(values), digits))
    sheet.put(rng.choice(["Average", "Mittel", "ybar"]), cells)


def ratios(sheet, rng):
    cells = sheet.by_setting(
        lambda ys: round(-10 * math.log10(sum(y * y for y in ys) / len(ys)), 4)
    )
    sheet.put(rng.choice(["S/N", "eta", "SNRA1"]), cells)


def total(sheet, rng):
    how, word = rng.choice(
        [(sum, "Total"), (statistics.fmean, "Average"), (sum, "Yhteensä"), (statistics.fmean, "")]
    )
    line = {name: round(how(sheet.columns[name]), 2) for name in sheet.responses}
    sheet.below.append({next(iter(sheet.columns)): word} | line)


def footnote(sheet, rng):
    notes = [["* measured at 20 degrees"], ["Source: lab book 4"], ["All runs on one day", "J"]]
    sheet.below.append(dict(zip(sheet.columns, rng.choice(notes), strict=False)))


def title(sheet, rng):
    sheet.above.append([rng.choice(["Table 3. Values of y and y1 by run", "Results"])])


def two_rows(sheet, rng):
    sheet.upper = dict.fromkeys(sheet.responses, "Force")
    sheet.upper |= dict.fromkeys(sheet.factors[1:], "Conditions") if len(sheet.factors) > 2 else {}


def dust(sheet, rng):
    if "Feed" in sheet.factors:
        sheet.columns["Feed"][rng.randrange(sheet.size)] *= 1 + 3e-16


def spelling(sheet, rng):
    if "Tool" in sheet.factors:
        cells, line = sheet.columns["Tool"], rng.randrange(sheet.size)
        cells[line] = rng.choice([cells[line].title(), cells[line] + " ", cells[line] + " "])


def units(sheet, rng):
    for name, cells in sheet.columns.items():
        if unit := UNITS.get(name.rstrip("123")):
            sheet.columns[name] = [f"{cell}{unit}" for cell in cells]


def ditto(sheet, rng):
    sheet.ditto = True


HABITS = [
    counter,
    serial,
    means,
    ratios,
    total,
    footnote,
    title,
    two_rows,
    dust,
    spelling,
    units,
    ditto,
]


def save(sheet, kind):
    """`kind` is a delimiter, or 'xlsx', in which dittos and headings are merged cells."""
    names, lines, merges = list(sheet.columns), list(sheet.above), []
    if sheet.upper:
        uppers = [sheet.upper.get(name, name) for name in names]
        top = len(lines) + 1
        lines.append([u if [u] != uppers[k - 1 : k] else "" for k, u in enumerate(uppers)])
        lines.append([name if name in sheet.upper else "" for name in names])
        for upper in dict.fromkeys(uppers):
            left = uppers.index(upper) + 1
            merges.append((top, left, top + (upper in names), left + uppers.count(upper) - 1))
    else:
        lines.append(names)
    column, first = names.index(sheet.factors[0]), len(lines)
    lines += map(list, zip(*sheet.columns.values(), strict=True))
    start = first
    for line in range(first + 1, len(lines)) if sheet.ditto else ():
        if lines[line][column] == lines[start][column]:
            lines[line][column] = ""
            merges = [m for m in merges if m[:2] != (start + 1, column + 1)]
            merges.append((start + 1, column + 1, line + 1, column + 1))
        else:
            start = line
    lines += [[line.get(name, "") for name in names] for line in sheet.below]

    path = Path("t.xlsx" if kind == "xlsx" else "t.csv")
    if kind == "xlsx":
        book = openpyxl.Workbook()
        for line in lines:
            book.active.append([None if cell == "" else cell for cell in line])
        for top, left, bottom, right in merges:
            book.active.merge_cells(None, top, left, bottom, right)
        book.save(path)
    elif kind == " ":
        path.write_text("\n".join(" ".join(map(str, line)) for line in lines), "utf-8")
    else:
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, delimiter=kind).writerows(lines)
    return path
