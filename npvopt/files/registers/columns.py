"""Columns that count only in some studies, or whose cells are of several kinds."""

import re
import tomllib
from contextlib import suppress
from typing import Any

from npvopt.files.tabular.cells.units import UnitOfMeasure, read_unit
from npvopt.files.tabular.columns import Field, RawColumn, as_label
from npvopt.files.tabular.headings import lacks_period
from npvopt.model.stated_limits import Measure
from npvopt.model.values import name_key
from npvopt.support.errors import InputError, quoted

_DELIVERY = re.compile(r"(?:(\d{1,9})\s*(?:at|on|in|x|×|@)\s*)?(.+)", re.IGNORECASE)
_BOUND_KINDS: dict[str, str] = {Measure.SPEND: "money", Measure.DOWNTIME: "duration"}
"""What `at_most` holds, by the limit's measure. For any other it is a plain number."""


def left_alone(column: RawColumn) -> RawColumn:
    return column._replace(key=None, field=None)


def column_of(key: str, columns: list[RawColumn]) -> RawColumn | None:
    return next((column for column in columns if column.key == key), None)


def revised_asset(column: RawColumn) -> RawColumn:
    """A column of parts or of components."""
    if column.key == "running_cost_per_year" and lacks_period(column, None):
        return left_alone(column)  # With no period it is one of a register's own, as the key is optional.
    if column.key and column.key.startswith("consequences.") and read_unit(column.unit) is None:
        return column._replace(unit="")  # As in "Spill (m³)": a consequence is in whatever the user counts.
    return column


def revised_parts(columns: list[RawColumn], place: str) -> list[RawColumn]:
    """A table may have a column "Hazard" of its own, unless one of its laws is a table."""
    laws = column_of("law", columns)
    has_table = laws is not None and any(name_key(str(law)) == "table" for law in set(laws.cells))
    return [
        left_alone(each) if each.key in ("ages", "hazard") and not (has_table or each.mapped) else revised_asset(each)
        for each in columns
    ]


def deliveries(columns: list[RawColumn], place: str) -> list[RawColumn]:
    """A column `on_order` as one of dates and one of quantities. Beside `on_order.at`, it has the quantities."""
    if (column := column_of("on_order", columns)) is None:
        return columns
    others = [each for each in columns if each is not column]
    quantities = column._replace(key="on_order.quantity", field=Field("count", listed=True))
    if column_of("on_order.at", columns):
        return [*others, quantities]
    try:
        lists = list(map(_deliveries, column.cells))
    except ValueError as error:
        raise InputError(f"{place}, column {quoted(column.title)}: {error}") from None
    dates = column._replace(key="on_order.at", field=Field("when", listed=True))
    return [
        *others,
        dates._replace(cells=[tuple(at for _, at in each) for each in lists]),
        quantities._replace(cells=[tuple(quantity for quantity, _ in each) for each in lists], unit=""),
    ]


def _deliveries(cell: Any) -> list[tuple[Any, Any]]:
    """The quantities and dates in "2 at 2027-06-30; 2028-01-15", or in a list as a study writes it."""
    if cell is None or as_label(cell) in ("0", "-", "[]"):
        return []
    if isinstance(cell, str) and "{" in cell and len(cell) < 1_000:
        with suppress(ValueError, KeyError, TypeError, AttributeError, RecursionError):
            listed = tomllib.loads(f"list = [{cell.strip('[]')}]")["list"]
            if all(each.keys() <= {"at", "quantity"} for each in listed):
                return [(str(each.get("quantity", 1)), str(each["at"])) for each in listed]
    if whole := re.fullmatch(r"\d{1,3}", as_label(cell)):
        raise ValueError(
            f'{quoted(cell)} may be a quantity or a date. Write "{whole[0]} at 2027-06-30", '
            'or map the column of their dates too: columns = { "on_order.at" = "Your header" }.'
        )
    if not isinstance(cell, str):
        return [(1, cell)]
    matches = (_DELIVERY.fullmatch(piece.strip()) for piece in re.split(r"[;\n]", cell))
    return [(match[1] or 1, match[2]) for match in matches if match]


def bounds_by_measure(columns: list[RawColumn], place: str) -> list[RawColumn]:
    """The column `at_most` as one for each kind of bound. A unit in its header is for the rows that it suits."""
    bounds, measures = column_of("at_most", columns), column_of("measure", columns)
    if bounds is None or measures is None:
        return columns
    kinds = [_BOUND_KINDS.get(name_key(str(measure)), "number") for measure in measures.cells]
    unit = read_unit(bounds.unit) or UnitOfMeasure()
    suited = "duration" if unit.years else "number" if unit.percent else "money"
    split = [
        bounds._replace(
            key=f"at_most as {kind}",
            field=Field(kind, listed=True),
            cells=[cell if own == kind else None for cell, own in zip(bounds.cells, kinds, strict=True)],
            unit=bounds.unit if kind == suited else "",
        )
        for kind in dict.fromkeys(kinds)
    ]
    emptied = bounds._replace(cells=[None] * len(kinds), unit="")
    return [*(emptied if each is bounds else each for each in columns), *split]
