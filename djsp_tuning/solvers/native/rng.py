"""The SplitMix64 generator. The state is one integer that the caller owns."""

import numpy as np
from numpy.typing import NDArray

from djsp_tuning.solvers.native.jit import inline

Rng = NDArray[np.uint64]

GAMMA = np.uint64(0x9E3779B97F4A7C15)


def make_rng(seed: int) -> Rng:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


@inline
def mix(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@inline
def scale(bits: np.uint64, limit: int) -> np.int64:
    """Random bits as a whole number from 0 to `limit` - 1, for a limit under 2^32."""
    return np.int64(((bits >> np.uint64(32)) * np.uint64(limit)) >> np.uint64(32))


@inline
def draw(rng: Rng) -> np.uint64:
    rng[0] += GAMMA
    return mix(rng[0])


@inline
def below(rng: Rng, limit: int) -> int:
    return scale(draw(rng), limit)


@inline
def uniform(rng: Rng) -> float:
    """From 0 up to, but not including, 1."""
    return np.int64(draw(rng) >> np.uint64(11)) * 2.0**-53
