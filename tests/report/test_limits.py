"""What the report says of limits, repairs and changes. The results are built by hand, so their wording is known."""

import io

import pytest
from rich.console import Console

import npvopt
from npvopt.report import terminal
from npvopt.report.blocks import Chart, Table
from npvopt.report.contents import contents

RATE = {"law": "weibull", "shape": 3, "scale": 40}
STUDY = {
    "currency": "k£",
    "start_year": 2030,
    "horizon": 6,
    "discount_rate": 0.04,
    "parts": [{"name": name, "price": 100, "preventive_cost": 0} for name in ("iron", "cement")],
    "repairs": [{"name": "burst", "part": name, "rate": RATE, "cost": 5} for name in ("iron", "cement")],
    "consequences": [{"name": "spills"}],
    "components": [{"name": "A", "part": "iron", "age": 70}, {"name": "B", "part": "cement", "age": 50}],
    "limits": [
        {"name": "bursts", "measure": "repairs", "at_most": 10},
        {"name": "allowance", "measure": "spend", "period": 3, "at_most": 500},
    ],
    "plan": {"replacements": [{"component": "A", "at": 1}]},
}
BURSTS = [8, 9.95, 9.5, 9.6, 9, 9.7]


def estimate(value, reach=1):
    return {"value": value, "low": value - reach, "high": value + reach}


def limits(bursts=BURSTS, prices=(0, 0, 30, 10, 0, 0)):
    yearly = [
        {"first_year": year, "last_year": year, "bound": 10, "value": level, "stderr": 0.01, "reference": 8 + year}
        | {"kept": level <= 10.05, "price": price}
        for year, (level, price) in enumerate(zip(bursts, prices, strict=True))
    ]
    spend = [
        {"first_year": year, "last_year": year + 2, "bound": 500, "value": level, "stderr": 0, "reference": 0}
        | {"kept": True, "price": 0}
        for year, level in ((0, 100), (3, 0))
    ]
    return [
        {"name": "bursts", "measure": "repairs", "periods": yearly},
        {"name": "allowance", "measure": "spend", "periods": spend},
    ]


def side(repairs):
    def series(share):
        amounts = [share * each for each in repairs]
        return {"failures": [0] * 6, "downtime": [0] * 6, "repairs": amounts, "consequences": {"spills": amounts[::-1]}}

    by_part = {"iron": series(0.75), "cement": series(0.25)}
    return series(1) | {"unavailability": {}, "by_part": by_part, "stderr": series(0.001)}


def evaluation(study, **changes):
    years = list(range(6))
    flow = {"years": years, "reference": [9] * 6, "plan": [9] * 6, "discounted_saving": [-10] * 6}
    outlook = {"years": years, "reference": side([8, 9, 10, 11, 12, 13]), "plan": side(BURSTS)}
    explanation = {"actions": [], "sources": {"beyond_horizon": -60}, "cash_flow": flow, "outlook": outlook}
    result = {"command": "evaluate", "version": "0", "plan": study.plan.to_dict(), "explanation": explanation}
    result |= {"mean_npv": estimate(-60), "regret": estimate(0.6, 0.01), "warnings": [], "limits": limits()}
    result |= {"reference_cost": estimate(940), "plan_cost": estimate(1000), "std_npv": 50, "cvar": -200}
    result |= {"quantiles": {"0.05": -100, "0.5": -60, "0.95": 20}, "points": 64, "replicates": 16, "seconds": 1}
    return result | {"distribution": {"edges": [-500, 0, 500], "density": [1e-3, 1e-3], "cdf": [0, 0.6, 1]}} | changes


def optimization(study, cost=350, **changes):
    return evaluation(study, command="optimize", unconstrained={"cost_of_limits": estimate(cost)}, **changes)


@pytest.fixture(scope="module")
def study():
    return npvopt.Study(**STUDY)


def blocks(report, kind):
    return [block for section in report.sections for block in section.blocks if isinstance(block, kind)]


def figures(report):
    return {chart.name: chart.figure["data"] for chart in blocks(report, Chart)}


def printed(report):
    console = Console(file=io.StringIO(), width=80)
    terminal.draw(console, report)
    return " ".join(console.file.getvalue().split())


def test_a_search_leads_with_what_the_limits_cost_and_when_each_binds(study):
    report = contents(study, optimization(study))
    assert report.lead[0] == (
        'Keeping the limits costs 350 k£ more than the best plan that ignores them: "bursts" binds in 2031 to 2033.'
    )
    assert 'Running to failure would break "bursts", and this is the cheapest way found to keep' in report.lead[1]
    assert '1% more room would gain about 4 k£ on "bursts".' in report.remarks[-1].text
    assert ("Cost of the limits", "350 k£") in [tile[:2] for tile in report.tiles]
    assert "bursts 2032 10 9.5 binds 30" in printed(report)


def test_a_cost_within_the_noise_is_not_quoted(study):
    assert contents(study, optimization(study, cost=0.5)).lead[0].startswith("Keeping the limits costs nothing that")


def test_a_plan_that_gains_or_was_not_searched_for_is_not_called_the_cheapest(study):
    for result in (optimization(study, mean_npv=estimate(60)), evaluation(study)):
        assert "cheapest" not in contents(study, result).lead[1]


