"""How good the search's plans are. Name the parts to run, or none for all (about 45 minutes)."""

import json
import statistics
import subprocess
import sys
import time
from functools import partial
from unittest.mock import patch

from common import BEST_KNOWN, EXAMPLES, case, print_table, true_value
from fleets import tight_study

import npvopt
from npvopt.search.strategy import find_best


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


def generated_row(number: int) -> list[str]:
    study = tight_study(number)
    shorts = [npvopt.optimize(study, seed=seed, time_limit=60, explain=False) for seed in range(2)]
    # Left to itself, the long run would stop when the short ones do.
    with patch("npvopt.search.optimize.find_best", partial(find_best, patience=1e9)):
        long = npvopt.optimize(study, seed=9, evaluations=5 * max(each.evaluations for each in shorts), explain=False)
    (best, _), *values = (true_value(study, result.plan) for result in (long, *shorts))
    return [
        f"{len(study.components)} in {len(study.parts)} pools",
        f"{study.search.max_regret}",
        f"{best:,.0f} in {long.seconds:.0f} s",
        ", ".join(f"{mean / best:.2%} in {run.seconds:.0f} s" for (mean, _), run in zip(values, shorts, strict=True)),
        f"{max(regret for _, regret in values):.4f}",
    ]


def generated() -> None:
    header = ["Components", "`max_regret`", "Long run", "Runs of at most 60 s", "Their highest regret"]
    print_table(header, map(generated_row, range(5)))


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
    "default": partial(known, [("station", "pymoo", None, 5), ("wear", "pymoo", 60, 5), ("plant", "pymoo", 60, 5)]),
    "optuna": partial(known, [("station", "optuna", 30, 3), ("pumps", "optuna", 30, 3), ("plant", "optuna", 120, 2)]),
    "generated": generated,
    "temptation": temptation,
    "frontier": lambda: print_table(
        ["Seed", "Plans", "At 0.01", "At 0.05", "At 0.15", "Time"], map(frontier_row, range(3))
    ),
}

if __name__ == "__main__":
    npvopt.evaluate(case("station"), points=1)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
