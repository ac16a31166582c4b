"""What the studies share: the example cases, timing and Markdown tables."""

import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import npvopt

EXAMPLES = Path(__file__).parent.parent / "examples"


def case(name: str) -> npvopt.Study:
    return npvopt.load_study(EXAMPLES / f"{name}.toml")


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def median_seconds(works: dict[str, Callable[[], object]], runs: int = 5) -> dict[str, float]:
    """After a run to warm up. The works take turns, so that a busy moment of the machine slows them all."""
    times = [{name: seconds(work) for name, work in works.items()} for _ in range(runs + 1)][1:]
    return {name: statistics.median(run[name] for run in times) for name in works}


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
