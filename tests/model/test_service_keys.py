import json
import math
import pickle

import numpy as np
import pytest
from scipy import integrate

import npvopt
from npvopt import InputError, Order, Plan, Replacement
from npvopt.model.checks.advice import warnings
from npvopt.model.course import course
from npvopt.model.fleet import Fleet
from npvopt.model.laws import ALL_LAWS, age_at, cumulative_hazard, hazard
from npvopt.model.schedule import Job

RATE = {"law": "weibull", "shape": 3, "scale": 38}
BURST = {"name": "burst", "part": "pump", "rate": RATE, "cost": 6}
TABLE = {"law": "table", "ages": [10, 52, 70, 85], "hazard": [0, 0.002, 0.02, 0.01]}


def test_a_table_is_linear_between_its_ages_and_constant_outside():
    law = ALL_LAWS["table"](**TABLE)
    ages = np.array([0, 5, 31, 52, 61, 80, 200])
    assert hazard(law, ages) == pytest.approx([0, 0, 0.001, 0.002, 0.011, 0.04 / 3, 0.01])
    areas = [integrate.quad(lambda age: hazard(law, age), 0, age, points=[10, 52, 70, 85])[0] for age in ages[2:]]
    assert cumulative_hazard(law, ages[2:]) == pytest.approx(areas)
    assert age_at(law, areas) == pytest.approx(ages[2:])
    assert law.distribution().sf(61) == pytest.approx(math.exp(-areas[2]))


def test_a_hazard_that_dies_out_leaves_some_units_for_ever():
    law = ALL_LAWS["table"](ages=[0, 10], hazard=[0.2, 0])
    assert (cumulative_hazard(law, math.inf), *age_at(law, [1, 1.01])) == (1, pytest.approx(10), math.inf)


@pytest.mark.parametrize("name", ["weibull", "lognormal", "gamma", "gompertz", "loglogistic"])
def test_the_hazard_is_the_slope_of_the_cumulative_hazard(name):
    law = ALL_LAWS[name](**({"median": 9, "sigma": 0.7} if name == "lognormal" else {"shape": 1.7, "scale": 9}))
    ages = np.array([0.1, 5, 30])
    assert hazard(law, ages) == pytest.approx(
        (cumulative_hazard(law, ages + 1e-6) - cumulative_hazard(law, ages - 1e-6)) / 2e-6
    )


def test_length_multiplies_what_is_inherited_and_the_repairs(build):
    part = {"length_unit": "km", "running_cost_per_year": 2, "consequences": {"spill": 1, "Off": 5}}
    component = {"length": 3, "factors": {"Burst": 0.5}, "consequences": {"off": 150}}
    keys = {"repairs": [BURST], "consequences": [{"name": "off"}, {"name": "spill"}]}
    unit = Fleet(build(part, component, **keys)).pools[0].units[0]
    assert (unit.price, unit.preventive_cost, unit.running_cost_per_year, unit.corrective_cost) == (300, 30, 6, 50)
    assert (unit.life_factor, unit.repair_factors, unit.consequences) == (1, (1.5,), (150, 1))
    own = Fleet(build(part, component | {"price": 7, "preventive_cost": 8}, **keys)).pools[0].units[0]
    assert (own.price, own.preventive_cost) == (7, 8)


@pytest.mark.parametrize("life", [{"law": "weibull", "shape": 2.5, "scale": 10}, {"law": "exponential", "mean": 10}])
def test_an_expected_life_is_the_mean_life_and_allows_its_ages(build, life):
    [pool] = Fleet(build({"life": life}, {"expected_life": 80, "age": 90})).pools
    mean = integrate.quad(lambda age: math.exp(-pool.units[0].life_factor * cumulative_hazard(pool.life, age)), 0, 5000)
    assert mean[0] == pytest.approx(80)


def test_a_life_with_no_memory_accepts_any_age(build):
    assert warnings(Fleet(build({"life": {"law": "exponential", "mean": 0.5}}, {"age": 90}))) == []


def test_a_part_that_is_only_repaired_needs_no_life_lead_time_or_corrective_cost(build):
    study = build(parts=[{"name": "pump", "price": 1, "preventive_cost": 1}], repairs=[BURST])
    assert not Fleet(study).pools[0].fails


