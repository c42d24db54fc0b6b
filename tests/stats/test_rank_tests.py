import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from djsp_tuning.stats.rank_tests import friedman, holm, rank_sums, signed_ranks


@pytest.mark.parametrize("seed", range(5))
def test_friedman_with_ties_is_scipys(seed):
    values = np.random.default_rng(seed).integers(0, 4, (15, 4))
    ours = friedman(stats.rankdata(values, axis=1))
    assert ours[:2] == pytest.approx(tuple(stats.friedmanchisquare(*values.T)))
    assert ours.f == pytest.approx(14 * ours.statistic / (45 - ours.statistic))


@pytest.mark.parametrize(("size", "digits"), [(6, 0), (12, 0), (12, 9), (30, 0), (30, 9), (200, 1)])
def test_signed_ranks_are_scipys_on_the_cases_that_differ(size, digits):
    leads = np.random.default_rng(size).normal(1, 3, size).round(digits)
    ours, theirs = signed_ranks(leads), stats.wilcoxon(leads[leads != 0])
    assert (min(ours.plus, ours.minus), ours.p) == pytest.approx(tuple(theirs))
    assert signed_ranks(np.zeros(size)) == (0, 0, 1)


def test_rank_sums_over_cases_agree_with_shuffling_within_each():
    rng = np.random.default_rng(0)
    cases = [(level + rng.normal(size=8), level + rng.normal(0.5, 1, 8)) for level in (0, 100, 1e4)]
    ranks = [stats.rankdata(np.concatenate(pair)) for pair in cases]
    shuffled = sum(rng.permuted(np.tile(r, (20_000, 1)), axis=1)[:, :8].sum(axis=1) for r in ranks)
    seen = sum(r[:8].sum() for r in ranks)
    assert rank_sums(cases).p == pytest.approx(
        (abs(shuffled - 204) >= abs(seen - 204)).mean(), abs=0.02
    )


def test_holm_is_statsmodels():
    p = np.array([0.01, 0.04, 0.03, 0.005, 0.9, 0.04])
    assert holm(p) == pytest.approx(multipletests(p, method="holm")[1])
