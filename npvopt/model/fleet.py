"""A study and a plan as the estimator sees them: pools of units, with every default and name resolved."""

import math
import weakref
from collections import Counter
from functools import cached_property
from typing import NamedTuple

from npvopt.model.assets import Part, unit_names, yearly_downtime_cost
from npvopt.model.laws import log_survival
from npvopt.model.plant import Plant
from npvopt.model.search import ages_before, dates_before
from npvopt.model.values import name_key


class Unit(NamedTuple):
    name: str
    row: int  # Index in `study.components`.
    age: float
    corrective_cost: float
    preventive_cost: float
    downtime_cost_per_year: float


class Pool(NamedTuple):
    part: Part
    units: tuple[Unit, ...]


class Target(NamedTuple):
    """What a component's name in a plan stands for: one unit, or all those of a row."""

    name: str
    pool: int
    units: range


class Fleet:
    """A study as the simulator and the planner see it. Get one from `fleet_of`."""

    def __init__(self, study: Plant) -> None:
        self.horizon, self.search = study.horizon, study.search
        # A cost at time t is discounted by exp(-rate * t).
        self.rate = math.log1p(study.discount_rate) if study.compounding == "annual" else study.discount_rate
        self.pools = _pools(study)
        self.pool_of = {part.name: index for index, part in enumerate(study.parts)}
        self.targets = _targets(study, self.pool_of)

    def target(self, name: str) -> Target:
        return self.targets[name_key(name)]

    @cached_property
    def dates(self) -> tuple[float, ...]:
        """The dates on which a search may act, sorted, all before the horizon."""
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
    members: dict[str, tuple[Part, list[Unit]]] = {part.name: (part, []) for part in study.parts}
    for row, component in enumerate(study.components):
        if component.part not in members:  # Only while a faulty study is being checked.
            continue
        part, units = members[component.part]
        corrective = _inherit(component.corrective_cost, part.corrective_cost)
        preventive = _inherit(component.preventive_cost, part.preventive_cost)
        downtime = _inherit(yearly_downtime_cost(component), yearly_downtime_cost(part))
        units += [Unit(name, row, component.age, corrective, preventive, downtime) for name in unit_names(component)]
    return tuple(Pool(part, tuple(units)) for part, units in members.values())


def _inherit(own: float | None, default: float | None) -> float:
    return own if own is not None else default or 0.0


def expected_lives(pool: Pool, horizon: float) -> float:
    """Roughly how many failures one history of the pool holds, with no plan and no wait for spares.

    A unit that fails at all does so about horizon / E[min(life, horizon)] times. That is exact for an exponential
    life and within a factor of two for a new unit of any law, which horizon / E[life] is not when the tail is long.
    """
    import numpy as np

    if not pool.units:
        return 0.0
    grid = np.logspace(-12, 0, 400)
    ages = np.array([unit.age for unit in pool.units])
    logs = log_survival(pool.part.life, np.concatenate([grid * horizon, ages, ages + horizon]))
    curve, now, later = np.split(logs, [len(grid), len(grid) + len(ages)])
    share = grid[0] + np.trapezoid(np.exp(curve), grid)
    with np.errstate(all="ignore"):
        failing = np.nan_to_num(-np.expm1(later - now), nan=1.0).clip(0, 1)
    return float(failing.sum() / share)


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
