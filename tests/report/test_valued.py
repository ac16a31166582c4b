"""What the report says of one plan. The results are built by hand, so that every figure's right wording is known."""

import copy
import io
import math
import re

import pytest
from rich.console import Console

import npvopt
from npvopt.model.assets import Component, Part
from npvopt.model.fleet import Fleet
from npvopt.model.interventions import Intervention
from npvopt.model.keys import keys
from npvopt.model.plant import Escalation
from npvopt.model.repairs import Consequence, Repair
from npvopt.model.search import Search
from npvopt.model.sites import Site
from npvopt.model.stated_limits import StatedLimit
from npvopt.model.systems import System
from npvopt.report import terminal
from npvopt.report.blocks import Chart, Choice
from npvopt.report.contents import contents
from npvopt.report.sections.changes import changes
from npvopt.report.sections.plan import ValuedPlan

LIFE = {"law": "weibull", "shape": 3.14159265, "scale": 40}
PUMP = {"name": "pump", "life": LIFE, "price": 100, "lead_time": 1, "corrective_cost": 900, "preventive_cost": 50}
PLAN = {
    "replacements": [{"component": "A", "at": 1}, {"component": "A", "at": 6}],
    "interventions": [{"component": "B", "intervention": "overhaul", "at": 1}],
    "orders": [{"part": "pump", "at": 2}],
}
EVERY_YEAR = range(10)


def estimate(value, reach):
    return {"value": value, "low": value - reach, "high": value + reach}


def plant_data(**changes):
    data = {"currency": "k€", "start_year": 2030, "horizon": 10, "discount_rate": 0.05, "parts": [PUMP], "plan": PLAN}
    data["components"] = [
        {"name": "A", "part": "pump", "age": 20, "site": "hall", "system": "lift"},
        {"name": "B", "part": "pump", "age": 9, "site": "hall", "system": "lift", "count": 2},
    ]
    data["sites"], data["systems"] = (
        [{"name": "hall", "setup_cost": 40}],
        [{"name": "lift", "downtime_cost_per_day": 1}],
    )
    data["interventions"] = [{"name": "overhaul", "part": "pump", "cost": 30, "age_removed": 0.5}]
    return copy.deepcopy(data | changes)


def plant(**changes):
    return npvopt.Study.model_validate(plant_data(**changes))


def result_of(study, **changes):
    """An `optimize` result for the study's plan, in which the plan halves everything."""

    def side(scale):
        shares = {system.name: [scale * rank / 365] * 10 for rank, system in enumerate(study.systems, 1)}
        return {"failures": [0.3 * scale] * 10, "downtime": [0.01 * scale] * 10, "unavailability": shares}

    flow = {"years": list(EVERY_YEAR), "reference": [90] * 10, "plan": [45] * 10, "discounted_saving": [100] * 10}
    explanation = {"actions": None, "sources": {"downtime": 1080, "setup": -80, "running": 0}, "cash_flow": flow}
    explanation |= {"stock_outs": [], "outlook": {"years": list(EVERY_YEAR), "reference": side(4), "plan": side(2)}}
    result = {"command": "optimize", "version": "0", "plan": study.plan.to_dict(), "explanation": explanation}
    result |= {"mean_npv": estimate(1000, 3), "regret": estimate(0.08, 0.002), "max_regret": None, "warnings": []}
    result |= {"reference_cost": estimate(2000, 3), "plan_cost": estimate(1000, 3), "std_npv": 500, "cvar": -200}
    result |= {"quantiles": {"0.05": -100, "0.5": 1000, "0.95": 2000}, "points": 4096, "replicates": 16, "seconds": 1}
    return result | {"distribution": {"edges": [-500, 0, 500], "density": [1e-4, 1e-3], "cdf": [0, 0.1, 1]}} | changes


def opening(study, **changes):
    report = contents(study, result_of(study, **changes))
    return " ".join(
        [*report.lead, *(remark.text for remark in report.remarks), *(" ".join(tile) for tile in report.tiles)]
    )


def printed(study, result):
    console = Console(file=io.StringIO(), width=80)
    terminal.draw(console, contents(study, result, appendices=False))
    return console.file.getvalue()


def charts(study):
    blocks = [block for section in contents(study, result_of(study)).sections for block in section.blocks]
    blocks += [panel.blocks[0] for block in blocks if isinstance(block, Choice) for panel in block.panels]
    return {block.name: block.figure for block in blocks if isinstance(block, Chart)}


