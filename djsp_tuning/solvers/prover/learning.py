"""The loop: deduce, decide, and at a conflict learn its cause and jump back."""

import numpy as np

from djsp_tuning.solvers.native.atomics import is_set
from djsp_tuning.solvers.native.jit import inline, kernel
from djsp_tuning.solvers.native.shop import Array, signed
from djsp_tuning.solvers.prover.clauses import Clauses, blame_clause, is_full, visit, watch
from djsp_tuning.solvers.prover.model import Model
from djsp_tuning.solvers.prover.paths import Paths, blame_paths, is_exhausted, link, undo_events
from djsp_tuning.solvers.prover.trail import NONE, Trail, assign

PAUSED, FOUND, REFUTED, RESTART, EXHAUSTED = range(5)
RESTART_EVERY = 1000  # conflicts

_DECAY = 0.95  # of activity, at each conflict
_PAIR_WEIGHT = 7.5  # against an order whose slack is one mean duration
_LEAST_SLACK = 0.4  # in mean durations


@kernel
def search(
    model: Model, trail: Trail, clauses: Clauses, paths: Paths, pause_at: int, stop: Array
) -> int:
    now = trail.now
    while now.work < pause_at and not is_set(stop):
        if _deduce(model, trail, clauses, paths):
            if now.conflicts >= RESTART_EVERY:
                return RESTART
            literal = _choose(model, trail, paths)
            if literal == NONE:
                return FOUND
            trail.levels[now.level].literals = now.literals
            trail.levels[now.level].events = now.events
            now.level += 1
            assign(trail, literal, NONE)
        elif is_exhausted(trail, paths):
            return EXHAUSTED
        elif now.level == 0:
            return REFUTED
        elif is_full(trail, clauses):
            return RESTART
        else:
            _learn(model, trail, clauses, paths)
    return PAUSED


@inline
def _deduce(model: Model, trail: Trail, clauses: Clauses, paths: Paths) -> bool:
    """Clauses go first, as they cost less than paths. Return False at a conflict."""
    now, holds = trail.now, True
    now.reason = 0
    while holds and now.linked < now.literals:
        if now.watched < now.literals:
            now.watched += 1
            holds = visit(trail, clauses, signed(trail.literals[np.uint32(now.watched - 1)]) ^ 1)
        else:
            literal = signed(trail.literals[np.uint32(now.linked)])
            now.linked += 1
            if not literal & 1 and literal >> 1 < len(model.arcs):
                arc = model.arcs[literal >> 1]
                holds = link(trail, paths, literal >> 1, signed(arc.before), signed(arc.after))
    return holds


@inline
def _choose(model: Model, trail: Trail, paths: Paths) -> int:
    """The open choice that is most active for its slack, made as it last was; or NONE."""
    nodes, tails, arcs = paths.nodes, paths.operations, len(model.arcs)
    choice, most = NONE, -1.0
    for pair in range(len(model.first_choice) - 1):
        truth = trail.truth[np.uint32(2 * (arcs + pair))]
        urge = _PAIR_WEIGHT * model.activity[tails + pair] / model.mean_duration
        if truth == 0 and urge > most:
            choice, most = 2 * (arcs + pair) + 1 - trail.variables[arcs + pair].wanted, urge
        elif truth > 0:
            for k in range(model.first_choice[pair], model.first_choice[pair + 1]):
                forth = signed(model.choices[k])
                if trail.truth[np.uint32(2 * forth)] == 0:
                    arc = model.arcs[np.uint32(forth)]
                    one, other = np.uint32(arc.before), np.uint32(arc.after)
                    ahead = nodes[one].length + nodes[np.uint32(tails + arc.after)].length
                    behind = nodes[other].length + nodes[np.uint32(tails + arc.before)].length
                    slack = 2 * trail.now.goal - ahead - behind + _LEAST_SLACK * model.mean_duration
                    urge = (model.activity[one] + model.activity[other]) / slack
                    if urge > most:
                        lean = trail.variables[forth].wanted - trail.variables[arc.reverse].wanted
                        is_forth = lean > 0 or (lean == 0 and ahead < behind)
                        choice, most = 2 * (forth if is_forth else signed(arc.reverse)), urge
    trail.now.work += len(model.choices) // 2
    return choice


@inline
def _learn(model: Model, trail: Trail, clauses: Clauses, paths: Paths) -> None:
    """Trace the conflict back to one literal of this level, and add the clause that forbids it."""
    now, variables, arcs = trail.now, trail.variables, len(model.arcs)
    learnt, size = clauses.literals[now.clause_space :], 1
    pending, position, bump = 0, now.literals, now.bump
    now.bump = min(bump / _DECAY, 1e100)
    now.conflicts += 1
    now.stamp += 1
    while True:
        for literal in trail.reason[: now.reason]:
            index = signed(literal >> 1)
            variable = variables[index]
            if variable.level and variable.seen != now.stamp:
                variable.seen = now.stamp
                if index < arcs:
                    model.activity[model.arcs[index].before] += bump
                    model.activity[model.arcs[index].after] += bump
                elif index - arcs < len(model.first_choice) - 1:
                    model.activity[paths.operations + index - arcs] += bump
                if variable.level == now.level:
                    pending += 1
                else:
                    learnt[size] = literal
                    size += 1
        position -= 1
        while variables[np.uint32(trail.literals[position] >> 1)].seen != now.stamp:
            position -= 1
        pending, now.reason = pending - 1, 0
        if not pending:
            break
        cause = variables[np.uint32(trail.literals[position] >> 1)]
        if cause.clause != NONE:
            blame_clause(trail, clauses, signed(cause.clause))
        else:
            blame_paths(trail, paths, signed(cause.event), signed(cause.other_event))
    learnt[0] = trail.literals[position] ^ 1
    latest, levels = 0, 1
    for k in range(1, size):
        level = signed(variables[np.uint32(learnt[k] >> 1)].level)
        levels += trail.levels[level].seen != now.stamp
        trail.levels[level].seen = now.stamp
        if level > latest:
            latest, learnt[1], learnt[k] = level, learnt[k], learnt[1]
    jump_back(model, trail, paths, latest)
    assign(trail, signed(learnt[0]), now.clauses)
    if size > 1:
        header = clauses.headers[now.clauses]
        header.start, header.size, header.levels, header.used = now.clause_space, size, levels, 0
        watch(clauses, now.clauses)
        now.clauses += 1
        now.clause_space += size


@kernel
def jump_back(model: Model, trail: Trail, paths: Paths, level: int) -> None:
    now = trail.now
    if now.level <= level:
        return
    for literal in trail.literals[trail.levels[level].literals : now.literals]:
        index = np.uint32(literal >> 1)
        trail.truth[literal] = trail.truth[np.uint32(literal ^ 1)] = 0
        trail.variables[index].linked = 0
        if index >= len(model.arcs):
            trail.variables[index].wanted = 1 - (literal & 1)
        elif not literal & 1:
            trail.variables[index].wanted = 1
            trail.variables[model.arcs[index].reverse].wanted = 0
    now.literals = now.watched = now.linked = trail.levels[level].literals
    now.level = level
    undo_events(trail, paths, signed(trail.levels[level].events))
