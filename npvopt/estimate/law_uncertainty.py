"""How far the mean NPV depends on the draws of uncertain laws.

The mean NPV given the laws is the regression of a history's NPV on the normal numbers behind its laws. It is fitted by
least squares on polynomials, as in a polynomial chaos expansion (Sudret, 2008), which averages the histories' own noise
away. Each pool's costs depend on its own law alone, and each system's on its pools', so each has a small fit of its
own. The degree is chosen as by Mallows's Cp (1973), so that noise does not pass for an effect of the law.
"""

import math
from collections import defaultdict
from functools import partial
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from npvopt.estimate.groups import FleetSimulator, GroupSimulator
from npvopt.estimate.sampling import Sampling
from npvopt.model.schedule import Schedule
from npvopt.parallel.workers import Workers

_LEVELS = (0.05, 0.5, 0.95)
# Each of the two folds has an eighth of the evaluation's histories, within these bounds.
_FEWEST_POINTS, _MOST_POINTS = 1 << 11, 1 << 17
_MOST_NUMBERS = 1 << 23
_MOST_DEGREE, _MOST_TERMS = 8, 40
# A term must explain this many times what noise would.
_PENALTY = 4

Pools = tuple[int, ...]


class _Fold(NamedTuple):
    """A group's histories. Pools are given by their place in the group."""

    normals: list[np.ndarray]  # By pool.
    npvs: dict[Pools, np.ndarray]  # With control variates, by the uncertain pools on whose laws they depend.


def _simulate_fold(simulator: FleetSimulator, whole: Schedule, sampling: Sampling, task: tuple[int, int]) -> _Fold:
    group, replicate = simulator.groups[task[0]], task[1]
    plan = group.share(whole)
    normals, start = [np.empty((pool.law_dimensions, sampling.points)) for pool in group.pools], 0
    npvs: dict[Pools, np.ndarray] = defaultdict(partial(np.zeros, sampling.points))
    for block in group.blocks(plan, sampling, replicate, range(sampling.points)):
        without, with_plan = block.reference, group.side(plan, block.draws)
        here = slice(start, start + len(without.costs))
        start = here.stop
        for pool, (before, after) in enumerate(zip(without.runs, with_plan.runs, strict=True)):
            if len(normals[pool]):
                normals[pool][:, here] = block.draws[pool].normals
                npvs[pool,][here] += (before.costs - before.controls) - (after.costs - after.controls)
        for pools, saved in zip(group.systems.pools_of, without.systems.costs - with_plan.systems.costs, strict=True):
            if uncertain := tuple(pool for pool in pools if len(normals[pool])):
                npvs[uncertain][here] += saved
    return _Fold(normals, dict(npvs))


def _monomials(normals: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """The terms (terms, histories) by rising degree, and how many there are up to each degree.

    They are powers of a bounded function of the normal numbers, so that no rare draw sways the fit.
    """
    bounded = np.tanh(normals / 2.5)
    sizes = [math.comb(len(bounded) + degree, degree) for degree in range(_MOST_DEGREE + 1)]
    sizes = [size for size in sizes if size <= max(_MOST_TERMS, sizes[1])]
    terms = np.ones((sizes[-1], normals.shape[1]))
    rows: dict[tuple[int, ...], int] = {(): 0}
    for degree in range(1, len(sizes)):
        for factors in combinations_with_replacement(range(len(bounded)), degree):
            rows[factors] = len(rows)
            np.multiply(terms[rows[factors[:-1]]], bounded[factors[-1]], out=terms[rows[factors]])
    return terms, sizes


def _coefficients(terms: np.ndarray, sizes: list[int], npvs: np.ndarray) -> np.ndarray:
    """Of the fit on both folds. The difference between the folds' own fits tells how much noise a term explains."""
    halves = zip(np.split(terms, 2, axis=1), np.split(npvs - npvs.mean(), 2), strict=True)
    first, second = ((x @ x.T, x @ y) for x, y in halves)
    gram, moments = first[0] + second[0], first[1] + second[1]
    half_gap = (np.linalg.solve(*first) - np.linalg.solve(*second)) / 2
    noise = half_gap @ gram @ half_gap / len(terms)
    fits = [np.linalg.solve(gram[:size, :size], moments[:size]) for size in sizes]
    return max(fits, key=lambda fit: fit @ moments[: len(fit)] - _PENALTY * noise * len(fit))


def _effects(group: GroupSimulator, first: _Fold, second: _Fold) -> tuple[np.ndarray, dict[int, float]]:
    """The mean NPV given each history's laws, up to a constant; and its variance by part, with the others as stated."""
    normals = [np.hstack(pair) for pair in zip(first.normals, second.normals, strict=True)]
    total = np.zeros(normals[0].shape[1])
    alone: dict[int, np.ndarray] = defaultdict(partial(np.zeros, len(total)))
    for pools, npvs in first.npvs.items():
        terms, sizes = _monomials(np.vstack([normals[pool] for pool in pools]))
        fit = _coefficients(terms, sizes, np.concatenate([npvs, second.npvs[pools]]))
        total += fit @ terms[: len(fit)]
        for pool in pools:
            if len(pools) > 1:
                terms, _ = _monomials(np.vstack([normals[other] * (other == pool) for other in pools]))
            alone[pool] += fit @ terms[: len(fit)]
    return total, {group.members[pool]: float(effect.var()) for pool, effect in alone.items()}


def law_uncertainty(
    simulator: FleetSimulator, whole: Schedule, sampling: Sampling, replicates: int, workers: Workers, mean_npv: float
) -> dict[str, Any] | None:
    """What a plan may really be worth, given that its mean NPV is `mean_npv`. None if no law is uncertain.

    `quantiles` are those of the mean NPV given the laws, and `chance_of_loss` is the chance that it is below 0. `parts`
    has each uncertain part's share of the variances that the laws cause one at a time, the largest first.
    """
    variances = {index: 0.0 for index, pool in enumerate(simulator.pools) if pool.law_dimensions}
    if not variances:
        return None
    varying = sorted({simulator.group_of[pool] for pool in variances})
    varying = [index for index in varying if simulator.groups[index].share(whole) != simulator.groups[index].reference]
    most = min(sampling.points * replicates // 8, _MOST_POINTS, _MOST_NUMBERS // len(variances))
    points = 1 << (max(most, _FEWEST_POINTS).bit_length() - 1)
    own = Sampling("rqmc", points, sampling.seed if sampling.random else 0, stream=f"{sampling.stream} laws")
    tasks = [(index, fold) for index in varying for fold in range(2)]
    folds = workers.map(partial(_simulate_fold, simulator, whole, own), tasks)
    means, generator = np.full(2 * points, mean_npv), np.random.default_rng(own.key(0, "pairing"))
    for index in varying:
        effect, by_part = _effects(simulator.groups[index], next(folds), next(folds))
        means += generator.permutation(effect - effect.mean())
        variances |= by_part
    total, ranked = sum(variances.values()) or 1.0, sorted(variances, key=lambda pool: -variances[pool])
    return {
        "quantiles": dict(zip(map(str, _LEVELS), np.quantile(means, _LEVELS).tolist(), strict=True)),
        "chance_of_loss": float(np.mean(means < 0)),
        "parts": [{"part": simulator.study.parts[pool].name, "share": variances[pool] / total} for pool in ranked],
    }
