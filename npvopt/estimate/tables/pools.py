"""A pool as tables, for the event step and for the readers of its log."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from npvopt.estimate.kernel.hazards import MODE, HazardTables
from npvopt.estimate.kernel.layout import COMPONENT, JOB, ControlTables, Futures, LawTables, Money, PoolTables, Uses
from npvopt.estimate.tables.curves import curves_of
from npvopt.estimate.tables.going_on import going_on_tables
from npvopt.estimate.tables.laws import (
    AGE_CELLS,
    MOST_HAZARD_BY_SURVIVAL,
    MOST_RENEWALS,
    Reach,
    law_tables,
    least_hazards,
)
from npvopt.estimate.tables.parameters import LawParameters
from npvopt.model.fleet import Fleet
from npvopt.model.pools import Pool, Unit

_DELAY_CELLS = 128
_FAILURE_CELLS = 512
_SPARES_LOOKED_AHEAD = 6
_SHORTEST_WAIT = 1e-5
# Below this, discounting changes less than rounding does in a difference of discount factors.
_NEGLIGIBLE_RATE = 1e-9
# It stands in, with a factor of 0, where a part has no life.
_ANY_LIFE = LawParameters("exponential")


class KernelForm(NamedTuple):
    """What a study's event step is compiled with. All its pools share one, so that it waits for one compilation.

    There are three: with both, with lives by hazard alone, and with neither.
    """

    plant: bool
    by_hazard: bool


def kernel_form(fleet: Fleet) -> KernelForm:
    is_plant = any(fleet.growth) or any(any(_uses(fleet, pool)) or life_of(pool).ages for pool in fleet.pools)
    return KernelForm(plant=is_plant, by_hazard=is_plant or any(map(_goes_by_hazard, fleet.pools)))


def life_of(pool: Pool) -> LawParameters:
    return LawParameters.of(pool.life) if pool.fails else _ANY_LIFE


def money(fleet: Fleet, growth: float = 0.0) -> Money:
    horizon = float(fleet.horizon)
    net_rate = float(fleet.rate - growth)
    if abs(net_rate) <= _NEGLIGIBLE_RATE:
        net_rate = 0.0
    return Money(
        escalates=bool(growth),
        growth=float(growth),
        net_rate=net_rate,
        horizon=horizon,
        at_horizon=math.exp(-net_rate * horizon),
    )


def records(dtype: np.dtype, columns: Mapping[str, object], count: int) -> np.ndarray:
    """An array of records from a column, or one value, for each of their fields."""
    table = np.empty(count, dtype)
    for name in dtype.names or ():
        table[name] = columns[name]
    return table


def _uses(fleet: Fleet, pool: Pool) -> Uses:
    units = pool.units
    return Uses(
        durations=any(unit.repair_time or unit.preventive_time for unit in units) or bool(pool.interventions),
        interventions=bool(pool.interventions),
        running_costs=any(unit.running_cost_per_year for unit in units),
        consequences=pool.fails and any(each.value for each in fleet.consequences),
        residual_value=bool(pool.part.depreciation_period),
        beyond_horizon=fleet.study.beyond_horizon == "continue",
        earlier_events=bool(pool.part.on_order) or any(unit.waiting for unit in units),
        reference_plan=any(entries for _, entries in fleet.study.reference),
    )


def _life_factor(pool: Pool, unit: Unit) -> float:
    return unit.hazard_factor * unit.life_factor * pool.fails


def _goes_by_hazard(pool: Pool) -> bool:
    law = life_of(pool)
    if pool.interventions or law.dimensions or law.ages:
        return True
    if any(_life_factor(pool, unit) != 1 or unit.condition != 1 for unit in pool.units):
        return True
    oldest = max((unit.age for unit in pool.units), default=0.0)
    return law.cumulative_hazard(oldest).item() > MOST_HAZARD_BY_SURVIVAL


def _components(fleet: Fleet, pool: Pool, by_hazard: bool) -> np.ndarray:
    units = pool.units
    ages = np.array([unit.age for unit in units], float)
    amounts = np.array([unit.consequences for unit in units], float).reshape(len(units), len(fleet.consequences))
    own_rates = np.array([unit.downtime_cost_per_year for unit in units], float)
    system_rates = [0.0 if unit.system is None else fleet.systems[unit.system].costs_per_year[1] for unit in units]
    columns = {
        "age": ages,
        "survival": 1.0 if by_hazard else np.exp(-life_of(pool).cumulative_hazard(ages)[0]),
        "hazard_factor": [_life_factor(pool, unit) for unit in units],
        "condition": [unit.condition for unit in units],
        "price": [unit.price for unit in units],
        "corrective_cost": [unit.corrective_cost for unit in units],
        "consequences": (amounts * [each.value for each in fleet.consequences]).sum(axis=1),
        "downtime_rate": own_rates,
        "downtime_alone": own_rates + system_rates,
        "repair_time": [unit.repair_time for unit in units],
        "running_cost": [unit.running_cost_per_year for unit in units],
        "running_growth": [math.log1p(unit.running_cost_growth) for unit in units],
        "waiting": [unit.waiting for unit in units],
    }
    return records(COMPONENT, columns, len(units))


def _jobs(pool: Pool) -> np.ndarray:
    effects = [pool.effect(unit, kind) for unit in range(len(pool.units)) for kind in pool.kinds]
    columns = {name: [getattr(effect, name) for effect in effects] for name in JOB.names or ()}
    return records(JOB, columns, len(effects)).reshape(len(pool.units), len(pool.kinds))


def _reach(components: np.ndarray, horizon: float) -> Reach:
    factors = components["hazard_factor"]
    return Reach(
        oldest=float(components["age"].max(initial=0.0)),
        horizon=horizon,
        least_factor=float(factors[factors > 0].min(initial=1.0)),
        most_factor=float(factors.max(initial=1.0)),
    )


def _delay_table(failures_per_year: float, lead_time: float) -> np.ndarray:
    """Row k, by cell of a spare's wait: for how long exactly k more failures have come, within that wait.

    Beside each value is the intercept of its integral over the wait, which is linear within the cell.
    """
    width = lead_time / _DELAY_CELLS
    starts = width * np.arange(_DELAY_CELLS + 2)
    rate = max(failures_per_year, 1e-12)
    later = np.arange(_SPARES_LOOKED_AHEAD)[:, None]
    delays = special.gammainc(later + 1, rate * (starts + width / 2)) / rate
    return np.stack([delays, (np.cumsum(delays, axis=1) - delays) * width - delays * starts], axis=2)


@lru_cache(maxsize=256)
def _failure_table(law: LawParameters, horizon: float, rate: float) -> tuple[np.ndarray, float]:
    reach = max(min(horizon, law.age(-math.log(1e-9)).item()), 1e-9)
    starts = np.arange(_FAILURE_CELLS + 1) * reach / _FAILURE_CELLS
    chances = -np.diff(np.expm1(-law.cumulative_hazard(starts)[0]))
    discounts = np.exp(-rate * (starts + starts[1] / 2))
    discounts[-1] = 0.0
    return np.column_stack([discounts, np.cumsum([0.0, *(discounts[:-1] * chances)])]), _FAILURE_CELLS / reach


def _control_tables(pool: Pool, components: np.ndarray, law: LawTables, flat: Money, failures: float) -> ControlTables:
    lead_time = float(pool.part.lead_time)
    waits_cost = bool(lead_time > _SHORTEST_WAIT and components["downtime_alone"].any())
    ages_reached = (law.hazards.shape[1] - 1) / law.cells_per_year
    early_failures, cells_per_year = np.zeros((0, 2)), 0.0
    if not law.by_hazard:
        early_failures, cells_per_year = _failure_table(life_of(pool), flat.horizon, flat.net_rate)
    return ControlTables(
        waits_cost=waits_cost,
        exposure_lasts=ages_reached * min(len(components) / AGE_CELLS, 1 / MOST_RENEWALS),
        waits_per_year=1 / lead_time if waits_cost else 0.0,
        delays=_delay_table(failures / flat.horizon, lead_time),
        delay_cells_per_year=_DELAY_CELLS / lead_time if waits_cost else 0.0,
        failures=early_failures,
        failure_cells_per_year=cells_per_year,
    )


def pool_tables(fleet: Fleet, index: int, failures: float, form: KernelForm) -> PoolTables:
    """`failures` is about how many a history has."""
    pool = fleet.pools[index]
    part = pool.part
    flat = money(fleet)
    lead_time = float(part.lead_time)
    by_hazard = _goes_by_hazard(pool)
    components = _components(fleet, pool, by_hazard)
    law = law_tables(life_of(pool), by_hazard, _reach(components, flat.horizon), lead_time)
    tables = PoolTables(
        horizon=flat.horizon,
        flat=flat,
        parts=money(fleet, fleet.growth.price),
        work=money(fleet, fleet.growth.work),
        downtime=money(fleet, fleet.growth.downtime),
        lead_time=lead_time,
        lead_discount=math.exp(-flat.net_rate * min(lead_time, flat.horizon)),
        price=float(part.price),
        pay_on_delivery=part.payment == "delivery",
        last_order=math.inf if part.last_order is None else float(part.last_order),
        stock=int(part.stock),
        on_order=np.sort([float(each.at) for each in part.on_order for _ in range(each.quantity)]),
        holding_rate=float(part.holding_cost_per_year),
        depreciation_period=float(part.depreciation_period or 0.0),
        uses=_uses(fleet, pool),
        futures=Futures[fleet.study.futures.upper().replace("-", "_")].value,
        components=components,
        jobs=_jobs(pool),
        law=law,
        controls=_control_tables(pool, components, law, flat, failures),
        going_on=going_on_tables(fleet, index),
    )
    if form.plant:
        return tables
    flat = flat._replace(escalates=None)
    return tables._replace(
        flat=flat,
        parts=flat,
        work=flat,
        downtime=flat,
        uses=Uses._make(None for _ in Uses._fields),
        law=law._replace(by_hazard=by_hazard if form.by_hazard else None, tabulated=None),
    )


def hazard_tables(fleet: Fleet, pool: Pool, tables: PoolTables, rates: Sequence[LawParameters]) -> HazardTables:
    """`rates` are those of the pool's repairs."""
    reach = _reach(tables.components, tables.horizon)
    hazards, cells_per_year = least_hazards(life_of(pool), reach)
    modes = {
        "cost": [repair.cost for repair in pool.repairs],
        "severity": [repair.severity for repair in pool.repairs],
        "duration": [repair.duration for repair in pool.repairs],
        "curve": np.cumsum([0, *(len(rate.shapes) for rate in rates)])[:-1],
    }
    factors = [[unit.hazard_factor * factor for factor in unit.repair_factors] for unit in pool.units]
    longest_repair = max((repair.duration for repair in pool.repairs), default=0.0)
    longest_outages = np.maximum(tables.lead_time + tables.components["repair_time"], longest_repair)
    return HazardTables(
        horizon=tables.horizon,
        flat=money(fleet),
        work=money(fleet, fleet.growth.work),
        downtime=money(fleet, fleet.growth.downtime),
        lead_time=tables.lead_time,
        last_order=tables.last_order,
        components=tables.components,
        least_hazards=hazards,
        cells_per_year=cells_per_year,
        modes=records(MODE, modes, len(rates)),
        repair_factors=np.array(factors, float).reshape(len(pool.units), len(rates)),
        curves=curves_of(rates, oldest=reach.oldest + reach.horizon),
        # An event that is due within the length of an outage anyway adds less than that outage by coming now.
        most_rates=1 / np.maximum(longest_outages, _SHORTEST_WAIT),
    )
