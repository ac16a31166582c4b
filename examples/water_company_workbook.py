"""Write water-company.xlsx: the study in the folder water-company, with its register and work orders, as one workbook.

Run `python examples/water_company_workbook.py [PATH]` after changing anything in that folder.
"""

import csv
import sys
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from npvopt.files.tabular.spreadsheets import Rows, workbook_bytes

Row = dict[str, Any]

FOLDER = Path(__file__).with_name("water-company")
LOG_SHEET = "Work orders"


def typed(text: str) -> Any:
    """A cell of a CSV file as a spreadsheet would hold it."""
    for read in (int, float):
        with suppress(ValueError):
            return read(text)
    return text or None


def csv_sheet(name: str) -> Rows:
    with (FOLDER / name).open(newline="", encoding="utf-8") as file:
        return [list(map(typed, row)) for row in csv.reader(file)]


def cell(value: Any) -> Any:
    if isinstance(value, dict):
        return "; ".join(f"{code} = {meaning}" for code, meaning in value.items())
    return "; ".join(map(str, value)) if isinstance(value, list) else value


def flat(row: Row) -> Row:
    """A law's keys have columns of their own, and its records are a sheet."""
    law = row.get("life") or row.get("rate")
    others = {key: value for key, value in row.items() if key not in ("life", "rate")}
    return {**others, **law, "records": LOG_SHEET} if law else others


def table_sheet(entries: list[Row]) -> Rows:
    rows = list(map(flat, entries))
    header = list(dict.fromkeys(key for row in rows for key in row))
    return [header, *([cell(row.get(key)) for key in header] for row in rows)]


def workbook() -> bytes:
    study = tomllib.loads((FOLDER / "study.toml").read_text(encoding="utf-8"))
    settings = {key: value for key, value in study.items() if not isinstance(value, list | dict)}
    settings |= {f"components.columns.{key}": header for key, header in study["components"]["columns"].items()}
    settings |= {f"parts.columns.{key}": key for key in ("length_unit", "values")}
    tables = ("parts", "repairs", "consequences", "limits", "sites")
    return workbook_bytes(
        {
            "Study": [["key", "value"], *settings.items()],
            **{name.capitalize(): table_sheet(study[name]) for name in tables},
            "Search": [["key", "value"], *study["search"].items()],
            "Components": csv_sheet("register.csv"),
            LOG_SHEET: csv_sheet("work-orders.csv"),
        }
    )


if __name__ == "__main__":
    (Path(sys.argv[1]) if sys.argv[1:] else FOLDER.with_suffix(".xlsx")).write_bytes(workbook())
