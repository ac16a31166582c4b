"""The one loop that simulates plans: a group of pools at a time, with every plan on the same points.

A group is the pools that systems tie together. Its pools evolve apart, and its systems are then priced from their
outages, history by history. Groups are independent of each other, and the fleet's NPV is the sum of theirs.
"""

import json
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache as memoised
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from npvopt.estimate.cache import Cache
from npvopt.estimate.kernel.layout import Account, Draws, PlanTables
from npvopt.estimate.kernel.uniforms import DIMENSIONS
from npvopt.estimate.pool import PoolSimulator, Run
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.systems import SystemPricer
from npvopt.model.fleet import fleet_of
from npvopt.model.schedule import PoolPlan, Schedule
from npvopt.model.study import Study

GroupPlan = tuple[PoolPlan, ...]
"""A plan's share for each pool of a group."""

BATCH = 1 << 16
"""A replicate is worked through in batches of this many histories, which bounds the memory."""
_CACHE_BYTES = 640 << 20
# The outages of all of a group's pools are held at once.
_LIVES_IN_BLOCK = 1 << 22
# Up to this many components, a group's pools share out the dimensions of one point, and so are even together.
_MOST_JOINT_COMPONENTS = 32
_MOST_DATED_JOBS = 8
# A saving under this share of the costs is rounding, and so no regret.
_ROUNDING = 1e-12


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


class Books(NamedTuple):
    """One side's ledgers, summed over histories: see `kernel.ledger` and `kernel.systems`."""

    ledger: np.ndarray  # (accounts, years, 3)
    costly: np.ndarray  # (the group's systems, years, 2)


class Side(NamedTuple):
    """A group under one plan, in a block of histories."""

    plan: GroupPlan
    runs: list[Run]  # By pool.
    systems: np.ndarray  # Their costs (systems, histories).
    costs: np.ndarray  # Of the pools and the systems together.
    rounding: np.ndarray
    controlled_sum: float

    @property
    def nbytes(self) -> int:
        return sum(run.nbytes for run in self.runs) + self.systems.nbytes + 2 * self.costs.nbytes


class Block(NamedTuple):
    """A block of histories whose reference has been simulated."""

    key: Hashable
    normals: list[np.ndarray]  # By pool, those from which its law was drawn.
    draws: list[Draws]
    reference: Side

    @property
    def nbytes(self) -> int:
        lives = sum(each.sorted_lives.nbytes + each.lives.nbytes + 2 * each.laws.nbytes for each in self.draws)
        return lives + self.reference.nbytes


def _kept(cache: Cache | None, key: Hashable, make: Callable[[], Any]) -> Any:
    """Unlike `Cache.fetch` this holds no lock, so `make` may use the cache too."""
    if cache is None:
        return make()
    if (value := cache.get(key)) is None:
        cache.put(key, value := make())
    return value


