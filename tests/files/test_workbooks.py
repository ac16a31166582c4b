"""One invented register as XLSX, and as LibreOffice saves it in XLS and ODS.

It has a hidden sheet, a title, a merged header of two rows, a part merged down, number formats, a comment, formulas,
an error in an unnamed column, a hidden row and a bare total.
"""

from pathlib import Path

import pytest

from npvopt.files.tabular.workbooks import workbook_sheets

BOOKS = sorted((Path(__file__).parent / "workbooks").iterdir())
pytestmark = pytest.mark.parametrize("path", BOOKS, ids=lambda path: path.suffix)


def test_each_kind_of_workbook_is_read_as_it_is_seen(register, caplog, path):
    components = register(path.read_bytes(), top='currency = "k€"')
    assert [(each.name, each.age) for each in components] == [("00007", 10), ("00030", 20), ("00400", 30)]
    values = {"corrective_cost": 1500, "preventive_cost": 80.4, "downtime_cost_per_day": 2}
    values |= {"repair_time": 0.2, "running_cost_growth": 0.025}
    assert [each.model_dump(include=set(values)) for each in components] == [values] * 3
    assert "1 hidden row was read with the rest: row 5" in caplog.text
    assert "1 row was left out as totals, headings or remarks: row 7" in caplog.text


def test_errors_are_kept_and_rows_are_limited(path):
    sheet = workbook_sheets(path.read_bytes(), path)[1]
    assert dict(sheet.rows(7))[4][8] == "#DIV/0!"
    with pytest.raises(OverflowError):
        sheet.rows(6)
