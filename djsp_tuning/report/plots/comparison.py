"""A comparison's figures. Lines differ in dashes and markers, so that they can be told in grey."""

from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator

from djsp_tuning.report.comparison.decision import measure, shown_name
from djsp_tuning.report.plots.style import BLUE, GREY, SERIES, WIDTH, new_figure, short_labels
from djsp_tuning.space.arrays import Array
from djsp_tuning.stats.experiment import SIGNIFICANCE
from djsp_tuning.workflows.compare.outcome import Comparison
from djsp_tuning.workflows.compare.testing import by_runs

_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)))
_MARKERS = "osD^vPX<>*hpd"
_POINTS = 200


def _order(comparison: Comparison) -> tuple[list[int], list[str]]:
    """The algorithms' positions and labels, the best first."""
    names = list(comparison.ranks["algorithm"])
    labels = short_labels((shown_name(comparison, name) for name in names), 28)
    return list(map(comparison.scores.results.algorithms.index, names)), labels


def cliques(comparison: Comparison) -> list[tuple[int, int]]:
    """The longest runs of neighbours in rank, no two of which can be told apart."""
    tests, names = comparison.tests, list(comparison.ranks["algorithm"])
    differing = tests[tests["p_holm"] < SIGNIFICANCE]
    apart = set(map(frozenset, zip(differing["algorithm"], differing["versus"], strict=True)))
    found: list[tuple[int, int]] = []
    for first in range(len(names)):
        last = first
        while last + 1 < len(names) and apart.isdisjoint(
            map(frozenset, combinations(names[first : last + 2], 2))
        ):
            last += 1
        if last > max([first, *(end for _, end in found)]):
            found.append((first, last))
    return found


