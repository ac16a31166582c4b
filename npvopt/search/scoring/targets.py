"""A study's limits on what only a simulation can tell, as bounds on the measures of a score."""

import math
from collections.abc import Sequence
from numbers import Real

from npvopt.estimate.sampling import Sampling
from npvopt.model.fleet import Fleet
from npvopt.model.limits import Limit, Row
from npvopt.search.scoring.scores import ScoreTarget
from npvopt.support.errors import InputError


def stated_target(
    fleet: Fleet, rows: Sequence[Row], max_regret: float | None, *, money: float = 1.0, must_gain: bool = True
) -> ScoreTarget:
    """`rows` are those of the levels. `money` is a typical amount, beside which a tail loss is small or large."""
    cvar = fleet.search.min_cvar
    regret_bound = math.inf if max_regret is None or max_regret == 1 else max_regret
    tail_bound = math.inf if cvar is None else -cvar.value
    tail_scale = (0.0 if cvar is None else abs(cvar.value)) + abs(money)
    level_bounds = [fleet.bound(row) for row in rows]
    return ScoreTarget(
        bounds=(regret_bound, tail_bound, *level_bounds),
        scales=(1.0, tail_scale or 1.0, *(bound or 1.0 for bound in level_bounds)),
        must_gain=must_gain,
    )


def with_bound(limit: Limit, bound: float) -> Limit:
    """The same in every period. An infinite one lifts the limit."""
    return limit._replace(periods=tuple(period._replace(bound=bound) for period in limit.periods))


def measure_names(fleet: Fleet, rows: Sequence[Row]) -> list[str]:
    """A short name for each measure, and no two alike."""
    names = ["regret", "cvar"]
    for row in rows:
        limit = fleet.limits[row.limit]
        system = "" if limit.system is None else f" of {fleet.systems[limit.system].name}"
        names.append(f"{limit.name}{system} [{fleet.period(row).first_year}]")
    return names


def regret_limit(given: object, default: float | None) -> float | None:
    if given is None:
        return default
    if isinstance(given, bool) or not isinstance(given, Real) or not 0 <= float(given) <= 1:
        raise InputError(f"max_regret is {given!r}: give a probability from 0 to 1, such as 0.15.")
    return float(given)


def require_random(sampling: Sampling) -> None:
    if not sampling.random:
        text = f"method {sampling.method} is deterministic and gives no interval, so it cannot judge a plan's regret"
        raise InputError(f"{text}: search with raqmc, rqmc or mc.")
