"""Makes docs/figures/report.png: two stretches of the report on the water company. Needs playwright and chromium.

Name a run's folder to picture that run, in place of searching again.
"""

import io
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import npvopt
from npvopt.files.runs import read_run
from npvopt.report.page import write_report

ROOT = Path(__file__).parent.parent
PICTURE = ROOT / "docs" / "figures" / "report.png"
MARGIN = 24


def main() -> None:
    if sys.argv[1:]:
        study, result = read_run(sys.argv[1])
    else:
        study = npvopt.load_study(ROOT / "examples" / "water-company.xlsx")
        result = npvopt.optimize(study, explain=True).to_dict()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 860, "height": 800}, device_scale_factor=1.25, offline=True)
        page.set_default_timeout(120_000)
        page.goto(write_report(study, result, folder).as_uri())
        whole = Image.open(io.BytesIO(page.screenshot(full_page=True))).convert("RGB")

        def strip(first: str, last: str) -> Image.Image:
            top, bottom = (page.locator(selector).first.bounding_box() for selector in (first, last))
            assert top and bottom
            ends = top["y"] - MARGIN, bottom["y"] + bottom["height"] + MARGIN - 4
            return whole.crop((0, round(1.25 * ends[0]), whole.width, round(1.25 * ends[1])))

        strips = (
            strip("header", "[data-name='limit allowance']"),
            strip("h2:text('What it buys')", "[data-name=failures]"),
        )
    picture = Image.new("RGB", (2 * whole.width, max(each.height for each in strips)), "white")
    for column, each in enumerate(strips):
        picture.paste(each, (column * whole.width, 0))
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(PICTURE, optimize=True)
    print(f"{PICTURE.name}: {PICTURE.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
