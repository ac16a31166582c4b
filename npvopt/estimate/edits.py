"""What each of many small edits of a plan would add to its mean cost.

An edit is valued by simulating the plan with and without it, on the same points. For a large fleet that takes too
long, as both the edits and each simulation grow with it. Edits of different units and systems then share a *trial*,
and each takes the change in its own units' and system's costs. What is left comes through the pool's spares, and is
shared by the change in each unit's failures. That is exact in the mean where no unit waits for a spare, and an
approximation elsewhere.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from npvopt.estimate.books import Books, PoolBooks, new_counts
from npvopt.estimate.cache import Cache
from npvopt.estimate.groups import FleetSimulator, GroupPlan, GroupSimulator, batches
from npvopt.estimate.kernel.counts import FAILURES
from npvopt.estimate.pool import PoolDraws, PoolSimulator
from npvopt.estimate.sampling import Sampling
from npvopt.model.costs import setup_cost
from npvopt.model.fleet import Fleet
from npvopt.model.instants import instant
from npvopt.model.schedule import PoolOrder, PoolPlan, Schedule
from npvopt.parallel.workers import Workers, in_batches

LIVES_FOR_ACTIONS = 1e7
"""The edits of a small plan simulate about this many lives."""
# Edits are valued one by one up to the first of these many lives. Shared trials aim at the second.
_MOST_LIVES_APART = 2e8
_LIVES_TOGETHER = 1e8
_FEWEST_POINTS = 32
_FEWEST_IN_HASTE = 4
_REPLICATES = 16
_FEWEST_REPLICATES = 4
# In simulated lives: what it takes to call the kernels, and to set up each entry of a plan.
_CALL_LIVES = 1000
_ENTRY_LIVES = 100
# Where units share spares, a trial edits one in so many: the more, the nearer is the demand for spares to the plan's.
_SPACINGS = (64, 16, 4)
# A system with more edits of one sort than this has several in a trial.
_MOST_TRIALS_FOR_A_SYSTEM = 16
# Where no edit changes the failures, this shares evenly.
_LEAST_DEMAND = 1e-9
_CACHE_BYTES = 128 << 20


class Edit(NamedTuple):
    """Some entries of one pool's plan in place of others. Only edits of one `sort` share a trial."""

    pool: int
    old: PoolPlan
    new: PoolPlan
    sort: str

    @property
    def units(self) -> list[int]:
        with_jobs = {job.unit for job in self.old.jobs + self.new.jobs}
        return sorted(with_jobs.union(limit.unit for limit in self.old.age_limits + self.new.age_limits))


class Losses(NamedTuple):
    by_replicate: np.ndarray  # (replicates, edits)
    are_shared: bool  # Whether edits shared trials.


class _GroupTrials(NamedTuple):
    """A group's edits, by their index among all."""

    group: int
    apart: list[int]
    together: list[list[int]]


def _edited(plan: PoolPlan, edits: Sequence[Edit]) -> PoolPlan:
    """Work that is put on the date of the component's next merges with it."""
    jobs = set(plan.jobs).difference(*(edit.old.jobs for edit in edits))
    taken = {(instant(job.at), job.unit) for job in jobs}
    age_limits = set(plan.age_limits).difference(*(edit.old.age_limits for edit in edits))
    orders = Counter(dict(plan.orders))
    for edit in edits:
        jobs.update(job for job in edit.new.jobs if (instant(job.at), job.unit) not in taken)
        age_limits.update(edit.new.age_limits)
        if edit.old.orders or edit.new.orders:
            orders = orders - Counter(dict(edit.old.orders)) + Counter(dict(edit.new.orders))
    return PoolPlan(
        jobs=tuple(sorted(jobs)),
        orders=tuple(map(PoolOrder._make, sorted(orders.items()))),
        age_limits=tuple(sorted(age_limits)),
    )


