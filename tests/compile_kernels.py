"""Compiles the planner and each form of the simulator, two at a time, so that no test process has to."""

from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import npvopt
from npvopt.estimate.kernel.pairs import pairs_below
from npvopt.planner import warm_up

EXAMPLES = Path(__file__).parent.parent / "examples"


def simulate(study):
    npvopt.evaluate(study, points=64, replicates=2, threads=1, explain=True)
    pairs_below(np.zeros(1), np.zeros(1), 0.0)


def with_an_uncertain_law(study):
    data = study.model_dump(exclude_none=True)
    data["parts"][0]["life"]["uncertainty"] = {"scale": 0.1}
    return npvopt.Study.model_validate(data)


if __name__ == "__main__":
    plant, plain = (npvopt.load_study(EXAMPLES / f"{name}.toml") for name in ("pumping-station", "edf-4"))
    network = npvopt.load_study(Path(__file__).parent / "cases" / "network.toml")
    jobs = [(simulate, plant), (warm_up,), (simulate, with_an_uncertain_law(plain)), (simulate, plain)]
    jobs.append((simulate, network))
    with ProcessPoolExecutor(2) as processes:
        for future in [processes.submit(*job) for job in jobs]:
            future.result()
