"""The `[[limits]]` table, and the measures that a limit may have."""

from collections.abc import Mapping
from enum import StrEnum, auto
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from npvopt.model.keys import Kind, key
from npvopt.model.schema import Schema
from npvopt.model.values import (
    COUNT,
    DURATION,
    MAX_HORIZON,
    NUMBER,
    SHARE,
    WHEN,
    Name,
    NameList,
    amounts,
    bounded,
    date,
    integer,
    is_list,
    name_key,
    number,
    probability,
    proportion,
    years,
)
from npvopt.support.errors import InputError, Problem, inside, quoted

_MOST_TIMES_TODAY = 20


class Measure(StrEnum):
    """What a limit bounds."""

    SPEND = auto()
    JOBS = auto()
    CHANGES = auto()
    CREW = auto()  # The jobs of one date.
    FAILURES = auto()
    REPAIRS = auto()
    DOWNTIME = auto()
    UNAVAILABILITY = auto()
    CONSEQUENCE = auto()
    REGRET = auto()
    CVAR = auto()


CERTAIN = frozenset({Measure.SPEND, Measure.JOBS, Measure.CHANGES, Measure.CREW})
"""Counted from the plan alone, by `usage.py`."""
RISK = frozenset({Measure.REGRET, Measure.CVAR})
"""Of the NPV's whole distribution."""
EXPECTED = frozenset(Measure) - CERTAIN - RISK
"""Means over histories, which add up over independent groups of pools."""

BY_NAME = {str(measure): measure for measure in Measure if measure not in {Measure.CREW, Measure.CONSEQUENCE, *RISK}}
"""What `measure` may say, besides a consequence's name. Crews and risks have keys in `[search]`."""


def _whole_year(value: Any) -> int:
    if not (year := date(value)).is_integer():
        raise ValueError(f"{quoted(value)} is not a whole year. Limits hold for whole years: write {int(year)}.")
    return int(year)


def _share_of_today(value: Any) -> float:
    share = proportion(value)
    if share > _MOST_TIMES_TODAY and "%" not in str(value):
        raise ValueError(f'{quoted(value)} looks like a percentage. Write {share / 100:g} or "{share:g}%".')
    return share


_Year = Annotated[int, bounded(_whole_year), WHEN]
_Period = Annotated[int, bounded(lambda value: integer(years(value)), positive=True, most=MAX_HORIZON), COUNT]
_Bounds = Annotated[float | tuple[float, ...], amounts("the first period's bound"), Kind("number", listed=True)]
_Shares = Annotated[
    float | tuple[float, ...], amounts("the first period's share", _share_of_today), Kind("share", listed=True)
]
_Measure = Annotated[Name, BeforeValidator(lambda value: name_key(value) if _is_named(value) else value)]


def _is_named(measure: Any) -> bool:
    return isinstance(measure, str) and name_key(measure) in BY_NAME


class StatedLimit(Schema):
    """A bound on a measure, for each period of some years, over some of the units."""

    name: Name | None = key("By default it is made from the rest.", default=None)
    measure: _Measure = key(f"{', '.join(BY_NAME)}, or a consequence's name.")
    parts: NameList | None = key("It covers only the units of these parts.", default=None)
    sites: NameList | None = key("It covers only the units at these sites.", default=None)
    systems: NameList | None = key("It covers only the units in these systems.", default=None)
    components: NameList | None = key("It covers only these components.", default=None)
    first_year: _Year | None = key("The first year in which it holds.", default=None)
    last_year: _Year | None = key("The last year in which it holds.", default=None)
    period: _Period | None = key("It holds for each stretch of so many years. By default 1.", default=None)
    at_most: _Bounds | None = key("For each period: one bound, or a list whose last goes on.", default=None)
    of_today: _Shares | None = key("In place of at_most: a share of the first year's level with no plan.", default=None)

    if TYPE_CHECKING:

        def __init__(self, **keys: Any) -> None: ...

    @classmethod
    def _prepare(cls, data: Mapping[str, Any]) -> Mapping[str, Any]:
        """A bound on time down may have a unit, and one on unavailability a percent sign."""
        readers = {Measure.DOWNTIME: years, Measure.UNAVAILABILITY: probability}
        measure = BY_NAME.get(name_key(str(data.get("measure"))), Measure.CONSEQUENCE)
        if (typed := data.get("at_most")) is None:
            return data
        read = readers.get(measure, number)
        try:
            return {**data, "at_most": [read(each) for each in typed] if is_list(typed) else read(typed)}
        except ValueError as error:
            raise InputError(*inside(("at_most",), error)) from None

    @property
    def bound_kind(self) -> Kind:
        """What `at_most` holds, which depends on the measure."""
        kinds: dict[str, Kind] = {
            Measure.SPEND: Kind("money"),
            Measure.DOWNTIME: DURATION,
            Measure.UNAVAILABILITY: SHARE,
        }
        return kinds.get(self.measure, NUMBER)

    @model_validator(mode="after")
    def _one_bound(self) -> Self:
        if self.at_most is None and self.of_today is None:
            raise ValueError("the limit has no bound. Give at_most or of_today.")
        if self.at_most is not None and self.of_today is not None:
            raise ValueError("both at_most and of_today are given. Keep one.")
        if self.of_today is not None and BY_NAME.get(self.measure) in CERTAIN:
            text = f"with no plan the level of {self.measure} is 0, so it has no level today. Give at_most."
            raise InputError(Problem(text, ("of_today",)))
        return self


def default_period(limit: StatedLimit) -> int:
    """A year, but changes are counted over all the limit's years together."""
    return MAX_HORIZON if limit.measure == Measure.CHANGES else 1