def test_the_opening_gives_the_money_asked_for_beside_what_it_buys():
    said = opening(plant())
    assert said.startswith(
        "Spend 540 k€ to replace A in 2031 and A in 2036, carry out overhaul on B in 2031, and order"
    )
    assert "failures from 12 to 6, the components' total downtime from 146 days to 73 days" in said
    assert "unavailability from 4 days a year to 2 days a year" in said
    assert "Money asked for 540 k€ 250 in 2031" in said
    assert not any(jargon in said for jargon in ("P(NPV", "histor", "interval"))


def test_rows_give_part_age_and_site_and_their_costs_sum_to_the_money_asked_for():
    study = plant(escalation={"work": 0.1})
    valued = ValuedPlan(Fleet(study), {"plan": study.plan.to_dict()})
    assert [(row.when, row.action, row.part, row.age, row.site) for row in valued.rows] == [
        ("2031", "Replace A", "pump", 21, "hall"),
        ("2031", "Overhaul on B (2 units)", "pump", 10, "hall"),
        ("2031", "Set-up at hall", "", None, "hall"),
        ("2032", "Order 1 spare of pump", "pump", None, ""),
        ("2036", "Replace A", "pump", 5, "hall"),
        ("2036", "Set-up at hall", "", None, "hall"),
    ]
    assert valued.rows[0].cost == pytest.approx(100 + 50 * math.exp(0.1))
    assert sum(row.cost for row in valued.rows) == pytest.approx(sum(valued.spend.values()))


def test_ages_and_the_dates_of_an_age_limit_follow_the_earlier_work():
    plan = {"interventions": PLAN["interventions"], "age_limits": [{"component": "B-1", "age": 11}]}
    plan["replacements"] = [{"component": "B-2", "at": 3, "min_age": 8}, {"component": "B-2", "at": 4}]
    rows = [row for row in ValuedPlan(Fleet(plant()), {"plan": plan}).rows if row.kind != "setup"]
    assert [row.age for row in rows] == [10, None, 8, None]
    assert rows[-1].dates == [7]


def test_the_timeline_allows_for_the_time_that_work_takes_and_the_summary_counts_what_is_replaced_at_once():
    components = [{"name": "A", "part": "pump", "age": 7.5, "preventive_time": 0.5, "count": 3}]
    plan = {"age_limits": [{"component": "A", "age": 7.5}]}
    study = plant(start_year=None, horizon=25, components=components, plan=plan, systems=[])
    assert charts(study)["timeline"]["data"][0]["x"] == [0, 8, 16, 24]
    assert "renew A at age 7.5, which replaces 3 units at once." in opening(study)


def test_a_loss_is_not_called_a_saving():
    said = opening(plant(), mean_npv=estimate(-120, 3), regret=estimate(0.8, 0.02), max_regret=0.15)
    assert "lose 120 k€ in today's money against running to failure, with an 80% chance of a loss (above" in said


@pytest.mark.parametrize(("bound", "said"), [(None, "(not certain to be within the"), (0.149, "(within the")])
def test_a_regret_is_called_within_its_limit_only_when_it_surely_is(bound, said):
    assert said in opening(plant(), regret=estimate(0.145, 0.01), max_regret=0.15, regret_bound=bound)


def test_changes_from_the_plan_in_force_are_told_unit_by_unit():
    reference = {
        "replacements": [{"component": "A", "at": 3}, {"component": "A", "at": 6}, {"component": "B-2", "at": 1}]
    }
    study = plant(reference=reference | {"orders": [{"part": "pump", "at": 0}]})
    valued = ValuedPlan(Fleet(study), result_of(study))
    assert [
        (each.name, each.kind, each.before, each.after)
        for each in changes(valued.fleet, valued.fleet.reference, valued.schedule)
    ] == [
        ("A", "brought forward", "2033, 2036", "2031, 2036"),
        ("B-1", "added", "never", "2031 (overhaul)"),
        ("B-2", "changed", "2031 (replace)", "2031 (overhaul)"),
        ("spare pump", "deferred", "2030", "2032"),
    ]
    said = opening(study)
    assert "against the plan in force" in said and "running to failure" not in said
    assert "added on B-1; brought forward on A; changed on B-2. Spares are deferred for pump" in said
    assert "The plan in force spends 670 k€" in said