def critical_difference(comparison: Comparison) -> Figure:
    ranks, labels, bars = (
        comparison.ranks["mean_rank"].to_numpy(),
        _order(comparison)[1],
        cliques(comparison),
    )
    count, half = len(ranks), (len(ranks) + 1) // 2
    top = 0.45 * len(bars) + 0.9
    figure = new_figure(0.55 + 0.2 * (top + half), WIDTH if count > 4 else 0.7 * WIDTH)
    axes, margin = figure.subplots(), 0.04 * (count - 1)
    for k, (rank, text) in enumerate(zip(ranks, labels, strict=True)):
        is_left = k < half
        depth, edge = (
            top + (k if is_left else count - 1 - k),
            1 - margin if is_left else count + margin,
        )
        axes.plot([rank, rank, edge], [0, depth, depth], color="black", lw=0.7, clip_on=False)
        side: dict[str, Any] = {
            "ha": "right" if is_left else "left",
            "va": "center",
            "annotation_clip": False,
        }
        offset = (-3 if is_left else 3, 0)
        axes.annotate(
            f"{text} ({rank:.2f})", (edge, depth), offset, textcoords="offset points", **side
        )
    for line, (first, last) in enumerate(bars):
        ends = [ranks[first] - margin / 3, ranks[last] + margin / 3]
        axes.plot(
            ends, [0.45 * line + 0.5] * 2, color=BLUE, lw=3, solid_capstyle="butt", clip_on=False
        )
    axes.set(xlim=(1, count), ylim=(top + half - 0.6, 0), yticks=[], xlabel="Mean rank")
    axes.set_xticks(range(1, count + 1, 1 + count // 25))
    axes.xaxis.set_ticks_position("top")
    axes.xaxis.set_label_position("top")
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    return figure


def _rows(labels: list[str]) -> tuple[Figure, Axes]:
    figure = new_figure(0.7 + 0.24 * len(labels), 0.75 * WIDTH)
    axes = figure.subplots()
    axes.grid(axis="x", color="#e8e8e8", lw=0.5)
    axes.set_axisbelow(True)
    return figure, axes


def _name_rows(axes: Axes, labels: list[str]) -> None:
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.6)


def _stretch(axis: Any, values: Array, setter: Any) -> bool:
    """A scale that is linear near 0 and logarithmic beyond, if a linear one would hide the best."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes) or sizes.max() < 30 * (low := np.quantile(sizes, 0.2)):
        return False
    linear = 10 ** np.floor(np.log10(max(low, sizes.max() * 1e-9)))
    setter("symlog", linthresh=linear, linscale=0.6)
    if sizes.max() < 1000 * linear and np.nanmin(values) >= 0:
        ticks = [0, *(linear * k * 10**power for power in range(4) for k in (1, 2, 5))]
        axis.set_major_locator(FixedLocator(ticks))
    axis.set_major_formatter("{x:g}")
    return True


def means(comparison: Comparison) -> Figure:
    labels, ranks = _order(comparison)[1], comparison.ranks
    figure, axes = _rows(labels)
    ends = [ranks["gap"] - ranks["gap_low"], ranks["gap_high"] - ranks["gap"]]
    axes.errorbar(
        ranks["gap"],
        range(len(labels)),
        xerr=np.nan_to_num(ends),
        fmt="o",
        color=BLUE,
        capsize=2.5,
        lw=1,
    )
    _stretch(axes.xaxis, ranks["gap"].to_numpy(), axes.set_xscale)
    _name_rows(axes, labels)
    axes.set_xlabel(f"{measure(comparison)}, with its 95 % interval")
    return figure


def boxes(comparison: Comparison) -> Figure:
    scores, (order, labels) = comparison.scores, _order(comparison)
    samples = [scores.gaps[~scores.lacking[:, k], k] for k in order]
    if by_runs(scores):
        cases = range(scores.shape[0])
        samples = [np.concatenate([scores.filled_gaps(c, k) for c in cases]) for k in order]
    figure, axes = _rows(labels)
    axes.boxplot(
        samples,
        positions=range(len(labels)),
        orientation="horizontal",
        widths=0.6,
        patch_artist=True,
        boxprops={"facecolor": "#d5e6f2", "lw": 0.7},
        medianprops={"color": "black", "lw": 1.5},
        flierprops={"marker": ".", "ms": 3, "mec": "none", "mfc": GREY},
    )
    if (
        _stretch(axes.xaxis, everything := np.concatenate(samples), axes.set_xscale)
        and everything.min() >= 0
    ):
        axes.set_xlim(left=-0.15 * axes.xaxis.get_transform().linthresh)  # type: ignore[attr-defined]
    _name_rows(axes, labels)
    unit = "run" if by_runs(scores) else "case"
    axes.set_xlabel(f"RPD (%) of each {unit}" if scores.is_relative else f"Gap of each {unit}")
    return figure


def _curve(axes: Axes, place: int, x: Array, y: Array, label: str) -> None:
    every = max(1, len(x) // 7)
    axes.plot(
        x,
        y,
        drawstyle="steps-post",
        color=SERIES[place % len(SERIES)],
        ls=_DASHES[place % len(_DASHES)],
        marker=_MARKERS[place % len(_MARKERS)],
        markevery=(place * every * 3 // 8 % every, every),
        mfc="white" if place % 2 else None,
        ms=4.5,
        lw=1.1,
        zorder=100 - place,
        label=label,
    )


def _curves(count: int) -> tuple[Figure, Axes]:
    figure = new_figure(max(3.0, 0.4 + 0.17 * min(count, 25)))
    axes = figure.subplots()
    axes.grid(color="#e8e8e8", lw=0.5)
    return figure, axes


def _legend(figure: Figure, axes: Axes) -> None:
    lines = axes.get_lines()  # given outright: a leading _ would hide a label
    labels = [str(line.get_label()) for line in lines]
    figure.legend(
        lines, labels, loc="outside right upper", handlelength=3.5, ncols=1 + len(lines) // 26
    )


def profile(comparison: Comparison) -> Figure:
    scores, (order, labels) = comparison.scores, _order(comparison)
    least = scores.standing.min(axis=1, keepdims=True)
    is_relative = scores.is_relative and bool(least.all())
    behind = (scores.standing - least) * (100 / np.abs(least) if is_relative else 1)
    figure, axes = _curves(len(labels))
    _stretch(axes.xaxis, behind.ravel(), axes.set_xscale)
    end, scale = 1.05 * behind[np.isfinite(behind)].max() or 1, axes.xaxis.get_transform()
    grid = scale.inverted().transform(
        np.linspace(0, scale.transform(np.array([end]))[0], 2 * _POINTS)
    )
    for place, k in enumerate(order):
        within = np.searchsorted(np.sort(behind[:, k]), grid, side="right") / len(behind)
        _curve(axes, place, grid, 100 * within, labels[place])
    axes.set(xlim=(0, end), ylim=(-2, 102), ylabel="Cases within that distance (%)")
    axes.set_xlabel("Distance from the best algorithm on the case" + " (%)" * is_relative)
    _legend(figure, axes)
    return figure


def convergence(comparison: Comparison) -> Figure:
    """Each algorithm's mean over its traces, from the time at which all of them have begun."""
    scores, results = comparison.scores, comparison.scores.results
    limits = results.limits
    as_share = limits is not None and not np.isnan(limits).any() and np.ptp(limits) > 0
    traced = scores.runs.loc[scores.runs.index.intersection(list(results.traces))]
    steps: dict[int, list[tuple[Array, Array]]] = {}
    for line, case, algorithm in zip(
        traced.index, traced["case"], traced["algorithm"], strict=True
    ):
        seconds, cost = np.array(results.traces[line]).T
        unit = limits[scores.kept[case]] / 100 if as_share and limits is not None else 1
        gaps = scores.gap(np.minimum.accumulate(scores.sign * cost), np.array(case))
        steps.setdefault(algorithm, []).append((seconds / unit, gaps))
    starts = {k: max(times[0] for times, _ in own) for k, own in steps.items()}
    end = max(times[-1] for own in steps.values() for times, _ in own) or 1
    end = max(1.1 * end, 100 if as_share else traced["seconds"].max())
    grid = np.geomspace(min(max(min(starts.values()), end / 1e4), end / 10), end, _POINTS)
    (order, labels), (figure, axes), drawn = _order(comparison), _curves(len(steps)), []
    for place, k in enumerate(order):
        if k in steps:
            x = grid[grid >= min(starts[k], end)]
            drawn.append(
                np.mean(
                    [g[np.searchsorted(t, x * (1 + 1e-9), "right") - 1] for t, g in steps[k]],
                    axis=0,
                )
            )
            _curve(axes, place, x, drawn[-1], labels[place])
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    _stretch(axes.yaxis, np.concatenate(drawn), axes.set_yscale)
    axes.autoscale_view()
    axes.set(
        xlabel="Share of the time limit (%)" if as_share else "Time (s)",
        ylabel=f"{measure(comparison)} so far",
    )
    _legend(figure, axes)
    return figure
