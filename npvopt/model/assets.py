"""Parts, and the components that are their installed units."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from npvopt.model.laws import Life
from npvopt.model.schema import Schema
from npvopt.model.values import (
    DAYS_PER_YEAR,
    MAX_COMPONENTS,
    CalendarYear,
    Count,
    Duration,
    Money,
    Name,
    bounded,
    choice,
    date,
    integer,
)


class Asset(Schema):
    """The costs that a component may state, or take from its part."""

    name: Name
    corrective_cost: Money | None = None
    preventive_cost: Money | None = None
    downtime_cost_per_day: Money | None = None
    downtime_cost_per_year: Money | None = None

    @model_validator(mode="after")
    def _one_downtime_cost(self) -> Self:
        if self.downtime_cost_per_day is not None and self.downtime_cost_per_year is not None:
            raise ValueError("both downtime_cost_per_day and downtime_cost_per_year are given. Keep one.")
        return self


class Part(Asset):
    """A kind of equipment, with its lifetime law, its supply and its stock of spares."""

    life: Life
    price: Money
    lead_time: Duration
    stock: Count = 0
    holding_cost_per_year: Money = 0.0
    payment: Annotated[Literal["order", "delivery"], choice("order", "delivery")] = "order"
    # Negative when the supply ended before the study starts.
    last_order: Annotated[float, BeforeValidator(date)] | None = None


class Component(Asset):
    """`count` installed units of a part. A study turns `installed` into `age`."""

    part: Name
    count: Annotated[int, bounded(integer, positive=True, most=MAX_COMPONENTS)] = 1
    age: Duration = 0.0
    installed: CalendarYear | None = None

    @model_validator(mode="after")
    def _one_age(self) -> Self:
        if self.installed is not None and "age" in self.model_fields_set:
            raise ValueError("both age and installed are given. Keep one.")
        return self


def unit_names(component: Component) -> list[str]:
    if component.count == 1:
        return [component.name]
    return [f"{component.name}-{number}" for number in range(1, component.count + 1)]


def yearly_downtime_cost(asset: Asset) -> float | None:
    if asset.downtime_cost_per_day is not None:
        return asset.downtime_cost_per_day * DAYS_PER_YEAR
    return asset.downtime_cost_per_year
