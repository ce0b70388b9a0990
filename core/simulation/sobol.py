"""Sobol points (direction numbers of Joe and Kuo, 2008) under the nested scrambling of Owen (1995)."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints

_BITS = 20
_Words = NDArray[np.uint64]


@cache
def _directions(dimensions: int) -> _Words:
    """[bit, dimension], as 32-bit fractions."""
    import QuantLib as ql

    rows = []
    for bit in range(_BITS):
        # In Gray-code order, point 2^(bit + 1) - 1 is this direction number alone. QuantLib omits point 0.
        points = ql.SobolRsg(dimensions, 1, ql.SobolRsg.JoeKuoD6)
        points.skipTo(2 ** (bit + 1) - 2)
        rows.append(list(points.nextInt32Sequence()))
    return np.array(rows, dtype=np.uint64)


def _mix(words: _Words) -> _Words:
    """The SplitMix64 finaliser (Steele, Lea and Flood, 2014)."""
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))


def scrambled_sobol(keys: _Words, points: Ints, count: int, dimensions: Ints | None = None) -> Floats:
    """Uniforms [dimension, point] from sequences of `count` points, in the first `dimensions` or these.

    `keys` has the same shape. Points with equal keys belong to one scramble of the sequence.
    """
    dimensions = np.arange(len(keys)) if dimensions is None else dimensions
    bits = max(int(count - 1).bit_length(), 1)
    directions = _directions(int(dimensions.max()) + 1)[:, dimensions] >> np.uint64(32 - bits)
    digits = np.zeros(keys.shape, dtype=np.uint64)
    for bit in range(bits):
        digits ^= directions[bit][:, None] * ((points >> bit) & 1).astype(np.uint64)
    # A leading 1 tells the levels apart. Each digit then flips by a hash of the digits above it.
    node = digits | np.uint64(1 << bits)
    for level in range(bits):
        digits ^= (_mix(keys + _mix(node >> np.uint64(level + 1))) >> np.uint64(63)) << np.uint64(level)
    within = ((_mix(keys + _mix(node)) >> np.uint64(32)) + 0.5) / 2.0**32
    return (digits + within) / 2.0**bits
