"""Pools, laws and plans, as the tables that the kernels read."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from npvopt.estimate.kernel.layout import ACTION, COMPONENT, POLICY, Act, PlanTables, PoolTables
from npvopt.estimate.kernel.lives import CELL_BITS
from npvopt.model.fleet import Pool, expected_lives
from npvopt.model.laws import Life
from npvopt.model.schedule import PoolPlan

# Down to the smallest uniform (2^-33), times the smallest survival that a study admits on the side of long lives.
_SHORT_OCTAVES, _LONG_OCTAVES = 34, 86
_ENDLESS = 1e12
_HAZARD_CELLS = 1024
# A large pool's exposures are renewed this often over the ages that its units reach.
_MOST_RENEWALS = 32
_DELAY_CELLS = 128
_FAILURE_CELLS = 512
_DISCOUNT_STEP = 1 / 128
_SPARES_LOOKED_AHEAD = 6
_SHORTEST_WAIT = 1e-5
# Below this, discounting changes less than rounding does in a difference of discount factors.
_NEGLIGIBLE_RATE = 1e-9


@lru_cache(maxsize=256)
def _frozen(life: Life) -> Any:
    """scipy takes longer to freeze a law than we take to simulate a small block."""
    return life.distribution()


@lru_cache(maxsize=256)
def quantile_table(life: Life) -> np.ndarray:
    """Cubics through four Chebyshev points of each cell; `kernel.lives` describes the cells."""
    per_octave = 1 << CELL_BITS
    octave, cell = np.divmod(-np.arange(_LONG_OCTAVES * per_octave), per_octave)
    nodes = np.array([0.0, 0.25, 0.75, 1.0])
    probability = np.ldexp(1 + (cell[:, None] + nodes) / per_octave, octave[:, None] - 1)
    law, short = _frozen(life), _SHORT_OCTAVES * per_octave
    ages = np.zeros((2 * len(cell), 4))
    with np.errstate(all="ignore"):
        ages[::2] = law.isf(probability)
        ages[1 : 2 * short : 2] = law.ppf(probability[:short])
    ages[~(ages.max(axis=1) < _ENDLESS)] = _ENDLESS
    table = np.einsum("ij,kj->ik", ages - ages[:, :1], np.linalg.inv(np.vander(nodes, increasing=True)), order="C")
    table[:, 0] = ages[:, 0]
    return table


@lru_cache(maxsize=256)
def _hazard_table(life: Life, oldest: float, horizon: float, lead_time: float) -> tuple[np.ndarray, float]:
    """By cell of age, between two zeros; and the ages' reach.

    A cell holds the least hazard that its units have while an exposure is in use. No failure then weighs more than
    its downtime, even where the hazard falls from infinity or to nothing.
    """
    law = _frozen(life)
    with np.errstate(all="ignore"):
        reach = max(min(oldest + horizon, law.isf(1e-6 * law.sf(oldest))), 1e-9)
        starts = np.arange(_HAZARD_CELLS) * reach / _HAZARD_CELLS
        ages = np.array([starts, starts + lead_time + reach / _MOST_RENEWALS])
        hazards = np.exp(law.logpdf(ages) - law.logsf(ages))
    return np.pad(np.nan_to_num(np.fmin(*hazards), posinf=0.0), 1), reach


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
def _failure_table(life: Life, horizon: float, rate: float) -> tuple[np.ndarray, float]:
    law = _frozen(life)
    with np.errstate(all="ignore"):
        reach = max(min(horizon, law.isf(1e-9)), 1e-9)
        starts = np.arange(_FAILURE_CELLS + 1) * reach / _FAILURE_CELLS
        chances = np.diff(law.cdf(starts))
    discounts = np.exp(-rate * (starts + starts[1] / 2))
    return np.column_stack([discounts, np.cumsum([0.0, *(discounts[:-1] * chances)])]), _FAILURE_CELLS / reach


def _discount_table(rate: float, horizon: float) -> tuple[np.ndarray, float]:
    cells = math.ceil(abs(rate) * horizon / _DISCOUNT_STEP) + 1
    starts = np.arange(cells + 1) * horizon / cells
    return np.column_stack([starts, np.exp(-rate * starts)]), cells / horizon


def pool_tables(pool: Pool, horizon: float, rate: float, shared_futures: bool) -> PoolTables:
    part = pool.part
    horizon, lead_time = float(horizon), float(part.lead_time)
    rate = float(rate) if abs(rate) > _NEGLIGIBLE_RATE else 0.0
    components = np.array(
        [(u.age, 1.0, u.corrective_cost, u.preventive_cost, u.downtime_cost_per_year) for u in pool.units], COMPONENT
    )
    oldest = float(components["age"].max(initial=0.0))
    if oldest:
        components["survival"] = _frozen(part.life).sf(components["age"])
    hazards, reach = _hazard_table(part.life, oldest, horizon, lead_time)
    discounts, discount_cells_per_year = _discount_table(rate, horizon)
    failures, failure_cells_per_year = _failure_table(part.life, horizon, rate)
    waits_cost = bool(lead_time > _SHORTEST_WAIT and components["downtime_rate"].any())
    return PoolTables(
        horizon=horizon,
        rate=rate,
        horizon_discount=math.exp(-rate * horizon),
        discounts=discounts,
        discount_cells_per_year=discount_cells_per_year,
        lead_time=lead_time,
        lead_discount=math.exp(-rate * min(lead_time, horizon)),
        price=float(part.price),
        pay_on_delivery=part.payment == "delivery",
        last_order=math.inf if part.last_order is None else float(part.last_order),
        stock=int(part.stock),
        holding_rate=float(part.holding_cost_per_year),
        shared_futures=shared_futures,
        components=components,
        quantiles=quantile_table(part.life),
        waits_cost=waits_cost,
        hazards=hazards,
        hazard_cells_per_year=_HAZARD_CELLS / reach,
        exposure_lasts=reach * min(len(components) / _HAZARD_CELLS, 1 / _MOST_RENEWALS),
        waits_per_year=1 / lead_time if waits_cost else 0.0,
        delays=_delay_table(expected_lives(pool, horizon) / horizon, lead_time),
        delay_cells_per_year=_DELAY_CELLS / lead_time if waits_cost else 0.0,
        failures=failures,
        failure_cells_per_year=failure_cells_per_year,
    )


def plan_tables(pool: PoolTables, plan: PoolPlan) -> PlanTables:
    count = len(pool.components)
    due, policies = [pool.horizon] * count, np.full((count, 3), math.inf)
    for component, age in plan.age_limits:
        policies[component, :2] = age, max(age - pool.components["age"][component], 0.0)
    actions = [(pool.horizon, pool.horizon_discount, 0.0, 0.0, Act.HORIZON, 0, 0)]
    actions += [(at, math.exp(-pool.rate * at), 0.0, 0.0, Act.ORDER, 0, quantity) for at, quantity in plan.orders]
    for at, component, min_age in reversed(plan.replacements):
        actions.append((at, math.exp(-pool.rate * at), min_age, due[component], Act.REPLACEMENT, component, 0))
        if not min_age:
            due[component] = at
    actions.sort(key=lambda action: (action[0], *action[4:]))
    policies[:, 2] = due
    return PlanTables(np.array(actions, ACTION), policies.view(POLICY)[:, 0].copy(), not any(plan))
