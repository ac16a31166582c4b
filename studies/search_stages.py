"""What each stage of the search adds, on an uncertain station and generated studies. About 6 minutes.

Usage: python studies/search_stages.py [NUMBER ...]
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from unittest.mock import patch

import numpy as np
from common import print_table
from search_cases import generated, uncertain_station, without_spares

import npvopt
from npvopt.search.optimize import search_for_plan
from npvopt.search.parameters import Parameters
from npvopt.search.run.options import SearchOptions

NUMBERS = [int(number) for number in sys.argv[1:]] or [34, 31, 28, 0, 5, 13, 21, 22, 25, 36, 40]
STUDIES = [uncertain_station(), without_spares(1001, 0.0035), without_spares(1022, 0.002), *map(generated, NUMBERS)]
WHOLE = Parameters()


def restarts(**changes: int) -> dict[str, Parameters]:
    return {"parameters": replace(WHOLE, restarts=replace(WHOLE.restarts, **changes))}


SEARCHES: dict[str, dict] = {
    "The whole search": {},
    "The planner alone": {"evaluations": 1},
    "No restarts": restarts(idle_epochs=0, idle_epochs_under_risk=0),
    "No forced moves": restarts(forced_moves=0),
    "No perturbations": restarts(perturbations=0),
    "No engine": {},
    "No more points": {"parameters": replace(WHOLE, samples=replace(WHOLE.samples, most_points=1 << 14))},
}


def search(study: npvopt.Study, name: str) -> tuple[npvopt.Plan, float]:
    started = time.process_time()
    options = SearchOptions(max_regret=study.search.max_regret, threads=1, points=256, **SEARCHES[name])
    with patch("npvopt.search.engines.genetic.evolve", return_value=()) if name == "No engine" else nullcontext():
        return search_for_plan(study, options, explain=False).plan, time.process_time() - started


def changes_and_seconds(study: npvopt.Study) -> np.ndarray:
    plans, seconds = zip(*(search(study, name) for name in SEARCHES), strict=True)
    valued = npvopt.compare(study, plans, seed=2**31, threads=1).plans
    changes = [each.mean_npv.value / valued[0].mean_npv.value - 1 for each in valued]
    print(study.name, *(f"{change:+.2%}" for change in changes[1:]), file=sys.stderr)
    return np.array([changes, seconds])


if __name__ == "__main__":
    npvopt.optimize(generated(2), evaluations=1, points=16, threads=1)
    with ProcessPoolExecutor(2) as processes:
        changes, seconds = np.transpose(list(processes.map(changes_and_seconds, STUDIES)), (1, 2, 0))
    rows = (
        [name, (own < -5e-4).sum(), f"{own.min():+.2%}", (own > 5e-4).sum(), f"{spent.sum() / seconds[0].sum():.0%}"]
        for name, own, spent in zip(SEARCHES, changes, seconds, strict=True)
    )
    print_table([f"Of {len(STUDIES)} studies", "Worse by over 0.05%", "At worst", "Better", "Time"], rows)
