"""How good the search's plans are. Name the parts to run, or none for all (about 30 minutes)."""

import json
import statistics
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from unittest.mock import patch

from common import BEST_KNOWN, EXAMPLES, case, print_table, true_value
from fleets import fleet, tight_study, with_budget

import npvopt
from npvopt.search.local.iterated import find_best


def command_row(name: str, engine: str, limit: int | None, seeds: int) -> list[str]:
    """Through the command line, so that the time includes starting Python."""
    study, values, times = case(name), [], []
    for seed in range(seeds):
        options = ["--engine", engine, "--seed", str(seed), *(["--time-limit", str(limit)] if limit else [])]
        started = time.perf_counter()
        output = subprocess.run(
            [sys.executable, "-m", "npvopt", "optimize", EXAMPLES / f"{name}.toml", "--json", *options],
            capture_output=True,
            check=True,
        ).stdout
        times.append(time.perf_counter() - started)
        values.append(true_value(study, npvopt.Plan.model_validate(json.loads(output)["plan"])))
    means, regrets = zip(*values, strict=True)
    shares = [mean / BEST_KNOWN[name, study.search.max_regret] for mean in (min(means), max(means))]
    figures = [f"{shares[0]:.1%} to {shares[1]:.1%}", f"{max(regrets):.3f}", f"{statistics.median(times):.1f} s"]
    return [f"`{name}`", engine, f"{limit} s" if limit else "none", str(seeds), *figures, f"{max(times):.1f} s"]


def known(runs: list[tuple[str, str, int | None, int]]) -> None:
    header = ["Case", "Engine", "Time limit", "Seeds", "Of the best known", "Highest regret", "Median", "Longest"]
    print_table(header, (command_row(*run) for run in runs))


def long_run(number: int, evaluations: int) -> npvopt.Plan:
    # Left to itself, it would stop when the short ones do.
    with patch("npvopt.search.optimize.find_best", partial(find_best, patience=1e9)):
        return npvopt.optimize(tight_study(number), seed=9, evaluations=evaluations, explain=False, threads=1).plan


def generated_row(study: npvopt.Study, shorts: list, long: npvopt.Plan) -> list[str]:
    (best, _), *values = (true_value(study, plan) for plan in (long, *(each.plan for each in shorts)))
    return [
        f"{len(study.components)} in {len(study.parts)} pools",
        f"{best:,.0f}",
        ", ".join(f"{mean / best:.2%} in {run.seconds:.0f} s" for (mean, _), run in zip(values, shorts, strict=True)),
        f"{max(regret for _, regret in values):.4f} of {study.search.max_regret}",
    ]


def generated() -> None:
    """A long run gets five times the evaluations of the longer short one."""
    studies = [tight_study(number) for number in range(5)]
    shorts = [[npvopt.optimize(each, seed=seed, time_limit=60, explain=False) for seed in (0, 1)] for each in studies]
    print("Short runs:", [[round(run.mean_npv.value) for run in runs] for runs in shorts], flush=True)
    budgets = [5 * max(run.evaluations for run in runs) for runs in shorts]
    with ProcessPoolExecutor(2, get_context("spawn")) as processes:
        longs = list(processes.map(long_run, range(len(studies)), budgets))
    header = ["Components", "Long run", "Runs of at most 60 s", "Their highest regret"]
    print_table(header, map(generated_row, studies, shorts, longs))


def dear_regret(limit: float = 0.034) -> None:
    """A short horizon, where the plan without a limit has a regret of 0.045 and the limit costs 15% of its worth."""
    study = with_budget(fleet(7, [8, 6, 10, 6], horizon=10, max_replacements_per_date=3), 0.08)
    results = (npvopt.optimize(study, max_regret=limit, seed=seed, time_limit=60, explain=False) for seed in range(3))
    rows = (
        [each.seed, *(f"{x:.5g}" for x in true_value(study, each.plan)), f"{each.seconds:.0f} s"] for each in results
    )
    print_table(["Seed", "Mean NPV", "Regret", "Time"], rows)


def temptation(limit: float = 0.152, runs: int = 20) -> None:
    study = case("station")
    plans = [npvopt.optimize(study, max_regret=limit, seed=seed, explain=False).plan for seed in range(runs)]
    values = {plan: true_value(study, plan, 1 << 18) for plan in set(plans)}
    over = sum(values[plan][1] > limit for plan in plans)
    print(f"\nstation at {limit}: {over} of {runs} runs exceed it. Plans returned: {sorted(values.values())}")


def frontier_row(seed: int) -> list[str]:
    study = case("station")
    result = npvopt.frontier(study, time_limit=30, seed=seed)
    values = [true_value(study, each.plan) for each in result.plans]
    shares = [
        max(mean for mean, regret in values if regret <= limit) / BEST_KNOWN["station", limit]
        for limit in (0.01, 0.05, 0.15)
    ]
    return [str(seed), str(len(values)), *(f"{share:.1%}" for share in shares), f"{result.seconds:.1f} s"]


PARTS = {
    "station": partial(known, [("station", "pymoo", None, 5)]),
    "default": partial(known, [("wear", "pymoo", 60, 5), ("plant", "pymoo", 60, 5)]),
    "optuna": partial(known, [("station", "optuna", 30, 2), ("pumps", "optuna", 30, 2), ("plant", "optuna", 120, 2)]),
    "generated": generated,
    "dear": dear_regret,
    "temptation": temptation,
    "frontier": lambda: print_table(
        ["Seed", "Plans", "At 0.01", "At 0.05", "At 0.15", "Time"], map(frontier_row, range(3))
    ),
}

if __name__ == "__main__":
    npvopt.evaluate(case("station"), points=1)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
