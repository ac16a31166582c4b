"""Two one-thread Dask workers against one, on a sweep that re-optimises in each variant. About three minutes.

Larger clusters are estimated from the one-worker run: its tasks, with their measured times, go in order to the first
free worker, one batch after another, and whatever time was not spent in a task stays as it was.
Usage: python studies/cluster.py [CASE EVALUATIONS]
"""

import heapq
import logging
import statistics
import sys
import time
from collections import defaultdict

from common import case, print_table
from distributed import Client, LocalCluster, get_task_stream

import npvopt

# With the study itself, that makes eight searches.
STEPS = 7


def sweep(study: npvopt.Study, plan: npvopt.Plan, evaluations: int, workers: int) -> tuple[dict, list[list[float]]]:
    """The result, and the seconds of each task in each batch."""
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    local |= {"silence_logs": logging.CRITICAL}
    with LocalCluster(n_workers=workers, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        # Every worker imports the search and loads the simulator before the clock starts.
        client.run(lambda: npvopt.optimize(study, evaluations=1, points=16, explain=False, threads=1).evaluations)
        options = {"kind": "sweep", "vary": {"discount_rate": (0.03, 0.08)}, "steps": STEPS, "evaluations": evaluations}
        with get_task_stream(client) as stream:
            result = npvopt.sensitivity(study, plan, reoptimize=True, scheduler=client, **options)
            time.sleep(0.5)  # For the last task's record.
    batches = defaultdict(list)
    for task in stream.data:
        spans = [span["stop"] - span["start"] for span in task["startstops"] if span["action"] == "compute"]
        batches[task["key"][0]].append(sum(spans))
    return result.to_dict(), list(batches.values())


def makespan(durations: list[float], workers: int) -> float:
    free_at = [0.0] * workers
    for duration in durations:
        heapq.heapreplace(free_at, free_at[0] + duration)
    return max(free_at)


if __name__ == "__main__":
    name, evaluations = sys.argv[1:] or ("plant", "2500")
    study = case(name)
    plan = npvopt.optimize(study, evaluations=int(evaluations), explain=False).plan
    (one, batches), (two, _) = (sweep(study, plan, int(evaluations), workers) for workers in (1, 2))
    alone, paired = one.pop("seconds"), two.pop("seconds")
    row = [name, f"{alone:.1f}", f"{paired:.1f}", f"{alone / paired:.2f}", one == two]
    print_table(["Case", "One worker, s", "Two workers, s", "Speed-up", "Same result"], [row])

    searches, serial = max(batches, key=sum), max(alone - sum(map(sum, batches)), 0.0)
    spread = f"{min(searches):.1f} to {max(searches):.1f} s, median {statistics.median(searches):.1f}"
    print(f"\n{len(searches)} searches of {spread}; {sum(map(len, batches))} tasks; {serial:.1f} s outside tasks.")
    counts, rows = (2, 4, 8, 16, 64), []
    for copies in (1, 8):  # A sweep of eight times the variants is taken to have eight times everything.
        times = [copies * serial + sum(makespan(batch * copies, count) for batch in batches) for count in counts]
        rows.append([len(searches) * copies, *(f"{copies * alone / each:.1f}" for each in times)])
    print_table(["Searches", *(f"Estimated speed-up, {count} workers" for count in counts)], rows)
    sys.exit(one != two)
