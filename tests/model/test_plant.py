"""Systems, sites, interventions, conditions and uncertain laws: how they resolve, and their mistakes."""

import json
import math

import numpy as np
import pytest

import npvopt
from npvopt import InputError, Plan, PlannedIntervention, Replacement
from npvopt.model.checks.advice import warnings
from npvopt.model.event_counts import expected_lives
from npvopt.model.fleet import Fleet
from npvopt.model.laws import log_covariance_root
from npvopt.model.schema import reading_warnings, with_warnings

FEED = {"name": "Feed", "downtime_cost_per_year": 100}
REWIND = {"name": "Rewind", "part": "pump", "cost": 30, "age_removed": 0.5}
WEIBULL = {"law": "weibull", "shape": 3, "scale": 40}


def units(study):
    return Fleet(study).pools[0].units


@pytest.mark.parametrize(
    ("system", "costs"),
    [
        ({}, (0, 100, 100, 100)),
        ({"needed": 2}, (0, 0, 100, 100)),
        ({"needed": 1}, (0, 0, 0, 100)),
        ({"downtime_cost_per_year": [1, 15]}, (0, 1, 15, 15)),
        ({"downtime_cost_per_year": None, "downtime_cost_per_day": [0, 2]}, (0, 0, 730, 730)),
    ],
)
def test_a_system_costs_by_the_trains_down(build, system, costs):
    [resolved] = Fleet(build(component={"system": " feed"}, systems=[FEED | system])).systems
    assert resolved.costs_per_year == costs and resolved.trains == (((0, 0),), ((0, 1),), ((0, 2),))


def test_systems_tie_pools_into_groups(build):
    parts = [build().parts[0].model_copy(update={"name": name}) for name in "abcd"]
    members = [("a", "s", "X"), ("c", "t", None), ("d", "s", "x "), ("d", "t", None), ("b", None, None)]
    components = [{"name": row, "part": p, "system": s, "train": t} for row, (p, s, t) in enumerate(members)]
    fleet = Fleet(build(parts=parts, components=components, systems=[FEED | {"name": name} for name in "st"]))
    assert fleet.groups == ((0, 2, 3), (1,))
    assert [system.trains for system in fleet.systems] == [(((0, 0), (3, 0)),), (((2, 0),), ((3, 1),))]


def test_a_member_of_a_system_keeps_only_its_own_downtime_cost(build):
    part = {"downtime_cost_per_year": 9}
    for own, expected in ((None, 0), (4, 4)):
        study = build(part, {"system": "Feed", "downtime_cost_per_year": own}, systems=[FEED])
        assert [unit.downtime_cost_per_year for unit in units(study)[2:]] == [expected, 9]


def test_a_component_takes_times_and_dates_from_its_part(build):
    part = {"repair_time": "73 days", "not_before": "Never", "running_cost_per_year": 2, "running_cost_growth": "3%"}
    own, inherited = units(build(part, {"repair_time": 0, "not_before": 2031, "replace_by": 2035}, start_year=2030))[2:]
    assert (own.repair_time, own.not_before, own.replace_by, own.running_cost_growth) == (0, 1, 5, 0.03)
    assert (inherited.repair_time, inherited.not_before, inherited.replace_by) == (0.2, math.inf, math.inf)


@pytest.mark.parametrize(
    ("typed", "grades", "factor"),
    [
        (2.5, {}, 2.5),
        ("2.5", {}, 2.5),
        ("POOR", {"poor": 3}, 3),
        (4, {"4": 2}, 2),
        (4.0, {"4": 2}, 2),
        ("4.0", {"4": 2}, 2),
    ],
)
def test_a_condition_is_a_number_or_a_grade(build, typed, grades, factor):
    assert [unit.condition for unit in units(build(component={"condition": typed}, conditions=grades))[2:]] == [
        factor,
        1,
    ]


def test_escalation_compounds_as_the_discount_rate_does(build):
    escalation = {"price": "-2%", "work": 0.03}
    assert Fleet(build(escalation=escalation)).growth == (-0.02, 0.03, 0)
    assert Fleet(build(escalation=escalation, compounding="annual")).growth.work == math.log1p(0.03)


def test_hazard_factors_count_in_the_size_of_a_history(build):
    life = {"life": {"law": "exponential", "mean": 10}}
    for factor in (0, 4):
        pool = Fleet(build(life, {"hazard_factor": factor})).pools[0]
        assert expected_lives(pool, 30) == pytest.approx(3 * (1 + 3 * factor), rel=0.01)


def work(*entries):
    return [{"component": "Q", "intervention": name, "at": at} for name, at in entries]


