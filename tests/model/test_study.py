import datetime
import math

import pytest

from npvopt import Component, InputError, Part, Study
from npvopt.model.fleet import Fleet

TINY = {"law": "exponential", "mean": "1 hour"}


def test_values_as_people_type_them(build):
    study = build(
        {
            "lead_time": "18 months",
            "payment": " Delivery ",
            "last_order": 2035,
            "life": {"law": "Log-Normal", "median": "120 months", "sigma": 1},
        },
        {"part": " PUMP", "installed": datetime.date(2017, 1, 1)},
        discount_rate="7.5%",
        start_year=2027,
        search={"dates": [2028, 3], "max_regret": "10 %"},
    )
    part, component = study.parts[0], study.components[0]
    assert (part.lead_time, part.payment, part.last_order, part.life.median) == (1.5, "delivery", 8, 10)
    assert (component.part, component.age, study.discount_rate) == ("pump", 10, 0.075)
    assert (study.search.dates, study.search.max_regret) == ((1, 3), 0.1)
    assert Study.model_validate_json(study.model_dump_json(exclude_none=True)) == study


def test_a_study_is_built_from_objects_too(build):
    study = build()
    parts, components = [Part(**dict(study.parts[0]))], [Component(name="P", part="pump", count=3), study.components[1]]
    assert build(parts=parts, components=components) == study
    assert hash(build()) == hash(study)


def test_costs_come_from_the_part_unless_the_component_has_its_own(build):
    [pool] = Fleet(build({"downtime_cost_per_day": 2}, {"corrective_cost": 0, "downtime_cost_per_year": 0})).pools
    assert [unit.name for unit in pool.units] == ["P-1", "P-2", "P-3", "Q"]
    costs = [(unit.corrective_cost, unit.preventive_cost, unit.downtime_cost_per_year) for unit in pool.units[2:]]
    assert costs == [(0, 10, 0), (50, 10, 730)]


def test_annual_compounding_is_a_lower_continuous_rate(build):
    assert math.exp(-10 * Fleet(build(compounding="annual")).rate) == pytest.approx(1.05**-10)
    assert Fleet(build()).rate == 0.05


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"discount_rate": 7.5}, 'discount_rate: 7.5 looks like a percentage. Write 0.075 or "7.5%"'),
        ({"horizon": 0}, "horizon: 0 is not above 0"),
        ({"horizon": 1001}, "at most 1,000"),
        ({"horizon": True}, "true is not a number"),
        ({"futurs": "shared"}, 'unknown key. Did you mean "futures"?'),
        ({"part": {"stock": -1}}, 'parts, entry 1 ("pump"), stock: -1 is negative'),
        ({"part": {"stock": 1.5}}, "not a whole number"),
        ({"part": {"stock": 100_001}}, "at most 100,000"),
        ({"part": {"price": math.inf}}, "price: inf is not a finite number"),
        ({"part": {"price": math.inf}}, "not a finite number"),
        ({"part": {"price": "1,250"}}, "not a number"),
        ({"part": {"lead_time": "3 moons"}}, "not a duration"),
        ({"part": {"life": {"law": "weibul"}}}, 'Did you mean "weibull"?'),
        ({"part": {"life": {"law": "weibull", "shape": 2}}}, "life.scale: missing"),
        ({"part": {"life": TINY}}, "above the limit of 100,000 events"),
        ({"part": {"last_order": 2030}}, "no start_year"),
        (
            {"part": {"preventive_cost": None}, "component": {"preventive_cost": 1}},
            'entry 2 ("Q"), preventive_cost: missing',
        ),
        ({"component": {"part": "pumb"}}, 'unknown part "pumb". Did you mean "pump"?'),
        ({"component": {"name": " q"}}, "duplicate name"),
        ({"component": {"name": "a\x1b[31m"}}, "control character"),
        ({"component": {"count": 100_000}}, "100,001 components are too many"),
        ({"component": {"age": 200}}, "no chance of reaching the age of 200"),
        ({"component": {"installed": 2001}}, "needs start_year"),
        ({"component": {"installed": 2001, "age": 0}, "start_year": 2027}, "both age and installed"),
        ({"component": {"downtime_cost_per_day": 1, "downtime_cost_per_year": 1}}, "Keep one"),
        ({"components": []}, "no components"),
        ({"search": {"max_regret": 15}}, "looks like a percentage"),
        ({"search": {"dates": {"start": 5, "stop": 2}}}, "stop is before start"),
        ({"search": {"dates": {"step": 1e-9}}}, "more than 20,000 candidates"),
        ({"search": {"age_limits": [1e-6]}}, "more than 100,000 events"),
        ({"search": {"yearly_budget": []}}, "the list is empty"),
        ({"sensitivity": {"discount_rate": [0.07, 0.03]}}, "Swap them"),
        ({"sensitivity": {"parts.pump.price": ["80%", "120%"]}}, "not a percentage"),
    ],
)
def test_one_slip_is_one_problem(build, changes, words):
    with pytest.raises(InputError) as caught:
        build(**changes)
    assert words in str(caught.value)
    assert len(caught.value.problems) == 1


def test_all_the_problems_come_at_once(build):
    plan = {"orders": [{"part": "pum", "at": 1}]}
    with pytest.raises(InputError) as caught:
        build({"stock": -1, "price": "x"}, {"age": 200}, horizon=-1, plan=plan, search={"max_quantity": 0})
    keys = {problem.location[-1] for problem in caught.value.problems}
    assert keys == {"stock", "price", "age", "horizon", "part", "max_quantity"}


def test_a_slip_repeated_down_a_column_hides_no_other(build):
    components = [{"name": f"P{n}", "part": "pump", "age": -1} for n in range(500)] + [{"name": "P0", "part": "pump"}]
    with pytest.raises(InputError, match=r"(?s)^501 problems.*duplicate name.*and 490 more$"):
        build(components=components)
