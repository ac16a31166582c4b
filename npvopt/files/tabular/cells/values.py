"""A column of cells as values of one kind. What one cell leaves in doubt, the others in its column may settle."""

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from npvopt.files.tabular.cells import dates
from npvopt.files.tabular.cells.conversion import Converter
from npvopt.files.tabular.cells.formats import Formatted
from npvopt.files.tabular.cells.lengths import Length
from npvopt.files.tabular.cells.numerals import Numeral, decimal_marks, numeral
from npvopt.files.tabular.cells.units import read_unit
from npvopt.files.tabular.cells.words import FLAGS, Doubt, fold
from npvopt.files.tabular.columns import Context, Fault, Field, as_label, is_bare
from npvopt.files.tabular.sheets import ERROR, UNCALCULATED, clean
from npvopt.model.values import YEARS_PER_UNIT, decimal_year
from npvopt.support.errors import quoted

_DATE_LAYOUT = re.compile(r"(?:([djtmya])\1{0,3}\W?){2,3}|yyyy|aaaa|date|calendar year")
_ORDERS = dict.fromkeys(["dd", "jj", "tt"], dates.DAY_FIRST) | {"mm": dates.MONTH_FIRST}
_NOTHING = {"-", "–", "—", "n/a", "na", "null", "none", "never", "nat"}


