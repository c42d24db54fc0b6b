"""sma-ts behind the solver contract."""

from functools import cache

from djsp_tuning.solvers.contract import Control, Outcome, Problem
from djsp_tuning.solvers.native.shop import SMALL_PROBLEM
from djsp_tuning.solvers.native.warming import warm_up
from djsp_tuning.solvers.prover import proving
from djsp_tuning.solvers.sma_ts.parameters import TabuParameters
from djsp_tuning.solvers.sma_ts.team import Team


@cache
def prepare() -> None:
    def run() -> None:
        search(SMALL_PROBLEM, TabuParameters(iterations=9), 0, Control(None))

    warm_up("sma-ts", run, beside=proving.__name__)
    proving.prepare()


def search(problem: Problem, parameters: TabuParameters, seed: int, control: Control) -> Outcome:
    team = Team(problem, parameters, seed, control)
    team.run()
    return team.outcome()
