"""The result of a study, of the paper's table, or of a user's own experiment."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from djsp_tuning.stats.analysis import Analysis
from djsp_tuning.workflows.taguchi.confirmation import Confirmation
from djsp_tuning.workflows.taguchi.plan import StudyDesign
from djsp_tuning.workflows.taguchi.refinement import Refinement
from djsp_tuning.workflows.taguchi.scoring import Reference


@dataclass(kw_only=True)
class Study:
    """What `taguchi`, `figure6` and `analyze` return.

    Public: `name`, `parameters`, `notes`, and the DataFrames `runs`, `table`, `effects`, `anova`
    and `failures`, which match the CSV files and are empty where there is no such file.
    `parameters` is the chosen configuration, or None if the data support no choice. `reading`
    says how `analyze` read its table.
    """

    name: str
    parameters: dict[str, Any] | None = None
    notes: list[str] = field(default_factory=list)
    reading: dict[str, str] = field(default_factory=dict)
    runs: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    failures: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)

    analysis: Analysis | None = field(default=None, repr=False)
    solver: str | None = field(default=None, repr=False)
    design: StudyDesign | None = field(default=None, repr=False)
    references: list[Reference] = field(default_factory=list, repr=False)
    refinement: Refinement | None = field(default=None, repr=False)
    confirmation: Confirmation | None = field(default=None, repr=False)
    remarks: list[str] = field(default_factory=list, repr=False)  # facts, where notes are warnings
    obstacle: str | None = field(default=None, repr=False)  # why there is no analysis

    @property
    def table(self) -> pd.DataFrame:
        return self.analysis.table if self.analysis else pd.DataFrame()

    @property
    def effects(self) -> pd.DataFrame:
        return self.analysis.effects if self.analysis else pd.DataFrame()

    @property
    def anova(self) -> pd.DataFrame:
        return self.analysis.anova if self.analysis else pd.DataFrame()
