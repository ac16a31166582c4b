"""The planner's times and gaps, how far its equations are from the simulator, and its ceilings on small plants.

`plans` takes about a minute, `large` and `ceilings` a few. `huge` is 100,000 components, and is only run if named.
"""

import argparse
import resource
import statistics
import time
from collections.abc import Callable

import fleets
import networks
from common import EXAMPLES, case, print_table

import npvopt
from npvopt.estimate.levels import settle_limits
from npvopt.model.fleet import Fleet
from npvopt.model.schedule import Schedule
from npvopt.planner import Planner, warm_up

Studies = dict[str, Callable[[], npvopt.Study]]

CASES = "station", "wear", "plant", "pumping-station", "grouping", "opportunistic"
ORDINARY: Studies = {
    **{name: lambda name=name: case(name) for name in CASES},
    "utility": lambda: npvopt.load_study(EXAMPLES / "utility.xlsx"),
    "tight-sites": lambda: fleets.plant_study(1),
    "series-outages": lambda: fleets.series(0.01),
    "1000": lambda: npvopt.load_study(EXAMPLES.parent / "tests" / "cases" / "fleet-1000.toml"),
}
LARGE: Studies = {
    "mains": networks.mains,
    "mains-continued": lambda: networks.mains(beyond_horizon="continue"),
    "service": networks.service,
    "10000": fleets.large_fleet,
}
HUGE: Studies = {"huge": lambda: fleets.large_fleet(100_000, parts=2000)}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("parts", nargs="*", help=", ".join(["plans", "large", "ceilings", *ORDINARY, *LARGE, *HUGE]))
parser.add_argument("--threads", type=int, default=2)
parser.add_argument("--plants", type=int, default=40, help="how many small plants")
arguments = parser.parse_args()


def simulated(fleet: Fleet, actions: Schedule) -> float:
    entries: dict[str, list[dict[str, object]]] = {kind: [] for kind in npvopt.Plan.model_fields}
    for pool, plan in zip(fleet.pools, actions, strict=True):
        for job in plan.jobs:
            entry = {"component": pool.units[job.unit].name, "at": job.at}
            if job.kind:
                entries["interventions"].append(entry | {"intervention": pool.effect(job.unit, job.kind).name})
            else:
                entries["replacements"].append(entry)
        entries["orders"] += [{"part": pool.part.name, "at": at, "quantity": count} for at, count in plan.orders]
        entries["age_limits"] += [{"component": pool.units[unit].name, "age": age} for unit, age in plan.age_limits]
    points = 4096 if len(fleet.study.components) < 100 else 256
    plan = npvopt.Plan.model_validate(entries)
    return npvopt.evaluate(fleet.study, plan, points=points, replicates=4, explain=False).mean_npv.value


def planned(name: str) -> list[str]:
    fleet = settle_limits(Fleet((ORDINARY | LARGE | HUGE)[name]()))
    wall = time.perf_counter()
    processor = time.process_time()
    planner = Planner(fleet, arguments.threads)
    proposal = planner.plan()
    seconds = f"{time.perf_counter() - wall:.1f} s ({time.process_time() - processor:.1f} of CPU)"
    memory = f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.1f} GB"
    value = proposal.values[0]
    gap = f"{proposal.gap / abs(value):.2%}" + (", proven" if proposal.proven else "")
    of_cost = f"{proposal.gap / planner.cost(proposal.schedules[0]):.2%}"
    check = f"{simulated(fleet, proposal.schedules[0]):,.0f}" if name in ORDINARY else ""
    return [name, f"{value:,.0f}", check, gap, of_cost, seconds, memory]


def ceilings() -> None:
    """Whole searches, whose plans are valued on fresh points."""
    gaps = []

    def row(seed: int) -> list[object]:
        study = networks.small_plant(seed)
        started = time.process_time()
        result = npvopt.optimize(study, explain=False, threads=arguments.threads)
        seconds = f"{time.process_time() - started:.1f}"
        fresh = npvopt.evaluate(study, result.plan, points=4096, seed=2**31, explain=False).mean_npv
        gaps.append((result.ceiling.value - fresh.value) / abs(fresh.value))
        is_above = "yes" if fresh.low > result.ceiling.value else "no"
        return [seed, len(study.components), f"{fresh.value:,.1f}", f"{gaps[-1]:.2%}", is_above, seconds]

    header = ["Plant", "Components", "Mean NPV", "Ceiling above it by", "Plan above the ceiling", "CPU seconds"]
    print_table(header, map(row, range(arguments.plants)))
    print(f"\nThe median is {statistics.median(gaps):.2%}, and the worst {max(gaps):.2%}.")


if __name__ == "__main__":
    warm_up()
    parts = arguments.parts or ["plans", "large", "ceilings"]
    names = [name for part in parts for name in {"plans": ORDINARY, "large": LARGE, "ceilings": ()}.get(part, [part])]
    if names:
        header = ["Study", "Mean NPV", "Simulated", "Gap", "Of the cost", "Time", "Peak memory so far"]
        print_table(header, map(planned, names))
    if "ceilings" in parts:
        ceilings()
