"""A pool and a group's systems as tables."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import special

from npvopt.estimate.kernel.layout import (
    COMPONENT,
    JOB,
    NO_SYSTEM,
    ControlTables,
    Futures,
    Money,
    PoolTables,
    SystemTables,
    Uses,
)
from npvopt.estimate.tables.laws import AGE_CELLS, MOST_RENEWALS, Parameters, law_tables
from npvopt.model.fleet import Fleet, fleet_of
from npvopt.model.pools import Pool
from npvopt.model.study import Study

_DELAY_CELLS = 128
_FAILURE_CELLS = 512
_SPARES_LOOKED_AHEAD = 6
_SHORTEST_WAIT = 1e-5
# Below this, discounting changes less than rounding does in a difference of discount factors.
_NEGLIGIBLE_RATE = 1e-9


def money(fleet: Fleet, growth: float = 0.0) -> Money:
    horizon, net_rate = float(fleet.horizon), float(fleet.rate - growth)
    if abs(net_rate) <= _NEGLIGIBLE_RATE:
        net_rate = 0.0
    return Money(bool(growth), float(growth), net_rate, horizon, math.exp(-net_rate * horizon))


def systems_of(pool: Pool) -> list[int]:
    """The indices in the fleet of the systems that a pool's components are in."""
    return sorted({unit.system for unit in pool.units if unit.system is not None})


def system_tables(fleet: Fleet, systems: Sequence[int]) -> SystemTables:
    costs = [fleet.systems[system].costs_per_year for system in systems]
    starts = np.cumsum([0, *map(len, costs)], dtype=np.int64)
    return SystemTables(money(fleet), money(fleet, fleet.growth.downtime), np.concatenate([(), *costs]), starts)


def _delay_table(failures_per_year: float, lead_time: float) -> np.ndarray:
    """Row k, by cell of a spare's wait: for how long exactly k more failures have come, within that wait.

    Beside each value is the intercept of its integral over the wait, which is linear within the cell.
    """
    width = lead_time / _DELAY_CELLS
    starts = width * np.arange(_DELAY_CELLS + 2)
    rate, later = max(failures_per_year, 1e-12), np.arange(_SPARES_LOOKED_AHEAD)[:, None]
    delays = special.gammainc(later + 1, rate * (starts + width / 2)) / rate
    return np.stack([delays, (np.cumsum(delays, axis=1) - delays) * width - delays * starts], axis=2)


@lru_cache(maxsize=256)
def _failure_table(law: Parameters, horizon: float, rate: float) -> tuple[np.ndarray, float]:
    reach = max(min(horizon, law.age(-math.log(1e-9)).item()), 1e-9)
    starts = np.arange(_FAILURE_CELLS + 1) * reach / _FAILURE_CELLS
    chances = -np.diff(np.expm1(-law.cumulative_hazard(starts)[0]))
    discounts = np.exp(-rate * (starts + starts[1] / 2))
    discounts[-1] = 0.0
    return np.column_stack([discounts, np.cumsum([0.0, *(discounts[:-1] * chances)])]), _FAILURE_CELLS / reach


def _components(fleet: Fleet, pool: Pool) -> np.ndarray:
    """All but their survival."""
    own_index = {system: index for index, system in enumerate(systems_of(pool))}
    rows = []
    for unit in pool.units:
        system, alone = NO_SYSTEM, unit.downtime_cost_per_year
        if unit.system is not None:
            system, alone = own_index[unit.system], alone + fleet.systems[unit.system].costs_per_year[1]
        rows.append(
            (
                *(unit.age, 1.0, unit.hazard_factor, unit.condition),
                *(unit.corrective_cost, unit.preventive_cost, unit.downtime_cost_per_year, alone),
                *(unit.repair_time, unit.preventive_time),
                *(unit.running_cost_per_year, math.log1p(unit.running_cost_growth), system, unit.train),
            )
        )
    return np.array(rows, COMPONENT)


