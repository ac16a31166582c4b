"""Plain Monte Carlo's variance over each method's, at 4096 points.

The cases take about 2 minutes. `--redundant` takes 20 generated plants with redundancy in their place, in about 2.
"""

import argparse
import time
from typing import NamedTuple

import numpy as np
from common import EXAMPLES, case, print_table

import npvopt
from npvopt.estimate.groups import FleetSimulator
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.simulation import simulate
from npvopt.model.fleet import Fleet
from npvopt.model.schedule import PoolPlan, Schedule, schedule
from npvopt.parallel.workers import Threads

CASES = ("edf-4-yearly", "edf-4", "edf-10", "wear", "pumping-station", "network")
POINTS = 4096
PLAIN_REPLICATES = 16
METHODS = {
    "Default": Sampling(),
    "Without the array's sort": Sampling("rqmc"),
    "Without control variates": Sampling(conditioning=False),
}


class Noise(NamedTuple):
    """Variances of one estimate."""

    mean: float
    difference: float
    mean_in_a_second: float


def redundant_plant(number: int) -> npvopt.Study:
    """One or two systems of two to four trains, one of which is spare, with a plan that replaces the older units."""
    random = np.random.default_rng([number, 23])
    scales = random.uniform(20, 60, size=random.integers(1, 4))
    parts = [
        {
            "name": f"part {index}",
            "life": {"law": "weibull", "scale": scale, "shape": random.uniform(2, 4.5)},
            "price": round(random.uniform(40, 300)),
            "lead_time": random.choice([0.25, 0.5, 1, 2]),
            "stock": random.choice([0, 0, 1]),
            "corrective_cost": round(random.uniform(50, 300)),
            "preventive_cost": 15,
            "repair_time": random.choice([0.02, 0.05, 0.1]),
            "preventive_time": random.choice([0, 0.02]),
        }
        for index, scale in enumerate(scales)
    ]
    systems, components = [], []
    for system in range(random.integers(1, 3)):
        trains = int(random.integers(2, 5))
        systems.append({"name": f"S{system}", "needed": trains - 1, "downtime_cost_per_day": random.uniform(5, 60)})
        for index in random.permutation(len(parts))[: random.integers(1, 3)]:
            for train in range(trains):
                place = {"part": f"part {index}", "system": f"S{system}", "train": f"T{train}"}
                age = round(scales[index] * random.uniform(0.2, 0.9))
                components.append({"name": f"S{system}.{train}.{index}", "age": age, **place})
    older = sorted(components, key=lambda component: -component["age"])[: len(components) // 2]
    replacements = [{"component": each["name"], "at": int(random.integers(0, 12))} for each in older]
    return npvopt.Study(
        name=f"Redundant plant {number}",
        horizon=30,
        discount_rate=0.05,
        futures="by-component",
        parts=parts,
        components=components,
        systems=systems,
        plan={"replacements": replacements},
    )


def a_year_later(plan: Schedule) -> Schedule:
    """With the last job of the first pool that has any put off."""
    pool = next(index for index, own in enumerate(plan) if own.jobs)
    *others, last = plan[pool].jobs
    delayed: PoolPlan = plan[pool]._replace(jobs=(*others, last._replace(at=last.at + 1)))
    return (*plan[:pool], delayed, *plan[pool + 1 :])


def plain_noise(simulator: FleetSimulator, plans: list[Schedule]) -> Noise:
    """From the spread of single histories, which is far better known than that of replicates."""
    sampling = Sampling("mc", POINTS, conditioning=False)
    started = time.process_time()
    simulate(simulator, plans, sampling, PLAIN_REPLICATES, Threads(1), keep=False)
    seconds = (time.process_time() - started) / PLAIN_REPLICATES
    many = Sampling("mc", POINTS * PLAIN_REPLICATES, conditioning=False)
    first, delayed = np.zeros((2, many.points))
    for group in simulator.groups:
        outcomes = group.simulate([group.share(plan) for plan in plans], many, 0, range(many.points))
        first += outcomes[0].npvs
        delayed += outcomes[1].npvs
    return Noise(first.var() / POINTS, (delayed - first).var() / POINTS, first.var() / POINTS * seconds)


def noise(simulator: FleetSimulator, plans: list[Schedule], sampling: Sampling, randomisations: int) -> Noise:
    started = time.process_time()
    tallies = simulate(simulator, plans, sampling, randomisations, Threads(1), keep=False)
    seconds = (time.process_time() - started) / randomisations
    means, delayed = np.array([[tally.mean_npv for tally in each] for each in tallies])
    return Noise(means.var(ddof=1), (delayed - means).var(ddof=1), means.var(ddof=1) * seconds)


def gains(study: npvopt.Study, samplings: list[Sampling], randomisations: int) -> np.ndarray:
    """By method and field of `Noise`."""
    fleet = Fleet(study).with_limits(())
    simulator = FleetSimulator(fleet)
    plan = schedule(fleet, study.plan)
    plans = [plan, a_year_later(plan)]
    simulate(simulator, plans, Sampling(points=64), 1, Threads(1))  # Compiling is not timed.
    ours = [noise(simulator, plans, sampling, randomisations) for sampling in samplings]
    return np.divide(plain_noise(simulator, plans), ours)


def worded(gain: float) -> str:
    return "Exact" if gain > 1e12 else f"{gain:,.{gain < 100:d}f}"


def named_case(name: str) -> npvopt.Study:
    in_tests = EXAMPLES.parent / "tests" / "cases" / f"{name}.toml"
    return npvopt.load_study(in_tests) if in_tests.exists() else case(name)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--redundant", action="store_true")
    parser.add_argument("--randomisations", type=int, default=100)
    parser.add_argument("--default-only", action="store_true")
    options = parser.parse_args()
    methods = {"Default": METHODS["Default"]} if options.default_only or options.redundant else METHODS
    if options.redundant:
        studies = {f"Plant {number}": redundant_plant(number) for number in range(20)}
    else:
        studies = {f"`{name}`": named_case(name) for name in options.cases}
    found = {name: gains(study, list(methods.values()), options.randomisations) for name, study in studies.items()}
    if options.redundant:
        found["The median"] = np.median(list(found.values()), axis=0)
    header = ["Case", "The mean", "In the same time", *list(methods)[1:], "The difference"]
    rows = []
    for name, (default, *others) in found.items():
        mean, difference, in_the_same_time = default
        rows.append([name, *map(worded, (mean, in_the_same_time, *(other[0] for other in others), difference))])
    print_table(header, rows)
