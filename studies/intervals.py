"""How often the 95% intervals of an evaluation hold the value of a run 100 times larger. About 5 minutes in all."""

import argparse

import numpy as np
from common import print_table
from variance import named_case, redundant_plant

import npvopt

# The points in each of the 16 replicates: the default, and fewer for the cases with the most events.
CASES = {"age-limit": 4096, "edf-4": 4096, "edf-4-yearly": 4096, "edf-10": 4096}
CASES |= {"wear": 1024, "wear-shared": 1024, "every-rule": 1024}
CASES |= {"pumping-station": 256, "redundant-1": 256, "redundant-5": 256, "network": 64}
SEEDS = 400


def coverage(name: str) -> list[str]:
    kind, _, number = name.rpartition("-")
    study = redundant_plant(int(number)) if kind == "redundant" else named_case(name).with_keys(limits=())
    large = npvopt.evaluate(study, points=16 * CASES[name], replicates=100, seed=SEEDS)
    results = (npvopt.evaluate(study, points=CASES[name], seed=seed) for seed in range(SEEDS))
    held = [
        [
            result.mean_npv.low <= large.mean_npv.value <= result.mean_npv.high,
            result.regret.low <= large.regret.value <= result.regret.high,
        ]
        for result in results
    ]
    return [f"`{name}`", str(CASES[name]), *(f"{share:.1%}" for share in np.mean(held, axis=0))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES)
    print_table(["Case", "Points", "Mean NPV", "Regret"], map(coverage, parser.parse_args().cases))
