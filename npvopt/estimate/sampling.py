"""The five estimators, as ways to make points and give them to lives."""

import hashlib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from npvopt.estimate.kernel.layout import PLAIN, PSEUDO_RANDOM, SCRAMBLED, SHIFTED, Points
from npvopt.estimate.kernel.uniforms import DIMENSIONS, TABLE_BITS
from npvopt.support.options import choice, whole_number

LARGEST_BLOCK = 1 << 2 * TABLE_BITS
MOST_POINTS = 1 << 28
# The direction numbers of Joe and Kuo (2008), by bit and dimension. They are scipy.stats', which is slow to import.
DIRECTIONS = Path(__file__).with_name("sobol_directions.npy")


class _Method(NamedTuple):
    sobol: bool
    random: bool
    array: bool


METHODS = {
    "mc": _Method(sobol=False, random=True, array=False),
    "qmc": _Method(sobol=True, random=False, array=False),
    "aqmc": _Method(sobol=True, random=False, array=True),
    "rqmc": _Method(sobol=True, random=True, array=False),
    "raqmc": _Method(sobol=True, random=True, array=True),
}
RANDOMIZATIONS = {"scramble": SCRAMBLED, "shift": SHIFTED}


@dataclass(frozen=True)
class Sampling:
    """Which histories are simulated. Two samplings that differ in seed or stream are independent."""

    method: str = "raqmc"
    points: int = 4096
    seed: int = 0
    conditioning: bool = True
    randomization: str = "scramble"
    stream: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "method", choice("method", self.method, tuple(METHODS)))
        object.__setattr__(self, "randomization", choice("randomization", self.randomization, tuple(RANDOMIZATIONS)))
        object.__setattr__(self, "points", whole_number("points", self.points, 1, MOST_POINTS))
        object.__setattr__(self, "seed", whole_number("seed", self.seed, 0))
        object.__setattr__(self, "conditioning", bool(self.conditioning))

    @property
    def random(self) -> bool:
        return METHODS[self.method].random

    @property
    def array(self) -> bool:
        return METHODS[self.method].array

    def key(self, replicate: int, *labels: object) -> int:
        """64 bits that seed one use of one replicate. A deterministic method's depend on the use alone."""
        source = (self.seed, self.stream, replicate, labels) if self.random else labels
        return int.from_bytes(hashlib.blake2b(repr(source).encode(), digest_size=8).digest(), "big")

    def block(self, key: int, first: int, size: int) -> Points:
        """The points of the block from `first`, a multiple of the power of two `size`."""
        all_bits = (self.points - 1).bit_length()
        if not METHODS[self.method].sobol:
            kind = PSEUDO_RANDOM
        elif self.random:
            kind = RANDOMIZATIONS[self.randomization]
        else:
            # The sequence opens on the diagonal, where all components fail together. Its next stretch is as even.
            kind, first = PLAIN, first + (1 << all_bits)
        low, middle = _index_tables()
        high = _high_part(0 if kind == PSEUDO_RANDOM else first // LARGEST_BLOCK)
        size_bits = min(size.bit_length() - 1, all_bits)
        return Points(kind, np.uint64(key), first, size_bits, low, middle, high)


@lru_cache(maxsize=1)
def _directions() -> np.ndarray:
    """What each bit of the index adds to a Sobol point, with its own bits reversed."""
    words = np.load(DIRECTIONS).astype(">u4")
    return np.packbits(np.unpackbits(words.view(np.uint8), 1), 1, bitorder="little").view("<u4").astype(np.uint32)


def _combined(index: int, first_bit: int) -> np.ndarray:
    words = np.zeros(DIMENSIONS, np.uint32)
    for bit in range(index.bit_length()):
        if index >> bit & 1:
            words ^= _directions()[first_bit + bit]
    return words


@lru_cache(maxsize=1)
def _index_tables() -> tuple[np.ndarray, ...]:
    return tuple(np.stack([_combined(row, bit) for row in range(1 << TABLE_BITS)], 1) for bit in (0, TABLE_BITS))


@lru_cache(maxsize=256)
def _high_part(index: int) -> np.ndarray:
    return _combined(index, 2 * TABLE_BITS)
