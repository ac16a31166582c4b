"""How long the workbench takes to answer an edit, and to give a job's curve.

Usage: python studies/workbench.py [utility|fleet|pools|pool|mains]... [--picture]

The times are those of real requests to a server in this process, from an edit's sending to its figures' arrival. Each
edit is of another job, so most find nothing of their pool at hand. `--picture` draws docs/figures/workbench.png.
"""

import json
import random
import shutil
import statistics
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np
from common import EXAMPLES, print_table
from fleets import fleet, large_fleet, with_budget

import npvopt
from npvopt.files.study_export import study_toml
from npvopt.workbench.web.server import Server
from npvopt.workbench.web.session import PageSession

EDITS = 12
_DIRECT = build_opener(ProxyHandler({}))


def utility() -> npvopt.Study:
    """Editing starts from its plan in force."""
    return npvopt.load_study(EXAMPLES / "utility.xlsx")


def mains(count: int = 10_000) -> npvopt.Study:
    """Water mains of three materials, which burst and never fail, under limits on spending and on bursts."""
    chance = np.random.default_rng(0)
    scales = {"cast iron": 45, "cement": 55, "plastic": 80}
    rows = [
        {
            "name": f"Main {number + 1}",
            "part": str(chance.choice(list(scales))),
            "age": int(chance.integers(5, 90)),
            "length": round(chance.uniform(0.1, 1.5), 2),
        }
        for number in range(count)
    ]
    return npvopt.Study(
        name=f"{count:,} mains",
        horizon=30,
        start_year=2027,
        discount_rate=0.04,
        currency="k€",
        parts=[{"name": name, "price": 90, "preventive_cost": 10, "length_unit": "km"} for name in scales],
        components=rows,
        repairs=[
            {"name": "burst", "part": name, "rate": {"law": "weibull", "shape": 3, "scale": scale}, "cost": 12}
            for name, scale in scales.items()
        ],
        limits=[
            {"name": "allowance", "measure": "spend", "period": 5, "at_most": 7 * count},
            {"name": "bursts", "measure": "repairs", "first_year": 2029, "of_today": 1.05},
        ],
    )


def with_a_rules_plan(study: npvopt.Study) -> npvopt.Study:
    return study.with_keys(plan=npvopt.rule_plan(study, "riskiest-first"))


STUDIES: dict[str, tuple[str, Callable[[], npvopt.Study]]] = {
    "utility": ("The example utility", utility),
    "fleet": ("10,000 components of 200 parts", lambda: with_a_rules_plan(large_fleet())),
    "pools": ("10,000 of 4 parts", lambda: with_a_rules_plan(with_budget(fleet(0, [2500] * 4), 0.018))),
    "pool": ("10,000 of one part", lambda: with_a_rules_plan(with_budget(fleet(0, [10_000]), 0.018))),
    "mains": ("10,000 mains, with a limit on bursts", lambda: with_a_rules_plan(mains())),
}


@contextmanager
def served(study: npvopt.Study) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.toml")
        path.write_text(study_toml(study), "utf-8")
        with closing(PageSession(path)) as session:
            server = Server(session)
            thread = threading.Thread(target=server.run)
            thread.start()
            try:
                yield server.url
            finally:
                server.stop()
                thread.join()


def ask(url: str, name: str, /, **keys: Any) -> Any:
    with _DIRECT.open(Request(f"{url}api/{name}", json.dumps(keys).encode() if keys else None)) as response:
        return json.load(response)


@contextmanager
def timed(times: list[tuple[float, float]]) -> Iterator[None]:
    """Adds the seconds on the clock, and those of all the processors."""
    wall, processor = time.perf_counter(), time.process_time()
    yield
    times.append((time.perf_counter() - wall, time.process_time() - processor))


def summary(times: list[tuple[float, float]]) -> str:
    walls, processors = zip(*times, strict=True)
    slowest = f", at most {max(walls):.2f}" if walls[1:] else ""
    return f"{statistics.median(walls):.2f}{slowest} ({statistics.median(processors):.2f})"


def measure(title: str, study: npvopt.Study) -> list[str]:
    opening, edits, curves, saving = [], [], [], []
    with served(study) as url:
        with timed(opening):
            ask(url, "study")
            plan = ask(url, "plan")
            ask(url, "figures")
        jobs = [row["entry"] for row in plan["rows"] if row["entry"]["kind"] == "replacement"]
        for entry in random.Random(0).sample(jobs, EDITS):
            with timed(curves):
                ask(url, "curve", entry=entry)
        for entry in random.Random(1).sample(jobs, EDITS):
            with timed(edits):
                later = {"at": (entry["at"] + 3) % study.horizon}
                plan = ask(url, "change", revision=plan["revision"], entry=entry, keys=later)
                figures = ask(url, "figures")
        with timed(saving):
            ask(url, "save", revision=plan["revision"], name="Edited")
            while ask(url, "status")["task"]["running"]:
                time.sleep(0.1)
    mean = f"{figures['tiles'][0]['value']} ({figures['tiles'][0]['detail']})"
    return [title, f"{len(plan['rows']):,}", *map(summary, (edits, curves, opening, saving)), mean]


def draw_picture() -> None:
    from playwright.sync_api import expect, sync_playwright

    study = utility()
    study = study.with_keys(plan=npvopt.optimize(study, explain=False, evaluations=200).plan)
    expect.set_options(timeout=60_000)
    with served(study) as url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(url)
        page.locator("#list-body .mark").nth(3).click()
        page.keyboard.press("ArrowRight")
        expect(page.locator("#tile-mean_npv .change")).not_to_be_empty()
        expect(page.locator("#why")).to_have_attribute("aria-busy", "false")
        page.screenshot(path=EXAMPLES.parent / "docs" / "figures" / "workbench.png")


if __name__ == "__main__":
    if "--picture" in sys.argv:
        draw_picture()
    else:
        npvopt.evaluate(utility(), points=16)  # Loads the kernels.
        print("Seconds: the median, the slowest, and in brackets the median of all processors' time.")
        header = ["Study", "Jobs", "An edit's figures", "A job's curve", "First figures", "Saving", "Mean NPV"]
        print_table(header, (measure(STUDIES[name][0], STUDIES[name][1]()) for name in sys.argv[1:] or STUDIES))
