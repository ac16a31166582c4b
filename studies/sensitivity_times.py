"""How long the default sensitivity studies take on the optimised `station` and `plant`."""

from functools import partial

from common import case, print_table, span, timed_turns

import npvopt


def main() -> None:
    works = {}
    for name in ("station", "plant"):
        study = case(name)
        run = partial(npvopt.sensitivity, study, npvopt.optimize(study, explain=False).plan)
        paths = [row["path"] for row in run().inputs]
        works[f"Tornado of `{name}`, {len(paths)} inputs"] = run
        if name == "station":
            works["Sobol indices of `station`, its 8 most influential inputs"] = partial(
                run, kind="sobol", vary=paths[:8]
            )
    times = zip(works, timed_turns(works, runs=3), strict=True)
    print_table(("Study", "Seconds"), ((name, span(seconds, ".1f")) for name, seconds in times))


if __name__ == "__main__":
    main()
