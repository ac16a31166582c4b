"""What the figures and the notebook's summary say."""

import html
import io
import math
import re
import shlex

import pytest
from rich.console import Console

import npvopt
from npvopt.report import terminal, wording
from npvopt.report.contents import contents
from npvopt.report.page import page_html, write_report


@pytest.mark.parametrize(
    "name", ["optimize", "plant", "empty", "compare", "frontier", "sobol", "curve", "map", "convergence", "fit"]
)
def test_a_result_displays_in_a_notebook_and_offers_valid_figures(run, name):
    study, result, stored = run(name)
    summary = result._repr_html_()
    assert "<img" not in summary and "<script" not in summary
    assert " ".join(contents(study, stored).lead) in html.unescape(summary)
    figures = result.figures()
    assert figures and all(figure.data and f'"{key}"' in html.unescape(summary) for key, figure in figures.items())


def test_figures_agree_with_the_result(run):
    study, _, _ = run("evaluate")
    result = npvopt.evaluate(study, points=1024, replicates=2, explain=True)
    figures, regret, mean = result.figures(), 100 * result.regret.value, result.mean_npv.value
    assert [list(trace.x) for trace in figures["timeline"].data] == [[2030], [2035], [2038]]
    spend, budget = figures["spend"].data
    spent = dict(zip(spend.x, spend.y, strict=True))
    assert (spent[2030], spent[2035], set(budget.y)) == (150, 100, {300})
    # The age limit acts unless the unit fails first.
    assert spent[2038] == pytest.approx(150 * math.exp((10 / 30) ** 4 - (18 / 30) ** 4), rel=0.01)
    # The histogram leaves out a thousandth at each end.
    assert regret > 1
    assert sum(figures["histogram"].data[0].y) == pytest.approx(regret, abs=0.11)
    shaded = figures["cdf"].data[1]
    assert (shaded.x[-1], shaded.y[-1]) == (0, regret)
    assert figures["payback"].data[0].y[-1] == pytest.approx(mean)
    steps = figures["sources"].data[0]
    assert steps.base[-2] + steps.x[-2] == pytest.approx(mean) == steps.x[-1]


def test_tornado_bars_end_on_the_ends(run):
    _, result, _ = run("tornado")
    for bars, end in zip(result.figures()["tornado"].data, ("at_low", "at_high"), strict=True):
        ends = [row[end]["mean_npv"]["value"] for row in result.inputs]
        assert [bars.base + length for length in bars.x] == pytest.approx(ends)


def test_a_large_fleet_is_drawn_by_part_and_listed_whole(case):
    plant = case("plant")
    components = [{**dict(plant.components[n % 60]), "name": f"C{n}"} for n in range(500)]
    plan = {"replacements": [{"component": f"C{n}", "at": n % 20} for n in range(500)]}
    study = npvopt.Study.model_validate({**dict(plant), "components": components, "plan": plan})
    result = npvopt.evaluate(study, points=8, replicates=2).to_dict()
    timeline, *_, table = contents(study, result).sections[0].blocks
    assert sorted(timeline.figure["layout"]["yaxis"]["ticktext"]) == sorted(part.name for part in study.parts)
    assert len(table.rows) == 500


def test_with_no_feasible_plan_the_nearest_is_shown(run, tmp_path):
    study, failure, stored = run("infeasible")
    page = html.unescape(write_report(study, stored, tmp_path).read_text("utf-8"))
    assert str(failure) in page
    assert "<h2>The nearest plan</h2>" in page


def test_an_empty_plan_says_what_was_turned_down(run):
    study, result, stored = run("empty")
    report = contents(study, stored)
    assert report.lead[0] == "Plan nothing, and run to failure."
    assert wording.sentence(result.rejected_because) in [block[0] for block in report.sections[0].blocks]


@pytest.mark.parametrize("name", ["evaluate", "tornado", "sobol"])
def test_the_command_in_the_report_reproduces_the_run(run, cli, untimed, tmp_path, monkeypatch, name):
    from npvopt.files.plans import write_plan_files
    from npvopt.files.study_export import study_toml

    study, result, stored = run(name)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.toml").write_text(study_toml(study), "utf-8")
    write_plan_files(study, result.plan, tmp_path)
    _, *arguments = shlex.split(contents(study, stored).sections[-1].blocks[-1].text)
    again = untimed(cli(*arguments, "--json").json)
    assert {key: again[key] for key in untimed(stored)} == untimed(stored)


def test_a_stored_result_gives_the_same_page(run, tmp_path):
    study, result, stored = run("optimize")
    first = write_report(study, result.to_dict(), tmp_path).read_bytes()
    assert write_report(study, stored, tmp_path).read_bytes() == first


@pytest.mark.parametrize(
    "name", ["plant", "optimize", "empty", "infeasible", "compare", "frontier", "curve", "convergence"]
)
def test_the_terminal_and_the_page_give_the_same_lead_and_chances(run, name):
    study, _, stored = run(name)
    console = Console(file=io.StringIO(), width=200)
    terminal.draw(console, contents(study, stored, appendices=False))
    page = page_html(contents(study, stored)).partition("</main>")[0].replace("<wbr>", "")
    figures = set(re.findall(r"\d[\d,]*\.?\d*%", console.file.getvalue()))
    assert figures and figures <= set(re.findall(r"\d[\d,]*\.?\d*%", page))
    for sentence in contents(study, stored).lead:
        assert sentence in html.unescape(page) and sentence in " ".join(console.file.getvalue().split())


def test_the_opening_says_when_a_range_takes_the_regret_past_its_limit(run):
    study, _, stored = run("tornado")
    highest = max(row[end]["regret"]["value"] for row in stored["inputs"] for end in ("at_low", "at_high"))
    limits = (stored["regret"]["value"] + highest) / 2, highest, None
    said = ["the regret passes its limit" in contents(study, stored | {"max_regret": each}).lead[1] for each in limits]
    assert said == [True, False, False]


def test_no_bound_on_regret_is_quoted_for_the_reference(run):
    study, _, stored = run("empty")
    assert "Its validation" not in page_html(contents(study, stored))