def _uses(pool: Pool, has_reference: bool) -> Uses:
    return Uses(
        durations=any(unit.repair_time or unit.preventive_time for unit in pool.units) or bool(pool.interventions),
        systems=bool(systems_of(pool)),
        interventions=bool(pool.interventions),
        running_costs=any(unit.running_cost_per_year for unit in pool.units),
        residual_value=bool(pool.part.depreciation_period),
        reference_plan=has_reference,
    )


def _goes_by_hazard(pool: Pool) -> bool:
    has_factors = any(unit.hazard_factor != 1 or unit.condition != 1 for unit in pool.units)
    return bool(has_factors or pool.interventions or Parameters.of(pool.life).dimensions)


@lru_cache(maxsize=2)
def _needs(fleet: Fleet, has_reference: bool) -> tuple[bool, bool]:
    """Whether a study's kernel needs the rules of a plant, and lives by hazard.

    All its pools share one kernel, so that it waits for one compilation. There are three: with both, with lives by
    hazard alone, and with neither.
    """
    is_plant = any(fleet.growth) or any(any(_uses(pool, has_reference)) for pool in fleet.pools)
    return is_plant, is_plant or any(map(_goes_by_hazard, fleet.pools))


def pool_tables(study: Study, pool: Pool, failures: float) -> PoolTables:
    """`failures` is about how many a history has."""
    fleet, has_reference = fleet_of(study), any(entries for _, entries in study.reference)
    part, flat, components = pool.part, money(fleet), _components(fleet, pool)
    horizon, lead_time, parameters = flat.horizon, float(part.lead_time), Parameters.of(pool.life)
    interventions = [
        (each.cost, 1 - each.age_removed, each.hazard_factor, each.duration) for each in pool.interventions
    ]
    factors, oldest = components["hazard_factor"], float(components["age"].max(initial=0.0))
    by_hazard = _goes_by_hazard(pool)
    if oldest and not by_hazard:
        components["survival"] = np.exp(-parameters.cumulative_hazard(components["age"])[0])
    law = law_tables(parameters, by_hazard, oldest, horizon, lead_time, float(factors[factors > 0].min(initial=1.0)))
    reach = (law.hazards.shape[1] - 1) / law.cells_per_year
    waits_cost = bool(lead_time > _SHORTEST_WAIT and components["downtime_alone"].any())
    controls = ControlTables(
        waits_cost,
        reach * min(len(components) / AGE_CELLS, 1 / MOST_RENEWALS),
        1 / lead_time if waits_cost else 0.0,
        _delay_table(failures / horizon, lead_time),
        _DELAY_CELLS / lead_time if waits_cost else 0.0,
        *((np.zeros((0, 2)), 0.0) if by_hazard else _failure_table(parameters, horizon, flat.net_rate)),
    )
    uses, kinds = _uses(pool, has_reference), [flat, *(money(fleet, growth) for growth in fleet.growth)]
    needs_plant, needs_hazards = _needs(fleet, has_reference)
    if not needs_plant:
        uses, kinds = Uses._make(None for _ in uses), [flat._replace(escalates=None)] * len(kinds)
    if not needs_hazards:
        law = law._replace(by_hazard=None)
    return PoolTables(
        horizon=horizon,
        flat=kinds[0],
        parts=kinds[1],
        work=kinds[2],
        downtime=kinds[3],
        lead_time=lead_time,
        lead_discount=math.exp(-flat.net_rate * min(lead_time, horizon)),
        price=float(part.price),
        pay_on_delivery=part.payment == "delivery",
        last_order=math.inf if part.last_order is None else float(part.last_order),
        stock=int(part.stock),
        holding_rate=float(part.holding_cost_per_year),
        depreciation_period=float(part.depreciation_period or 0.0),
        uses=uses,
        futures=Futures[study.futures.upper().replace("-", "_")].value,
        components=components,
        jobs=np.array([(0.0, 1.0, 1.0, 0.0), (0.0, 0.0, 1.0, 0.0), *interventions], JOB),
        law=law,
        controls=controls,
    )
