"""What one event costs each unit of a pool when it is taken alone, with its time down as a lump sum."""

from typing import NamedTuple

import numpy as np

from npvopt.model.pools import Pool
from npvopt.model.resolved import ResolvedPlant
from npvopt.support.arrays import Floats


class EventCosts(NamedTuple):
    """In today's money. The last two axes are the escalation (price, work, downtime) and the unit."""

    failure: Floats
    replacement: Floats
    repairs: Floats  # By mode, first.


def event_costs(plant: ResolvedPlant, pool: Pool) -> EventCosts:
    """Consequences escalate as downtime does. A failure waits for a spare only if the part starts with no stock."""

    def column(key: str) -> Floats:
        return np.array([getattr(unit, key) for unit in pool.units], float)

    one_down = [0.0 if unit.system is None else plant.systems[unit.system].costs_per_year[1] for unit in pool.units]
    downtime = column("downtime_cost_per_year") + one_down
    amounts = column("consequences").reshape(len(pool.units), len(plant.consequences))
    consequences = amounts @ np.array([each.value for each in plant.consequences])
    failed_for = column("repair_time") + (0.0 if pool.part.stock else pool.part.lead_time)
    nothing = np.zeros(len(pool.units))
    repairs = [
        [nothing, nothing + repair.cost, downtime * repair.duration + consequences * repair.severity]
        for repair in pool.repairs
    ]
    return EventCosts(
        failure=np.array([column("price"), column("corrective_cost"), downtime * failed_for + consequences]),
        replacement=np.array([column("price"), column("preventive_cost"), downtime * column("preventive_time")]),
        repairs=np.array(repairs).reshape(len(repairs), len(plant.growth), len(pool.units)),
    )
