"""Print a study's result, for the three commands that make one."""

from pathlib import Path

import pandas as pd
import typer

from djsp_tuning.api.commands import command_line
from djsp_tuning.cli.terminal import explain, say, show, warn
from djsp_tuning.engine.runner import failure_text
from djsp_tuning.report.study import decision
from djsp_tuning.report.study.files import evidence_tables, facts
from djsp_tuning.report.study.tables import response_tables
from djsp_tuning.shop import taillard
from djsp_tuning.workflows.taguchi.outcome import Study

_FAILURES_SHOWN = 3


def print_study(study: Study, out: Path) -> None:
    say(study.name, "bold")
    for name, text in (study.reading | facts(study)).items():
        say(f"  {name}: {text}")
    if analysis := study.analysis:
        responses = response_tables(analysis)
        responses = {
            k: table for k, table in responses.items() if k != "std_dev" or not study.design
        }
        for table in (*responses.values(), *evidence_tables(study, analysis)):
            show(table)
    say(f"\n{decision.headline(study)}", "bold")
    for sentence in decision.assurance(study):
        explain(sentence)
    say(f"\nReport: {out / 'report.html'}")
    if study.solver and study.parameters is not None:
        say(f"Next: {_next_command(study, out / 'best_config.json')}")
    elif study.parameters is not None:
        say(f"Parameters: {out / 'best_config.json'}")
    scored = study.design is not None and study.design.policy.failure_cost is not None
    finish(study.failures, study.notes, scored)


def _next_command(study: Study, config: Path) -> str:
    case = study.design.setup.cases[0] if study.design else None
    name = case.name if case and case.name and taillard.number_of(case.name) else None
    instance = name or ("INSTANCE" if case else "ta01")
    return command_line("solve", instance, factories=case.factories if case else 2, config=config)


def finish(failures: pd.DataFrame, notes: list[str], scored: bool = False) -> None:
    """Show the failures and warnings. Exit 1 if a failure has left a gap in the results."""
    for line in failures.head(_FAILURES_SHOWN).itertuples():
        warn(failure_text(line.reason, line.seed, line.command, line.output), "Failed: ", "red")
    for note in notes:
        warn(note)
    if len(failures) and not scored:
        raise typer.Exit(1)
