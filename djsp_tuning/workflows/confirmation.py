"""Check the choice against its rivals and its prediction, on seeds that played no part in it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from djsp_tuning.errors import InputError
from djsp_tuning.space.arrays import Array
from djsp_tuning.space.levels import Setting, setting_of
from djsp_tuning.stats.analysis import Analysis
from djsp_tuning.stats.cells import Cells
from djsp_tuning.stats.estimates import Estimate, mean_of
from djsp_tuning.stats.experiment import NOMINAL_GOALS
from djsp_tuning.stats.signal_noise import signal_to_noise
from djsp_tuning.workflows.scoring import Laps

CHOSEN, BEST_LEVELS, BEST_ROW, BASELINE = "chosen", "best levels", "best row", "baseline"


@dataclass(frozen=True)
class Arm:
    """`difference` is the chosen configuration minus this one, lap by lap.

    `verdict` describes the chosen one beside this: 'better', 'worse', 'unclear' or 'same'.
    """

    name: str
    parameters: dict[str, Any]
    laps: Array
    mean: Estimate
    sn: float
    difference: Estimate
    verdict: str


@dataclass(frozen=True)
class Confirmation:
    """`observed` is the arm at the array's best levels, which `predicted` is about."""

    arms: list[Arm]
    observed: Arm
    predicted: Estimate | None
    notes: list[str]


def confirm(laps: Laps, analysis: Analysis, chosen: Setting, count: int) -> Confirmation:
    design = laps.design
    assert analysis.chosen is not None
    settings = {CHOSEN: chosen, BEST_LEVELS: analysis.chosen}
    if chosen == analysis.chosen:
        del settings[BEST_LEVELS]
    settings[BEST_ROW] = setting_of(design.factors, design.array.rows[analysis.best_row])
    if (baseline := design.baseline()) is not None:
        settings[BASELINE] = baseline
    parameters = {name: design.parameters(setting) for name, setting in settings.items()}
    values = laps.run("confirm", "confirm", [(p, count) for p in parameters.values()])

    arms = []
    for name, by_case in zip(settings, values, strict=True):
        means = by_case.mean(axis=1)
        difference = mean_of(values[0].mean(axis=1) - means)
        same = parameters[name] == parameters[CHOSEN]
        verdict = "same" if same else _verdict(difference, design.goal)
        sn = _ratio(by_case, design.goal)
        arms.append(Arm(name, parameters[name], means, mean_of(means), sn, difference, verdict))
    observed = arms[1] if BEST_LEVELS in settings else arms[0]
    predicted = analysis.predicted.get("mean")
    notes = [
        f"On fresh seeds the {arm.name} beat the chosen configuration. Prefer it, or use --refine."
        for arm in arms
        if arm.verdict == "worse"
    ]
    if predicted:
        settings_count = math.prod(map(len, design.factors.values()))
        notes += _check_prediction(observed.mean, predicted, settings_count)
    return Confirmation(arms, observed, predicted, notes)


def _verdict(difference: Estimate, goal: str) -> str:
    if goal in NOMINAL_GOALS or not (difference.low > 0 or difference.high < 0):
        return "unclear"
    return "better" if (difference.value > 0) == (goal == "larger") else "worse"


def _check_prediction(observed: Estimate, predicted: Estimate, settings: int) -> list[str]:
    """The best of many noisy predictions is too hopeful even if the model is right."""
    if np.isnan(predicted.variance):  # the array had no replication: use the noise seen here
        predicted = Estimate(predicted.value, observed.variance * (observed.df + 1), observed.df)
    gap = observed.minus(predicted)
    miss = abs(gap.value) - 1e-9 * max(abs(predicted.value), abs(observed.value))
    facts = (
        f"it predicted a mean of {predicted.value:.4g} at the best levels, "
        f"and fresh seeds gave {observed.value:.4g}"
    )
    if miss > gap.margin_among(min(settings, 10**12)):
        return [f"The additive model fails: {facts}. Factors seem to interact; try --refine."]
    if miss > gap.margin:
        return [
            f"The additive model is not confirmed: {facts}. Levels that won by luck could explain "
            "that, and so could interactions. Add replications, or try --refine."
        ]
    return []


def _ratio(values: Array, goal: str) -> float:
    """NaN where the ratio is undefined or infinite."""
    complete = values[~np.isnan(values).any(axis=1)].ravel()
    if not len(complete):
        return np.nan
    zeros = np.zeros(len(complete), int)
    try:
        ratios = signal_to_noise(Cells(zeros, zeros, complete).completed(), goal, "", np.ones(1))
    except InputError:
        return np.nan
    return np.nan if ratios.sn is None or ratios.note else float(ratios.sn[0])
