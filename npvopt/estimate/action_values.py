"""What a plan's parts are worth: the mean NPV lost if one action is dropped or put off, or one change is undone."""

import bisect
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from npvopt.estimate.changes import undoings
from npvopt.estimate.edits import Edit, losses
from npvopt.estimate.groups import FleetSimulator
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.statistics import mean_estimates
from npvopt.model.fleet import Fleet
from npvopt.model.instants import TOLERANCE
from npvopt.model.plan import Plan
from npvopt.model.schedule import Job, PoolOrder, PoolPlan, Schedule, UnitAgeLimit
from npvopt.parallel.workers import Workers


class _PlannedAction(NamedTuple):
    entry: dict[str, Any]
    dropped: Edit
    delayed: Edit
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


def _listed(fleet: Fleet, plan: Plan) -> Iterator[_PlannedAction]:
    """The entries that come before the horizon."""
    entries = plan.to_dict()
    for kind in ("replacement", "intervention", "order", "age_limit"):
        for entry in entries.get(f"{kind}s", ()):
            if kind == "order":
                pool = fleet.pool_of[entry["part"]]
                grid = fleet.dates
            else:
                _, pool, units = fleet.target(entry["component"])
                site = fleet.pools[pool].units[units[0]].site
                dates = fleet.dates if site is None else fleet.sites[site].dates
                grid = fleet.ages if kind == "age_limit" else dates
            when = entry["age" if kind == "age_limit" else "at"]
            later = _one_step_later(when, grid)
            if any(alone := _alone(fleet, kind, entry, when)):
                yield _PlannedAction(
                    entry={"kind": kind, **entry},
                    dropped=Edit(pool, old=alone, new=PoolPlan(), sort="drop"),
                    delayed=Edit(pool, old=alone, new=_alone(fleet, kind, entry, later), sort="delay"),
                    delayed_to=later,
                )


def action_values(
    simulator: FleetSimulator,
    plan: Plan,
    whole: Schedule,
    sampling: Sampling,
    replicates: int,
    workers: Workers,
    most_lives: float | None,
) -> dict[str, Any]:
    """The keys `actions`, `changes` and `valued_together` of an explanation.

    `actions` is None, and there are no others, if they would simulate more than `most_lives`.
    """
    fleet = simulator.fleet
    actions = list(_listed(fleet, plan))
    has_reference = any(map(any, fleet.reference))
    changes = list(undoings(fleet, whole)) if has_reference else []
    edits = [
        *(action.dropped for action in actions),
        *(action.delayed for action in actions),
        *(change.edit for change in changes),
    ]
    found = losses(
        simulator, whole, edits, sampling, replicates, workers, math.inf if most_lives is None else most_lives
    )
    if found is None:
        return {"actions": None}
    estimates = [estimate.to_dict() for estimate in mean_estimates(found.by_replicate)]
    dropped = estimates[: len(actions)]
    delayed = estimates[len(actions) : 2 * len(actions)]
    undone = estimates[2 * len(actions) :]
    values: dict[str, Any] = {"valued_together": found.are_shared}
    values["actions"] = [
        {**action.entry, "lost_if_dropped": lost, "delayed_to": action.delayed_to, "lost_if_delayed": lost_later}
        for action, lost, lost_later in zip(actions, dropped, delayed, strict=True)
    ]
    if has_reference:
        values["changes"] = [{**each.change, "worth": worth} for each, worth in zip(changes, undone, strict=True)]
    return values
