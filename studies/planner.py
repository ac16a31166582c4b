"""The planner alone: its times and gaps, and how far its equations are from the simulator.

Name the studies to run, or none for all but "10000". Each takes from a second to a minute, and "10000" two.
"""

import argparse
import time
from collections.abc import Callable

import fleets
from common import EXAMPLES, case, print_table

import npvopt
from npvopt.model.fleet import Fleet
from npvopt.model.schedule import Schedule
from npvopt.planner import Planner, warm_up

STUDIES: dict[str, Callable[[], npvopt.Study]] = {
    **{
        name: lambda name=name: case(name)
        for name in ("station", "wear", "plant", "pumping-station", "grouping", "opportunistic")
    },
    "utility": lambda: npvopt.load_study(EXAMPLES / "utility.xlsx"),
    "sites": lambda: fleets.plant_study(3, 48, waits=False, interventions_per_component=0, yearly_budget=900),
    "tight-sites": lambda: fleets.plant_study(1),
    "substations": fleets.utility,
    "series": fleets.series,
    "series-outages": lambda: fleets.series(0.01),
    "1000": lambda: npvopt.load_study(EXAMPLES.parent / "tests" / "cases" / "fleet-1000.toml"),
    "10000": fleets.large_fleet,
}


def simulated(study: npvopt.Study, actions: Schedule) -> float:
    entries: dict[str, list[dict[str, object]]] = {kind: [] for kind in npvopt.Plan.model_fields}
    for (part, units, interventions, _), plan in zip(Fleet(study).pools, actions, strict=True):
        entries["replacements"] += [
            {"component": units[unit].name, "at": at} for at, unit, kind, _ in plan.jobs if not kind
        ]
        entries["orders"] += [{"part": part.name, "at": at, "quantity": count} for at, count in plan.orders]
        entries["age_limits"] += [{"component": units[unit].name, "age": age} for unit, age in plan.age_limits]
        entries["interventions"] += [
            {"component": units[unit].name, "intervention": interventions[kind - 1].name, "at": at}
            for at, unit, kind, _ in plan.jobs
            if kind
        ]
    points = 4096 if len(study.components) < 100 else 256
    return npvopt.evaluate(study, npvopt.Plan.model_validate(entries), points=points, replicates=4).mean_npv.value


def row(name: str, threads: int) -> list[str]:
    study, started = STUDIES[name](), time.perf_counter()
    planner = Planner(Fleet(study), threads)
    quick = planner.plan(stop=lambda: True).values[0]
    early = time.perf_counter()
    proposal = planner.plan()
    seconds, value = time.perf_counter() - early, proposal.values[0]
    gap = f"{proposal.gap / value:.2%}" + (", proven" if proposal.proven else "")
    first = f"{quick / value:.1%} in {early - started:.1f} s"
    return [name, first, f"{value:,.0f} in {seconds:.1f} s", f"{simulated(study, proposal.schedules[0]):,.0f}", gap]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(STUDIES))
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    warm_up()
    names = arguments.names or list(STUDIES)[:-1]
    print_table(["Study", "Quick plan", "Best plan", "Simulated", "Gap"], (row(n, arguments.threads) for n in names))
