"""The CPU time to read a study, and to write its plan. Each part runs by itself.

`rows`: ten times the rows should take at most twelve times as long. The register has a title, formats, a status that
`where` filters on, and a subtotal every 50 rows. XLS is measured only if xlwt is installed.
`large`: 100,000 components of 2,000 parts from CSV files, a plan that replaces them all, and the stored study.
`check`: the whole command, beside the checkout of another release that `--earlier` names.
"""

import argparse
import csv
import gc
import importlib.util
import logging
import os
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import npvopt
from npvopt.files.plans import write_plan_files
from npvopt.files.study_export import study_toml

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


def rows(options: argparse.Namespace, folder: Path) -> None:
    print("| File | 2,000 rows | 20,000 rows | Ratio |\n|---|---|---|---|")
    for kind in options.kinds:
        short, long = (study(folder, kind, count) for count in (2_000, 20_000))
        seconds(short)  # Imports what it needs.
        # The short runs stand on both sides of the long one, so that they meet the same noise.
        times = [seconds(path) for path in [short] * 5 + [long] + [short] * 5]
        longest = times.pop(5)
        usual = sum(times) / len(times)
        print(f"| {kind} | {usual:.2f} s | {longest:.2f} s | {longest / usual:.1f} |", flush=True)


def large_study(folder: Path) -> Path:
    parts: Rows = [["name", "law", "shape", "scale", "price", "lead_time", "corrective_cost", "preventive_cost"]]
    parts += [[f"type {n}", "weibull", 3 + n % 3, 50 + n % 30, 20 + n % 90, "6 months", 300, 20] for n in range(2_000)]
    components: Rows = [["Tag", "part", "Installed", "Downtime cost (€/day)", "hazard_factor", "Status"]]
    for n in range(100_000):
        installed = f"{1 + n % 28}/{1 + n % 12}/{1975 + n % 47}"
        components.append([f"A-{n:06}", f"type {n % 2_000}", installed, 100 + n % 9_973, 1 + n % 7 / 8, "In service"])
    write_csv(folder / "parts.csv", parts)
    write_csv(folder / "components.csv", components)
    top = STUDY[: STUDY.index("components")]
    (folder / "large.toml").write_text(f'{top}parts = "parts.csv"\ncomponents = "components.csv"\n', "utf-8")
    return folder / "large.toml"


def large(options: argparse.Namespace, folder: Path) -> None:
    def timed(step: str, work: Callable[[], Any]) -> Any:
        start = time.process_time()
        result = work()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"| {step} | {time.process_time() - start:.1f} s | {peak:,.0f} MB |", flush=True)
        return result

    path = large_study(folder)
    print("| Step | CPU | Peak memory so far |\n|---|---|---|")
    fleet = timed("Read the register", lambda: npvopt.load_study(path))
    plan = npvopt.Plan(replacements=[{"component": each.name, "at": n % 20} for n, each in enumerate(fleet.components)])
    timed("Write the plan's three files", lambda: write_plan_files(fleet, plan, folder))
    timed("Read plan.csv", lambda: npvopt.load_plan(folder / "plan.csv", fleet))
    timed("Store the study", lambda: path.write_text(study_toml(fleet), "utf-8"))
    assert timed("Read the stored study", lambda: npvopt.load_study(path)) == fleet


def check(options: argparse.Namespace, folder: Path) -> None:
    def run(tree: Path, example: str) -> float:
        command = [sys.executable, "-m", "npvopt", "check", str(options.earlier / "examples" / example)]
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, env=os.environ | {"PYTHONPATH": str(tree)}, capture_output=True, check=True)
        return time.perf_counter() - start

    trees = options.earlier, Path(__file__).resolve().parent.parent
    print("| Study | Earlier | Now | Times sooner |\n|---|---|---|---|")
    for example in "station.toml", "plant.toml", "utility.xlsx", "waterworks/study.toml":
        turns = [[run(tree, example) for tree in trees] for _ in range(options.turns + 1)]
        earlier, now = map(median, zip(*turns[1:], strict=True))
        print(f"| {example} | {earlier:.2f} s | {now:.2f} s | {earlier / now:.1f} |", flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (rows, large, check)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=list(parts), default="rows")
    parser.add_argument("--kinds", nargs="+", choices=list(WRITERS), default=list(WRITERS))
    parser.add_argument("--earlier", type=lambda path: Path(path).resolve(), help="A checkout of another release.")
    parser.add_argument("--turns", type=int, default=5)
    options = parser.parse_args()
    if options.part == "check" and options.earlier is None:
        parser.error("check needs --earlier")
    logging.disable()
    with tempfile.TemporaryDirectory() as folder:
        parts[options.part](options, Path(folder))


if __name__ == "__main__":
    main()
