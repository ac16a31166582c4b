"""Which estimator gives the best plan in a given time? Two runs at once, each on one core. About 5 minutes.

The planner needs no estimator, so these are cases whose regret limit binds, where simulation must find the plan.
Usage: python studies/search_estimators.py [SEEDS [COLUMN ...]], with columns numbered from 0.
"""

import itertools
import math
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from unittest.mock import patch

import optuna
from common import BEST_KNOWN, case, print_table, true_value
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from pymoo.termination.max_time import TimeBasedTermination

import npvopt
from npvopt.search.scoring.scorer import Scorer

# Short enough that the search is still improving, or every estimator would end on the same plan.
TRIALS = [("station", 0.15, 1), ("station", 0.05, 2), ("station", 0.01, 2)]
SEEDS = int(sys.argv[1]) if sys.argv[1:] else 5


class NewPointsEachTime(Scorer):
    streams = itertools.count()

    def batches(self, workers, sampling, base, moves):
        for move in moves:
            yield from super().batches(
                workers, replace(sampling, stream=f"candidate {next(self.streams)}"), base, [move]
            )


def ours(method: str, common: bool, conditioning: bool, study: npvopt.Study, seconds: float, seed: int) -> npvopt.Plan:
    options = {"method": method, "conditioning": conditioning, "seed": seed, "threads": 1, "points": 16}
    with patch("npvopt.search.run.evaluator.Scorer", Scorer if common else NewPointsEachTime):
        return npvopt.optimize(study, time_limit=seconds, explain=False, **options).plan


def stock_tpe(study: npvopt.Study, seconds: float, seed: int) -> npvopt.Plan:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    objective = npvopt.OptunaObjective(npvopt.Objective(study, 1024, seed, threads=1))
    search = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=seed))
    search.optimize(objective, timeout=seconds)
    try:
        return objective.plan(search.best_trial)
    except ValueError:  # No trial was feasible.
        return npvopt.Plan()


def stock_ga(study: npvopt.Study, seconds: float, seed: int) -> npvopt.Plan:
    objective = npvopt.Objective(study, 1024, seed, threads=1)
    found = minimize(npvopt.PymooProblem(objective), GA(), TimeBasedTermination(seconds), seed=seed)
    return npvopt.Plan() if found.X is None else objective.space.decode(found.X)


SEARCHES = {
    **{
        f"`{method}` | {'yes' if common else 'no'} | {'yes' if on else 'no'}": partial(ours, method, common, on)
        for common, on, method in itertools.product((True, False), (True, False), ("raqmc", "rqmc", "mc"))
    },
    "Stock pymoo GA | yes | yes": stock_ga,
    "Stock Optuna TPE | yes | yes": stock_tpe,
}


@cache
def limited(name: str, limit: float) -> npvopt.Study:
    data = case(name).model_dump(exclude_none=True)
    return npvopt.Study.model_validate(data | {"search": data["search"] | {"max_regret": limit}})


@cache
def worth(name: str, limit: float, plan: npvopt.Plan) -> float:
    """As a share of the best known. A plan over the regret limit is worth nothing."""
    mean, regret = true_value(limited(name, limit), plan, 2048)
    return mean / BEST_KNOWN[name, limit] * (regret <= limit)


def share(task: tuple[str, tuple[str, float, int], int]) -> float:
    search, (name, limit, seconds), seed = task
    return worth(name, limit, SEARCHES[search](limited(name, limit), seconds, seed))


def warm_up() -> None:
    npvopt.optimize(case("station"), evaluations=3000, threads=1)


if __name__ == "__main__":
    trials = [TRIALS[int(column)] for column in sys.argv[2:]] or TRIALS
    # Seed by seed, so that a busy minute of the machine slows every search alike.
    tasks = [(search, trial, seed) for seed in range(SEEDS) for trial in trials for search in SEARCHES]
    with ProcessPoolExecutor(2, initializer=warm_up) as processes:
        shares = dict(zip(tasks, processes.map(share, tasks), strict=True))

    def cell(search: str, trial: tuple[str, float, int]) -> str:
        values = [100 * shares[search, trial, seed] for seed in range(SEEDS)]
        return f"{statistics.mean(values):.1f} ± {statistics.stdev(values) / math.sqrt(SEEDS):.1f}"

    header = ["Estimator", "Common points", "Control variates", *(f"`{name}` at {x}, {s} s" for name, x, s in trials)]
    print_table(header, ([search, *(cell(search, trial) for trial in trials)] for search in SEARCHES))
