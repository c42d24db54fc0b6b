import tomllib
from pathlib import Path

import pandas as pd
import pytest

import djsp_tuning
from djsp_tuning import InputError
from djsp_tuning.designs.comparison import load_comparison
from djsp_tuning.designs.design import load_design
from djsp_tuning.workflows import published
from djsp_tuning.workflows.taguchi.plan import plan_study
from tests.helpers import ROOT, write

FACTORS = {"x": [1, 2], "y": ["a", "b"]}
SMA = {"solver": "sma", "instances": ["ta01"], "factories": [2]}


def test_the_shipped_file_is_the_default_study():
    assert tomllib.loads((ROOT / "designs" / "sma.toml").read_text("utf-8")) == published.DESIGN


@pytest.mark.parametrize("path", sorted((ROOT / "designs").glob("*.toml")), ids=lambda p: p.name)
def test_every_shipped_design_has_a_target_that_gives_a_cost(path):
    content = tomllib.loads(path.read_text("utf-8"))
    if "algorithms" in content:
        assert list(load_comparison(path).algorithms) == list(content["algorithms"])
        return
    design = load_design(path)
    assert design.setup.target is not None
    if "solver" not in content["target"]:
        study = djsp_tuning.taguchi(path, replications=1, confirm=0)
        assert set(study.runs["status"]) == {"ok"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"replicatons": 3}, "Did you mean 'replications'"),
        ({"target": {"timeot": 3}}, "'target.timeot'. Did you mean 'timeout'"),
        ({"replications": 0}, "replications is 0"),
        ({"replications": 400_000}, "over the limit of 500,000"),
        ({"goal": "smallest"}, "Did you mean 'smaller'"),
        ({"goal": "larger", "response": "rpd"}, "RPD measures a cost"),
        ({"goal": "nominal", "replications": 1}, "needs a spread"),
        ({"factors": {}}, "empty"),
        ({"factors": {"x": [1]}}, "two levels"),
        ({"factors": {"x": [1, 1.0]}}, "twice"),
        ({"factors": {"x": [1, float("nan")]}}, "finite"),
        ({"factors": {"seed": [1, 2]}}, "cannot be named 'seed'"),
        ({"fixed": {"x": 1}}, "fixed.x"),
        ({"baseline": {"x": 1}}, "lacks y"),
        ({"bounds": {"x": [0, 1]}}, "must hold all"),
        ({"interactions": ["x:z"]}, "'z' is not a factor"),
        ({"target": {"command": "./ga {x}"}}, "not a shell line"),
        ({"target": {"command": ["no-such-program"]}}, "cannot run"),
        ({"target": {"command": ["{python}", "{sed}"]}}, "Did you mean 'seed'"),
        ({"target": {"python": "absent.py:run"}}, "absent.py"),
        ({"target": {"python": "absent:run"}}, "no module"),
        ({"target": SMA | {"python": "a.py:f"}}, "one target"),
        ({"target": SMA}, "unknown key 'x'"),
        ({"target": SMA, "factors": {"alpha": [0.5, 2]}}, "alpha is 2"),
        ({"target": SMA | {"factories": "2-16"}, "factors": {"N": [5, 9]}}, "too few for 16"),
        ({"target": SMA | {"factories": "7-2"}}, "rising range"),
        ({}, "no target"),
    ],
)
def test_a_bad_design_is_refused_before_anything_is_written(changes, message):
    with pytest.raises(InputError, match=message):
        djsp_tuning.taguchi({"factors": FACTORS} | changes, out="out")
    assert not Path("out").exists()


def test_seeds_are_distinct_positive_and_unmoved_by_more_replications_or_cases():
    few = plan_study(load_design(published.DESIGN)).trials()
    many = plan_study(load_design(published.DESIGN, replications=7, factories="3,2")).trials()
    assert {(t.key, t.seed) for t in few} < {(t.key, t.seed) for t in many}
    assert len({t.seed for t in many}) == len(many)
    assert all(0 < t.seed < 2**31 for t in many)


def test_a_filled_run_sheet_is_analysed_and_never_overwritten():
    design = write("d.toml", "replications = 2\n[factors]\nheat = [90, 110]\nlid = [true, false]")
    sheet = djsp_tuning.design(design, out="sheet.csv")
    assert sorted(sheet["run_order"]) == list(range(1, 9))
    djsp_tuning.design(design, out="sheet.csv")
    filled = pd.read_csv("sheet.csv").sort_values("run_order")
    filled.assign(cost=filled["heat"] + 5 * filled["lid"] + filled["replication"]).to_csv(
        "sheet.csv", index=False
    )
    assert djsp_tuning.analyze("sheet.csv", response="cost").parameters == {
        "heat": 90,
        "lid": False,
    }
    with pytest.raises(InputError, match="not a blank run sheet"):
        djsp_tuning.design(design, out="sheet.csv")
