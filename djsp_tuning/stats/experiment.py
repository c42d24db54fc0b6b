"""The input of an analysis, whoever ran the experiment."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from djsp_tuning.errors import InputError, suggest
from djsp_tuning.space.arrays import Array
from djsp_tuning.space.levels import Level, is_number

GOALS = ("smaller", "larger", "nominal", "nominal-variance", "paper")
NOMINAL_GOALS = ("nominal", "nominal-variance")
SIGNIFICANCE = 0.05
MAX_LEVELS = 100
MAX_ROWS = 10_000
MAX_MODEL_COLUMNS = 1_000

Term = tuple[int, ...]  # one factor's position, or two for an interaction


@dataclass(frozen=True)
class Experiment:
    """`rows[r, f]` is the position in its list of factor f's level in design row r.

    `observations` is tidy, with the columns `row` and `block` (both from 0) and `value`, which is
    NaN where an observation is missing. `pooled` factors serve as error in a saturated ANOVA.
    """

    factors: dict[str, list[Level]]
    rows: Array
    observations: pd.DataFrame
    response: str
    goal: str
    interactions: tuple[Term, ...] = ()
    pooled: tuple[Term, ...] = ()
    amounts: dict[str, list[float]] = field(default_factory=dict)  # of levels such as '800 rpm'

    def magnitudes(self, factor: str) -> list[Any] | None:
        """A factor's levels as numbers, if they are."""
        levels = self.factors[factor]
        return levels if all(map(is_number, levels)) else self.amounts.get(factor)

    def term_name(self, term: Term) -> str:
        names = list(self.factors)
        return ":".join(names[factor] for factor in term)


def check_goal(goal: str) -> None:
    if goal not in GOALS:
        raise InputError(f"Unknown goal {goal!r}. {suggest(goal, GOALS)}")


def find_factor(name: str, names: Sequence[str]) -> int:
    """The position of a factor, named exactly or else in any case."""
    for same in (str.strip, lambda text: text.strip().casefold()):
        if len(found := [k for k, known in enumerate(names) if same(known) == same(name)]) == 1:
            return found[0]
    parts = [[part.strip() for part in known.split(":")] for known in names]  # as in 'A:Tool'
    if len(found := [k for k, own in enumerate(parts) if name.strip() in own]) == 1:
        return found[0]
    raise InputError(f"{name!r} is not a factor. {suggest(name, names)}")


def parse_interactions(texts: Iterable[str], names: Sequence[str]) -> tuple[Term, ...]:
    terms: dict[frozenset[int], Term] = {}
    for text in texts:
        term = tuple(find_factor(name, names) for name in text.split(":")) if ":" in text else ()
        if len(term) != 2 or term[0] == term[1]:
            raise InputError(f"The interaction {text!r} must name two factors, as in A:B.")
        terms.setdefault(frozenset(term), term)
    return tuple(terms.values())
