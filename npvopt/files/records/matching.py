"""Which position of the register each row of a log names."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache

from npvopt.files.notes import note
from npvopt.files.records.register import Position, Register
from npvopt.files.records.rows import cited, has_part, note_mixed_parts, part_names
from npvopt.files.tabular.tables import DataTable
from npvopt.model.values import name_key
from npvopt.support.errors import InputError, quoted, suggestion

_MOST_SUGGESTED = 5_000


@dataclass
class Matches:
    """The rows of a log that are used, by their index."""

    at: dict[int, int] = field(default_factory=dict)
    """Those at a position, with its place among the register's."""
    former: list[int] = field(default_factory=list)
    """Those of former units, which the register does not name, and which have dates of their own."""
    unnamed: list[int] = field(default_factory=list)

    @property
    def rows(self) -> list[int]:
        return [*self.at, *self.former, *self.unnamed]


class NameFinder:
    """Finds a name among others, even if it is spelled a little otherwise, as "P-007", "p 7" and "P7" are."""

    def __init__(self, names: Iterable[str]) -> None:
        self._keys = set(map(name_key, names))
        self._alike = defaultdict(list)
        for key in self._keys:
            self._alike[_loosely(key)].append(key)
        self.find = cache(self._find)

    def _find(self, cell: object) -> str | None:
        """The `name_key` of the name that a cell means."""
        if not isinstance(cell, str):
            return None
        alike = [key] if (key := name_key(cell)) in self._keys else self._alike.get(_loosely(key), [])
        return alike[0] if len(alike) == 1 else None


def _loosely(name: str) -> str:
    return " ".join(each.lstrip("0") for each in re.findall(r"\d+|[^\W\d_]+", name))


def with_named_units(positions: list[Position], log: DataTable) -> list[Position]:
    """With a position of its own for each unit of a group that the log names, as "pumps-2" is."""
    if all(each.quantity == 1 for each in positions):
        return list(positions)
    logged = {name_key(name) for name in {row.get("name") for row in log.rows} if isinstance(name, str)}
    units = defaultdict[str, list[int]](list)
    for name in logged.difference(name_key(each.name) for each in positions):
        if match := re.fullmatch(r"(.*)-([1-9]\d{0,8})", name):
            units[match[1]].append(int(match[2]))
    split = []
    for each in positions:
        named = sorted(unit for unit in units[name_key(each.name)] if unit <= each.quantity > 1)
        split += [each._replace(name=f"{each.name}-{unit}", quantity=1) for unit in named]
        split.append(each._replace(quantity=each.quantity - len(named)))
    return split


def match(log: DataTable, indices: list[int], register: Register, part: str | None) -> Matches:
    """Sort these rows. Those of the register's other parts are passed over, and the rest are counted in a warning."""
    places = {name_key(each.name): place for place, each in enumerate(register.positions) if each.name}
    finder = NameFinder([*places, *register.others])
    names = {index: finder.find(log.rows[index].get("name")) for index in indices}
    if part is not None and len(part_names(log)) > 1:
        names = _without_other_parts(log, names, places, register, part)
    matches = Matches()
    unknown: list[int] = []
    for index, name in names.items():
        row = log.rows[index]
        is_surely_ours = not register.filtered and ("part" in row or not register.others or not part)
        if name in places:
            matches.at[index] = places[name]
        elif name is None and is_surely_ours and ("installed" in row or "time" in row):
            matches.former.append(index)
        elif name is None:
            (unknown if isinstance(row.get("name"), str) else matches.unnamed).append(index)
    if indices and len(unknown) + len(matches.unnamed) == len(indices):
        some = f"such as {cited(each.name for each in register.positions[:3])}" if places else "which has no names"
        mend = log.source.pin("columns", "name", value="Your header")
        raise InputError(
            f"{log.sheet}: no row names a position of {register.place}, {some}. Map their columns: {mend}."
        )
    _note_unmatched(log, register, unknown, matches.former)
    if part is None or not has_part(log, part):
        note_mixed_parts(log, matches.at)
    return matches


def _without_other_parts(
    log: DataTable, names: dict[int, str | None], places: dict[str, int], register: Register, part: str
) -> dict[int, str | None]:
    """The rows of a log of several parts that are of this one, or at a position that the register gives to it."""
    parts = {index: name_key(str(log.rows[index].get("part", part))) for index in names}
    others = [index for index in names if parts[index] != name_key(part)]
    at_ours = [index for index in others if names[index] in places]
    # Where one position has rows of several parts, it is a machine, and they are its parts.
    seen = {(name, parts[index]) for index, name in names.items() if name in places}
    are_machines = has_part(log, part) and len(seen) > len({name for name, _ in seen})
    if at_ours and not are_machines and (not register.tells_parts or not register.others):
        index = at_ours[0]
        title = log.titles["part"]
        raise InputError(
            f"{log.place(index, 'part')}: {quoted(log.rows[index]['name'])} is not of the part {quoted(part)} here, "
            f"but {register.place} counts it as one. Give the register a column part. Or if every position has one, "
            f"keep the log's rows of it with --where {quoted(f'{title}={part}')} (in a study, where)."
        )
    gone = others if are_machines else [index for index in others if names[index] not in places]
    if gone:
        log.left_out["as they are of other parts"] = [log.numbers[index] for index in gone]
    return {index: names[index] for index in sorted(names.keys() - set(gone))}


def _note_unmatched(log: DataTable, register: Register, unknown: list[int], former: list[int]) -> None:
    if unknown:
        names = [log.rows[index]["name"] for index in unknown]
        kept = " among the rows that where keeps" if register.filtered else ""
        log.note_left_out(unknown, f"as {register.place} has no position {cited(names)}{kept}")
        nearest = suggestion(names[0], [each.name for each in register.positions[:_MOST_SUGGESTED]])
        if nearest.startswith("Did") and not register.filtered:
            note(f"{log.place(unknown[0], 'name')}: {quoted(names[0])} is not in the register. {nearest}")
    if former:
        text = f"{register.place} does not name the units of {log.rows_named(former)}"
        note(f"{log.sheet}: {text}. They count as former units, from their own dates, and its rows as present ones.")
