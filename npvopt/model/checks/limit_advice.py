"""Warnings about limits that probably do not do what was meant."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import compress

import numpy as np

from npvopt.model.costs import setup_cost
from npvopt.model.fleet import Fleet
from npvopt.model.instants import TOLERANCE
from npvopt.model.limits import Limit, Measure
from npvopt.model.pools import REPLACEMENT, Effect, Pool
from npvopt.model.usage import Usage
from npvopt.support.words import listed, several

_MOST_NAMED = 10


def about_limits(fleet: Fleet) -> Iterator[str]:
    for limit in {limit.stated: limit for limit in fleet.limits if limit.stated is not None}.values():
        yield from _about_limit(fleet, limit)
    yield from _about_unaffordable_jobs(fleet)
    yield from _about_age_limits_at_sites(fleet)


def _about_limit(fleet: Fleet, limit: Limit) -> Iterator[str]:
    stated = fleet.study.limits[limit.stated or 0]
    bounds = stated.of_today or stated.at_most
    if not limit.periods:
        yield f'The limit "{limit.name}" begins after the horizon, so it is not enforced.'
        return
    if isinstance(bounds, tuple) and len(bounds) > len(limit.periods):
        yield (
            f'The limit "{limit.name}" lists {len(bounds)} bounds for {several(len(limit.periods), "period")}, '
            "so the last are not used. Check its period and its years."
        )
    units = ((fleet.pools[pool], unit) for pool, _, unit in fleet.units() if limit.scope.covers(pool, unit))
    if limit.measure is Measure.REPAIRS and not any(pool.repairs for pool, _ in units):
        yield f'The limit "{limit.name}" counts repairs, and none of its units has any. Did you mean failures?'
    elif limit.measure is Measure.FAILURES and not any(pool.fails for pool, _ in units):
        yield f'The limit "{limit.name}" counts failures, and none of its units has a life. Did you mean repairs?'
    elif limit.consequence is not None and not any(unit.consequences[limit.consequence] for _, unit in units):
        yield f'The limit "{limit.name}" counts {stated.measure}, and none of its units brings any. Give their amounts.'


def _about_unaffordable_jobs(fleet: Fleet) -> Iterator[str]:
    """A job that costs more than the limits on spending allow on any of its dates can never be chosen."""
    fleet = fleet.with_limits(limit for limit in fleet.limits if limit.measure is Measure.SPEND)
    if not fleet.limits:
        return
    usage = Usage(fleet)
    alike: dict[tuple, list[tuple[str, Effect]]] = defaultdict(list)
    for pool, index, unit in fleet.units():
        jobs = alike[tuple(usage.limits_on(pool, index)), unit.site, fleet.dates_for(unit)]
        jobs += [
            (unit.name, fleet.pools[pool].effect(index, kind)) for kind in _searched_kinds(fleet, fleet.pools[pool])
        ]
    too_dear = defaultdict(list)
    for (limits, site, dates), jobs in alike.items():
        if not (limits and dates and jobs):
            continue
        with_setup = set() if site is None else set(usage.limits_on_setups(site))
        room = np.full(len(dates), math.inf)
        for index in limits:
            periods = map(fleet.limits[index].period_at, dates)
            bounds = np.array([math.inf if period is None else period.bound for period in periods]) * (1 + TOLERANCE)
            if index in with_setup:
                bounds -= [setup_cost(fleet, site, at) for at in dates]
            room = np.minimum(room, bounds)
        escalation = np.exp(np.outer([fleet.growth.price, fleet.growth.work], dates))
        costs = np.array([(effect.price, effect.cost) for _, effect in jobs]) @ escalation
        for name, effect in compress(jobs, (costs > room).all(axis=1)):
            too_dear[effect.name].append(name)
    for job, names in too_dear.items():
        yield (
            f"The {job} of {listed(names, most=_MOST_NAMED)} costs more than any period's limit on spending allows, "
            "so a search can never choose it. A limit with a longer period would let money be saved up for it."
        )


def _searched_kinds(fleet: Fleet, pool: Pool) -> Iterator[int]:
    if fleet.search.replacements_per_component:
        yield REPLACEMENT
    if fleet.search.interventions_per_component:
        yield from pool.kinds[1:]


def _about_age_limits_at_sites(fleet: Fleet) -> Iterator[str]:
    if not fleet.ages:
        return
    offered = {unit.site for _, _, unit in fleet.units() if fleet.ages_for(unit)}
    sites = enumerate(fleet.study.sites)
    if names := [
        site.name for index, site in sites if index in offered and (site.setup_cost or site.dates is not None)
    ]:
        yield (
            f"The search may set age limits at {listed(names, most=_MOST_NAMED)}. An age limit acts when the age is "
            "reached, outside the site's dates, and pays no set-up cost. If that cannot be done, remove age_limits."
        )
