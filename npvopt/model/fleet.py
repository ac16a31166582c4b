"""A study and a plan as the estimator sees them: pools of units, with every default and name resolved."""

import math
import weakref
from bisect import bisect_left
from collections import Counter, defaultdict
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from npvopt.model.assets import Part, unit_names, yearly_downtime_cost
from npvopt.model.interventions import Intervention
from npvopt.model.laws import log_survival
from npvopt.model.plant import Plant
from npvopt.model.search import TOLERANCE, ages_before, dates_before
from npvopt.model.sites import ResolvedSite
from npvopt.model.systems import resolve_system, tied_pools
from npvopt.model.values import name_key


class Unit(NamedTuple):
    name: str
    row: int  # Index in `study.components`.
    age: float
    corrective_cost: float
    preventive_cost: float
    downtime_cost_per_year: float  # Its own, besides its system's.
    repair_time: float = 0.0
    preventive_time: float = 0.0
    hazard_factor: float = 1.0
    condition: float = 1.0
    running_cost_per_year: float = 0.0
    running_cost_growth: float = 0.0
    system: int | None = None
    train: int = 0  # Index in its system.
    site: int | None = None
    replace_by: float = math.inf  # Also where the deadline is after the horizon.
    not_before: float = 0.0  # Infinite for "never".


class Pool(NamedTuple):
    part: Part
    units: tuple[Unit, ...]
    interventions: tuple[Intervention, ...] = ()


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


