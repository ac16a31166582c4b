"""Which rows of a table are used: those of the part asked for, that have no fault. The rest are counted."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches

from npvopt.files.notes import note, note_left_out, some
from npvopt.files.tabular.columns import Fault
from npvopt.files.tabular.tables import DataTable
from npvopt.model.values import name_key
from npvopt.support.errors import InputError, Problem, quoted, suggestion

Faults = Mapping[int, Sequence[tuple[str, str]]]
"""For each row that cannot be used, the keys at fault and what is wrong with each."""


def cited(names: Iterable[str]) -> str:
    return some(map(quoted, dict.fromkeys(names)))


def note_rows(table: DataTable, indices: Iterable[int], reason: str) -> None:
    """Count in a warning the rows that were left out for a `reason`."""
    note_left_out(table.sheet, sorted(table.numbers[index] for index in indices), reason)


def part_names(table: DataTable) -> list[str]:
    return list({name_key(name): name for row in table.rows if isinstance(name := row.get("part"), str)}.values())


def rows_of_part(table: DataTable, part: str | None, expected: Collection[str] = ()) -> tuple[list[int], Faults]:
    """The rows that are or may be of `part`, and the faults of those that name none.

    The rows of other parts are counted in a warning, unless these are `expected`.
    """
    names = part_names(table)
    if part is None:
        if len(names) > 1:
            note(f"{table.sheet}: the records of {len(names):,} parts are fitted together. Choose one with --part.")
        return list(range(len(table.rows))), {}
    if (wanted := name_key(part)) not in map(name_key, names):
        mend = suggestion(part, names) if names else 'Add a column "part", or leave the option out.'
        raise InputError(f"{table.sheet}: no row is of the part {quoted(part)}. {mend}")
    keys = [name_key(name) if isinstance(name := row.get("part"), str) else None for row in table.rows]
    quiet = {wanted, *map(name_key, expected)}
    if others := {name_key(name): name for name in names if name_key(name) not in quiet}:
        alike = [key for key in others if wanted in key or key in wanted]
        alike += get_close_matches(wanted, list(others)[:1_000], cutoff=0.75)
        reason = f"as they are of other parts ({cited(others.values())})"
        note_rows(table, [index for index, key in enumerate(keys) if key in others], reason)
        if alike:
            note(f"{table.sheet}: if {cited(map(others.__getitem__, alike))} means {quoted(part)}, spell them alike.")
    unnamed = {
        index: [("part", "missing. Name the part.")] for index, row in enumerate(table.rows) if "part" not in row
    }
    return [index for index, key in enumerate(keys) if key in (wanted, None)], unnamed


def usable(table: DataTable, indices: list[int], faults: Faults, skip: bool) -> list[int]:
    """Those of the rows that have no fault, of their own or in `faults`. Unless `skip`, one that has is refused."""
    unread = table.bad_rows()
    bad = [index for index in indices if index in unread or index in faults]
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
    note_rows(table, bad, "as they cannot be used")
    return [index for index in indices if index not in unread and index not in faults]


def is_unread(row: Mapping[str, object]) -> bool:
    return any(isinstance(value, Fault) for value in row.values())
