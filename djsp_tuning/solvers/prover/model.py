"""A shop as variables and clauses: the arcs, then whether each pair of jobs shares a factory, then
each job's factory."""

from typing import NamedTuple

import numpy as np

from djsp_tuning.solvers.native.shop import Array, Shop, indices, records

_MOST_ARCS, _MOST_PLACINGS = 100_000, 200_000


class Model(NamedTuple):
    arcs: Array  # from the operation `before` to `after`, and the `reverse` arc
    first_choice: Array  # by pair of jobs
    choices: Array  # for each pair, one of the two arcs between any two of its operations
    activity: Array  # in recent conflicts: by operation, and then by pair
    mean_duration: float


def fits(shop: Shop) -> bool:
    arcs = (np.bincount(shop.machine) ** 2).sum()
    return arcs <= _MOST_ARCS and shop.jobs**2 * shop.factories <= _MOST_PLACINGS


def make_model(shop: Shop) -> tuple[Model, Array, list[Array]]:
    """With the variables by job and factory, and the clauses in groups of equal length."""
    arcs = _arcs(shop)
    one, other = np.triu_indices(shop.jobs, 1)
    pair_of = np.zeros((shop.jobs, shop.jobs), int)
    pair_of[one, other] = np.arange(len(one))
    choices = np.flatnonzero(arcs["before"] < arcs["after"])
    pairs = pair_of[shop.job[arcs["before"][choices]], shop.job[arcs["after"][choices]]]
    choices, pairs = choices[np.argsort(pairs, kind="stable")], np.sort(pairs)
    shared = 2 * (len(arcs) + np.arange(len(one)))
    places = len(arcs) + len(one) + np.arange(shop.jobs * shop.factories).reshape(shop.jobs, -1)

    forth, back = 2 * choices, 2 * arcs["reverse"][choices]
    here, there, both = 2 * places[one], 2 * places[other], shared[:, None]
    lengths = (shop.duration + shop.work_left)[shop.first[:-1]].astype(float)
    clauses = [
        _rows(shared[pairs] + 1, forth, back),
        _rows(forth + 1, back + 1),
        _rows(here + 1, there + 1, both),
        _rows(both + 1, here + 1, there),
        _rows(both + 1, there + 1, here),
        *_placing(2 * places[np.argsort(-lengths, kind="stable")]),
    ]
    eagerness = 2000 * (lengths[one] + lengths[other]) / lengths.max()  # long jobs are placed first
    activity = 1e-9 * np.concatenate([np.ones(len(shop.job)), eagerness])
    first = np.searchsorted(pairs, np.arange(len(one) + 1))
    model = Model(arcs, indices(first), indices(choices), activity, float(shop.duration.mean()))
    return model, places, clauses


def _arcs(shop: Shop) -> Array:
    visitors = [np.flatnonzero(shop.machine == machine) for machine in range(shop.machines)]
    before = np.concatenate([np.repeat(own, len(own)) for own in visitors])
    after = np.concatenate([np.tile(own, len(own)) for own in visitors])
    count = len(shop.job)
    codes = np.sort((before * count + after)[shop.job[before] != shop.job[after]])
    arcs = records(len(codes), "before after reverse", np.int32)
    arcs["before"], arcs["after"] = before, after = np.divmod(codes, count)
    arcs["reverse"] = np.searchsorted(codes, after * count + before)
    return arcs


def _rows(*columns: Array) -> Array:
    return np.column_stack([column.ravel() for column in np.broadcast_arrays(*columns)])


def _placing(places: Array) -> list[Array]:
    """Each job is in one factory. Factories are alike, so they are numbered in
    the order of their first jobs."""
    one, other = np.triu_indices(places.shape[1], 1)
    in_order = [
        np.column_stack([own[1:] + 1, places[:rank, :-1].T]) for rank, own in enumerate(places)
    ]
    return [places, _rows(places[:, one] + 1, places[:, other] + 1), *in_order]