class Fleet:
    """A study as the simulator and the planner see it. Get one from `fleet_of`."""

    def __init__(self, study: Plant) -> None:
        self.horizon, self.search = study.horizon, study.search
        continuous = math.log1p if study.compounding == "annual" else float
        self.rate = continuous(study.discount_rate)
        """A cost at time t is discounted by exp(-rate * t)."""
        self.growth = Growth(*(continuous(growth) for _, growth in study.escalation))
        self.pools = _pools(study)
        self.systems = tuple(map(resolve_system, study.systems, _trains(self.pools, len(study.systems))))
        self.groups = tied_pools(len(self.pools), self.systems)
        self._sites = study.sites
        self.pool_of = {part.name: index for index, part in enumerate(study.parts)}
        self.targets = _targets(study, self.pool_of)

    def target(self, name: str) -> Target:
        return self.targets[name_key(name)]

    def intervention(self, pool: int, name: str) -> int:
        """The index of an intervention among its pool's. The name is as the study spells it."""
        return [each.name for each in self.pools[pool].interventions].index(name)

    def dates_for(self, unit: Unit) -> tuple[float, ...]:
        """The dates on which a search may give a unit dated work."""
        dates = self.dates if unit.site is None else self.sites[unit.site].dates
        return dates[bisect_left(dates, unit.not_before - TOLERANCE) :]

    @cached_property
    def sites(self) -> tuple[ResolvedSite, ...]:
        return tuple(
            ResolvedSite(
                site.name,
                site.setup_cost,
                self.dates if site.dates is None else dates_before(self.horizon, site.dates),
                site.max_replacements_per_date,
            )
            for site in self._sites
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


_fleets: dict[int, Fleet] = {}


def fleet_of(study: Plant) -> Fleet:
    """The study resolved. That is done once: a study cannot change."""
    if id(study) not in _fleets:
        _fleets[id(study)] = Fleet(study)
        weakref.finalize(study, _fleets.pop, id(study), None)
    return _fleets[id(study)]


def _pools(study: Plant) -> tuple[Pool, ...]:
    """One pool for each part, in the order of `study.parts`."""
    parts = {part.name: part for part in study.parts}
    systems = {system.name: index for index, system in enumerate(study.systems)}
    sites = {site.name: index for index, site in enumerate(study.sites)}
    units: dict[str, list[Unit]] = {name: [] for name in parts}
    trains: dict[str | None, dict[object, int]] = defaultdict(dict)
    for row, component in enumerate(study.components):
        if component.part not in parts:  # Only while a faulty study is being checked.
            continue
        like = _unit(
            study, row, parts[component.part], systems.get(component.system or ""), sites.get(component.site or "")
        )
        known = trains[component.system]
        for name in unit_names(component):
            train = known.setdefault(name_key(component.train) if component.train else (name,), len(known))
            units[component.part].append(like._replace(name=name, train=train if component.system else 0))
    interventions = defaultdict(list)
    for intervention in study.interventions:
        interventions[intervention.part].append(intervention)
    return tuple(Pool(part, tuple(units[name]), tuple(interventions[name])) for name, part in parts.items())


def _unit(study: Plant, row: int, part: Part, system: int | None, site: int | None) -> Unit:
    component = study.components[row]

    def inherited(key: str) -> Any:
        own = getattr(component, key)
        return own if own is not None else getattr(part, key) or 0.0

    downtime = yearly_downtime_cost(component)
    if downtime is None and system is None:
        downtime = yearly_downtime_cost(part)
    condition, deadline = component.condition, component.replace_by
    return Unit(
        name=component.name,
        row=row,
        age=component.age,
        corrective_cost=inherited("corrective_cost"),
        preventive_cost=inherited("preventive_cost"),
        downtime_cost_per_year=downtime or 0.0,
        repair_time=inherited("repair_time"),
        preventive_time=inherited("preventive_time"),
        hazard_factor=component.hazard_factor,
        condition=study.conditions[condition]
        if isinstance(condition, str)
        else 1.0
        if condition is None
        else condition,
        running_cost_per_year=inherited("running_cost_per_year"),
        running_cost_growth=inherited("running_cost_growth"),
        system=system,
        site=site,
        replace_by=math.inf if deadline is None or deadline > study.horizon else deadline,
        not_before=math.inf if inherited("not_before") == "never" else inherited("not_before"),
    )


def _trains(pools: tuple[Pool, ...], systems: int) -> list[list[list[tuple[int, int]]]]:
    """For each system, the members of each train."""
    members: list[dict[int, list[tuple[int, int]]]] = [defaultdict(list) for _ in range(systems)]
    for pool, each in enumerate(pools):
        for index, unit in enumerate(each.units):
            if unit.system is not None:
                members[unit.system][unit.train].append((pool, index))
    return [[trains[train] for train in sorted(trains)] for trains in members]


def expected_lives(pool: Pool, horizon: float) -> float:
    """Roughly how many failures one history of the pool holds, with no plan and no wait for spares.

    A unit that fails at all does so about horizon / E[min(life, horizon)] times. That is exact for an exponential
    life and within a factor of two for a new unit of any law, which horizon / E[life] is not when the tail is long.
    """
    if not pool.units:
        return 0.0
    grid = np.logspace(-12, 0, 400)
    ages = np.array([unit.age for unit in pool.units])
    logs = log_survival(pool.part.life, np.concatenate([grid * horizon, ages, ages + horizon]))
    curve, now, later = np.split(logs, [len(grid), len(grid) + len(ages)])
    factors, which = np.unique([unit.hazard_factor for unit in pool.units], return_inverse=True)
    first = factors[which] * [unit.condition for unit in pool.units]
    with np.errstate(all="ignore"):
        shares = grid[0] + np.trapezoid(np.exp(np.nan_to_num(factors[:, None] * curve, nan=0.0)), grid)
        failing = np.where(first > 0, np.nan_to_num(-np.expm1(first * (later - now)), nan=1.0).clip(0, 1), 0.0)
    return float(sum(failing[which == index].sum() / share for index, share in enumerate(shares)))


def _targets(study: Plant, pool_of: dict[str, int]) -> dict[str, Target]:
    """Every name that a plan may give as a component, by its `name_key`."""
    sizes: Counter[int] = Counter()
    found = {}
    for component in study.components:
        pool = pool_of.get(component.part, -1)
        units = range(sizes[pool], sizes[pool] + component.count)
        sizes[pool] = units.stop
        found[name_key(component.name)] = Target(component.name, pool, units)
        if component.count > 1:
            for unit, name in zip(units, unit_names(component), strict=True):
                found[name_key(name)] = Target(name, pool, range(unit, unit + 1))
    return found
