"""The CPU time to read a study against the rows of its register, up to the limit of 20,000.

Ten times the rows should take at most twelve times as long. The register has a title, formats, a status that `where`
filters on, and a subtotal every 50 rows. XLS is measured only if xlwt is installed.
"""

import argparse
import csv
import gc
import importlib.util
import logging
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import npvopt

Rows = list[list[Any]]

STUDY = """
horizon = 20
discount_rate = 0.04
start_year = 2027
currency = "k€"
components = {{ file = "{}", where = {{ Status = "In service" }} }}
[[parts]]
name = "pump"
life = {{ law = "weibull", shape = 3, scale = 60 }}
price = 100
lead_time = 1
preventive_cost = 20
"""
MONEY = '#,##0.00 "k€"'


def register(count: int) -> Rows:
    rows: Rows = [["Pumps, costs in k€"], ["name", "part", "installed", "corrective_cost", "Status"]]
    for first in range(0, count, 50):
        block: Rows = [
            [f"P{n}", "pump", f"{1980 + n % 45}-{1 + n % 12:02}-15", 500 + n / 100, "In service" if n % 20 else "Sold"]
            for n in range(first, min(first + 50, count))
        ]
        rows += [*block, [None, "pump", None, sum(row[3] for row in block), None]]
    return rows


def write_csv(path: Path, rows: Rows) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)


def write_xlsx(path: Path, rows: Rows) -> None:
    import xlsxwriter

    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.set_column(3, 3, None, book.add_format({"num_format": MONEY}))
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)


def write_xls(path: Path, rows: Rows) -> None:
    xlwt = importlib.import_module("xlwt")
    book, style = xlwt.Workbook(), xlwt.easyxf(num_format_str=MONEY)
    sheet = book.add_sheet("Pumps")
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(number, column, value, style)
    book.save(path)


def write_ods(path: Path, rows: Rows) -> None:
    def cell(value: Any) -> str:
        if isinstance(value, float):
            return f'<table-cell value-type="float" value="{value}"><p>{value:,.2f} k€</p></table-cell>'
        return f"<table-cell><p>{value or ''}</p></table-cell>"

    body = "".join(f"<table-row>{''.join(map(cell, row))}</table-row>" for row in rows)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("content.xml", f'<document xmlns="urn:oasis"><table name="Pumps">{body}</table></document>')


WRITERS: dict[str, Callable[[Path, Rows], None]] = {"csv": write_csv, "xlsx": write_xlsx, "ods": write_ods}
WRITERS |= {"xls": write_xls} if importlib.util.find_spec("xlwt") else {}


def study(folder: Path, kind: str, count: int) -> Path:
    WRITERS[kind](folder / f"{count}.{kind}", register(count))
    (folder / f"{count}.toml").write_text(STUDY.format(f"{count}.{kind}"), "utf-8")
    return folder / f"{count}.toml"


def seconds(path: Path) -> float:
    gc.collect()
    start = time.process_time()
    assert len(npvopt.load_study(path).components) == int(path.stem) * 19 // 20
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kinds", nargs="+", choices=list(WRITERS), default=list(WRITERS))
    options = parser.parse_args()
    logging.disable()
    print("| File | 2,000 rows | 20,000 rows | Ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for kind in options.kinds:
            short, long = (study(Path(folder), kind, count) for count in (2_000, 20_000))
            seconds(short)  # Imports what it needs.
            # The short runs stand on both sides of the long one, so that they meet the same noise.
            times = [seconds(path) for path in [short] * 5 + [long] + [short] * 5]
            large = times.pop(5)
            small = sum(times) / len(times)
            print(f"| {kind} | {small:.2f} s | {large:.2f} s | {large / small:.1f} |", flush=True)


if __name__ == "__main__":
    main()
