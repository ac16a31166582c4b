"""Every limit of a study in one form: `[[limits]]`, the budgets, the crews and the limits on risk."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from npvopt.model.instants import TOLERANCE, instant
from npvopt.model.pools import Unit
from npvopt.model.resolved import ResolvedPlant
from npvopt.model.stated_limits import BY_NAME, CERTAIN, EXPECTED, RISK, Measure, StatedLimit, default_period

__all__ = ["ALLOWANCE", "CERTAIN", "EXPECTED", "RISK", "Limit", "Measure", "Period", "Row", "Scope", "exceeds"]

ALLOWANCE = 0.005
"""An estimated level counts as kept up to this share above its bound, which allows for the estimate's error."""


class Scope(NamedTuple):
    """The units that are in all of these sets. None stands for all."""

    pools: frozenset[int] | None = None
    sites: frozenset[int] | None = None
    systems: frozenset[int] | None = None
    names: frozenset[str] | None = None  # Of single units.

    def covers(self, pool: int, unit: Unit) -> bool:
        return (
            _holds(self.pools, pool)
            and _holds(self.sites, unit.site)
            and _holds(self.systems, unit.system)
            and _holds(self.names, unit.name)
        )

    def covers_orders(self, pool: int) -> bool:
        """Spares belong to a part, and to no site, system or component."""
        return self.sites is None and self.systems is None and self.names is None and _holds(self.pools, pool)

    def covers_setups(self, site: int) -> bool:
        """A set-up belongs to a site, and to no part, system or component."""
        return self.pools is None and self.systems is None and self.names is None and _holds(self.sites, site)


def _holds(members: frozenset[object] | None, member: object) -> bool:
    return members is None or member in members


class Period(NamedTuple):
    """From `start` to just before `stop`, in years from the start of the study, the level is at most `bound`."""

    start: float
    stop: float
    bound: float

    @property
    def first_year(self) -> int:
        return int(self.start)

    @property
    def last_year(self) -> int:
        return max(math.ceil(self.stop) - 1, self.first_year)


class Row(NamedTuple):
    """One constraint: a period of a limit, or for a crew one date."""

    limit: int  # Index in `fleet.limits`.
    start: float


class Limit(NamedTuple):
    """An upper bound on a measure over a scope, for each of some periods.

    A crew has one period, whose bound holds on each date. The level of a CVaR is the loss, its negative.
    """

    name: str
    measure: Measure
    periods: tuple[Period, ...]
    scope: Scope = Scope()
    stated: int | None = None  # Index in `study.limits`. None for a key of `[search]` or of a site.
    consequence: int | None = None  # Index in `fleet.consequences`.
    system: int | None = None  # Whose unavailability it is.
    tail: float | None = None  # The worst share of the NPVs whose mean is the CVaR.
    of_today: bool = False  # The bounds are still to be multiplied by today's level: see `settled`.

    def period_at(self, at: float) -> Period | None:
        """The period in which a date falls, if any."""
        index = bisect_right(self.periods, at + TOLERANCE, key=lambda period: period.start) - 1
        if index < 0 or at + TOLERANCE >= self.periods[index].stop:
            return None
        period = self.periods[index]
        if self.measure is Measure.CREW:
            date = round(instant(at) * TOLERANCE, 9)
            return Period(start=date, stop=date, bound=period.bound)
        return period

    def scaled(self, factor: float) -> "Limit":
        return self._replace(periods=tuple(period._replace(bound=factor * period.bound) for period in self.periods))

    def settled(self, today: float) -> "Limit":
        """With real bounds, given the level in the study's first year under the empty plan."""
        return self.scaled(today)._replace(of_today=False) if self.of_today else self


def exceeds(level: float, bound: float) -> bool:
    """Whether a certain level is above its bound by more than rounding."""
    return level > bound + TOLERANCE * abs(bound)


def resolve_limits(plant: ResolvedPlant) -> tuple[Limit, ...]:
    """Those of `[[limits]]` come first, in order, with one limit for each system whose unavailability is bounded."""
    limits: list[Limit] = []
    for index, stated in enumerate(plant.plant.limits):
        limits += _stated(plant, stated, index)
    return (*limits, *_budgets(plant), *_crews(plant), *_risks(plant))


