"""What a plan uses of the certain limits: spending, jobs, crews and changes."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from npvopt.model.age_limits import replaced_at_start
from npvopt.model.costs import job_cost, order_cost, setup_cost, setups
from npvopt.model.fleet import Fleet
from npvopt.model.instants import instant
from npvopt.model.limits import CERTAIN, Measure, Row, exceeds
from npvopt.model.schedule import Job, PoolOrder, PoolPlan, Schedule, UnitAgeLimit


class Use(NamedTuple):
    row: Row
    amount: float


class Breach(NamedTuple):
    """A row whose level is above its bound."""

    row: Row
    level: float
    bound: float


def totals(uses: Iterable[Use]) -> dict[Row, float]:
    """The level of each row that has a use. It does not depend on their order."""
    amounts = defaultdict(list)
    for row, amount in uses:
        amounts[row].append(amount)
    return {row: math.fsum(amounts[row]) for row in sorted(amounts)}


class Usage:
    """The uses of each action. A plan's levels are the sum of `baseline`, its pools' uses and its set-ups'.

    Changes are counted as the reference's entries, which the baseline holds, less 1 for each that the plan keeps, plus
    1 for each that it adds. An order or an age limit that is altered counts 0, and so remains one change. A job that
    differs in any way is another job.
    """

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._certain = [index for index, limit in enumerate(fleet.limits) if limit.measure in CERTAIN]
        self._measures = {fleet.limits[index].measure for index in self._certain}
        self._named = {name for index in self._certain for name in fleet.limits[index].scope.names or ()}
        self._covering: dict[tuple[object, ...], list[int]] = {}
        reference = fleet.reference if Measure.CHANGES in self._measures else ()
        self._reference = reference
        self._jobs = {_identity(pool, job) for pool, plan in enumerate(reference) for job in plan.jobs}
        self._quantities = {
            (pool, instant(order.at)): order.quantity for pool, plan in enumerate(reference) for order in plan.orders
        }
        self._ages = {(pool, each.unit): each.age for pool, plan in enumerate(reference) for each in plan.age_limits}

    def limits_on(self, pool: int, unit: int) -> list[int]:
        """The certain limits that cover a unit, by their index."""
        record = self._fleet.pools[pool].units[unit]
        key = pool, record.site, record.system, record.name in self._named and record.name
        if key not in self._covering:
            limits = self._fleet.limits
            self._covering[key] = [index for index in self._certain if limits[index].scope.covers(pool, record)]
        return self._covering[key]

    def limits_on_orders(self, pool: int) -> list[int]:
        return [index for index in self._certain if self._fleet.limits[index].scope.covers_orders(pool)]

    def limits_on_setups(self, site: int) -> list[int]:
        if (site,) not in self._covering:
            limits = self._fleet.limits
            self._covering[site,] = [index for index in self._certain if limits[index].scope.covers_setups(site)]
        return self._covering[site,]

    def _uses(self, limits: Sequence[int], at: float, amounts: dict[Measure, float]) -> list[Use]:
        uses = []
        for index in limits:
            limit = self._fleet.limits[index]
            if (amount := amounts.get(limit.measure)) and (period := limit.period_at(at)):
                uses.append(Use(Row(index, period.start), amount))
        return uses

    def of_job(self, pool: int, job: Job) -> list[Use]:
        """Dated work counts even if it turns out to be skipped."""
        amounts = {
            Measure.SPEND: job_cost(self._fleet, pool, job),
            Measure.JOBS: 1.0,
            Measure.CREW: 1.0,
            Measure.CHANGES: -1.0 if _identity(pool, job) in self._jobs else 1.0,
        }
        return self._uses(self.limits_on(pool, job.unit), job.at, amounts)

    def of_order(self, pool: int, order: PoolOrder) -> list[Use]:
        """`order` is all that the plan orders of the part on its date."""
        amounts = {
            Measure.SPEND: order_cost(self._fleet, pool, order.quantity, order.at),
            Measure.CHANGES: _change(order.quantity, self._quantities.get((pool, instant(order.at)))),
        }
        return self._uses(self.limits_on_orders(pool), order.at, amounts)

    def of_setup(self, site: int, at: float) -> list[Use]:
        return self._uses(self.limits_on_setups(site), at, {Measure.SPEND: setup_cost(self._fleet, site, at)})

    def of_renewals(self, pool: int, unit: int, at: float, count: float) -> list[Use]:
        """Of the replacements that a unit's age limit is expected to make at a date."""
        amounts = {Measure.SPEND: count * job_cost(self._fleet, pool, Job(at, unit)), Measure.JOBS: count}
        return self._uses(self.limits_on(pool, unit), at, amounts)

    def of_policy(self, pool: int, limit: UnitAgeLimit) -> list[Use]:
        """Of setting an age limit, whatever it replaces."""
        change = _change(limit.age, self._ages.get((pool, limit.unit)))
        return self._uses(self.limits_on(pool, limit.unit), 0.0, {Measure.CHANGES: change})

    def of_age_limits(self, pool: int, plan: PoolPlan) -> Iterator[Use]:
        """All that a pool's age limits use. It depends on the plan's jobs, which put off what they would replace."""
        record = self._fleet.pools[pool]
        for limit in plan.age_limits:
            yield from self.of_policy(pool, limit)
        for unit in replaced_at_start(record, plan):
            yield from self._uses(self.limits_on(pool, unit), 0.0, {Measure.CREW: 1.0})
        if self._measures & {Measure.SPEND, Measure.JOBS}:
            for unit, at, count in self._fleet.age_limit_counts.expected_replacements(pool, plan):
                yield from self.of_renewals(pool, unit, at, count)

    def of_pool(self, pool: int, plan: PoolPlan) -> Iterator[Use]:
        """All but set-ups, which pools share."""
        for job in plan.jobs:
            yield from self.of_job(pool, job)
        for order in plan.orders:
            yield from self.of_order(pool, order)
        yield from self.of_age_limits(pool, plan)

    def baseline(self) -> Iterator[Use]:
        """Of the empty plan: it drops each entry of the reference."""
        one = {Measure.CHANGES: 1.0}
        for pool, plan in enumerate(self._reference):
            for job in plan.jobs:
                yield from self._uses(self.limits_on(pool, job.unit), job.at, one)
            for order in plan.orders:
                yield from self._uses(self.limits_on_orders(pool), order.at, one)
            for limit in plan.age_limits:
                yield from self._uses(self.limits_on(pool, limit.unit), 0.0, one)

    def levels(self, schedule: Schedule) -> dict[Row, float]:
        """A row that is not listed has a level of 0."""
        if not self._certain:
            return {}
        uses = list(self.baseline())
        for pool, plan in enumerate(schedule):
            uses += self.of_pool(pool, plan)
        for at, site in setups(self._fleet, schedule):
            uses += self.of_setup(site, at)
        return totals(uses)

    def breaches(self, schedule: Schedule) -> list[Breach]:
        rows = (Breach(row, level, self._fleet.bound(row)) for row, level in self.levels(schedule).items())
        return [each for each in rows if exceeds(each.level, each.bound)]


def _identity(pool: int, job: Job) -> tuple[int, int, int, int, float]:
    return pool, instant(job.at), job.unit, job.kind, job.min_age


def _change(value: float, in_reference: float | None) -> float:
    """What an order's quantity or an age limit adds to the baseline's count of changes."""
    if in_reference is None:
        return 1.0
    return -1.0 if value == in_reference else 0.0
