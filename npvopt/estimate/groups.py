"""The one loop that simulates plans: a group of pools at a time, with every plan on the same points.

Groups are independent of each other, and the fleet's NPV is the sum of theirs.
"""

import json
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from npvopt.estimate.cache import Cache
from npvopt.estimate.pool import NO_LEDGER, PoolSimulator
from npvopt.estimate.sampling import Sampling
from npvopt.model.fleet import fleet_of
from npvopt.model.schedule import PoolPlan, Schedule
from npvopt.model.study import Study

GroupPlan = tuple[PoolPlan, ...]
"""A plan's share for each pool of a group."""

BATCH = 1 << 16
"""A replicate is worked through in batches of this many histories, which bounds the memory."""
_CACHE_BYTES = 640 << 20


def batches(points: int) -> list[range]:
    return [range(first, min(first + BATCH, points)) for first in range(0, points, BATCH)]


class Outcome(NamedTuple):
    """What a plan gives in one group. Set-up costs are certain, and are left to the fleet."""

    npvs: np.ndarray  # Raw, and exactly 0 where nothing differs from the reference.
    reference_cost: float  # Summed over the histories, with control variates.
    plan_cost: float

    @property
    def mean_npv(self) -> float:
        return (self.reference_cost - self.plan_cost) / len(self.npvs)

    @property
    def nbytes(self) -> int:
        return self.npvs.nbytes


class GroupSimulator:
    """Pools that are simulated together.

    `members` are their indices in `study`. If that study is cut from a larger one, `places` are their indices there,
    which pick their points.
    """

    def __init__(self, study: Study, members: Sequence[int], places: Sequence[int] | None = None) -> None:
        self.members, self.places = tuple(members), tuple(places or members)
        self.pools = tuple(PoolSimulator(fleet_of(study).pools[member], study) for member in members)
        self.lives = sum(pool.lives for pool in self.pools)
        self.reference = tuple(PoolPlan() for _ in members)
        self._dated = min(study.search.replacements_per_component, 8)

    def share(self, schedule: Schedule) -> GroupPlan:
        return tuple(schedule[member] for member in self.members)

    def simulate(
        self,
        plans: Sequence[GroupPlan],
        sampling: Sampling,
        replicate: int,
        histories: range,
        cache: Cache | None = None,
    ) -> list[Outcome]:
        """An outcome for each plan. `histories` begins where a batch does. `cache` keeps work for later calls."""
        [pool], key = self.pools, sampling.key(replicate, self.places[0])
        tables = {plan: pool.prepare(plan[0]) for plan in plans}
        npvs, plan_costs = np.empty((len(tables), len(histories))), [0.0] * len(tables)
        reference_cost = 0.0
        for first in histories[:: pool.block_size]:
            rest = range(first, histories.stop)
            blocks = pool.blocks(sampling, key, rest, NO_LEDGER, pool.common_coordinates(self._dated) if cache else ())
            block = cache.fetch((sampling, key, first), partial(next, blocks)) if cache else next(blocks)
            reference_cost += block.reference.controlled_sum
            start = first - histories.start
            for row, plan in enumerate(tables.values()):
                costs = pool.costs(plan, block)
                npvs[row, start : start + pool.block_size] = costs.npv_against(block.reference)
                plan_costs[row] += costs.controlled_sum
        order = self._order(sampling, replicate, histories)
        found = {plan: Outcome(npvs[row][order], reference_cost, plan_costs[row]) for row, plan in enumerate(tables)}
        return [found[plan] for plan in plans]

    def _order(self, sampling: Sampling, replicate: int, histories: range) -> np.ndarray | slice:
        """A random order of each batch: Latin supercube sampling (Owen, 1998).

        Groups use the same Sobol dimensions. Left in order they would move together, and regret would not converge.
        """
        if self.places[0] == 0 or sampling.method == "mc":
            return slice(None)
        orders = []
        for first in histories[::BATCH]:
            generator = np.random.default_rng(sampling.key(replicate, "pairing", self.places[0], first))
            orders.append(first - histories.start + generator.permutation(min(BATCH, histories.stop - first)))
        return np.concatenate(orders)


class FleetSimulator:
    """A study's groups, ready to simulate. It pickles as the study, and a worker builds it once."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.group_of = tuple(range(len(study.parts)))
        self.groups = tuple(GroupSimulator(study, [pool]) for pool in self.group_of)
        self.pools = tuple(group.pools[0] for group in self.groups)
        self.lives = sum(pool.lives for pool in self.pools)
        self.cache = Cache(_CACHE_BYTES)
        self._text = ""

    def __reduce__(self) -> tuple[Any, ...]:
        self._text = self._text or self.study.model_dump_json(exclude_none=True)
        return _from_json, (self._text,)


@lru_cache(maxsize=4)
def _from_json(text: str) -> FleetSimulator:
    return FleetSimulator(Study.model_validate(json.loads(text)))
