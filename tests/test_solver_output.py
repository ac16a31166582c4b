"""HiGHS prints from C, past `sys.stdout`, so only another process can tell that it stays silent."""

# On these knapsacks with a priced overrun, HiGHS 1.12 (the one in scipy 1.17) prints a line whatever its options.
KNAPSACKS = """
import numpy as np
from npvopt.support.highs import solve

for seed in (13, 27, 28):
    random = np.random.default_rng(seed)
    weights, values = random.uniform(1, 1000, (2, 12)), random.uniform(1, 100, 12)
    matrix, upper = np.c_[weights, [-1, -1]], np.r_[np.ones(12), np.inf]
    assert solve(np.r_[-values, 0.1], matrix, -np.inf, weights.sum(1) / 2, 0, upper, upper == 1).optimal
"""


def test_the_solver_prints_nothing(spawn):
    assert spawn("-c", KNAPSACKS).communicate() == ("", "")
