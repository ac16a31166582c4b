"""How well the search keeps limits on service, spending, changes and time.

Name the parts to run, or none for all. Plans are valued on points that no search has seen.
"""

import argparse
import itertools
import time
from collections.abc import Callable, Iterator
from typing import Any

import fleets
import numpy as np
from common import EXAMPLES, case, print_table

import npvopt
from npvopt.model.breaches import broken_limits
from npvopt.model.fleet import Fleet

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("parts", nargs="*")
parser.add_argument("--seeds", type=int, default=20, help="how many generated studies, each searched with its own seed")
parser.add_argument("--first", type=int, default=0, help="the number of the first")
parser.add_argument("--size", type=int, help="components, in place of a part's own number")
arguments = parser.parse_args()
SEEDS = range(arguments.first, arguments.first + arguments.seeds)

# Proven by an integer programme on renewal equations, by the multiple of the bound on bursts.
NETWORK_OPTIMA = {0.85: -281.6, 0.9: -181.2, 1: -64.54, 1.1: 2.0, 1.2: 71.8, 1.5: 180.8}
FRESH = {"seed": 2**31}


def changed(study: npvopt.Study, **keys: Any) -> npvopt.Study:
    return npvopt.Study.model_validate(study.model_dump(exclude_none=True) | keys)


def timed(work: Callable[..., Any], *values: Any, **named: Any) -> tuple[Any, str]:
    wall, processor = time.perf_counter(), time.process_time()
    result = work(*values, **named)
    return result, f"{time.perf_counter() - wall:.1f} s ({time.process_time() - processor:.1f} of CPU)"


def periods(result: npvopt.Evaluation) -> list[dict[str, Any]]:
    return [period for limit in result.limits for period in limit["periods"]]


def highest_share(result: npvopt.Evaluation) -> float:
    return max((period["value"] / period["bound"] for period in periods(result) if period["bound"]), default=0.0)


def network_at(level: float, **keys: Any) -> npvopt.Study:
    study = npvopt.load_study(EXAMPLES.parent / "tests/cases/network.toml")
    bursts, *others = study.model_dump(exclude_none=True)["limits"]
    return changed(study, **{"limits": [bursts | {"of_today": 0.8 * level}, *others], "plan": {}} | keys)


def network() -> None:
    """Against the proven optima, with the study's own plan taken out."""

    def against(name: str, study: npvopt.Study, optimum: float) -> list[str]:
        result, seconds = timed(npvopt.optimize, study)
        fresh = npvopt.evaluate(study, result.plan, points=16384, **FRESH)
        short = (optimum - fresh.mean_npv.value) / fresh.plan_cost.value
        figures = (optimum, fresh.mean_npv.value, result.ceiling.value)
        return [name, *(f"{each:.1f}" for each in figures), f"{short:.3%}", f"{highest_share(fresh):.4f}", seconds]

    cases = [(f"Bursts × {level}", network_at(level), optimum) for level, optimum in NETWORK_OPTIMA.items()]
    cases += [
        ("No limits", network_at(1, limits=[]), 283.7),
        ("Continued", network_at(1, beyond_horizon="continue"), 443.1),
        ("Continued, no limits", network_at(1, beyond_horizon="continue", limits=[]), 455.8),
    ]
    header = ["Network", "Optimum", "Found", "Ceiling", "Short by, of the cost", "Highest level", "Time"]
    print_table(header, itertools.starmap(against, cases))


def horizons() -> None:
    """With "continue", the early jobs should not depend on where the study stops."""
    search = {"orders_per_part": 0, "replacements_per_component": 3}
    for horizon in (20, 40):
        study = network_at(1, limits=[], beyond_horizon="continue", horizon=horizon, search=search)
        plan = npvopt.optimize(study, explain=False).plan
        jobs = sorted(f"{each.component} {each.at:g}" for each in plan.replacements if each.at < 15)
        print(f"\nHorizon {horizon}: {len(jobs)} jobs in the first 15 years: {', '.join(jobs)}")


