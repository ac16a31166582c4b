"""Compiles the simulator and the planner side by side, so that no test process has to."""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import npvopt

PLANT = Path(__file__).parent.parent / "examples/pumping-station.toml"
UNCERTAIN_LAWS = Path(__file__).parent / "cases/rules/uncertain-by-component.toml"


def simulate():
    for path in (PLANT, UNCERTAIN_LAWS):
        npvopt.evaluate(npvopt.load_study(path), points=64, replicates=2, threads=1)
    return uncalled_kernels("npvopt.estimate")


def plan():
    from npvopt.planner import Planner

    planner = Planner(npvopt.load_study(PLANT), threads=1)
    planner.moves(planner.plan(effort=0.1).schedules[0])
    return uncalled_kernels("npvopt.planner")


def uncalled_kernels(package):
    from numba.extending import is_jitted

    modules = [module for name, module in sys.modules.items() if name.startswith(package)]
    kernels = {value for module in modules for value in vars(module).values() if is_jitted(value)}
    return [kernel.__name__ for kernel in kernels if kernel.stats.cache_path and not kernel.signatures]


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as processes:
        for job in [processes.submit(simulate), processes.submit(plan)]:
            for name in job.result():
                print(f"{__file__} does not reach the kernel {name}, so each test process may compile it.")
