"""Which lines below a header are not data: totals, averages and notes."""

import re
import statistics
from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from math import fsum

from djsp_tuning.files.cells import MISSING, Cell, Line, Uncalculated
from djsp_tuning.files.numbers import parse_number, rough_number, rounding_of, split_unit

_TOTAL = (
    r"(?:sub|grand ?|gesamt|zwischen)?(?:totals?|totale|sum|summe|suma|somme|gesamt|σ|∑|итого|всего"
    r"|合计|合計|总计|总和|합계)"
)
_STATISTIC = (
    r"averages?|avg|ave|means?|overall|median|min(?:imum)?|max(?:imum)?|range|variance|count"
    r"|s\.?d|st(?:an)?d(?:ard)?\.? ?(?:dev(?:iation)?)?|mittel(?:wert)?|durchschnitt|moyenne"
    r"|m[eé]dia|promedio|среднее|平均值?|均值|평균"
)
_SUMMARY = re.compile(
    rf"(?:.{{0,30}} )?(?:({_TOTAL})|{_STATISTIC})\b[.:]?(?: .{{0,30}})?", re.IGNORECASE
)
_NOTE = re.compile(r"[*†‡#¹²³]|(?:notes?|nb|source|remarks?|legend|where)\b", re.IGNORECASE)
_LAST_LINES = 40  # among which notes and totals are sought even without a telling word


class _Body:
    def __init__(self, lines: Sequence[Line], width: int) -> None:
        self.lines, self.width = lines, width
        self.number = cache(rough_number)
        self.seen = [Counter(self.cell(line, k) for line in lines) for k in range(width)]
        self.numeric = list(map(self._is_numeric, self.seen))
        self.telling = {  # words that may head a summary, or be levels
            cell
            for seen in self.seen
            for cell in seen
            if isinstance(cell, str) and cell[:1] > "9" and _SUMMARY.fullmatch(cell)
        }
        # In such a column a blank means 'as above', and does not mark a summary.
        start = lines[: max(2, min(1000, len(lines) - 3))]
        self.often_blank = {
            k
            for line in start
            for k in range(width)
            if (self.cell(line, k) == "" or k in line.copies)
            and not any(_is_total(cell) for cell in line.cells)
        }

    def plain(self, lines: Sequence[Line]) -> Sequence[Line]:
        """Less those with a word that heads summaries."""
        words = {word for word in self.telling if all(seen[word] < 2 for seen in self.seen)}
        return [line for line in lines if words.isdisjoint(line.cells)] if words else lines

    @staticmethod
    def cell(line: Line, column: int) -> Cell:
        return line.cells[column] if column < len(line.cells) else ""

    def _is_numeric(self, seen: Counter[Cell]) -> bool:
        sample = [(c, n) for c, n in list(seen.items())[:200] if str(c).lower() not in MISSING]
        return 2 * sum(n for c, n in sample if self.number(c) is not None) > sum(
            n for _, n in sample
        )

    def texts(self, line: Line) -> dict[int, str]:
        return {
            k: cell
            for k, cell in enumerate(line.cells[: self.width])
            if isinstance(cell, str)
            and not isinstance(cell, Uncalculated)
            and k not in line.copies
            and cell.lower() not in MISSING
            and self.number(cell) is None
        }

    def is_note(self, line: Line, is_last: bool) -> bool:
        first, texts = str(line.filled[0]), self.texts(line)
        if first.startswith("#") and len(line.filled) == 1:
            return True
        recurs = any(self.seen[k][text] > 1 for k, text in list(texts.items())[:2])
        amounts = sum(self.numeric[k] and self.number(c) is not None for k, c in self._own(line))
        if not isinstance(line.filled[0], str) or self.number(first) is not None or recurs:
            return False
        if _NOTE.match(first) and texts:
            return amounts < sum(self.numeric) or not self.numeric
        is_prose = len(line.filled) == 1 or len(texts) > self.numeric.count(False)
        is_prose |= len(first.split()) > 3
        return is_last and bool(texts) and is_prose and 2 * amounts < max(1, sum(self.numeric))

    def _own(self, line: Line) -> list[tuple[int, Cell]]:
        cells = enumerate(line.cells[: self.width])
        return [(k, cell) for k, cell in cells if cell != "" and k not in line.copies]

    def sums_up(self, line: Line, above: Sequence[Line], least: int = 1) -> bool:
        """Whether at least so many of its numbers, and most, are totals or means of those above."""
        hits, tried = 0, 0
        for k, cell in self._own(line):
            values = [n for other in above if (n := self.number(self.cell(other, k))) is not None]
            if self.number(cell) is None or len(set(values)) < 2:
                continue
            total, stated = fsum(values), _readings(cell)
            tried += 1
            hits += any(
                abs(value - aggregate) <= rounding_of(value)
                for value in stated
                for aggregate in (total, statistics.fmean(values))
            )
        return hits >= least and 2 * hits > tried

    def is_summary(self, line: Line, spans: Sequence[Sequence[Line]], is_last: bool) -> bool:
        texts, own = self.texts(line), dict(self._own(line))
        labels = [k for k in range(self.width) if not self.numeric[k] or _repeats(self.seen[k])]
        labels += self.often_blank.difference(labels)
        blanks = [k for k in labels if k not in own and self.seen[k][""] < len(self.lines)]
        gaps = [k for k in blanks if k not in self.often_blank]
        named = [k for k, text in texts.items() if text in self.telling]
        if named:
            k = named[0]
            is_lone = self.seen[k][texts[k]] == 1 and len(texts) == 1
            stands_out = len(self.lines) > 6 or _repeats(self.seen[k])
            if is_last and self.seen[k][texts[k]] > 1:
                return False  # subtotals, or a level: they are judged together
            if is_lone and is_last and (stands_out or gaps):
                return True
            if gaps and (_is_total(texts[k]) or self.numeric[k]):
                return True
            if self.numeric[k] and _is_total(texts[k]):
                return True
            is_odd = bool(gaps) or len(named) == len(texts) or self.seen[k][texts[k]] > 1
            return is_odd and any(self.sums_up(line, span) for span in spans)
        if is_last and len(texts) == 1 and self._lacks_last_values(line, texts):
            return True
        if (
            not is_last
            or len(texts) > 1
            or any(self.seen[k][text] > 1 for k, text in texts.items())
        ):
            return False
        is_odd = any(
            self.numeric[k] or _repeats(self.seen[k]) or k in self.often_blank for k in texts
        )
        is_odd |= any(self.seen[k][""] <= 3 for k in blanks)
        is_odd |= any(self._outlasts_its_groups(spans[0], k) for k in blanks)
        least = 1 if is_odd else 3
        return bool(is_odd or texts) and any(self.sums_up(line, span, least) for span in spans)

    def _lacks_last_values(self, line: Line, texts: dict[int, str]) -> bool:
        """As in a range analysis, whose K1 and R lines fill the factors' columns and no other."""
        (k,) = texts
        return k == 0 and self.numeric[k] and self.cell(line, self.width - 1) == ""

    def _outlasts_its_groups(self, above: Sequence[Line], column: int) -> bool:
        """Whether one more blank would make the column's last group its longest."""
        starts = [row for row, line in enumerate(above) if column in dict(self._own(line))]
        sizes = [after - before for before, after in pairwise([*starts, len(above)])]
        return bool(sizes) and sizes[-1] == max(sizes)


