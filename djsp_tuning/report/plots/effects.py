"""The factor-level trends (the paper's Figure 6) and the interaction plots."""

import math
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from djsp_tuning.report.plots.style import (
    BLUE,
    GREY,
    MARKERS,
    SERIES,
    VERMILION,
    WIDTH,
    label,
    new_figure,
)
from djsp_tuning.report.study.tables import chosen_positions, statistic_label
from djsp_tuning.report.text import symbol
from djsp_tuning.space.levels import Level, is_number, level_text
from djsp_tuning.stats.analysis import Analysis
from djsp_tuning.stats.experiment import Term

_MOST_ACROSS = 6
_CHOSEN: dict[str, Any] = {
    "marker": "o",
    "ms": 9,
    "mfc": "none",
    "mec": VERMILION,
    "mew": 1.4,
    "ls": "none",
}
_SLANT: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
_GRAND_MEAN: dict[str, Any] = {"color": GREY, "ls": "--", "lw": 0.8}


def main_effects(analysis: Analysis, mark: str = "Chosen level") -> Figure:
    """A panel a factor: S/N above, and the mean below, each on one shared axis."""
    factors = analysis.experiment.factors
    statistics = analysis.defined("sn", "mean")
    bands = math.ceil(len(factors) / _MOST_ACROSS)
    across = math.ceil(len(factors) / bands)
    width = min(WIDTH, 2.4 + 1.6 * across)
    figure = new_figure(0.3 + bands * (0.5 + 1.85 * len(statistics)), width)
    grid = figure.subplots(bands * len(statistics), across, squeeze=False)
    chosen = chosen_positions(analysis)
    for line, statistic in enumerate(statistics):
        panels = list(grid[line :: len(statistics)].flat)
        for k, (name, levels) in enumerate(factors.items()):
            axes = panels[k]
            if k:
                axes.sharey(panels[0])
            _trend(axes, analysis, name, statistic, chosen.get(name))
            if k % across == 0:
                text = statistic_label(analysis, statistic)
                axes.set_ylabel(label(text[0].upper() + text[1:], 30))
            axes.tick_params(labelleft=k % across == 0)
            _level_axis(axes, name, levels, width / across, named=line == len(statistics) - 1)
        for spare in panels[len(factors) :]:
            spare.remove()

    keys = {"Level mean": Line2D([], [], color=BLUE, marker="o")}
    if analysis.effects["mean_low"].notna().any():
        keys["95 % interval"] = Line2D([], [], color=BLUE, alpha=0.5, marker="|", ms=9, ls="none")
    keys["Grand mean"] = Line2D([], [], **_GRAND_MEAN)
    if chosen:
        keys[mark] = Line2D([], [], **_CHOSEN)
    figure.legend(keys.values(), keys, loc="outside upper center", ncols=4 if width > 5 else 2)
    return figure


def _trend(axes: Axes, analysis: Analysis, name: str, statistic: str, chosen: int | None) -> None:
    value, low, high = (analysis.level_values(statistic + s)[name] for s in ("", "_low", "_high"))
    positions = np.arange(len(value))
    ordered = all(map(is_number, analysis.experiment.factors[name]))
    axes.axhline(analysis.table[statistic].mean(), **_GRAND_MEAN)
    axes.vlines(positions, low, high, color=BLUE, alpha=0.5, lw=1)
    axes.plot(positions, value, color=BLUE, marker="o", ls="-" if ordered else ":")
    if chosen is not None:
        axes.plot([chosen], [value[chosen]], **_CHOSEN)
    axes.grid(axis="y", color="#e8e8e8", lw=0.5)
    axes.margins(y=0.08)


def _level_axis(axes: Axes, name: str, levels: list[Level], inches: float, named: bool) -> None:
    every = math.ceil(len(levels) / (6 * inches))
    texts = [label(level_text(level), 16) for level in levels][::every]
    positions = range(0, len(levels), every)
    axes.set_xlim(-0.5, len(levels) - 0.5)
    if not named:
        axes.set_xticks(positions, [""] * len(texts))
        return
    crowded = (max(map(len, texts)) + 0.3) * len(texts) > 13 * inches
    axes.set_xticks(positions, texts, fontsize=7, **(_SLANT if crowded else {}))
    shown = symbol(name)
    axes.set_xlabel(
        label(shown, int(12 * inches)), style="italic" if len(shown) == 1 else "normal", size=9
    )
    axes.figure.align_xlabels()


def plotted_interactions(analysis: Analysis) -> list[Term]:
    """Those asked for, or else the pair of the two strongest factors."""
    if analysis.experiment.interactions or len(analysis.experiment.factors) < 2:
        return list(analysis.experiment.interactions[:12])
    deltas = analysis.deltas(analysis.criterion)
    return [tuple(np.argsort(deltas, kind="stable")[::-1][:2].tolist())]


def interactions(analysis: Analysis) -> Figure:
    terms, experiment = plotted_interactions(analysis), analysis.experiment
    statistics = analysis.defined("sn", "mean")
    figure = new_figure(2.5 * len(terms))
    grid = figure.subplots(len(terms), len(statistics), squeeze=False)
    factors = list(experiment.factors.items())
    for panels, (across, lines) in zip(grid, terms, strict=True):
        for axes, statistic in zip(panels, statistics, strict=True):
            cells = analysis.table[statistic].groupby(list(experiment.rows[:, [across, lines]].T))
            means = cells.mean().unstack()
            for k, colour, marker in zip(means.columns, cycle(SERIES), cycle(MARKERS)):
                text = label(level_text(factors[lines][1][k]), 16)
                axes.plot(means.index, means[k], color=colour, marker=marker, label=text)
            axes.set_ylabel(label(statistic_label(analysis, statistic), 30))
            _level_axis(axes, *factors[across], WIDTH / 2.5, named=True)
        drawn = panels[-1].get_lines()[:12]  # given outright: a leading _ would hide a label
        panels[-1].legend(
            drawn,
            [line.get_label() for line in drawn],
            title=label(symbol(factors[lines][0])),
            loc="center left",
            bbox_to_anchor=(1, 0.5),
        )
    return figure
