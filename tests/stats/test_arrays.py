import numpy as np
import pytest

from djsp_tuning import InputError
from djsp_tuning.stats import arrays
from djsp_tuning.stats.model import Model
from djsp_tuning.workflows import published


def plan(sizes, *arguments, **options):
    return arrays.choose_array(
        dict(zip("ABCDEFGHIJKLMN", sizes, strict=False)), *arguments, **options
    )


def test_the_l16_has_the_rows_of_the_papers_table_3():
    assert (plan([4] * 5).rows == published.table3().rows).all()


@pytest.mark.parametrize(
    ("sizes", "name", "rows", "says"),
    [
        ([2, 2, 2], "L4(2^3)", 4, ""),
        ([2] * 4, "L8(2^7)", 8, "3 columns left free"),
        ([3, 3, 3], "L9(3^4)", 9, "1 column left free"),
        ([3, 2, 3, 3], "L18(2^1 3^7)", 18, ""),
        ([3] * 8, "L27(3^13)", 27, ""),
        ([4, 3, 4], "L16(4^5)", 16, "B repeats its first level"),
        ([5, 2, 3, 4], "L25(5^6)", 25, "D repeats"),
        ([2, 3], "full factorial", 6, "no smaller"),
        ([3], "full factorial", 3, ""),
        ([7, 2], "full factorial", 14, "no orthogonal array fits"),
    ],
)
def test_the_smallest_fitting_design_is_chosen_and_is_orthogonal(sizes, name, rows, says):
    chosen = plan(sizes)
    assert (chosen.name, len(chosen.rows)) == (name, rows)
    assert says in chosen.description
    assert (chosen.rows.max(axis=0) + 1).tolist() == sizes
    assert Model(chosen.rows, sizes, []).correlated_pairs() == []


def test_columns_are_chosen_to_keep_an_interaction_clear():
    rows = plan([2] * 4, [(0, 1)]).rows
    assert len(rows) == 8
    joint = rows[:, 0] ^ rows[:, 1]
    assert all(np.corrcoef(joint, column)[0, 1] == 0 for column in rows.T)


@pytest.mark.parametrize(
    ("sizes", "interactions", "name", "message"),
    [
        ([4, 4], [], "L9", "cannot hold"),
        ([3, 3], [], "L10", "Unknown array"),
        ([4] * 5, [(0, 1)], "L16(4^5)", "A:B would be aliased"),
        ([9] * 9, [], None, "over the limit"),
    ],
)
def test_what_does_not_fit_is_refused(sizes, interactions, name, message):
    with pytest.raises(InputError, match=message):
        plan(sizes, interactions, name)


def test_an_unbalanced_array_is_never_used(monkeypatch):
    assert all(map(arrays.is_balanced, arrays.catalogue().values()))
    broken = arrays.catalogue()["L9(3^4)"].copy()
    broken[[0, 4], 3] = broken[[4, 0], 3] + [1, 0]
    monkeypatch.setattr(arrays, "catalogue", lambda: {"L9(3^4)": broken})
    with pytest.raises(InputError, match="not balanced"):
        plan([3] * 4)