def _with_edits(group: GroupSimulator, plan: GroupPlan, edits: Sequence[Edit]) -> GroupPlan:
    by_pool = defaultdict(list)
    for edit in edits:
        by_pool[edit.pool].append(edit)
    return tuple(
        _edited(own, by_pool[member]) if member in by_pool else own
        for member, own in zip(group.members, plan, strict=True)
    )


def _visits(fleet: Fleet, pool: int, plan: PoolPlan) -> Iterator[tuple[tuple[int, int], float]]:
    """For each job at a site: the instant and the site, and the date."""
    units = fleet.pools[pool].units
    return (((instant(job.at), site), job.at) for job in plan.jobs if (site := units[job.unit].site) is not None)


def _added_setups(fleet: Fleet, whole: Schedule, edits: Sequence[Edit]) -> Iterator[float]:
    """The discounted set-up costs that each edit adds."""
    jobs = Counter(visit for pool, plan in enumerate(whole) for visit, _ in _visits(fleet, pool, plan))
    for edit in edits:
        old = list(_visits(fleet, edit.pool, edit.old))
        new = list(_visits(fleet, edit.pool, edit.new))
        more = Counter(visit for visit, _ in new)
        more.subtract(visit for visit, _ in old)
        yield sum(
            (bool(jobs[visit] + more[visit]) - bool(jobs[visit]))
            * setup_cost(fleet, visit[1], at)
            * math.exp(-fleet.rate * at)
            for visit, at in dict(old + new).items()
        )


def _packed(
    fleet: Fleet, whole: Schedule, edits: Sequence[Edit], indices: Sequence[int], spacing: int
) -> list[list[int]]:
    """Trials in which no unit has two edits, nor any system but a large one.

    A unit's edits of one sort take turns. Within a turn, lanes keep apart the units of a system, and thin out a pool's.
    """
    trials = defaultdict(list)
    turns: Counter[Hashable] = Counter()
    lanes: dict[Hashable, set[int]] = defaultdict(set)
    for index in indices:
        edit = edits[index]
        pool = fleet.pools[edit.pool]
        units = edit.units
        system = pool.units[units[0]].system
        has_spares = pool.part.stock or pool.part.on_order or whole[edit.pool].orders
        own_turn = max(turns[edit.sort, edit.pool, unit] for unit in units)
        for unit in units:
            turns[edit.sort, edit.pool, unit] = own_turn + 1
        lane = units[0] % spacing if pool.fails and pool.part.lead_time and has_spares else 0
        if system is not None:
            taken = lanes[edit.sort, own_turn, system]
            free = (each for each in range(lane, lane + _MOST_TRIALS_FOR_A_SYSTEM) if each not in taken)
            lane = next(free, units[0] % _MOST_TRIALS_FOR_A_SYSTEM)
            taken.add(lane)
        trials[edit.sort, own_turn, lane].append(index)
    return list(trials.values())


class _Owned(NamedTuple):
    """A group's costs by their owner, summed over a block."""

    costs: list[np.ndarray]  # By pool and component, with the stock last.
    failures: list[np.ndarray]  # By pool and component. They are counted only where units may wait for spares.
    systems: np.ndarray

    def less(self, other: "_Owned") -> "_Owned":
        return _Owned(
            costs=list(map(np.subtract, self.costs, other.costs)),
            failures=list(map(np.subtract, self.failures, other.failures)),
            systems=self.systems - other.systems,
        )


def _owned(group: GroupSimulator, plan: GroupPlan, draws: Sequence[PoolDraws], cache: Cache) -> _Owned:
    books = [
        PoolBooks(
            counts=new_counts(pool.hazards, is_kept=pool.may_wait), costs_by_component=np.zeros(pool.components + 1)
        )
        for pool in group.pools
    ]
    systems = group.side(plan, draws, Books(books), cache).systems
    return _Owned(
        costs=[each.costs_by_component for each in books],
        failures=[each.counts[:, FAILURES].sum(axis=1) for each in books],
        systems=systems.costs.sum(axis=1) - systems.controls,
    )


