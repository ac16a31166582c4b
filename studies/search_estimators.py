"""Which estimator gives the best plan in a given time? Two runs at once, each on one core. About 15 minutes.

Give columns' numbers, from 0, to run only those.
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
TRIALS = [("station", 1), ("station", 3), ("wear", 2), ("plant", 6)]
SEEDS = 10


class NewPointsEachTime(Scorer):
    streams = itertools.count()

    def batches(self, workers, sampling, base, changes):
        for change in changes:
            whole = tuple({**dict(enumerate(base)), **dict(change)}.items())
            own = replace(sampling, stream=f"candidate {next(self.streams)}")
            yield from super().batches(workers, own, self.choices.empty, [whole])


def ours(method: str, common: bool, conditioning: bool, study: npvopt.Study, seconds: float, seed: int) -> npvopt.Plan:
    options = {"method": method, "conditioning": conditioning, "seed": seed, "threads": 1, "points": 16}
    with patch("npvopt.search.state.Scorer", Scorer if common else NewPointsEachTime):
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
def worth(name: str, plan: npvopt.Plan) -> float:
    """As a share of the best known. A plan over the regret limit is worth nothing."""
    study = case(name)
    mean, regret = true_value(study, plan, 2048)
    return mean / BEST_KNOWN[name, study.search.max_regret] * (regret <= study.search.max_regret)


def share(task: tuple[str, tuple[str, int], int]) -> float:
    search, (name, seconds), seed = task
    return worth(name, SEARCHES[search](case(name), seconds, seed))


def warm_up() -> None:
    npvopt.optimize(case("station"), evaluations=3000, threads=1)


if __name__ == "__main__":
    trials = [TRIALS[int(column)] for column in sys.argv[1:]] or TRIALS
    # Seed by seed, so that a busy minute of the machine slows every search alike.
    tasks = [(search, trial, seed) for seed in range(SEEDS) for trial in trials for search in SEARCHES]
    with ProcessPoolExecutor(2, initializer=warm_up) as processes:
        shares = dict(zip(tasks, processes.map(share, tasks), strict=True))

    def cell(search: str, trial: tuple[str, int]) -> str:
        values = [100 * shares[search, trial, seed] for seed in range(SEEDS)]
        return f"{statistics.mean(values):.1f} ± {statistics.stdev(values) / math.sqrt(SEEDS):.1f}"

    header = ["Estimator", "Common points", "Conditioning", *(f"`{name}`, {s} s" for name, s in trials)]
    print_table(header, ([search, *(cell(search, trial) for trial in trials)] for search in SEARCHES))
