"""Random numbers whose state is in a thread's own arrays."""

from npvopt.planner.kernel.records import RANDOM
from npvopt.support.arrays import Ints
from npvopt.support.compilation import inlined


@inlined
def uniform(counters: Ints) -> float:
    """A number in (0, 1), by Knuth's 64-bit linear congruential generator."""
    counters[RANDOM] = counters[RANDOM] * 6364136223846793005 + 1442695040888963407
    return (((counters[RANDOM] >> 24) & (2**40 - 1)) + 0.5) / 2**40


@inlined
def below(counters: Ints, count: int) -> int:
    return int(uniform(counters) * count)
