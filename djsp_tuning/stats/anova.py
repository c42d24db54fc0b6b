"""Analysis of variance, with Type II sums of squares so that missing values cause no bias."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from djsp_tuning.space.arrays import Array
from djsp_tuning.stats.cells import Cells
from djsp_tuning.stats.experiment import Term
from djsp_tuning.stats.model import Model, pseudo_inverse

COLUMNS = ["source", "df", "ss", "ms", "f", "p", "percent", "note"]
OWN_SOURCES = ("block", "lack of fit", "error", "total")


@dataclass(frozen=True)
class Anova:
    """`p` and `df` are by term. `error_ms` is NaN where no degree of freedom is left for error."""

    table: pd.DataFrame
    p: dict[Term, float]
    df: dict[Term, int]
    error_ms: float
    error_df: int
    fitted: Array  # for each observation


class _LeastSquares:
    """Fits within blocks, from sums by row and block, so its cost does not grow with the trials."""

    def __init__(self, model: Model, count: Array, total: Array) -> None:
        self.model, self.scale = model, count.sum()
        matrix, self.size = model.matrix, count.sum(axis=0)
        self.block_mean = total.sum(axis=0) / self.size
        self.by_block = matrix.T @ count
        self.gram = (matrix.T * count.sum(axis=1)) @ matrix
        self.gram -= (self.by_block / self.size) @ self.by_block.T
        self.moment = matrix.T @ total.sum(axis=1) - self.by_block @ self.block_mean
        self._decomposed: tuple[Any, ...] = (None,)

    def fit(self, terms: Sequence[Term]) -> tuple[float, int, Array]:
        """The sum of squares that the terms explain, its degrees of freedom, the coefficients."""
        columns = self.model.columns(terms)
        inverse, rank = pseudo_inverse(self.gram[np.ix_(columns, columns)], self.scale)
        coefficients = np.zeros(len(self.moment))
        coefficients[columns] = inverse @ self.moment[columns]
        return float(coefficients @ self.moment), rank, coefficients

    def gain(self, term: Term, terms: Sequence[Term]) -> tuple[float, int]:
        """The sum of squares that `term` adds to the rest of `terms`, and its degrees of freedom.

        That is the test of its estimable contrasts, so a model's terms share one decomposition.
        """
        columns = self.model.columns(terms)
        if (key := tuple(terms)) != self._decomposed[0]:
            self._decomposed = key, *np.linalg.eigh(self.gram[np.ix_(columns, columns)])
        _, values, vectors = self._decomposed
        kept = values > 1e-9 * self.scale
        own = vectors[np.searchsorted(columns, self.model.columns([term])[1:])]
        overlaps, directions = np.linalg.eigh(own[:, ~kept] @ own[:, ~kept].T)
        contrasts = directions[:, overlaps < 1e-10].T @ own[:, kept] / np.sqrt(values[kept])
        effects = self.moment[columns] @ vectors[:, kept] / np.sqrt(values[kept])
        explained = effects @ np.linalg.qr(contrasts.T)[0]
        return float(explained @ explained), len(contrasts)

    def fitted(self, coefficients: Array, cells: Cells) -> Array:
        block_effect = self.block_mean - coefficients @ self.by_block / self.size
        return (self.model.matrix @ coefficients)[cells.row] + block_effect[cells.block]


def anova(
    model: Model, cells: Cells, names: Mapping[Term, str], pooled: Sequence[Term] = ()
) -> Anova:
    """Terms are tested against pure error if cells are replicated, or else against the residual."""
    centre = cells.value.mean()
    value = cells.value - centre
    total, terms = float(value @ value), [term for term in model.terms if term not in pooled]
    sums = cells.total(value)
    within_blocks = _LeastSquares(model, cells.count, sums)
    _, model_df, coefficients = within_blocks.fit(terms)
    fitted = within_blocks.fitted(coefficients, cells)
    residual = float(((value - fitted) ** 2).sum())
    residual_df = len(value) - cells.shape[1] - model_df

    lines: list[tuple[str, int, float, str]] = []
    for term in terms:
        others = set(model.others(term))
        ss, df = within_blocks.gain(term, [t for t in terms if t == term or t in others])
        note = "" if df == model.full_df(term) else "confounded with other terms"
        lines.append((names[term], df, ss, note))
    if cells.shape[1] > 1:
        one_block = (x.sum(axis=1, keepdims=True) for x in (cells.count, sums))
        unblocked, unblocked_df, _ = _LeastSquares(model, *one_block).fit(terms)
        df = cells.shape[1] - 1 + model_df - unblocked_df
        lines.append(("block", df, total - unblocked - residual, ""))

    if error_df := int(cells.pure_df.sum()):
        error, note = float((cells.deviations(cells.value) ** 2).sum()), "pure error"
        if residual_df > error_df:
            lines.append(("lack of fit", residual_df - error_df, residual - error, ""))
    else:
        error, error_df = residual, residual_df
        note = "residual" if error_df else "none left: the design is saturated"
        if pooled:
            note = "pooled: " + ", ".join(names[term] for term in pooled)

    rounding = max(1e-12 * total, len(value) * (1e-13 * centre) ** 2)
    error = error if error > rounding or note == "pure error" else 0.0
    error_ms = error / error_df if error_df else np.nan
    rows = []
    for source, df, ss, remark in lines:
        ss = ss if ss > rounding and df else 0.0
        rows.append([source, df, ss, *_test(ss, df, error_ms, error_df), remark])
    rows.append(["error", error_df, error, error_ms, np.nan, np.nan, note])
    rows.append(["total", len(value) - 1, total * (total > rounding), np.nan, np.nan, np.nan, ""])
    table = pd.DataFrame(rows, columns=[column for column in COLUMNS if column != "percent"])
    table["percent"] = 100 * table["ss"] / total if total > rounding else np.nan
    p, dfs = (dict(zip(terms, table[column].tolist(), strict=False)) for column in ("p", "df"))
    return Anova(table[COLUMNS], p, dfs, error_ms, error_df, fitted + centre)


def _test(ss: float, df: int, error_ms: float, error_df: int) -> tuple[float, float, float]:
    """The mean square, F and p."""
    if not df or not error_df:
        return ss / df if df else np.nan, np.nan, np.nan
    if error_ms == 0:  # a target without noise: any effect at all is real
        return ss / df, np.nan, 0.0 if ss else 1.0
    return ss / df, ss / df / error_ms, float(fdtrc(df, error_df, ss / df / error_ms))
