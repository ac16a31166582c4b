"""The report in headless Chromium, with the network off."""

import pytest

from npvopt.report.page import write_report

NAME = "</script><img src=x onerror=alert(1)>"
PART = "<b>$x$</b> &lt; %{y}"
PLAN = ["timeline", "spend", "histogram", "cdf"]
OUTLOOK, ACCOUNTS = ["failures", "downtime"], ["cash_flow", "payback", "sources", "actions"]
SYSTEMS = ["unavailability_reference", "unavailability_plan", "unavailability"]
FIGURES = {
    "evaluate": PLAN,
    "plant": ["timeline", "spend", *OUTLOOK, *SYSTEMS, *ACCOUNTS, "histogram", "cdf"],
    "optimize": ["timeline", "spend", *OUTLOOK, *ACCOUNTS, "histogram", "cdf", "progress"],
    "empty": ["timeline", "spend", *OUTLOOK, "cash_flow"],
    "compare": ["differences", "cdfs", *PLAN],
    "frontier": ["frontier", *PLAN],
    "tornado": ["tornado", "tornado_regret", *PLAN],
    "sobol": ["sobol", *PLAN],
    "curve": ["sweep_mean_npv", "sweep_regret", "lost_by_keeping", *PLAN],
    "map": ["sweep_mean_npv", "sweep_regret", *PLAN],
    "convergence": [f"{error}_error_by_{effort}" for effort in ("points", "seconds") for error in ("mean", "cdf")],
    "fit": ["survival"],
}

DRAWN = """() => [...document.querySelectorAll("figure")]
    .filter((figure) => figure.querySelector(".trace path[d], .hm image"))
    .map((figure) => figure.dataset.name.split(" ")[0])"""
CUT_OFF = """() => [...document.querySelectorAll("td, p, .plot .main-svg, .plot text")].filter((element) => {
    const box = element.getBoundingClientRect();
    const frame = (element.closest(".plot") ?? document.body).getBoundingClientRect();
    const shown = box.width && !element.closest("details:not([open])");
    return shown && (box.left < frame.left - 1 || box.right > frame.right + 1);
}).map((element) => element.textContent)"""


@pytest.fixture(scope="module")
def tab(chromium):
    """One tab for all the tests, since a new one takes seconds to compile plotly. Then what it has had to say."""
    events = []
    with chromium.new_page(offline=True, viewport={"width": 360, "height": 800}) as page:
        page.set_default_timeout(120_000)  # For a busy machine.
        page.on("console", lambda message: events.append(message.text))
        page.on("pageerror", lambda error: events.append(error))
        page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.endswith("report.html") or events.append(request.url))
        yield page, events


@pytest.fixture
def opened(tab, run, tmp_path):
    """Opens a run's report. Any console message, error, dialog or request fails the test."""
    page, events = tab
    events.clear()

    def open_report(name):
        study, _, result = run(name)
        page.goto(write_report(study, result, tmp_path).as_uri())
        return page

    yield open_report
    assert events == []


def assert_drawn_within_a_phones_width(page, name):
    assert page.evaluate(DRAWN) == FIGURES[name]
    assert page.locator("figure").count() == len(FIGURES[name])
    assert page.evaluate(CUT_OFF) == []
    assert page.locator("main img, main i, main u, main b").count() == 0


# Loading a page is slow, so those that the tests below open are checked there.
@pytest.mark.parametrize("name", [name for name in FIGURES if name not in ("evaluate", "plant", "frontier", "fit")])
def test_every_figure_draws(opened, name):
    assert_drawn_within_a_phones_width(opened(name), name)


def test_names_are_text_in_prose_tables_labels_and_hovers(opened):
    page = opened("evaluate")
    assert_drawn_within_a_phones_width(page, "evaluate")
    assert page.title() == f"<i>{NAME}"
    assert f"replace {NAME} in 2030" in page.inner_text(".lead")
    assert f"Replace {NAME}" in page.locator("td").all_text_contents()
    timeline = page.locator("[data-name=timeline]")
    # Long labels are wrapped.
    labels = {"".join(label.split()) for label in timeline.locator(".ytick text").all_text_contents()}
    assert labels == {"".join(label.split()) for label in (NAME, "<!--", f"Spares: {PART}")}
    assert page.text_content("[data-name=spend] .ytitle") == "Spend (<u>€)"
    for trace, name in enumerate((NAME, PART)):
        timeline.locator(".plot").evaluate(
            "(plot, n) => Plotly.Fx.hover(plot, [{curveNumber: n, pointNumber: 0}])", trace
        )
        page.wait_for_function(
            "(name) => document.querySelector('.hovertext')?.textContent.replaceAll(' ', '').includes(name)",
            arg=name.replace(" ", ""),
        )


def test_choosing_a_point_of_the_frontier_shows_its_plan(opened, run):
    page = opened("frontier")
    assert_drawn_within_a_phones_width(page, "frontier")
    assert "is expected to save" in page.inner_text(".panel")
    point = page.locator("[data-name=frontier] .trace").nth(1).locator(".point").first
    point.hover(force=True)
    page.wait_for_selector(".hovertext")
    point.click(force=True)
    page.wait_for_selector(".panel >> text=The plan is empty")
    assert page.evaluate(DRAWN) == ["frontier"]
    page.select_option("select", index=len(run("frontier")[2]["plans"]) - 1)
    assert page.evaluate(DRAWN) == FIGURES["frontier"]


def test_choosing_a_system_draws_its_unavailability(opened):
    page = opened("plant")
    assert_drawn_within_a_phones_width(page, "plant")
    page.select_option("select", label=f"{PART}3")
    assert page.inner_text(".panel h3") == f"Unavailability of {PART}3"
    assert page.evaluate(DRAWN) == FIGURES["plant"]


def test_printing_redraws_the_figures_to_fit_the_paper(opened):
    page = opened("fit")
    assert_drawn_within_a_phones_width(page, "fit")
    width = "document.querySelector('.plot').layout.width"
    page.evaluate(f"addEventListener('beforeprint', () => (window.printed = {width}))")
    assert page.pdf(format="A4").startswith(b"%PDF")
    assert page.evaluate("printed") == 680
    page.wait_for_function(f"() => {width} < 360")


def test_a_long_table_is_drawn_a_screenful_at_a_time_and_can_be_searched(tab, run, tmp_path):
    page, events = tab
    study, _, result = run("evaluate")
    more = [{"name": f"<b>unit {number}", "part": PART} for number in range(700)]
    larger = study.model_copy(update={"components": [*study.components, *more]})
    page.goto(write_report(larger, result, tmp_path).as_uri())
    table = page.locator(".paged")
    assert table.locator("td").count() == 0
    table.locator("summary").click()
    page.wait_for_selector("text=200 of 702 rows")
    table.locator("button").click()
    assert table.locator("tbody tr").count() == 400
    table.locator("input").fill("699 UNIT")
    assert table.locator("td:first-child").all_text_contents() == ["<b>unit 699"]
    assert events == []
