"""Which units gain, or lose, from working on the same date: at a site with a set-up, or in one system."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from npvopt.model.instants import TOLERANCE
from npvopt.planner.choices.items import Items
from npvopt.planner.kernel.records import OVERLAP
from npvopt.support.arrays import Floats, Ints, Records

_MOST_SLICES = 6


class OpportunisticGroups(NamedTuple):
    """The fields of a `MoveTables` that have these names."""

    group_edges: Ints
    groups: Ints
    overlaps: Records
    increments: Floats
    slice_years: Floats


def trains_of(items: Items, system: int) -> list[list[int]]:
    """The items in each train of a system."""
    return [
        [int(items.first_units[pool]) + unit for pool, unit in train] for train in items.fleet.systems[system].trains
    ]


def job_durations(items: Items, unit: int) -> list[float]:
    """By kind of job."""
    pool = items.fleet.pools[items.pools[unit]]
    index = int(unit - items.first_units[items.pools[unit]])
    return [pool.effect(index, kind).duration for kind in pool.kinds]


def increments_of(costs_per_year: Sequence[float]) -> list[float]:
    """What each further train down adds to a system's cost, as far as any does."""
    return np.trim_zeros(np.diff(costs_per_year), "b").tolist()


def form_groups(items: Items) -> OpportunisticGroups:
    """Also gives each of the items, and each of their actions, its part in them."""
    table = items.table
    groups: list[Sequence[int]] = []

    def add_group(field: str, units: Sequence[int]) -> None:
        if len(units) > 1:
            table[field][units] = len(groups)
            groups.append(units)

    for site, record in enumerate(items.fleet.sites):
        if record.setup_cost:
            add_group("site_group", np.flatnonzero(items.sites == site).tolist())

    overlaps: list[tuple[int, int]] = []
    increments: list[float] = []
    slice_years = np.zeros((len(items.fleet.systems), _MOST_SLICES))
    trains_so_far = 0
    for index, system in enumerate(items.fleet.systems):
        trains = trains_of(items, index)
        units = [unit for train in trains for unit in train]
        durations = {unit: job_durations(items, unit) for unit in units}
        common = Counter(each for unit in units for each in durations[unit] if each).most_common(_MOST_SLICES)
        rises = increments_of(system.costs_per_year)
        if len(units) < 2 or not common or not rises:
            continue
        ends = np.sort([duration for duration, _ in common])
        slice_years[len(overlaps), : len(ends)] = np.diff(ends, prepend=0.0)
        table["overlap"][units] = len(overlaps)
        overlaps.append((len(increments), len(rises)))
        increments += rises
        for train in trains:
            table["train"][train] = trains_so_far
            trains_so_far += 1
        for unit in units:
            actions = items.actions[table["first_action"][unit] : table["last_action"][unit]]
            actions["slices"] = np.searchsorted(ends, np.array(durations[unit]) + TOLERANCE)[actions["kind"]]
        # One outage serves a whole system if a second train down adds less than the first, and else one train.
        together = len(trains) > 1 and [*rises, 0.0][1] < rises[0]
        for group in [units] if together else trains:
            if any(any(durations[unit]) for unit in group):
                add_group("outage_group", group)
    return OpportunisticGroups(
        group_edges=np.cumsum([0, *map(len, groups)], dtype=np.int64),
        groups=np.array([unit for group in groups for unit in group], np.int64),
        overlaps=np.array(overlaps, OVERLAP),
        increments=np.array(increments, float),
        slice_years=slice_years,
    )
