"""What each action of a plan is worth: the mean NPV lost if it alone is dropped, or put off by one step."""

import bisect
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from npvopt.estimate.cache import Cache
from npvopt.estimate.groups import FleetSimulator, batches
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.statistics import mean_estimate
from npvopt.model.costs import setup_cost
from npvopt.model.fleet import Fleet, fleet_of
from npvopt.model.instants import TOLERANCE
from npvopt.model.plan import Plan
from npvopt.model.schedule import Job, PoolOrder, PoolPlan, Schedule, UnitAgeLimit
from npvopt.parallel.workers import Workers, in_batches

# Many actions are valued on fewer points, then on fewer replicates, and not at all if that would take a minute.
LIVES_FOR_ACTIONS = 1e7
_MOST_LIVES = 1.5e9
_FEWEST_POINTS, _MOST_REPLICATES = 32, 16
# In simulated lives: what it takes to call the kernel, and to set up each entry of a plan.
_CALL_LIVES, _ENTRY_LIVES = 1000, 100
_CACHE_BYTES = 128 << 20


class _Action(NamedTuple):
    entry: dict[str, Any]
    pool: int
    alone: PoolPlan
    delayed: PoolPlan
    delayed_to: float


def _one_step_later(value: float, grid: Sequence[float]) -> float:
    later = bisect.bisect_right(grid, value + TOLERANCE)
    return grid[later] if later < len(grid) else value + (grid[-1] - grid[-2] if len(grid) > 1 else 1.0)


def _alone(fleet: Fleet, kind: str, entry: dict[str, Any], when: float) -> PoolPlan:
    """The entry by itself, at another date or age."""
    if kind == "order":
        last_order = fleet.pools[fleet.pool_of[entry["part"]]].part.last_order
        is_possible = when < fleet.horizon and (last_order is None or when <= last_order)
        return PoolPlan(orders=(PoolOrder(when, entry["quantity"]),) if is_possible else ())
    _, pool, units = fleet.target(entry["component"])
    if kind == "age_limit":
        return PoolPlan(age_limits=tuple(UnitAgeLimit(unit, when) for unit in units))
    if when >= fleet.horizon:
        return PoolPlan()
    if kind == "replacement":
        return PoolPlan(jobs=tuple(Job(when, unit, min_age=entry.get("min_age") or 0.0) for unit in units))
    intervention = fleet.pools[pool].kind_named(entry["intervention"])
    return PoolPlan(jobs=tuple(Job(when, unit, kind=intervention) for unit in units))


def _listed(fleet: Fleet, plan: Plan) -> Iterator[_Action]:
    """The entries that come before the horizon."""
    entries = plan.to_dict()
    for kind in ("replacement", "intervention", "order", "age_limit"):
        for entry in entries.get(f"{kind}s", ()):
            if kind == "order":
                pool, when, grid = fleet.pool_of[entry["part"]], entry["at"], fleet.dates
            else:
                _, pool, units = fleet.target(entry["component"])
                site = fleet.pools[pool].units[units[0]].site
                dates = fleet.dates if site is None else fleet.sites[site].dates
                when, grid = (entry["age"], fleet.ages) if kind == "age_limit" else (entry["at"], dates)
            later = _one_step_later(when, grid)
            if any(alone := _alone(fleet, kind, entry, when)):
                yield _Action({"kind": kind, **entry}, pool, alone, _alone(fleet, kind, entry, later), later)


def _exchanged(plan: PoolPlan, old: PoolPlan, new: PoolPlan) -> PoolPlan:
    """Work that is put off onto the date of the component's next merges with it."""
    taken = {(job.at, job.unit) for job in plan.jobs}
    jobs = set(plan.jobs) - set(old.jobs) | {job for job in new.jobs if (job.at, job.unit) not in taken}
    orders = Counter(dict(plan.orders)) - Counter(dict(old.orders)) + Counter(dict(new.orders))
    age_limits = set(plan.age_limits) - set(old.age_limits) | set(new.age_limits)
    return PoolPlan(tuple(sorted(jobs)), tuple(map(PoolOrder._make, sorted(orders.items()))), tuple(sorted(age_limits)))


def _visits(fleet: Fleet, pool: int, plan: PoolPlan) -> Counter[tuple[int, int]]:
    """The number of jobs by instant and site."""
    units = fleet.pools[pool].units
    return Counter(
        (round(at / TOLERANCE), site)
        for at, unit in [(job.at, job.unit) for job in plan.jobs]
        if (site := units[unit].site) is not None
    )


