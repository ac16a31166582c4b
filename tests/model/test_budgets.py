"""What a plan spends, and the limits of a plant that it may break."""

import math

import numpy as np
import pytest

from npvopt import AgeLimit, Order, Plan, PlannedIntervention, Replacement
from npvopt.model.breaches import broken_limits
from npvopt.model.costs import setup_value, yearly_spend
from npvopt.model.fleet import Fleet
from npvopt.model.schedule import schedule
from npvopt.model.verdict import best_within_limit, regret_verdict

INTERVENTIONS = [
    {"name": "rewind", "part": "pump", "cost": 30, "age_removed": 0.5},
    {"name": "upgrade", "part": "pump", "cost": 200, "age_removed": 1, "hazard_factor": 0.3},
]
LISTS = {Replacement: "replacements", Order: "orders", AgeLimit: "age_limits", PlannedIntervention: "interventions"}


def plan(*entries):
    return Plan(**{name: [each for each in entries if type(each) is kind] for kind, name in LISTS.items()})


def spend(study, *entries):
    return yearly_spend(Fleet(study), schedule(Fleet(study), plan(*entries)))


def test_the_budget_counts_escalated_work_and_one_set_up_a_date(build):
    keys = {"sites": [{"name": "n", "setup_cost": 7}], "escalation": {"price": 0.1, "work": 0.2}}
    study = build(component={"site": "n"}, interventions=INTERVENTIONS, compounding="annual", **keys)
    entries = Replacement("P-1", 2), PlannedIntervention("P-2", "rewind", 2), Replacement("Q", 0), Order("pump", 1)
    assert spend(study, *entries) == pytest.approx({0: 110, 1: 110, 2: 121 + 47 * 1.44})
    assert setup_value(Fleet(study), schedule(Fleet(study), plan(*entries))) == pytest.approx(7 * 1.44 / 1.05**2)


def test_an_age_limit_on_a_unit_that_never_fails_spends_on_its_own_dates(build):
    study = build(
        component={"count": 1, "age": 9, "hazard_factor": 0, "preventive_time": 0.5}, interventions=INTERVENTIONS
    )
    assert spend(study, AgeLimit("P", 7.5)) == {0: 110, 8: 110, 16: 110, 24: 110}
    assert spend(study, AgeLimit("P", 12), PlannedIntervention("P", "rewind", 1), Replacement("P", 10)) == {
        1: 30,
        8: 110,
        10: 110,
        22: 110,
    }


def replacements_by_year(random, limit, upgraded_at):
    """One history of a unit of age 20, of hazard factor 6 and condition 2, with no wait for a spare."""
    counts, now, age, factor, condition = np.zeros(30), 0.0, 20.0, 6.0, 2.0
    while True:
        dies = 40 * ((age / 40) ** 3 + random.exponential() / (factor * condition)) ** (1 / 3)
        ends = now + min(dies, limit) - age
        if factor == 6 and upgraded_at <= ends:
            now, factor = upgraded_at, 6 * 0.3
        elif ends >= 30:
            return counts
        else:
            now = ends
            counts[int(now)] += limit < dies
        age, condition = 0.0, 1.0


@pytest.mark.parametrize("upgraded_at", [4.5, 40])
def test_an_age_limit_spends_what_a_simulation_does(build, upgraded_at):
    unit = {"count": 1, "age": 20, "hazard_factor": 6, "condition": 2}
    study = build({"lead_time": 0}, unit, interventions=INTERVENTIONS)
    found = spend(study, AgeLimit("P", 22), PlannedIntervention("P", "upgrade", upgraded_at))
    found[4] = found.get(4, 0) - 200 * (upgraded_at < 30)
    random = np.random.default_rng(1)
    counts = np.array([replacements_by_year(random, 22, upgraded_at) for _ in range(20_000)])
    errors = np.abs([found.get(year, 0) / 110 for year in range(30)] - counts.mean(axis=0))
    assert counts[:, 20:].sum() > 5000 and np.all(errors <= 4 * counts.std(axis=0) / math.sqrt(len(counts)) + 1e-4)


NORTH = {"name": "north", "dates": [1, 4], "max_replacements_per_date": 2}
REWIND, UPGRADE = (PlannedIntervention("P", name, 4) for name in ("rewind", "upgrade"))


@pytest.mark.parametrize(
    ("component", "search", "entries", "message"),
    [
        ({"site": "north", "count": 2}, {}, [Replacement("P", 4)], None),
        ({"site": "north"}, {}, [Replacement("P-1", 2)], "not on one of the dates of the site north"),
        ({"site": "north"}, {}, [Replacement("P-1", 2, fixed=True)], None),
        ({"site": "north"}, {}, [REWIND], "3 jobs at north in year 4"),
        ({}, {"max_replacements_per_date": 3}, [REWIND, Replacement("Q", 4)], "4 jobs in year 4"),
        ({"count": 1}, {}, [REWIND, PlannedIntervention("P", "upgrade", 5)], "interventions_per_component is 1"),
        ({"not_before": 5}, {}, [REWIND], "is before its not_before, year 5"),
        ({"not_before": 4}, {}, [REWIND], None),
        ({"not_before": "never"}, {"age_limits": [9]}, [AgeLimit("P", 9)], '"never"'),
        ({"replace_by": 4, "count": 1}, {}, [REWIND], "P must be renewed by year 4"),
        ({"replace_by": 4, "count": 1}, {}, [Replacement("P", 5)], "P must be renewed by year 4"),
        ({"replace_by": 4}, {}, [UPGRADE], None),
        ({}, {"total_budget": 189}, [REWIND, Order("pump", 9)], "spends 190 in all, but the total_budget is 189"),
        ({}, {"total_budget": 190}, [REWIND, Order("pump", 9)], None),
        ({"age": 31}, {"age_limits": [30], "yearly_budget": 329}, [AgeLimit("P", 30)], "spends 330 in year 0"),
        (
            {"age": 31},
            {"age_limits": [30], "max_replacements_per_date": 2},
            [AgeLimit("P", 30)],
            "3 jobs in year 0",
        ),
        (
            {"age": 31},
            {"age_limits": [30], "max_replacements_per_date": 3},
            [AgeLimit("P", 30), Replacement("P-1", 0)],
            None,
        ),
    ],
)
def test_each_limit_of_a_plant(build, component, search, entries, message):
    study = build(component=component, search=search, sites=[NORTH], interventions=INTERVENTIONS)
    assert [message in sentence for sentence in broken_limits(Fleet(study), plan(*entries))] == (
        [True] if message else []
    )


@pytest.mark.parametrize(
    ("value", "high", "bound", "verdict"),
    [
        (0.09, 0.1, None, "within"),
        (0.09, 0.11, None, "undecided"),
        (0.09, 0.11, 0.099, "within"),
        (0.101, 0.11, None, "over"),
        (0.09, None, None, "within"),
    ],
)
def test_a_regret_is_within_its_limit_only_if_a_bound_is(value, high, bound, verdict):
    assert regret_verdict({"value": value, "high": high}, 0.1, bound) == verdict


def test_a_frontier_recommends_no_undecided_plan():
    plans = [{"mean_npv": {"value": high}, "regret": {"value": 0.0, "high": high}} for high in (0.01, 0.1, 0.11)]
    assert [best_within_limit({"plans": plans, "max_regret": limit}) for limit in (0, 0.1, None)] == [None, 1, 2]
