"""A curve over one input, or a map over two."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from npvopt.analysis.sensitivity.ranges import Range
from npvopt.analysis.sensitivity.tornado import Outcomes
from npvopt.model.study import Study


def usual_steps(inputs: int, reoptimize: bool) -> int:
    return {(1, False): 21, (2, False): 9, (1, True): 5, (2, True): 3}[inputs, reoptimize]


def _axis(span: Range, steps: int) -> list[float]:
    spaced = np.linspace(span.low, span.high, steps).tolist()
    return list(dict.fromkeys(round(value) if span.input.whole else float(f"{value:.12g}") for value in spaced))


def sweep(
    study: Study, spans: Sequence[Range], steps: int, outcomes: Outcomes
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The inputs with their `values`, and the outcome at each point of their grid."""
    axes = [_axis(span, steps) for span in spans]
    variants = [list(zip((span.input for span in spans), values, strict=True)) for values in product(*axes)]
    grid = [
        {"values": {each.path: value for each, value in changes}, **outcome}
        for changes, outcome in zip(variants, outcomes(variants), strict=True)
    ]
    means = np.reshape([point["mean_npv"]["value"] for point in grid], [len(axis) for axis in axes])
    rows = [
        {**span.to_dict(study), "values": axis, "swing": float(np.ptp(means, axis=index).max())}
        for index, (span, axis) in enumerate(zip(spans, axes, strict=True))
    ]
    return sorted(rows, key=lambda row: -row["swing"]), grid
