"""A plan: dated replacements and interventions, planned orders and age limits."""

import dataclasses
import datetime
import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Any

from npvopt.model.keys import key
from npvopt.model.schema import Document, Frame, Schema, without_blanks
from npvopt.model.values import Date, Duration, Flag, Name, PositiveDuration, Quantity

_When = float | str | datetime.date
Fixed = Annotated[Flag, key("If true, every plan that the search tries keeps this action.")]


class Action(Schema):
    """An entry of a plan. Its keys may be given by position."""

    def __init__(self, /, *values: Any, **data: Any) -> None:
        names = list(type(self).model_fields)[: len(values)]
        super().__init__(**dict(zip(names, values, strict=True)), **data)

    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        """pandas takes a dataclass of no dimension as a row. Of any other model it makes (key, value) cells."""
        record = dataclasses.make_dataclass(cls.__name__, list(cls.model_fields))
        cls.__dataclass_fields__ = record.__dataclass_fields__  # type: ignore[attr-defined]
        cls.ndim = 0  # type: ignore[attr-defined]


class Replacement(Action):
    """Renew `component` at the date `at`, unless it is working and younger than `min_age`."""

    component: Name
    at: Date
    min_age: Duration | None = key(
        "The replacement is skipped if the component is working and younger than this.", default=None
    )
    fixed: Fixed = False

    if TYPE_CHECKING:

        def __init__(
            self, component: str, at: _When, min_age: float | str | None = None, fixed: bool = False
        ) -> None: ...


class Order(Action):
    """Order `quantity` spares of `part` at the date `at`."""

    part: Name
    at: Date
    quantity: Quantity = 1
    fixed: Fixed = False

    if TYPE_CHECKING:

        def __init__(self, part: str, at: _When, quantity: int = 1, fixed: bool = False) -> None: ...


class AgeLimit(Action):
    """Renew `component` whenever it reaches `age`."""

    component: Name
    age: PositiveDuration = key("The component is replaced whenever it reaches this age.")
    fixed: Fixed = False

    if TYPE_CHECKING:

        def __init__(self, component: str, age: float | str, fixed: bool = False) -> None: ...


class PlannedIntervention(Action):
    """Make the intervention named `intervention` on `component` at the date `at`."""

    component: Name
    intervention: Name
    at: Date
    fixed: Fixed = False

    if TYPE_CHECKING:

        def __init__(self, component: str, intervention: str, at: _When, fixed: bool = False) -> None: ...


Entry = Replacement | Order | AgeLimit | PlannedIntervention

ACTION_NAMES = {
    "replacements": "replace",
    "orders": "order",
    "age_limits": "age limit",
    "interventions": "intervention",
}
_COLUMNS = ("action", "component", "part", "intervention", "at", "quantity", "min_age", "age", "fixed")


class Plan(Document):
    """What is done on purpose. A search keeps the entries marked `fixed` in every candidate."""

    replacements: tuple[Replacement, ...] = ()
    orders: tuple[Order, ...] = ()
    age_limits: tuple[AgeLimit, ...] = ()
    interventions: tuple[PlannedIntervention, ...] = ()
    _start_year: int | None = None

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            replacements: Iterable[Replacement | Mapping[str, Any]] | Frame = (),
            orders: Iterable[Order | Mapping[str, Any]] | Frame = (),
            age_limits: Iterable[AgeLimit | Mapping[str, Any]] | Frame = (),
            interventions: Iterable[PlannedIntervention | Mapping[str, Any]] | Frame = (),
        ) -> None: ...

    @classmethod
    def _prepare(cls, data: Mapping[str, Any]) -> Mapping[str, Any]:
        return {
            kind: list(map(without_blanks, rows)) if isinstance(rows, list) else rows for kind, rows in data.items()
        }

    def to_dict(self) -> dict[str, list[dict[str, Any]]]:
        """The plan shaped like a study's `[plan]` table, ready for JSON. `interventions` is left out if empty."""
        return {
            kind: [
                {name: value for name, value in action if value is not None and value is not False}
                for action in actions
            ]
            for kind, actions in self
            if actions or kind != "interventions"
        }

    def table(self) -> dict[str, list[Any]]:
        """A row for each action, as columns that `pandas.DataFrame` and `polars.DataFrame` take as they are.

        Dated actions come first, by their date `at`. A key that an action lacks is None.
        """
        rows = [{"action": ACTION_NAMES[kind], **dict(action)} for kind, actions in self for action in actions]
        rows.sort(key=lambda row: row.get("at", math.inf))
        return {column: [row.get(column) for row in rows] for column in _COLUMNS}


def fixed_entries(plan: Plan) -> Plan:
    """The user's own decisions, which every search and rule keeps."""
    return Plan.model_construct(None, **{kind: tuple(each for each in listed if each.fixed) for kind, listed in plan})


def counted_from(plan: Plan, start_year: int | None) -> Plan:
    """A stored plan that was read with no study. It keeps its calendar dates in whichever study it then meets."""
    copy = plan.model_copy()
    copy._start_year = start_year
    return copy


def own_start_year(plan: object) -> int | None:
    return getattr(plan, "_start_year", None)
