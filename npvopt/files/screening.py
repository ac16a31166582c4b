"""Warnings about a register that can be read, but may not say what its owner means."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from npvopt.files.notes import note, some
from npvopt.files.tabular.cells.numerals import numeral
from npvopt.files.tabular.cells.words import squeezed
from npvopt.files.tabular.columns import RawColumn, as_label
from npvopt.files.tabular.layouts import Layout
from npvopt.files.tabular.tables import DataTable
from npvopt.support.errors import quoted

_RETIRED = re.compile(
    r"\b(?:de-?com+is|retire|scrap|dispos(?:ed|al)|remov(?:ed|al)|demolish|dismantl|abandon|withdrawn|inactive|mothball"
    r"|sold\b|written.off|(?:out.of|not.in).(?:service|use)|d[ée]pos[ée]\b|r[ée]form[ée]|d[ée]class|hors.service|rebut"
    r"|stillgeleg|verschrott|ausgebaut|au(?:ß|ss)er.betrieb|baja\b|fuera.de.servicio)",
    re.IGNORECASE,
)
_STATUS = re.compile(r"status|statut|estado|lifecycle|^(?:(?:is)?active|(?:is)?inservice|inuse|operational)$")
_IN_SERVICE = re.compile(
    r"(?:in|en).(?:service|use|operation|betrieb|servicio)|acti[vf]e?|operat(?:ing|ional)", re.IGNORECASE
)

# A value so many times from its nearest neighbour is probably in another unit.
_GAP, _GAP_WITHIN_A_PART = 300, 100
_LARGEST_FACTOR = 20  # A condition beyond it is more likely a score.


def note_retired(columns: Sequence[RawColumn], place: str) -> None:
    """Warn of a column that is left alone, and by which some of the rows may be of units no longer in service."""
    for column in columns:
        if column.key or column.filtered:
            continue
        values = [as_label(cell) for cell in dict.fromkeys(column.cells) if cell is not None]
        retired = [value for value in values if _RETIRED.search(value[:200])]
        kinds = {value.casefold() for value in values}
        if _RETIRED.search(column.title.replace("_", " ")) and kinds - {"no", "n", "false", "0", "-"}:
            retired = values
        elif not retired and not (_STATUS.search(squeezed(column.title)) and len(kinds) > 1):
            continue
        kept = next((value for value in values if _IN_SERVICE.fullmatch(value)), "" if None in column.cells else "...")
        title = column.title if re.fullmatch(r"[A-Za-z_]+", column.title) else quoted(column.title)
        holds = f"the column {quoted(column.title)} holds {some(map(quoted, retired or values), 5)}"
        note(
            f"{place}: {holds}, so some units may not be in service, but every row was read. "
            f"Choose the rows with where = {{ {title} = {quoted(kept)} }}."
        )


def note_scores(column: RawColumn, place: str) -> None:
    """Warn of conditions that are read as factors, but look like grades from 1 to 5 or like an index out of 100."""
    texts = dict.fromkeys(as_label(cell) for cell in column.cells if cell is not None)
    numbers = {float(min(parts.readings.values(), key=float)) for parts in map(numeral, texts) if parts}
    if numbers - {1} and (all(number.is_integer() for number in numbers) or max(numbers) > _LARGEST_FACTOR):
        note(
            f"{place}, column {quoted(column.title)}: its numbers multiply each unit's hazard, so that a unit at "
            f"{max(numbers):g} fails at {max(numbers):g} times the usual rate. If they are scores, give each its "
            'factor in a table of conditions, or leave the column out with columns = { condition = "" }.'
        )


def note_outliers(table: DataTable, layout: Layout) -> None:
    """Warn of amounts and durations that are absurd beside the rest of their column, or of their part."""
    for key in table.titles:
        field = layout.fields[key]
        if field.kind not in ("money", "duration") or key == "age":
            continue
        values = {
            index: row[key] for index, row in enumerate(table.rows) if isinstance(row.get(key), float) and row[key] > 0
        }
        parts = defaultdict(list)
        for index in values if layout.name == "components" else ():
            parts[str(table.rows[index].get("part")).casefold()].append(index)
        odd = dict(_beyond_a_gap(values, list(values), _GAP)) if len(values) > 2 else {}
        for rows in parts.values():
            odd |= _beyond_a_gap(values, rows, _GAP if field.per else _GAP_WITHIN_A_PART)
        if odd:
            first = min(odd)
            far = f"{values[first]:,.10g} is far from the other values, such as {odd[first]:,.10g}"
            note(f"{table.place(key=key)}: {far}. Check the unit in {table.rows_named(odd)}.")


def _beyond_a_gap(values: dict[int, float], rows: list[int], gap: float) -> Iterator[tuple[int, float]]:
    """The rows on the thinner side of a gap between values, each with the nearest value on the other."""
    rows = sorted(rows, key=values.__getitem__)
    for below, (low, high) in enumerate(pairwise(values[row] for row in rows), 1):
        if high >= gap * low:
            is_high = 2 * below >= len(rows)
            yield from ((row, low if is_high else high) for row in (rows[below:] if is_high else rows[:below]))
