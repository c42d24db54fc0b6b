"""A tuning's figures: the ablation, the model's trends, and the race's progress."""

import math
import textwrap

import numpy as np
from matplotlib.figure import Figure

from djsp_tuning.report.plots.levels import level_axis, wrapped_names
from djsp_tuning.report.plots.style import (
    BLUE,
    CHOSEN_MARK,
    GREY,
    VERMILION,
    WIDTH,
    label,
    new_figure,
)
from djsp_tuning.report.tuning.decision import change_title, changed, shown_change
from djsp_tuning.search.objective import MEAN
from djsp_tuning.space.levels import level_position
from djsp_tuning.space.parameters import Range
from djsp_tuning.workflows.tune.outcome import Tuning
from djsp_tuning.workflows.tune.proof import Proof

MOST_TRENDS = 12
_Z = 1.96
_LOSS = "Loss against the winner\n(model's scale)"


def ablation(proof: Proof) -> Figure:
    names = ["baseline", *(label(changed(step.before, step.setting), 80) for step in proof.steps)]
    totals = [[0.0] * 3] + [
        [shown_change(x, proof) for x in (step.total.value, step.total.low, step.total.high)]
        for step in proof.steps
    ]
    value, low, high = np.array(totals).T
    figure = new_figure(0.8 + 0.36 * len(names))
    axes, lines = figure.subplots(), np.arange(len(names))
    axes.axvline(0, color=GREY, ls="--", lw=0.8)
    axes.hlines(lines, low, high, color=BLUE, alpha=0.5)
    axes.plot(value, lines, "o:", color=BLUE)
    axes.plot(value[-1], lines[-1], **CHOSEN_MARK)
    axes.set_yticks(lines, [textwrap.fill(name, 42) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.set_xlabel(
        change_title(proof) + " (%)" * (proof.objective != MEAN) + " since the baseline"
    )
    return figure


def trends(tuning: Tuning) -> Figure:
    by_name, space = {trend.name: trend for trend in tuning.trends}, tuning.design.space
    shown = [by_name[name] for name in tuning.importance["parameter"][:MOST_TRENDS]]
    bands = math.ceil(len(shown) / 4)
    across = math.ceil(len(shown) / bands)
    width = min(WIDTH, 1.4 + 2 * across)
    figure, inches = new_figure(2.1 * bands, width), (width - 0.7) / across
    titles, first = wrapped_names([trend.name for trend in shown], inches), None
    for k, (name, values, loss, deviation) in enumerate(shown):
        axes = figure.add_subplot(bands, across, k + 1, sharey=first)
        first, parameter = first or axes, space.parameters[space.columns[name]]
        low, high = loss - _Z * deviation, loss + _Z * deviation
        axes.axhline(0, color=GREY, ls="--", lw=0.8)
        if isinstance(parameter, Range):
            x = np.array(values, float)
            axes.fill_between(x, low, high, color=BLUE, alpha=0.18, lw=0)
            axes.plot(x, loss, color=BLUE)
            axes.set_xlabel(titles[k], size=9)
            if parameter.log:
                axes.set_xscale("log")
                ticks = [float(f"{tick:.2g}") for tick in np.geomspace(x[0], x[-1], 3)]
                ticks = list(map(round, ticks)) if parameter.whole else ticks
                axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
                axes.minorticks_off()
            else:
                axes.locator_params("x", nbins=3, integer=parameter.whole)
        else:
            x = np.arange(len(values))
            axes.vlines(x, low, high, color=BLUE, alpha=0.5, lw=1)
            axes.plot(x, loss, "o", color=BLUE)
            level_axis(axes, titles[k], values, inches, italic=False)
        axes.plot([x[level_position(values, (tuning.winner or {})[name])]], [0], **CHOSEN_MARK)
        axes.tick_params(labelleft=k % across == 0)
        axes.set_ylabel(_LOSS * (k % across == 0))
    figure.align_xlabels()
    return figure


def progress(tuning: Tuning) -> Figure:
    trials, loss, deviation = tuning.progress.to_numpy().T
    figure = new_figure(2.4)
    axes = figure.subplots()
    axes.axhline(0, color=GREY, ls="--", lw=0.8)
    low, high = loss - _Z * deviation, loss + _Z * deviation
    axes.fill_between(trials, low, high, step="post", color=BLUE, alpha=0.18, lw=0)
    axes.step(trials, loss, where="post", color=BLUE, label="The favourite at the time")
    axes.plot(trials[-1], 0, "o", color=VERMILION, label="The winner")
    axes.set(xlabel="Trials spent", ylabel=_LOSS)
    axes.set_xlim(left=0)
    figure.legend(loc="outside upper center", ncols=2)
    return figure
