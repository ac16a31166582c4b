"""The keys of a real plant as inputs."""

import json
from functools import partial

import pytest

import npvopt
from npvopt.analysis.sensitivity.ranges import ranges
from npvopt.model.fleet import Fleet

# A path, a value, and the same change made by hand.
CHANGES = [
    ("systems.supply.needed", 2, [("systems", 1, "needed", 2)]),
    ("systems.lift.downtime_cost_per_year", 365 * 40, [("systems", 0, "downtime_cost_per_day", [0.2, 16, 40])]),
    (
        "systems.downtime_cost_per_day",
        10,
        [("systems", 0, "downtime_cost_per_day", [0.05, 4, 10]), ("systems", 1, "downtime_cost_per_day", 10)],
    ),
    ("sites.hall.setup_cost", 90, [("sites", 0, "setup_cost", 90)]),
    ("interventions.rewind.age_removed", 0.2, [("interventions", 0, "age_removed", 0.2)]),
    ("interventions.pump.duplex steel.cost", 99, [("interventions", 1, "cost", 99)]),
    ("conditions.poor", 5, [("conditions", "poor", 5)]),
    ("escalation.work", -0.02, [("escalation", "work", -0.02)]),
    ("components.P3.hazard_factor", 1, [("components", 4, "hazard_factor", 1)]),
    ("components.T1.repair_time", 1, [("components", 6, "repair_time", 1)]),
    ("parts.motor.running_cost_per_year", 3, [("parts", 1, "running_cost_per_year", 3)]),
    ("parts.pump.depreciation_period", 50, [("parts", 0, "depreciation_period", 50)]),
    ("parts.pump.life.uncertainty.scale", 0.3, [("parts", 0, "life", "uncertainty", {"scale": 0.3})]),
    ("plan.interventions.M1.at", 3, [("plan", "interventions", 0, "at", 3)]),
    ("reference.replacements.T2.at", 2, [("reference", "replacements", 0, "at", 2)]),
]


@pytest.fixture(scope="module")
def plant(case, edited):
    data = json.loads(case("pumping-station").model_dump_json())
    return partial(edited, ("reference", "replacements", [{"component": "T2", "at": 5}]), study=data)


@pytest.mark.parametrize(("path", "value", "edits"), CHANGES, ids=[change[0] for change in CHANGES])
def test_an_end_is_a_separate_evaluation_of_the_changed_study(plant, quick, path, value, edits):
    result = npvopt.sensitivity(plant(), vary={path: (value, value)}, **quick)
    changed, end = npvopt.evaluate(plant(*edits), **quick), result.inputs[0]["at_high"]
    assert changed.mean_npv.value != result.mean_npv.value
    assert end["mean_npv"] == pytest.approx(changed.mean_npv.to_dict(), abs=1e-7)
    assert end["regret"] == pytest.approx(changed.regret.to_dict(), abs=1e-12)


def test_the_default_inputs_are_those_that_the_plant_uses(plant):
    paths = {span.input.path for span in ranges(Fleet(plant()))}
    assert {"systems.lift.downtime_cost_per_day", "sites.setup_cost", "parts.pump.repair_time"} <= paths
    assert not any("uncertainty" in path or "running" in path or "pump.downtime" in path for path in paths)


def test_set_ups_count_in_sobol_indices(plant, quick):
    vary = {"sites.hall.setup_cost": (0, 100), "sites.yard.setup_cost": (25, 25)}
    result = npvopt.sensitivity(plant(), kind="sobol", vary=vary, samples=32, **quick)
    discounts = 1 + 2.718281828 ** (-0.04 * 7)
    assert result.std_of_mean == pytest.approx(100 / 12**0.5 * discounts, rel=0.02)


@pytest.mark.parametrize(
    "path", ["components.P1.replace_by", "sites.hall.max_replacements_per_date", "search.total_budget"]
)
def test_a_limit_needs_a_search(plant, path):
    with pytest.raises(npvopt.InputError, match="Add --reoptimize"):
        ranges(Fleet(plant()), {path: (1, 2)})
    assert ranges(Fleet(plant()), {path: (1, 2)}, reoptimize=True)


WEAR = {"law": "weibull", "shape": 3, "scale": 20}
NETWORK = {
    "horizon": 10,
    "discount_rate": 0.05,
    "beyond_horizon": "continue",
    "parts": [
        {"name": "iron", "length_unit": "km", "price": 100, "preventive_cost": 20},
        {"name": "pump", "life": WEAR, "price": 40, "lead_time": 1, "corrective_cost": 90, "preventive_cost": 8},
    ],
    "repairs": [
        {"name": "burst", "part": "iron", "rate": {"law": "table", "ages": [0, 80], "hazard": [0, 2]}, "cost": 6},
        {"name": "leak", "part": "pump", "rate": WEAR, "cost": 1},
    ],
    "consequences": [{"name": "off", "value": 0.01}],
    "components": [
        {"name": "M", "part": "iron", "age": 60, "consequences": {"off": 100}},
        {"name": "N", "part": "iron", "age": 40, "length": 2},
        {"name": "P", "part": "pump", "age": 15, "downtime_cost_per_day": 0.1},
    ],
    "limits": [{"name": "bursts", "measure": "repairs", "parts": ["iron"], "of_today": 1}],
    "plan": {"replacements": [{"component": "M", "at": 0}, {"component": "P", "at": 1}]},
}
NETWORK["parts"][1]["on_order"] = [{"at": 2}]
OF_A_NETWORK = {
    "repairs.burst.rate.hazard": 3,
    "repairs.pump.leak.duration": 0.5,
    "consequences.off.value": 0.1,
    "components.M.consequences.off": 900,
    "components.M.factors.burst": 2,
    "components.M.length": 3,
    "components.P.price": 90,
    "components.P.expected_life": 9,
    "components.P.waiting": 1,
    "parts.pump.on_order.at": 0.2,
}


@pytest.mark.parametrize(("path", "value"), OF_A_NETWORK.items())
def test_an_end_on_a_network_is_the_value_of_the_study_with_that_value(quick, path, value):
    study = npvopt.Study(**NETWORK)
    result = npvopt.sensitivity(study, vary={path: (value, value)}, **quick)
    changed = npvopt.evaluate(study.with_values({path: value}), **quick)
    assert changed.mean_npv.value != result.mean_npv.value
    assert result.inputs[0]["at_high"]["mean_npv"] == pytest.approx(changed.mean_npv.to_dict(), abs=1e-7)


def test_a_networks_default_inputs_have_its_repairs_and_no_spares_for_what_never_fails():
    paths = {span.input.path for span in ranges(Fleet(npvopt.Study(**NETWORK)))}
    assert {"repairs.burst.rate.hazard", "repairs.leak.cost", "consequences.off.value", "parts.pump.stock"} <= paths
    assert "parts.iron.stock" not in paths


def test_a_tighter_limit_costs_more_when_each_variant_is_searched(quick):
    study = npvopt.Study(**NETWORK)
    options = {"kind": "sweep", "steps": 2, "vary": "limits.bursts.of_today=0.4:3", "evaluations": 5}
    tight, loose = (
        point["reoptimized"] for point in npvopt.sensitivity(study, reoptimize=True, **options, **quick).grid
    )
    assert tight["feasible"] and tight["mean_npv"]["high"] < loose["mean_npv"]["low"]
    assert "bursts" in tight["kept_plan_breaks"][0] and not loose["kept_plan_breaks"]
