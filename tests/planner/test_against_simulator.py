"""A rule of the plant is stated twice, in the simulator and in the planner's equations. These tests tie the two."""

import pytest
from pydantic import BaseModel

import npvopt
from npvopt.model.fleet import Fleet
from npvopt.model.limits import CERTAIN, EXPECTED, Row
from npvopt.model.usage import Usage
from npvopt.planner.equations.coverage import COVERED, uncovered_keys
from tests.planner.generated import exact_plant, plant_with_outages, study_from
from tests.planner.helpers import planner_of, schedule_of, study_of

SEEDS = range(12)
GRID_ERROR = 1e-3
# The equations allow for these, but not exactly.
APPROXIMATED = {"lead_time", "last_order", "repair_time", "preventive_time", "duration", "waiting"}
NOTHING_FREE = {"replacements_per_component": 0, "interventions_per_component": 0, "orders_per_part": 0}


def assert_agree(keys, share, share_of_levels):
    """The plan's cost and levels are the simulator's, within its error and a share."""
    study = study_from(keys | {"search": keys["search"] | NOTHING_FREE})
    fleet = Fleet(study)
    planner = planner_of(study)
    actions = schedule_of(study)
    simulated = npvopt.evaluate(study, points=2048, replicates=8, threads=1, explain=False)
    for found, estimate in (
        (planner.cost(actions), simulated.plan_cost),
        (planner.cost(fleet.reference), simulated.reference_cost),
    ):
        assert found == pytest.approx(estimate.value, abs=5 * estimate.stderr + share * estimate.value)

    levels = planner.levels(actions)
    for index, limit in enumerate(simulated.limits):
        largest = max(period["value"] for period in limit["periods"])
        for period in limit["periods"] if fleet.limits[index].measure in EXPECTED else ():
            allowed = 5 * period["stderr"] + share_of_levels * largest + 1e-9
            assert levels[Row(index, period["first_year"])] == pytest.approx(period["value"], abs=allowed), limit[
                "name"
            ]
    counted = Usage(fleet).levels(actions)
    certain = {row: level for row, level in levels.items() if fleet.limits[row.limit].measure in CERTAIN}
    assert set(counted) <= set(certain)
    assert certain == pytest.approx({row: counted.get(row, 0.0) for row in certain}, rel=1e-4, abs=1e-6)
    return planner


@pytest.mark.parametrize("seed", SEEDS)
def test_the_equations_are_exact_where_they_say_so(seed):
    assert assert_agree(exact_plant(seed), GRID_ERROR, 3 * GRID_ERROR).exact


@pytest.mark.parametrize("seed", range(4))
def test_with_outages_they_are_near(seed):
    assert not assert_agree(plant_with_outages(seed), share=0.02, share_of_levels=0.1).exact


@pytest.mark.parametrize("beyond_horizon", ["stop", "continue"])
@pytest.mark.parametrize(
    "plan",
    [{}, {"replacements": [{"component": "U0", "at": 1}]}, {"orders": [{"part": "pump", "at": 0}]}],
    ids=["waits", "is replaced", "has a spare sooner"],
)
def test_a_unit_that_waits_at_the_start(plan, beyond_horizon):
    part = {"life": {"law": "weibull", "scale": 60, "shape": 3}, "lead_time": 0.8, "downtime_cost_per_year": 500}
    part |= {"on_order": [{"at": 1.7, "quantity": 1}], "holding_cost_per_year": 4, "repair_time": 0.1}
    study = study_of(part, [{"waiting": True}, {"age": 5}], plan=plan, beyond_horizon=beyond_horizon)
    simulated = npvopt.evaluate(study, points=1024, replicates=4, threads=1, explain=False)
    assert planner_of(study).cost(schedule_of(study)) == pytest.approx(simulated.plan_cost.value, rel=0.03)


def test_every_key_of_the_schema_is_covered_or_known_to_be_approximated():
    for schema, covered in COVERED.items():
        assert set(schema.model_fields) - covered <= APPROXIMATED, "Price the key in the planner, and list it."
        assert covered <= set(schema.model_fields)


def test_every_key_that_is_covered_is_tried():
    def keys_set(record):
        for key in record.model_fields_set:
            value = getattr(record, key)
            if value is not None:
                yield type(record), key
            for each in value if isinstance(value, tuple) else ():
                yield from keys_set(each) if isinstance(each, BaseModel) else ()

    tried = {each for seed in SEEDS for each in keys_set(study_from(exact_plant(seed)))}
    # A study turns `installed` into `age`.
    assert {(schema, key) for schema, keys in COVERED.items() for key in keys - {"installed"}} <= tried


def test_a_key_that_is_not_listed_makes_the_ceiling_an_estimate(monkeypatch):
    study = study_of({"holding_cost_per_year": 1})
    assert planner_of(study).plan().proven
    monkeypatch.setitem(COVERED, npvopt.Part, COVERED[npvopt.Part] - {"holding_cost_per_year"})
    assert uncovered_keys(study) == {"holding_cost_per_year"}
    assert not planner_of(study).plan().proven
