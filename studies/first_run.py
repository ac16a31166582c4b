"""The time of the first `optimize` after installing, which compiles the kernels, and of the second. About a minute."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from common import EXAMPLES, print_table, seconds


def times(tree: Path, case: str) -> list[float]:
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-m", "npvopt", "optimize", str(EXAMPLES / f"{case}.toml")]
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(tree)}
        environment.pop("NUMBA_CACHE_LOCATOR_CLASSES", None)

        def run() -> None:
            subprocess.run(command, env=environment, cwd=tree, check=True, capture_output=True)

        return [seconds(run), seconds(run)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", default="station")
    parser.add_argument("--beside", type=Path, metavar="FOLDER", help="another checkout to time")
    options = parser.parse_args()
    trees = [EXAMPLES.parent.resolve(), *([options.beside.resolve()] if options.beside else [])]
    rows = [[tree.name, *(f"{each:.1f} s" for each in times(tree, options.case))] for tree in trees]
    print_table(["Checkout", "First run", "Second run"], rows)
