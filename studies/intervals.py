"""How often the 95% intervals of a default evaluation hold the value of a run 100 times larger. About 6 minutes."""

import numpy as np
from common import case, print_table

import npvopt

CASES = ("age-limit", "edf-4", "edf-4-yearly", "edf-10", "wear", "wear-shared", "every-rule")
SEEDS = 400


def coverage(name: str) -> list[str]:
    study = case(name)
    large = npvopt.evaluate(study, points=65536, replicates=100, seed=SEEDS)
    results = (npvopt.evaluate(study, seed=seed) for seed in range(SEEDS))
    held = [
        [
            result.mean_npv.low <= large.mean_npv.value <= result.mean_npv.high,
            result.regret.low <= large.regret.value <= result.regret.high,
        ]
        for result in results
    ]
    return [f"`{name}`", *(f"{share:.1%}" for share in np.mean(held, axis=0))]


if __name__ == "__main__":
    print_table(["Case", "Mean NPV", "Regret"], map(coverage, CASES))
