"""Decode one sequence for many sets of jobs at once, one set in each vector lane."""

from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from djsp_tuning.solvers.native.jit import kernel
from djsp_tuning.solvers.native.shop import Array, Shop, fill

LANES = 32


class Lanes(NamedTuple):
    member: Array  # by job and lane: all bits set if the lane holds the job; a last row, all set
    job_ready: Array
    machine_ready: Array
    completion: Array


def _aligned(rows: int) -> Array:
    """Rows that start on a cache line: a vector split across two is loaded twice as slowly."""
    raw = np.zeros(rows * LANES + 16, np.int32)
    skip = -raw.ctypes.data % 64 // raw.itemsize
    return raw[skip : skip + rows * LANES].reshape(rows, LANES)


def make_lanes(shop: Shop) -> Lanes:
    member = _aligned(shop.jobs + 1)
    member[-1] = -1
    return Lanes(member, _aligned(shop.jobs), _aligned(shop.machines), _aligned(1)[0])


@intrinsic
def _advance(_typing: Any, job_row: Any, machine_row: Any, member_row: Any, duration: Any) -> Any:
    """In every lane: `job = (max(job, machine) + duration) & member; machine = max(machine, job)`.

    Written as LLVM vectors, which suit any processor. From a plain loop, LLVM would first test
    at each gene whether the three rows overlap.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(cgutils.int32_t, LANES)
        rows = [
            builder.bitcast(
                context.make_array(kind)(context, builder, row).data, vector.as_pointer()
            )
            for kind, row in zip(signature.args[:3], arguments, strict=False)
        ]
        job, machine, member = (builder.load(row, align=4) for row in rows)

        def larger(one: Any, other: Any) -> Any:
            return builder.select(builder.icmp_signed(">", one, other), one, other)

        first_lane = builder.insert_element(vector(None), arguments[3], cgutils.int32_t(0))
        durations = builder.shuffle_vector(first_lane, first_lane, vector(None))
        end = builder.and_(builder.add(larger(job, machine), durations), member)
        builder.store(end, rows[0], align=4)
        builder.store(larger(machine, end), rows[1], align=4)

    return numba.void(job_row, machine_row, member_row, numba.int32), generate


@kernel
def decode_lanes(shop: Shop, lanes: Lanes, operations: Array) -> None:
    """Fill `completion` with the time at which each lane's jobs finish, alone in a factory."""
    for job in range(shop.jobs):
        for lane in range(LANES):
            lanes.job_ready[job, lane] = 0
    for machine in range(shop.machines):
        for lane in range(LANES):
            lanes.machine_ready[machine, lane] = 0
    for operation in operations:
        job, machine = shop.job[operation], shop.machine[operation]
        duration = shop.duration[operation]
        _advance(lanes.job_ready[job], lanes.machine_ready[machine], lanes.member[job], duration)
    fill(lanes.completion, 0)
    for machine in range(shop.machines):
        _advance(lanes.machine_ready[machine], lanes.completion, lanes.member[shop.jobs], 0)
