"""Every file of a comparison."""

from functools import partial
from pathlib import Path

from djsp_tuning.report.comparison import decision, tables
from djsp_tuning.report.figures import FOR_JOURNALS, Gallery
from djsp_tuning.report.names import COMPARISON_FILES
from djsp_tuning.report.output_folder import OutputFolder
from djsp_tuning.report.page import Page, write_page
from djsp_tuning.report.plots import comparison as plots
from djsp_tuning.report.runs import failure_tables
from djsp_tuning.workflows.compare.outcome import Comparison

_FIGURES = {
    "critical_difference": (
        plots.critical_difference,
        "Mean ranks, the best on the left. A bar joins algorithms that cannot be told apart by the "
        "tests of all pairs, at 5 % with Holm's correction.",
    ),
    "means": (
        plots.means,
        "Means. The tests are paired, so they may part two whose intervals overlap.",
    ),
    "boxes": (plots.boxes, "Medians and quartiles. Whiskers reach to 1.5 times the box's length."),
    "profile": (
        plots.profile,
        "Performance profile: higher is better. It starts at the share of cases won or tied.",
    ),
    "convergence": (
        plots.convergence,
        "The mean of the best cost so far, from when every run has one.",
    ),
}


def write_comparison(comparison: Comparison, folder: Path, command: str) -> None:
    out = OutputFolder(folder)
    out.tables(
        **{
            name: getattr(comparison, name)
            for name in ("runs", "results", "arpd", "ranks", "tests", "failures")
        }
    )
    ranks, arpd = [tables.rank_table(comparison)], [tables.arpd_table(comparison)]
    tests, cases = tables.test_tables(comparison), tables.case_tables(comparison)
    out.tex(comparison.notes, ranks=ranks, arpd=arpd, tests=tests, results=cases)
    gallery = Gallery(out, comparison.notes)
    for name, (draw, caption) in _FIGURES.items():
        if name != "convergence" or comparison.scores.results.traces:
            gallery.add(name, partial(draw, comparison), caption, FOR_JOURNALS)
    sections: dict = {"Summary": [*ranks, *arpd], "Figures": gallery.pictures, "Tests": tests}
    sections |= {"Cases": cases, "Failures": failure_tables(comparison.failures)}
    words = decision.headline(comparison), decision.conclusion(comparison), comparison.notes
    page = Page(comparison.name, *words, sections, comparison.facts, command, comparison.reading)
    write_page(page, out.path("report.html"))
    out.remove_stale(COMPARISON_FILES)
