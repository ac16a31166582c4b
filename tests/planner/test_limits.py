"""Limits of every measure: proven optima, enumeration, conflicts, and ceilings that once went wrong."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest

import npvopt
from npvopt.estimate.levels import settle_limits
from npvopt.model.fleet import Fleet
from npvopt.model.schedule import Job, PoolPlan
from npvopt.planner import LimitsConflict, Planner, PlannerParameters
from npvopt.planner.parameters import ProgrammeParameters
from tests.planner.helpers import broken, planner_of, schedule_of, study_of

NETWORK = Path(__file__).parent.parent / "cases" / "network.toml"
SEAL = {"name": "seal", "part": "pump", "rate": {"law": "weibull", "shape": 2.5, "scale": 5}, "cost": 3}
DATES = 0.0, 4.0, 8.0


@pytest.fixture(scope="module")
def network():
    return settle_limits(Fleet(npvopt.load_study(NETWORK)))


def bursts_times(fleet, factor):
    return {row: factor * fleet.bound(row) for row in Planner(fleet).levels(fleet.reference) if row.limit == 0}


def test_the_networks_own_plan_has_the_published_levels(network):
    planner = Planner(network)
    actions = schedule_of(network.study)
    levels = list(planner.levels(actions).values())
    assert planner.value(actions) == pytest.approx(-64.54, abs=0.02)
    assert levels[:4] == pytest.approx([7.827, 8.151, 8.310, 6.153], rel=2e-4)
    assert levels[-8:] == pytest.approx([11890, 6599, 8114, 9603, 795.7, 727.0, 227.8, 89.6], rel=2e-4)


@pytest.mark.parametrize(("factor", "optimum"), [(1.5, 180.8), (1.1, 2.0), (1, -64.54), (0.9, -181.2)])
def test_the_network_reaches_its_proven_optima_under_a_close_ceiling(network, factor, optimum):
    proposal = Planner(network).plan(bounds=bursts_times(network, factor))
    assert proposal.proven
    assert proposal.values[0] == pytest.approx(optimum, abs=0.06)
    assert optimum <= proposal.values[0] + proposal.gap <= optimum + 0.5


def test_the_network_beyond_its_horizon(network):
    planner = planner_of(network.study.with_keys(beyond_horizon="continue"))
    assert planner.value(schedule_of(network.study)) == pytest.approx(427.8, abs=0.1)
    assert planner.plan().values[0] == pytest.approx(443.1, abs=0.1)


def test_a_bound_holds_before_any_branching(network):
    hasty = PlannerParameters(programme=ProgrammeParameters(most_items_to_branch=0))
    proposal = Planner(network, parameters=hasty).plan(effort=1e-6, bounds=bursts_times(network, 1.1))
    assert proposal.proven
    assert proposal.values[0] < 1.9 < 2.0 < proposal.values[0] + proposal.gap < 30


def test_an_impossible_level_is_proven_so_and_the_lowest_is_given(network):
    with pytest.raises(LimitsConflict, match=r'cannot all be met.*lowest level.*"bursts".*by "allowance"') as raised:
        Planner(network).plan(bounds=bursts_times(network, 0.5))
    conflict = raised.value.conflict
    lowest = max(level / network.bound(row) for row, level in conflict.missed.items())
    assert conflict.proven and broken(network.study, conflict.nearest) == []
    assert Planner(network).plan(bounds=bursts_times(network, lowest), effort=0.01).values
    with pytest.raises(LimitsConflict):
        Planner(network).plan(bounds=bursts_times(network, 0.99 * lowest), effort=0.01)


def four_pumps(limits, seal=SEAL, **keys):
    rows = [
        {"age": age, "site": site, "preventive_cost": cost, "consequences": {"spills": spills}}
        for age, site, cost, spills in [(9, "east", 5, 1), (6, "east", 40, 9), (3, "west", 0, 4), (8, "west", 70, 2)]
    ]
    keys = {"sites": [{"name": "east", "setup_cost": 15}, {"name": "west"}], "search": {"dates": DATES}} | keys
    part = {"corrective_cost": 60}
    return study_of(part, rows, horizon=12, repairs=[seal], consequences=[{"name": "spills"}], limits=limits, **keys)


def every_schedule():
    for dates in itertools.product([None, *DATES], repeat=4):
        yield (PoolPlan(jobs=tuple(sorted(Job(at, unit) for unit, at in enumerate(dates) if at is not None))),)


@pytest.mark.parametrize(
    "limit",
    [
        {"measure": "failures", "period": 4},
        {"measure": "repairs", "sites": ["west"], "first_year": 4},
        {"measure": "spills", "period": 6},
        {"measure": "downtime", "components": ["U1", "U2"], "period": 12},
        {"measure": "spend", "sites": ["east"], "period": 12},
        {"measure": "jobs", "period": 8},
        {"measure": "changes"},
    ],
    ids=lambda limit: limit["measure"],
)
def test_under_each_measure_the_plan_is_the_best_of_all(limit):
    reference = {"replacements": [{"component": "U2", "at": 0}, {"component": "U3", "at": 8}]}
    planner = planner_of(four_pumps([limit | {"at_most": 1}], seal=SEAL | {"duration": 0.001}, reference=reference))
    plans = [(planner.value(actions), max(planner.levels(actions).values())) for actions in every_schedule()]
    # Halfway from the best plan's level to the lowest.
    bound = (max(plans)[1] + min(level for _, level in plans)) / 2
    kept = [value for value, level in plans if level <= bound]
    proposal = planner.plan(effort=0.05, bounds=dict.fromkeys(planner.levels((PoolPlan(),)), bound))
    assert max(plans)[0] > max(kept)
    assert proposal.values[0] == pytest.approx(max(kept))
    assert proposal.gap < 1


@pytest.mark.parametrize("measure", ["downtime", "unavailability"])
def test_a_limit_on_time_down_buys_a_spare_that_would_not_pay(measure):
    def planned(at_most):
        rows = [{"age": age, "system": "line"} for age in (2, 4, 6)]
        limit = {"measure": measure, "systems": ["line"], "first_year": 2, "period": 18, "at_most": at_most}
        systems = [{"name": "line", "downtime_cost_per_year": 1}]
        planner = planner_of(study_of({"lead_time": 1}, rows, systems=systems, limits=[limit]))
        [actions, *_] = planner.plan(effort=0.02).schedules
        return actions[0].orders, *planner.levels(actions).values()

    orders, level = planned(at_most=1 if measure == "unavailability" else 100)
    assert not orders
    orders, lower = planned(at_most=level / 4)
    assert orders and lower <= level / 4 * 1.001


def test_with_no_changes_the_plan_is_the_reference_even_off_the_dates():
    reference = {
        "replacements": [{"component": "U0", "at": 1.5}, {"component": "U0", "at": 6, "min_age": 2}],
        "orders": [{"part": "pump", "at": 2.5, "quantity": 5}],
        "age_limits": [{"component": "U1", "age": 7.3}],
    }
    for most in (0, 1):
        study = four_pumps([{"measure": "changes", "at_most": most}], reference=reference)
        proposal = planner_of(study).plan(effort=0.05)
        assert (proposal.schedules[0] == Fleet(study).reference) == (most == 0)
        assert broken(study, proposal.schedules[0]) == []


def test_a_sites_crew_holds_its_work_apart():
    sites = [{"name": "east", "setup_cost": 15, "max_replacements_per_date": 1}, {"name": "west"}]
    rows = [{"age": 9, "site": site} for site in ("east", "east", "west", "west")]
    [plan] = planner_of(study_of((), rows, sites=sites)).plan(effort=0.05).schedules[0]
    east, also_east, west, also_west = (job.at for job in sorted(plan.jobs, key=lambda job: job.unit))
    assert east != also_east and west == also_west


def test_a_start_that_keeps_the_limits_is_never_lost(network):
    proposal = Planner(network).plan(stop=lambda: True, starts=[schedule_of(network.study)])
    assert proposal.values[0] == pytest.approx(-64.54, abs=0.02)


def test_no_age_limit_acts_before_not_before():
    study = study_of((), [{"age": 9, "not_before": 3}], search={"age_limits": [6, 12], "replacements_per_component": 0})
    assert planner_of(study).plan().schedules[0][0].age_limits == ((0, 12.0),)


def test_deadlines_that_fill_ten_budgets_nearly_exactly_are_no_conflict():
    random = np.random.default_rng(3)
    pairs = random.integers(260, 370, (10, 2))
    costs = random.permutation([*pairs.ravel(), *(1000 - pairs.sum(axis=1))]).tolist()
    rows = [{"age": 10, "preventive_cost": cost, "replace_by": 9.5} for cost in costs]
    study = study_of({"price": 0}, rows, horizon=15, search={"yearly_budget": 1005})
    assert broken(study, planner_of(study).plan(stop=lambda: True).schedules[0]) == []


def test_a_conflict_that_is_not_proven_does_not_say_cannot():
    study = study_of({"lead_time": 1}, limits=[{"measure": "failures", "at_most": 1e-9, "period": 20}])
    with pytest.raises(LimitsConflict, match="may exist") as raised:
        planner_of(study).plan()
    assert "cannot" not in str(raised.value) and not raised.value.conflict.proven


def test_a_huge_budget_is_none():
    huge, none = (four_pumps([], search={"dates": DATES, "total_budget": budget}) for budget in (1e15, None))
    assert planner_of(huge).plan().schedules[0] == planner_of(none).plan().schedules[0]


def test_with_no_money_there_is_nothing_to_gain():
    rows = [{"age": age, "downtime_cost_per_year": 300} for age in range(0, 12, 2)]
    study = study_of({"lead_time": 0.5, "stock": 1}, rows, search={"yearly_budget": 0, "age_limits": [6, 9]})
    proposal = planner_of(study).plan(effort=0.05)
    assert proposal.values == (0,) and proposal.gap < 1e-6


def test_a_budget_that_binds_on_age_limits_has_a_near_ceiling_and_modest_prices():
    part = {"life": {"law": "weibull", "shape": 3, "scale": 0.5}, "price": 1, "corrective_cost": 10}
    search = {"age_limits": [0.1, 0.2, 0.3, 0.4], "yearly_budget": 11, "replacements_per_component": 0}
    study = study_of(part, [{"count": 2}, {"count": 2, "hazard_factor": 2}], horizon=5, search=search)
    proposal = planner_of(study).plan(effort=0.05)
    assert broken(study, proposal.schedules[0]) == []
    assert 0 < proposal.gap < 0.01 * proposal.values[0]
    assert 0 < max(proposal.prices.values()) < 100


def test_the_time_allowed_ends_the_stages_but_not_before_there_is_a_plan(network):
    proposal = Planner(network).plan(seconds=0, effort=1e6)
    assert broken(network.study, proposal.schedules[0]) == []
    assert (proposal.gap == math.inf) == (proposal.caveat is not None)
