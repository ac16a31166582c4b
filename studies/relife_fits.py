"""Fits RTE's two simulated tables, which ReLife ships, and compares the log-likelihoods with ReLife's own.

Needs the `peers` extra. Exits with 1 if any of the six differs by more than 0.001.
"""

import sys
from importlib.resources import as_file, files

import numpy as np
from common import print_table
from relife.lifetime_models import Gamma, Gompertz, Weibull

import npvopt

TOLERANCE = 0.001
PEERS = {"weibull": Weibull, "gompertz": Gompertz, "gamma": Gamma}


def relife_log_likelihood(law: str, table: np.ndarray) -> float:
    model = PEERS[law]().fit(table["time"], event=table["event"] > 0, entry=table["entry"])
    return -float(model.fitting_results.neg_log_likelihood)


def main() -> int:
    rows, gaps = [], []
    for name in ("power_transformer", "circuit_breaker"):
        with as_file(files("relife") / "datasets" / "csv" / f"{name}.csv") as path:
            table = np.genfromtxt(path, delimiter=",", names=True)
            fits = {fit.life.law: fit for fit in npvopt.fit(path).fits}
        for law in PEERS:
            ours, theirs = fits[law], relife_log_likelihood(law, table)
            gaps.append(ours.log_likelihood - theirs)
            parameters = (f"{estimate.value:.6g}" for estimate in ours.parameters.values())
            rows.append(
                [f"`{name}`", law, *parameters, f"{ours.log_likelihood:.4f}", f"{theirs:.4f}", f"{gaps[-1]:.0e}"]
            )
    print_table(["Table", "Law", "Shape", "Scale", "Log-likelihood", "ReLife's", "Difference"], rows)
    return int(max(map(abs, gaps)) > TOLERANCE)


if __name__ == "__main__":
    sys.exit(main())