class GroupSimulator:
    """Pools that are simulated together.

    `members` are their indices in `study`. If that study is cut from a larger one, `places` are their indices there,
    which pick their points. `reference` is the study's reference schedule, if that is at hand.
    """

    def __init__(
        self, study: Study, members: Sequence[int], places: Sequence[int] | None = None, reference: Schedule = ()
    ) -> None:
        self.members, self.places = tuple(members), tuple(places or members)
        self.reference = self.share(reference or fleet_of(study).reference)
        self.pools = tuple(map(partial(PoolSimulator, study), members, self.reference))
        self.systems = SystemPricer(fleet_of(study), self.pools)
        self.lives = sum(pool.lives for pool in self.pools)
        fits = 1 << int(math.log2(max(_LIVES_IN_BLOCK / max(self.lives, 1), 16)))
        self.block_size = min(fits, *(pool.block_size for pool in self.pools))
        self._years = math.ceil(study.horizon)
        interventions = study.search.interventions_per_component if study.interventions else 0
        self._dated = min(study.search.replacements_per_component + interventions, _MOST_DATED_JOBS)

    def share(self, schedule: Schedule) -> GroupPlan:
        return tuple(schedule[member] for member in self.members)

    def new_books(self) -> Books:
        return Books(np.zeros((len(Account), self._years, 3)), np.zeros((len(self.systems.indices), self._years, 2)))

    def simulate(
        self,
        plans: Sequence[GroupPlan],
        sampling: Sampling,
        replicate: int,
        histories: range,
        cache: Cache | None = None,
        shuffled: bool = True,
    ) -> list[Outcome]:
        """An outcome for each plan. `histories` begins where a batch does. `cache` keeps work for later calls.

        Each plan costs only the pools in which it differs from the first, and the systems that those are in. Only
        `shuffled` NPVs may be added to another group's, history by history.
        """
        distinct = list(dict.fromkeys(plans))
        npvs, plan_costs = np.zeros((len(distinct), len(histories))), [0.0] * len(distinct)
        prepared = memoised(partial(self._prepared, cache))
        reference_cost, start = 0.0, 0
        for block in self.blocks(plans[0], sampling, replicate, histories, cache):
            base = reference = block.reference
            run = partial(self._run, block, prepared, cache if len(self.pools) > 1 else None)
            if len(self.pools) > 1 and distinct[0] != self.reference:
                base = _kept(cache, (block.key, distinct[0]), partial(self._side, distinct[0], run))
            here = slice(start, start + len(reference.costs))
            rounding = reference.rounding if base is reference else reference.rounding + base.rounding
            for row, plan in enumerate(distinct):
                if plan == self.reference:
                    plan_costs[row] += reference.controlled_sum
                    continue
                npv = npvs[row, here]
                if base is not reference:
                    npv += reference.costs - base.costs
                plan_costs[row] += base.controlled_sum - self._add_savings(npv, base, plan, run)
                npv[np.abs(npv) <= rounding] = 0.0
            reference_cost, start = reference_cost + reference.controlled_sum, here.stop
        order = self._order(sampling, replicate, histories) if shuffled else slice(None)
        found = {plan: Outcome(npvs[row][order], reference_cost, plan_costs[row]) for row, plan in enumerate(distinct)}
        return [found[plan] for plan in plans]

    def blocks(
        self,
        plan: GroupPlan,
        sampling: Sampling,
        replicate: int,
        histories: range,
        cache: Cache | None = None,
        books: Books | None = None,
    ) -> Iterator[Block]:
        """Simulate the reference, block by block, and enter it in `books` if they are given.

        The lives that `plan` is likely to use are tabulated; in blocks that `cache` keeps, those of any plan.
        """
        coordinates = [
            pool.likely_coordinates(own) if cache is None else pool.common_coordinates(self._dated)
            for pool, own in zip(self.pools, plan, strict=True)
        ]
        for first in histories[:: self.block_size]:
            count = min(self.block_size, histories.stop - first)
            key = (sampling, replicate, self.places[0], first, count)
            make = partial(self._block, key, sampling, replicate, first, count, coordinates, books)
            yield make() if cache is None else cache.fetch(key, make)

    def side(self, plan: GroupPlan, draws: Sequence[Draws], books: Books | None = None) -> Side:
        """Simulate a plan in every pool, on a block's draws, and enter it in `books` if they are given."""

        def run(index: int, own: PoolPlan) -> Run:
            pool = self.pools[index]
            tables = pool.reference_tables if own == self.reference[index] else pool.prepare(own)
            return pool.run(tables, draws[index], *(books or ())[:1])

        return self._side(plan, run, books)

    def _block(
        self,
        key: Hashable,
        sampling: Sampling,
        replicate: int,
        first: int,
        count: int,
        coordinates: Sequence[Sequence[int]],
        books: Books | None,
    ) -> Block:
        normals, draws = [], []
        for pool, place, cached, (law_offset, offset, stride) in zip(
            self.pools, self.places, coordinates, self._dimensions(), strict=True
        ):
            points = sampling.block(sampling.key(replicate, place), first, self.block_size)
            normals.append(pool.normals(points, count, law_offset))
            draws.append(pool.draws(sampling, points, normals[-1], offset, stride, cached))
        return Block(key, normals, draws, self.side(self.reference, draws, books))

    def _dimensions(self) -> Iterator[tuple[int, int, int]]:
        """For each pool, the first dimension of its law, and the `offset` and `stride` of its lives.

        In a large group, all pools but the first begin past the sequence's last dimension, where each shuffles its
        rows in its own way.
        """
        components = sum(pool.components for pool in self.pools)
        law_offset, offset = 0, sum(pool.law.dimensions for pool in self.pools)
        for index, pool in enumerate(self.pools):
            if components <= _MOST_JOINT_COMPONENTS:
                yield law_offset, offset, components
                law_offset, offset = law_offset + pool.law.dimensions, offset + pool.components
            else:
                first = DIMENSIONS if index else 0
                yield first, first + pool.law.dimensions, pool.components

    def _prepared(self, cache: Cache | None, pool: int, plan: PoolPlan) -> PlanTables:
        return _kept(cache, (self.places[pool], plan), partial(self.pools[pool].prepare, plan))

    def _run(
        self, block: Block, prepared: Callable[..., PlanTables], cache: Cache | None, pool: int, plan: PoolPlan
    ) -> Run:
        if plan == self.reference[pool]:
            return block.reference.runs[pool]
        return _kept(
            cache, (block.key, pool, plan), lambda: self.pools[pool].run(prepared(pool, plan), block.draws[pool])
        )

    def _side(self, plan: GroupPlan, run: Callable[[int, PoolPlan], Run], books: Books | None = None) -> Side:
        runs = [run(pool, own) for pool, own in enumerate(plan)]
        systems = self.systems.costs(range(len(self.systems.indices)), runs, *books or ())
        if not len(systems):
            [alone] = runs
            return Side(plan, runs, systems, alone.costs, _ROUNDING * np.abs(alone.costs), alone.controlled_sum)
        downtime = systems.sum(axis=0)
        costs = sum((each.costs for each in runs), downtime)
        rounding = _ROUNDING * sum((np.abs(each.costs) for each in runs), downtime)
        controlled_sum = sum(each.controlled_sum for each in runs) + float(downtime.sum())
        return Side(plan, runs, systems, costs, rounding, controlled_sum)

    def _add_savings(self, npv: np.ndarray, base: Side, plan: GroupPlan, run: Callable[[int, PoolPlan], Run]) -> float:
        """Add to `npv` what a plan saves over `base` in each history. Returns its sum, with control variates."""
        runs, total = base.runs.copy(), 0.0
        rows: set[int] = set()
        for pool, (own, held) in enumerate(zip(plan, base.plan, strict=True)):
            if own != held:
                runs[pool] = run(pool, own)
                npv += base.runs[pool].costs - runs[pool].costs
                total += base.runs[pool].controlled_sum - runs[pool].controlled_sum
                rows.update(self.systems.rows_of[pool])
        if changed := sorted(rows):
            saved = (base.systems[changed] - self.systems.costs(changed, runs)).sum(axis=0)
            npv += saved
            total += float(saved.sum())
        return total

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
        self.reference = fleet_of(study).reference
        self.groups = tuple(GroupSimulator(study, each, reference=self.reference) for each in fleet_of(study).groups)
        members = sorted(
            (member, index, pool)
            for index, group in enumerate(self.groups)
            for member, pool in zip(group.members, group.pools, strict=True)
        )
        self.group_of = tuple(index for _, index, _ in members)
        self.pools = tuple(pool for _, _, pool in members)
        self.lives = sum(pool.lives for pool in self.pools)
        self.cache = Cache(_CACHE_BYTES)
        self._text = ""

    def __reduce__(self) -> tuple[Any, ...]:
        self._text = self._text or self.study.model_dump_json(exclude_none=True)
        return _from_json, (self._text,)


@lru_cache(maxsize=4)
def _from_json(text: str) -> FleetSimulator:
    return FleetSimulator(Study.model_validate(json.loads(text)))
