"""Units that a column takes from another: from a column of units, or from a like duration."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from fractions import Fraction

from npvopt.files.notes import note
from npvopt.files.tabular.cells.lengths import metres_in
from npvopt.files.tabular.cells.units import UnitOfMeasure, read_unit
from npvopt.files.tabular.cells.words import Doubt
from npvopt.files.tabular.columns import RawColumn, is_bare
from npvopt.files.tabular.guessing.captions import UNIT_WORDS, VAGUE_WORDS, lacks_unit, spoken_of, words_of
from npvopt.files.tabular.pins import unit_shown, with_units_of
from npvopt.support.errors import quoted


@dataclass
class Borrowing:
    """A table's columns while they take units from one another. Those at the `pinned` positions take none."""

    columns: list[RawColumn]
    pinned: Collection[int]
    label: str | None
    place: str
    lenders: dict[str, RawColumn] = field(default_factory=dict)
    """The column that shows a key's unit, row by row."""

    def _lend(self, index: int, lender: RawColumn) -> None:
        column = self.columns[index]
        if column.position not in self.pinned and column.key not in self.lenders:
            self.lenders[str(column.key)] = lender
            self.columns[index] = with_units_of(column, lender)

    def from_unit_columns(self) -> None:
        """A column such as "Currency" or "Age unit" lends to the numbers that it is for."""
        for at, lender in enumerate(self.columns):
            if lender.key or (lender.title and UNIT_WORDS.isdisjoint(words_of(lender.title))):
                continue
            texts = [cell for cell in dict.fromkeys(lender.cells) if isinstance(cell, str) and not cell[0].isdigit()]
            if texts and all(map(metres_in, texts)):
                self._lend_to_lengths(at, lender)
            texts = [text for text in texts if len(text) > 1 or not text.isalpha() or text in "hd"]
            units = (read_unit(text, self.label) for text in texts)
            if unit := next((unit for unit in units if unit and any(unit)), None):
                for index in self._served(at, unit):
                    self._lend(index, lender)

    def _lend_to_lengths(self, at: int, lender: RawColumn) -> None:
        for index, column in enumerate(self.columns):
            is_length = column.field is not None and column.field.kind == "length"
            if is_length and (index == at - 1 or "length" in words_of(lender.title)):
                self._lend(index, lender)

    def _served(self, at: int, unit: UnitOfMeasure) -> list[int]:
        """The columns that a column of units is for: those that it names, any amounts, or else the one on its left."""
        title = self.columns[at].title
        words, indices = words_of(title), spoken_of(self.columns, [title], unit)
        if words - VAGUE_WORDS or (unit.currency and words - {"unit"}):
            return indices
        if at - 1 in indices:
            return [at - 1]
        return indices if words else []

    def from_siblings(self, siblings: Iterable[Collection[str]]) -> None:
        """A column of bare durations takes the unit of the others in its group."""
        for group in siblings:
            members = [index for index, column in enumerate(self.columns) if column.key in group]
            shown = {index: self._units_shown(self.columns[index]) for index in members} if members[1:] else {}
            lenders = {index: units for index, units in shown.items() if units}
            for index in shown if lenders else ():
                if index not in lenders and self.columns[index].position not in self.pinned:
                    self._borrow(index, lenders)

    def _units_shown(self, column: RawColumn) -> list[str | None]:
        """The unit of each cell of a column of durations, or nothing unless all its numbers have one."""
        if not lacks_unit(column, self.label):
            return [column.unit] * len(column.cells)
        if any(map(is_bare, column.cells)):
            return []
        units = [unit if unit != cell else None for cell, unit in zip(column.cells, map(unit_shown, column.cells))]  # noqa: B905
        return units if any(units) else []

    def _borrow(self, index: int, lenders: dict[int, list[str | None]]) -> None:
        column = self.columns[index]
        bare = [row for row, cell in enumerate(column.cells) if is_bare(cell)]
        # A column of small fractions is plainly in years, whatever stands beside it.
        if all(re.match(r"0?[.,][01]|0$", str(column.cells[row])) for row in bare):
            return
        years = {unit: self._years(unit) for units in lenders.values() for unit in dict.fromkeys(units) if unit}
        if set(years.values()) <= {1, None}:
            return
        titles = " and ".join(quoted(self.columns[each].title) for each in lenders)
        if len(set(years.values())) == 1:
            self.columns[index] = column._replace(unit=next(iter(years)))
        else:
            whole = [each for each, units in lenders.items() if all(units[row] for row in bare)]
            by_row = ({years[unit] for units in lenders.values() if (unit := units[row])} for row in bare)
            if not whole or any(len(lengths) > 1 for lengths in by_row):
                choices = tuple({length: unit for unit, length in years.items()}.values())
                text = f"it has no unit, beside {titles} in {' and '.join(choices)}."
                raise Doubt(text, "units", choices, key=column.key)
            sibling = self.columns[whole[0]]
            self._lend(index, self.lenders.get(str(sibling.key), sibling))
        place = f"{self.place}, column {quoted(column.title)}"
        note(f"{place}: it has no unit, and was read in {' or '.join(sorted(years))}, like {titles}.")

    def _years(self, text: str) -> Fraction | None:
        return (read_unit(text, self.label) or UnitOfMeasure()).years