def names_a_summary(text: str) -> bool:
    return bool(_SUMMARY.fullmatch(text))


def _is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and bool((match := _SUMMARY.fullmatch(cell)) and match[1])


def _repeats(seen: Counter[Cell]) -> bool:
    filled = seen.total() - seen[""]
    return 3 * sum(n for cell, n in seen.items() if n > 1 and cell != "") >= 2 * filled > 0


def _readings(cell: Cell) -> list[float]:
    if not isinstance(cell, str):
        return [cell]
    text = (split_unit(cell) or (cell,))[0]
    return [number for mark in ".," if (number := parse_number(text, mark)) is not None]


def split_body(lines: Sequence[Line], width: int) -> tuple[list[Line], dict[str, list[Line]]]:
    """The data, and the other lines by what they are."""
    body = _Body(lines, width)
    others: dict[str, list[Line]] = {"a note": [], "a total or an average": []}
    notes, summaries = others.values()
    end = len(lines)
    while end > max(1, len(lines) - _LAST_LINES):
        line = lines[end - 1]
        if body.is_note(line, is_last=True):
            notes.insert(0, line)
        elif body.is_summary(line, [above := lines[: end - 1], body.plain(above)], is_last=True):
            summaries.insert(0, line)
        else:
            break
        end -= 1
    data: list[Line] = []
    group = 0  # where the lines since the last subtotal begin
    suspects: list[tuple[Line, bool]] = []
    for line in lines[:end]:
        first = line.cells[0]
        if isinstance(first, str) and _NOTE.match(first) and body.is_note(line, is_last=False):
            notes.append(line)
            continue
        if not body.telling.isdisjoint(line.cells) and len(suspects) < 10_000:
            found = body.is_summary(line, [data[group:]], is_last=False)
            suspects.append((line, found))
            group = len(data) + 1
        data.append(line)
    # A level named 'mean' may by chance equal the mean above it, but not on most of its lines.
    if 2 * sum(found for _, found in suspects) > len(suspects):
        summaries[:0] = [line for line, found in suspects if found]
        dropped = {id(line) for line in summaries}
        data = [line for line in data if id(line) not in dropped]
    if unlabelled := _unlabelled_subtotals(body, data):
        summaries[:0] = unlabelled
        dropped = {id(line) for line in unlabelled}
        data = [line for line in data if id(line) not in dropped]
    return data, {kind: found for kind, found in others.items() if found}


def _unlabelled_subtotals(body: _Body, data: Sequence[Line]) -> list[Line]:
    """The last line of each group under one label, if in every group it sums up the others."""
    if not (labels := body.often_blank):
        return []
    starts = [k for k, line in enumerate(data) if any(body.cell(line, c) != "" for c in labels)]
    groups = [data[start:end] for start, end in pairwise([*starts, len(data)])]
    is_so = len(groups) > 1 and all(
        len(group) > 2 and body.sums_up(group[-1], group[:-1]) for group in groups
    )
    return [group[-1] for group in groups] if is_so else []
