"""Clauses, each watched by its first two literals through linked lists."""

from typing import NamedTuple

import numpy as np

from djsp_tuning.solvers.native.jit import inline, kernel
from djsp_tuning.solvers.native.shop import Array, index_array, records, signed
from djsp_tuning.solvers.prover.trail import NONE, Trail, assign, blame, take_as_given

_LEARNT, _LEARNT_LITERALS = 1 << 15, 1 << 21  # the room for them


class Clauses(NamedTuple):
    """Watch w is literal w % 2 of clause w // 2. `following` chains the watches on one literal,
    and begins each chain at the index `heads + literal`."""

    headers: Array
    literals: Array
    following: Array
    heads: int


def make_clauses(trail: Trail, groups: list[Array]) -> Clauses:
    """Each group is a matrix with a clause a row. Those of one literal go on the trail."""
    units = [row[0] for group in groups if group.shape[1] == 1 for row in group]
    take_as_given(trail, np.unique(np.array(units, int)))
    groups = [group for group in groups if group.shape[1] > 1]
    sizes = np.repeat([g.shape[1] for g in groups], [len(g) for g in groups])
    room = len(sizes) + _LEARNT
    clauses = Clauses(
        records(room, "start size levels used", np.int32),
        index_array(sizes.sum() + _LEARNT_LITERALS + len(trail.variables)),
        np.zeros(2 * room + len(trail.truth), np.int32),
        2 * room,
    )
    clauses.headers["size"][: len(sizes)] = sizes
    _pack(trail, clauses, len(sizes), np.concatenate([group.ravel() for group in groups]))
    return clauses


def forget(trail: Trail, clauses: Clauses, given: int) -> None:
    """Drop the less useful half of the clauses after the first `given`. Only at level 0."""
    headers = clauses.headers[: trail.now.clauses]
    worth = 12 * headers["used"] - 4 * headers["levels"] - headers["size"] // 4
    keep = np.ones(len(headers), bool)
    keep[given + np.argsort(worth[given:], kind="stable")[: (len(headers) - given) // 2]] = False
    literals = clauses.literals[: trail.now.clause_space][np.repeat(keep, headers["size"])]
    headers["used"] = 0
    headers[: keep.sum()] = headers[keep]
    _pack(trail, clauses, int(keep.sum()), literals)


def _pack(trail: Trail, clauses: Clauses, count: int, literals: Array) -> None:
    headers = clauses.headers[:count]
    headers["start"] = np.cumsum(headers["size"]) - headers["size"]
    clauses.literals[: len(literals)] = literals
    trail.now.clauses, trail.now.clause_space = count, len(literals)
    clauses.following[:] = NONE
    _watch_all(clauses, count)


@kernel
def _watch_all(clauses: Clauses, count: int) -> None:
    for clause in range(count):
        watch(clauses, clause)


@inline
def watch(clauses: Clauses, clause: int) -> None:
    for side in range(2):
        head = clauses.heads + signed(clauses.literals[clauses.headers[clause].start + side])
        clauses.following[2 * clause + side] = clauses.following[head]
        clauses.following[head] = 2 * clause + side


@inline
def is_full(trail: Trail, clauses: Clauses) -> bool:
    room = len(clauses.literals) - trail.now.clause_space
    return trail.now.clauses == len(clauses.headers) or room < len(trail.variables)


@inline
def blame_clause(trail: Trail, clauses: Clauses, clause: int) -> None:
    header = clauses.headers[clause]
    header.used = 1
    for k in range(header.start, header.start + header.size):
        blame(trail, clauses.literals[k])


@inline
def visit(trail: Trail, clauses: Clauses, false: int) -> bool:
    """Find new watches for a literal that has become false. Return False at a conflict."""
    literals, following, truth = clauses.literals, clauses.following, trail.truth
    link = np.uint32(clauses.heads + false)
    while following[link] != NONE:
        trail.now.work += 4
        watcher = np.uint32(following[link])
        header, side = clauses.headers[np.uint32(watcher >> 1)], signed(watcher & 1)
        other = literals[np.uint32(header.start + 1 - side)]
        if truth[other] <= 0:
            k, end = header.start + 2, header.start + header.size
            while k < end and truth[literals[np.uint32(k)]] < 0:
                k += 1
            if k < end:
                new = literals[np.uint32(k)]
                literals[np.uint32(k)], literals[np.uint32(header.start + side)] = false, new
                head = np.uint32(clauses.heads + signed(new))
                following[link], following[watcher] = following[watcher], following[head]
                following[head] = watcher
                continue
            if truth[other] < 0:
                blame_clause(trail, clauses, signed(watcher >> 1))
                return False
            assign(trail, signed(other), signed(watcher >> 1))
        link = watcher
    return True
