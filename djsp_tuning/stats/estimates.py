"""Estimates with 95 % confidence intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from djsp_tuning.space.arrays import Array
from djsp_tuning.stats.cells import Cells
from djsp_tuning.stats.experiment import SIGNIFICANCE


@dataclass(frozen=True)
class Estimate:
    """A value, its variance and that variance's degrees of freedom; NaN where unknown."""

    value: float
    variance: float = np.nan
    df: float = np.nan

    @property
    def margin(self) -> float:
        return self.margin_among(1)

    def margin_among(self, rivals: int) -> float:
        """The margin that holds for an estimate picked as the best of so many (Bonferroni)."""
        if self.variance == 0:
            return 0.0
        return float(-stdtrit(self.df, SIGNIFICANCE / 2 / rivals) * np.sqrt(self.variance))

    @property
    def low(self) -> float:
        return self.value - self.margin

    @property
    def high(self) -> float:
        return self.value + self.margin

    def minus(self, other: "Estimate") -> "Estimate":
        """The difference from an independent estimate."""
        variances = np.array([self.variance, other.variance])
        return _combine(self.value - other.value, variances, np.array([self.df, other.df]))


def _combine(value: float, variances: Array, dfs: Array) -> Estimate:
    """Satterthwaite's degrees of freedom for a sum of independent variances."""
    total = float(variances.sum())
    if not total > 0:
        return Estimate(value, total)
    share = variances / total
    return Estimate(value, total, float(1 / (share[share > 0] ** 2 / dfs[share > 0]).sum()))


def mean_of(values: Array) -> Estimate:
    """The mean of the values that are present, with Student's interval."""
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return Estimate(float(values[0]) if len(values) else np.nan)
    return Estimate(float(values.mean()), float(values.var(ddof=1) / len(values)), len(values) - 1)


def mean_of_estimates(parts: Sequence[Estimate]) -> Estimate:
    """The mean of independent estimates."""
    values, variances, dfs = np.array([(p.value, p.variance, p.df) for p in parts]).T
    return _combine(float(values.mean()), variances / len(parts) ** 2, dfs)


@dataclass(frozen=True)
class RowResponse:
    """A statistic of each design row, with its variance.

    `df` is one number if the variances share one estimate, or else one for each row.
    """

    value: Array
    variance: Array
    df: Array | float

    @classmethod
    def replicated(cls, value: Array, cells: Cells, parts: Array) -> "RowResponse":
        """For a statistic that averages `parts`. Each row keeps its own variance if all have one:
        an optimiser's poor settings are often far noisier than its good ones."""
        squares, df = cells.total(cells.deviations(parts) ** 2).sum(axis=1), cells.pure_df
        if df.all():
            return cls(value, cells.variance_factor * squares / df, df)
        return cls(value, cells.variance_factor * squares.sum() / df.sum(), float(df.sum()))

    def estimate(self, weights: Array) -> Estimate:
        value, variances = float(weights @ self.value), weights**2 * self.variance
        if isinstance(self.df, np.ndarray):
            return _combine(value, variances, self.df)
        return Estimate(value, float(variances.sum()), self.df)
