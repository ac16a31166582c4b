"""OpenDocument spreadsheets.

Calamine would lay out every repeated row before a limit could be checked, and gives no formats, merges or hidden
rows. The pass that finds those has the values at hand, since each cell holds its value and the text that is shown.
"""

import datetime
import re
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from npvopt.files.tabular.cells.formats import Formatted
from npvopt.files.tabular.cells.numerals import numeral
from npvopt.files.tabular.cells.units import currency
from npvopt.files.tabular.sheets import ERROR, UNCALCULATED, as_error
from npvopt.files.tabular.workbooks.archives import walk
from npvopt.files.tabular.workbooks.grids import CellGrid, Tab, check_size

_PERIOD = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_NUMBERS = ("float", "currency", "percentage")
_NUMBER_STYLES = ("number-style", "currency-style")
_USED = {"table-cell", "covered-table-cell", "table-row", "table", "style", "null-date", *_NUMBER_STYLES}

_Factors = dict[str, set[float]]
"""For each unit that a number style shows, what such styles divide the number by."""


class _Cell(NamedTuple):
    column: int
    value: Any
    repeats: int
    height: int
    width: int


class _Row(NamedTuple):
    first: int
    repeats: int
    hidden: bool
    cells: list[_Cell]


def tabs(files: dict[str, bytes]) -> list[Tab]:
    found, hidden_styles, rows, cells = list[Tab](), set[str](), list[_Row](), list[_Cell]()
    factors: _Factors = {}
    for opens, tag, element in walk(files["styles.xml"]) if "styles.xml" in files else ():
        if not opens and tag in _NUMBER_STYLES:
            _learn_factor(element, factors)
    row = column = 0
    from_1904 = False
    for opens, tag, element in walk(files["content.xml"]):
        if opens or tag not in _USED:
            continue
        given = _attributes(element)
        if tag in _NUMBER_STYLES:
            _learn_factor(element, factors)
        elif tag == "null-date":
            from_1904 = given.get("date-value", "").startswith("1904")
        elif tag == "style":
            if any(_attributes(child).get("display") == "false" for child in element):
                hidden_styles.add(given.get("name", ""))
        elif tag == "table":
            hidden = given.get("style-name") in hidden_styles
            found.append(Tab(given.get("name", ""), hidden, partial(_grid, rows), from_1904))
            rows, row = [], 0
        elif tag == "table-row":
            repeats = _count(given, "rows-repeated")
            if cells:
                rows.append(_Row(row, repeats, given.get("visibility", "visible") != "visible", cells))
            row, column, cells = row + repeats, 0, []
        else:
            repeats = _count(given, "columns-repeated")
            if tag == "table-cell" and (value := _value(given, _shown(element), factors)) != "":
                spans = _count(given, "rows-spanned"), _count(given, "columns-spanned")
                cells.append(_Cell(column, value, repeats, *spans))
            column += repeats
        element.clear()
    if not found:
        raise ValueError("Another kind of OpenDocument.")
    return found


def _attributes(element: Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def _learn_factor(style: Element, factors: _Factors) -> None:
    unit = "".join("".join(style.itertext()).split()).strip("-()")
    for number in style.iterfind("{*}number"):
        factors.setdefault(unit, set()).add(float(_attributes(number).get("display-factor", 1)))


def _count(given: dict[str, str], name: str) -> int:
    return max(int(given.get(f"number-{name}", 1)), 1)


def _shown(cell: Element) -> str:
    """The cell's paragraphs, without those of a comment on it."""

    def text(element: Element) -> str:
        if element.tag.endswith(("}s", "}tab", "}line-break")):
            return " " * min(int(_attributes(element).get("c", 1)), 10)
        return (element.text or "") + "".join(text(child) + (child.tail or "") for child in element)

    return "\n".join(text(child) for child in cell if child.tag.endswith("}p"))


def _value(given: dict[str, str], shown: str, factors: _Factors) -> Any:
    kind = given.get("value-type")
    # Excel stores an error as the number 0, and only its text tells. A narrow column shows ### for a true number.
    if kind == "error" or ERROR.fullmatch(shown) or ("formula" in given and re.fullmatch(r"#[^\d#]\D*", shown)):
        return as_error(shown) if kind != "string" or "formula" in given else shown
    if "formula" in given and kind in _NUMBERS and not shown and float(given.get("value", 0)) == 0:
        return UNCALCULATED
    if kind == "date":
        moment = datetime.datetime.fromisoformat(given["date-value"])
        return moment.date() if moment.time() == datetime.time() else moment
    if kind == "time" and (period := _PERIOD.fullmatch(given["time-value"])):
        days, hours, minutes, seconds = map(float, period.groups("0"))
        return datetime.timedelta(days, seconds, minutes=minutes, hours=hours)
    if kind == "boolean":
        return given["boolean-value"].lower() == "true"
    if kind == "percentage":
        return Formatted(float(given["value"]), "%", Fraction(1, 100))
    if kind in ("float", "currency") and "value" in given:
        return _number(float(given["value"]), shown.strip(), given.get("currency", ""), factors)
    return shown or given.get("string-value", UNCALCULATED if "formula" in given and kind is None else "")


def _number(value: float, shown: str, code: str, factors: _Factors) -> float | str:
    """The number with what its text adds. A text that is not the number, rounded, is in thousands or millions."""
    parts = numeral(shown)
    unit = (parts and parts.unit) or code
    readings = [abs(float(each)) for each in parts.readings.values()] if parts else []
    scale = money.scale if (money := currency(unit)) else 1
    divisors = (Fraction(1, 100), 1) if unit == "%" and value < 1 else (1, scale, 10**3, 10**6, 10**9, Fraction(1, 100))
    fitting = [
        each for each in divisors if any(abs(seen - abs(value) / each) <= 0.5 + 0.01 * seen for seen in readings)
    ]
    divisor = fitting[0] if fitting else 1
    # 412500 may be shown as 412.500 k€ in thousands, or with a point between its thousands.
    if parts and parts.is_ambiguous and len(set(fitting)) > 1:
        stated = set(fitting) & factors.get("".join(unit.split()), set())
        if len(stated) == 1:
            [divisor] = (each for each in dict.fromkeys(fitting) if each in stated)
        elif scale > 1:
            return shown  # It is then as doubtful as the same text in a CSV file.
    is_label = re.fullmatch(r"0\d+|\D+\d+\D*|\d+(?:-\d+)+", shown) or (value % 1 and re.fullmatch(r"\d+\.\d*0", shown))
    if not unit and divisor == 1 and not is_label:
        return value
    return Formatted(value, unit, divisor, shown if is_label and value >= 0 else None)


def _grid(rows: list[_Row], most: int) -> CellGrid:
    grid, width, text = CellGrid(), 0, 0
    for first, repeats, hidden, cells in rows:
        width = max(width, cells[-1].column + cells[-1].repeats)
        text += repeats * sum(cell.repeats * len(cell.value) for cell in cells if isinstance(cell.value, str))
        check_size(len(grid.cells) + repeats, most, first + repeats, width, text)
        values: list[Any] = []
        for cell in cells:
            values += [None] * (cell.column - len(values)) + [cell.value] * cell.repeats
            if cell.height > 1 or cell.width > 1:
                grid.merges.append((first, cell.column, first + cell.height - 1, cell.column + cell.width - 1))
        grid.cells |= dict.fromkeys(range(first, first + repeats), values)
        grid.hidden.update(range(first, first + repeats) if hidden else ())
    return grid