def frontier() -> None:
    result, seconds = timed(npvopt.frontier, network_at(1), limit="bursts")
    rows = (
        [level, f"{plan.mean_npv.value:.1f}", NETWORK_OPTIMA.get(level, "")]
        for level, plan in zip(result.levels, result.plans, strict=True)
    )
    print_table([f"Level of bursts, in {seconds}", "Mean NPV", "Optimum"], rows)


def with_binding_level(seed: int, measure: str) -> npvopt.Study:
    """A plant whose bounds are a sixth under the levels of its best plan without them."""
    study = fleets.plant_study(seed, arguments.size or 12, yearly_budget=None)
    limit = {"name": "service", "measure": measure, "period": 5, "at_most": 1}
    if measure == "unavailability":
        limit["systems"] = ["system 0"]
    free = npvopt.optimize(study, evaluations=1, explain=False, points=16).plan
    levels = [period["value"] for period in periods(npvopt.evaluate(changed(study, limits=[limit]), free, points=1024))]
    return changed(study, limits=[limit | {"at_most": [max(levels) * 5 / 6]}])


def kept(measure: str) -> None:
    def on_a_million(seed: int) -> list[Any]:
        study = with_binding_level(seed, measure)
        try:
            result, seconds = timed(npvopt.optimize, study, seed=seed, explain=False)
        except npvopt.NoFeasiblePlan as failure:
            return [seed, f"No plan: {highest_share(failure.nearest):.4f}", "", "", "", ""]
        fresh = npvopt.evaluate(study, result.plan, points=65536, **FRESH)
        over = any(each["value"] > 1.005 * each["bound"] + 3 * each["stderr"] for each in periods(fresh))
        gap = f"{(result.ceiling.value - fresh.mean_npv.value) / fresh.plan_cost.value:.2%}" if result.ceiling else ""
        cost = f"{result.cost_of_limits.value / fresh.plan_cost.value:.2%}"
        return [seed, f"{highest_share(fresh):.4f}", "yes" if over else "no", cost, gap, seconds]

    header = [f"Plant, {measure}", "Highest level", "Over", "The limit costs", "Under the ceiling", "Time"]
    print_table(header, map(on_a_million, SEEDS))


def downtime() -> None:
    kept("downtime")


def unavailability() -> None:
    kept("unavailability")


def water_network(components: int, seed: int = 0, room: float = 1.0) -> npvopt.Study:
    """Mains and pumps like those of `network`, under an allowance and two limits on service."""
    random = np.random.default_rng([seed, 7])
    rows = []
    for index in range(components):
        row = {"name": f"U{index}", "site": ("north", "south")[index % 2]}
        if index % 10:
            row |= {"part": random.choice(["iron", "cement"]), "length": round(random.uniform(0.2, 1.5), 2)}
            row |= {"age": round(random.uniform(20, 80), 1), "hazard_factor": random.choice([0.5, 1, 2])}
        else:
            row |= {"part": "pump", "age": round(random.uniform(0, 22), 1), "corrective_cost": random.integers(40, 150)}
        rows.append(row | {"consequences": {"customers off": random.choice([20, 60, 150, 600])}})
    limits = [
        {"name": "bursts", "measure": "repairs", "parts": ["iron", "cement"], "first_year": 2, "of_today": 0.85 * room},
        {"name": "south", "measure": "customers off", "sites": ["south"], "period": 5, "of_today": [1, 0.7]},
        {"name": "allowance", "measure": "spend", "period": 5, "at_most": 20 * components},
    ]
    return network_at(1, components=rows, limits=limits)


def prices() -> None:
    """What 5% more room in one limit gains, by its prices and by a new search."""
    size = arguments.size or 1000
    study = water_network(size)
    tight, loose = (npvopt.optimize(each, explain=False) for each in (study, water_network(size, room=1.05)))
    predicted = sum(0.05 * period["bound"] * period["price"] for period in tight.limits[0]["periods"])
    gain = npvopt.compare(study, [tight.plan, loose.plan], points=512, **FRESH).plans[1].difference.value
    print(f"\n5% more bursts on {size:,} units: the prices say {predicted:,.0f}, and a search gains {gain:,.0f}.")