def _periods(start: int, stop: float, years: int, bounds: float | Sequence[float]) -> tuple[Period, ...]:
    """Stretches of so many years, of which the last may be shorter. The last of the bounds goes on."""
    listed = bounds if isinstance(bounds, Sequence) else [bounds]
    return tuple(
        Period(start=float(first), stop=float(min(first + years, stop)), bound=listed[min(index, len(listed) - 1)])
        for index, first in enumerate(range(start, math.ceil(stop), years))
    )


def _throughout(plant: ResolvedPlant, bound: float) -> tuple[Period, ...]:
    return (Period(start=0.0, stop=plant.horizon, bound=bound),)


def resolve_scope(plant: ResolvedPlant, stated: StatedLimit) -> Scope:
    def indices(names: Sequence[str] | None, known: Sequence[str]) -> frozenset[int] | None:
        return None if names is None else frozenset(map(known.index, names))

    units = None
    if stated.components is not None:
        targets = [plant.target(name) for name in stated.components]
        units = frozenset(plant.pools[target.pool].units[unit].name for target in targets for unit in target.units)
    return Scope(
        pools=indices(stated.parts, [pool.part.name for pool in plant.pools]),
        sites=indices(stated.sites, [site.name for site in plant.plant.sites]),
        systems=indices(stated.systems, [system.name for system in plant.systems]),
        names=units,
    )


def _stated(plant: ResolvedPlant, stated: StatedLimit, index: int) -> Iterator[Limit]:
    measure = BY_NAME.get(stated.measure, Measure.CONSEQUENCE)
    stop = plant.horizon if stated.last_year is None else min(stated.last_year + 1, plant.horizon)
    years = stated.period or default_period(stated)
    bounds = stated.of_today if stated.at_most is None else stated.at_most
    assert bounds is not None and stated.name is not None  # The study has checked one, and settled the other.
    periods = _periods(start=stated.first_year or 0, stop=stop, years=years, bounds=bounds)
    of_today = stated.of_today is not None
    if of_today and measure is not Measure.UNAVAILABILITY:
        periods = tuple(period._replace(bound=period.bound * (period.stop - period.start)) for period in periods)
    scope = resolve_scope(plant, stated)
    limit = Limit(stated.name, measure, periods, scope=scope, stated=index, of_today=of_today)
    if measure is Measure.CONSEQUENCE:
        yield limit._replace(consequence=[each.name for each in plant.consequences].index(stated.measure))
    elif measure is Measure.UNAVAILABILITY:
        covered = {unit.system for pool, _, unit in plant.units() if scope.covers(pool, unit)}
        for system in sorted(each for each in covered if each is not None):
            yield limit._replace(system=system, scope=Scope(systems=frozenset([system])))
    else:
        yield limit


def _budgets(plant: ResolvedPlant) -> Iterator[Limit]:
    if (yearly := plant.search.yearly_budget) is not None:
        yield Limit("yearly_budget", Measure.SPEND, _periods(start=0, stop=plant.horizon, years=1, bounds=yearly))
    if (total := plant.search.total_budget) is not None:
        yield Limit("total_budget", Measure.SPEND, _throughout(plant, total))


def _crews(plant: ResolvedPlant) -> Iterator[Limit]:
    name = "max_replacements_per_date"
    if (most := plant.search.max_replacements_per_date) is not None:
        yield Limit(name, Measure.CREW, _throughout(plant, most))
    for index, site in enumerate(plant.sites):
        if (most := site.max_replacements_per_date) is not None:
            scope = Scope(sites=frozenset([index]))
            yield Limit(f"{name} of {site.name}", Measure.CREW, _throughout(plant, most), scope=scope)


def _risks(plant: ResolvedPlant) -> Iterator[Limit]:
    if (regret := plant.search.max_regret) is not None:
        yield Limit("max_regret", Measure.REGRET, _throughout(plant, regret))
    if (cvar := plant.search.min_cvar) is not None:
        yield Limit("min_cvar", Measure.CVAR, _throughout(plant, -cvar.value), tail=cvar.level)
