"""The `[search]` table: which plans a search may propose."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator

from npvopt.model.errors import InputError, Problem, inside, quoted
from npvopt.model.schema import Schema
from npvopt.model.values import (
    Count,
    Date,
    Level,
    Number,
    PositiveDuration,
    Probability,
    Quantity,
    bounded,
    date,
    number,
    years,
)

MAX_CANDIDATES = 20_000


class DateGrid(Schema):
    start: Date = 0.0
    step: PositiveDuration = 1.0
    stop: Date | None = None


class AgeGrid(Schema):
    start: PositiveDuration
    step: PositiveDuration = 1.0
    stop: PositiveDuration | None = None


class MinCvar(Schema):
    """The mean of the worst `level` of the NPVs is at least `value`."""

    level: Level
    value: Number


def _each(values: Any, read: Callable[[Any], float]) -> tuple[float, ...]:
    if len(values) > MAX_CANDIDATES:
        raise ValueError(f"{len(values):,} values are too many. Keep at most {MAX_CANDIDATES:,}.")
    results, problems = [], list[Problem]()
    for index, value in enumerate(values):
        try:
            results.append(read(value))
        except ValueError as error:
            problems += inside((index,), error)
    if problems:
        raise InputError(*problems)
    return tuple(results)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1


def _candidates(grid: type[Schema], read: Any) -> BeforeValidator:
    def check(value: Any) -> Any:
        if isinstance(value, Mapping | grid):
            return grid.model_validate(value)
        if not _is_list(value):
            raise ValueError(f"{quoted(value)} will not do. Write a list, or {{ start = 1, step = 1, stop = 20 }}.")
        return _each(value, read.func)

    return BeforeValidator(check)


def _budget(value: Any) -> float | tuple[float, ...]:
    read: Any = bounded(number).func
    if not _is_list(value):
        return read(value)
    if len(value) == 0:
        raise ValueError("the list is empty. Give at least the first year's budget, or leave the key out.")
    return _each(value, read)


class Search(Schema):
    max_regret: Probability | None = None
    dates: Annotated[DateGrid | tuple[float, ...], _candidates(DateGrid, bounded(date))] = DateGrid()
    replacements_per_component: Count = 1
    orders_per_part: Count = 1
    max_quantity: Quantity = 3
    age_limits: Annotated[AgeGrid | tuple[float, ...], _candidates(AgeGrid, bounded(years, positive=True))] | None = (
        None
    )
    max_replacements_per_date: Count | None = None
    yearly_budget: Annotated[float | tuple[float, ...], BeforeValidator(_budget)] | None = None
    min_cvar: MinCvar | None = None
