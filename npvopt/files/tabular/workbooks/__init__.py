"""Workbooks (XLSX, XLS and ODS) as sheets of cells, with what a person sees of them: formats, merges, hidden rows."""

from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

from npvopt.files.tabular.sheets import Row, Sheet
from npvopt.files.tabular.workbooks import ods, xls, xlsx
from npvopt.files.tabular.workbooks.archives import unpack
from npvopt.files.tabular.workbooks.grids import Tab, check_total, reading
from npvopt.support.errors import quoted

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    """By its content, since exports are often misnamed."""
    return data.startswith((_ZIP, _COMPOUND_FILE))


def workbook_sheets(data: bytes, path: Path) -> list[Sheet]:
    """The worksheets, each of which is read when it is first asked for."""
    with reading(path):
        if data.startswith(_ZIP):
            files = unpack(data, path)
            tabs = ods.tabs(files) if "content.xml" in files else xlsx.tabs(files)
        else:
            tabs = xls.tabs(data)

    sizes: dict[Tab, int] = {}

    @cache
    def cells(tab: Tab, place: str, most: int) -> list[Row]:
        with reading(place):
            check_total(sum(sizes.values()))
            grid = tab.read(most)
            sizes[tab] = sum(map(len, grid.cells.values()))
            return grid.rows()

    def rows(tab: Tab, place: str, most: int) -> Iterator[Row]:
        return iter(cells(tab, place, most))

    places = (f"{path}, sheet {quoted(tab.name)}" for tab in tabs)
    return [
        Sheet(place, partial(rows, tab, place), tab.name, hidden=tab.hidden, from_1904=tab.from_1904, workbook=path)
        for tab, place in zip(tabs, places, strict=True)
    ]
