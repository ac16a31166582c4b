"""How good the search's plans are, against the best known plans, proven optima and ceilings.

Name the parts to run, or none for all. Every plan is valued on points that no search has seen. A time is that of the
whole command. With `--beside FOLDER`, a checkout of another release also runs, on the cases that it can read.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import fleets
import search_cases
import tomli_w
from common import BEST_KNOWN, EXAMPLES, case, print_table, span, true_value

import npvopt
from npvopt.estimate.groups import FleetSimulator
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.simulation import simulate
from npvopt.model.fleet import Fleet
from npvopt.model.schedule import schedule
from npvopt.parallel.workers import open_workers

ROOT = Path(__file__).parent.parent
# What the first release, which had no planner, returned on `search_cases.generated`.
EARLIER_PLANS = Path(__file__).with_name("search_earlier_plans.json")

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("parts", nargs="*")
parser.add_argument("--beside", type=Path, help="a checkout of another release")
parser.add_argument("--seeds", type=int, help="in place of each part's own number")
parser.add_argument("--only", nargs="*", default=[], help="the cases of a part, by name or number")
arguments = parser.parse_args()


def chosen(cases: Any) -> list[Any]:
    names = ((each, each[0] if isinstance(each, tuple) else each) for each in cases)
    return [each for each, name in names if not arguments.only or str(name) in arguments.only]


def without_defaults(study: npvopt.Study) -> str:
    """Its TOML, which names no key that it does not use, so that an earlier release can read it."""
    data = study.model_dump(mode="json", exclude_defaults=True, exclude_none=True)
    for row, part in zip(data["parts"], study.parts, strict=True):
        row["life"]["law"] = part.life.law
    return tomli_w.dumps(data)


def command(study: Path | npvopt.Study, *options: object, root: Path = ROOT) -> dict[str, Any]:
    """The result of `optimize`, with the command's `seconds` and its peak `gigabytes`."""
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(study, npvopt.Study):
            (path := Path(folder) / "study.toml").write_text(without_defaults(study), encoding="utf-8")
            study = path
        line = [sys.executable, "-m", "npvopt", "optimize", str(study.resolve()), "--json", *map(str, options)]
        started, variables = time.perf_counter(), os.environ | {"PYTHONPATH": str(root)}
        with subprocess.Popen(
            line, cwd=root, env=variables, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as child:
            output, usage = child.stdout.read(), os.wait4(child.pid, 0)[2]
    result = json.loads(output)
    spent = {"seconds": time.perf_counter() - started, "gigabytes": usage.ru_maxrss / 2**20}
    return result | spent | {"plan": npvopt.Plan.model_validate(result["plan"])}


def row(name: str, source: Any, best: float | None, *options: object, seeds: int = 1, points: int = 16384) -> list[str]:
    study = npvopt.load_study(source) if isinstance(source, Path) else source
    beside = arguments.beside and isinstance(source, Path)
    runs, others = [], []
    for seed in range(arguments.seeds or seeds):
        runs.append(command(source, "--seed", seed, *options))
        others += [command(source, "--seed", seed, *options, root=arguments.beside)["seconds"]] if beside else []
    values = {plan: true_value(study, plan, points) for plan in {run["plan"] for run in runs}}
    means, regrets = zip(*(values[run["plan"]] for run in runs), strict=True)
    ceiling, seconds = runs[0]["ceiling"], [run["seconds"] for run in runs]
    return [
        f"{name} {' '.join(map(str, options))}",
        span(means, ",.1f"),
        span([mean / best for mean in means], ".2%") if best else "",
        f"{max(regrets):.4f}",
        f"{ceiling['value']:,.1f} ({ceiling['value'] / means[0] - 1:+.2%}{', proven' * ceiling['proven']})"
        if ceiling
        else "",
        f"{span(seconds, '.1f')} s, {runs[0]['gigabytes']:.1f} GB",
        f"{span(others, '.1f')} s: {statistics.median(others) / statistics.median(seconds):.1f}×" if others else "",
    ]


def table(rows: Iterator[list[str]]) -> None:
    print_table(["Case", "Mean NPV", "Of the best known", "Highest regret", "Ceiling", "Time", "Other release"], rows)


def known(*options: object) -> None:
    """The cases whose best plans are known."""
    table(
        row(name, EXAMPLES / f"{name}.toml", BEST_KNOWN[name, limit], "--max-regret", limit, *options, seeds=3)
        for name, limit in chosen(BEST_KNOWN)
    )


def large() -> None:
    cases = [
        ("fleet-1000", lambda: ROOT / "tests/cases/fleet-1000.toml", 137_801, ()),
        ("10000", fleets.large_fleet, None, ()),
        ("register", search_cases.register, None, ("--time-limit", 10, "--threads", 1)),
    ]
    table(row(name, source(), best, *options, points=512) for name, source, best, options in chosen(cases))


def plants() -> None:
    """Sites, systems and interventions. `opportunistic` is judged by its plan's cost, which is 762 at best."""
    study = case("opportunistic")
    cases = [
        ("grouping", 2838.8, 1, 16384),
        ("opportunistic", npvopt.evaluate(study, npvopt.Plan(), points=256).reference_cost.value - 762, 1, 256),
        ("pumping-station", None, 5, 16384),
        ("utility", None, 5, 2048),
    ]
    paths = {
        name: next(path for path in EXAMPLES.glob(f"{name}.*") if path.suffix != ".py") for name, *_ in chosen(cases)
    }
    table(row(name, paths[name], best, seeds=seeds, points=points) for name, best, seeds, points in chosen(cases))


def series() -> None:
    """80 like components in series, against the best plan that replaces them all at one fixed interval."""

    def against_intervals(preventive_time: float) -> list[str]:
        study = fleets.series(preventive_time)
        dates = (range(step, 40, step)[:count] for step in range(2, 21) for count in range(1, 7))
        plans = {npvopt.Plan(replacements=[npvopt.Replacement("blade", at) for at in each]) for each in dates}
        best = best_of(study, sorted(plans, key=repr), 128)
        return row(f"series, work taking {preventive_time}", study, true_value(study, best, 2048)[0], points=2048)

    table(map(against_intervals, chosen([0.0, 0.01])))


def best_of(study: npvopt.Study, plans: list[npvopt.Plan], points: int) -> npvopt.Plan:
    """Keeps the best tenth on ever more points."""
    resolved = Fleet(study)
    fleet = FleetSimulator(Fleet(study))
    with open_workers() as workers:
        while len(plans) > 1:
            schedules = [schedule(resolved, plan) for plan in plans]
            sampling = Sampling(points=points, stream="all")
            means = [each.mean_npv for [each] in simulate(fleet, schedules, sampling, 1, workers, keep=False)]
            order = sorted(range(len(plans)), key=means.__getitem__, reverse=True)
            plans, points = [plans[index] for index in order[: max(len(plans) // 10, 1)]], 8 * points
    return plans[0]


def compared(study: npvopt.Study, other: npvopt.Plan, result: Any) -> list[str]:
    """Another plan's worth, what the result's plan adds to it, and the result's regret and ceiling."""
    first, found = npvopt.compare(study, [other, result.plan], points=4096, seed=2**31).plans
    scale = abs(first.mean_npv.value) or 1.0
    return [
        f"{first.mean_npv.value:,.1f}",
        f"{found.difference.value / scale:+.2%} ± {found.difference.stderr / scale:.2%}",
        f"{found.regret.value:.4f} of {study.search.max_regret}",
        f"{result.ceiling.value:,.1f}",
        f"{result.seconds:.1f} s",
    ]


def enumerated() -> None:
    def against_all(number: int) -> list[Any]:
        plans = search_cases.every_plan(study := search_cases.tiny_plant(number))
        return [number, len(plans), *compared(study, best_of(study, plans, 256), npvopt.optimize(study, explain=False))]

    header = ["Study", "Plans", "The best of all", "The search adds", "Regret", "Ceiling", "Time"]
    print_table(header, map(against_all, chosen(range(10))))


def generated() -> None:
    earlier = json.loads(EARLIER_PLANS.read_text("utf-8"))

    def against_earlier(number: int) -> list[Any]:
        study, plan = search_cases.generated(number), npvopt.Plan.model_validate(earlier[number])
        result = npvopt.optimize(study, explain=False)
        return [number, "yes" if result.risk_limit_binds else "no", *compared(study, plan, result)]

    header = ["Study", "Risk binds", "Without the planner", "The search adds", "Regret", "Ceiling", "Time"]
    print_table(header, map(against_earlier, chosen(range(search_cases.GENERATED))))


def binding() -> None:
    """Against the release in `--beside`, on studies whose regret limit binds. About 20 minutes."""

    def against_other(seed: int, study: npvopt.Study) -> list[Any]:
        other = command(study, "--no-explain", root=arguments.beside)["plan"]
        return [seed, *compared(study, other, npvopt.optimize(study, explain=False))]

    studies = ((seed, search_cases.binding(seed)) for seed in (chosen(range(1000, 1120)) if arguments.beside else ()))
    header = ["Study", "Other release", "The search adds", "Regret", "Ceiling", "Time"]
    print_table(header, (against_other(seed, study) for seed, study in studies if study))


def respelt() -> None:
    def with_systems(name: str) -> list[str]:
        study = case(name)
        result = npvopt.optimize(search_cases.with_systems(study), explain=False)
        return [name, *compared(study, npvopt.optimize(study, explain=False).plan, result)]

    header = ["Case", "As it is", "Systems add", "Regret", "Ceiling", "Time"]
    print_table(header, map(with_systems, chosen(["station", "pumps", "plant"])))


def prices(more: float = 0.15) -> None:
    """What a larger budget adds, by the prices at both ends and by a new search."""

    def against_search(name: str) -> list[str]:
        study = case(name) if name == "plant" else fleets.with_budget(fleets.fleet(3, [20] * 10), 0.015)
        data, budget = study.model_dump(exclude_none=True), study.search.yearly_budget
        richer = npvopt.Study.model_validate(
            {**data, "search": {**data["search"], "yearly_budget": budget * (1 + more)}}
        )
        results = [npvopt.optimize(each, explain=False) for each in (study, richer)]
        gain = npvopt.compare(study, [each.plan for each in results], seed=2**31).plans[1].difference.value
        return [name, *(f"{sum(each.budget_prices) * budget * more:,.0f}" for each in results), f"{gain:,.0f}"]

    header = [f"Budget up {more:.0%}", "By the prices before", "By those after", "By a new search"]
    print_table(header, map(against_search, chosen(["plant", "200"])))


def promise() -> None:
    """The regret on fresh points: with the limit just under a better plan's regret, and with uncertain scales."""
    cases = [("station", case("station"), 0.152, 20), ("uncertain", search_cases.uncertain_station(), 0.15, 3)]
    for name, study, limit, seeds in chosen(cases):
        seeds = arguments.seeds or seeds
        plans = [npvopt.optimize(study, max_regret=limit, seed=seed, explain=False).plan for seed in range(seeds)]
        values = {plan: true_value(study, plan, 1 << 17) for plan in set(plans)}
        over = sum(values[plan][1] > limit for plan in plans)
        print(f"\n{name} at {limit}: {over} of {seeds} runs exceed it. Plans returned: {sorted(values.values())}")


def frontier() -> None:
    def shares(seed: int) -> list[str]:
        result = npvopt.frontier(study := case("station"), seed=seed)
        values = [true_value(study, each.plan) for each in result.plans]
        best = (max(mean for mean, regret in values if regret <= x) / BEST_KNOWN["station", x] for x in limits)
        return [str(seed), str(len(values)), *(f"{share:.1%}" for share in best), f"{result.seconds:.1f} s"]

    limits = (0.01, 0.05, 0.15, 1)
    print_table(["Seed", "Plans", *(f"At {x}" for x in limits), "Time"], map(shares, range(arguments.seeds or 3)))


def optuna() -> None:
    known("--engine", "optuna")


PARTS = (known, large, generated, binding, prices, promise, plants, series, enumerated, respelt, frontier, optuna)

if __name__ == "__main__":
    npvopt.optimize(case("pumping-station"), evaluations=1, points=16)
    for name in arguments.parts or [part.__name__ for part in PARTS]:
        {part.__name__: part for part in PARTS}[name]()
