"""Plain Monte Carlo's variance over each method's, at 4096 points and over 1,000 randomisations. About 2 minutes."""

import numpy as np
from common import case, print_table

import npvopt
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.simulation import FleetSimulator, simulate
from npvopt.model.schedule import PoolPlan, schedule
from npvopt.parallel.workers import open_workers

RANDOMISATIONS = 1000
PLAIN = Sampling("mc", conditioning=False)
METHODS = {
    "Default": Sampling(),
    "With the random shift": Sampling(randomization="shift"),
    "`rqmc`": Sampling("rqmc"),
    "No conditioning": Sampling(conditioning=False),
}


def a_year_later(plan: PoolPlan) -> PoolPlan:
    """With the last component's replacement delayed."""
    *others, (at, unit, min_age) = plan.replacements
    return plan._replace(replacements=(*others, (at + 1, unit, min_age)))


def variances(study: npvopt.Study, sampling: Sampling) -> np.ndarray:
    """Of the mean, and of the difference from the delayed plan."""
    [plan] = schedule(study, study.plan)
    with open_workers() as workers:
        tallies = simulate(
            FleetSimulator(study), [(plan,), (a_year_later(plan),)], sampling, RANDOMISATIONS, workers, keep=False
        )
    means, delayed = np.array([[tally.mean_npv for tally in each] for each in tallies])
    return np.array([means.var(ddof=1), (delayed - means).var(ddof=1)])


if __name__ == "__main__":
    gains = {}
    for name in ("edf-4-yearly", "edf-4", "edf-10", "wear"):
        plain = variances(case(name), PLAIN)
        gains[name] = np.array([plain / variances(case(name), sampling) for sampling in METHODS.values()])
    for column, title in enumerate(("The mean", "The difference")):
        rows = [
            [f"`{name}`", *(f"{gain:,.{gain < 100:d}f}" for gain in each[:, column])] for name, each in gains.items()
        ]
        print_table([title, *METHODS], rows)
