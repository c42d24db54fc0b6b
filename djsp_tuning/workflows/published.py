"""The paper's study and results, and the proved optima. They serve reports, never a solver."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from djsp_tuning import data
from djsp_tuning.engine.trials import Case
from djsp_tuning.shop import taillard
from djsp_tuning.space.levels import Level
from djsp_tuning.stats.experiment import Experiment

ALGORITHMS = ("DAHACO", "HACO", "ACO", "DPSO", "DSHO", "SMA")

LEVELS: dict[str, list[Level]] = {  # Table 2
    "N": [20, 50, 100, 200],
    "M": [50, 100, 150, 200],
    "T": [50000, 100000, 150000, 200000],
    "alpha": [0.8, 0.85, 0.9, 0.95],
    "beta": [0.05, 0.1, 0.15, 0.2],
}

DESIGN: dict[str, Any] = {
    "name": "sma-ta01",
    "array": "L16(4^5)",
    "replications": 5,
    "seed": 1,
    "goal": "paper",
    "response": "rpd",
    "target": {"solver": "sma", "instances": ["ta01"], "factories": [2]},
    "factors": LEVELS,
}

TUNING: dict[str, Any] = {  # at an equal number of offspring, so M never stops a run
    "name": "sma-ta01",
    "trials": 500,
    "target": {"solver": "sma", "instances": ["ta01"], "factories": [2]},
    "factors": {
        "N": {"min": 10, "max": 1000, "log": True},
        "alpha": {"min": 0.0, "max": 1.0, "digits": 2},
        "beta": {"min": 0.0, "max": 1.0, "digits": 2},
    },
    "fixed": {"T": 40_000, "M": 40_000},
}


def table3() -> Experiment:
    """The paper gives each row's mean RPD only, so a row has one observation."""
    lines = data.records("paper_table3")
    rows = [[levels.index(float(line[name])) for name, levels in LEVELS.items()] for line in lines]
    values = [float(line["rpd"]) for line in lines]
    observations = pd.DataFrame({"row": range(len(lines)), "block": 0, "value": values})
    return Experiment(LEVELS, np.array(rows), observations, "RPD (%)", "paper")


@cache
def _by_content(table: str) -> dict[tuple[str, int | None], dict[str, str]]:
    """By an instance's content, not its name: a user's file called ta01 may be anything."""
    return {
        (taillard.bundled(int(line["instance"][2:])).digest, int(line["factories"])): line
        for line in data.records(table)
    }


def optimum(case: Case) -> int | None:
    line = _by_content("optima").get((case.digest, case.factories))
    return int(line["optimum"]) if line else None


def makespans(case: Case) -> dict[str, int]:
    """Tables 4-9, if the paper has this case."""
    line = _by_content("paper_makespans").get((case.digest, case.factories))
    return {name: int(line[name]) for name in ALGORITHMS} if line else {}
