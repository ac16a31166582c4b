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
    NUMBER,
    TEXT,
    WHEN,
    Amounts,
    CalendarYear,
    Condition,
    Count,
    Date,
    DateOrNever,
    Duration,
    Factor,
    Factors,
    Flag,
    Growth,
    Money,
    MoneyPerDay,
    MoneyPerYear,
    Name,
    PositiveDuration,
    Quantity,
    bounded,
    choice,
    date,
    integer,
    number,
)


class Asset(Schema):
    """What a component may state, or take from its part."""

    name: Name
    corrective_cost: Money | None = key("To fit a unit after a failure, besides its price.", default=None)
    preventive_cost: Money | None = key("To fit a unit on a planned date, besides its price.", default=None)
    downtime_cost_per_day: MoneyPerDay | None = key("While the component is down.", default=None)
    downtime_cost_per_year: MoneyPerYear | None = key("In place of downtime_cost_per_day.", default=None)
    repair_time: Duration | None = key("How long it stays down once it has a spare.", default=None)
    preventive_time: Duration | None = key("How long a planned replacement takes it down.", default=None)
    running_cost_per_year: MoneyPerYear | None = key("The upkeep of a new unit while it works.", default=None)
    running_cost_growth: Growth | None = key("How much that rises with each year of age.", default=None)
    not_before: DateOrNever | None = key(
        'The first date on which a search may plan work on it, or "never".', default=None
    )
    consequences: Amounts | None = key("What each failure brings, by the consequence's name.", default=None)

    @model_validator(mode="after")
    def _one_downtime_cost(self) -> Self:
        if self.downtime_cost_per_day is not None and self.downtime_cost_per_year is not None:
            raise ValueError("both downtime_cost_per_day and downtime_cost_per_year are given. Keep one.")
        return self


class Delivery(Schema):
    """Spares that were bought before the start."""

    at: Date = key("When they arrive.")
    quantity: Quantity = key("How many.", default=1)


class Part(Asset):
    """A kind of equipment, with its lifetime law, its supply and its stock of spares."""

    life: Life | None = None
    price: Money = key("Of one unit.")
    lead_time: Duration = key("From order to delivery: years, or with a unit. Needed with a life.", default=0.0)
    stock: Count = key("Spares in stock at the start.", default=0)
    holding_cost_per_year: MoneyPerYear = key("For each spare in stock.", default=0.0)
    payment: Annotated[Literal["order", "delivery"], choice("order", "delivery"), TEXT] = key(
        "A spare is paid for on order or on delivery.", default="order"
    )
    # Negative when the supply ended before the study starts.
    last_order: Annotated[float, BeforeValidator(date), WHEN] | None = key(
        "The last date on which a spare can be ordered, if there is one.", default=None
    )
    depreciation_period: PositiveDuration | None = key(
        "Gives units a residual value at the horizon, which falls to 0 at this age.", default=None
    )
    length_unit: Name | None = key("Such as km. Its price, costs and repairs are then for that length.", default=None)
    on_order: tuple[Delivery, ...] = ()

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
    hazard_factor: Factor = key("Multiplies the hazard of every unit in this place.", default=1.0)
    condition: Condition | None = key(
        "A further factor for the present unit, or a grade of the conditions table.", default=None
    )
    system: Name | None = key("The system that prices its downtime.", default=None)
    train: Name | None = key("Its train in that system. Without one it is a train by itself.", default=None)
    site: Name | None = key("The site whose set-up cost and outages it shares.", default=None)
    replace_by: Date | None = key("The date by which a search must renew it.", default=None)
    price: Money | None = key("Of a unit for this place, in place of its part's.", default=None)
    length: Annotated[float, bounded(number, positive=True), NUMBER] | None = key(
        "In its part's length_unit. By default 1.", default=None
    )
    expected_life: PositiveDuration | None = key("The mean life in this place, before any other factor.", default=None)
    factors: Factors | None = key("Further factors on the hazard of its life, or of a mode of repair.", default=None)
    waiting: Flag = key("If true, it has failed before the start and waits for a spare.", default=False)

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
