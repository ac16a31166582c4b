"""A column of cells as values of one kind. What one cell leaves in doubt, the others in its column may settle."""

import datetime
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from npvopt.files.tabular.cells import dates
from npvopt.files.tabular.cells.formats import Formatted
from npvopt.files.tabular.cells.numerals import decimal_marks, numeral
from npvopt.files.tabular.cells.units import Currency, Unit, currency, fold, read_unit
from npvopt.files.tabular.sheets import ERROR, UNCALCULATED, clean
from npvopt.model.errors import quoted
from npvopt.model.values import YEARS_PER_UNIT, decimal_year

_NOTHING = {"-", "–", "—", "n/a", "na", "null", "none", "never", "nat"}
_TRUE = {"1", "true", "yes", "y", "x", "t", "vrai", "oui", "wahr", "ja"}
_FALSE = {"0", "false", "no", "n", "f", "faux", "non", "falsch", "nein"}


class Field(NamedTuple):
    """What a column holds: a kind of `model.keys.Kind`, with its `per` and `listed`.

    `aliases` are other headers that mean the same key, and `words` are values that pass as they are.
    """

    kind: str
    aliases: tuple[str, ...] = ()
    per: str | None = None
    listed: bool = False
    words: tuple[str, ...] = ()


class RawColumn(NamedTuple):
    """A column before its cells are read. `key` and `field` are None if it is left alone."""

    title: str
    cells: list[Any]
    key: str | None = None
    field: Field | None = None
    unit: str = ""
    mapped: bool = False
    position: int = -1
    filtered: bool = False
    """Whether `where` chose the rows by it."""


class Fault(NamedTuple):
    """What stands in for a cell that could not be read, with the reason."""

    text: str


@dataclass
class Context:
    """What the cells of one study or file are read against."""

    label: str | None = None
    """The study's currency."""
    start_year: int | None = None
    seen: Currency | None = None
    """Where the study names no currency, the first that a table showed."""


