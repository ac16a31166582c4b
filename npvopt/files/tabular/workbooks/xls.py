"""XLS workbooks, those of Excel 97 to 2003. xlrd reads them, since calamine gives no formats and no hidden rows."""

import datetime
import io
from functools import partial
from typing import Any

from npvopt.files.tabular.cells.formats import changes_meaning, formatted
from npvopt.files.tabular.workbooks.grids import CellGrid, Tab, check_size


def tabs(data: bytes) -> list[Tab]:
    import xlrd.compdoc

    _refuse_loops(xlrd.compdoc.CompDoc(data, logfile=io.StringIO()))
    options = {"formatting_info": True, "on_demand": True, "ragged_rows": True, "logfile": io.StringIO()}
    book = xlrd.open_workbook(file_contents=data, **options)
    # Only a sheet that is loaded tells in public whether it is hidden.
    sheets = zip(book.sheet_names(), book._sheet_visibility, strict=False)
    return [
        Tab(name, bool(hidden), partial(_read, book, index), from_1904=bool(book.datemode))
        for index, (name, hidden) in enumerate(sheets)
    ]


def _refuse_loops(container: Any) -> None:
    """xlrd would follow a circular chain of a damaged file's short sectors for ever."""
    named = [entry for entry in container.dirlist if entry.name.lower() in ("workbook", "book")]
    if len(named) > 2:
        raise ValueError("There are several workbooks in one.")
    for entry in named:
        sector, seen = entry.first_SID, set[int]()
        while sector >= 0 and entry.tot_size < container.min_size_std_stream:
            if sector in seen:
                raise ValueError("A chain of sectors is circular.")
            seen.add(sector)
            sector = container.SSAT[sector]


def _read(book: Any, index: int, most: int) -> CellGrid:
    sheet = book.sheet_by_index(index)
    book.unload_sheet(index)
    grid = CellGrid(
        hidden={row for row, info in sheet.rowinfo_map.items() if info.hidden},
        merges=[(top, left, below - 1, after - 1) for top, below, left, after in sheet.merged_cells],
    )
    width = text = 0
    for row in range(sheet.nrows):
        values = sheet.row_values(row)
        if filled := [column for column, value in enumerate(values) if value != ""]:
            width = max(width, filled[-1] + 1)
            text += sum(len(value) for value in values if isinstance(value, str))
            check_size(len(grid.cells) + 1, most, row + 1, width, text)
            grid.cells[row] = [_value(book, sheet.cell(row, column)) for column in range(filled[-1] + 1)]
    return grid


def _value(book: Any, cell: Any) -> Any:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#N/A")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return cell.value
    style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    code = (style and style.format_str) or ""
    if cell.ctype == xlrd.XL_CELL_NUMBER or not 0 <= cell.value < 2_900_000:  # The last is in the year 9839.
        return formatted(cell.value, code) if changes_meaning(code) else cell.value
    if cell.value < 1 or "[h" in code.lower():
        return datetime.timedelta(cell.value)
    moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
    return moment if cell.value % 1 else moment.date()
