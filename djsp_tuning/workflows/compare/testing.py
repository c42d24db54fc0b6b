"""Which algorithms differ beyond noise."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from djsp_tuning.space.arrays import Array
from djsp_tuning.stats.estimates import Estimate, mean_of, mean_of_estimates
from djsp_tuning.stats.experiment import SIGNIFICANCE
from djsp_tuning.stats.rank_tests import SignedRanks, friedman, holm, rank_sums, signed_ranks
from djsp_tuning.workflows.compare.results import Scores

WILCOXON, RANK_SUM = "wilcoxon", "rank_sum"
COLUMNS = [
    *("test", "algorithm", "versus", "statistic", "p", "p_holm", "wins", "ties", "losses"),
    *("r_plus", "r_minus", "p_holm_control", "lead", "lead_low", "lead_high", "rank_biserial"),
]
_MANY_CASES = 10
_UNKNOWN = Estimate(np.nan)


def by_runs(scores: Scores) -> bool:
    """Whether the cases are too few for any test between them to succeed, and there are repeats."""
    cases, algorithms = scores.shape
    least_p = algorithms * (algorithms - 1) / 2**cases
    return cases < _MANY_CASES and least_p >= SIGNIFICANCE and int(scores.tried.max()) > 1


def mean_gap(scores: Scores, algorithm: int) -> Estimate:
    """Over all cases, so there is none for an algorithm that lacks one."""
    if scores.lacking[:, algorithm].any():
        return _UNKNOWN
    if by_runs(scores):
        return _over_runs(scores, algorithm, np.arange(scores.shape[0]))
    return mean_of(scores.gaps[:, algorithm])


def _over_runs(scores: Scores, algorithm: int, cases: Array) -> Estimate:
    return mean_of_estimates([mean_of(scores.filled_gaps(k, algorithm)) for k in cases.tolist()])


def _lead(scores: Scores, one: int, other: int) -> Estimate:
    """Over the cases on which both have a result."""
    if not len(cases := np.flatnonzero(~scores.lacking[:, [one, other]].any(axis=1))):
        return _UNKNOWN
    if by_runs(scores):
        return _over_runs(scores, other, cases).minus(_over_runs(scores, one, cases))
    return mean_of(scores.gaps[cases, other] - scores.gaps[cases, one])


def _test(scores: Scores, one: int, other: int, cases: Array) -> SignedRanks:
    """To fail is worse than any cost."""

    def runs(case: int, algorithm: int) -> Array:
        return np.nan_to_num(scores.run_gaps.get((case, algorithm), [np.nan]), nan=np.inf)

    if by_runs(scores):
        return rank_sums([(runs(k, one), runs(k, other)) for k in np.flatnonzero(cases).tolist()])
    leads = np.nan_to_num(scores.gaps[cases, other] - scores.gaps[cases, one])
    failing = np.sign(scores.failing[cases, other] - scores.failing[cases, one])
    return signed_ranks(np.where(failing, failing * (2 * np.abs(leads).max(initial=0) + 1), leads))


def _pair(scores: Scores, one: int, other: int) -> dict[str, Any]:
    """A case that one was never run on counts against it, yet cannot prove the other better."""
    everywhere = np.ones(scores.shape[0], bool)
    result = _test(scores, one, other, everywhere)
    shared = (scores.tried[:, one] > 0) & (scores.tried[:, other] > 0)
    p = result.p
    if not shared.all():
        fair = _test(scores, one, other, shared)
        p = max(p, fair.p) if (fair.plus > fair.minus) == (result.plus > result.minus) else 1.0
    lead, ours, theirs = _lead(scores, one, other), scores.ranks[:, one], scores.ranks[:, other]
    return {
        "test": RANK_SUM if by_runs(scores) else WILCOXON,
        "algorithm": scores.results.algorithms[one],
        "versus": scores.results.algorithms[other],
        "statistic": min(result.plus, result.minus),
        "p": p,
        "wins": (ours < theirs).sum(),
        "ties": (ours == theirs).sum(),
        "losses": (ours > theirs).sum(),
        "r_plus": result.plus,
        "r_minus": result.minus,
        "lead": lead.value,
        "lead_low": lead.low,
        "lead_high": lead.high,
        "rank_biserial": (result.plus - result.minus) / (result.plus + result.minus or 1),
    }


def test_frame(scores: Scores, control: int) -> pd.DataFrame:
    """Every pair once, the control's first. `p_holm` allows for all of them."""
    count = scores.shape[1]
    order = [control, *(k for k in range(count) if k != control)]
    pairs = pd.DataFrame([_pair(scores, *pair) for pair in combinations(order, 2)])
    p = pairs["p"].to_numpy()
    pairs["p_holm"], pairs["p_holm_control"] = holm(p), pd.Series(holm(p[: count - 1]))
    overall = []
    if scores.shape[0] > 1 and not by_runs(scores):
        found = friedman(scores.ranks)
        overall = [
            {"test": "friedman", "statistic": found.statistic, "p": found.p},
            {"test": "iman_davenport", "statistic": found.f, "p": found.f_p},
        ]
    frame = pd.DataFrame([*overall, *pairs.to_dict("records")], columns=COLUMNS)
    return frame.astype(dict.fromkeys(["wins", "ties", "losses"], "Int64"))
