"""The workbench's five jobs, in headless Chromium."""

import json
import re
import threading

import pytest

from npvopt.report import wording
from npvopt.workbench import workbench

HOSTILE = "<img src=x onerror=alert(1)>"
PATIENCE = 120_000  # For a busy machine.


@pytest.fixture(scope="module")
def expect(chromium):
    from playwright.sync_api import expect

    expect.set_options(timeout=PATIENCE)
    return expect


@pytest.fixture(scope="module")
def window(chromium):
    context = chromium.new_context(viewport={"width": 1366, "height": 800})
    context.set_default_timeout(PATIENCE)
    return context


@pytest.fixture
def visit(window, serve, expect):
    """Opens a tab. It must raise no error, show no alert, and ask nothing of any other address."""
    faults = []

    def open_tab(url):
        page = window.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: "Failed to load resource" in message.text or faults.append(message.text))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith(url) or faults.append(request.url))
        page.goto(url)
        expect(page.locator("#figures")).to_have_attribute("aria-busy", "false")
        return page

    yield open_tab
    for page in window.pages:
        page.close()
    assert faults == []


@pytest.fixture
def page(visit, serve, study_file):
    before = study_file.read_bytes()
    yield visit(serve(study_file))
    assert study_file.read_bytes() == before


def lane(page, name):
    return page.locator("#list-body .lane").filter(has=page.get_by_text(name, exact=True))


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def spot(page, name, year):
    return middle(page.locator(".tick", has_text=str(year)))[0], middle(lane(page, name))[1]


def column(page, number):
    return page.locator(f"#list-body .cell:nth-child({number})")


def save(page, expect, name):
    page.get_by_label("Name", exact=True).fill(name)
    page.keyboard.press("Enter")
    expect(page.locator("#message")).to_contain_text(f"Saved as “{name}”")


def test_the_plan_is_shown_searched_sorted_and_filtered(page, expect):
    expect(page.locator("h1")).to_have_text("Two <b>works</b> & their pumps")
    expect(page.locator("#list-body .mark")).to_have_count(7)
    expect(page.locator(".limit h3")).to_have_text(["Failures", "Yearly budget"])
    expect(page.locator("#tile-limits .value")).to_have_text("All kept")
    assert middle(lane(page, "P2").locator(".mark")) == pytest.approx(spot(page, "P2", 2030), abs=1)
    page.get_by_role("button", name="Table").click()
    page.get_by_label("Show").select_option("With work")
    expect(column(page, 1)).to_have_text(["2027", "2028", "2029", "2029", "2030", "2032", "2033"])
    page.get_by_label("Site").select_option("South")
    expect(column(page, 3)).to_have_text(["P4", HOSTILE])
    page.get_by_role("button", name="Age today").click()
    expect(column(page, 3)).to_have_text([HOSTILE, "P4"])
    page.get_by_role("searchbox").fill("p5")
    expect(column(page, 2)).to_have_text(["No work"])


def test_the_mouse_edits_and_a_broken_limit_shows_where(page, expect):
    page.mouse.move(*spot(page, "P2", 2030))
    page.mouse.down()
    page.mouse.move(*spot(page, "P2", 2027), steps=2)
    page.mouse.up()
    expect(page.locator(".breach")).to_contain_text("spends 248 in 2027")
    expect(page.locator("#tile-mean_npv .change")).to_have_text(re.compile(r"^\+\d"))
    expect(page.locator(".limit.broken .period.broken")).to_have_count(1)
    assert page.locator(".band").bounding_box()["x"] == pytest.approx(spot(page, "P2", 2027)[0], abs=1)
    page.locator(".breach").get_by_role("button", name="Show").click()
    expect(page.locator("#list-body .name b")).to_have_text(["P1", "P2"])
    page.get_by_role("button", name="Pin these").click()
    expect(page.locator("#list-body .pinned")).to_have_count(2)
    page.locator("#filter-period").click()
    page.mouse.dblclick(*spot(page, "V", 2035))
    expect(lane(page, "V")).to_have_attribute("aria-label", "V, Replace 2035")
    page.get_by_role("button", name="Drop").click()
    expect(lane(page, "V").locator(".mark")).to_have_count(0)
    for _ in range(4):
        page.get_by_role("button", name="Undo").click()
    expect(page.locator("#standing")).to_have_text("The study's own plan")
    expect(page.locator("#tile-mean_npv .change")).to_have_text("")
    page.get_by_role("button", name="Redo").click()
    expect(page.locator(".breach")).to_have_count(1)


def test_the_keyboard_edits(page, expect):
    page.keyboard.press("/")
    page.keyboard.type("south")
    for key in ("Enter", "ArrowRight", "ArrowRight", "p"):
        page.keyboard.press(key)
    # South has work only every other year.
    expect(lane(page, "P4")).to_have_attribute("aria-label", "P4, Replace 2033")
    expect(lane(page, "P4").locator(".pinned")).to_have_count(1)
    page.keyboard.press("ArrowDown")
    page.keyboard.press("a")
    page.get_by_label("Action").select_option("overhaul")
    page.get_by_label("Component, or part to order").press("Enter")
    expect(lane(page, "P5").locator(".intervention")).to_have_count(1)
    expect(page.locator("#list-body")).to_be_focused()
    page.keyboard.press("l")
    expect(lane(page, "P5")).to_have_text("P5left alone")
    page.keyboard.press("End")
    page.keyboard.press("Delete")
    expect(page.locator("#list-body .mark")).to_have_count(1)
    page.keyboard.press("Control+z")
    page.keyboard.press("Control+z")
    expect(page.locator("#list-body .mark")).to_have_count(3)
    page.keyboard.press("Control+y")
    expect(page.locator("#list-body .mark")).to_have_count(2)


