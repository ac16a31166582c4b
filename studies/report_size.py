"""The CPU time to write and to open the report on a large register, and its size. Needs playwright and chromium.

Run `python studies/report_size.py [COMPONENTS]`. Half of the components are replaced, and a plan is in force.
"""

import random
import shutil
import sys
import tempfile
import time

from playwright.sync_api import sync_playwright

import npvopt
from npvopt.report.page import write_report

UNITS_OF_A_PART = 50
HORIZON = 20


def large_study(count: int) -> npvopt.Study:
    draws = random.Random(count)
    costs = {"price": 40, "lead_time": 0, "corrective_cost": 200, "preventive_cost": 10}
    parts = [
        {"name": f"part {index}", "life": {"law": "weibull", "shape": 3, "scale": draws.uniform(30, 60)}, **costs}
        for index in range(count // UNITS_OF_A_PART)
    ]
    components = [
        {"name": f"C{index}", "part": parts[index % len(parts)]["name"], "age": round(draws.uniform(0, 50), 2)}
        for index in range(count)
    ]
    plan = [{"component": f"C{index}", "at": draws.randrange(HORIZON)} for index in range(0, count, 2)]
    return npvopt.Study(
        horizon=HORIZON,
        discount_rate=0.04,
        parts=parts,
        components=components,
        plan={"replacements": plan},
        reference={"replacements": plan[::2]},
        limits=[{"measure": "failures", "of_today": 1}],
    )


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else 100_000
    study = large_study(count)
    result = npvopt.evaluate(study, points=8, replicates=2, explain=True).to_dict()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        started = time.process_time()
        path = write_report(study, result, folder)
        print(f"{count:,} components: written in {time.process_time() - started:.1f} s", end=", ")
        print(f"{path.stat().st_size / 1e6:.1f} MB")

        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(offline=True)
        page.set_default_timeout(300_000)
        browser = page.context.new_cdp_session(page)
        browser.send("Performance.enable", {"timeDomain": "threadTicks"})

        def seconds_used() -> float:
            metrics = browser.send("Performance.getMetrics")["metrics"]
            return next(each["value"] for each in metrics if each["name"] == "TaskDuration")

        page.goto(path.as_uri())
        opened = seconds_used()
        page.locator(".paged summary").first.click()
        page.wait_for_selector(".paged[open] td")
        print(f"opened in {opened:.1f} s, and its plan unfolded in {seconds_used() - opened:.1f} s")


if __name__ == "__main__":
    main()
