"""Why a plan is worth what it is: its actions, the sources of its NPV, its cash flow and its stock-outs."""

import bisect
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from npvopt.estimate.groups import FleetSimulator, batches
from npvopt.estimate.kernel.layout import Account, PoolTables
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.statistics import mean_estimate
from npvopt.model.fleet import fleet_of
from npvopt.model.plan import Plan
from npvopt.model.schedule import PoolPlan, Schedule, schedule
from npvopt.parallel.workers import Workers, in_batches

_SOURCES = {account.name.lower(): account for account in Account if account != Account.CONTROL}
# Actions are valued on fewer points when they are many, and not at all when even the fewest would take minutes.
LIVES_FOR_ACTIONS = 6e7
_MOST_LIVES_FOR_ACTIONS = 3e9
_FEWEST_POINTS = 32


def explain_plan(fleet: Any, plan: Plan, sampling: Sampling, replicates: int, workers: Workers) -> dict[str, Any]:
    """On the evaluation's own points, so that the sources sum to its mean."""
    fleet = fleet if isinstance(fleet, FleetSimulator) else FleetSimulator(fleet.study)
    return {
        "actions": _actions(fleet, plan, sampling, min(replicates, 16), workers),
        **_accounts(fleet, schedule(fleet.study, plan), sampling, replicates, workers),
    }


def _yearly(ledger: np.ndarray, pool: PoolTables) -> np.ndarray:
    """(undiscounted or discounted, row, year) from a kernel's ledger."""
    amounts, dated, discounted = np.moveaxis(ledger, 2, 0)
    starts = np.arange(ledger.shape[1], dtype=float)
    ends = np.minimum(starts + 1, pool.horizon)
    running = np.cumsum(amounts, axis=1)
    plain = running * ends - (running - amounts) * starts - dated
    present = plain
    if pool.rate:
        at_start, at_end = np.exp(-pool.rate * starts), np.exp(-pool.rate * ends)
        present = ((running - amounts) * at_start + discounted - running * at_end) / pool.rate
    flows = np.array([amounts, discounted])
    flows[:, Account.DOWNTIME :] = plain[Account.DOWNTIME :], present[Account.DOWNTIME :]
    flows[:, Account.DOWNTIME] += flows[:, Account.CONTROL]
    flows[:, Account.CONTROL] = 0
    return flows


def _replicate_accounts(
    fleet: FleetSimulator, actions: Schedule, sampling: Sampling, replicate: int
) -> tuple[np.ndarray, np.ndarray]:
    """Summed flows and stock-outs; the first axis of each is the reference, then the plan."""
    flows: Any = 0.0
    stock_outs = np.zeros((2, len(fleet.pools)))
    for index, (pool, pool_plan) in enumerate(zip(fleet.pools, actions, strict=True)):
        ledgers, plan = (pool.new_ledger(), pool.new_ledger()), pool.prepare(pool_plan)
        for block in pool.blocks(sampling, sampling.key(replicate, index), range(sampling.points), ledgers[0]):
            stock_outs[:, index] += block.reference.stock_outs, pool.costs(plan, block, ledgers[1]).stock_outs
        flows = flows + np.array([_yearly(ledger, pool.tables) for ledger in ledgers])
    return flows, stock_outs


def _accounts(
    fleet: FleetSimulator, actions: Schedule, sampling: Sampling, replicates: int, workers: Workers
) -> dict[str, Any]:
    flows: Any = 0.0
    stock_outs: Any = 0.0
    for more in workers.map(partial(_replicate_accounts, fleet, actions, sampling), range(replicates)):
        flows, stock_outs = flows + more[0], stock_outs + more[1]
    flows, stock_outs = flows / (replicates * sampling.points), stock_outs / (replicates * sampling.points)
    saved = (flows[0, 1] - flows[1, 1]).sum(axis=1)
    by_year = flows.sum(axis=2)
    return {
        "sources": {name: float(saved[account]) for name, account in _SOURCES.items()},
        "cash_flow": {
            "years": list(range(by_year.shape[2])),
            "reference": by_year[0, 0].tolist(),
            "plan": by_year[1, 0].tolist(),
            "discounted_saving": (by_year[0, 1] - by_year[1, 1]).tolist(),
        },
        "stock_outs": [
            {"part": part.name, "reference": float(without), "plan": float(with_plan)}
            for part, without, with_plan in zip(fleet.study.parts, *stock_outs, strict=True)
        ],
    }


class _Action(NamedTuple):
    entry: dict[str, Any]
    pool: int
    alone: PoolPlan
    delayed: PoolPlan
    delayed_to: float


