"""All inputs at once: Sobol indices of the mean NPV, with each input uniform over its range."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from npvopt.analysis.sensitivity.ranges import Range
from npvopt.analysis.sensitivity.tasks import Tasks
from npvopt.analysis.sensitivity.variants import Variants
from npvopt.estimate.statistics import Estimate

_SAMPLES = (1024, 512, 256, 128)
_AFFORDABLE_LIVES = 6e8
# Building a variant's tables takes as long as simulating this many lives.
_SETUP_LIVES = 1e5
_VARIANTS_PER_TASK = 64
_CHANCE_CORRELATION = 2.5  # In standard errors of that between independent columns.


def _columns(variants: Variants, spans: Sequence[Range], index: int) -> list[int]:
    """The inputs that touch a term of the mean."""
    return [column for column, span in enumerate(spans) if variants.touches(span.input, index)]


def usual_samples(variants: Variants, spans: Sequence[Range]) -> int:
    """As many as take about half a minute. The count depends on the study alone, never on the machine."""
    lives = sum(
        (len(columns) + 2) * (variants.lives(index) * variants.sampling.points + _SETUP_LIVES)
        for index in variants.terms
        if (columns := _columns(variants, spans, index))
    )
    return next((samples for samples in _SAMPLES if samples * lives <= _AFFORDABLE_LIVES), _SAMPLES[-1])


def _uniforms(columns: int, samples: int, seed: int) -> np.ndarray:
    """Sobol points, in which a column that moves with an earlier one is shuffled.

    With few points, two columns can share their first binary digit. An input of two values would then be the same in
    both of Saltelli's matrices, and seem to have no effect.
    """
    points = stats.qmc.Sobol(columns, rng=seed).random(samples)
    random = np.random.default_rng(seed)
    for column in range(1, columns):
        correlations = 12 * (points[:, column] - 0.5) @ (points[:, :column] - 0.5) / samples
        if np.abs(correlations).max() > _CHANCE_CORRELATION / samples**0.5:
            random.shuffle(points[:, column])
    return points


def _design(spans: Sequence[Range], samples: int, seed: int) -> np.ndarray:
    """Saltelli's matrices as (matrix, sample, input): A, B, then A with each column from B in turn."""
    count = len(spans)
    low, high, whole = np.array([(span.low, span.high, span.input.whole) for span in spans], float).T
    units = _uniforms(2 * count, samples, seed).reshape(samples, 2, count)
    values = low + units * (high - low + whole)
    a, b = np.where(whole, np.floor(values), values).swapaxes(0, 1)
    return np.array([a, b, *(np.where(np.arange(count) == column, b, a) for column in range(count))])


def _means(variants: Variants, spans: Sequence[Range], design: np.ndarray, tasks: Tasks) -> np.ndarray:
    """The mean NPV at each point, less a constant. Its terms add up, and each sees only its own inputs change."""
    points = design.reshape(-1, len(spans))
    work = []
    lookups = []
    count = 0
    for index in variants.terms:
        columns = _columns(variants, spans, index)
        if not columns:
            continue
        distinct, lookup = np.unique(points[:, columns], axis=0, return_inverse=True)
        changes = [
            list(zip((spans[column].input for column in columns), row, strict=True)) for row in distinct.tolist()
        ]
        work += [(index, changes[at : at + _VARIANTS_PER_TASK]) for at in range(0, len(changes), _VARIANTS_PER_TASK)]
        lookups.append(count + lookup.ravel())
        count += len(changes)
    means = np.array([mean for batch in tasks.run("Sampling the inputs", variants.term_means, work) for mean in batch])
    return sum((means[lookup] for lookup in lookups), np.zeros(len(points))).reshape(design.shape[:2])


def _indices(means: np.ndarray, seed: int) -> list[list[Estimate]]:
    """First-order, then total indices."""
    inputs = len(means) - 2
    samples = means.shape[1]

    def statistic(rows: np.ndarray) -> np.ndarray:
        # scipy fails on a single input, so one without effect is added.
        drawn = means[[*range(len(means)), 0]][:, None, rows]
        found = stats.sobol_indices(func={"f_A": drawn[0], "f_B": drawn[1], "f_AB": drawn[2:]}, n=samples)
        return np.array([found.first_order, found.total_order])[:, :inputs]

    # The result's own `bootstrap` takes no seed.
    rows = np.arange(samples)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", stats.DegenerateDataWarning)
        spread = stats.bootstrap([rows], statistic, vectorized=False, n_resamples=999, method="percentile", rng=seed)
    values = statistic(rows)
    low, high = spread.confidence_interval
    table = np.stack([values, spread.standard_error, np.minimum(low, values), np.maximum(high, values)], axis=-1)
    return [[Estimate(*figures) for figures in order] for order in (table + 0.0).tolist()]


def sobol(variants: Variants, spans: Sequence[Range], samples: int, tasks: Tasks) -> tuple[list[dict[str, Any]], float]:
    """The inputs with their indices, and the standard deviation of the mean NPV that they share out."""
    # Sorted, so that the order in which the inputs were named changes nothing.
    seed = variants.sampling.seed
    spans = sorted(spans, key=lambda span: span.input.path)
    means = _means(variants, spans, _design(spans, samples, seed), tasks)
    rows = [
        {**span.to_dict(variants.study), "first_order": first.to_dict(), "total": total.to_dict()}
        for span, first, total in zip(spans, *_indices(means, seed), strict=True)
    ]
    return sorted(rows, key=lambda row: -row["total"]["value"]), float(means[:2].std())
