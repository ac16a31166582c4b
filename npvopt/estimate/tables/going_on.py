"""A pool's costs beyond the horizon, as tables by age."""

import math

import numpy as np

from npvopt.estimate.kernel.layout import GOING_ON, GoingOn
from npvopt.estimate.tables.parameters import LawParameters
from npvopt.model.continuation import Continuation
from npvopt.model.fleet import Fleet

_MOST_CELLS = 256
_FEWEST_CELLS = 64
_VALUES_IN_A_FLEET = 1 << 24
# A unit this far into its cumulative hazard has all but surely failed.
_LAST_HAZARD = 16

STOPS = GoingOn(
    components=np.zeros(0, GOING_ON), protections=np.ones(1, np.float32), later_units=np.zeros((0, 1, 2), np.float32)
)


def _oldest_later_units(fleet: Fleet, index: int, least_protection: float) -> np.ndarray:
    """By component: the highest age at the horizon of a unit that has had any work."""
    pool = fleet.pools[index]
    kept = max((1 - each.age_removed for each in pool.interventions), default=0.0)
    ages = kept * np.array([unit.age for unit in pool.units])
    law = LawParameters.of(pool.life)
    if law.dimensions or not pool.fails:
        return ages + fleet.horizon
    factors = least_protection * np.array([unit.hazard_factor * unit.life_factor for unit in pool.units])
    with np.errstate(all="ignore"):
        last = law.age(law.cumulative_hazard(ages)[0] + _LAST_HAZARD / factors)[0]
    return np.fmin(ages + fleet.horizon, last).clip(1e-9)


def going_on_tables(fleet: Fleet, index: int) -> GoingOn:
    pool = fleet.pools[index]
    if fleet.study.beyond_horizon != "continue" or not pool.units:
        return STOPS
    factors = [1.0, *(min(each.hazard_factor, 1.0) for each in pool.interventions)]
    protections = np.unique(np.array(factors, np.float32))
    cells = min(max(_VALUES_IN_A_FLEET // (len(fleet.study.components) * len(protections)), _FEWEST_CELLS), _MOST_CELLS)
    components = np.zeros(len(pool.units), GOING_ON)
    # Whole years lie on the grid, so a unit that was renewed in one needs no interpolation.
    oldest = _oldest_later_units(fleet, index, float(protections[0]))
    components["cells_per_year"] = np.exp2(np.floor(np.log2(cells / oldest)))

    # One call is far quicker than several. Its last age is the first unit's, which needs a row for any condition.
    grid = np.arange(cells + 1) / components["cells_per_year"][:, None]
    ages = np.column_stack([grid, [unit.age + fleet.horizon for unit in pool.units]])
    conditions = np.array([unit.condition for unit in pool.units])
    everyone = np.arange(len(pool.units))
    apart = everyone[conditions != 1]
    units = np.concatenate([np.repeat(everyone, len(protections)), apart])
    present = np.concatenate([np.tile(protections, len(everyone)), conditions[apart]])
    continuation = Continuation(fleet, index)
    costs = continuation.cost(units, ages[units], present)
    later_units = costs[: len(units) - len(apart)].reshape(len(everyone), len(protections), -1)
    components["first_unit"] = later_units[:, -1, -1]
    components["first_unit"][apart] = costs[len(units) - len(apart) :, -1]

    # It owes what a failure would cost but for its downtime, and then a new unit's cost.
    escalation = math.exp(fleet.growth.price * fleet.horizon), math.exp(fleet.growth.work * fleet.horizon)
    owed = np.array([(unit.price, unit.corrective_cost) for unit in pool.units]) @ escalation
    components["waiting"] = owed + later_units[:, -1, 0]
    return GoingOn(components, protections, later_units=later_units[..., :-1].astype(np.float32, order="C"))