def _one_step_later(value: float, grid: Sequence[float]) -> float:
    later = bisect.bisect_right(grid, value + 1e-9)
    return grid[later] if later < len(grid) else value + (grid[-1] - grid[-2] if len(grid) > 1 else 1.0)


def _listed_actions(fleet: FleetSimulator, plan: Plan) -> list[_Action]:
    study, entries, actions = fleet.study, plan.to_dict(), []
    resolved = fleet_of(study)
    dates, ages = resolved.dates, resolved.ages
    for entry in entries["replacements"]:
        _, pool, units = resolved.target(entry["component"])
        later, min_age = _one_step_later(entry["at"], dates), entry.get("min_age") or 0.0
        alone, delayed = (
            PoolPlan(replacements=tuple((at, unit, min_age) for unit in units if at < study.horizon))
            for at in (entry["at"], later)
        )
        actions.append(_Action({"kind": "replacement", **entry}, pool, alone, delayed, later))
    for entry in entries["orders"]:
        pool, later = resolved.pool_of[entry["part"]], _one_step_later(entry["at"], dates)
        alone, delayed = (
            PoolPlan(orders=((at, entry["quantity"]),) * (study.horizon > at <= fleet.pools[pool].tables.last_order))
            for at in (entry["at"], later)
        )
        actions.append(_Action({"kind": "order", **entry}, pool, alone, delayed, later))
    for entry in entries["age_limits"]:
        _, pool, units = resolved.target(entry["component"])
        later = _one_step_later(entry["age"], ages)
        alone, delayed = (PoolPlan(age_limits=tuple((unit, age) for unit in units)) for age in (entry["age"], later))
        actions.append(_Action({"kind": "age_limit", **entry}, pool, alone, delayed, later))
    return [action for action in actions if any(action.alone)]


def _exchanged(plan: PoolPlan, old: PoolPlan, new: PoolPlan) -> PoolPlan:
    """A replacement delayed onto the component's next one merges with it."""
    replacements = {entry[:2]: entry for entry in (*new.replacements, *set(plan.replacements) - set(old.replacements))}
    orders = Counter(dict(plan.orders)) - Counter(dict(old.orders)) + Counter(dict(new.orders))
    age_limits = set(plan.age_limits) - set(old.age_limits) | set(new.age_limits)
    return PoolPlan(tuple(sorted(replacements.values())), tuple(sorted(orders.items())), tuple(sorted(age_limits)))


def _losses(
    fleet: FleetSimulator, whole: Schedule, actions: Sequence[_Action], sampling: Sampling, replicates: Sequence[int]
) -> np.ndarray:
    """(replicate, action, dropped or delayed): the mean cost that the change adds."""
    losses = np.zeros((len(replicates), len(actions), 2))
    for index in sorted({action.pool for action in actions}):
        rows = [row for row, action in enumerate(actions) if action.pool == index]
        changed = [
            _exchanged(whole[index], actions[row].alone, new)
            for row in rows
            for new in (PoolPlan(), actions[row].delayed)
        ]
        plans = [(plan,) for plan in (whole[index], *changed)]
        for replicate, loss in zip(replicates, losses, strict=True):
            for histories in batches(sampling.points):
                kept, *others = fleet.groups[index].simulate(plans, sampling, replicate, histories)
                loss[rows] += np.reshape([other.plan_cost - kept.plan_cost for other in others], (-1, 2))
    return losses / sampling.points


def _actions(
    fleet: FleetSimulator, plan: Plan, sampling: Sampling, replicates: int, workers: Workers
) -> list[dict] | None:
    whole = schedule(fleet.study, plan)
    lives = 2 * replicates * sum(pool.lives * sum(map(len, own)) for pool, own in zip(fleet.pools, whole, strict=True))
    entries = len(plan.replacements) + len(plan.orders) + len(plan.age_limits)
    lives *= entries / max(sum(len(kind) for own in whole for kind in own), 1)
    if lives * _FEWEST_POINTS > _MOST_LIVES_FOR_ACTIONS:
        return None
    affordable = 1 << int(math.log2(max(LIVES_FOR_ACTIONS / max(lives, 1), _FEWEST_POINTS)))
    sampling = replace(sampling, points=min(sampling.points, affordable))
    actions = _listed_actions(fleet, plan)
    tasks = in_batches(workers, range(replicates), lives * sampling.points)
    losses = np.concatenate(list(workers.map(partial(_losses, fleet, whole, actions, sampling), tasks)))
    return [
        {
            **action.entry,
            "lost_if_dropped": mean_estimate(losses[:, row, 0]).to_dict(),
            "delayed_to": action.delayed_to,
            "lost_if_delayed": mean_estimate(losses[:, row, 1]).to_dict(),
        }
        for row, action in enumerate(actions)
    ]
