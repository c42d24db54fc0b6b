"""Rank tests for comparing algorithms. Lower values are better throughout."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc, ndtr
from scipy.stats import mannwhitneyu, rankdata, tiecorrect, wilcoxon

from djsp_tuning.space.arrays import Array

_ENUMERATED = 13  # differences, up to which ties are dealt with exactly
_EXACT = 50


class Friedman(NamedTuple):
    statistic: float
    p: float
    f: float  # Iman and Davenport's
    f_p: float


class SignedRanks(NamedTuple):
    """`plus` sums the ranks of the cases that the first algorithm wins."""

    plus: float
    minus: float
    p: float


def undusted(values: Array) -> Array:
    """To 13 digits, so that rounding errors break no tie."""
    finite = np.where(np.isfinite(values), np.abs(values), 0)
    factor = 10 ** (12 - np.floor(np.log10(finite.clip(min=1e-290))))
    return np.round(values * factor) / factor


def friedman(ranks: Array) -> Friedman:
    """From ranks by case and algorithm, corrected for ties."""
    cases, algorithms = ranks.shape
    centred = ranks - (algorithms + 1) / 2
    spread = (centred**2).sum()
    statistic = (algorithms - 1) * (centred.sum(axis=0) ** 2).sum() / spread if spread else 0.0
    room = cases * (algorithms - 1) - statistic
    f = (cases - 1) * statistic / room if room > 1e-9 else np.inf
    p = float(chdtrc(algorithms - 1, statistic))
    f_p = fdtrc(algorithms - 1, (algorithms - 1) * (cases - 1), f)
    return Friedman(float(statistic), p, float(f), float(f_p) if np.isfinite(f) else p)


def signed_ranks(leads: Array) -> SignedRanks:
    """Wilcoxon's two-sided test. A tie says nothing about which is better, and is left out."""
    leads = leads[leads != 0]
    if not len(leads):
        return SignedRanks(0.0, 0.0, 1.0)
    ranks = rankdata(undusted(np.abs(leads)))
    plus, minus = float(ranks[leads > 0].sum()), float(ranks[leads < 0].sum())
    if len(leads) <= _ENUMERATED:
        signs = np.arange(2 ** len(leads))[:, None] >> np.arange(len(leads)) & 1
        return SignedRanks(
            plus, minus, min(1.0, 2 * float((signs @ ranks <= min(plus, minus)).mean()))
        )
    is_exact = len(leads) <= _EXACT and len(set(ranks)) == len(ranks)
    p = wilcoxon(np.sign(leads) * ranks, method="exact" if is_exact else "asymptotic").pvalue
    return SignedRanks(plus, minus, float(p))


def rank_sums(cases: Sequence[tuple[Array, Array]]) -> SignedRanks:
    """Between the runs of two algorithms: Mann and Whitney's test on one case, van Elteren's on
    more.

    `plus` and `minus` count the pairs of runs that the first wins and loses, ties as halves.
    """
    plus = minus = score = variance = 0.0
    for one, other in cases:
        ranks, pairs = rankdata(np.concatenate([one, other])), len(one) * len(other)
        losses = ranks[: len(one)].sum() - len(one) * (len(one) + 1) / 2
        plus, minus = plus + pairs - losses, minus + losses
        score += (losses - pairs / 2) / (len(ranks) + 1)
        variance += pairs * tiecorrect(ranks) / 12 / (len(ranks) + 1)
    if not variance:
        return SignedRanks(plus, minus, 1.0)
    p = mannwhitneyu(*cases[0]).pvalue if len(cases) == 1 else 2 * ndtr(-abs(score) / variance**0.5)
    return SignedRanks(plus, minus, float(p))


def holm(p: Array) -> Array:
    order, adjusted = np.argsort(p, kind="stable"), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)).clip(max=1)
    return adjusted
