"""Where an entry of a resolved plan belongs, and what the workbench calls it.

A lane is a line of the timeline: one for each row of the study's components, then one for each part's spares.
"""

from collections.abc import Iterable

from npvopt.model.fleet import Fleet
from npvopt.model.limits import Limit, Measure
from npvopt.model.plan import AgeLimit, Entry, Order, PlannedIntervention, Replacement
from npvopt.model.pools import Unit
from npvopt.support.words import when


def pool_of(fleet: Fleet, entry: Entry) -> int:
    return fleet.pool_of[entry.part] if isinstance(entry, Order) else fleet.target(entry.component).pool


def units_of(fleet: Fleet, entry: Replacement | PlannedIntervention | AgeLimit) -> tuple[Unit, ...]:
    target = fleet.target(entry.component)
    return fleet.pools[target.pool].units[target.units.start : target.units.stop]


def lane_of(fleet: Fleet, entry: Entry) -> int:
    if isinstance(entry, Order):
        return len(fleet.study.components) + fleet.pool_of[entry.part]
    return units_of(fleet, entry)[0].row


def in_lane_of(fleet: Fleet, entry: Entry, entries: Iterable[Entry]) -> list[Entry]:
    """Those of the entries that share a lane with this one."""
    lane = lane_of(fleet, entry)
    return [each for each in entries if lane_of(fleet, each) == lane]


def entry_title(fleet: Fleet, entry: Entry) -> str:
    """Such as "the replacement of P1 in 2031"."""
    if isinstance(entry, AgeLimit):
        return f"the age limit of {entry.age:g} on {entry.component}"
    date = when(fleet.study.start_year, entry.at)
    if isinstance(entry, Order):
        return f"the order of {entry.part} in {date}"
    work = entry.intervention if isinstance(entry, PlannedIntervention) else "replacement"
    return f"the {work} of {entry.component} in {date}"


def limit_title(fleet: Fleet, limit: Limit) -> str:
    """Such as "the yearly budget", or `the limit "bursts"`."""
    if limit.measure is Measure.CREW:
        sites = limit.scope.sites
        return "the crews" if sites is None else f"the crew at {fleet.sites[min(sites)].name}"
    if limit.stated is None:
        return f"the {limit.name.replace('_', ' ')}"
    system = "" if limit.system is None else f" on {fleet.systems[limit.system].name}"
    return f'the limit "{limit.name}"{system}'
