"""Histories a second beside RePyability's numba engine, and two cores against one. Needs the `peers` extra.

RePyability compiles for a minute or two the first time.
"""

import itertools
import math

import numpy as np
import surpyval
from common import case, median_seconds, print_table
from repyability import RepairableRBD

import npvopt

HISTORIES = 16 * 4096
PRICE, DOWNTIME_PER_DAY = 690.0, 160.0


def their_model() -> RepairableRBD:
    """A fixed repair time of one year is a stock of 0 with a lead time of 1."""
    unit = {
        "reliability": surpyval.Weibull.from_params([60.0, 3.0]),
        "repairability": surpyval.ExactEventTime.from_params(1.0),
        "replace_cost": PRICE,
        "downtime_cost": DOWNTIME_PER_DAY * 365,
    }
    names = [f"unit {number}" for number in range(10)]
    return RepairableRBD(list(itertools.pairwise(["source", *names, "sink"])), dict.fromkeys(names, unit))


def our_model() -> npvopt.Study:
    part = npvopt.Part(name="unit", life={"law": "weibull", "scale": 60, "shape": 3}, price=PRICE, lead_time=1)
    costs = {"corrective_cost": 0, "preventive_cost": 0, "downtime_cost_per_day": DOWNTIME_PER_DAY}
    components = [npvopt.Component(name="unit", part="unit", count=10, **costs)]
    return npvopt.Study(name="Ten units", horizon=60, discount_rate=0, parts=[part], components=components)


def new_candidates(name: str, count: int, threads: int):
    """Each call scores plans that no cache holds: the case's own, with every date moved by up to three years."""
    study, random = case(name), np.random.default_rng(0)
    objective = npvopt.Objective(study, points=4096, threads=threads)
    own = objective.space.encode(study.plan)
    dated = own < objective.space.upper // 2
    dated &= np.char.startswith(objective.space.names, "replace")
    return lambda: objective.batch(own + dated * random.integers(-3, 4, (count, len(own))))


def main() -> None:
    theirs, ours, seeds = their_model(), our_model(), itertools.count()
    options = {"engine": "numba", "control_variate": False, "conditional": False, "n_jobs": 1}
    their_cost, our_cost = (
        theirs.cost(60, mc_samples=HISTORIES, seed=0, **options),
        npvopt.evaluate(ours).reference_cost,
    )
    print(f"Costs: RePyability {their_cost.mean:,.0f} ± {their_cost.mean_se:,.0f}, ", end="")
    print(f"npvopt {our_cost.value:,.0f} ± {our_cost.stderr:,.0f}")
    if abs(their_cost.mean - our_cost.value) > 4 * math.hypot(their_cost.mean_se, our_cost.stderr):
        raise SystemExit("The two models disagree.")

    works = {
        "RePyability": (HISTORIES, lambda: theirs.cost(60, mc_samples=HISTORIES, seed=next(seeds), **options)),
        "A whole `evaluate`": (HISTORIES, lambda: npvopt.evaluate(ours, seed=next(seeds), threads=1)),
        "A new `edf-10` candidate": (100 * 4096, new_candidates("edf-10", 100, 1)),
        "A new `wear` candidate": (20 * 4096, new_candidates("wear", 20, 1)),
    }
    times = median_seconds({name: work for name, (_, work) in works.items()}, runs=9)
    rates = {name: works[name][0] / time for name, time in times.items()}
    rows = [[name, f"{rate:,.0f}", f"{rate / rates['RePyability']:.1f}×"] for name, rate in rates.items()]
    print_table(["On one core", "Histories a second", "Against RePyability"], rows)

    one, two = median_seconds({str(threads): new_candidates("wear", 200, threads) for threads in (1, 2)}).values()
    print(f"\n200 wear candidates: {one:.2f} s on one core, {two:.2f} s on two: {one / two:.2f}×")


if __name__ == "__main__":
    main()
