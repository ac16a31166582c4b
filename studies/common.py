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
