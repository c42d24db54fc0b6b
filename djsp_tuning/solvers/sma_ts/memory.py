"""What the search has learnt about each set of jobs, and which assignments it has tried.

Factories are identical and independent, so a set's best sequence holds wherever the set turns up.
A set's key is the sum of its jobs' random 64-bit keys. Both tables overwrite on a clash of slots.
"""

from typing import Any, NamedTuple

import numpy as np

from djsp_tuning.solvers.native.jit import inline, kernel
from djsp_tuning.solvers.native.rng import GAMMA, mix
from djsp_tuning.solvers.native.shop import (
    Array,
    copy,
    fill,
    index_array,
    int_array,
    record,
    signed,
)

_SLOTS = 1 << 17
_ORDER_SPACE = 1 << 24  # operations in all the stored orders


class Memory(NamedTuple):
    key: Array
    makespan: Array
    stalled: Array  # effort spent on the set since it last improved
    offset: Array  # of its order in `orders`
    orders: Array
    used: Any  # so many `operations` of `orders`
    tried: Array  # keys of whole assignments


def make_memory() -> Memory:
    return Memory(
        np.zeros(_SLOTS, np.uint64),
        int_array(_SLOTS),
        np.zeros(_SLOTS),
        int_array(_SLOTS),
        index_array(_ORDER_SPACE),
        record("operations"),
        np.zeros(_SLOTS, np.uint64),
    )


@inline
def job_key(job: int) -> np.uint64:
    return mix(np.uint64(job + 1) * GAMMA)


@inline
def slot_of(key: np.uint64) -> int:
    return signed(key & np.uint64(_SLOTS - 1))


@inline
def knows(memory: Memory, key: np.uint64) -> bool:
    return memory.key[slot_of(key)] == key


@inline
def span(memory: Memory, key: np.uint64, size: int) -> slice:
    offset = memory.offset[slot_of(key)]
    return slice(offset, offset + size)


@kernel
def remember(memory: Memory, key: np.uint64, order: Array, makespan: int) -> None:
    slot = slot_of(key)
    if not knows(memory, key):
        if memory.used.operations + len(order) > len(memory.orders):  # full: start again
            fill(memory.key, 0)
            memory.used.operations = 0
        memory.key[slot], memory.offset[slot] = key, memory.used.operations
        memory.used.operations += len(order)
    copy(order, memory.orders[span(memory, key, len(order))])
    memory.makespan[slot], memory.stalled[slot] = makespan, 0
