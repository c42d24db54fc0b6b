import numpy as np
import pytest
from scipy.optimize import check_grad

from djsp_tuning.search.racing import race
from djsp_tuning.search.search_space import make_axis
from djsp_tuning.search.surrogate import Entry, Surrogate


@pytest.mark.parametrize(
    ("levels", "bounds", "values"),
    [
        ([10, 20, 30], None, [5, 10, 15, 20, 25, 30, 40]),
        ([4, 16, 64], (2, 100), [2, 4, 8, 16, 32, 64, 100]),
        ([0.5, 0.9], None, [0.25, 0.5, 0.7, 0.9, 1.0]),
        ([1, 2, 3], None, [1, 2, 3, 4]),
        ([0, 1], (0, 1), [0, 1]),
        (["a", True], None, ["a", True]),
    ],
)
def test_an_axis_reaches_between_and_just_past_the_levels_within_bounds(levels, bounds, values):
    assert make_axis(levels, bounds).values == values


def test_the_surrogates_gradient_is_that_of_its_loss():
    rng = np.random.default_rng(0)
    surrogate = Surrogate([make_axis([1, 5, 9], None), make_axis(["a", "b"], None)])
    surrogate.fit([Entry((k % 6, k % 2), k // 3, rng.normal(size=2)) for k in range(12)], False)
    at = rng.normal(-1, 0.5, 7)
    assert check_grad(lambda x: surrogate._loss(x)[0], lambda x: surrogate._loss(x)[1], at) < 1e-4


def run_race(laps, fails=lambda x, y: False):
    """A diagonal valley, best at (40, 40), beyond both edges."""
    axes, rng, spent = [make_axis([10, 20, 30], None)] * 2, np.random.default_rng(0), []

    def costs(point, count):
        x, y = (axes[0].values[k] for k in point)
        return (
            (x - y) ** 2 / 20
            - (x + y) / 5
            + rng.normal(0, 0.3, count)
            + (np.nan if fails(x, y) else 0)
        )

    def run(_, shares):
        spent.extend(shares.values())
        return [costs(point, count) for point, count in shares.items()]

    history = [((a, b), costs((a, b), 2)) for a in (1, 3, 5) for b in (1, 3, 5)]
    result = race(axes, history, (3, 3), laps, run, seed=1)
    return [axes[0].values[k] for k in result.winner], sum(spent), result


@pytest.mark.parametrize("laps", [4, 5, 7, 13, 30])
def test_a_race_spends_exactly_its_budget(laps):
    assert run_race(laps)[1] == laps


def test_a_race_finds_an_untried_setting_past_the_edge_and_drops_losers():
    winner, _, result = run_race(60)
    assert winner == [40, 40]
    assert len(result.standings[0].costs) > 3 * len(result.standings[-1].costs)


def test_a_setting_that_fails_cannot_win():
    winner, _, result = run_race(60, fails=lambda x, y: max(x, y) > 30)
    assert winner == [30, 30]
    assert any(standing.failed for standing in result.standings)