def _shares(fleet: Fleet, group: GroupSimulator, edits: Sequence[Edit], added: _Owned) -> np.ndarray:
    """Each edit's part of what a trial adds."""
    place_of = {member: place for place, member in enumerate(group.members)}
    row_of = {system: row for row, system in enumerate(group.systems.indices)}
    shares = np.zeros(len(edits))
    demands = np.zeros(len(edits))
    by_pool = defaultdict(list)
    by_system = defaultdict(list)
    for index, edit in enumerate(edits):
        place = place_of[edit.pool]
        units = edit.units
        shares[index] = added.costs[place][units].sum()
        demands[index] = abs(added.failures[place][units].sum()) + _LEAST_DEMAND
        by_pool[place].append(index)
        if (system := fleet.pools[edit.pool].units[units[0]].system) is not None:
            by_system[row_of[system]].append(index)
    rest = {place: added.costs[place].sum() - shares[own].sum() for place, own in by_pool.items()}
    for row, cost in enumerate(added.systems.tolist()):
        if row in by_system:
            shares[by_system[row]] += cost / len(by_system[row])
            continue
        # A system that has no edit is changed through the spares of the pools that have one.
        places = [place for place in group.systems.pools_of[row] if place in rest]
        for place in places:
            rest[place] += cost / len(places)
    for place, own in by_pool.items():
        shares[own] += rest[place] * demands[own] / demands[own].sum()
    return shares


def _added_costs(
    simulator: FleetSimulator,
    whole: Schedule,
    edits: Sequence[Edit],
    sampling: Sampling,
    task: tuple[Sequence[_GroupTrials], Sequence[int]],
) -> np.ndarray:
    """The mean cost (replicates, edits) that the edits of some groups add in some replicates, set-ups aside."""
    groups, replicates = task
    added = np.zeros((len(replicates), len(edits)))
    for index, apart, together in groups:
        group = simulator.groups[index]
        plan = group.share(whole)
        cache = Cache(_CACHE_BYTES)
        plans = [plan, *(_with_edits(group, plan, [edits[each]]) for each in apart)]
        trials = [[edits[each] for each in trial] for trial in together]
        trial_plans = [_with_edits(group, plan, trial) for trial in trials]
        for row, replicate in enumerate(replicates):
            for histories in batches(sampling.points) if apart else ():
                kept, *others = group.simulate(plans, sampling, replicate, histories, cache, shuffled=False)
                added[row, apart] += [other.plan_cost - kept.plan_cost for other in others]
            for block in group.blocks(plan, sampling, replicate, range(sampling.points)) if together else ():
                before = _owned(group, plan, block.draws, cache)
                for columns, trial, trial_plan in zip(together, trials, trial_plans, strict=True):
                    after = _owned(group, trial_plan, block.draws, cache)
                    added[row, columns] += _shares(simulator.fleet, group, trial, after.less(before))
    return added / sampling.points


class _Effort(NamedTuple):
    """In simulated lives."""

    per_history: float
    per_replicate: float
    once: float

    def of(self, points: int, replicates: int) -> float:
        return (self.per_history * points + self.per_replicate) * replicates + self.once


def _lives(pool: PoolSimulator) -> float:
    """Pricing a pool's systems takes about as long as simulating it. The control of overlaps does with fewer points."""
    return pool.lives * (8 if pool.has_redundancy else 2 if pool.systems else 1)


def _effort(
    simulator: FleetSimulator, whole: Schedule, edits: Sequence[Edit], trials: Sequence[_GroupTrials]
) -> _Effort:
    runs: Counter[int] = Counter()
    for index, apart, together in trials:
        runs.update(edits[each].pool for each in apart)
        runs.update(dict.fromkeys(simulator.groups[index].members, len(together) + 2 * bool(together)))
    pools = simulator.pools
    return _Effort(
        per_history=sum(count * _lives(pools[pool]) for pool, count in runs.items()),
        per_replicate=_CALL_LIVES * runs.total(),
        once=_ENTRY_LIVES * sum(count * sum(map(len, whole[pool])) for pool, count in runs.items()),
    )