def large() -> None:
    size = arguments.size or 10_000
    result, seconds = timed(npvopt.optimize, water_network(size))
    gap = (result.ceiling.value - result.mean_npv.value) / result.plan_cost.value
    print(f"\n{size:,} mains and pumps: {gap:.3%} of the cost under the ceiling, in {seconds}.")
    print(f"The highest level is {highest_share(result):.4f} of its bound.")


def near_plans(study: npvopt.Study) -> Iterator[npvopt.Plan]:
    """Every plan within two changes of a reference of replacements, and some others."""
    promised = set(study.reference.replacements)
    entries = [npvopt.Replacement(row.name, at) for row in study.components for at in study.search.dates]
    for toggled in itertools.chain(*(itertools.combinations(entries, count) for count in range(3))):
        yield npvopt.Plan(replacements=sorted(promised ^ set(toggled), key=repr))


def changes() -> None:
    def against_all(seed: int) -> list[Any]:
        random = np.random.default_rng([seed, 8])
        study = fleets.fleet(seed, [3, 3], horizon=20, dates=[0, 3, 6, 9, 12], orders_per_part=0)
        jobs = [{"component": row.name, "at": 3 * random.integers(5)} for row in study.components[::2]]
        study = changed(study, reference={"replacements": jobs}, limits=[{"measure": "changes", "at_most": 2}])
        fleet, found = Fleet(study), npvopt.optimize(study, explain=False).plan
        plans = [plan for plan in near_plans(study) if not broken_limits(fleet, plan)]
        rough = npvopt.compare(study, plans, points=256, replicates=2, **FRESH).plans
        best = [each.plan for each in sorted(rough, key=lambda each: -each.mean_npv.value)[:8]]
        own, *others = npvopt.compare(study, [found, *best], **FRESH).plans
        gain = max((each.difference for each in others), key=lambda each: each.value)
        return [seed, len(plans), f"{own.mean_npv.value:.1f}", f"{gain.value:.2f} ± {gain.stderr:.2f}"]

    print_table(["Study", "Plans within two changes", "Found", "The best of all adds"], map(against_all, SEEDS))


def time_limit(seconds: float = 15) -> None:
    """From the call to the result, so without starting Python and reading the study."""

    def held(name: str, study: npvopt.Study, limit: float) -> list[Any]:
        result, spent = timed(npvopt.optimize, study, time_limit=limit)
        too_short = any("too short" in warning for warning in result.warnings)
        ceiling = f"{result.ceiling.value:,.0f}" if result.ceiling else "none"
        return [name, limit, spent, f"{result.mean_npv.value:,.0f}", ceiling, "yes" if too_short else "no"]

    def at_sites(components: int) -> npvopt.Study:
        data = fleets.large_fleet(components, parts=components // 100).model_dump(exclude_none=True)
        sites = [{"name": f"S{index}", "setup_cost": 60} for index in range(500)]
        rows = [row | {"site": f"S{index % 500}"} for index, row in enumerate(data["components"])]
        return npvopt.Study.model_validate(data | {"sites": sites, "components": rows})

    def with_deadlines() -> npvopt.Study:
        data = fleets.fleet(5, [40] * 5, max_replacements_per_date=21).model_dump(exclude_none=True)
        rows = [row | {"replace_by": index % 10} for index, row in enumerate(data["components"])]
        return npvopt.Study.model_validate(data | {"components": rows})

    cases = [("station", lambda: case("station"), 1), ("Tight deadlines", with_deadlines, seconds)]
    for size in [arguments.size] if arguments.size else (2000, 20_000):
        cases.append((f"{size:,} units at 500 sites", lambda size=size: at_sites(size), seconds))
    rows = (held(name, make(), limit) for name, make, limit in cases)
    print_table(["Study", "Limit", "Time", "Mean NPV", "Ceiling", "Says it is too short"], rows)


PARTS = (network, horizons, frontier, downtime, unavailability, prices, large, changes, time_limit)

if __name__ == "__main__":
    npvopt.optimize(case("pumping-station"), evaluations=1, points=16)
    for name in arguments.parts or [part.__name__ for part in PARTS]:
        {part.__name__: part for part in PARTS}[name]()
