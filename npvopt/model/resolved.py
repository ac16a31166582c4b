"""A plant with every name and default settled: what a plan is checked against."""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from npvopt.model.assets import unit_names
from npvopt.model.instants import TOLERANCE
from npvopt.model.plant import Plant
from npvopt.model.pools import Unit, resolve_pools
from npvopt.model.search import ages_before, dates_before
from npvopt.model.sites import ResolvedSite
from npvopt.model.systems import resolve_system, tied_pools
from npvopt.model.values import most_events, name_key


class Growth(NamedTuple):
    """Continuous rates: a cost at time t is multiplied by exp(growth * t)."""

    price: float
    work: float
    downtime: float


class Target(NamedTuple):
    """What a component's name in a plan stands for: one unit, or all those of a row."""

    name: str
    pool: int
    units: range


class ResolvedPlant:
    """Pools, systems and sites. A study is checked on one of these; everything else takes a `Fleet`."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.horizon = plant.horizon
        self.search = plant.search
        self.consequences = plant.consequences
        continuous = math.log1p if plant.compounding == "annual" else float
        self.rate = continuous(plant.discount_rate)
        """A cost at time t is discounted by exp(-rate * t)."""
        self.growth = Growth(**{name: continuous(growth) for name, growth in plant.escalation})
        self.pools = resolve_pools(plant)
        self.pool_of = {part.name: index for index, part in enumerate(plant.parts)}
        self.systems = tuple(map(resolve_system, plant.systems, self._trains()))
        self.groups = tied_pools(len(self.pools), self.systems)
        self.most_events = most_events(sum(len(pool.units) for pool in self.pools))
        """How many failures one history may hold, and how many actions."""

    def units(self) -> Iterator[tuple[int, int, Unit]]:
        """Every unit, after the index of its pool and its own in that pool."""
        for pool, record in enumerate(self.pools):
            for index, unit in enumerate(record.units):
                yield pool, index, unit

    def target(self, name: str) -> Target:
        return self.targets[name_key(name)]

    def dates_for(self, unit: Unit) -> tuple[float, ...]:
        """The dates on which a search may give a unit dated work."""
        dates = self.dates if unit.site is None else self.sites[unit.site].dates
        return dates[bisect_left(dates, unit.not_before - TOLERANCE) :]

    def ages_for(self, unit: Unit) -> tuple[float, ...]:
        """The age limits that a search may give a unit: those that cannot act before its `not_before`."""
        if unit.not_before <= 0:
            return self.ages
        return self.ages[bisect_left(self.ages, unit.age + unit.not_before - TOLERANCE) :]

    @cached_property
    def targets(self) -> dict[str, Target]:
        """Every name that a plan may give as a component, by its `name_key`."""
        sizes: Counter[int] = Counter()
        found = {}
        for component in self.plant.components:
            pool = self.pool_of.get(component.part, -1)
            units = range(sizes[pool], sizes[pool] + component.count)
            sizes[pool] = units.stop
            found[name_key(component.name)] = Target(component.name, pool, units)
            if component.count > 1:
                for unit, name in zip(units, unit_names(component), strict=True):
                    found[name_key(name)] = Target(name, pool, range(unit, unit + 1))
        return found

    @cached_property
    def target_names(self) -> list[str]:
        return [target.name for target in self.targets.values()]

    @cached_property
    def sites(self) -> tuple[ResolvedSite, ...]:
        return tuple(
            ResolvedSite(
                name=site.name,
                setup_cost=site.setup_cost,
                dates=self.dates if site.dates is None else dates_before(self.horizon, site.dates),
                max_replacements_per_date=site.max_replacements_per_date,
            )
            for site in self.plant.sites
        )

    @cached_property
    def dates(self) -> tuple[float, ...]:
        """The dates on which a search may act, unless a site has its own. They are sorted, and before the horizon."""
        return dates_before(self.horizon, self.search.dates)

    @cached_property
    def ages(self) -> tuple[float, ...]:
        """The age limits that a search may set, sorted."""
        oldest = max((unit.age for pool in self.pools for unit in pool.units), default=0.0)
        return ages_before(self.horizon + oldest, self.search.age_limits)

    def _trains(self) -> list[list[list[tuple[int, int]]]]:
        """For each system, the members of each train."""
        members: list[dict[int, list[tuple[int, int]]]] = [defaultdict(list) for _ in self.plant.systems]
        for pool, index, unit in self.units() if members else ():
            if unit.system is not None:
                members[unit.system][unit.train].append((pool, index))
        return [[trains[train] for train in sorted(trains)] for trains in members]
