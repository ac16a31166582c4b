"""The `[search]` table: which plans a search may propose."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any

from pydantic import BeforeValidator

from npvopt.model.instants import TOLERANCE
from npvopt.model.keys import Kind, key
from npvopt.model.schema import Schema
from npvopt.model.values import (
    MAX_LISTED,
    Count,
    Date,
    Level,
    Money,
    PositiveDuration,
    Probability,
    Quantity,
    SignedMoney,
    amounts,
    bounded,
    date,
    exact,
    is_list,
    read_each,
    years,
)
from npvopt.support.errors import quoted


class DateGrid(Schema):
    start: Date = key("The first date on which to act.", default=0.0)
    step: PositiveDuration = key("Years between candidate dates.", default=1.0)
    stop: Date | None = key("The last date on which to act.", default=None)


class AgeGrid(Schema):
    start: PositiveDuration
    step: PositiveDuration = 1.0
    stop: PositiveDuration | None = None


class MinCvar(Schema):
    """The mean of the worst `level` of the NPVs is at least `value`."""

    level: Level = key("The mean of this worst share of the NPVs...")
    value: SignedMoney = key("...is at least this amount.")


def _candidates(grid: type[Schema], read: Any) -> BeforeValidator:
    def check(value: Any) -> Any:
        if isinstance(value, Mapping | grid):
            return grid.model_validate(value)
        if not is_list(value):
            raise ValueError(f"{quoted(value)} will not do. Write a list, or {{ start = 1, step = 1, stop = 20 }}.")
        return read_each(value, read.func)

    return BeforeValidator(check)


Dates = Annotated[DateGrid | tuple[float, ...], _candidates(DateGrid, bounded(date)), Kind("when", listed=True)]
Ages = Annotated[
    AgeGrid | tuple[float, ...], _candidates(AgeGrid, bounded(years, positive=True)), Kind("duration", listed=True)
]
Budget = Annotated[float | tuple[float, ...], amounts("the first year's budget"), Kind("money", "year", listed=True)]


class Search(Schema):
    """The limits within which a plan is sought."""

    max_regret: Probability | None = key(
        "The highest chance allowed that the plan does worse than the reference.", default=None
    )
    dates: Dates = key(
        "Candidate dates as a list (2028; 2031; 2034), in place of start, step and stop.", default=DateGrid()
    )
    replacements_per_component: Count = key("At most so many.", default=1)
    interventions_per_component: Count = key("At most so many.", default=1)
    orders_per_part: Count = key("At most so many.", default=1)
    max_quantity: Quantity = key("Spares in one order.", default=3)
    age_limits: Ages | None = key("Ages at which to try renewing a component every time.", default=None)
    max_replacements_per_date: Count | None = key("What the crews can do, over the whole fleet.", default=None)
    yearly_budget: Budget | None = key("One amount, or a list by year whose last goes on.", default=None)
    total_budget: Money | None = key("For all years together.", default=None)
    min_cvar: MinCvar | None = None


@lru_cache(maxsize=256)
def _expand(grid: DateGrid | AgeGrid, end: float) -> tuple[float, ...]:
    # Fractions keep the thirtieth step of 0.1 at 3, and so in the right budget year.
    start, step = exact(grid.start), exact(grid.step) or exact(grid.step, 0)
    count = math.ceil((exact(end) - start) / step)
    if grid.stop is not None:
        count = min(count, math.floor((exact(grid.stop) - start) / step + exact(TOLERANCE)) + 1)
    if count > MAX_LISTED:
        raise ValueError(f"this gives more than {MAX_LISTED:,} candidates. Use a longer step or an earlier stop.")
    values = (float(start + index * step) for index in range(count))
    return tuple(value for value in values if value < end * (1 - 1e-12))


def dates_before(horizon: float, dates: DateGrid | tuple[float, ...]) -> tuple[float, ...]:
    """The dates of a grid or a list that come before the horizon, sorted."""
    return (
        _expand(dates, horizon) if isinstance(dates, DateGrid) else tuple(sorted({at for at in dates if at < horizon}))
    )


def ages_before(oldest: float, ages: AgeGrid | tuple[float, ...] | None) -> tuple[float, ...]:
    """The ages of a list, or those of a grid up to the oldest that a unit can reach, sorted."""
    return _expand(ages, oldest) if isinstance(ages, AgeGrid) else tuple(sorted(set(ages or ())))
