"""The simulator's speed: beside RePyability's numba engine, with uncertain laws, on a plant, and on two cores.

Name the parts to run, or none for all: peer, uncertain, plant, cores. `peer` needs the `peers` extra, and RePyability
compiles for a minute or two the first time.
"""

import itertools
import math
import subprocess
import sys
from functools import partial

import numpy as np
from common import EXAMPLES, case, print_table, span, timed_turns

import npvopt

HISTORIES = 16 * 4096
UNITS, NEEDED, PRICE, DOWNTIME_PER_YEAR, YEARS_DOWN = 10, 9, 690.0, 160.0 * 365, 1.0
THEIR_OPTIONS = {
    "mc_samples": HISTORIES,
    "engine": "numba",
    "control_variate": False,
    "conditional": False,
    "n_jobs": 1,
}


def their_model(redundant: bool):
    import surpyval
    from repyability import RepairableRBD

    unit = {
        "reliability": surpyval.Weibull.from_params([60.0, 3.0]),
        "repairability": surpyval.ExactEventTime.from_params(YEARS_DOWN),
        "replace_cost": PRICE,
    }
    names = [f"unit {number}" for number in range(UNITS)]
    if redundant:
        edges = [edge for name in names for edge in (("source", name), (name, "sink"))]
        return RepairableRBD(edges, dict.fromkeys(names, unit), {"sink": NEEDED}, downtime_cost_rate=DOWNTIME_PER_YEAR)
    edges = list(itertools.pairwise(["source", *names, "sink"]))
    return RepairableRBD(edges, dict.fromkeys(names, unit | {"downtime_cost": DOWNTIME_PER_YEAR}))


def our_model(redundant: bool) -> npvopt.Study:
    """Their fixed repair time is our `repair_time`, or as well a lead time with no stock."""
    part = {"name": "unit", "life": {"law": "weibull", "scale": 60, "shape": 3}, "price": PRICE}
    component = {"name": "unit", "part": "unit", "count": UNITS, "corrective_cost": 0, "preventive_cost": 0}
    systems = []
    if redundant:
        part |= {"lead_time": 0, "repair_time": YEARS_DOWN}
        component["system"] = "bank"
        systems.append({"name": "bank", "needed": NEEDED, "downtime_cost_per_year": DOWNTIME_PER_YEAR})
    else:
        part |= {"lead_time": YEARS_DOWN, "downtime_cost_per_year": DOWNTIME_PER_YEAR}
    return npvopt.Study(
        name="Ten units", horizon=60, discount_rate=0, parts=[part], components=[component], systems=systems
    )


def peer() -> None:
    rows = []
    for title, redundant in (("Ten units, each with its own downtime", False), (f"{NEEDED} of {UNITS}", True)):
        theirs = partial(their_model(redundant).cost, 60, seed=0, **THEIR_OPTIONS)
        ours = partial(npvopt.evaluate, our_model(redundant), threads=1)
        their_cost, our_cost = theirs(), ours().reference_cost
        if abs(their_cost.mean - our_cost.value) > 4 * math.hypot(their_cost.mean_se, our_cost.stderr):
            raise SystemExit(f"{title}: RePyability gives {their_cost.mean:,.0f}, and npvopt {our_cost.value:,.0f}.")
        slow, fast = timed_turns({"theirs": theirs, "ours": ours})
        costs = f"{their_cost.mean:,.0f} ± {their_cost.mean_se:,.0f}", f"{our_cost.value:,.0f} ± {our_cost.stderr:,.0f}"
        rows.append(
            [title, *costs, span(HISTORIES / slow, ",.0f"), span(HISTORIES / fast, ",.0f"), span(slow / fast, ".1f")]
        )
    print_table(["On one core", "Their cost", "Ours", "Their histories a second", "Ours", "Ratio"], rows)


def with_uncertainty(study: npvopt.Study, names: set[str]) -> npvopt.Study:
    data = study.model_dump(exclude_none=True)
    for part in data["parts"]:
        part["life"]["uncertainty"] = dict.fromkeys(names & part["life"].keys(), 0.2)
    return npvopt.Study.model_validate(data)


def uncertain() -> None:
    """A default `evaluate` with every law uncertain by 20%, `law_uncertainty` included, over one with none."""
    rows = []
    for name in ("edf-10", "wear", "pumping-station"):
        studies = [case(name), *(with_uncertainty(case(name), names) for names in ({"scale"}, {"scale", "shape"}))]
        works = {str(index): partial(npvopt.evaluate, study, threads=1) for index, study in enumerate(studies)}
        certain, *others = timed_turns(works, runs=3)
        rows.append(
            [f"`{name}`", f"{span(certain, '.2f')} s", *(f"{span(other / certain, '.1f')}×" for other in others)]
        )
    print_table(["On one core", "Certain", "Uncertain scales", "And shapes"], rows)


def plant() -> None:
    line = [sys.executable, "-m", "npvopt", "evaluate", EXAMPLES / "pumping-station.toml"]
    works = {"In Python": partial(npvopt.evaluate, case("pumping-station"))}
    works["The command, which explains the plan"] = partial(subprocess.run, line, capture_output=True, check=True)
    times = zip(works, timed_turns(works), strict=True)
    print_table(["`evaluate` of `pumping-station`", "Seconds"], ([name, span(each, ".1f")] for name, each in times))


def new_candidates(name: str, count: int, threads: int):
    """Each call scores plans that no cache holds: the case's own, with every date moved by up to three years."""
    study, random = case(name), np.random.default_rng(0)
    objective = npvopt.Objective(study, points=4096, threads=threads)
    own = objective.space.encode(study.plan)
    dated = own < objective.space.upper // 2
    dated &= np.char.startswith(objective.space.names, "replace")
    return lambda: objective.batch(own + dated * random.integers(-3, 4, (count, len(own))))


def cores() -> None:
    counts = {"edf-10": 100, "wear": 20}
    times = timed_turns({name: new_candidates(name, count, 1) for name, count in counts.items()})
    rows = [[f"`{name}`", span(counts[name] * 4096 / each, ",.0f")] for name, each in zip(counts, times, strict=True)]
    print_table(["A new candidate, on one core", "Histories a second"], rows)
    one, two = timed_turns({str(threads): new_candidates("wear", 100, threads) for threads in (1, 2)})
    print(f"\n100 wear candidates are {span(one / two, '.2f')} times as fast on two cores as on one.")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (peer, uncertain, plant, cores)}
    for name in sys.argv[1:] or parts:
        parts[name]()