def test_a_broken_limit_leads_and_is_drawn_in_its_years(study):
    levels = [8, 11, 9, 9, 12, 9]
    report = contents(study, evaluation(study, limits=limits(levels, [None] * 6)))
    assert report.lead[0] == 'The plan does not keep the limits: "bursts" is broken in 2031 and 2034.'
    plan, reference, bound = figures(report)["limit bursts"]
    assert (plan["x"], plan["y"]) == (list(range(2030, 2036)), levels)
    assert [colour == plan["marker"]["color"][1] for colour in plan["marker"]["color"]] == [0, 1, 0, 0, 1, 0]
    assert (reference["y"][::2], set(bound["y"])) == ([8, 9, 10, 11, 12, 13], {10})
    assert figures(report)["limit allowance"][0]["x"] == [2031, 2034]


def test_repairs_and_consequences_are_shown_by_year_and_by_part_and_failures_that_never_come_are_not(study):
    report = contents(study, evaluation(study))
    drawn = figures(report)
    assert "failures" not in drawn and "downtime" not in drawn
    assert [trace["y"][0] for trace in drawn["consequence spills"]] == [9.7, 13]
    assert drawn["repairs"][0]["error_y"]["array"][0] == pytest.approx(2.13 * 0.008)
    assert [trace["y"][-1] for trace in drawn["repairs by part"]] == pytest.approx([9.75, 7.275, 3.25, 2.425])
    shown = printed(report)
    assert "2035 13 → 9.7 8 → 8" in shown and "iron 47 → 42" in shown
    assert "take repairs from 63 to 56 and spills from 63 to 56" in shown


def test_the_reason_stands_in_place_of_a_ceiling_that_would_not_inform(study):
    loose = {"ceiling": {"value": 9e9, "proven": True}, "ceiling_note": "the ceiling is too loose to tell"}
    text = contents(study, optimization(study, **loose)).remarks[-1].text
    assert text.startswith("The ceiling is too loose to tell.") and "prove" not in text


@pytest.mark.parametrize(
    ("proven", "verdict"),
    [(True, "The limits cannot all be met."), (False, "No plan was found that meets the limits.")],
)
def test_only_a_proven_conflict_is_called_impossible_and_what_is_missed_is_listed(study, proven, verdict):
    missed = {"name": "off", "measure": "downtime", "first_year": 1, "last_year": 1, "bound": 0.2, "lowest": 0.4}
    result = {"command": "optimize", "version": "0", "feasible": False, "nearest": evaluation(study)}
    result["conflict"] = {"proven": proven, "limits": ["off"], "missed": [missed]}
    for message in ("Loosen it.", f"{verdict} Loosen it."):
        report = contents(study, result | {"message": message})
        assert report.lead == (verdict, "Loosen it.")
    assert "off downtime 2031 73 days 146 days" in printed(report)


def test_a_comparison_prefers_a_plan_that_keeps_the_limits_and_shows_what_each_spends(study):
    kept = evaluation(study, name="ours", difference=estimate(0, 0))
    broken = evaluation(study, name="rule", limits=limits([11] * 6), mean_npv=estimate(40), difference=estimate(100))
    report = contents(study, {"command": "compare", "version": "0", "plans": [kept, broken]})
    assert report.lead[0] == (
        "Of the plans that keep the limits, ours has the highest mean NPV, 100 k£ below rule, which does not keep them."
    )
    assert "rule 40 39 to 41 100 60% breaks bursts" in printed(report)
    assert [trace["y"][0] for trace in figures(report)["levels bursts"]] == [8, 11, 10]


def test_a_frontier_of_a_limit_draws_cost_against_service(study):
    means = {0.8: -300, 1: -60, 1.6: 290}
    plans = [evaluation(study, level=level, mean_npv=estimate(mean)) for level, mean in means.items()]
    result = {"command": "frontier", "version": "0", "plans": plans, "limit": "bursts", "max_regret": None}
    report = contents(study, result)
    assert report.lead[0] == 'At the study\'s bounds, "bursts" costs 350 k£ of mean NPV (plan 2).'
    curve = figures(report)["frontier"][0]
    assert (curve["x"], curve["y"]) == ([80, 100, 160], [590, 350, 0])
    assert figures(contents(study, result | {"limit": "allowance"}))["frontier"][0]["y"] == [-300, -60, 290]


def test_a_frontier_of_changes_gives_the_share_of_the_gain_that_each_count_brings():
    study = npvopt.Study(**STUDY | {"limits": [{"name": "churn", "measure": "changes", "at_most": 2}]})
    plans = [evaluation(study, level=count, mean_npv=estimate(mean)) for count, mean in {1: 50, 2: 80, 7: 100}.items()]
    result = {"command": "frontier", "version": "0", "plans": plans, "limit": "churn", "max_regret": None}
    report = contents(study, result)
    assert report.lead[0] == "With 2 changes, plan 2 brings 80% of the gain." and "1 change 50 50 50%" in printed(
        report
    )


def test_each_change_from_the_plan_in_force_has_its_worth():
    before = [{"component": "A", "at": 4}, {"component": "B", "at": 2}]
    study = npvopt.Study(**STUDY, reference={"replacements": before})
    result = evaluation(study)
    result["explanation"]["changes"] = [
        {"component": "A", "reference": before[0], "plan": {"component": "A", "at": 1}, "worth": estimate(12)},
        {"component": "B", "reference": before[1], "plan": None, "worth": estimate(70)},
    ]
    [table] = [each for each in blocks(contents(study, result), Table) if each.title.startswith("What changes")]
    assert [row[:5] for row in table.rows] == [
        ("B", "dropped", "2032", "never", "70"),
        ("A", "brought forward", "2034", "2031", "12"),
    ]