class _Design(NamedTuple):
    trials: list[_GroupTrials]
    points: int
    replicates: int


def _shared_trials(
    fleet: Fleet, whole: Schedule, edits: Sequence[Edit], one_by_one: Sequence[_GroupTrials], spacing: int
) -> list[_GroupTrials]:
    """An order bears on all of its pool's units, so its edit stays apart."""
    return [
        _GroupTrials(
            group,
            apart=[index for index in indices if not edits[index].units],
            together=_packed(fleet, whole, edits, [index for index in indices if edits[index].units], spacing),
        )
        for group, indices, _ in one_by_one
    ]


def _design(
    simulator: FleetSimulator, whole: Schedule, edits: Sequence[Edit], points: int, replicates: int, most_lives: float
) -> _Design | None:
    """The trials that keep edits furthest apart within the budget, on as many of the points as that leaves."""
    by_group = defaultdict(list)
    for index, edit in enumerate(edits):
        by_group[simulator.group_of[edit.pool]].append(index)
    trials = one_by_one = [_GroupTrials(group, apart=indices, together=[]) for group, indices in by_group.items()]
    effort = _effort(simulator, whole, edits, trials)
    fewest = min(_FEWEST_POINTS, points)
    wanted = LIVES_FOR_ACTIONS
    is_long = effort.per_history * _FEWEST_POINTS * _REPLICATES > wanted
    replicates = min(replicates, _REPLICATES // (2 if is_long else 1))
    if effort.of(fewest, replicates) > min(_MOST_LIVES_APART, most_lives):
        wanted = min(_LIVES_TOGETHER, most_lives)
        for spacing in _SPACINGS:
            trials = _shared_trials(simulator.fleet, whole, edits, one_by_one, spacing)
            effort = _effort(simulator, whole, edits, trials)
            if effort.of(fewest, replicates) <= wanted:
                break
        else:
            replicates = min(replicates, _FEWEST_REPLICATES)
    if effort.of(fewest, replicates) > most_lives:
        fewest = min(_FEWEST_IN_HASTE, fewest)
    if effort.of(fewest, replicates) > most_lives:
        return None
    affordable = min(wanted, most_lives - effort.of(0, replicates)) / max(effort.per_history * replicates, 1)
    points = min(points, max(1 << int(math.log2(max(affordable, 1))), fewest))
    return _Design(trials, points=points, replicates=replicates)


def losses(
    simulator: FleetSimulator,
    whole: Schedule,
    edits: Sequence[Edit],
    sampling: Sampling,
    replicates: int,
    workers: Workers,
    most_lives: float = math.inf,
) -> Losses | None:
    """The mean NPV that each edit loses. None if that would simulate more than `most_lives`."""
    design = _design(simulator, whole, edits, sampling.points, replicates, most_lives)
    if design is None:
        return None
    trials, points, replicates = design
    # Each task sets up its groups' plans, so there are no more of them than keep the workers busy.
    parts = in_batches(workers, trials, 0.0) if len(trials) >= _REPLICATES * workers.count else [trials]
    runs = [range(replicates)] if len(parts) > 1 else in_batches(workers, range(replicates), 0.0)
    tasks = [(part, run) for part in parts for run in runs]
    value = partial(_added_costs, simulator, whole, edits, replace(sampling, points=points))
    found = np.zeros((replicates, len(edits)))
    for (_, run), added in zip(tasks, workers.map(value, tasks), strict=True):
        found[list(run)] += added
    if simulator.fleet.sites:
        found += list(_added_setups(simulator.fleet, whole, edits))
    return Losses(by_replicate=found, are_shared=any(each.together for each in trials))