MISTAKES = [
    (
        {"component": {"system": "fead"}, "systems": [FEED]},
        'entry 1 ("P"), system: unknown system "fead". Did you mean "Feed"?',
    ),
    ({"component": {"site": "north"}}, 'site: unknown site "north". Add it under [[sites]].'),
    ({"component": {"condition": "pour"}, "conditions": {"poor": 3}}, 'unknown grade "pour". Did you mean "poor"?'),
    ({"component": {"condition": 2}, "conditions": {"poor": 3}}, 'unknown grade "2". Use one of "poor".'),
    ({"component": {"condition": "poor"}}, "Add it under [conditions], or give a number."),
    ({"component": {"condition": "-1"}}, "condition: -1 is out of range"),
    ({"component": {"condition": "poor"}, "conditions": {"poor": -1}}, "conditions.poor: -1 is out of range"),
    ({"component": {"train": "A"}}, "train: a train belongs to a system"),
    (
        {"component": {"system": "Feed", "train": "A"}, "systems": [FEED | {"needed": 2}]},
        "needed: 2 is more than the system's 1 train.",
    ),
    ({"component": {"system": "Feed"}, "systems": [{"name": "Feed"}]}, "the system has no cost"),
    ({"systems": [FEED, FEED]}, 'another system is called "Feed"'),
    ({"sites": [{"name": "n", "dates": {"start": 5, "stop": 2}}]}, 'sites, entry 1 ("n"), dates: stop is before start'),
    ({"sites": [{"name": "n", "dates": {"step": 1e-5}}]}, "more than 20,000 candidates"),
    ({"interventions": [REWIND, REWIND]}, 'already has one called "Rewind"'),
    ({"interventions": [REWIND | {"name": each} for each in range(51)]}, "at most 50 for one part"),
    ({"interventions": [REWIND | {"part": "pmp"}]}, 'unknown part "pmp"'),
    ({"interventions": [REWIND | {"age_removed": 60}]}, "looks like a percentage"),
    (
        {"interventions": [REWIND], "plan": {"interventions": work(("rewnd", 1))}},
        'for the part "pump". Did you mean "Rewind"?',
    ),
    (
        {"reference": {"interventions": work(("rewind", 1))}},
        'reference.interventions, entry 1 ("Q"), intervention: unknown',
    ),
    (
        {
            "interventions": [REWIND],
            "plan": {"interventions": work(("rewind", 0.1 + 0.2)), "replacements": [Replacement("Q", 0.3)]},
        },
        '"Q" has two pieces of work on one date',
    ),
    ({"escalation": {"work": 2}}, 'escalation.work: 2 looks like a percentage. Write 0.02 or "2%".'),
    (
        {"part": {"running_cost_per_year": 1, "running_cost_growth": 0.9}, "horizon": 90},
        "running_cost_growth: this multiplies",
    ),
    ({"part": {"life": WEIBULL | {"uncertainty": {"scale": 20}}}}, "uncertainty.scale: 20 looks like a percentage"),
    (
        {"part": {"life": WEIBULL | {"uncertainty": {"sigma": 0.1}}}},
        "the weibull law has no sigma. Use shape or scale.",
    ),
    ({"part": {"life": WEIBULL | {"uncertainty": True}}}, "true needs records"),
    (
        {"part": {"life": WEIBULL | {"uncertainty": {"scale": "500%"}}}},
        "life.uncertainty: this allows laws under which",
    ),
]


@pytest.mark.parametrize(("keys", "message"), MISTAKES, ids=range(len(MISTAKES)))
def test_a_mistake_gets_one_message(build, keys, message):
    with pytest.raises(InputError) as raised:
        build(**keys)
    assert len(raised.value.problems) == 1 and message in str(raised.value)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"systems": [FEED]}, "No component is in the system Feed."),
        ({"sites": [{"name": "n"}]}, "No component is at the site n."),
        (
            {"component": {"system": "Feed"}, "systems": [FEED | {"downtime_cost_per_year": [0, 0, 1, 2]}]},
            "one train down",
        ),
        ({"component": {"replace_by": 31}}, "The replace_by of P is after the horizon"),
        ({"component": {"corrective_cost": 100_000}}, "The corrective_cost of P-1, P-2 and P-3 is 500 or more times"),
        ({"part": {"repair_time": 14}}, "The repair_time of P-1, P-2, P-3 and Q is 3 years or more"),
    ],
)
def test_what_is_probably_unmeant_gets_a_warning(build, keys, message):
    [warning] = warnings(Fleet(build(**keys)))
    assert message in warning


def test_an_uncertain_law_gives_its_covariance(build):
    doubt = {"scale": "130%", "shape": "10%", "correlation": -0.3}
    study = build({"life": WEIBULL | {"uncertainty": doubt}})
    root = log_covariance_root(study.parts[0].life)
    assert root @ root.T == pytest.approx(np.array([[0.01, -0.039], [-0.039, 1.69]]))
    assert npvopt.Study.model_validate(json.loads(study.model_dump_json())) == study
    assert log_covariance_root(build({"life": WEIBULL | {"uncertainty": {"scale": 0}}}).parts[0].life) is None
    assert build().parts[0].life.model_dump() == WEIBULL


def test_a_plan_without_interventions_keeps_its_three_lists():
    assert list(Plan().to_dict()) == ["replacements", "orders", "age_limits"]
    entry = {"component": "Q", "intervention": "rewind", "at": 2}
    assert Plan(interventions=[PlannedIntervention("Q", "rewind", 2)]).to_dict()["interventions"] == [entry]


def test_warnings_from_reading_reach_a_result_and_change_no_equality(build):
    study, plan = with_warnings(build(), ["One."]), with_warnings(Plan(), ["Two."])
    assert study == build() and hash(study) == hash(build()) and reading_warnings(build()) == ()
    result = npvopt.evaluate(study, plan, reference=with_warnings(Plan(), ["Three."]), points=4, replicates=2)
    assert result.to_dict()["warnings"] == ["One.", "Three.", "Two."]
