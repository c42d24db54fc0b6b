import json

import pytest

from djsp_tuning import InputError, Instance, Operation, Schedule, verify
from djsp_tuning.shop.critical_path import critical_path
from tests.helpers import write

SHOP = Instance.from_jobs([[(1, 3), (2, 2)], [(1, 2), (2, 0)], [(2, 4)]])
GOOD = [
    Operation(1, 1, 1, 1, 2, 5),
    Operation(1, 2, 2, 1, 5, 7),
    Operation(2, 1, 1, 1, 0, 2),
    Operation(2, 2, 2, 1, 6, 6),  # no length, in the middle of job 1's second step
    Operation(3, 1, 2, 2, 0, 4),
]


def changed(index, **values):
    return [op._replace(**values) if k == index else op for k, op in enumerate(GOOD)]


def test_a_zero_duration_needs_no_machine():
    assert verify(SHOP, Schedule(2, tuple(GOOD), 7)) == []


@pytest.mark.parametrize(
    ("operations", "expected"),
    [
        (changed(0, start=1, end=4), "Overlap: job 1, step 1 on machine 1"),
        (changed(1, start=4, end=6), "Precedence: job 1, step 2 on machine 2"),
        (changed(3, start=1, end=1), "Precedence: job 2, step 2 on machine 2"),
        (changed(1, factory=2), "Split job: job 1, step 2 on machine 2"),
        (changed(4, end=3), "Wrong duration: job 3, step 1 on machine 2"),
        (changed(4, machine=1), "Wrong machine: job 3, step 1 on machine 1"),
        (changed(4, start=-1, end=3), "Negative start: job 3, step 1"),
        (changed(4, factory=1), "Empty factory: factory 2"),
        (GOOD[1:], "Missing: job 1, step 1 on machine 1"),
        ([*GOOD, GOOD[0]], "Duplicate: job 1, step 1"),
        ([*GOOD, Operation(9, 1, 1, 1, 0, 1)], "Unknown operation: job 9"),
    ],
)
def test_each_violation_is_named_alone(operations, expected):
    (found,) = verify(SHOP, Schedule(2, tuple(operations)))
    assert found.startswith(expected)


def test_names_match_however_their_accents_are_stored():
    shop = Instance.from_jobs([[("S\u00e4ge", 1)]], job_names=["T\u00fcr"])
    assert verify(shop, Schedule(1, (Operation("Tu\u0308r", 1, "Sa\u0308ge", 1, 0, 1),))) == []


def test_a_false_makespan_and_an_unknown_factory_are_caught():
    found = verify(SHOP, Schedule(1, tuple(GOOD), 6))
    assert [text.split(":")[0] for text in found] == ["Unknown factory", "Makespan"]


def test_an_overlap_hidden_behind_a_short_operation_is_caught():
    shop = Instance.from_jobs([[(1, 10)], [(1, 1)], [(1, 1)]])
    placed = [Operation(j, 1, 1, 1, *span) for j, span in enumerate([(0, 10), (1, 2), (5, 6)], 1)]
    assert len(verify(shop, Schedule(1, tuple(placed)))) == 2


@pytest.mark.parametrize("start", [1.5, "2", None, True])
def test_a_malformed_file_is_bad_input_and_names_the_operation(start):
    entries = [op._asdict() for op in changed(1, start=start)]
    with pytest.raises(InputError, match="operation 2: start"):
        verify(SHOP, write("s.json", json.dumps({"operations": entries})))


def test_the_critical_path_runs_without_a_gap_from_zero_to_the_makespan():
    assert critical_path(Schedule(2, tuple(GOOD))) == [GOOD[2], GOOD[0], GOOD[1]]
