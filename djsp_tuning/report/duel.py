"""A chosen setting beside its rivals, in sentences and as a table of numbers."""

from collections.abc import Sequence

import pandas as pd

from djsp_tuning.errors import count
from djsp_tuning.report.text import duration, number, setting_line
from djsp_tuning.workflows.duel import Arm

VERDICTS = {"better": "chosen is better", "worse": "chosen is worse", "unclear": "within noise"}


def comparison(chosen: Arm, rival: Arm, decimals: int) -> str:
    if rival.verdict == "same":
        return f"It is the same setting as the {rival.name}."
    if rival.runs.failure:
        return f"The {rival.name} {rival.runs.failure}."
    slower = ""
    if rival.slowdown:
        times = f"{duration(chosen.seconds)} against {duration(rival.seconds)}"
        slower = f"runs {rival.slowdown:.1f} times as long ({times})"
    if rival.verdict == "unclear":
        dearer = f", and {slower}: it is dearer and no better" if slower else ""
        return f"It cannot be told from the {rival.name}{dearer}."
    size, margin = (
        number(abs(x), decimals) for x in (rival.difference.value, rival.difference.margin)
    )
    dearer = f", {'but' if rival.verdict == 'better' else 'and'} {slower}" if slower else ""
    return f"It is {rival.verdict} than the {rival.name} by {size} ± {margin}{dearer}."


def own_failures(chosen: Arm) -> list[str]:
    failed = int(chosen.runs.failed)
    return [f"It failed in {count(failed, 'run')} there."] * bool(failed)


def verdict_text(arm: Arm) -> str:
    return arm.runs.failure or VERDICTS.get(arm.verdict, "")


def arms_frame(arms: Sequence[Arm]) -> pd.DataFrame:
    lines: list[dict[str, object]] = [
        {"setting": arm.name, "parameters": setting_line(arm.runs.parameters)}
        | {
            f"{name}{suffix}": value
            for name, estimate in (("mean", arm.mean), ("difference", arm.difference))
            for suffix, value in (
                ("", estimate.value),
                ("_low", estimate.low),
                ("_high", estimate.high),
            )
        }
        | {"chosen_is": arm.verdict, "seconds": arm.seconds, "failure": arm.runs.failure}
        for arm in arms
    ]
    return pd.DataFrame(lines)
