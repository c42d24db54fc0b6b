"""A Gaussian process over settings, which lets each trial inform its neighbours too.

The cost is modelled as main effects, plus a smooth joint part that holds the interactions, plus a
part peculiar to each setting. Noise has a part that all settings run on the same seed share.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.optimize import minimize

from djsp_tuning.search.search_space import Axis
from djsp_tuning.space.arrays import Array

Point = tuple[int, ...]  # a position on each axis

_MAIN, _JOINT, _PECULIAR, _OWN_NOISE, _SHARED_NOISE = range(5)
_PRIOR_VARIANCES = np.log([0.5, 0.5, 0.01, 0.2, 0.02])
_PRIOR_LENGTH = np.log(0.7)


class Entry(NamedTuple):
    """Costs of one setting. Entries of one heat ran on the same seeds."""

    point: Point
    heat: int
    costs: Array


class Surrogate:
    def __init__(self, axes: Sequence[Axis]) -> None:
        self._distances = [axis.squared_distances() for axis in axes]
        self._prior = np.concatenate([_PRIOR_VARIANCES, np.full(len(axes), _PRIOR_LENGTH)])
        self._spread = np.concatenate([np.full(5, 2.0), np.full(len(axes), 0.7)])
        self._logs = self._prior.copy()

    def fit(self, entries: Sequence[Entry], tune: bool) -> None:
        """Condition on the entries; with `tune`, first fit the variances and lengths to them."""
        costs = _temper([entry.costs for entry in entries])
        self._points = np.array([entry.point for entry in entries])
        self._means = np.array([values.mean() for values in costs])
        self._within = sum(((values - values.mean()) ** 2).sum() for values in costs)
        self._within_df = sum(len(values) - 1 for values in costs)
        heats, sizes = np.array([entry.heat for entry in entries]), np.array(list(map(len, costs)))
        shared = (heats[:, None] == heats) / np.maximum.outer(sizes, sizes)
        self._noise_parts = [np.diag(1 / sizes), shared]
        if tune:
            limits = list(
                zip(self._prior - 4 * self._spread, self._prior + 3 * self._spread, strict=True)
            )
            options = {"maxiter": 25}
            result = minimize(self._loss, self._logs, jac=True, bounds=limits, options=options)
            self._logs = result.x
        self._factor = self._factorise(self._logs)[0]

    def predict(self, points: Sequence[Point]) -> tuple[Array, Array]:
        """The mean and covariance of the settings' true costs, on the model's own scale."""
        grid = np.array(points)
        cross = solve_triangular(
            self._factor[0], self._prior_covariance(self._points, grid), lower=True
        )
        mean = cross.T @ solve_triangular(self._factor[0], self._means, lower=True)
        return mean, self._prior_covariance(grid, grid) - cross.T @ cross

    @property
    def noise(self) -> float:
        """The variance of one cost, apart from what its seed does to all settings alike."""
        return float(np.exp(self._logs[_OWN_NOISE]))

    def _prior_covariance(self, one: Array, other: Array) -> Array:
        parts = self._parts(self._logs, one, other)[0]
        return 1 + np.tensordot(np.exp(self._logs[:3]), parts, 1)

    def _parts(self, logs: Array, one: Array, other: Array) -> tuple[list[Array], Array, Array]:
        tables = [d / np.exp(2 * log) for d, log in zip(self._distances, logs[5:], strict=True)]
        scaled = np.array([t[one[:, k]][:, other[:, k]] for k, t in enumerate(tables)])
        near, total = np.exp(-0.5 * scaled), scaled.sum(axis=0)
        return [near.mean(axis=0), np.exp(-0.5 * total), (total == 0) * 1.0], scaled, near

    def _factorise(self, logs: Array) -> tuple[tuple[Array, bool], list[Array], Array, Array]:
        parts, scaled, near = self._parts(logs, self._points, self._points)
        parts += self._noise_parts
        covariance = 1 + np.tensordot(np.exp(logs[:5]), parts, 1) + 1e-8 * np.eye(len(self._means))
        return cho_factor(covariance, lower=True), parts, scaled, near

    def _loss(self, logs: Array) -> tuple[float, Array]:
        """The negative log posterior of the variances and lengths, and its gradient."""
        factor, parts, scaled, near = self._factorise(logs)
        variances = np.exp(logs[:5])
        inverse = cho_solve(factor, np.eye(len(self._means)))
        weights = inverse @ self._means
        slope = 0.5 * (inverse - np.outer(weights, weights))
        by_length = variances[_MAIN] * near / len(near) + variances[_JOINT] * parts[_JOINT]
        gradient = np.concatenate(
            [variances * np.tensordot(parts, slope, 2), np.tensordot(by_length * scaled, slope, 2)]
        )
        loss = 0.5 * self._means @ weights + np.log(np.diag(factor[0])).sum()

        noise = variances[_OWN_NOISE:].sum()  # the spread within entries measures it directly
        loss += 0.5 * (self._within_df * np.log(noise) + self._within / noise)
        pull = 0.5 * (self._within_df - self._within / noise) / noise
        gradient[_OWN_NOISE:5] += pull * variances[_OWN_NOISE:]
        offset = (logs - self._prior) / self._spread
        return float(loss + 0.5 * offset @ offset), gradient + offset / self._spread


def _temper(costs: list[Array]) -> list[Array]:
    """Standardise, drawing in the very bad costs: they say little about which setting is best."""
    everything = np.concatenate(costs)
    good, middle = np.quantile(everything, [0.05, 0.5])
    scale = (middle - good) or np.ptp(everything) or 1.0
    tempered = [np.arcsinh((values - good) / (2 * scale)) for values in costs]
    everything = np.concatenate(tempered)
    return [(values - everything.mean()) / (everything.std() or 1.0) for values in tempered]
