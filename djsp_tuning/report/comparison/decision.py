"""A comparison's conclusion in plain words."""

import math

from djsp_tuning.errors import count, listing
from djsp_tuning.report.text import decimals_for, duration, number
from djsp_tuning.stats.verdicts import p_text
from djsp_tuning.workflows.compare.outcome import Comparison
from djsp_tuning.workflows.compare.testing import by_runs

_MOST_RIVALS = 3  # that get a sentence each


def shown_name(comparison: Comparison, name: str) -> str:
    """A published algorithm is marked wherever it stands beside one that is not."""
    results = comparison.scores.results
    is_mixed = len(results.published) < len(results.algorithms)
    return name + "†" * (is_mixed and name in results.published)


def published_note(comparison: Comparison) -> str:
    results = comparison.scores.results
    if len(results.published) == len(results.algorithms):
        return "All results are as published, not rerun."
    return "† As published, not rerun: its machine and budget may differ." * bool(results.published)


def measure(comparison: Comparison) -> str:
    return "ARPD (%)" if comparison.scores.is_relative else "Mean gap"


def decimals(comparison: Comparison) -> int:
    return decimals_for(comparison.ranks["gap"])


def _joined(comparison: Comparison, names: list[str]) -> str:
    shown = [shown_name(comparison, name) for name in names]
    return (
        listing(shown, 6) if not 1 < len(shown) <= 6 else f"{', '.join(shown[:-1])} and {shown[-1]}"
    )


def headline(comparison: Comparison) -> str:
    best, level = shown_name(comparison, comparison.best), comparison.level_with_best
    if not level:
        only = " on this case" if comparison.scores.shape[0] == 1 else " on these cases"
        return f"{best} is best{only * by_runs(comparison.scores)}, beyond noise."
    if comparison.ranks["mean_rank"].nunique() == comparison.ranks["gap"].nunique() == 1:
        return "The algorithms are level."
    first = comparison.ranks["algorithm"][comparison.ranks["mean_rank"].rank(method="min") == 1]
    if list(first[1:]) == level:
        return f"{_joined(comparison, list(first))} rank first, and cannot be told apart."
    return f"{best} ranks first, but {_joined(comparison, level)} cannot be told from it."


def conclusion(comparison: Comparison) -> list[str]:
    scores, ranks, best = (
        comparison.scores,
        comparison.ranks.set_index("algorithm"),
        comparison.best,
    )
    cases, places = scores.shape[0], decimals(comparison)
    gap = number(ranks["gap"][best], places)
    size = f"an ARPD of {gap} %" if scores.is_relative else f"a mean gap of {gap}"
    first = f"On {count(cases, 'case')}, {shown_name(comparison, best)} has a mean rank of "
    first += f"{ranks['mean_rank'][best]:.2f}" + f" and {size}" * (not ranks["lacks"][best])
    timed = (
        ""
        if math.isnan(ranks["seconds"][best])
        else f", at {duration(ranks['seconds'][best])} a run"
    )
    sentences = [f"{first}{timed}."]
    rivals = list(ranks.index[1:])
    shown = dict.fromkeys([*rivals[:_MOST_RIVALS], *({comparison.control} & set(rivals))])
    sentences += [_against(comparison, name, ranks["seconds"][name]) for name in shown]
    if rest := [name for name in rivals if name not in shown and comparison.beats(best, name)]:
        sentences.append(f"It is better than {_joined(comparison, rest)} too.")
    failed, tried = (scores.tried - scores.worked).sum(axis=0), scores.tried.sum(axis=0)
    if failures := [
        f"{name} failed in {failed[k]:,} of {count(int(tried[k]), 'run')}"
        for k, name in enumerate(scores.results.algorithms)
        if failed[k]
    ]:
        sentences.append(f"{listing(failures)}. On a case, whoever fails less often wins.")
    if by_runs(scores):
        sentences.append(
            "The cases are too few to speak for others, so the tests are between replications, and "
            f"the finding holds for {'this case' if cases == 1 else 'these cases'} only."
        )
    elif len(rivals) * (len(rivals) + 1) / 2**cases >= 0.05:
        sentences.append(
            f"With only {count(cases, 'case')}, no test between so many "
            f"algorithms can show a difference."
        )
    return [*sentences, *filter(None, [published_note(comparison)])]


def _against(comparison: Comparison, rival: str, seconds: float) -> str:
    line, places = comparison.pair(comparison.best, rival), decimals(comparison)
    name = shown_name(comparison, rival) + (
        "" if math.isnan(seconds) else f" ({duration(seconds)} a run)"
    )
    verdict = (
        "is better than" if comparison.beats(comparison.best, rival) else "cannot be told from"
    )
    verdict = (
        "ranks above, but is worse than" if comparison.beats(rival, comparison.best) else verdict
    )
    unit = " points of RPD" * comparison.scores.is_relative
    lead = f"{'leads' if line['lead'] >= 0 else 'trails'} by {number(abs(line['lead']), places)}"
    margin = line["lead_high"] - line["lead"]
    lead += "" if math.isnan(margin) else f" ± {number(margin, places)}"
    is_partial = comparison.ranks.set_index("algorithm")["lacks"][[comparison.best, rival]].any()
    lead = f"{lead}{unit}{' where both have a result' * bool(is_partial)}, and "
    record = f"wins {line['wins']}, ties {line['ties']} and loses {line['losses']}"
    p = p_text(line["p_holm"]) + ", corrected for all pairs" * (comparison.scores.shape[1] > 2)
    return f"It {verdict} {name}: it {lead * (not math.isnan(line['lead']))}{record} ({p})."