def _added_setups(fleet: Fleet, whole: Schedule, changes: Sequence[tuple[int, PoolPlan]]) -> Iterator[float]:
    """The discounted set-up costs that each change of one pool's plan adds."""
    own = [_visits(fleet, pool, plan) for pool, plan in enumerate(whole)]
    everyone: Counter[tuple[int, int]] = Counter()
    for visits in own:
        everyone.update(visits)
    for pool, plan in changes:
        new, added = _visits(fleet, pool, plan), 0.0
        for instant, site in sorted(new.keys() ^ own[pool].keys()):
            if everyone[instant, site] == own[pool][instant, site]:
                value = setup_cost(fleet, site, instant * TOLERANCE) * math.exp(-fleet.rate * instant * TOLERANCE)
                added += value if (instant, site) in new else -value
        yield added


def _added_costs(
    simulator: FleetSimulator,
    whole: Schedule,
    changes: Sequence[tuple[int, PoolPlan]],
    sampling: Sampling,
    replicates: Sequence[int],
) -> np.ndarray:
    """The mean cost (replicates, changes) that each change of one pool's plan adds, set-ups aside."""
    added, columns_of = np.zeros((len(replicates), len(changes))), defaultdict(list)
    for column, (pool, _) in enumerate(changes):
        columns_of[simulator.group_of[pool]].append(column)
    for index, columns in columns_of.items():
        group, cache = simulator.groups[index], Cache(_CACHE_BYTES)
        plans = [group.share(whole)]
        for pool, plan in (changes[column] for column in columns):
            at = group.members.index(pool)
            plans.append((*plans[0][:at], plan, *plans[0][at + 1 :]))
        for row, replicate in enumerate(replicates):
            for histories in batches(sampling.points):
                kept, *others = group.simulate(plans, sampling, replicate, histories, cache)
                added[row, columns] += [other.plan_cost - kept.plan_cost for other in others]
    return added / sampling.points


def action_values(
    simulator: FleetSimulator,
    plan: Plan,
    whole: Schedule,
    sampling: Sampling,
    replicates: int,
    workers: Workers,
    most_lives: float | None,
) -> list[dict[str, Any]] | None:
    """The key `actions` of an explanation, or None if it would simulate more than `most_lives`."""
    fleet = fleet_of(simulator.study)
    actions = list(_listed(fleet, plan))
    pools = [simulator.pools[action.pool] for action in actions]
    # Pricing a pool's systems takes about as long as simulating it.
    lives = 2 * sum(pool.lives * (2 if pool.systems else 1) for pool in pools)
    is_long = lives * _FEWEST_POINTS * _MOST_REPLICATES > LIVES_FOR_ACTIONS
    replicates = min(replicates, _MOST_REPLICATES // (2 if is_long else 1))
    lives_per_point = replicates * lives
    set_up = 2 * sum(replicates * _CALL_LIVES + _ENTRY_LIVES * sum(map(len, whole[each.pool])) for each in actions)
    room = min(_MOST_LIVES, math.inf if most_lives is None else most_lives) - set_up
    if actions and lives_per_point * min(_FEWEST_POINTS, sampling.points) > room:
        return None
    affordable = 1 << int(math.log2(max(min(room, LIVES_FOR_ACTIONS) / max(lives_per_point, 1), _FEWEST_POINTS)))
    sampling = replace(sampling, points=min(sampling.points, affordable))
    changes = [
        (action.pool, _exchanged(whole[action.pool], action.alone, new))
        for action in actions
        for new in (PoolPlan(), action.delayed)
    ]
    tasks = in_batches(workers, range(replicates), lives_per_point * sampling.points)
    losses = np.concatenate(list(workers.map(partial(_added_costs, simulator, whole, changes, sampling), tasks)))
    if fleet.sites:
        losses += list(_added_setups(fleet, whole, changes))
    return [
        {
            **action.entry,
            "lost_if_dropped": mean_estimate(losses[:, 2 * row]).to_dict(),
            "delayed_to": action.delayed_to,
            "lost_if_delayed": mean_estimate(losses[:, 2 * row + 1]).to_dict(),
        }
        for row, action in enumerate(actions)
    ]
