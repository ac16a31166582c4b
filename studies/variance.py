"""Plain Monte Carlo's variance over each method's, at 4096 points. About 5 minutes for all cases."""

import argparse
import time

import numpy as np
from common import case, print_table

import npvopt
from npvopt.estimate.groups import FleetSimulator
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.simulation import simulate
from npvopt.model.fleet import Fleet
from npvopt.model.schedule import PoolPlan, schedule
from npvopt.parallel.workers import open_workers

CASES = ("edf-4-yearly", "edf-4", "edf-10", "wear", "pumping-station")
PLAIN = Sampling("mc", conditioning=False)
METHODS = {
    "Default": Sampling(),
    "With the random shift": Sampling(randomization="shift"),
    "`rqmc`": Sampling("rqmc"),
    "No control variates": Sampling(conditioning=False),
}


def a_year_later(plan: PoolPlan) -> PoolPlan:
    """With the last component's replacement delayed."""
    *others, last = plan.jobs
    return plan._replace(jobs=(*others, last._replace(at=last.at + 1)))


def variances(study: npvopt.Study, sampling: Sampling, randomisations: int) -> np.ndarray:
    """Of the mean, and of the difference from the delayed plan; then the first times the processor's seconds."""
    first, *others = schedule(Fleet(study), study.plan)
    plans, started = [(first, *others), (a_year_later(first), *others)], time.process_time()
    with open_workers() as workers:
        tallies = simulate(FleetSimulator(Fleet(study)), plans, sampling, randomisations, workers, keep=False)
    means, delayed = np.array([[tally.mean_npv for tally in each] for each in tallies])
    variance = means.var(ddof=1)
    return np.array([variance, (delayed - means).var(ddof=1), variance * (time.process_time() - started)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--randomisations", type=int, default=300)
    parser.add_argument("--default-only", action="store_true")
    options = parser.parse_args()
    methods = {"Default": METHODS["Default"]} if options.default_only else METHODS
    gains = {}
    for name in options.cases:
        npvopt.evaluate(case(name), points=64)  # Compiling is not timed.
        plain, *ours = (variances(case(name), each, options.randomisations) for each in (PLAIN, *methods.values()))
        gains[name] = plain / ours
    for column, title in enumerate(("The mean", "The difference", "The mean, in the same time")):
        rows = [
            [f"`{name}`", *(f"{gain:,.{gain < 100:d}f}" for gain in each[:, column])] for name, each in gains.items()
        ]
        print_table([title, *methods], rows)
