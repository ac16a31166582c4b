"""A study resolved: what the simulator, the planner and the search work on."""

import copy
from collections.abc import Collection, Iterable
from functools import cached_property

from npvopt.model.age_limits import AgeLimitCounts
from npvopt.model.grid import Grid, grid_for
from npvopt.model.limits import Limit, Measure, Period, Row, resolve_limits
from npvopt.model.plan import fixed_entries
from npvopt.model.resolved import ResolvedPlant
from npvopt.model.schedule import Schedule, schedule
from npvopt.model.study import Study


class Fleet(ResolvedPlant):
    """The plant with its reference and its limits. Make one where a study comes in, and pass it on."""

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.study = study
        self.limits = resolve_limits(self)

    @cached_property
    def reference(self) -> Schedule:
        """A pool whose share of a plan equals its share of this one has the same history on both sides."""
        return schedule(self, self.study.reference)

    @property
    def counts_changes(self) -> bool:
        """If so, a search may keep any entry of the reference, even one that `[search]` would not let it make."""
        return any(limit.measure is Measure.CHANGES for limit in self.limits)

    @cached_property
    def fixed(self) -> Schedule:
        """The entries of the study's plan that a search must keep."""
        return schedule(self, fixed_entries(self.study.plan))

    @cached_property
    def grid(self) -> Grid:
        """The cells of the renewal equation."""
        return grid_for(self, fixed_dates=[job.at for plan in self.fixed for job in plan.jobs])

    @cached_property
    def age_limit_counts(self) -> AgeLimitCounts:
        return AgeLimitCounts(self.pools, self.grid)

    def with_limits(self, limits: Iterable[Limit]) -> "Fleet":
        """The same fleet under other limits."""
        fleet = copy.copy(self)
        fleet.limits = tuple(limits)
        return fleet

    def rows(self, measures: Collection[Measure]) -> tuple[Row, ...]:
        """The rows of the limits on these measures, in order. Not for crews, which have a row on any date."""
        return tuple(
            Row(index, period.start)
            for index, limit in enumerate(self.limits)
            if limit.measure in measures and limit.measure is not Measure.CREW
            for period in limit.periods
        )

    def period(self, row: Row) -> Period:
        period = self.limits[row.limit].period_at(row.start)
        assert period is not None
        return period

    def bound(self, row: Row) -> float:
        assert not self.limits[row.limit].of_today, "Today's level has not been settled."
        return self.period(row).bound
