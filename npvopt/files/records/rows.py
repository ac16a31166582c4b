"""Which rows of a table are used: those of the part asked for, that have no fault. The rest are counted."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from npvopt.files.notes import note, some
from npvopt.files.records.settings import is_year
from npvopt.files.tabular.columns import Fault, as_label
from npvopt.files.tabular.sheets import cell_at
from npvopt.files.tabular.tables import DataTable
from npvopt.model.values import name_key
from npvopt.support.errors import InputError, Problem, quoted, suggestion

Faults = Mapping[int, Sequence[tuple[str, str]]]
"""For each row that cannot be used, the keys at fault and what is wrong with each."""

LARGEST = 1e9  # Of an age or a count.
_LATEST_INSTALLATION = 2200  # Other dates may be 9999-12-31, for never.
_DATES = ("installed", "failed", "removed", "found_failed", "last_working")
_COUNTS = ("quantity", "failures", "survivors")


def cited(names: Iterable[str]) -> str:
    return some(map(quoted, dict.fromkeys(names)))


def spelt_like(name: str, others: Iterable[str]) -> list[str]:
    """Those of the `others` that may be slips for `name`. One that differs only by a number is another thing."""
    wanted = name_key(name)
    keys = {name_key(each): each for each in others if _without_digits(each) != _without_digits(name)}
    alike = [key for key in keys if wanted in key or key in wanted]
    alike += get_close_matches(wanted, list(keys)[:1_000], cutoff=0.75)
    return [keys[key] for key in dict.fromkeys(alike)]


def _without_digits(name: str) -> str:
    return "".join(char for char in name_key(name) if not char.isdigit())


def cells_at(table: DataTable, position: int, indices: Iterable[int]) -> list[Any]:
    """A column's cells in these rows, as they stand in the file."""
    return [cell_at(table.lines[table.numbers[index]], position) for index in indices]


def codes_at(table: DataTable, position: int, indices: Iterable[int]) -> list[str]:
    """The same as text, with "" for a blank."""
    return ["" if cell is None else as_label(cell) for cell in cells_at(table, position, indices)]


def left_alone(table: DataTable) -> dict[str, int]:
    """The position of each column that serves nothing, by its title."""
    return {title: column.position for title in table.left_alone for column in table.header.named(title)[:1]}


def position_key(row: Mapping[str, Any]) -> str:
    """What the rows of one position share, in a table with no register. It is "" for a row with no name."""
    return f"{name_key(row.get('part', ''))}\n{name_key(row['name'])}" if "name" in row else ""


def part_names(table: DataTable, indices: Iterable[int] | None = None) -> list[str]:
    rows = table.rows if indices is None else (table.rows[index] for index in indices)
    names = dict.fromkeys(row.get("part") for row in rows)
    return list({name_key(name): name for name in names if isinstance(name, str)}.values())


def has_part(table: DataTable, part: str) -> bool:
    return name_key(part) in map(name_key, part_names(table))


def note_mixed_parts(table: DataTable, indices: Iterable[int]) -> None:
    if len(names := part_names(table, indices)) > 1:
        note(
            f"{table.sheet}: the records of {len(names):,} parts are fitted together, as "
            f"{quoted(table.titles['part'])} holds {cited(names)}. Choose one with --part or --where."
        )


def rows_of_part(table: DataTable, part: str | None, expected: Collection[str] = ()) -> tuple[list[int], Faults]:
    """The rows that are or may be of `part`, and the faults of those that name none.

    The rows of other parts are counted in a warning, unless these are `expected`.
    """
    every = list(range(len(table.rows)))
    if part is None:
        note_mixed_parts(table, every)
        return every, {}
    names = part_names(table)
    if not has_part(table, part):
        mapping = table.source.pin("columns", "part", value="Your header")
        mend = suggestion(part, names) if names else f"Map the column of parts with {mapping}, or leave the option out."
        raise InputError(f"{table.sheet}: no row is of the part {quoted(part)}. {mend}")
    wanted = name_key(part)
    keys = [name_key(name) if isinstance(name := row.get("part"), str) else None for row in table.rows]
    quiet = {wanted, *map(name_key, expected)}
    if others := {name_key(name): name for name in names if name_key(name) not in quiet}:
        reason = f"as they are of other parts ({cited(others.values())})"
        table.note_left_out([index for index in every if keys[index] in others], reason)
        if alike := spelt_like(part, others.values()):
            mend = table.source.pin("values", "part", alike[0], value=part)
            note(f"{table.sheet}: if {cited(alike)} means {quoted(part)}, say so, as in {mend}.")
    unnamed = {index: [("part", "missing. Name the part.")] for index in every if "part" not in table.rows[index]}
    return [index for index in every if keys[index] in (wanted, None)], unnamed


def usable(
    table: DataTable, indices: list[int], faults: Faults, skip: bool, why: str = "as they cannot be used"
) -> list[int]:
    """Those of the rows that have no fault, of their own or in `faults`. Unless `skip`, one that has is refused."""
    faulty = table.bad_rows() | faults.keys()
    bad = [index for index in indices if index in faulty]
    of_columns = [problem for problem in table.problems if problem.location]
    if of_columns or (bad and (not skip or len(bad) == len(indices))):
        found = (
            table.locate(Problem(text, (key,)), index, key) for index in bad for key, text in faults.get(index, ())
        )
        problems = table.all_problems(found)
        if not of_columns and not skip and len(bad) < len(indices) / 2:
            hint = " To leave out such rows, add --skip-bad-rows (in a study, skip_bad_rows = true)."
            problems[-1] = problems[-1]._replace(text=problems[-1].text + hint)
        raise InputError(*problems)
    table.note_left_out(bad, why)
    return [index for index in indices if index not in faulty]


def is_unread(row: Mapping[str, object]) -> bool:
    return Fault in map(type, row.values())


def count_faults(row: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for key in _COUNTS:
        if key in row and not (0 <= row[key] <= LARGEST and row[key].is_integer()):
            yield key, f"{quoted(row[key])} is not a count of units. Write a whole number from 0 to a billion."


def date_faults(row: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for key in _DATES:
        if key in row and (not is_year(row[key]) or (key == "installed" and row[key] > _LATEST_INSTALLATION)):
            yield key, f"{quoted(row[key])} is not a date. Write a four-digit year, or a day such as 2001-04-23."
        elif key in row and row[key] < row.get("installed", 0):
            yield key, "this is before the unit was installed. Check both dates."
