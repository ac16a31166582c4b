"""Tables written for a spreadsheet, in which a user's text is never run as a formula."""

import csv
import datetime
import io
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

Rows = Sequence[Sequence[Any]]

# A spreadsheet runs a CSV field that starts so, unless an apostrophe comes first.
FORMULA = re.compile(r"'*[=+\-@]")
_ROWS_FOR_WIDTHS = 1_000


def csv_bytes(rows: Rows) -> bytes:
    """UTF-8 with a mark, without which Excel garbles accents."""
    text = io.StringIO()
    csv.writer(text).writerows([_field(cell) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def _field(cell: Any) -> Any:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float) and cell.is_integer():
        return int(cell)
    return f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell) else cell


class _AllDigits(float):
    """XlsxWriter formats a number to 16 digits, and some need 17 to read back equal."""

    def __format__(self, spec: str) -> str:
        return repr(float(self)).removesuffix(".0")


def workbook_bytes(sheets: Mapping[str, Rows], notes: Mapping[str, str] | None = None) -> bytes:
    """A sheet for each table, whose first row is its header. `notes` are comments on headers."""
    from xlsxwriter import Workbook

    data = io.BytesIO()
    with Workbook(data, {"in_memory": True}) as book:
        book.set_properties({"created": datetime.datetime(2000, 1, 1)})  # The same tables give the same bytes.
        bold = book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EEF4"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for column, title in enumerate(rows[0]):
                width = max(len(str(row[column])) for row in rows[:_ROWS_FOR_WIDTHS] if column < len(row))
                sheet.set_column(column, column, min(max(width + 2, 9), 100))
                if comment := (notes or {}).get(title):
                    sheet.write_comment(0, column, comment, {"x_scale": 2})
            for number, row in enumerate(rows):
                for column, cell in enumerate(row):
                    if cell is not None:
                        _write(sheet, number, column, cell, None if number else bold)
    return data.getvalue()


def _write(sheet: Any, row: int, column: int, cell: Any, style: Any) -> None:
    if isinstance(cell, str) and cell.startswith("<r>") and cell.endswith("</r>"):
        sheet.write_rich_string(row, column, cell[:1], cell[1:2], cell[2:])  # Else XlsxWriter takes it for its own XML.
    elif isinstance(cell, str):
        sheet.write_string(row, column, cell, style)
    elif isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif math.isfinite(cell):
        sheet.write_number(row, column, _AllDigits(cell))
