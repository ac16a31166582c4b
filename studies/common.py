"""What the studies share: the example cases, timing and Markdown tables."""

import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

import npvopt

EXAMPLES = Path(__file__).parent.parent / "examples"


def case(name: str) -> npvopt.Study:
    return npvopt.load_study(EXAMPLES / f"{name}.toml")


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def timed_turns(works: dict[str, Callable[[], object]], runs: int = 5) -> list[np.ndarray]:
    """Each work's seconds, after a run to warm up. They take turns, so that a busy moment slows them all."""
    return list(np.transpose([[seconds(work) for work in works.values()] for _ in range(runs + 1)][1:]))


def span(values: Iterable[float], form: str) -> str:
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(format(value, form) for value in (ordered[0], ordered[-1])))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def true_value(study: npvopt.Study, plan: npvopt.Plan, points: int = 16384) -> tuple[float, float]:
    """The mean NPV and the regret, on points that no search has seen."""
    result = npvopt.evaluate(study, plan, points=points, seed=2**31)
    return result.mean_npv.value, result.regret.value


# From minutes of annealing, valued by a separate implementation of the model to about 0.2%. By case and regret limit.
BEST_KNOWN = {
    ("station", 0.01): 1716,
    ("station", 0.05): 1881,
    ("station", 0.15): 2280,
    ("station", 1): 2386,
    ("pumps", 0.2): 1661,
    ("wear", 0.05): 6505,
    ("plant", 0.1): 13484,
}
