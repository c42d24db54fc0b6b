"""Observations gathered by design row and block, with the missing ones accounted for."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from djsp_tuning.space.arrays import Array


class Cells:
    """Present observations only; rows and blocks are numbered from 0 and none is empty."""

    def __init__(self, row: Array, block: Array, value: Array) -> None:
        self.row, self.block, self.value = row, block, value
        self.shape = (int(row.max()) + 1, int(block.max()) + 1)
        self.count = self.total(np.ones(len(value)))

    def total(self, values: Array) -> Array:
        """Sums by row and block."""
        cell = self.row * self.shape[1] + self.block
        return np.bincount(cell, values, self.shape[0] * self.shape[1]).reshape(self.shape)

    def mean(self, values: Array) -> Array:
        return self.total(values) / np.maximum(self.count, 1)

    def deviations(self, values: Array) -> Array:
        """From the mean of each observation's own cell: pure error."""
        deviations = values - self.mean(values)[self.row, self.block]
        return np.where(np.abs(deviations) > 1e-13 * np.abs(values), deviations, 0.0)

    @property
    def pure_df(self) -> Array:
        """For each row."""
        return np.maximum(self.count - 1, 0).sum(axis=1)

    @property
    def variance_factor(self) -> Array:
        """The variance of each row's mean, in units of one observation's variance."""
        filled = self.count > 0
        return (filled / np.maximum(self.count, 1)).sum(axis=1) / filled.sum(axis=1) ** 2

    def completed(self) -> "Sample":
        """Each block counts equally in a row, however many of its observations are missing.

        Where all are, the row would look better or worse just for lacking a hard or easy block.
        So that cell is estimated from the additive fit of rows and blocks.
        """
        rows, blocks = np.nonzero(self.count == 0)
        weight = 1 / self.count[self.row, self.block]
        estimates = self._additive_fit()[rows, blocks] if len(rows) else np.empty(0)
        if (lowest := self.value.min()) >= 0:  # an estimate must not be the only negative value
            estimates = np.where(estimates > 0, estimates, lowest)
        return Sample(
            np.concatenate([self.row, rows]),
            np.concatenate([self.value, estimates]),
            np.concatenate([weight, np.ones(len(rows))]) / self.shape[1],
        )

    def _additive_fit(self) -> Array:
        filled, means = (self.count > 0).astype(float), self.mean(self.value)
        share = filled / filled.sum(axis=1, keepdims=True)
        row_means = (share * means).sum(axis=1)
        moment, size = (filled * (means - row_means[:, None])).sum(axis=0), filled.sum(axis=0)
        # The normal equations are never formed: with many blocks they would not fit in memory.
        normal = LinearOperator((len(size),) * 2, lambda x: size * x - filled.T @ (share @ x))
        dust = 1e-12 * np.abs(means).max() * np.sqrt(filled.size)
        block_effects = cg(normal, moment, rtol=1e-12, atol=dust)[0]
        return (row_means - share @ block_effects)[:, None] + block_effects


@dataclass(frozen=True)
class Sample:
    """Values with weights that add up to 1 in each row."""

    row: Array
    value: Array
    weight: Array

    def average(self, values: Array) -> Array:
        return np.bincount(self.row, self.weight * values)

    @property
    def mean(self) -> Array:
        return self.average(self.value)

    @property
    def variance(self) -> Array:
        """The sample variance of each row; NaN for a single value."""
        size, mean = np.bincount(self.row), self.mean
        spread = self.average((self.value - mean[self.row]) ** 2)
        spread[spread <= (1e-13 * mean) ** 2] = 0  # rounding, not variation
        return np.where(size > 1, spread * size / np.maximum(size - 1, 1), np.nan)
