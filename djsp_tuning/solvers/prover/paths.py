"""The longest paths through the arcs that are true, and the arcs that they rule out.

An *arc* says that one operation precedes another on their machine; arc a is variable a. Each
operation has two *nodes*: the longest path up to its end, and that from its start on, its tail.
Every rise of a node is an *event* that names its cause, so a path can be traced and undone.
"""

from typing import NamedTuple

import numpy as np

from djsp_tuning.solvers.native.jit import inline
from djsp_tuning.solvers.native.shop import Array, Shop, indices, records, signed
from djsp_tuning.solvers.prover.trail import NONE, Trail, assign, blame

_EVENTS = 1 << 20


class Paths(NamedTuple):
    """Operation k has the nodes k (its end) and `operations + k` (its tail)."""

    operations: int
    nodes: Array  # each with its `length`, its latest `event`, and the `next` node of its job
    first_link: Array  # by node
    links: Array  # from a node, by an `arc`, to the `node` of a rival, and that one's `opposite`
    events: Array


def make_paths(shop: Shop, trail: Trail, arcs: Array) -> Paths:
    """The arcs are sorted by the operation that they lead from."""
    count, before, after = len(shop.job), arcs["before"], arcs["after"]
    nodes = records(2 * count, "length event next duration", np.int64)
    whole = (shop.duration + shop.work_left)[shop.first[shop.job]]
    nodes["length"] = np.concatenate([whole - shop.work_left, shop.work_left + shop.duration])
    nodes["event"], nodes["duration"] = np.arange(2 * count), np.tile(shop.duration, 2)
    nodes["next"] = nodes["event"] + np.repeat([1, -1], count)
    nodes["next"][shop.first[1:] - 1] = nodes["next"][count + shop.first[:-1]] = NONE
    links = records(2 * len(arcs), "arc node opposite", np.uint32)
    links["arc"] = np.concatenate([np.arange(len(arcs)), arcs["reverse"]])
    links["node"] = np.concatenate([after, count + after])
    links["opposite"] = np.concatenate([count + after, after])
    first = np.searchsorted(np.concatenate([before, count + before]), np.arange(2 * count + 1))
    events = records(2 * count + _EVENTS, "node length earlier source arc", np.int32)
    events["node"][: 2 * count], events["length"][: 2 * count] = nodes["event"], nodes["length"]
    events["earlier"][: 2 * count] = NONE
    trail.now.events = 2 * count
    return Paths(count, nodes, indices(first), links, events)


@inline
def is_exhausted(trail: Trail, paths: Paths) -> bool:
    return trail.now.events + paths.operations >= len(paths.events)


@inline
def _extend(trail: Trail, paths: Paths, source: int, target: int, arc: int) -> None:
    """Go on from the event `source` to the node `target`, if that makes a longer path."""
    node = paths.nodes[np.uint32(target)]
    length = paths.events[np.uint32(source)].length + node.duration
    if length > node.length:
        event = paths.events[np.uint32(trail.now.events)]
        event.node, event.length, event.earlier = target, length, node.event
        event.source, event.arc = source, arc
        node.length, node.event = length, trail.now.events
        trail.now.events += 1


@inline
def link(trail: Trail, paths: Paths, arc: int, before: int, after: int) -> bool:
    """Add an arc that has become true. Return False at a conflict, or with no room for events."""
    nodes, tails = paths.nodes, paths.operations
    if nodes[before].length + nodes[tails + after].length > trail.now.goal:
        blame_paths(trail, paths, nodes[before].event, nodes[tails + after].event)
        blame(trail, 2 * arc + 1)
        return False
    for origin, target in ((before, after), (tails + after, tails + before)):
        first = current = trail.now.events
        _extend(trail, paths, nodes[origin].event, target, arc)
        while current < trail.now.events:
            node = signed(paths.events[np.uint32(current)].node)
            if is_exhausted(trail, paths):
                return False
            if node == origin:  # a cycle
                while current >= first:
                    if paths.events[current].arc != NONE:
                        blame(trail, 2 * paths.events[current].arc + 1)
                    current = signed(paths.events[current].source)
                return False
            if nodes[np.uint32(node)].event == current:
                _spread(trail, paths, node, current)
            current += 1
    trail.variables[arc].linked = 1
    return True


@inline
def _spread(trail: Trail, paths: Paths, node: int, event: int) -> None:
    own = paths.nodes[np.uint32(node)]
    if own.next != NONE:
        _extend(trail, paths, event, own.next, NONE)
    room = trail.now.goal - own.length
    first, last = paths.first_link[np.uint32(node)], paths.first_link[np.uint32(node + 1)]
    trail.now.work += signed(last) - signed(first)
    for k in range(first, last):
        rival = paths.links[k]
        truth = trail.truth[np.uint32(2 * rival.arc)]
        if truth == 0:
            if paths.nodes[rival.opposite].length > room:
                assign(trail, 2 * signed(rival.arc) + 1, NONE)
                variable = trail.variables[rival.arc]
                variable.event, variable.other_event = event, paths.nodes[rival.opposite].event
        elif truth > 0 and trail.variables[rival.arc].linked:
            _extend(trail, paths, event, signed(rival.node), signed(rival.arc))


@inline
def blame_paths(trail: Trail, paths: Paths, one: int, other: int) -> None:
    """Blame the arcs of two paths that together exceed the goal, or of older ones that do too."""
    events = paths.events
    spare = events[one].length + events[other].length - trail.now.goal - 1
    certain = trail.levels[0].events if trail.now.level else trail.now.events
    for current in (max(one, other), min(one, other)):
        while current >= certain:
            event = events[np.uint32(current)]
            gain = event.length - events[np.uint32(event.earlier)].length
            if gain <= spare:
                spare, current = spare - gain, signed(event.earlier)
            else:
                if event.arc != NONE:
                    blame(trail, 2 * event.arc + 1)
                current = signed(event.source)


@inline
def undo_events(trail: Trail, paths: Paths, count: int) -> None:
    while trail.now.events > count:
        trail.now.events -= 1
        event = paths.events[np.uint32(trail.now.events)]
        node = paths.nodes[np.uint32(event.node)]
        node.event, node.length = event.earlier, paths.events[np.uint32(event.earlier)].length