@dataclass
class Column:
    """A reader of one column. `decimal` and `date_order` settle what its own cells leave in doubt."""

    field: Field
    unit_text: str
    context: Context
    decimal: str | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        self.notes: dict[str, str] = {}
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
        keys = [
            (cell, cell.unit, cell.divisor, cell.label) if type(cell) is Formatted else (cell, type(cell))
            for cell in cells
        ]
        distinct: dict[Any, Any] = {key: None for key in keys if key[0] is not None}
        # Under "(%)", 0.5 is plainly a percentage only beside a number such as 3.
        self._small = not any(type(key[0]) in (int, float) and key[0] > 1 for key in distinct)
        read = self._reader([key[0] for key in distinct if isinstance(key[0], str)])
        for key in distinct:
            try:
                is_word = self.field.words and isinstance(key[0], str) and fold(key[0]) in self.field.words
                distinct[key] = fold(key[0]) if is_word else read(_checked(key[0]))
            except ValueError as error:
                distinct[key] = Fault(str(error))
        return [distinct.get(key) for key in keys]

    def _pieces(self, cell: Any) -> list[Any]:
        if isinstance(cell, tuple):
            last = max((index for index, each in enumerate(cell) if each is not None), default=-1)
            return [piece for each in cell[: last + 1] for piece in self._pieces(each) or [None]]
        if not isinstance(cell, str):
            return [] if cell is None else [cell]
        text = cell.strip("[]")
        pieces = re.split(r";|,\s|\n", text)
        if len(pieces) == 1 and (not numeral(text) or (self.field.kind == "when" and re.match(r"\d{4},\d{4}$", text))):
            pieces = text.split(",")
        return [piece for piece in map(clean, pieces) if piece is not None]

    def _list(self, values: list[Any]) -> Any:
        if fault := next((value for value in values if isinstance(value, Fault)), None):
            return fault
        if self.field.kind != "money":
            return [value for value in values if value is not None] or None
        if None in values:
            return Fault("the list has an empty cell in it. Fill it, with 0 if that is meant.")
        return values if len(values) > 1 else next(iter(values), None)

    def _reader(self, texts: list[str]) -> Callable[[Any], Any]:
        kind = self.field.kind
        if kind == "text":
            return as_label
        if kind == "flag":
            return _flag
        self._numerals = {text: numeral(text) for text in texts}
        self._mark = _settled(decimal_marks(self._numerals.values()), self.decimal)
        if kind in ("date", "when"):
            return self._date_reader(texts)
        self._unit = self._known(self.unit_text)
        self._factor(self._unit, self.unit_text)
        return self._share if kind == "share" else self._number

    def _share(self, cell: Any) -> float | str:
        """From 100% up a percentage stays one, since a study takes a bare 1.5 for a slip."""
        share = self._number(cell)
        return f"{100 * share:.15g}%" if abs(share) >= 1 and (self._unit.percent or not is_bare(cell)) else share

    def _date_reader(self, texts: list[str]) -> Callable[[Any], float | None]:
        start = self.context.start_year or datetime.date.today().year
        latest = start + 80 * (self.field.kind == "when")
        days = {text: dates.day_readings(text, latest) for text in texts if not self._numerals[text]}
        stated, self._unit = None, Unit()
        if layout := re.fullmatch(r"(?:([djtmya])\1{0,3}\W?){2,3}|yyyy|aaaa|date|calendar year", fold(self.unit_text)):
            stated = {"dd": dates.DAY_FIRST, "jj": dates.DAY_FIRST, "tt": dates.DAY_FIRST, "mm": dates.MONTH_FIRST}.get(
                layout[0][:2]
            )
        else:
            self._unit = self._known(self.unit_text)
            self._factor(self._unit, self.unit_text)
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
            if numbered := dates.numbered_day(number):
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
        dotted = order is None and len(set(readings.values())) > 1 and text.count(".") == 2
        day = dates.read_day(readings, dates.DAY_FIRST if dotted else order, text)
        if dotted or dates.has_short_year(text):
            self.notes.setdefault("day", f"dates such as {quoted(text)} were read as {day}")
        return day

    def _number(self, cell: Any) -> float:
        digits, unit, written = repr(cell), self._unit, self.unit_text
        divisor: Fraction | int = 1
        if isinstance(cell, str) and (parts := self._numerals[cell]):
            digits = parts.read(self._mark, cell)
            if parts.unit:
                unit, written = self._own_unit(parts.unit, cell), parts.unit
        elif isinstance(cell, Formatted) and cell and cell.unit:
            unit, written, divisor = self._own_unit(cell.unit, cell.shown), cell.unit, cell.divisor
        elif isinstance(cell, Formatted) and cell and cell.divisor != 1:
            if (money := unit.currency or self._currency()) is None or money.scale > 1:
                raise ValueError(f"the cell holds {cell:,.12g} but shows {cell.shown}. Give it a plain format.")
        elif isinstance(cell, datetime.timedelta) and self.field.kind == "duration":
            return float(Fraction(round(cell.total_seconds()), 3600) * YEARS_PER_UNIT["hour"])
        elif isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
            raise ValueError(
                f"{cell} is a date or a time, not a number. Format the cell as a number and type it again."
            )
        elif isinstance(cell, str | bool):
            raise ValueError(f"{quoted(cell)} is not a number. Write one such as 1250.5, or leave the cell empty.")
        if not abs(float(digits)) < 1e100:
            raise ValueError(f"{quoted(cell)} is not a finite number of a usable size. Write the real figure.")
        if unit.percent and unit is self._unit and not isinstance(cell, str) and 0 < cell < 1 and self._small:
            raise ValueError(f'{quoted(cell)} may be {cell:g}% or {100 * cell:g}%. Remove "(%)" and type the % sign.')
        factor = self._factor(unit, written)
        if self.field.kind == "money" and float(digits):
            money = unit.currency
            self.monies[money.text if money else None] = self._exchange(money) if money else Fraction(1)
        return float(digits) if factor == divisor else float(Fraction(digits) * factor / divisor)

    def _known(self, text: str) -> Unit:
        if (unit := read_unit(text, self.context.label)) is None:
            raise ValueError(f"the unit {quoted(text)} is not known. {self._wanted()} If it is no unit, remove it.")
        return unit

    def _own_unit(self, text: str, cell: str) -> Unit:
        """A cell's unit, completed by its header's."""
        if (unit := read_unit(text, self.context.label)) is None:
            raise ValueError(f"{quoted(cell)} is not a number with a known unit. {self._wanted()}")
        if unit.currency and self.field.kind != "money":
            raise ValueError(f"{quoted(cell)} is an amount, which does not suit this column. {self._wanted()}")
        if unit.percent and self.field.kind not in ("share", "number"):
            raise ValueError(f"{quoted(cell)} is a percentage, which does not suit this column. {self._wanted()}")
        money, above = unit.currency, self._unit.currency
        if money and money.scale == 1 and above and money.codes & above.codes:
            money = above
        elif money and money.scale == 1 and (own := self._currency()) and own.scale > 1 and own.codes & money.codes:
            # A spreadsheet's currency format puts the bare sign on thousands too.
            raise ValueError(
                f"{quoted(cell)} is in {money.text} but the study counts in {own.text}. "
                f"Say which is meant: end the header with ({money.text}) or ({own.text})."
            )
        return Unit(unit.years, money or above, unit.per or self._unit.per, unit.percent)

    def _currency(self) -> Currency | None:
        return currency(self.context.label, self.context.label) if self.context.label else None

    def _wanted(self) -> str:
        return {
            "money": f"Give amounts in {self.context.label or 'one currency'}"
            + (f" per {self.field.per}." if self.field.per else "."),
            "duration": "Use years, months, weeks, days or hours.",
            "when": "Use calendar years, days such as 2031-04-23, or years from the start.",
            "date": "Use calendar years, or days such as 2001-04-23.",
            "share": 'Write a fraction, or a percentage such as "5%".',
        }.get(self.field.kind, "Write a plain number.")

    def _factor(self, unit: Unit, written: str) -> Fraction | int:
        """What turns a number in `unit` into one in the key's own."""
        kind = self.field.kind
        if unit == Unit() or (kind == "date" and unit == Unit(years=Fraction(1))):
            return 1
        if kind in ("duration", "when") and unit.years and not unit.per:
            return unit.years
        if kind in ("share", "number") and unit.percent and unit.per in (None, 1):
            return Fraction(1, 100)
        if kind == "money" and not unit.years and not unit.percent and (self.field.per or not unit.per):
            period = YEARS_PER_UNIT[self.field.per] / unit.per if self.field.per and unit.per else 1
            return period * (self._exchange(unit.currency) if unit.currency else 1)
        raise ValueError(f"the unit {quoted(written)} does not suit this column. {self._wanted()}")

    def _exchange(self, money: Currency) -> Fraction:
        if own := self._currency():
            if not own.codes & money.codes:
                raise ValueError(f"amounts are in {money.text} but the study's currency is {own.text}. Convert them.")
            if money.scale != own.scale:
                self.notes["money"] = f"amounts in {money.text} were converted to {own.text}"
            return Fraction(money.scale, own.scale)
        if self.context.seen is None and money.scale > 1:
            self.notes["money"] = f"the study names no currency, so all its amounts are taken to be in {money.text}"
        seen = self.context.seen = self.context.seen or money
        if not seen.is_like(money):
            raise ValueError(
                f"amounts are in {money.text} here and in {seen.text} elsewhere. Set the study's currency."
            )
        return Fraction(1)


