"""XLSX workbooks.

Calamine reads the values. It hides number formats and hidden rows, takes an error such as #DIV/0! for an empty cell,
and lays a sheet out in full however far apart its cells are. So each sheet's XML is looked over first.
"""

import io
import re
import zipfile
from functools import partial
from typing import Any, NamedTuple
from xml.etree import ElementTree

from npvopt.files.tabular.cells.formats import changes_meaning, formatted
from npvopt.files.tabular.sheets import UNCALCULATED, as_error, column_number
from npvopt.files.tabular.workbooks.archives import checked, parsed, walk
from npvopt.files.tabular.workbooks.grids import CellGrid, Tab, check_size

# The formats that a file need not spell out, less those that show only the number.
_BUILT_IN = {"2": "0.00", "9": "0%", "10": "0.00%", **dict.fromkeys(["5", "6", "7", "8", "42", "44"], "$#,##0")}
_WIDEST_ARRAY = 100
_TRUE = ("1", "true")
_XLSXWRITER_BY_HAND = ("124519", "manual")
"""Its version of the calculation, in the one mode in which it does not ask for another."""


class _Marks(NamedTuple):
    """What calamine hides. Cells are given by their row and column, from 1."""

    errors: dict[tuple[int, int], str]
    formats: dict[tuple[int, int], str]
    hidden: set[int]
    results: dict[tuple[int, int], bool]
    """The cells that formulas fill, each with whether it stores 0."""


def tabs(files: dict[str, bytes]) -> list[Tab]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = parsed(files["xl/workbook.xml"])
    links = {link.get("Id"): link.attrib["Target"] for link in parsed(files["xl/_rels/workbook.xml.rels"])}
    homes = {
        sheet.get("name"): next(links[value] for key, value in sheet.items() if key.endswith("}id"))
        for sheet in workbook.findall("{*}sheets/{*}sheet")
    }
    strings = re.split(rb"<(?:\w+:)?si\b", checked(files.get("xl/sharedstrings.xml", b"")))[1:]
    lengths = list(map(len, strings))
    formats = _formats(parsed(files.get("xl/styles.xml", b"<none/>")))
    book = CalamineWorkbook.from_filelike(_repack(files))

    def read(name: str, most: int) -> CellGrid:
        xml = files["xl/" + homes[name].lower().lstrip("/").removeprefix("xl/")]
        marks = _look_over(xml, lengths, formats, most)
        if _was_never_calculated(workbook):
            marks.errors.update(dict.fromkeys(_placeholders(marks.results), UNCALCULATED))
        return _grid(book.get_sheet_by_name(name), marks)

    from_1904 = any(each.get("date1904") in _TRUE for each in workbook.findall("{*}workbookPr"))
    return [
        Tab(sheet.name, sheet.visible != SheetVisibleEnum.Visible, partial(read, sheet.name), from_1904)
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]


def _was_never_calculated(workbook: ElementTree.Element) -> bool:
    """A library that writes formulas cannot work them out, and asks the spreadsheet to."""
    return any(
        each.get("fullCalcOnLoad") in _TRUE or (each.get("calcId"), each.get("calcMode")) == _XLSXWRITER_BY_HAND
        for each in workbook.findall("{*}calcPr")
    )


def _placeholders(results: dict[tuple[int, int], bool]) -> list[tuple[int, int]]:
    """Such a library stores 0 unless it is told the result. In a column where it was told some, a 0 may be true."""
    told = {column for (_, column), is_zero in results.items() if not is_zero}
    return [(row, column) for row, column in results if column not in told]


def _formats(styles: ElementTree.Element) -> dict[str, str]:
    """The number formats that matter, by the index of the style that has them."""
    own = {each.get("numFmtId", ""): each.get("formatCode", "") for each in styles.findall("{*}numFmts/{*}numFmt")}
    codes = {key: code for key, code in (_BUILT_IN | own).items() if changes_meaning(code)}
    keys = (style.get("numFmtId", "") for style in styles.findall("{*}cellXfs/{*}xf"))
    return {str(index): codes[key] for index, key in enumerate(keys) if key in codes}


def _repack(files: dict[str, bytes]) -> io.BytesIO:
    """Calamine gets only the bytes that were checked, less the counts by which it would reserve memory."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            archive.writestr(
                name, re.sub(rb"""(<(?:\w+:)?sst\b[^<>]{0,999}?)\suniqueCount=["']\d+["']""", rb"\1", content)
            )
    packed.seek(0)
    return packed


def _look_over(xml: bytes, lengths: list[int], formats: dict[str, str], most: int) -> _Marks:
    marks = _Marks(errors={}, formats={}, hidden=set(), results={})
    filled, arrays = set[int](), dict[int, int]()
    row = column = height = width = text = 0
    for opens, tag, element in walk(xml):
        if tag == "row" and opens:
            row, column = int(element.get("r", row + 1)), 0
            if element.get("hidden") in _TRUE or element.get("ht") == "0":
                marks.hidden.add(row)
        elif tag == "row":
            element.clear()
        elif tag == "c" and not opens:
            row, column = _position(element.get("r")) or (row, column + 1)
            if children := {child.tag.rpartition("}")[2]: child for child in element}:
                kind = element.get("t")
                value = children["v"].text if "v" in children else None
                filled.update([row] if value or "is" in children else [])
                height, width = max(height, row), max(width, column)
                text += lengths[int(value)] if kind == "s" and value else 0
                if "f" in children:
                    arrays |= _array_ends(children["f"], column)
                if kind == "e" or ("f" in children and not value and kind not in ("str", "inlineStr")):
                    marks.errors[row, column] = as_error(value) if value else UNCALCULATED
                elif value and kind in (None, "n") and (code := formats.get(element.get("s", "0"))):
                    marks.formats[row, column] = code
                if value and kind != "e" and ("f" in children or row <= arrays.get(column, 0)):
                    marks.results[row, column] = kind in (None, "n") and float(value) == 0
                check_size(len(filled), most, height, width, text)
            element.clear()
    return marks


def _array_ends(formula: ElementTree.Element, column: int) -> dict[int, int]:
    """An array formula stands in its first cell alone. For each of its columns, its last row."""
    if formula.get("t") != "array" or not (last := _position(formula.get("ref", "").partition(":")[2] or None)):
        return {}
    return dict.fromkeys(range(column, min(last[1], column + _WIDEST_ARRAY) + 1), last[0])


def _position(reference: str | None) -> tuple[int, int] | None:
    if reference is None:
        return None
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]), column_number(letters[:8])


def _grid(sheet: Any, marks: _Marks) -> CellGrid:
    values = sheet.to_python(skip_empty_area=False)
    rows = {index: cells for index, cells in enumerate(values) if cells.count("") < len(cells)}
    for (row, column), code in marks.formats.items():
        if type(value := values[row - 1][column - 1]) in (int, float):
            values[row - 1][column - 1] = formatted(value, code)
    for (row, column), error in marks.errors.items():
        cells = rows.setdefault(row - 1, [])
        cells += [""] * (column - len(cells))
        cells[column - 1] = error
    merges = [(*first, *last) for first, last in sheet.merged_cell_ranges or ()]
    return CellGrid(rows, {row - 1 for row in marks.hidden}, merges)
