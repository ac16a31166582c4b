"""An XLSX workbook as sheets of cells.

Calamine reads the values. It takes an error such as #DIV/0! for an empty cell, and it lays a sheet out in full
however far apart its cells are, so each sheet's XML is looked over first.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from npvopt.files.tabular.sheets import Row, Sheet, clean
from npvopt.files.tabular.text import MAX_BYTES
from npvopt.model.errors import InputError, quoted

UNCALCULATED = "#FORMULA"
_MOST_ENTRIES = 10_000
_MOST_CELLS = 6_000_000
_DEEPEST = 50


class _TooLong(OverflowError):
    pass


def is_workbook(data: bytes, path: Path) -> bool:
    """By its content, since exports are often misnamed."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is an old .xls workbook, or one with a password. Save it as .xlsx, with none.")
    return data.startswith(b"PK\x03\x04")


@contextmanager
def _reading(place: Path | str) -> Iterator[None]:
    try:
        yield
    except (InputError, _TooLong, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # Three parsers fail in many ways, and a panic in Rust is not an Exception.
        raise InputError(
            f"{place}: this is not an XLSX workbook, or it is damaged. Open it in a spreadsheet and save it as .xlsx."
        ) from None


def workbook_sheets(data: bytes, path: Path) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _reading(path):
        files = _unpack(data, path)
        links = {link.get("Id"): link.attrib["Target"] for link in ElementTree.XML(files["xl/_rels/workbook.xml.rels"])}
        homes = {
            sheet.get("name"): next(links[value] for key, value in sheet.items() if key.endswith("}id"))
            for sheet in ElementTree.XML(files["xl/workbook.xml"]).findall("{*}sheets/{*}sheet")
        }
        lengths = [len(text) for text in re.split(rb"<(?:\w+:)?si\b", files.get("xl/sharedstrings.xml", b""))[1:]]
        book = CalamineWorkbook.from_filelike(_repack(files))

    @cache
    def cells(name: str, place: str, most: int) -> list[Row]:
        with _reading(place):
            xml = files["xl/" + homes[name].lower().lstrip("/").removeprefix("xl/")]
            marks = _look_over(xml, lengths, place, most)
            return _rows(book.get_sheet_by_name(name), marks)

    def rows(name: str, place: str, most: int) -> Iterator[Row]:
        return iter(cells(name, place, most))

    sheets = []
    for sheet in book.sheets_metadata:
        if sheet.typ == SheetTypeEnum.WorkSheet:
            place, hidden = f"{path}, sheet {quoted(sheet.name)}", sheet.visible != SheetVisibleEnum.Visible
            sheets.append(Sheet(place, partial(rows, sheet.name, place), sheet.name, hidden=hidden))
    return sheets


def _unpack(data: bytes, path: Path) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        entries = archive.infolist()
        if len(entries) > _MOST_ENTRIES or sum(entry.file_size for entry in entries) > MAX_BYTES:
            raise InputError(
                f"{path}: unpacked, the workbook is above the limit of {MAX_BYTES // 10**6} MB. "
                "Copy the sheets that are needed to a new one."
            )
        files = {}
        for entry in entries:
            if entry.filename.lower().endswith((".xml", ".rels")):
                if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise zipfile.BadZipFile
                with archive.open(entry) as file:  # Never more than the size declared, true or not.
                    content = file.read(entry.file_size)
                if b"<!DOCTYPE" in content:
                    raise zipfile.BadZipFile
                files[entry.filename.lower().replace("\\", "/")] = content
    return files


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


def _look_over(xml: bytes, lengths: list[int], place: str, most: int) -> dict[tuple[int, int], str]:
    """The errors and the formulas with no value, by row and column. Refuses a sheet that would fill the memory."""
    marks, filled = {}, set[int]()
    row = column = height = width = text = depth = 0
    for event, element in ElementTree.iterparse(io.BytesIO(xml), ("start", "end")):
        tag = element.tag.rpartition("}")[2]
        if (depth := depth + (1 if event == "start" else -1)) > _DEEPEST:
            raise RecursionError
        if len(filled) > most:
            raise _TooLong
        if tag == "row" and event == "start":
            row, column = int(element.get("r", row + 1)), 0
        elif tag == "row":
            element.clear()
        elif tag == "c" and event == "end":
            row, column = _position(element.get("r")) or (row, column + 1)
            if children := {child.tag.rpartition("}")[2]: child.text for child in element}:
                kind, value = element.get("t"), children.get("v")
                filled.update([row] if value or "is" in children else [])
                height, width = max(height, row), max(width, column)
                text += lengths[int(value)] if kind == "s" and value else 0
                if kind == "e" or ("f" in children and not value and kind not in ("str", "inlineStr")):
                    marks[row, column] = value or UNCALCULATED
                if height * width > _MOST_CELLS or text > 4 * MAX_BYTES:
                    raise InputError(
                        f"{place}: the sheet is too large by row {height:,} and column {width:,}. "
                        "Delete stray cells far from the table, or copy the table to a new workbook."
                    )
            element.clear()
    return marks


def _position(reference: str | None) -> tuple[int, int] | None:
    if reference is None:
        return None
    letters, column = reference.rstrip("0123456789"), 0
    for letter in letters.upper()[:8]:
        column = 26 * column + "ABCDEFGHIJKLMNOPQRSTUVWXYZ".index(letter) + 1
    return int(reference[len(letters) :]), column


def _rows(sheet: Any, marks: dict[tuple[int, int], str]) -> list[Row]:
    grid = sheet.to_python(skip_empty_area=False)
    for (row, column), mark in marks.items():
        grid += [[] for _ in range(row - len(grid))]
        grid[row - 1] += [""] * (column - len(grid[row - 1]))
        grid[row - 1][column - 1] = mark
    rows = {index: [clean(cell) for cell in cells] for index, cells in enumerate(grid) if cells.count("") < len(cells)}
    # A value merged down several rows belongs to each of them.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for index in range(top + 1, bottom + 1):
            if not all(left < len(rows.get(each, ())) for each in (top, index)) or rows[index][left] is not None:
                break
            rows[index][left] = rows[top][left]
    return [(index + 1, cells) for index, cells in rows.items() if cells.count(None) < len(cells)]
