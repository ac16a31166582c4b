"""The papers' convergence figures, for 4 and 10 components under both readings of the downtime cost, and their claims.

Writes docs/figures/papers-*.png, and prints the tables of docs/papers.md. About three minutes of one core.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from common import case, print_table
from PIL import Image

import npvopt

FIGURES = Path(__file__).parent.parent / "docs" / "figures"
# Okabe and Ito's colours. The array methods' open markers leave their twins visible underneath.
STYLES = {
    "mc": {"color": "#000000", "marker": "."},
    "qmc": {"color": "#E69F00", "marker": ".", "linestyle": ":"},
    "aqmc": {"color": "#D55E00", "marker": "s", "linestyle": ":", "fillstyle": "none"},
    "rqmc": {"color": "#56B4E9", "marker": "."},
    "raqmc": {"color": "#0072B2", "marker": "o", "linestyle": "--", "fillstyle": "none"},
    "default": {"color": "#009E73", "marker": "^", "label": "raqmc, scrambled and conditioned"},
}
AS_IN_THE_PAPERS = {"conditioning": False, "randomization": "shift"}


def papers_case(count: int, period: str) -> npvopt.Study:
    data = case(f"edf-{count}").model_dump(exclude_none=True)
    [component] = data["components"]
    component[f"downtime_cost_per_{period}"] = component.pop("downtime_cost_per_day")
    return npvopt.Study.model_validate(data)


def curve(result, method: str, key: str = "mean_error") -> np.ndarray:
    return np.array([(row["points"], row[key]) for row in result.rows if row["method"] == method]).T


def figure(count: int) -> list[list[str]]:
    drawing, panels = plt.subplots(2, 2, figsize=(9, 6.6), sharex=True, sharey="col", layout="constrained")
    slopes = []
    for row, period in zip(panels, ("year", "day"), strict=True):
        study, size = papers_case(count, period), {"points": 2**14, "replicates": 64}
        results = dict.fromkeys(STYLES, npvopt.convergence(study, **size, **AS_IN_THE_PAPERS))
        results["default"] = npvopt.convergence(study, methods=["raqmc"], **size)
        methods = {name: name.replace("default", "raqmc") for name in STYLES}
        for panel, key, what in zip(row, ("mean_error", "cdf_error"), ("Mean NPV", "Cdf"), strict=True):
            for name, style in STYLES.items():
                panel.loglog(*curve(results[name], methods[name], key), **{"label": name, "linewidth": 1.2, **style})
            panel.set_xscale("log", base=2)
            panel.set(title=f"{what}, downtime at 160 a {period}", ylabel="Relative error")
            panel.grid(alpha=0.3)
        fitted = (f"{results[name].slopes[methods[name]]:.2f}" for name in STYLES)
        slopes.append([f"{count}, per {period}", f"{results['mc'].reference.value:.1f}", *fitted])
    for panel in panels[1]:
        panel.set_xlabel("Points")
    drawing.suptitle(f"{count} components")
    drawing.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False)
    path = FIGURES / f"papers-{count}.png"
    drawing.savefig(path, dpi=100)
    Image.open(path).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(path, optimize=True)
    return slopes


def points_for(error: float, result, method: str) -> float:
    """Where the fitted line of log(error) on log(points) crosses `error`."""
    slope, intercept = np.polyfit(*np.log(curve(result, method)), 1)
    return float(np.exp((np.log(error) - intercept) / slope))


def claims() -> None:
    study, size = case("edf-4-yearly"), {"replicates": 500, "conditioning": False}
    plain = npvopt.convergence(study, methods=["mc"], points=2**14, **size)
    runs = [("mc", "", plain)]
    for randomization in ("shift", "scramble"):
        result = npvopt.convergence(study, methods=["rqmc", "raqmc"], points=2**11, randomization=randomization, **size)
        runs += [(method, f", {randomization}", result) for method in result.slopes]
    rows = []
    for method, kind, result in runs:
        errors, needed = dict(curve(result, method).T), points_for(1e-3, result, method)
        shown = [f"{errors[points]:.1e}" if points in errors else "" for points in (2**8, 2**9, 2**13, 2**14)]
        rows.append([method + kind, *shown, f"{needed:,.0f}", f"{points_for(1e-3, plain, 'mc') / needed:.0f}"])
    print_table(["Method", "2^8", "2^9", "2^13", "2^14", "Points for 1e-3", "Times fewer than mc"], rows)

    fixed = npvopt.convergence(study, methods=["qmc", "aqmc"], points=2**16, conditioning=False)
    rows = [[method, *(f"{error:.1e}" for error in curve(fixed, method)[1, -6:])] for method in fixed.slopes]
    print_table(["Method", *(f"2^{bits}" for bits in range(11, 17))], rows)
    print(f"\nReference: {fixed.reference.value:.4f}, standard error {fixed.reference.stderr:.4f}")

    daily = npvopt.convergence(case("edf-4"), methods=["mc"], points=2**14, replicates=100, conditioning=False)
    print(f"Plain Monte Carlo's error at 2^14 points with a daily downtime cost: {daily.rows[-1]['mean_error']:.1e}")


if __name__ == "__main__":
    FIGURES.mkdir(parents=True, exist_ok=True)
    print_table(["Components, downtime", "Mean NPV", *STYLES], [row for count in (4, 10) for row in figure(count)])
    claims()
