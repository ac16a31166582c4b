"""A plan against its study: names, dates, the limits of the search, and warnings."""

import math

import pytest

from npvopt import InputError, Plan
from npvopt.model.breaches import broken_limits
from npvopt.model.checks.advice import warnings
from npvopt.model.costs import yearly_spend
from npvopt.model.event_counts import expected_lives
from npvopt.model.fleet import Fleet
from npvopt.model.schedule import Job, PoolPlan, resolve, schedule


def plan(*entries):
    """("P", 3) replaces, ("pump", 3, 2) orders, and ("P", None, 8) sets an age limit."""
    return Plan(
        replacements=[{"component": name, "at": at} for name, at, *more in entries if not more],
        orders=[
            {"part": name, "at": at, "quantity": more[0]} for name, at, *more in entries if more and at is not None
        ],
        age_limits=[{"component": name, "age": more[0]} for name, at, *more in entries if at is None],
    )


def test_the_schedule_expands_groups_adds_orders_and_stops_at_the_horizon(build):
    actions = plan(("q", 2029), ("P", 1), ("P-2", 30), ("pump", 4, 1), ("Pump", 2031, 2), ("p-3", None, 8))
    assert schedule(Fleet(build(start_year=2027)), actions) == (
        PoolPlan((Job(1, 0), Job(1, 1), Job(1, 2), Job(2, 3)), ((4, 3),), ((2, 8),)),
    )


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        ([("P", 3), ("P-2", 3)], "replaced twice on one date"),
        ([("P", None, 3), ("P-2", None, 4)], "two age limits"),
        ([("P-4", 3)], "unknown component"),
        ([("pump", 11, 1)], "after the last_order"),
        ([("P", 2016)], "more than 10 years before the study starts"),
        ([("P", None, 1e-5)], "more than 100,000 events"),
        ([("pump", 1, 60_000)] * 2, "more than 100,000 units"),
    ],
)
def test_faulty_plans(build, entries, words):
    with pytest.raises(InputError, match=words):
        resolve(Fleet(build({"last_order": 10}, start_year=2027)), plan(*entries))


def test_candidates_include_the_stop_and_never_the_horizon(build):
    assert Fleet(build()).dates == tuple(range(30))
    assert Fleet(build(search={"dates": {"start": 0, "step": 0.1, "stop": 3}})).dates[-2:] == (2.9, 3)
    assert Fleet(build(search={"dates": {"step": "1 month"}})).dates[12::120] == (1, 11, 21)
    assert Fleet(build(search={"dates": [30, 2, 2, 1]})).dates == (1, 2)
    assert Fleet(build(component={"age": 5}, search={"age_limits": {"start": 10, "step": 10}})).ages == (10, 20, 30)


def test_the_spend_is_undiscounted_and_by_whole_year(build):
    assert yearly_spend(Fleet(build()), schedule(Fleet(build()), plan(("P", 1.9), ("pump", 1, 2), ("Q", 2)))) == {
        1: 530,
        2: 110,
    }


@pytest.mark.parametrize(
    ("search", "within", "beyond", "words"),
    [
        ({}, [("P", 1)], [("P", 1.5)], "not on one of the search's dates"),
        ({}, [("P-1", 1), ("P-2", 2)], [("P", 1), ("P-2", 2)], "replacements_per_component is 1"),
        ({}, [("pump", 1, 1)] * 2, [("pump", 1, 1), ("pump", 2, 1)], "orders_per_part is 1"),
        ({}, [("pump", 1, 3)], [("pump", 1, 2)] * 2, "max_quantity is 3"),
        ({"age_limits": [8]}, [("P", None, 8)], [("P", None, 9)], "age_limits"),
        ({"max_replacements_per_date": 3}, [("P", 1)], [("P", 1), ("Q", 1)], "4 replacements in year 1"),
        ({"yearly_budget": [0, 330]}, [("P", 9)], [("Q", 0)], "spends 110 in year 0"),
    ],
)
def test_each_limit_of_the_search(build, search, within, beyond, words):
    study = build(search=search)
    assert broken_limits(Fleet(study), plan(*within)) == []
    [sentence] = broken_limits(Fleet(study), plan(*beyond))
    assert words in sentence


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"part": {"lead_time": 90}}, "reaches beyond the horizon"),
        ({"plan": plan(("P", 30))}, "this is ignored: the replacement of P"),
        ({"plan": plan(("P", 3)), "part": {"life": {"law": "exponential", "mean": 9}}}, "hazard does not rise"),
        ({"plan": plan(("P", 9)), "part": {"last_order": 5, "downtime_cost_per_day": 1}}, "after the last_order"),
        ({"plan": plan(("pump", 29.5, 1))}, "does not arrive before the horizon"),
        ({"plan": plan(("Q", None, 30))}, "is not reached"),
        ({"component": {"age": 90}}, "fewer than 1 unit in 10,000"),
        ({"discount_rate": 0.5}, 'write "0.5%"'),
        ({"search": {"dates": [40]}}, "None of the search's dates"),
    ],
)
def test_what_is_valid_but_probably_unmeant(build, changes, words):
    [warning] = warnings(Fleet(build(**changes)))
    assert words in warning


def test_a_sound_study_gets_no_warning(build):
    assert warnings(Fleet(build(plan=plan(("P", 20), ("pump", 3, 1), ("Q", None, 25))))) == []


def test_the_expected_failures_of_a_constant_hazard(build):
    [pool] = Fleet(build({"life": {"law": "exponential", "mean": 2}})).pools
    assert math.isclose(expected_lives(pool, 30), 4 * 30 / 2, rel_tol=0.01)
