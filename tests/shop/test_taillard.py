import pytest

from djsp_tuning import InputError, data, load_instance
from djsp_tuning.shop.bounds import lower_bound


def test_all_80_instances_match_their_checksums():
    lines = data.records("taillard_seeds")
    assert len(lines) == 80
    for line in lines:
        instance = load_instance(line["instance"])
        steps = [(s, m + 1, d) for job in instance.jobs for s, (m, d) in enumerate(job, 1)]
        assert sum(d for _, _, d in steps) == int(line["total_time"])
        assert sum(s * m * d for s, m, d in steps) == int(line["checksum"])


@pytest.mark.parametrize("name", ["ta01", "Tai01", "TA1"])
def test_spellings_of_a_bundled_name_agree(name):
    assert load_instance(name).jobs[0][:2] == ((6, 94), (12, 66))


@pytest.mark.parametrize("name", ["ta00", "ta81", "nowhere.txt", "x" * 500, ""])
def test_unknown_instances_are_refused(name):
    with pytest.raises(InputError):
        load_instance(name)


def test_lower_bound_lies_between_the_longest_job_and_the_proved_optimum():
    for line in data.records("optima"):
        bound = lower_bound(load_instance(line["instance"]), int(line["factories"]))
        assert int(line["longest_job"]) <= bound <= int(line["optimum"])


def test_lower_bound_with_one_factory_is_the_one_taillard_published():
    assert [lower_bound(load_instance(name), 1) for name in ("ta01", "ta02")] == [1005, 953]
