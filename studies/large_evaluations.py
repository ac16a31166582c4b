"""The time and memory of `evaluate` on large fleets, with the worth of every action. About 5 minutes in all."""

import argparse
import resource
import time

import numpy as np
from common import EXAMPLES, print_table
from fleets import fleet

import npvopt


def spared(components: int) -> npvopt.Study:
    """Pools of 50 that share spares."""
    return fleet(0, [50] * (components // 50))


def mains(components: int) -> npvopt.Study:
    random = np.random.default_rng(0)
    keys = npvopt.load_study(EXAMPLES.parent / "tests" / "cases" / "network.toml").model_dump(exclude_none=True)
    rows = [
        {
            "name": f"M{index}",
            "part": ("iron", "cement")[index % 2],
            "site": random.choice(["north", "south"]),
            "length": round(random.uniform(0.2, 1.5), 2),
            "age": round(random.uniform(20, 80), 1),
            "consequences": {"customers off": random.choice([20, 150, 600])},
        }
        for index in range(components)
    ]
    return npvopt.Study.model_validate(keys | {"components": rows, "plan": {}})


def older_replaced(study: npvopt.Study) -> npvopt.Plan:
    """The oldest quarter, over 15 years."""
    oldest = sorted(study.components, key=lambda component: -component.age)[: len(study.components) // 4]
    return npvopt.Plan(replacements=[{"component": each.name, "at": index % 15} for index, each in enumerate(oldest)])


FLEETS = {"mains": (mains, 20_000), "spared": (spared, 100_000)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fleets", nargs="*", default=FLEETS)
    parser.add_argument("--share", type=float, default=1.0, help="of each fleet's size")
    parser.add_argument("--points", type=int)
    options = parser.parse_args()
    rows = []
    for name in options.fleets:
        make, size = FLEETS[name]
        study = make(round(size * options.share))
        plan = older_replaced(study)
        npvopt.evaluate(make(100), points=4, explain=True)  # Compiling is not timed.
        started = time.perf_counter(), time.process_time()
        result = npvopt.evaluate(study, plan, points=options.points, explain=True)
        actions = result.to_dict()["explanation"]["actions"]
        seconds = f"{time.perf_counter() - started[0]:.0f} s", f"{time.process_time() - started[1]:.0f} s"
        error = np.median([each["lost_if_dropped"]["stderr"] for each in actions])
        size_of_worth = np.median([abs(each["lost_if_dropped"]["value"]) for each in actions])
        memory = f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f} GB"
        mean = f"{result.mean_npv.value:,.0f} ± {result.mean_npv.stderr:,.0f}"
        rows.append(
            [f"{len(study.components):,} {name}", result.points, mean, f"{error / size_of_worth:.1%}", *seconds, memory]
        )
    print_table(["Fleet", "Points", "Mean NPV", "An action's error", "Time", "Processor", "Memory so far"], rows)
