"""Race settings around a study's result: `--refine`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from djsp_tuning.designs.design import Design
from djsp_tuning.engine.trials import derive_seed
from djsp_tuning.errors import InputError
from djsp_tuning.search.racing import MIN_LAPS, race
from djsp_tuning.search.search_space import Axis, make_axis
from djsp_tuning.search.surrogate import Point
from djsp_tuning.space.arrays import Array
from djsp_tuning.space.levels import Setting, setting_of
from djsp_tuning.stats.analysis import Analysis
from djsp_tuning.stats.experiment import NOMINAL_GOALS
from djsp_tuning.stats.failures import Blame
from djsp_tuning.workflows.scoring import Laps


@dataclass(frozen=True)
class Entrant:
    """`outcome` is 'won', 'dropped' or 'failed'."""

    setting: Setting
    trials: int
    mean: float
    last_heat: int
    outcome: str


@dataclass(frozen=True)
class Refinement:
    winner: Setting | None
    entrants: list[Entrant]
    trials: int
    heats: int


def check_budget(design: Design, trials: int) -> None:
    if design.goal in NOMINAL_GOALS:
        raise InputError(
            f"--refine races for the best mean, which the goal {design.goal!r} is not about. "
            "Leave it out."
        )
    if trials < (least := MIN_LAPS * len(design.setup.cases)):
        raise InputError(f"--refine {trials} is too few trials for a race. Use {least} or more.")


def search_axes(design: Design) -> list[Axis]:
    bounds, solver = design.bounds(), design.setup.solver
    axes = []
    for name, levels in design.factors.items():
        if solver:  # its types count, not how a level was typed: T = 5e4 is a whole number
            levels = [design.parameters({name: level})[name] for level in levels]
        axes.append(make_axis(levels, bounds.get(name), design.file.bounds.get(name) == "levels"))
    return axes


def refine(laps: Laps, analysis: Analysis, blame: Blame, trials: int) -> Refinement:
    design, axes = laps.design, search_axes(laps.design)
    levels = list(design.factors.values())
    for factor, level, *_ in blame.levels:
        axes[factor] = axes[factor].without(levels[factor][level], levels[factor])
    values = {name: axis.values for name, axis in zip(design.factors, axes, strict=True)}
    cases, sign = len(design.setup.cases), -1 if design.goal == "larger" else 1
    budget = trials // cases

    def point_of(setting: Setting) -> Point:
        return tuple(map(Axis.position, axes, setting.values()))

    def run(heat: int, shares: dict[Point, int]) -> list[Array]:
        entrants: list[tuple[dict[str, Any], int]] = [
            (design.parameters(setting_of(values, point)), count) for point, count in shares.items()
        ]
        results = laps.run("race", f"heat {heat}", entrants, budget * cases)
        return [sign * laps.scale.response(own).mean(axis=1) for own in results]

    observed = analysis.experiment.observations["value"].to_numpy()
    lap_means = observed.reshape(len(design.array.rows), -1, cases).mean(axis=2)
    history = []
    for positions, means, row_mean in zip(
        design.array.rows, lap_means, analysis.table["mean"], strict=True
    ):
        if any(positions[factor] == level for factor, level, *_ in blame.levels):
            continue
        complete = means[~np.isnan(means)]
        costs = complete if len(complete) else np.array([row_mean])
        history.append((point_of(setting_of(design.factors, positions)), sign * costs))

    assert analysis.chosen is not None
    seed = derive_seed(design.file.seed, "race")
    barred = [
        point_of(setting_of(design.factors, positions))
        for positions in design.array.rows[sorted(blame.rows)]
        if not any(positions[factor] == level for factor, level, *_ in blame.levels)
    ]
    result = race(axes, history, point_of(analysis.chosen), budget, run, seed, barred)
    entrants = [
        Entrant(
            setting_of(values, standing.point),
            len(standing.costs) * cases,
            np.nan if standing.failed else sign * float(standing.costs.mean()),
            standing.last_heat,
            "failed"
            if standing.failed
            else "won"
            if standing.point == result.winner
            else "dropped",
        )
        for standing in result.standings
    ]
    winner = setting_of(values, result.winner) if result.winner else None
    return Refinement(winner, entrants, sum(e.trials for e in entrants), result.heats)