def test_a_job_says_why_it_is_in_its_year(page, expect):
    lane(page, "P2").locator(".mark").click()
    expect(page.locator("#why p")).to_contain_text(re.compile(r"Why 2030\?.*2027.* barred by the yearly budget"))
    expect(page.locator(".point")).to_have_count(15)
    page.locator(".point.barred").first.click()
    expect(page.locator("#why p")).to_contain_text("Why 2027?")
    expect(page.locator(".breach")).to_contain_text("in 2027")


def test_planning_again_shows_progress_and_stops_with_the_best_so_far(page, expect, monkeypatch):
    pressed, optimize = threading.Event(), workbench.optimize

    def held_until_stopped(study, *, progress, stop, **keys):
        """The real search, which so small a study would finish before the button could be pressed."""

        def show(state):
            progress(state)
            while state.stage == "Searching" and not stop() and not pressed.wait(0.01):
                pass

        return optimize(study, progress=show, stop=stop, **keys, points=64)

    monkeypatch.setattr(workbench, "optimize", held_until_stopped)
    try:
        lane(page, "P2").locator(".mark").click()
        page.locator("#chosen").get_by_label("Date").select_option("2031")
        page.get_by_role("button", name="Pin", exact=True).click()
        expect(page.locator("#list-body .pinned")).to_have_count(1)
        page.get_by_role("button", name="Plan again…").click()
        page.get_by_label("Discount rate").fill("7.5")
        page.keyboard.press("Enter")
        expect(page.locator("#replan-dialog .fault")).to_contain_text("percent")
        page.get_by_label("Discount rate").fill("4%")
        page.get_by_role("textbox", name="Yearly budget").fill("-20%")
        page.keyboard.press("Enter")
        expect(page.locator("#task")).to_contain_text("Searching")
        expect(page.get_by_role("button", name="Undo")).to_be_disabled()
        page.get_by_role("button", name="Stop with the best so far").click()
        expect(page.locator("#message")).to_contain_text("Stopped with the best plan so far")
    finally:
        pressed.set()
    expect(page.locator("#standing")).to_contain_text("Yearly budget (k€) 160 · Discount rate 4%")
    expect(page.locator("#undo")).to_have_attribute("title", "Plan again")
    expect(lane(page, "P2")).to_have_attribute("aria-label", "P2, Replace 2031")
    expect(page.locator("#tile-limits .value")).to_have_text("All kept")


def test_scenarios_are_kept_compared_and_downloaded(page, expect, study_file, cli):
    lane(page, "P1").locator(".mark").click()
    page.keyboard.press("ArrowRight")
    expect(page.locator("#tile-mean_npv .change")).to_have_text(re.compile("^−"))
    page.keyboard.press("Control+s")
    save(page, expect, "A & 'B' #1 %2F")
    expect(page.locator("#tile-mean_npv .change")).to_have_text("")
    folder = study_file.with_name("works-scenarios") / "A & 'B' #1 %2F"
    points = json.loads((folder / "result.json").read_bytes())["points"]
    result = cli("evaluate", folder / "study.toml", "--points", points, "--no-explain", "--json").json
    expect(page.locator("#tile-mean_npv .value")).to_have_text(wording.money(result["mean_npv"], "k€"))
    expect(page.locator("#tile-regret .value")).to_have_text(wording.percent(result["regret"]))

    page.get_by_role("button", name="Scenarios").click()
    page.get_by_role("button", name="Oldest first").click()
    page.get_by_label("Name", exact=True).fill(folder.name)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Replace it")).to_be_visible()
    save(page, expect, "Oldest first")
    expect(page.locator("#comparison th")).to_have_text(["", folder.name, "Oldest first"])
    expect(page.locator("#comparison tr", has_text="Difference from the first")).to_contain_text(re.compile(r"\d"))
    expect(page.locator("#comparison figure").first.locator(".scatterlayer .trace")).to_have_count(2)
    for link, name in (("Workbook", "plan.xlsx"), ("Report", "report.html")):
        with page.expect_download() as download:
            page.get_by_role("link", name=link).first.click()
        assert download.value.path().read_bytes() == (folder / name).read_bytes()
    page.get_by_role("button", name="Open").last.click()
    expect(page.locator("#standing")).to_have_text("“Oldest first”")
    expect(lane(page, "P1")).to_have_attribute("aria-label", "P1, Replace 2027")


def test_a_second_tab_is_told_of_the_firsts_edit(page, visit, expect):
    other = visit(page.url)
    lane(page, "P1").locator(".mark").click()
    page.keyboard.press("Delete")
    expect(other.locator("#message")).to_contain_text("changed in another tab")
    expect(lane(other, "P1").locator(".mark")).to_have_count(0)


def test_with_no_plan_it_offers_one_and_a_faulty_study_gives_the_commands_message(
    visit, serve, study_file, expect, cli
):
    text = study_file.read_text("utf-8").partition("[plan]")[0].replace("max_regret = 0.2", "")
    study_file.write_text(text, "utf-8")
    page = visit(serve(study_file))
    study_file.write_text(text.replace("price = 10\n", "prise = 10\n"), "utf-8")
    page.get_by_role("button", name="Read the study's files again").click()
    expect(page.locator("#message p")).to_have_text(cli("check", study_file).err.removeprefix("Error: "))
    study_file.write_text(text.replace("Two <b>works</b>", "Mended"), "utf-8")
    page.get_by_role("button", name="Read the study's files again").click()
    expect(page.locator("h1")).to_contain_text("Mended")
    page.get_by_role("button", name="Find a plan").click()
    expect(page.locator("#message")).to_contain_text("The search has finished")
    expect(lane(page, "P1").locator(".mark")).to_have_count(1)
    expect(page.locator("#offer")).to_be_hidden()
