"""Pools, laws and plans, as the tables that the kernels read."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from npvopt.estimate.kernel.layout import ACTION, COMPONENT, HORIZON, ORDER, POLICY, PlanTables, PoolTables
from npvopt.estimate.kernel.lives import CELL_BITS
from npvopt.model.fleet import Pool, PoolPlan, expected_lives
from npvopt.model.laws import Life

# Down to the smallest uniform (2^-33), times the smallest survival that a study admits on the side of long lives.
_SHORT_OCTAVES, _LONG_OCTAVES = 34, 86
_ENDLESS = 1e12
_HAZARD_CELLS = 1024
_EXPOSURE_CELLS = 64
_SPARES_LOOKED_AHEAD = 6
# Below this, discounting changes less than rounding does in a difference of discount factors.
_NEGLIGIBLE_RATE = 1e-9


@lru_cache(maxsize=256)
def quantile_table(life: Life) -> np.ndarray:
    """Cubics through four Chebyshev points of each cell; `kernel.lives` describes the cells."""
    per_octave = 1 << CELL_BITS
    octave, cell = np.divmod(-np.arange(_LONG_OCTAVES * per_octave), per_octave)
    nodes = np.array([0.0, 0.25, 0.75, 1.0])
    probability = np.ldexp(1 + (cell[:, None] + nodes) / per_octave, octave[:, None] - 1)
    law, short = life.distribution(), _SHORT_OCTAVES * per_octave
    ages = np.zeros((len(cell), 2, 4))
    with np.errstate(all="ignore"):
        ages[:, 0] = law.isf(probability)
        ages[:short, 1] = law.ppf(probability[:short])
    ages = ages.reshape(-1, 4)
    ages[~(ages.max(axis=1) < _ENDLESS)] = _ENDLESS
    table = np.einsum("ij,kj->ik", ages - ages[:, :1], np.linalg.inv(np.vander(nodes, increasing=True)), order="C")
    table[:, 0] = ages[:, 0]
    return table


@lru_cache(maxsize=256)
def _hazard_table(life: Life, oldest: float, horizon: float) -> tuple[np.ndarray, float]:
    """The lesser of the hazards at each cell's ends, between two zeros; and the cells in a year."""
    law = life.distribution()
    with np.errstate(all="ignore"):
        reach = max(min(oldest + horizon, law.isf(1e-6 * law.sf(oldest))), 1e-9)
        ages = np.linspace(0, reach, _HAZARD_CELLS + 1)
        hazards = np.exp(law.logpdf(ages) - law.logsf(ages))
    bounds = np.nan_to_num(np.fmin(hazards[:-1], hazards[1:]), posinf=0.0)
    return np.pad(bounds, 1), _HAZARD_CELLS / reach


def _exposure_table(failures_per_year: float, rate: float, lead_time: float) -> np.ndarray:
    """Row k: the discounted share of a wait during which exactly k more failures have come."""
    waits = (np.arange(_EXPOSURE_CELLS) + 0.5) * lead_time / _EXPOSURE_CELLS
    later = np.arange(_SPARES_LOOKED_AHEAD)[:, None]
    expected = failures_per_year * waits
    chance = np.exp(special.xlogy(later, expected) - expected - special.gammaln(later + 1) - rate * waits)
    return np.cumsum(chance, axis=1) / np.arange(1, _EXPOSURE_CELLS + 1)


def pool_tables(pool: Pool, horizon: float, rate: float, shared_futures: bool) -> PoolTables:
    part = pool.part
    horizon, lead_time = float(horizon), float(part.lead_time)
    rate = float(rate) if abs(rate) > _NEGLIGIBLE_RATE else 0.0
    components = np.array(
        [(u.age, 1.0, u.corrective_cost, u.preventive_cost, u.downtime_cost_per_year) for u in pool.units], COMPONENT
    )
    oldest = float(components["age"].max(initial=0.0))
    if oldest:
        components["survival"] = part.life.distribution().sf(components["age"])
    hazards, hazard_cells_per_year = _hazard_table(part.life, oldest, horizon)
    return PoolTables(
        horizon=horizon,
        rate=rate,
        horizon_discount=math.exp(-rate * horizon),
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
        hazards=hazards,
        hazard_cells_per_year=hazard_cells_per_year,
        exposures=_exposure_table(expected_lives(pool, horizon) / horizon, rate, min(lead_time, horizon)),
        exposure_cells_per_year=_EXPOSURE_CELLS / min(lead_time, horizon) if lead_time > 1e-9 else 0.0,
    )


def plan_tables(pool: PoolTables, plan: PoolPlan) -> PlanTables:
    count = len(pool.components)
    due, age_limits = [pool.horizon] * count, [math.inf] * count
    for component, age in plan.age_limits:
        age_limits[component] = age
    actions = [(pool.horizon, pool.horizon_discount, 0.0, 0.0, HORIZON, 0)]
    actions += [(at, math.exp(-pool.rate * at), 0.0, 0.0, ORDER, quantity) for at, quantity in plan.orders]
    for at, component, min_age in reversed(plan.replacements):
        actions.append((at, math.exp(-pool.rate * at), min_age, due[component], component, 0))
        if not min_age:
            due[component] = at
    actions.sort(key=lambda action: (action[0], action[4] == ORDER, action[4]))
    policies = np.array(list(zip(age_limits, due, strict=True)), POLICY)
    return PlanTables(np.array(actions, ACTION), policies, not any(plan))
