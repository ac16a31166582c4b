"""Values one plan in variants of a study, all on the same points."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from npvopt.analysis.sensitivity.inputs import Changes, changed_study
from npvopt.estimate.groups import GroupSimulator, batches
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.statistics import mean_estimate, share_estimate
from npvopt.model.schedule import schedule
from npvopt.model.study import Study

_MOST_KEPT = 1 << 25


class _Pool:
    """A pool with its share of the study's plan. `index` is its place in the whole fleet, which picks its points."""

    def __init__(self, study: Study, part: str, index: int) -> None:
        place = [each.name for each in study.parts].index(part)
        self.index, self.simulator = index, GroupSimulator(study, [place], [index])
        self.planned = any(entries for _, entries in study.plan)
        self.plan = self.simulator.share(schedule(study, study.plan))

    def npvs(self, sampling: Sampling, replicate: int, histories: range) -> tuple[float, np.ndarray]:
        """The sum of the NPVs with control variates, and each raw one."""
        if self.plan == self.simulator.reference:
            return 0.0, np.zeros(len(histories))
        [outcome] = self.simulator.simulate([self.plan], sampling, replicate, histories)
        return outcome.reference_cost - outcome.plan_cost, outcome.npvs


class Variants:
    """Simulates again only the pools that a change touches. It pickles as its arguments; a worker builds it once."""

    def __init__(self, text: str, sampling: Sampling, replicates: int) -> None:
        self.text, self.sampling, self.replicates = text, sampling, replicates
        self.study = changed_study(text, ())
        self.parts = [part.name for part in self.study.parts]
        self._pools = [self._pool(index, ()) for index in range(len(self.parts))]
        self._kept: dict[tuple[int, int, int], tuple[float, np.ndarray]] = {}
        self._keeps = len(self.parts) * replicates * sampling.points <= _MOST_KEPT

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (self.text, self.sampling, self.replicates)

    def lives(self, index: int) -> float:
        """How many lives one history of a pool simulates, with and without the plan. 0 if no plan can touch it."""
        pool = self._pools[index]
        return 2 * max(pool.simulator.lives, 1) * pool.planned

    def _pool(self, index: int, changes: Changes) -> _Pool:
        return _Pool(changed_study(self.text, changes, self.parts[index]), self.parts[index], index)

    def _npvs(self, pool: _Pool, replicate: int, histories: range) -> tuple[float, np.ndarray]:
        key, unchanged = (pool.index, replicate, histories.start), pool is self._pools[pool.index]
        if unchanged and key in self._kept:
            return self._kept[key]
        result = pool.npvs(self.sampling, replicate, histories)
        if unchanged and self._keeps:
            self._kept[key] = result
        return result

    def value(self, changes: Changes) -> dict[str, Any]:
        """The estimates that `evaluate` gives for the changed study, and each replicate's mean."""
        fleet = list(self._pools)
        for index, part in enumerate(self.parts):
            moved = [(each, value) for each, value in changes if each.part in (None, part) and value != each.base]
            if moved := [change for change in moved if not change[0].path.startswith("search.")]:
                fleet[index] = self._pool(index, moved)
        sums, regrets, points = [0.0] * self.replicates, [0] * self.replicates, self.sampling.points
        for replicate in range(self.replicates):
            for histories in batches(points):
                npvs = np.zeros(len(histories))
                for pool in fleet:
                    total, raw = self._npvs(pool, replicate, histories)
                    sums[replicate] += total
                    npvs += raw
                regrets[replicate] += int(np.count_nonzero(npvs < 0))
        means, idle = (
            [float(total / points) for total in sums],
            all(pool.plan == pool.simulator.reference for pool in fleet),
        )
        regret = mean_estimate(regrets) if idle else share_estimate(regrets, points)
        return {"mean_npv": mean_estimate(means).to_dict(), "regret": regret.to_dict(), "means": means}

    def pool_means(self, task: tuple[int, Sequence[Changes]]) -> list[float]:
        """One pool's mean NPV in each of several variants, on the first replicate."""
        index, variants = task
        points = self.sampling.points
        return [
            float(sum(pool.npvs(self.sampling, 0, histories)[0] for histories in batches(points)) / points)
            for pool in (self._pool(index, changes) for changes in variants)
        ]


_rebuilt_once = lru_cache(maxsize=2)(Variants)


def _rebuilt(text: str, sampling: Sampling, replicates: int) -> Variants:
    return _rebuilt_once(text, sampling, replicates)
