"""The whole command on 100,000 components of 2,000 parts under a budget, from CSV to the report. About 6 minutes."""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import fleets
import tomli_w


def write_table(path: Path, rows: list[dict[str, Any]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)


def write_study(folder: Path, components: int) -> Path:
    study = fleets.large_fleet(components, parts=components // 50)
    keys = study.model_dump(mode="json", exclude_defaults=True, exclude_none=True)
    for row, part in zip(keys["parts"], study.parts, strict=True):
        row |= {"law": part.life.law, "lead_time": part.lead_time, **row.pop("life")}
    for table in ("parts", "components"):
        write_table(folder / f"{table}.csv", keys[table])
        keys[table] = f"{table}.csv"
    (folder / "study.toml").write_text(tomli_w.dumps(keys), encoding="utf-8")
    return folder / "study.toml"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        study = write_study(Path(name), int(sys.argv[1]) if sys.argv[1:] else 100_000)
        line = [sys.executable, "-m", "npvopt", "optimize", str(study), "--json", "--out", str(Path(name) / "run")]
        started = time.perf_counter()
        with subprocess.Popen(line, stdout=subprocess.PIPE) as child:
            result = json.loads(child.stdout.read())
            gigabytes = os.wait4(child.pid, 0)[2].ru_maxrss / 2**20
        seconds = time.perf_counter() - started
        megabytes = (Path(name) / "run" / "report.html").stat().st_size / 1e6
    gap = result["ceiling"]["value"] / result["mean_npv"]["value"] - 1
    print(f"{seconds:.0f} s and {gigabytes:.1f} GB, with a report of {megabytes:.0f} MB.")
    print(f"The ceiling is {gap:.2%} above the plan.")
