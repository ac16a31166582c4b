"""Roughly how many failures and repairs one history of a pool holds, to size tables and to refuse the endless."""

import numpy as np

from npvopt.model.laws import cumulative_hazard, log_survival
from npvopt.model.pools import Pool

_SHARES_OF_HORIZON = np.logspace(-12, 0, 400)
_FACTORS_AT_ONCE = 2_000


def expected_lives(pool: Pool, horizon: float) -> float:
    """The failures of one history, with no plan and no wait for spares.

    A unit that fails at all does so about horizon / E[min(life, horizon)] times. That is exact for an exponential
    life and within a factor of two for a new unit of any law, which horizon / E[life] is not when the tail is long.
    """
    if not pool.units or not pool.fails:
        return 0.0
    ages = np.array([unit.age for unit in pool.units])
    lasting = np.array([unit.hazard_factor * unit.life_factor for unit in pool.units])
    first = lasting * [unit.condition for unit in pool.units]
    factors, which = np.unique(lasting, return_inverse=True)
    with np.errstate(all="ignore"):
        logs = first * (log_survival(pool.life, ages + horizon) - log_survival(pool.life, ages))
        failing = np.where(first > 0, np.nan_to_num(-np.expm1(logs), nan=1.0).clip(0, 1), 0.0)
        failing[[unit.waiting for unit in pool.units]] = 1.0
        curve = log_survival(pool.life, _SHARES_OF_HORIZON * horizon)
        mean_lives = [
            np.trapezoid(np.exp(np.nan_to_num(some[:, None] * curve, nan=0.0)), _SHARES_OF_HORIZON)
            for some in np.array_split(factors, 1 + len(factors) // _FACTORS_AT_ONCE)
        ]
    shares = _SHARES_OF_HORIZON[0] + np.concatenate(mean_lives)
    return float((failing / shares[which]).sum())


def expected_repairs(pool: Pool, horizon: float) -> float:
    """The repairs of one history, at the rate that each unit has until it is as old as it is likely to get."""
    if not pool.units or not pool.repairs:
        return 0.0
    ages = np.array([unit.age for unit in pool.units])
    factors = np.array([unit.hazard_factor * max(unit.condition, 1.0) for unit in pool.units])
    years = horizon / (1 + expected_lives(pool, horizon) / len(pool.units))
    total = 0.0
    for mode, repair in enumerate(pool.repairs):
        exposures = factors * [unit.repair_factors[mode] for unit in pool.units]
        with np.errstate(all="ignore"):
            counts = cumulative_hazard(repair.rate, ages + years) - cumulative_hazard(repair.rate, ages)
            total += np.where(exposures > 0, exposures * np.nan_to_num(counts, nan=np.inf), 0.0).sum()
    return float(total * horizon / years)
