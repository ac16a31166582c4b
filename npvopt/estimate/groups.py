"""The one loop that simulates plans: a group of pools at a time, with every plan on the same points.

A group is the pools that systems tie together. Its pools evolve apart, and its systems are then priced from their
outages, history by history. Groups are independent of each other, and the fleet's NPV is the sum of theirs.
"""

import copy
import json
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cache as memoised
from functools import lru_cache, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from npvopt.estimate.books import NO_BOOKS, NO_LEDGER, Books
from npvopt.estimate.cache import Cache
from npvopt.estimate.kernel.layout import PlanTables
from npvopt.estimate.kernel.uniforms import DIMENSIONS
from npvopt.estimate.measures import ExpectedRows
from npvopt.estimate.pool import Dimensions, PoolDraws, PoolSimulator, Run
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.systems import Priced, SystemPricer
from npvopt.estimate.tables.pools import KernelForm, kernel_form
from npvopt.model.fleet import Fleet
from npvopt.model.limits import EXPECTED, Limit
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

_Value = TypeVar("_Value")
_Runner = Callable[[int, PoolPlan], Run]


def batches(points: int) -> list[range]:
    return [range(first, min(first + BATCH, points)) for first in range(0, points, BATCH)]


class Outcome(NamedTuple):
    """What a plan gives in one group. Set-up costs are certain, and are left to the fleet."""

    npvs: np.ndarray  # Raw, and exactly 0 where nothing differs from the reference.
    reference_cost: float  # Summed over the histories, with control variates.
    plan_cost: float
    levels: np.ndarray  # The group's share of each of `FleetSimulator.rows`: a mean over the histories.
    reference_levels: np.ndarray

    @property
    def mean_npv(self) -> float:
        return (self.reference_cost - self.plan_cost) / len(self.npvs)

    @property
    def nbytes(self) -> int:
        return self.npvs.nbytes + self.levels.nbytes


class Side(NamedTuple):
    """A group under one plan, in a block of histories."""

    plan: GroupPlan
    runs: list[Run]  # By pool.
    systems: Priced
    costs: np.ndarray  # Of the pools and the systems together.
    rounding: np.ndarray
    controlled_sum: float
    levels: np.ndarray  # Summed over the histories.

    @property
    def nbytes(self) -> int:
        arrays = *self.systems, self.costs, self.rounding, self.levels
        return sum(run.nbytes for run in self.runs) + sum(array.nbytes for array in arrays)


class Block(NamedTuple):
    """A block of histories whose reference has been simulated."""

    key: Hashable
    draws: list[PoolDraws]
    reference: Side

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in self.draws) + self.reference.nbytes


def _kept(cache: Cache | None, key: Hashable, make: Callable[[], _Value]) -> _Value:
    """Unlike `Cache.fetch` this holds no lock, so `make` may use the cache too."""
    if cache is None:
        return make()
    if (value := cache.get(key)) is None:
        cache.put(key, value := make())
    return value