def test_the_plan_in_force_is_known_however_it_is_spelt_and_the_empty_plan_departs_from_it():
    by_unit = [{"component": name, "at": 1} for name in ("B-2", "B-1")]
    study = plant(plan={"replacements": by_unit}, reference={"replacements": [{"component": "B", "at": 1}]})
    assert opening(study).startswith("Keep the plan in force, which spends 340 k€")
    assert contents(study, result_of(study)).tiles == []
    dropped = opening(study, plan=npvopt.Plan().to_dict())
    assert dropped.startswith("Drop the plan in force") and "work is dropped on B." in dropped


def test_exact_laws_are_said_to_be_so():
    assert "laws are taken as exact" in opening(plant())
    said = opening(plant(parts=[PUMP | {"life": LIFE | {"fitted": {"failures": 15, "units": 60}}}]))
    assert "pump (15 failures) was fitted" in said and "taken as exact" in said and "uncertainty = true" in said


def test_uncertain_laws_give_what_the_plan_may_really_be_worth():
    unsure = LIFE | {"uncertainty": {"scale": 0.2}}
    parts = [PUMP | {"life": unsure}, PUMP | {"name": "fan", "life": unsure}, PUMP | {"name": "belt"}]
    shares = [{"part": "fan", "share": 0.7}, {"part": "pump", "share": 0.3}]
    doubt = {"quantiles": {"0.05": -312.4, "0.5": 950, "0.95": 2480.9}, "chance_of_loss": 0.12, "parts": shares}
    said = opening(plant(parts=parts), law_uncertainty=doubt)
    for words in ("really worth -300 to 2,500 k€", "is 12%", "that of fan, with 70%", "law of belt is taken as exact"):
        assert words in said


@pytest.mark.parametrize(
    ("value", "proven", "binds", "said"),
    [
        (1012.3, True, False, "equations prove that no plan within these limits gains more than 1.3% more (13 k€)."),
        (1012.3, False, False, "not a proof, no plan within these limits gains more than about 1.3% more"),
        (1001, False, False, "not a proof, no plan within these limits gains noticeably more"),
        (3000, False, True, "limit on risk holds the plan back"),
    ],
)
def test_the_ceiling_is_rounded_up_and_an_estimate_is_no_proof(value, proven, binds, said):
    text = opening(plant(), ceiling={"value": value, "proven": proven}, risk_limit_binds=binds)
    assert said in text and ("prove" in text) == proven


def test_budget_prices_say_where_more_money_earns_most():
    study = plant(search={"yearly_budget": 2000})
    assert "Another 100 k€ in 2032 would add about 61 k€" in opening(study, budget_prices=[0.2, 0, 0.612, *[0] * 7])
    assert "next to nothing" in opening(study, budget_prices=[0] * 10)
    said = opening(plant(search={"total_budget": 2000}), budget_prices=[0.3] * 10)
    assert "Another 100 k€ of total budget would add about 30 k€" in said
    assert "budget" not in opening(plant(), budget_prices=None)


@pytest.mark.parametrize("count", [1, 40])
def test_every_system_is_drawn_with_and_without_the_plan(count):
    systems = [{"name": f"S{index}", "downtime_cost_per_day": 1} for index in range(count)]
    components = [{"name": f"C{index}", "part": "pump", "system": f"S{index}"} for index in range(count)]
    drawn = charts(plant(systems=systems, components=components, plan={"orders": PLAN["orders"]}))
    assert [trace["y"][0] for trace in drawn["failures"]["data"]] == [0.6, 1.2]
    for index in range(count):
        assert [trace["y"][0] for trace in drawn[f"unavailability S{index}"]["data"]] == [2 * index + 2, 4 * index + 4]
    if count > 1:
        maps = [drawn[f"unavailability_{side}"]["data"][0] for side in ("reference", "plan")]
        assert [10 ** each["z"][0][0] for each in maps] == pytest.approx([160, 80], rel=0.01)
        assert maps[0]["zmax"] == maps[1]["zmax"]