def _flag(cell: Any) -> bool:
    word = re.sub(r"[.,]0*(?:e[+-]?0+)?$|e[+-]?0+$", "", fold(str(cell)[:50]))
    if word not in _TRUE | _FALSE:
        raise ValueError(f"{quoted(cell)} is not a choice here. Write true or false.")
    return word in _TRUE


def _settled(needed: set[str], otherwise: str | None) -> str | None:
    return otherwise if not needed else needed.pop() if len(needed) == 1 else None


def _checked(cell: Any) -> Any:
    if cell == UNCALCULATED:
        raise ValueError("the formula has no stored value. Open the workbook in a spreadsheet and save it.")
    if isinstance(cell, str) and ERROR.fullmatch(cell):
        raise ValueError(f"the cell holds the error {cell}. Mend its formula, or type the value.")
    return cell


def is_bare(cell: Any) -> bool:
    """Whether a cell is a number that shows no unit."""
    if isinstance(cell, str):
        return bool((parts := numeral(cell)) and not parts.unit)
    return isinstance(cell, int | float) and not (isinstance(cell, Formatted) and cell.unit)


def as_label(cell: Any) -> str:
    """A cell as a name, the way that it is shown."""
    if isinstance(cell, Formatted) and cell.label:
        return cell.label
    return str(int(cell)) if isinstance(cell, float) and math.isfinite(cell) and cell.is_integer() else str(cell)


def _year(day: datetime.date) -> float:
    if day.year <= 1000:
        raise ValueError(f"{day} is too long ago. Check the year.")
    return decimal_year(day)
