"""The rows of a table as the entries of a study, and the cell of each problem that the study finds in them."""

import re
from itertools import zip_longest
from typing import Any

from npvopt.files.notes import note
from npvopt.files.registers.draft import Draft, length_units
from npvopt.files.registers.layouts import LAW_KEYS, LAW_OF
from npvopt.files.screening import note_outliers
from npvopt.files.tabular.cells.lengths import Length, in_unit
from npvopt.files.tabular.cells.words import Doubt
from npvopt.files.tabular.columns import Fault
from npvopt.files.tabular.layouts import Layout
from npvopt.files.tabular.tables import DataTable
from npvopt.model.schema import NOT_A_NUMBER
from npvopt.model.values import name_key
from npvopt.support.errors import Problem, quoted


def entries(table: DataTable, layout: Layout, study: Draft) -> list[dict[str, Any]]:
    """The table's rows as a study's entries. An unreadable cell is NaN, which the study refuses among the rest."""
    if layout.name == "components" and "name" not in table.titles:
        _name_rows(table)
    else:
        table.leave_out(table.repeats(), "as duplicates of earlier rows")
    if layout.name == "limits":
        _gather_bounds(table)
    else:
        note_outliers(table, layout)
    if layout.name == "components":
        _note_ageless(table)
        _convert_lengths(table, length_units(study))
    dotted = [key for key in table.titles if "." in key]
    rows = [_nested(table, index, dotted) for index in range(len(table.rows))]
    for row in rows if layout.name in LAW_OF else ():
        if law := {key: row.pop(key) for key in LAW_KEYS if key in row}:
            row[LAW_OF[layout.name]] = law
        if isinstance(row.get("on_order"), dict):
            row["on_order"] = _deliveries(**row["on_order"])
    return rows


def _name_rows(table: DataTable) -> None:
    for row, number in zip(table.rows, table.numbers, strict=True):
        row["name"] = f"{part if isinstance(part := row.get('part'), str) else 'unit'} row {number}"
    if table.rows:
        example = quoted(table.rows[0]["name"])
        note(f"{table.sheet}: with no column name, each component is named by its part and its row, as in {example}.")
    if repeats := table.repeats():
        note(f"{table.sheet}: rows that may be duplicates of earlier ones each count: {table.rows_named(repeats)}.")


def _note_ageless(table: DataTable) -> None:
    if ageless := [index for index, row in enumerate(table.rows) if "age" not in row and "installed" not in row]:
        where = "every row" if len(ageless) == len(table.rows) else table.rows_named(ageless)
        note(f"{table.sheet}: with no age or installed date, components are taken to be new in {where}.")


def _convert_lengths(table: DataTable, units: dict[str, str]) -> None:
    """Put each length in its part's unit."""
    converted: dict[str, str] = {}
    for row in table.rows if "length" in table.titles else ():
        if isinstance(length := row.get("length"), Length):
            unit = units.get(name_key(str(row.get("part"))), length.unit)
            try:
                row["length"] = in_unit(length, unit)
            except ValueError as error:
                row["length"] = Fault(str(error), Doubt(str(error), "units", (unit,)))
            else:
                converted |= {length.unit: unit} if row["length"] != length.value else {}
    for written, unit in converted.items():
        note(f"{table.place(key='length')}: lengths in {written} were converted to {unit}.")


def _gather_bounds(table: DataTable) -> None:
    """Undo `bounds_by_measure`, now that each kind has been read."""
    for row in table.rows:
        for key in [key for key in row if key.startswith("at_most as ")]:
            row["at_most"] = row.pop(key)
        for key in ("at_most", "of_today"):
            if isinstance(row.get(key), list) and len(row[key]) == 1:
                [row[key]] = row[key]


def _nested(table: DataTable, index: int, dotted: list[str]) -> dict[str, Any]:
    """A row whose `dotted` keys, such as `dates.step`, are gathered in tables."""
    row: dict[str, Any] = {
        key: NOT_A_NUMBER if type(each) is Fault else each for key, each in table.rows[index].items()
    }
    for key in dotted:
        if key not in row:
            continue
        outer, inner = key.split(".", 1)
        if row.get(outer, False) is False:
            row[outer] = {}
        if isinstance(row[outer], dict):
            row[outer][inner] = row.pop(key)
        else:
            del row[key]
            table.problems.append(Problem(f"{outer} is given too. Keep one.", (key,), table.place(index, key)))
    return row


def _deliveries(at: Any = (), quantity: Any = ()) -> list[dict[str, Any]]:
    """Dates and quantities, pair by pair. The study says which is missing or unreadable."""
    dates, quantities = ([each] if each is NOT_A_NUMBER else each for each in (at, quantity))
    return [{"at": date, "quantity": count} for date, count in zip_longest(dates, quantities) if count != 0]


def locate(table: DataTable, problem: Problem) -> Problem | None:
    """Give a problem that the study found in an entry the place of its cell."""
    if len(problem.location) < 2:
        return table.locate(problem._replace(text=re.sub(r", under \[\[.*", " row.", problem.text)), None, None)
    steps = [step for step in problem.location[2:] if isinstance(step, str)]
    if steps and steps[0] in LAW_OF.values():
        steps = steps[1:] or ["law"]
    return table.locate(problem, int(problem.location[1]), ".".join(steps) or None)
