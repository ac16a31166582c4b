"""A plan: dated replacements, planned orders and age limits."""

from typing import Annotated, Any

from npvopt.model.keys import key
from npvopt.model.schema import Document, Schema
from npvopt.model.values import Date, Duration, Flag, Name, PositiveDuration, Quantity

Fixed = Annotated[Flag, key("If true, every plan that the search tries keeps this action.")]


class Action(Schema):
    """An entry of a plan. Its keys may be given by position."""

    def __init__(self, /, *values: Any, **data: Any) -> None:
        names = list(type(self).model_fields)[: len(values)]
        super().__init__(**dict(zip(names, values, strict=True)), **data)

    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]


class Replacement(Action):
    """Renew `component` at the date `at`, unless it is working and younger than `min_age`."""

    component: Name
    at: Date
    min_age: Duration | None = key(
        "The replacement is skipped if the component is working and younger than this.", default=None
    )
    fixed: Fixed = False


class Order(Action):
    """Order `quantity` spares of `part` at the date `at`."""

    part: Name
    at: Date
    quantity: Quantity = 1
    fixed: Fixed = False


class AgeLimit(Action):
    """Renew `component` whenever it reaches `age`."""

    component: Name
    age: PositiveDuration = key("The component is replaced whenever it reaches this age.")
    fixed: Fixed = False


class Plan(Document):
    """What is done on purpose. A search keeps the entries marked `fixed` in every candidate."""

    replacements: tuple[Replacement, ...] = ()
    orders: tuple[Order, ...] = ()
    age_limits: tuple[AgeLimit, ...] = ()

    def to_dict(self) -> dict[str, list[dict[str, Any]]]:
        """The plan shaped like a study's `[plan]` table, ready for JSON."""
        return {
            kind: [
                {name: value for name, value in action if value is not None and value is not False}
                for action in actions
            ]
            for kind, actions in self
        }
