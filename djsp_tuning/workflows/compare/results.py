"""Runs of algorithms on cases, however they were obtained, and how each scores on each."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from djsp_tuning.engine.traces import Trace
from djsp_tuning.space.arrays import Array
from djsp_tuning.stats.rank_tests import undusted


@dataclass(frozen=True)
class Results:
    """`runs` has the positions `case` and `algorithm`, `cost` (NaN if it failed) and `seconds`.

    `cases` has a line a case: its `keys` name it, and `groups` sort it. `known` is each case's
    reference, or NaN. `traces` is by line of `runs`.
    """

    algorithms: list[str]
    published: frozenset[str]
    cases: pd.DataFrame
    keys: list[str]
    groups: list[str]
    known: Array
    runs: pd.DataFrame
    goal: str
    traces: dict[int, Trace] = field(default_factory=dict)
    limits: Array | None = None  # each case's time limit


class Scores:
    """Matrices are by case and algorithm. Cases on which nothing has a result are left out.

    A *loss* is a cost with the sign that makes lower better. A run that failed counts as the worst
    run on its case, and an algorithm that has no result on a case is last on it.
    """

    def __init__(self, results: Results) -> None:
        self.results, self.sign = results, -1 if results.goal == "larger" else 1
        runs = results.runs
        self.kept = np.unique(runs["case"][runs["cost"].notna()])
        runs = runs[runs["case"].isin(self.kept)]
        runs = runs.assign(
            case=np.searchsorted(self.kept, runs["case"]), loss=self.sign * runs["cost"]
        )
        by_case = runs.groupby("case")["loss"]
        self.worst, found = by_case.max().to_numpy(), by_case.min().to_numpy()
        self.runs = runs.assign(filled=runs["loss"].fillna(by_case.transform("max")))
        known = self.sign * results.known[self.kept]
        self.is_known = ~np.isnan(known)
        self.reference = undusted(np.where(self.is_known, known, found))
        self.is_relative = bool((self.reference > 0).all() or (self.reference < 0).all())
        self.shape = len(self.kept), len(results.algorithms)
        self._cells = self.runs.groupby(["case", "algorithm"])
        self.tried = np.nan_to_num(self.matrix("filled", "size")).astype(int)
        self.worked = np.nan_to_num(self.matrix("loss", "count")).astype(int)
        self.lacking = self.worked == 0

    def matrix(self, column: str, statistic: str) -> Array:
        values, found = self._cells[column].agg(statistic), np.full(self.shape, np.nan)
        found[tuple(values.index.get_level_values(k) for k in (0, 1))] = values.to_numpy()
        return found

    @cached_property
    def mean(self) -> Array:
        """Of the losses."""
        return undusted(np.where(self.lacking, self.worst[:, None], self.matrix("filled", "mean")))

    @cached_property
    def standing(self) -> Array:
        """What is ranked."""
        return np.where(self.lacking, np.inf, self.mean)

    def rpd(self, loss: Array, case: Array) -> Array:
        """NaN where the reference is 0."""
        least = self.reference[case]
        return 100 * (loss - least) / np.where(least == 0, np.nan, np.abs(least))

    def gap(self, loss: Array, case: Array) -> Array:
        """The RPD; or the plain distance, if references include 0 or both signs."""
        return self.rpd(loss, case) if self.is_relative else loss - self.reference[case]

    @cached_property
    def gaps(self) -> Array:
        return self.gap(self.mean, np.arange(self.shape[0])[:, None])

    @cached_property
    def rpds(self) -> Array:
        return self.rpd(self.mean, np.arange(self.shape[0])[:, None])

    @cached_property
    def run_gaps(self) -> dict[tuple[int, int], Array]:
        """By case and algorithm, for those that ran."""
        gaps = self.gap(self.runs["filled"].to_numpy(), self.runs["case"].to_numpy())
        return {cell: gaps[lines] for cell, lines in self._cells.indices.items()}
