"""Signal-to-noise ratios in decibels. Each is -10 log10 of a loss, so higher is always better."""

from dataclasses import dataclass

import numpy as np

from djsp_tuning.errors import InputError, listing
from djsp_tuning.space.arrays import Array
from djsp_tuning.stats.cells import Sample
from djsp_tuning.stats.experiment import NOMINAL_GOALS

FORMULAS = {
    "smaller": "−10 log₁₀ mean(y²)",
    "larger": "−10 log₁₀ mean(1/y²)",
    "nominal": "10 log₁₀ (mean(y)² / s²)",
    "nominal-variance": "−10 log₁₀ s²",
    "paper": "−10 log₁₀ mean(y)²",
}

_FLOOR_WHEN_ALL_ZERO = 0.01


@dataclass(frozen=True)
class Ratios:
    """`sn` is None where the data leave the ratio undefined, and `note` then says why.

    `influence` is each value's first-order effect on its row's ratio (the delta method), or None
    for the nominal goals, whose variance a few replications cannot estimate.
    """

    sn: Array | None
    influence: Array | None = None
    note: str | None = None


def signal_to_noise(sample: Sample, goal: str, response: str, numbers: Array) -> Ratios:
    """The ratio of each row. `numbers` are the rows' numbers as the user sees them."""
    lowest = sample.value.min()
    if goal not in NOMINAL_GOALS and (lowest < 0 or (lowest == 0 and goal == "larger")):
        return Ratios(
            None,
            note=f"{response} has {'negative' if lowest else 'zero'} values (down to {lowest:g}), "
            f"which the S/N ratio {FORMULAS[goal]} would rank wrongly. S/N is left empty, and "
            "levels are chosen by their means.",
        )
    if goal in NOMINAL_GOALS:
        loss, part = _nominal_loss(sample, goal, numbers), None
    elif goal == "paper":
        loss, part = sample.mean**2, 2 * sample.value * sample.mean[sample.row]
    else:
        part = sample.value ** (2.0 if goal == "smaller" else -2.0)
        loss = sample.average(part)

    note = None
    if (perfect := loss == 0).any():
        floor = _FLOOR_WHEN_ALL_ZERO if perfect.all() else np.sqrt(loss[~perfect].min()) / 2
        why = "" if perfect.all() else " (half that of the best other row)"
        what = {"nominal": "s / mean", "nominal-variance": "s"}.get(goal, response)
        note = (
            f"{what} is 0 in row {listing(numbers[perfect])}, where S/N would be infinite. "
            f"A floor of {floor:.4g}{why} stands in for it."
        )
        loss = np.where(perfect, floor**2, loss)
    influence = None if part is None else -10 / np.log(10) * part / loss[sample.row]
    return Ratios(-10 * np.log10(loss), influence, note)


def _nominal_loss(sample: Sample, goal: str, numbers: Array) -> Array:
    variance, mean = sample.variance, sample.mean
    if np.isnan(variance).any():
        raise InputError(
            f"The goal {goal!r} needs two or more observations a row, but row "
            f"{listing(numbers[np.isnan(variance)])} has one. Add replications."
        )
    if goal == "nominal-variance":
        return variance
    if (mean == 0).any():
        raise InputError(
            f"The goal 'nominal' divides by the mean, which is 0 in row "
            f"{listing(numbers[mean == 0])}. Use the goal 'nominal-variance'."
        )
    return variance / mean**2
