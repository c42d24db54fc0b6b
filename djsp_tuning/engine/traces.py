"""A trial's convergence, as (seconds, cost) at each new best, packed for the store."""

import json
import math
import zlib
from typing import Any

_MOST_POINTS = 200

Trace = list[tuple[float, float]]


def pack_trace(points: Any, final_cost: float | None = None) -> bytes | None:
    """Raises ValueError unless the points are pairs of numbers."""
    try:
        pairs = [(p["seconds"], p["cost"]) if isinstance(p, dict) else p for p in points]
        trace = sorted((float(seconds), float(cost)) for seconds, cost in pairs)
    except (TypeError, ValueError, KeyError):
        raise ValueError("its trace must be a list of (seconds, cost)") from None
    if final_cost in dict(trace) and final_cost not in dict(trace).values():
        raise ValueError("its trace must be (seconds, cost), and seems to be (cost, seconds)")
    trace = [point for point in trace if math.isfinite(sum(point))]
    if len(trace) > _MOST_POINTS:  # early points lie closest together
        kept = {round(len(trace) ** (k / _MOST_POINTS)) - 1 for k in range(_MOST_POINTS + 1)}
        trace = [trace[k] for k in sorted(kept)]
    return zlib.compress(json.dumps({"trace": trace}).encode()) if trace else None


def unpack_trace(packed: bytes) -> Trace:
    return json.loads(zlib.decompress(packed))["trace"]
