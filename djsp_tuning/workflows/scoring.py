"""From trials' results to the response that is analysed, and to tables of runs."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from djsp_tuning.designs.design import Design
from djsp_tuning.engine.runner import Runner
from djsp_tuning.engine.trials import OK, Case, Result, Trial, make_trial
from djsp_tuning.errors import count, listing
from djsp_tuning.space.arrays import Array
from djsp_tuning.workflows import published


class Reference(NamedTuple):
    """The `Min` of a case's RPD, and where it comes from."""

    case: str
    value: float
    source: str


@dataclass(frozen=True)
class Scale:
    """Results come in laps: one trial for each case, in the design's order of cases."""

    design: Design
    references: list[Reference]

    @classmethod
    def from_results(cls, design: Design, results: Sequence[Result]) -> "Scale":
        cases = design.setup.cases
        costs = np.array([result.cost for result in results], float).reshape(-1, len(cases))
        observed = np.fmin.reduce(costs, axis=0)
        return cls(
            design, [_reference(design, *pair) for pair in zip(cases, observed, strict=True)]
        )

    def costs(self, results: Sequence[Result]) -> Array:
        """By lap and case; NaN for a failure, unless the design gives failures a cost."""
        failed = self.design.policy.failure_cost
        costs = [result.cost if result.status == OK else failed for result in results]
        return np.array(costs, float).reshape(-1, len(self.references))

    def rpd(self, results: Sequence[Result]) -> Array:
        """Per cent above the reference, whatever its sign; NaN where the reference is 0."""
        least = np.array([reference.value for reference in self.references])
        with np.errstate(over="ignore"):
            return 100 * (self.costs(results) - least) / np.where(least == 0, np.nan, np.abs(least))

    def response(self, results: Sequence[Result]) -> Array:
        return self.rpd(results) if self.design.response == "rpd" else self.costs(results)

    def obstacle(self) -> str | None:
        """Why the response cannot be computed, if so."""
        zero = [reference.case for reference in self.references if reference.value == 0]
        if not zero or self.design.response != "rpd":
            return None
        return (
            f"RPD divides by the reference cost, which is 0 for {listing(zero)}. "
            'Set response = "cost" in the design and run it again: the stored trials are reused.'
        )


def _reference(design: Design, case: Case, observed: float) -> Reference:
    known = design.file.target.references.get(case.name or "", case.reference)
    source = "given in the design"
    if known is None and design.setup.solver:
        known, source = published.optimum(case), "proved optimum"
    if known is None or observed < known:
        return Reference(case.label, float(observed), "best observed")
    return Reference(case.label, float(known), source)


class Laps:
    """Runs settings on paired seeds, for the confirmation and the race."""

    def __init__(self, scale: Scale, runner: Runner) -> None:
        self.scale, self.runner, self.design = scale, runner, scale.design
        self._config_ids: dict[str, int] = {}

    def run(
        self,
        phase: str,
        stream: str,
        entrants: Sequence[tuple[dict[str, Any], int]],
        total: int | None = None,
    ) -> list[list[Result]]:
        """For each (parameters, laps): its results by lap and case.

        The entrants take turns, so that a busy machine slows them all alike.
        """
        own = [list(self._trials(stream, *entrant)) for entrant in entrants]
        trials = [trial for turn in zip_longest(*own) for trial in turn if trial]
        results = dict(
            zip((t.key for t in trials), self.runner.run(phase, trials, total), strict=True)
        )
        return [[results[trial.key] for trial in trials] for trials in own]

    def _trials(self, stream: str, parameters: dict[str, Any], laps: int) -> Iterator[Trial]:
        config = json.dumps(parameters, sort_keys=True)
        next_id = len(self.design.array.rows) + len(self._config_ids) + 1
        config_id = self._config_ids.setdefault(config, next_id)
        for lap in range(1, laps + 1):
            for case in self.design.setup.cases:
                seed = self.design.file.seed
                yield make_trial(seed, stream, config, config_id, parameters, case, lap)


def trial_columns(trials: Sequence[Trial]) -> dict[str, Any]:
    return {
        "instance": pd.Series([trial.case.name for trial in trials], dtype=object),
        "factories": pd.Series(
            [trial.case.factories for trial in trials], dtype=object
        ).infer_objects(),
        "seed": [trial.seed for trial in trials],
    }


def result_columns(results: Sequence[Result], scores: Mapping[str, Array]) -> dict[str, Any]:
    return {
        "status": [result.status for result in results],
        **{name: values.ravel() for name, values in scores.items()},
        "seconds": [result.seconds for result in results],
        "stop_reason": [result.stop_reason for result in results],
    }


def failure_table(runner: Runner) -> pd.DataFrame:
    lines = [
        [phase, t.config_id, t.replication, t.case.name, t.case.factories, t.seed,
         r.status, r.stop_reason, r.command, r.output]
        for phase, t, r in runner.failures
    ]  # fmt: skip
    asked = ["phase", "config_id", "replication", "instance", "factories", "seed"]
    return pd.DataFrame(lines, columns=[*asked, "status", "reason", "command", "output"])


def runner_notes(runner: Runner) -> list[str]:
    """Warnings about how costs were read, and about failures."""
    if not runner.failures:
        return runner.readings.warnings()
    cost = runner.policy.failure_cost
    scored = "not scored" if cost is None else f"scored at the failure_cost of {cost:g}"
    return [
        f"{count(len(runner.failures), 'trial')} failed: {scored}, and listed in failures.csv. "
        "Running the same command again retries them.",
        *runner.readings.warnings(),
    ]
