"""The levels of a study's limits: today's, which settles `of_today`, and a plan's, as results give them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from npvopt.estimate.groups import FleetSimulator
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.simulation import Tally, simulate
from npvopt.estimate.statistics import Estimate, mean_estimates
from npvopt.estimate.tables.pools import kernel_form
from npvopt.model.fleet import Fleet
from npvopt.model.limits import ALLOWANCE, CERTAIN, Measure, Period, Row, exceeds
from npvopt.model.plan import Plan
from npvopt.model.schedule import Schedule
from npvopt.model.usage import Usage
from npvopt.parallel.workers import Threads

# Today's levels are simulated with each of these many lives in turn, until their errors are within its share of them.
_TODAYS_STEPS = ((2e5, ALLOWANCE / 100), (2e6, ALLOWANCE / 10), (2e7, math.inf))
_TODAYS_REPLICATES = 8
# An estimate of a level of 0 is a sum of terms that cancel.
_ROUNDING = 1e-12


def settle_limits(fleet: Fleet) -> Fleet:
    """The fleet with real bounds in place of `of_today`. They depend on no seed."""
    relative = [index for index, limit in enumerate(fleet.limits) if limit.of_today]
    if not relative:
        return fleet
    horizon = min(fleet.horizon, 1.0)
    study = fleet.study.with_keys(horizon=horizon, reference=Plan(), plan=Plan(), limits=(), beyond_horizon="stop")
    first_year = (Period(start=0.0, stop=horizon, bound=math.inf),)
    today = Fleet(study).with_limits(fleet.limits[index]._replace(periods=first_year) for index in relative)
    limits = list(fleet.limits)
    # In the form of the whole study, whose kernel is compiled anyway.
    for index, level in zip(relative, _precise_levels(FleetSimulator(today, kernel_form(fleet))), strict=True):
        is_share = limits[index].measure is Measure.UNAVAILABILITY
        limits[index] = limits[index].settled(level.value if is_share else level.value / horizon)
    return fleet.with_limits(limits)


def _precise_levels(simulator: FleetSimulator) -> list[Estimate]:
    """Of the reference."""
    for lives, error in _TODAYS_STEPS:
        points = 1 << int(math.log2(max(lives / (max(simulator.lives, 1.0) * _TODAYS_REPLICATES), 4)))
        sampling = Sampling(points=points, stream="today")
        [tallies] = simulate(simulator, [simulator.reference], sampling, _TODAYS_REPLICATES, Threads(1), keep=False)
        levels = level_estimates(tallies)
        if all((each.stderr or 0.0) <= error * each.value for each in levels):
            break
    return levels


def level_estimates(tallies: Sequence[Tally]) -> list[Estimate]:
    """A plan's level of each of the simulator's `rows`, from its replicates."""
    return _not_negative(np.array([tally.levels for tally in tallies]))


def _not_negative(replicates: np.ndarray) -> list[Estimate]:
    """A control variate can take a level that is all but 0 below it."""
    means = replicates.mean(axis=0)
    return mean_estimates(np.where(means > _ROUNDING, replicates, replicates - means))


def is_kept(level: float, bound: float) -> bool:
    """Of an estimated level."""
    return level <= bound * (1 + ALLOWANCE) + _ROUNDING


def limit_results(simulator: FleetSimulator, schedule: Schedule, tallies: Sequence[Tally]) -> list[dict[str, Any]]:
    """The key `limits` of a result. The entries follow `fleet.limits`, which begins with those of `[[limits]]`."""
    fleet = simulator.fleet
    stated = [limit for limit in fleet.limits if limit.stated is not None]
    if not stated:
        return []
    usage = Usage(fleet.with_limits(stated))
    certain = usage.levels(schedule)
    certain_reference = usage.levels(fleet.reference)
    expected = dict(zip(simulator.rows, level_estimates(tallies), strict=True))
    references = _not_negative(np.array([tally.reference_levels for tally in tallies]))
    expected_reference = dict(zip(simulator.rows, references, strict=True))

    def period_result(row: Row, period: Period) -> dict[str, Any]:
        bound = fleet.bound(row)
        if fleet.limits[row.limit].measure in CERTAIN:
            level = Estimate(certain.get(row, 0.0), stderr=0.0)
            reference = certain_reference.get(row, 0.0)
            kept = not exceeds(level.value, bound)
        else:
            level = expected[row]
            reference = expected_reference[row].value
            kept = is_kept(level.value, bound)
        years = {"first_year": period.first_year, "last_year": period.last_year}
        return {
            **years,
            "bound": bound,
            "value": level.value,
            "stderr": level.stderr,
            "reference": reference,
            "kept": kept,
        }

    results = []
    for index, limit in enumerate(stated):
        measure = str(limit.measure) if limit.consequence is None else fleet.consequences[limit.consequence].name
        system = {} if limit.system is None else {"system": fleet.systems[limit.system].name}
        periods = [period_result(Row(index, period.start), period) for period in limit.periods]
        results.append({"name": limit.name, "measure": measure, **system, "periods": periods})
    return results
