"""Every file of a study, a user's experiment or the paper's table."""

from functools import partial
from pathlib import Path

import pandas as pd

from djsp_tuning.errors import count, listing
from djsp_tuning.report.duel import arms_frame
from djsp_tuning.report.figures import FOR_JOURNALS, Gallery
from djsp_tuning.report.names import ANALYSIS_FILES, TRIAL_FILES
from djsp_tuning.report.output_folder import OutputFolder
from djsp_tuning.report.page import Page, Picture, write_page
from djsp_tuning.report.plots import diagnostics, effects
from djsp_tuning.report.runs import failure_tables, stop_table, write_config
from djsp_tuning.report.study import decision, tables
from djsp_tuning.report.table import Table
from djsp_tuning.report.text import setting_line
from djsp_tuning.stats.analysis import Analysis, level_series
from djsp_tuning.stats.signal_noise import FORMULAS
from djsp_tuning.workflows.taguchi.outcome import Study


def write_study(study: Study, folder: Path, command: str) -> None:
    out = OutputFolder(folder)
    leveled = {
        "runs": study.runs,
        "table": study.table,
        "effects": study.effects,
        "race": _race(study),
    }
    out.tables(**{name: _spelled(frame, study) for name, frame in leveled.items()})
    out.tables(anova=study.anova, failures=study.failures, confirmation=_confirmation(study))
    if study.parameters is not None:
        write_config(out, study.solver, study.parameters, decision.provenance(study), command)
    sections: dict = {"Failures": failure_tables(study.failures)}
    if analysis := study.analysis:
        levels, rows = tables.levels_table(analysis), tables.rows_table(analysis)
        out.tex(study.notes, levels=[levels], table=[rows], anova=tables.anova_tables(analysis))
        sections = {"Plots": _pictures(study, analysis, out)} | _tables(study, analysis) | sections
    warnings = [*filter(None, [study.obstacle]), *study.notes]
    summary = decision.assurance(study)
    page = Page(
        study.name,
        decision.headline(study),
        summary,
        warnings,
        sections,
        facts(study),
        command,
        study.reading,
    )
    write_page(page, out.path("report.html"))
    out.remove_stale([*ANALYSIS_FILES, *(TRIAL_FILES if study.design else ())])


def _pictures(study: Study, analysis: Analysis, out: OutputFolder) -> list[Picture]:
    gallery, response = Gallery(out, study.notes), analysis.experiment.response
    is_final = not study.refinement and not (study.confirmation and study.confirmation.stand_in)
    mark = "Chosen level" if is_final else "Best level in the array"
    caption, shown = "The trend of each factor's levels.", len(effects.plotted_factors(analysis))
    if shown < len(analysis.experiment.factors):
        caption = f"The trends of the {shown} strongest factors. The tables have the others too."
    gallery.add(
        "main_effects", partial(effects.main_effects, analysis, mark), caption, FOR_JOURNALS
    )
    if confirmation := study.confirmation:
        predicted = {f"predicted for {confirmation.observed.name}": confirmation.predicted}
        draw = partial(diagnostics.confirmation, confirmation.arms, predicted, response, "seed")
        gallery.add("confirmation", draw, "The choice and its rivals on fresh seeds.")
    if effects.plotted_interactions(analysis):
        caption = "Lines that are not parallel suggest an interaction."
        if not analysis.experiment.interactions:
            caption = (
                f"The two strongest factors together. {caption} In a fraction of the full "
                "factorial, other factors' effects are mixed in."
            )
        gallery.add("interactions", partial(effects.interactions, analysis), caption)
    if analysis.residuals["residual"].abs().max() > 1e-9 * analysis.residuals["fitted"].abs().max():
        caption = "Residuals. The tests assume an even band on the left, and a line in the middle."
        gallery.add("residuals", partial(diagnostics.residuals, analysis), caption)
    if study.design:
        draw = partial(diagnostics.run_time, study.runs, study.design.response, response)
        caption = "Cost against run time. A setting may win only because it runs longer."
        gallery.add("run_time", draw, caption)
    return gallery.pictures


def evidence_tables(study: Study, analysis: Analysis) -> list[Table]:
    """The tables behind the decision, which the terminal shows too."""
    response = analysis.experiment.response
    found = [
        tables.verdict_table(analysis) if analysis.chosen else None,
        stop_table(study.runs) if study.design else None,
        tables.race_table(study.refinement, response) if study.refinement else None,
        tables.confirmation_table(study.confirmation, analysis) if study.confirmation else None,
    ]
    return [table for table in found if table]


def _tables(study: Study, analysis: Analysis) -> dict[str, list[Table]]:
    return {
        "Evidence": evidence_tables(study, analysis),
        "Response tables": list(tables.response_tables(analysis).values()),
        "Analysis of variance": tables.anova_tables(analysis),
        "Design": [tables.levels_table(analysis), tables.rows_table(analysis)],
    }


def facts(study: Study) -> dict[str, str]:
    found = {}
    if design := study.design:
        found["Target"] = design.setup.label
        found["Array"] = design.array.description
        found["Trials"] = (
            f"{count(len(design.array.rows), 'row')} × {count(len(design.setup.cases), 'case')} × "
            f"{count(design.file.replications, 'replication')} = {design.trial_count:,}"
        )
        if study.references:
            texts = (f"{r.case}: {r.value:.10g} ({r.source})" for r in study.references)
            found["RPD against"] = listing(texts, 6)
        elif design.setup.cases[0].name:
            found["Cases"] = listing(case.label for case in design.setup.cases)
        if design.file.fixed:
            found["Fixed"] = setting_line(design.file.fixed)
        found["Seed"] = f"{design.file.seed}; each trial's own is in runs.csv"
    if study.analysis:
        goal = study.analysis.experiment.goal
        found["Goal"] = f"{goal}: S/N = {FORMULAS[goal]}"
    return found


def _confirmation(study: Study) -> pd.DataFrame:
    if not study.confirmation:
        return pd.DataFrame()
    frame = arms_frame(study.confirmation.arms)
    frame.insert(2, "sn", list(study.confirmation.sn.values()))
    return frame


def _spelled(frame: pd.DataFrame, study: Study) -> pd.DataFrame:
    """A level of None is written as a word, since an empty cell would look like a missing one."""
    names = [*(study.design.factors if study.design else ()), "level"]
    return frame.assign(
        **{
            name: level_series(["None" if level is None else level for level in frame[name]])
            for name in names
            if name in frame and frame[name].isna().any()
        }
    )


def _race(study: Study) -> pd.DataFrame:
    if not study.refinement:
        return pd.DataFrame()
    entrants = study.refinement.entrants
    settings = {
        name: level_series([e.setting[name] for e in entrants]) for name in entrants[0].setting
    }
    results = [(e.trials, e.mean, e.last_heat, e.outcome) for e in entrants]
    columns = ["trials", "mean", "last_heat", "outcome"]
    return pd.concat([pd.DataFrame(settings), pd.DataFrame(results, columns=columns)], axis=1)