@dataclass
class Column:
    """A reader of one column. `decimal` and `date_order` settle what its own cells leave in doubt."""

    field: Field
    unit_text: str
    context: Context
    decimal: str | None = None
    date_order: str | None = None
    from_1904: bool = False

    def __post_init__(self) -> None:
        self.notes: dict[str, str] = {}
        self.settled: dict[str, str] = {}
        """The `decimal` and the `date_order` by which its doubtful cells were read."""
        self.monies: dict[str | None, Fraction] = {}
        """The currencies of its amounts, each with its worth in the study's. None is for amounts that show none."""

    def read(self, cells: Sequence[Any]) -> list[Any]:
        """A value, None or a `Fault` for each cell. Raises ValueError if the header's unit will not do.

        If the field is `listed`, a cell may hold several values, or be a tuple of the cells that a list runs across.
        """
        if not self.field.listed:
            return self._read(cells)
        lists = [self._pieces(cell) for cell in cells]
        values = iter(self._read([piece for pieces in lists for piece in pieces]))
        return [self._list([next(values) for _ in pieces]) for pieces in lists]

    def _read(self, cells: Sequence[Any]) -> list[Any]:
        if self.field.kind in ("date", "when"):  # A long log has far fewer days than moments.
            cells = list(map(dates.without_clock, cells))
        keys = [
            (cell, cell.unit, cell.divisor, cell.label) if type(cell) is Formatted else (cell, type(cell))
            for cell in cells
        ]
        distinct: dict[Any, Any] = {key: None for key in keys if key[0] is not None}
        # Under "(%)", 0.5 is plainly a percentage only beside a number such as 3.
        has_large = any(type(key[0]) in (int, float) and key[0] > 1 for key in distinct)
        self._small = not has_large and self.unit_text != "hundredths"
        read = self._reader([key[0] for key in distinct])
        for key in distinct:
            try:
                is_word = self.field.words and isinstance(key[0], str) and fold(key[0]) in self.field.words
                cell = key[0] if self.field.verbatim else _checked(key[0])
                distinct[key] = fold(cell) if is_word else read(cell)
            except ValueError as error:
                distinct[key] = Fault(str(error), error if isinstance(error, Doubt) else None)
        return [distinct.get(key) for key in keys]

    def _pieces(self, cell: Any) -> list[Any]:
        if isinstance(cell, tuple):
            last = max((index for index, each in enumerate(cell) if each is not None), default=-1)
            return [piece for each in cell[: last + 1] for piece in self._pieces(each) or [None]]
        if not isinstance(cell, str):
            return [] if cell is None else [cell]
        text = cell.strip("[]")
        if self.field.kind == "text":  # A name may hold a comma, so a semicolon anywhere rules commas out.
            names = re.split(r"[;\n]" if re.search(r"[;\n]", text) else ",", text)
            return [name for each in names if (name := clean(each.strip(' "')))]
        pieces = re.split(r";|,\s|\n", text)
        if len(pieces) == 1 and (not numeral(text) or (self.field.kind == "when" and re.match(r"\d{4},\d{4}$", text))):
            pieces = text.split(",")
        return [piece for piece in map(clean, pieces) if piece is not None]

    def _list(self, values: list[Any]) -> Any:
        if fault := next((value for value in values if isinstance(value, Fault)), None):
            return fault
        if self.field.kind in ("text", "when", "duration"):  # Elsewhere each place has its meaning.
            return [value for value in values if value is not None] or None
        if None in values:
            return Fault("the list has an empty cell in it. Fill it, with 0 if that is meant.")
        return values[0] if len(values) == 1 and self.field.kind == "money" else values or None

    def _reader(self, cells: list[Any]) -> Callable[[Any], Any]:
        kind = self.field.kind
        if kind == "text":
            return as_label
        if kind == "flag":
            return _flag
        self._numerals = {cell: numeral(cell) for cell in cells if isinstance(cell, str)}
        self._mark = _settled(decimal_marks(self._numerals.values()), self.decimal)
        if kind == "length":
            return self._length
        if kind in ("date", "when"):
            return self._date_reader(cells)
        self._units = Converter(self.field, self.unit_text, self.context, self.notes)
        return self._share if kind == "share" else self._number

    def _settle(self, pin: str, choice: str) -> None:
        """A pin is for the whole table, and one column's own cells may rule it out."""
        self.settled[pin] = choice
        if getattr(self, pin) not in (None, choice):
            self.notes[pin] = f"the column itself shows that its {pin} is {quoted(choice)}, though another is pinned"

    def _length(self, cell: Any) -> Length:
        if isinstance(cell, Formatted):
            return Length(float(cell / cell.divisor), cell.unit or self.unit_text)
        if isinstance(cell, str) and (parts := self._numerals[cell]):
            return Length(_usable(self._digits(parts, cell), cell), parts.unit or self.unit_text)
        if type(cell) not in (int, float):
            raise ValueError(f"{quoted(cell)} is not a length. Write a number such as 1.25, or leave the cell empty.")
        return Length(_usable(repr(cell), cell), self.unit_text)

    def _digits(self, parts: Numeral, text: str) -> str:
        if self._mark and parts.is_ambiguous:
            self._settle("decimal", self._mark)
        return parts.read(self._mark, text)

    def _share(self, cell: Any) -> float | str:
        """From 100% up a percentage stays one, since a study takes a bare 1.5 for a slip."""
        share = self._number(cell)
        return f"{100 * share:.15g}%" if abs(share) >= 1 and (self._units.unit.percent or not is_bare(cell)) else share

    def _date_reader(self, cells: list[Any]) -> Callable[[Any], float | None]:
        start = self.context.start_year or datetime.date.today().year
        latest = start + 80 * (self.field.kind == "when")
        days = {text: dates.day_readings(text, latest) for text, parts in self._numerals.items() if not parts}
        numbers = (int(cell) if isinstance(cell, str) and re.fullmatch(r"[0-9]{5}", cell) else cell for cell in cells)
        among_serials = any(isinstance(each, int | float) and dates.is_serial(each) for each in numbers)
        layout = _DATE_LAYOUT.fullmatch(fold(self.unit_text))
        stated = _ORDERS.get(layout[0][:2]) if layout else None
        self._units = Converter(self.field, "" if layout else self.unit_text, self.context, self.notes)
        order = _settled(dates.date_orders(days.values()), stated or self.date_order)

        def read(cell: Any) -> float | None:
            if isinstance(cell, datetime.date):
                if cell.year == 1905:
                    self.notes["1905"] = f"{cell} may be a year typed in a cell formatted as a date. If so, reformat it"
                return _year(cell)
            if isinstance(cell, str) and fold(cell) in _NOTHING:
                return None
            if isinstance(cell, str) and (day := days.get(cell) or self._named_day(cell, latest)):
                return _year(self._day(day, order, cell))
            if isinstance(cell, str) and not self._numerals[cell]:
                raise ValueError(f"{quoted(cell)} is not a date. Write a year, or a day such as 2001-04-23.")
            if isinstance(cell, Formatted) and not read_unit(cell.unit, self.context.label):
                cell = float(cell)  # As in FY2031.
            number = self._number(cell)
            if numbered := dates.numbered_day(number, self.from_1904, among_serials):
                self.notes.setdefault("serial", f"numbers such as {quoted(number)} were read as days ({numbered})")
                return _year(numbered)
            return number

        return read

    def _named_day(self, text: str, latest: int) -> dates.Readings:
        """The month in "March 2001" or "03.2001", which look like numbers and so are not among the column's days."""
        parts = self._numerals[text]
        is_month = parts and (parts.unit or re.fullmatch(r"\d\d\.(?:19|20)\d\d", text))
        return dates.day_readings(text, latest) if is_month else {}

    def _day(self, readings: dates.Readings, order: str | None, text: str) -> datetime.date:
        is_ambiguous = len(set(readings.values())) > 1
        dotted = order is None and is_ambiguous and text.count(".") == 2
        order = dates.DAY_FIRST if dotted else order
        day = dates.read_day(readings, order, text)
        if order and is_ambiguous:
            self._settle("date_order", order)
        if dotted or dates.has_short_year(text):
            self.notes.setdefault("day", f"dates such as {quoted(text)} were read as {day}")
        return day

    def _number(self, cell: Any) -> float:
        digits, unit, written = repr(cell), self._units.unit, self.unit_text
        divisor: Fraction | int = 1
        if isinstance(cell, str) and self.field.kind == "duration":
            cell = cell if (elapsed := dates.elapsed(cell)) is None else elapsed
        if isinstance(cell, str) and (parts := self._numerals[cell]):
            digits = self._digits(parts, cell)
            if parts.unit:
                unit, written = self._units.cell_unit(parts.unit, cell), parts.unit
        elif isinstance(cell, Formatted) and cell and cell.unit:
            unit, written, divisor = self._units.cell_unit(cell.unit, cell.shown), cell.unit, cell.divisor
        elif isinstance(cell, Formatted) and cell and cell.divisor != 1:
            if (money := unit.currency or self.context.currency) is None or money.scale > 1:
                raise ValueError(f"the cell holds {cell:,.12g} but shows {cell.shown}. Give it a plain format.")
        elif isinstance(cell, datetime.timedelta) and self.field.kind == "duration":
            return float(Fraction(round(cell.total_seconds()), 3600) * YEARS_PER_UNIT["hour"])
        elif isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
            raise ValueError(
                f"{cell} is a date or a time, not a number. Format the cell as a number and type it again."
            )
        elif isinstance(cell, str | bool):
            raise ValueError(f"{quoted(cell)} is not a number. Write one such as 1250.5, or leave the cell empty.")
        number = _usable(digits, cell)
        if unit.percent and unit is self._units.unit and not isinstance(cell, str) and 0 < cell < 1 and self._small:
            doubt = f"{quoted(cell)} may be {cell:g}% or {100 * cell:g}%."
            raise Doubt(doubt, "units", ("hundredths", ""), 'Remove "(%)" and type the % sign.')
        factor = self._units.factor(unit, written)
        if self.field.kind == "money" and number:
            money = unit.currency
            self.monies[money.text if money else None] = self._units.exchange(money) if money else Fraction(1)
        return number if factor == divisor else float(Fraction(digits) * factor / divisor)


def _usable(digits: str, cell: Any) -> float:
    if not abs(number := float(digits)) < 1e100:
        raise ValueError(f"{quoted(cell)} is not a finite number of a usable size. Write the real figure.")
    return number


def _flag(cell: Any) -> bool:
    word = re.sub(r"[.,]0*(?:e[+-]?0+)?$|e[+-]?0+$", "", fold(str(cell)[:50]))
    if word not in (*FLAGS, "f"):
        raise ValueError(f"{quoted(cell)} is not a choice here. Write true or false.")
    return FLAGS.get(word, False)


def _settled(needed: set[str], otherwise: str | None) -> str | None:
    return otherwise if not needed else needed.pop() if len(needed) == 1 else None


def _checked(cell: Any) -> Any:
    if cell == UNCALCULATED:
        raise ValueError("the formula has no stored value. Open the workbook in a spreadsheet, recalculate and save.")
    if isinstance(cell, str) and ERROR.fullmatch(cell):
        raise ValueError(f"the cell holds the error {cell}. Mend its formula, or type the value.")
    return cell


def _year(day: datetime.date) -> float:
    if day.year <= 1000:
        raise ValueError(f"{day} is too long ago. Check the year.")
    return decimal_year(day)
