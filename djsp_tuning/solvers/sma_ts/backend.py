"""sma-ts behind the solver contract."""

from functools import cache

from djsp_tuning.solvers.contract import Control, Outcome, Problem
from djsp_tuning.solvers.native.shop import SMALL_PROBLEM, int_array, make_shop
from djsp_tuning.solvers.native.warming import warm_up
from djsp_tuning.solvers.prover import proving
from djsp_tuning.solvers.sma_ts.evolution import evolve
from djsp_tuning.solvers.sma_ts.parameters import TabuParameters
from djsp_tuning.solvers.sma_ts.state import Settings, make_search, make_shared
from djsp_tuning.solvers.sma_ts.team import Team


@cache
def prepare() -> None:
    warm_up("sma-ts", _call_the_largest_kernel, beside=_call_the_others)
    _call_the_others()


def _call_the_largest_kernel() -> None:
    shop = make_shop(SMALL_PROBLEM.instance, SMALL_PROBLEM.factories)
    idle = Settings(0, 0, 0.0, 0.0, 0.0, 0, 0, 0.0)
    evolve(shop, idle, make_shared(shop, 1, 1, int_array(1)), make_search(shop, 0, 0))


def _call_the_others() -> None:
    proving.prepare()
    Team(SMALL_PROBLEM, TabuParameters(), 0, Control(None)).outcome()


def search(problem: Problem, parameters: TabuParameters, seed: int, control: Control) -> Outcome:
    team = Team(problem, parameters, seed, control)
    team.run()
    return team.outcome()
