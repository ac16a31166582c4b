"""Parts, and the components that are their installed units."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from npvopt.model.keys import key
from npvopt.model.laws import Life
from npvopt.model.schema import Schema
from npvopt.model.values import (
    COUNT,
    DAYS_PER_YEAR,
    MAX_COMPONENTS,
    TEXT,
    WHEN,
    CalendarYear,
    Count,
    Duration,
    Money,
    MoneyPerDay,
    MoneyPerYear,
    Name,
    bounded,
    choice,
    date,
    integer,
)


class Asset(Schema):
    """The costs that a component may state, or take from its part."""

    name: Name
    corrective_cost: Money | None = key("To fit a unit after a failure, besides its price.", default=None)
    preventive_cost: Money | None = key("To fit a unit on a planned date, besides its price.", default=None)
    downtime_cost_per_day: MoneyPerDay | None = key("While a failed unit waits for a spare.", default=None)
    downtime_cost_per_year: MoneyPerYear | None = key("In place of downtime_cost_per_day.", default=None)

    @model_validator(mode="after")
    def _one_downtime_cost(self) -> Self:
        if self.downtime_cost_per_day is not None and self.downtime_cost_per_year is not None:
            raise ValueError("both downtime_cost_per_day and downtime_cost_per_year are given. Keep one.")
        return self


class Part(Asset):
    """A kind of equipment, with its lifetime law, its supply and its stock of spares."""

    life: Life
    price: Money = key("Of one unit.")
    lead_time: Duration = key("From order to delivery: years, or with a unit.")
    stock: Count = key("Spares in stock at the start.", default=0)
    holding_cost_per_year: MoneyPerYear = key("For each spare in stock.", default=0.0)
    payment: Annotated[Literal["order", "delivery"], choice("order", "delivery"), TEXT] = key(
        "A spare is paid for on order or on delivery.", default="order"
    )
    # Negative when the supply ended before the study starts.
    last_order: Annotated[float, BeforeValidator(date), WHEN] | None = key(
        "The last date on which a spare can be ordered, if there is one.", default=None
    )

    if TYPE_CHECKING:  # Keys are given as in a study file, such as "18 months" for a number of years.

        def __init__(self, **keys: Any) -> None: ...


class Component(Asset):
    """`count` installed units of a part. A study turns `installed` into `age`."""

    part: Name
    count: Annotated[int, bounded(integer, positive=True, most=MAX_COMPONENTS), COUNT] = key(
        "Above 1, the units are name-1, name-2 and so on.", default=1
    )
    age: Duration = key("At the start of the study.", default=0.0)
    installed: CalendarYear | None = key("A year or a day. Or give age, in years.", default=None)

    if TYPE_CHECKING:  # Keys are given as in a study file, such as "18 months" for a number of years.

        def __init__(self, **keys: Any) -> None: ...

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
