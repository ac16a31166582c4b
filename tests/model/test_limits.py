import math

import pytest

from npvopt import AgeLimit, InputError, Order, Plan, Replacement
from npvopt.model.breaches import broken_limits, worded
from npvopt.model.checks.advice import warnings
from npvopt.model.fleet import Fleet
from npvopt.model.limits import Row
from npvopt.model.schedule import schedule
from npvopt.model.usage import Breach, Usage

PLANT = {
    "sites": [{"name": "north", "setup_cost": 7}],
    "systems": [{"name": "feed", "downtime_cost_per_year": 1}, {"name": "drain", "downtime_cost_per_year": 1}],
    "components": [
        {"name": "P", "part": "pump", "count": 3, "site": "north", "system": "feed"},
        {"name": "Q", "part": "pump", "system": "drain", "price": 500},
    ],
}
PLAN = Plan(replacements=[Replacement("P", 1), Replacement("Q", 6)], orders=[Order("pump", 4.5, 2)])


def levels(study, plan):
    fleet = Fleet(study)
    return {row.start: level for row, level in Usage(fleet).levels(schedule(fleet, plan)).items()}


@pytest.mark.parametrize(
    ("keys", "periods"),
    [
        ({"at_most": [9, 8], "period": 12}, [(0, 12, 9), (12, 24, 8), (24, 29.5, 8)]),
        ({"at_most": 9, "first_year": 2029, "last_year": 2030}, [(2, 3, 9), (3, 4, 9)]),
        ({"of_today": ["90%", 0.5], "first_year": 20, "period": 6}, [(20, 26, 5.4), (26, 29.5, 1.75)]),
        ({"measure": "changes", "at_most": 2, "first_year": 3}, [(3, 29.5, 2)]),
        ({"measure": "downtime", "at_most": "73 days", "last_year": 0}, [(0, 1, 0.2)]),
        ({"at_most": [9, 8, 7], "first_year": 2022, "last_year": 2036, "period": 5}, [(0, 5, 8), (5, 10, 7)]),
    ],
)
def test_periods_and_their_bounds(build, keys, periods):
    [limit] = Fleet(build(horizon=29.5, start_year=2027, limits=[{"measure": "failures"} | keys])).limits
    assert list(limit.periods) == [pytest.approx(period) for period in periods]


def test_unavailability_holds_for_each_system_and_is_not_multiplied_by_years(build):
    limits = Fleet(build(**PLANT, limits=[{"measure": "Unavailability", "of_today": 0.9, "period": 30}])).limits
    assert [(limit.system, limit.settled(0.1).periods[0].bound) for limit in limits] == [
        (0, pytest.approx(0.09)),
        (1, pytest.approx(0.09)),
    ]


@pytest.mark.parametrize(
    ("scope", "expected"),
    [
        ({}, {0: 330 + 7 + 200, 5: 510}),
        ({"parts": "Pump"}, {0: 330 + 200, 5: 510}),
        ({"sites": ["north"]}, {0: 330 + 7}),
        ({"sites": ["north"], "parts": ["pump"]}, {0: 330}),
        ({"systems": ["drain"]}, {5: 510}),
        ({"components": ["P-2", "Q"]}, {0: 110, 5: 510}),
        ({"first_year": 2}, {2: 200 + 510}),
    ],
)
def test_what_spending_counts_in_each_scope(build, scope, expected):
    assert levels(build(**PLANT, limits=[{"measure": "spend", "period": 5, "at_most": 1} | scope]), PLAN) == expected


def test_jobs_count_dated_work_and_what_age_limits_are_expected_to_replace(build):
    study = build({"life": {"law": "exponential", "mean": 50}}, limits=[{"measure": "jobs", "at_most": 1}])
    counted = levels(study, Plan(replacements=[Replacement("P", 1)], age_limits=[AgeLimit("Q", 29)]))
    assert counted == {1: 3, 29: pytest.approx(math.exp(-29 / 50), rel=0.01)}


REFERENCE = Plan(replacements=[Replacement("Q", 6)], orders=[Order("pump", 4, 2)], age_limits=[AgeLimit("P-1", 20)])


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        ({}, {}),
        ({"replacements": [Replacement("Q", 7)]}, {6: 1, 7: 1}),
        ({"replacements": [Replacement("Q", 6), Replacement("P", 2)]}, {2: 3}),
        ({"orders": [Order("pump", 4, 1)]}, {4: 1}),
        ({"orders": [Order("pump", 4, 1)] * 2}, {}),
        ({"orders": [Order("pump", 5, 2)]}, {4: 1, 5: 1}),
        ({"age_limits": [AgeLimit("P-1", 25)]}, {0: 1}),
        ({"age_limits": [AgeLimit("Q", 20)]}, {0: 2}),
        ({"replacements": [], "orders": [], "age_limits": []}, {0: 1, 4: 1, 6: 1}),
    ],
)
def test_changes_from_the_reference(build, changed, expected):
    study = build(reference=REFERENCE, limits=[{"measure": "changes", "period": 1, "at_most": 0}])
    assert {
        year: level for year, level in levels(study, REFERENCE.model_copy(update=changed)).items() if level
    } == expected


