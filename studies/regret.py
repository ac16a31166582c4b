"""The regret of the best plans of `station` and `plant`: its variance gain, its bias and its intervals.

About 8 minutes of one core. Name a case to run it alone.
"""

import math
import sys

import numpy as np
from common import case, print_table

import npvopt

SEEDS = 200


def row(name: str, plan: npvopt.Plan | None = None) -> list[str]:
    study = case(name)
    plan = plan or npvopt.optimize(study, explain=False).plan
    plain = npvopt.evaluate(study, plan, method="mc", conditioning=False, points=1 << 17, replicates=32).regret
    regrets = [npvopt.evaluate(study, plan, seed=seed).regret for seed in range(SEEDS)]
    values = np.array([regret.value for regret in regrets])
    mean, stderr = values.mean(), values.std(ddof=1) / math.sqrt(SEEDS)
    # A replicate of plain Monte Carlo is binomial. Ours has the variance that each run's 16 replicates show.
    gain = mean * (1 - mean) / (16 * 4096) / np.mean([regret.stderr**2 for regret in regrets])
    held = np.mean([regret.low <= mean <= regret.high for regret in regrets])
    return [
        f"`{name}`",
        f"{mean:.6f} ± {stderr:.6f}",
        f"{plain.value:.6f} ± {plain.stderr:.6f}",
        f"{gain:.1f}",
        f"{held:.1%}",
    ]


if __name__ == "__main__":
    header = ["Best plan of", "Regret", "By plain Monte Carlo", "Variance gain", "Intervals that hold it"]
    print_table(header, map(row, sys.argv[1:] or ["station", "plant"]))
