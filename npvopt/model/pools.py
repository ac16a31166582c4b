"""Pools of units, with every default and name resolved, and what work does to a unit."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

from npvopt.model.assets import Component, Part, unit_names, yearly_downtime_cost
from npvopt.model.interventions import Intervention
from npvopt.model.laws import NEVER, Life, factor_for_mean
from npvopt.model.plant import Plant
from npvopt.model.repairs import LIFE, Repair
from npvopt.model.values import name_key

REPLACEMENT = 0
"""The kind of job that fits a new unit. The kinds from 1 up are the pool's interventions."""


class Unit(NamedTuple):
    """One place, and the unit in it at the start.

    Its life's hazard is the law's times `hazard_factor`, `life_factor`, `condition` and any intervention's factor. A
    mode of repair has its own of `repair_factors` in place of `life_factor`.
    """

    name: str
    row: int  # Index in `study.components`.
    age: float
    price: float
    corrective_cost: float
    preventive_cost: float
    downtime_cost_per_year: float  # Its own, besides its system's.
    repair_time: float
    preventive_time: float
    hazard_factor: float
    condition: float
    life_factor: float  # From `expected_life` and `factors`.
    repair_factors: tuple[float, ...]  # For each of the pool's repairs: the length, times its `factors`.
    length: float
    consequences: tuple[float, ...]  # What one failure brings of each of the study's consequences.
    running_cost_per_year: float
    running_cost_growth: float
    waiting: bool  # It has failed before the start.
    system: int | None
    train: int  # Index in its system.
    site: int | None
    replace_by: float  # Infinite where there is no deadline before the horizon.
    not_before: float  # Infinite for "never".

    @property
    def wear(self) -> "Wear":
        """Of the first unit that works here: a new one, if the place is waiting for a spare."""
        return Wear(age=0.0, condition=1.0) if self.waiting else Wear(age=self.age, condition=self.condition)


class Wear(NamedTuple):
    """What work can change of a working unit."""

    age: float  # Its virtual age.
    condition: float
    protection: float = 1.0  # The lowest hazard factor of the interventions made in its place.


class Effect(NamedTuple):
    """What one kind of job costs on one unit, in today's money, and what it does."""

    name: str
    price: float  # Escalates as prices do.
    cost: float  # Escalates as work does.
    duration: float
    age_kept: float
    hazard_factor: float

    @property
    def renews(self) -> bool:
        """Whether it fits a new unit, which ends a wait for a spare and meets a deadline."""
        return self.age_kept == 0

    def on(self, wear: Wear) -> Wear:
        """The unit when the work ends."""
        return Wear(age=wear.age * self.age_kept, condition=1.0, protection=min(wear.protection, self.hazard_factor))


class Pool(NamedTuple):
    """A part with its units, which share its spares."""

    part: Part
    units: tuple[Unit, ...]
    interventions: tuple[Intervention, ...] = ()
    repairs: tuple[Repair, ...] = ()

    @property
    def fails(self) -> bool:
        return self.part.life is not None

    @property
    def life(self) -> Life:
        return self.part.life or NEVER

    @property
    def kinds(self) -> range:
        """The kinds of job that its units can have."""
        return range(1 + len(self.interventions))

    def kind_named(self, intervention: str) -> int:
        """The name is as the study spells it."""
        return 1 + [each.name for each in self.interventions].index(intervention)

    def effect(self, unit: int, kind: int) -> Effect:
        if kind == REPLACEMENT:
            record = self.units[unit]
            return Effect(
                name="replacement",
                price=record.price,
                cost=record.preventive_cost,
                duration=record.preventive_time,
                age_kept=0.0,
                hazard_factor=1.0,
            )
        intervention = self.interventions[kind - 1]
        return Effect(
            name=intervention.name,
            price=0.0,
            cost=intervention.cost,
            duration=intervention.duration,
            age_kept=1 - intervention.age_removed,
            hazard_factor=intervention.hazard_factor,
        )


def resolve_pools(plant: Plant) -> tuple[Pool, ...]:
    """One pool for each part, in the order of `plant.parts`."""
    interventions, repairs = defaultdict(list), defaultdict(list)
    for intervention in plant.interventions:
        interventions[intervention.part].append(intervention)
    for repair in plant.repairs:
        repairs[repair.part].append(repair)
    pools = {
        part.name: Pool(
            part, units=(), interventions=tuple(interventions[part.name]), repairs=tuple(repairs[part.name])
        )
        for part in plant.parts
    }
    systems: dict[str | None, int] = {system.name: index for index, system in enumerate(plant.systems)}
    sites: dict[str | None, int] = {site.name: index for index, site in enumerate(plant.sites)}
    units = defaultdict(list)
    trains: dict[str, dict[object, int]] = defaultdict(dict)
    for row, component in enumerate(plant.components):
        if component.part not in pools:  # Only while a faulty study is being checked.
            continue
        like = _unit(plant, row, pools[component.part], systems.get(component.system), sites.get(component.site))
        for name in unit_names(component):
            train = 0
            if component.system is not None:
                known = trains[component.system]
                train = known.setdefault(name_key(component.train) if component.train else (name,), len(known))
            units[component.part].append(
                like if (name, train) == (like.name, 0) else like._replace(name=name, train=train)
            )
    return tuple(pool._replace(units=tuple(units[name])) for name, pool in pools.items())


def _unit(plant: Plant, row: int, pool: Pool, system: int | None, site: int | None) -> Unit:
    component, part = plant.components[row], pool.part
    length = 1.0 if component.length is None else component.length
    factors = component.factors or {}
    consequences = {**(part.consequences or {}), **(component.consequences or {})}

    def inherited(key: str, times: float = 1.0) -> Any:
        own = getattr(component, key)
        return own if own is not None else times * (getattr(part, key) or 0.0)

    downtime = yearly_downtime_cost(component)
    if downtime is None and system is None:
        downtime = yearly_downtime_cost(part)
    life_factor = factors.get(LIFE, 1.0)
    if component.expected_life is not None:
        life_factor *= factor_for_mean(pool.life, component.expected_life)
    deadline = component.replace_by
    not_before = part.not_before if component.not_before is None else component.not_before
    return Unit(
        name=component.name,
        row=row,
        age=component.age,
        price=inherited("price", times=length),
        corrective_cost=inherited("corrective_cost"),
        preventive_cost=inherited("preventive_cost", times=length),
        downtime_cost_per_year=downtime or 0.0,
        repair_time=inherited("repair_time"),
        preventive_time=inherited("preventive_time"),
        hazard_factor=component.hazard_factor,
        condition=_condition(plant, component),
        life_factor=life_factor,
        repair_factors=tuple(length * factors.get(repair.name, 1.0) for repair in pool.repairs),
        length=length,
        consequences=tuple(consequences.get(each.name, 0.0) for each in plant.consequences),
        running_cost_per_year=inherited("running_cost_per_year", times=length),
        running_cost_growth=inherited("running_cost_growth"),
        waiting=component.waiting,
        system=system,
        train=0,
        site=site,
        replace_by=math.inf if deadline is None or deadline > plant.horizon else deadline,
        not_before=math.inf if not_before == "never" else not_before or 0.0,
    )


def _condition(plant: Plant, component: Component) -> float:
    if isinstance(component.condition, str):
        return plant.conditions[component.condition]
    return 1.0 if component.condition is None else component.condition
