"""Coordinates of points, made on demand as uniform 32-bit integers.

No point set is ever stored, and a history has as many coordinates as it turns out to need.
"""

from numpy import int64, ndarray, uint32, uint64

from npvopt.estimate.kernel.layout import PSEUDO_RANDOM, SCRAMBLED, SHIFTED, Points
from npvopt.support.compilation import inlined, reversed_bits

DIMENSIONS = 512
TABLE_BITS = 7
_TABLE_MASK = (1 << TABLE_BITS) - 1
_GOLDEN = uint64(0x9E3779B97F4A7C15)


@inlined
def hashed(key: uint64, counter: int) -> uint64:
    """The `counter`-th output of the SplitMix64 generator (Steele, Lea and Flood, 2014) seeded with `key`."""
    value = key + uint64(counter + 1) * _GOLDEN
    value = (value ^ (value >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> uint64(27))) * uint64(0x94D049BB133111EB)
    return value ^ (value >> uint64(31))


@inlined
def _scrambled(value: uint32, key: uint64) -> uint32:
    """A nested scramble of a bit-reversed value: each step carries from low bits to high ones only.

    The first step makes the value uniform and the others are bijections, so the result is exactly uniform.
    """
    factor = uint32(key >> uint64(32))
    value = uint32(value + uint32(key))
    value = uint32(value ^ uint32(value * uint32(0x6C50B47C)))
    value = uint32(value * uint32(factor | uint32(1)))
    value = uint32(value ^ uint32(value * uint32(0xB82F1E52)))
    value = uint32(value + factor)
    return uint32(value ^ uint32(value * uint32(0x8D22F6E6)))


@inlined
def _shuffled(row: int64, bits: int, key: uint64) -> int64:
    """A permutation of the rows of a block."""
    mask = (1 << bits) - 1
    for _ in range(3):
        row = (row * int64((key & uint64(0x7FF)) | uint64(1)) + int64((key >> uint64(11)) & uint64(0x3FF))) & mask
        row ^= row >> ((bits + 2) >> 1)
        key >>= uint64(21)
    return row


@inlined
def _randomised(kind: int, value: uint32, key: uint64) -> uint32:
    if kind == SCRAMBLED:
        value = _scrambled(value, key)
    return uint32(reversed_bits(value) + (uint32(key) if kind == SHIFTED else uint32(0)))


@inlined
def _uniform(points: Points, row: int, dimension: int, key: uint64) -> uint32:
    index = points.first + row
    if points.kind == PSEUDO_RANDOM:
        return uint32(hashed(key, index) >> uint64(32))
    value = uint32(
        points.low[dimension, index & _TABLE_MASK]
        ^ points.middle[dimension, (index >> TABLE_BITS) & _TABLE_MASK]
        ^ points.high[dimension]
    )
    return _randomised(points.kind, value, key)


@inlined
def own_uniform(points: Points, history: int, dimension: int) -> uint32:
    """A history's own point in one dimension. Past the last, dimensions are used again with shuffled rows."""
    row = int64(history)
    if dimension >= DIMENSIONS:
        row = _shuffled(row, points.size_bits, hashed(~points.key, dimension // DIMENSIONS))
    return _uniform(points, row, dimension & (DIMENSIONS - 1), hashed(points.key, dimension))


@inlined
def own_uniforms(points: Points, dimension: int, uniforms: ndarray) -> None:
    """The same for every history of the block, in loops that the compiler turns into vector instructions."""
    if points.kind == PSEUDO_RANDOM or dimension >= DIMENSIONS or points.first & _TABLE_MASK:
        for history in range(len(uniforms)):
            uniforms[history] = own_uniform(points, history, dimension)
        return
    key = hashed(points.key, dimension)
    for start in range(0, len(uniforms), 1 << TABLE_BITS):
        shared = points.middle[dimension, ((points.first + start) >> TABLE_BITS) & _TABLE_MASK] ^ points.high[dimension]
        for row in range(min(1 << TABLE_BITS, len(uniforms) - start)):
            uniforms[uint64(start + row)] = _randomised(points.kind, uint32(points.low[dimension, row] ^ shared), key)


@inlined
def ranked_uniform(points: Points, rank: int, sweep: int, is_reference: bool) -> uint32:
    """The term of a one-dimensional sequence for the chain of that rank.

    Each sweep has its own sequence and randomisation: a shared one would be known to the sort, and bias the lives.
    """
    sequence = 2 * sweep + int64(is_reference)
    return _uniform(points, rank, sequence & (DIMENSIONS - 1), hashed(points.key, -2 - sequence))


@inlined
def to_probability(value: uint32) -> float:
    """Strictly between 0 and 1."""
    return (float(value) + 0.5) * 2.0**-32