def test_under_a_limit_on_changes_the_reference_may_stay_whatever_the_search_allows(build):
    keys = {"reference": REFERENCE, "search": {"dates": [1], "max_quantity": 1}}
    assert len(broken_limits(Fleet(build(**keys)), REFERENCE)) == 4
    assert broken_limits(Fleet(build(**keys, limits=[{"measure": "changes", "at_most": 0}])), REFERENCE) == []


def test_a_breach_names_its_limit_and_its_period(build):
    study = build(
        **PLANT, start_year=2027, limits=[{"measure": "spend", "parts": ["pump"], "period": 5, "at_most": 510}]
    )
    plan = PLAN.model_copy(update={"orders": [Order("pump", 4, 2)]})
    assert broken_limits(Fleet(study), plan) == [
        'The plan spends 530 in 2027 to 2031, but the limit "spend of pump" allows 510.'
    ]


def test_no_age_limit_may_act_before_not_before(build):
    fleet = Fleet(build(component={"age": 22, "not_before": 6}, search={"age_limits": [20, 28, 40]}))
    assert [fleet.ages_for(unit) for unit in fleet.pools[0].units[2:]] == [(28, 40), (20, 28, 40)]
    assert "would act before its not_before" in broken_limits(fleet, Plan(age_limits=[AgeLimit("P", 20)]))[0]


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ({"measure": "failure", "at_most": 1}, 'measure: unknown measure "failure". Did you mean "failures"'),
        ({"measure": "spend"}, "has no bound"),
        ({"measure": "spend", "of_today": 1}, "of_today: with no plan the level of spend is 0"),
        ({"measure": "failures", "of_today": 1, "at_most": 1}, "Keep one"),
        ({"measure": "failures", "of_today": 90}, "looks like a percentage"),
        ({"measure": "failures", "at_most": "90%"}, "at_most: .* is not a number"),
        ({"measure": "failures", "at_most": [1, -1]}, "at_most, entry 2: -1 is negative"),
        ({"measure": "unavailability", "at_most": 2}, "looks like a percentage"),
        ({"measure": "failures", "at_most": 1, "sites": ["south"]}, 'sites: unknown site "south"'),
        ({"measure": "failures", "at_most": 1, "sites": "north", "components": "Q"}, "no unit is in all of its lists"),
        (
            {"measure": "failures", "at_most": 1, "first_year": 5, "last_year": 4},
            "last_year: this is before first_year",
        ),
        ({"measure": "failures", "at_most": 1, "first_year": 2.5}, "not a whole year"),
        ({"measure": "spend", "at_most": 1, "first_year": 2025, "period": 5}, "began before the study starts"),
        ({"measure": "changes", "at_most": 1, "first_year": 2026}, "began before the study starts"),
        ({"measure": "spend", "at_most": 1, "last_year": 2026}, "ended before the study starts"),
        ({"measure": "spend", "at_most": 1, "name": "yearly_budget"}, "is a limit of .search."),
    ],
)
def test_a_faulty_limit_gets_one_message(build, limit, words):
    with pytest.raises(InputError, match=words) as raised:
        build(**PLANT, start_year=2027, limits=[limit])
    assert len(raised.value.problems) == 1


def test_limits_that_have_no_name_get_distinct_ones(build):
    limits = [{"measure": "jobs", "at_most": 1}] * 2 + [{"name": "jobs", "measure": "spend", "at_most": 1000}]
    assert [limit.name for limit in build(limits=limits).limits] == ["jobs 2", "jobs 3", "jobs"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"search": {"yearly_budget": 200}}, "The replacement of Q costs more than any period's limit"),
        ({"search": {"yearly_budget": [600, 116]}}, None),
        ({"limits": [{"measure": "spend", "sites": "north", "at_most": 116}]}, "of P-1, P-2 and P-3 costs more"),
        ({"limits": [{"measure": "spend", "at_most": 1, "first_year": 1}]}, None),
        ({"limits": [{"measure": "repairs", "at_most": 1}]}, "none of its units has any"),
        ({"limits": [{"measure": "jobs", "at_most": 1, "first_year": 30}]}, "begins after the horizon"),
        ({"limits": [{"measure": "jobs", "at_most": [1, 2, 3], "period": 20}]}, "3 bounds for 2 periods"),
        ({"search": {"age_limits": [20]}}, "may set age limits at north"),
    ],
)
def test_warnings_about_limits(build, keys, words):
    assert [words in warning for warning in warnings(Fleet(build(**PLANT, **keys)))] == ([True] if words else [])


def test_a_limit_says_nothing_of_components_whose_parts_could_not_be_read(build):
    with pytest.raises(InputError, match=r"^parts: the study has no parts"):
        build(parts=[], limits=[{"measure": "jobs", "components": "Q", "at_most": 1}])


@pytest.mark.parametrize(
    ("measure", "words"),
    [
        ("downtime", 'a level of 2.635 days in year 0, but the limit "downtime" allows 0.365 days.'),
        ("unavailability", 'a level of 0.722% in year 0, but the limit "unavailability" for feed allows 0.1%.'),
    ],
)
def test_a_level_is_worded_in_its_unit(build, measure, words):
    fleet = Fleet(build(**PLANT, limits=[{"measure": measure, "at_most": 0.001}]))
    assert worded(fleet, Breach(Row(0, 0.0), level=0.0072199, bound=0.001)).endswith(words)
