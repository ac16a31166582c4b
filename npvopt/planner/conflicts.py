"""Why no plan was found within the limits: as a record, and in words."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from npvopt.model.age_limits import replaced_at_start
from npvopt.model.breaches import level_and_bound, limit_in_words, period_in_words, worded
from npvopt.model.fleet import Fleet
from npvopt.model.limits import CERTAIN, Limit, Measure, Row
from npvopt.model.pools import Unit
from npvopt.model.schedule import Job, Schedule
from npvopt.model.usage import Breach, Usage, Use
from npvopt.support.words import listed, when

_MOST_NAMES = 12
_MOST_SENTENCES = 3


class Conflict(NamedTuple):
    proven: bool  # That no plan keeps the limits.
    nearest: Schedule  # The plan found that breaks them least. It keeps the certain ones if any that was found does.
    missed: Mapping[Row, float] = {}  # Its level in each row that it breaks.
    limits: tuple[Limit, ...] = ()  # Those that are missed, and those that stand in their way.
    late: tuple[Unit, ...] = ()  # The units that have no date by their deadline.


class LimitsConflict(Exception):
    """No plan was found within the limits."""

    def __init__(self, message: str, conflict: Conflict) -> None:
        super().__init__(message, conflict)
        self.conflict = conflict

    def __str__(self) -> str:
        return str(self.args[0])

    @property
    def nearest(self) -> Schedule:
        return self.conflict.nearest


def explained(fleet: Fleet, conflict: Conflict, hurried: bool = False) -> LimitsConflict:
    """The error that says it. If `hurried`, more time might have found a plan."""
    if conflict.late:
        names = listed((_named(fleet, unit) for unit in conflict.late), _MOST_NAMES)
        mend = "Move replace_by later, or allow an earlier date in dates or not_before, and a replacement."
        return LimitsConflict(
            f"The limits cannot all be met: no renewal is allowed in time for {names}. {mend}", conflict
        )
    opening = "The limits cannot all be met."
    if not conflict.proven:
        opening = f"No plan was found within the limits{' in the time allowed' * hurried}, though one may exist."
    certain = [row for row in conflict.missed if fleet.limits[row.limit].measure in CERTAIN]
    if certain:
        sentences = [_over_a_certain_limit(fleet, conflict, row) for row in certain[:_MOST_SENTENCES]]
        mend = "Raise the limit, move a replace_by later, or free a fixed entry."
    else:
        sentences = list(_over_expected_limits(fleet, conflict))
        mend = "Raise a bound, start it later, or allow more work in [search]."
    return LimitsConflict(" ".join([opening, *sentences, mend]), conflict)


def _named(fleet: Fleet, unit: Unit) -> str:
    if unit.replace_by == math.inf:
        return unit.name
    return f"{unit.name} (due by {when(fleet.study.start_year, unit.replace_by)})"


def _over_a_certain_limit(fleet: Fleet, conflict: Conflict, row: Row) -> str:
    breach = worded(fleet, Breach(row, level=conflict.missed[row], bound=fleet.bound(row)))
    names = listed(dict.fromkeys(_users(fleet, conflict.nearest, row)), _MOST_NAMES)
    subject = f"For {names}, the nearest plan" if names else "The nearest plan"
    return subject + breach.removeprefix("The plan")


def _users(fleet: Fleet, schedule: Schedule, row: Row) -> list[str]:
    """Who uses a row, and then the units whose deadlines take the other dates that those might have had."""
    usage = Usage(fleet)

    def in_row(uses: Sequence[Use] | Iterator[Use]) -> bool:
        return any(use.row == row and use.amount > 0 for use in uses)

    units = []
    rivals = []
    others = []
    for pool, (record, plan) in enumerate(zip(fleet.pools, schedule, strict=True)):
        is_crew = fleet.limits[row.limit].measure is Measure.CREW
        at_start = [Job(at=0.0, unit=unit) for unit in replaced_at_start(record, plan) if is_crew]
        for job in (*plan.jobs, *at_start):
            if in_row(usage.of_job(pool, job)):
                units.append(record.units[job.unit])
            elif row.limit in usage.limits_on(pool, job.unit):
                rivals.append(record.units[job.unit])
        others += [f"the order of {record.part.name}" for order in plan.orders if in_row(usage.of_order(pool, order))]
        for limit in plan.age_limits if not is_crew else ():
            if in_row(usage.of_age_limits(pool, plan._replace(age_limits=(limit,)))):
                others.append(f"the age limit of {record.units[limit.unit].name}")
    latest = max((unit.replace_by for unit in units if unit.replace_by < math.inf), default=-1.0)
    units += [unit for unit in rivals if unit.replace_by <= latest]
    return [*(_named(fleet, unit) for unit in units), *others]


def _over_expected_limits(fleet: Fleet, conflict: Conflict) -> Iterator[str]:
    worst: dict[int, Row] = {}
    for row in sorted(conflict.missed, key=lambda row: conflict.missed[row] / max(fleet.bound(row), 1e-300)):
        worst[row.limit] = row
    for row in sorted(worst.values())[:_MOST_SENTENCES]:
        level, bound = level_and_bound(fleet, Breach(row, level=conflict.missed[row], bound=fleet.bound(row)))
        where = f"{limit_in_words(fleet, row)} {period_in_words(fleet, row)}"
        yield f"The lowest level found for {where} is {level}, against a bound of {bound}."
    missed = {fleet.limits[index].name for index in worst}
    if others := dict.fromkeys(f'"{limit.name}"' for limit in conflict.limits if limit.name not in missed):
        yield f"It is held there by {listed(others, _MOST_NAMES)}."