class GroupSimulator:
    """Pools that are simulated together.

    `members` are their indices in `fleet`. If that fleet is cut from a larger one, `places` are their indices there,
    which pick their points. Without `rows`, no levels are counted.
    """

    def __init__(
        self,
        fleet: Fleet,
        members: Sequence[int],
        places: Sequence[int] | None = None,
        form: KernelForm | None = None,
        rows: ExpectedRows | None = None,
    ) -> None:
        form = form or kernel_form(fleet)
        rows = rows or ExpectedRows(fleet, is_wanted=False)
        self.members = tuple(members)
        self.places = tuple(places or members)
        self.reference = self.share(fleet.reference)
        self.pools = tuple(PoolSimulator(fleet, member, form, rows) for member in members)
        self.systems = SystemPricer(fleet, self.pools, rows)
        self.lives = sum(pool.lives for pool in self.pools)
        fits = _LIVES_IN_BLOCK / max(sum(pool.lives_in_block for pool in self.pools), 1)
        self.block_size = min(1 << int(math.log2(max(fits, 16))), *(pool.block_size for pool in self.pools))
        self._dimensions = list(self._share_dimensions())
        self._row_count = len(rows.rows)
        interventions = fleet.search.interventions_per_component if fleet.study.interventions else 0
        self._dated = min(fleet.search.replacements_per_component + interventions, _MOST_DATED_JOBS)

    def share(self, schedule: Schedule) -> GroupPlan:
        return tuple(schedule[member] for member in self.members)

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
        npvs = np.zeros((len(distinct), len(histories)))
        plan_costs = [0.0] * len(distinct)
        levels = np.zeros((len(distinct), self._row_count))
        reference_cost = 0.0
        reference_levels = np.zeros(self._row_count)
        prepared = memoised(partial(self._prepared, cache))
        start = 0
        for block in self.blocks(plans[0], sampling, replicate, histories, cache):
            base = reference = block.reference
            run = partial(self._run, block, prepared, cache if len(self.pools) > 1 else None)
            if len(self.pools) > 1 and distinct[0] != self.reference:
                base = _kept(cache, (block.key, distinct[0]), partial(self._side, distinct[0], block.draws, run))
            here = slice(start, start + len(reference.costs))
            rounding = reference.rounding if base is reference else reference.rounding + base.rounding
            for row, plan in enumerate(distinct):
                nearest = reference if plan == self.reference else base
                npv = npvs[row, here]
                if nearest is not reference:
                    npv += reference.costs - base.costs
                if self._row_count:
                    levels[row] += nearest.levels
                saved = self._add_changes(npv, levels[row], nearest, plan, block.draws, run)
                plan_costs[row] += nearest.controlled_sum - saved
                npv[np.abs(npv) <= rounding] = 0.0
            reference_cost += reference.controlled_sum
            if self._row_count:
                reference_levels += reference.levels
            start = here.stop
        order = self._order(sampling, replicate, histories) if shuffled else slice(None)
        if self._row_count:
            levels /= len(histories)
            reference_levels /= len(histories)
        found = {
            plan: Outcome(
                npvs=npvs[row][order],
                reference_cost=reference_cost,
                plan_cost=plan_costs[row],
                levels=levels[row],
                reference_levels=reference_levels,
            )
            for row, plan in enumerate(distinct)
        }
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
            pool.events.likely_coordinates(own) if cache is None else pool.events.common_coordinates(self._dated)
            for pool, own in zip(self.pools, plan, strict=True)
        ]
        for first in histories[:: self.block_size]:
            count = min(self.block_size, histories.stop - first)
            key = (sampling, replicate, self.places[0], first, count)
            make = partial(self._block, key, sampling, replicate, first, count, coordinates, books)
            yield make() if cache is None else cache.fetch(key, make)

    def side(
        self, plan: GroupPlan, draws: Sequence[PoolDraws], books: Books | None = None, cache: Cache | None = None
    ) -> Side:
        """Simulate a plan in every pool, on a block's draws, and enter it in `books` if they are given.

        It is for means. With control variates, the raw costs of repairs may be their expectation.
        """

        def run(index: int, own: PoolPlan) -> Run:
            pool = self.pools[index]
            tables = pool.reference_tables if own == self.reference[index] else self._prepared(cache, index, own)
            return pool.run(tables, draws[index], books.pools[index] if books else NO_BOOKS)

        return self._side(plan, draws, run, books.ledger if books else NO_LEDGER)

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
        draws = []
        for pool, place, cached, dimensions in zip(self.pools, self.places, coordinates, self._dimensions, strict=True):
            points = sampling.block(sampling.key(replicate, place), first, self.block_size)
            draws.append(pool.draws(sampling, points, count, dimensions, cached))
        return Block(key, draws, reference=self.side(self.reference, draws, books))

    def _share_dimensions(self) -> Iterator[Dimensions]:
        """In a large group, all pools but the first begin past the sequence's last dimension.

        There each shuffles its rows in its own way.
        """
        failing = [pool.components * pool.fails for pool in self.pools]
        stride = sum(failing)
        laws = 0
        offset = sum(pool.law_dimensions for pool in self.pools)
        for index, pool in enumerate(self.pools):
            if stride <= _MOST_JOINT_COMPONENTS:
                yield Dimensions(laws=laws, offset=offset, stride=stride)
                laws += pool.law_dimensions
                offset += failing[index]
            else:
                first = DIMENSIONS if index else 0
                yield Dimensions(laws=first, offset=first + pool.law_dimensions, stride=pool.components)

    def _prepared(self, cache: Cache | None, pool: int, plan: PoolPlan) -> PlanTables:
        return _kept(cache, (self.places[pool], plan), partial(self.pools[pool].prepare, plan))

    def _run(
        self, block: Block, prepared: Callable[..., PlanTables], cache: Cache | None, pool: int, plan: PoolPlan
    ) -> Run:
        reference = block.reference.runs[pool]
        if plan == self.reference[pool]:
            return reference

        def run() -> Run:
            return self.pools[pool].run(prepared(pool, plan), block.draws[pool], reference=reference)

        return _kept(cache, (block.key, pool, plan), run)

    def _side(self, plan: GroupPlan, draws: Sequence[PoolDraws], run: _Runner, ledger: np.ndarray = NO_LEDGER) -> Side:
        runs = [run(pool, own) for pool, own in enumerate(plan)]
        systems = self.systems.price(range(len(self.systems.indices)), runs, draws, ledger)
        downtime = systems.costs.sum(axis=0)
        return Side(
            plan=plan,
            runs=runs,
            systems=systems,
            costs=sum((each.costs for each in runs), downtime),
            rounding=_ROUNDING * sum((np.abs(each.costs) for each in runs), downtime),
            controlled_sum=sum(each.controlled_sum for each in runs) + float(downtime.sum() - systems.controls.sum()),
            levels=sum((each.levels for each in runs[1:]), runs[0].levels + self.systems.levels(systems.spans)),
        )

    def _add_changes(
        self, npv: np.ndarray, levels: np.ndarray, base: Side, plan: GroupPlan, draws: Sequence[PoolDraws], run: _Runner
    ) -> float:
        """Add to `npv` what a plan saves over `base` in each history, and to `levels` what it adds to those of `base`.

        Returns the sum of the savings, with control variates.
        """
        runs = base.runs.copy()
        total = 0.0
        rows: set[int] = set()
        for pool, (own, held) in enumerate(zip(plan, base.plan, strict=True)):
            if own != held:
                runs[pool] = run(pool, own)
                npv += base.runs[pool].costs - runs[pool].costs
                total += base.runs[pool].controlled_sum - runs[pool].controlled_sum
                if self._row_count:
                    levels += runs[pool].levels - base.runs[pool].levels
                rows.update(self.systems.rows_of[pool])
        if changed := sorted(rows):
            priced = self.systems.price(changed, runs, draws)
            saved = (base.systems.costs[changed] - priced.costs).sum(axis=0)
            npv += saved
            total += float(saved.sum() - (base.systems.controls - priced.controls)[changed].sum())
            priced.spans[changed] -= base.systems.spans[changed]
            levels += self.systems.levels(priced.spans)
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
    """A fleet's groups, ready to simulate. It pickles as the study and the limits, and a worker builds it once."""

    def __init__(self, fleet: Fleet, form: KernelForm | None = None) -> None:
        self.fleet = fleet
        self.study = fleet.study
        self.reference = fleet.reference
        self.form = form or kernel_form(fleet)
        expected = ExpectedRows(fleet)
        self.rows = expected.rows
        """The rows of the limits on expected measures, in the order of every array of levels."""
        self.groups = tuple(GroupSimulator(fleet, members, form=self.form, rows=expected) for members in fleet.groups)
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

    def with_limits(self, limits: Iterable[Limit]) -> "FleetSimulator":
        """Under other limits. If they have the same expected rows, whatever the bounds, nothing is built again."""
        fleet = self.fleet.with_limits(limits)
        if _unbounded(fleet) != _unbounded(self.fleet):
            return FleetSimulator(fleet, self.form)
        simulator = copy.copy(self)
        simulator.fleet = fleet
        return simulator

    def __copy__(self) -> "FleetSimulator":
        simulator = object.__new__(FleetSimulator)
        simulator.__dict__.update(self.__dict__)
        return simulator

    def __reduce__(self) -> tuple[Any, ...]:
        self._text = self._text or self.study.model_dump_json(exclude_none=True)
        return _rebuilt, (self._text, self.fleet.limits)


def _unbounded(fleet: Fleet) -> dict[int, Limit]:
    """The limits on expected measures by their index, without their bounds."""
    return {
        index: limit._replace(periods=tuple(each._replace(bound=0.0) for each in limit.periods), of_today=False)
        for index, limit in enumerate(fleet.limits)
        if limit.measure in EXPECTED
    }


@lru_cache(maxsize=4)
def _rebuilt(text: str, limits: tuple[Limit, ...]) -> FleetSimulator:
    return FleetSimulator(Fleet(Study.model_validate(json.loads(text))).with_limits(limits))
