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
from npvopt.files.tabular.sheets import UNCALCULATED, column_number
from npvopt.files.tabular.workbooks.archives import walk
from npvopt.files.tabular.workbooks.grids import CellGrid, Tab, check_size

# The formats that a file need not spell out, less those that show only the number.
_BUILT_IN = {"2": "0.00", "9": "0%", "10": "0.00%", **dict.fromkeys(["5", "6", "7", "8", "42", "44"], "$#,##0")}


class _Marks(NamedTuple):
    """What calamine hides. Cells are given by their row and column, from 1."""

    errors: dict[tuple[int, int], str]
    formats: dict[tuple[int, int], str]
    hidden: set[int]


def tabs(files: dict[str, bytes]) -> list[Tab]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    links = {link.get("Id"): link.attrib["Target"] for link in ElementTree.XML(files["xl/_rels/workbook.xml.rels"])}
    homes = {
        sheet.get("name"): next(links[value] for key, value in sheet.items() if key.endswith("}id"))
        for sheet in ElementTree.XML(files["xl/workbook.xml"]).findall("{*}sheets/{*}sheet")
    }
    lengths = [len(text) for text in re.split(rb"<(?:\w+:)?si\b", files.get("xl/sharedstrings.xml", b""))[1:]]
    formats = _formats(ElementTree.XML(files.get("xl/styles.xml", b"<none/>")))
    book = CalamineWorkbook.from_filelike(_repack(files))

    def read(name: str, most: int) -> CellGrid:
        xml = files["xl/" + homes[name].lower().lstrip("/").removeprefix("xl/")]
        marks = _look_over(xml, lengths, formats, most)
        return _grid(book.get_sheet_by_name(name), marks)

    return [
        Tab(sheet.name, sheet.visible != SheetVisibleEnum.Visible, partial(read, sheet.name))
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]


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
    marks, filled = _Marks({}, {}, set()), set[int]()
    row = column = height = width = text = 0
    for opens, tag, element in walk(xml):
        if tag == "row" and opens:
            row, column = int(element.get("r", row + 1)), 0
            if element.get("hidden") in ("1", "true") or element.get("ht") == "0":
                marks.hidden.add(row)
        elif tag == "row":
            element.clear()
        elif tag == "c" and not opens:
            row, column = _position(element.get("r")) or (row, column + 1)
            if children := {child.tag.rpartition("}")[2]: child.text for child in element}:
                kind, value = element.get("t"), children.get("v")
                filled.update([row] if value or "is" in children else [])
                height, width = max(height, row), max(width, column)
                text += lengths[int(value)] if kind == "s" and value else 0
                if kind == "e" or ("f" in children and not value and kind not in ("str", "inlineStr")):
                    marks.errors[row, column] = value or UNCALCULATED
                elif value and kind in (None, "n") and (code := formats.get(element.get("s", "0"))):
                    marks.formats[row, column] = code
                check_size(len(filled), most, height, width, text)
            element.clear()
    return marks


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