def test_a_study_with_every_key_can_be_stored_hashed_and_pickled(build):
    study = build(
        {"length_unit": "km", "life": TABLE, "on_order": [{"at": 2027.5}]},
        {"length": 2, "factors": {"burst": 2}, "consequences": {"off": 1}, "price": 3},
        repairs=[BURST],
        consequences=[{"name": "off", "value": 2}],
        limits=[{"measure": "off", "of_today": [1, 0.9], "parts": "pump", "first_year": 2029}],
        start_year=2027,
        beyond_horizon="continue",
    )
    again = npvopt.Study(**json.loads(study.model_dump_json(exclude_none=True)))
    assert again == study == pickle.loads(pickle.dumps(study)) and hash(again) == hash(study)
    assert study.parts[0].on_order[0].at == 0.5


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"part": {"life": None}}, r"life: missing. Give a value for life, or \[\[repairs"),
        (
            {"parts": [{"name": "pump", "life": RATE, "price": 1, "corrective_cost": 1, "preventive_cost": 1}]},
            "lead_time: missing",
        ),
        ({"part": {"life": None}, "repairs": [BURST | {"cost": -1}]}, "cost: -1 is negative"),
        ({"part": {"life": None}, "repairs": [BURST], "component": {"age": 1950}}, "use installed"),
        ({"part": {"life": None}, "repairs": [BURST], "component": {"waiting": True}}, "cannot have failed"),
        ({"repairs": [BURST, BURST]}, "duplicate name"),
        ({"repairs": [BURST | {"name": "Life"}]}, "Call the repair something else"),
        ({"repairs": [BURST | {"rate": RATE | {"scale": "1 hour"}}]}, "more than 2,000,000 repairs"),
        ({"component": {"length": 2}}, 'length: the part "pump" has no length_unit'),
        ({"component": {"factors": {"brust": 2}}, "repairs": [BURST]}, 'Did you mean "burst"'),
        ({"component": {"expected_life": 9}, "part": {"life": TABLE}}, "needs a Weibull or exponential life"),
        ({"component": {"consequences": {"off": 1}}}, r"unknown consequence \"off\". Add it under \[\[consequences"),
        ({"consequences": [{"name": "Downtime"}]}, "have their own measure"),
        ({"part": {"life": TABLE | {"ages": [0, 9, 9, 20]}}}, "ages, entry 3: 9 comes after 9"),
        ({"part": {"life": TABLE | {"hazard": [1]}}}, "1 values for 4 ages"),
        ({"part": {"life": TABLE | {"uncertainty": {"scale": 0.1}}}}, "no parameters to be uncertain of"),
        ({"beyond_horizon": "continue", "part": {"depreciation_period": 9}}, "pump has a depreciation_period"),
        ({"beyond_horizon": "continue", "escalation": {"work": 0.05}}, "above the escalation of work, 5%"),
        ({"beyond_horizon": "continue", "discount_rate": 0}, "must be above 0"),
    ],
)
def test_a_mistake_gets_one_message(build, keys, words):
    with pytest.raises(InputError, match=words) as raised:
        build(**keys)
    assert len(raised.value.problems) == 1


def test_a_waiting_unit_with_no_spare_coming_gets_a_warning(build):
    assert "3 waiting units" in warnings(Fleet(build({"stock": 2}, {"waiting": True})))[0]
    assert warnings(Fleet(build({"stock": 2, "on_order": [{"at": 1}]}, {"waiting": True}))) == []


def test_the_course_of_a_unit_allows_for_the_time_that_work_takes(build):
    [pool] = Fleet(build({"preventive_time": 0.5}, {"age": 7.5})).pools
    assert [step.job.at for step in course(pool, 0, [], age_limit=7.5, horizon=30)] == [0, 8, 16, 24]
    jobs = [Job(0.25, 0), Job(3, 0, min_age=5), Job(8, 0)]
    steps = course(pool, 0, jobs, age_limit=7.5, horizon=10)
    assert [(step.job.at, step.by_age_limit) for step in steps] == [(0, True), (8, False)]


LAST_YEAR = Plan(
    replacements=[Replacement("P", 2027.5), Replacement("Q", 2027), Replacement("Q", 2040)],
    orders=[Order("pump", 2027)],
)


def test_past_entries_are_left_out_and_those_not_done_are_listed(build):
    components = [{"name": "P", "part": "pump", "installed": 2027}, {"name": "Q", "part": "pump", "installed": 2026.9}]
    study = build(components=components, start_year=2028, reference=LAST_YEAR)
    assert study.reference == Plan(replacements=[Replacement("Q", 12)])
    [warning] = warnings(Fleet(study))
    assert "left out: the replacement of Q in 2027 and the order of pump in 2027." in warning


def test_a_component_that_has_gone_is_left_out_of_a_reference_and_refused_in_a_plan(build):
    gone = Plan(replacements=[Replacement("R", 2030)])
    assert "entries for R are left out" in warnings(Fleet(build(start_year=2028, reference=gone)))[0]
    with pytest.raises(InputError, match="unknown component"):
        build(start_year=2028, plan=gone)


@pytest.mark.parametrize(
    ("dates", "left"),
    [({"start": 2027, "step": 4, "stop": 2040}, (3, 7, 11)), ([2027, 2029], (1,)), ({"start": 2025, "stop": 2027}, ())],
)
def test_outages_that_have_passed_are_dropped(build, dates, left):
    assert Fleet(build(start_year=2028, sites=[{"name": "north", "dates": dates}])).sites[0].dates == left


@pytest.mark.parametrize(
    ("update", "words"), [({"discount_rat": 0.02}, 'Did you mean "discount_rate"'), ({"horizon": -3}, "not above 0")]
)
def test_a_copy_is_checked(build, update, words):
    with pytest.raises(InputError, match=words):
        build().model_copy(update=update)
    with pytest.raises(InputError, match="unknown key"):
        build().search.model_copy(update=update)


def test_a_copy_reads_its_update_as_a_file_would(build):
    assert build().model_copy(update={"horizon": "18 months"}) == build(horizon=1.5)
