"""Runs of algorithms on cases, however they were obtained, and how each scores on each."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from djsp_tuning.engine.traces import Trace
from djsp_tuning.space.arrays import Array
from djsp_tuning.stats.rank_tests import undusted

_WIDEST_RATIO = 1e6  # of a cost to its reference, beyond which that is as good as 0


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

    A *loss* is a cost with the sign that makes lower better. In a mean, a run that failed counts as
    the worst run on its case. On a case, whoever fails less often ranks first, whatever the means.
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
        self._has_scale = np.abs(self.reference) * _WIDEST_RATIO > np.abs(self.worst)
        self.is_relative = bool(self._has_scale.all()) and len(set(np.sign(self.reference))) == 1
        self.shape = len(self.kept), len(results.algorithms)
        self._cells = self.runs.groupby(["case", "algorithm"])
        self.tried = np.nan_to_num(self.matrix("filled", "size")).astype(int)
        self.worked = np.nan_to_num(self.matrix("loss", "count")).astype(int)
        self.lacking = self.worked == 0
        self.failing = 1 - self.worked / np.maximum(self.tried, 1)

    def matrix(self, column: str, statistic: str) -> Array:
        values, found = self._cells[column].agg(statistic), np.full(self.shape, np.nan)
        found[tuple(values.index.get_level_values(k) for k in (0, 1))] = values.to_numpy()
        return found

    @cached_property
    def mean(self) -> Array:
        """Of the losses; NaN where there is no result."""
        return undusted(np.where(self.lacking, np.nan, self.matrix("filled", "mean")))

    @cached_property
    def standing(self) -> Array:
        """The mean, or infinity for whoever failed more often than another."""
        return np.where(self.failing > self.failing.min(axis=1, keepdims=True), np.inf, self.mean)

    @cached_property
    def ranks(self) -> Array:
        by_mean = rankdata(np.nan_to_num(self.mean), axis=1)
        return rankdata(rankdata(self.failing, "dense", axis=1) * self.shape[1] + by_mean, axis=1)

    def rpd(self, loss: Array, case: Array) -> Array:
        """NaN where the reference is 0."""
        least = self.reference[case]
        return 100 * (loss - least) / np.where(self._has_scale[case], np.abs(least), np.nan)

    def gap(self, loss: Array, case: Array) -> Array:
        """The RPD; or the plain distance, if references include 0 or both signs."""
        return self.rpd(loss, case) if self.is_relative else loss - self.reference[case]

    @cached_property
    def gaps(self) -> Array:
        return self.gap(self.mean, np.arange(self.shape[0])[:, None])

    @cached_property
    def rpds(self) -> Array:
        """If every reference is 0, the costs are deviations already."""
        if not self.reference.any():
            return self.gaps
        return self.rpd(self.mean, np.arange(self.shape[0])[:, None])

    @cached_property
    def run_gaps(self) -> dict[tuple[int, int], Array]:
        """By case and algorithm, for those that ran; NaN for a failure."""
        gaps = self.gap(self.runs["loss"].to_numpy(), self.runs["case"].to_numpy())
        return {cell: gaps[lines] for cell, lines in self._cells.indices.items()}

    def filled_gaps(self, case: int, algorithm: int) -> Array:
        gaps = self.run_gaps.get((case, algorithm), np.empty(0))
        return np.nan_to_num(gaps, nan=float(self.gap(self.worst[case], np.array(case))))