def test_a_simple_study_shows_only_what_it_uses():
    components, plan = [{"name": "A", "part": "pump"}], {"orders": PLAN["orders"]}
    study = plant(components=components, plan=plan, systems=[], sites=[], interventions=[])
    result = result_of(study)
    result["explanation"]["sources"]["setup"] = 0
    shown = printed(study, result) + printed(study, {"command": "check", "warnings": []})
    unused = "site,system,intervention,set-up,running costs,repairs,limits,residual,hazard,in force,budget"
    assert [word for word in unused.split(",") if word in shown.lower()] == []
    assert "shape 3.142," in shown


def test_a_very_long_plan_is_counted_by_year_in_the_terminal():
    components = [{"name": f"C{index}", "part": "pump"} for index in range(1200)]
    plan = {"replacements": [{"component": f"C{index}", "at": index % 3} for index in range(1200)]}
    study = plant(components=components, plan=plan, systems=[])
    shown = printed(study, result_of(study))
    assert "Spend 180,000 k€ to make 1,200 preventive replacements between 2030 and 2032." in " ".join(shown.split())
    assert "2031 400 replacements 60,000" in " ".join(shown.split()) and len(shown.splitlines()) < 80


def test_of_many_actions_the_terminal_values_those_that_earn_most_and_least():
    components = [{"name": f"C{index}", "part": "pump"} for index in range(30)]
    entries = [{"component": f"C{index}", "at": 1.0} for index in range(30)]
    study = plant(components=components, plan={"replacements": entries}, systems=[])
    result = result_of(study)
    worth = [{"lost_if_dropped": estimate(index, 0.1), "lost_if_delayed": estimate(0, 0.1)} for index in range(30)]
    actions = zip(entries, worth, strict=True)
    result["explanation"]["actions"] = [{"kind": "replacement", "delayed_to": 2} | a | b for a, b in actions]
    table = printed(study, result).split("earn most and least")[1].split("\n\n")[0]
    assert re.findall(r"Replace C(\d+) +\1\b", table) == list(map(str, [29, 28, 27, 26, 25, 4, 3, 2, 1, 0]))


TABLES = {Part: "parts", Component: "components", System: "systems", Site: "sites", Intervention: "interventions"}
TABLES |= {Search: "search", Escalation: "escalation"}
TABLES |= {Repair: "repairs", Consequence: "consequences", StatedLimit: "limits"}
# Other tests cover the keys that name things.
NAMING = ("name", "part", "system", "site", "train")
SAMPLES = {"share": 0.125, "count": 3, "when": 3, "date": 2011, "flag": True}
OWN_SAMPLES = {
    "payment": "delivery",
    "dates": [3],
    "age_limits": [7],
    "hazard_factor": 0.7,
    "needed": 2,
    "max_quantity": 4,
    "min_cvar": {"level": 0.1, "value": -5},
    "life": {"law": "table", "ages": [0, 50], "hazard": [0, 0.1]},
    "rate": {"law": "exponential", "mean": 3},
    "on_order": [{"at": 1}],
    "consequences": {"spills": 2},
    "factors": {"leak": 2},
    "measure": "spills",
    "parts": ["pump"],
    "sites": ["hall"],
    "systems": ["lift"],
    "components": ["A"],
}
ALTERNATIVES = {"installed": "age", "downtime_cost_per_year": "downtime_cost_per_day", "of_today": "at_most"}


@pytest.mark.parametrize(
    ("schema", "key"), [(each, key) for each in TABLES for key in each.model_fields if key not in NAMING]
)
def test_check_shows_every_key(schema, key):
    def shown(study):
        return printed(study, {"command": "check", "warnings": []})

    data = plant_data(plan={}, consequences=[{"name": "spills"}])
    data["parts"][0] |= {"length_unit": "km", "stock": 1}
    data["repairs"] = [{"name": "leak", "part": "pump", "rate": LIFE, "cost": 1}]
    data["limits"] = [{"name": "cap", "measure": "failures", "at_most": 1}]
    table = TABLES[schema]
    row = data.setdefault(table, {}) if schema in (Search, Escalation) else data[table][0]
    if schema is Part:  # A component in a system does not take its part's downtime cost.
        del data["components"][0]["system"]
    before = shown(npvopt.Study.model_validate(data))
    row.pop(ALTERNATIVES.get(key), None)
    row[key] = OWN_SAMPLES.get(key) or SAMPLES.get(keys(schema)[key].kind.name, 7)
    assert shown(npvopt.Study.model_validate(data)) != before
