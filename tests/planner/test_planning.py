"""The planner's plans against enumeration and the limits, its bounds, its prices and its moves."""

import itertools
import math
import threading

import numpy as np
import pytest

import npvopt
from npvopt.model.schedule import Job, PoolOrder, PoolPlan, UnitAgeLimit
from npvopt.planner import LimitsConflict, PlannerParameters
from npvopt.planner.deadline import Deadline
from npvopt.planner.parameters import Allowance, AnnealingParameters, ProgrammeParameters, SizeParameters
from npvopt.planner.working_plan import WorkingPlan
from tests.planner.helpers import WEIBULL, broken, changed, planner_of, schedule_of, study_of

OVERHAUL = {"name": "overhaul", "part": "pump", "cost": 18, "age_removed": 0.6}


def tiny(seed, waits):
    random = np.random.default_rng(seed)
    rows = [{"age": random.uniform(3, 11), "site": "yard", "system": "line"} for _ in range(2)]
    rows.append({"age": 6, "replace_by": 7, "not_before": 1.5, "site": "yard", "downtime_cost_per_year": 200})
    part = {"lead_time": 1.5, "preventive_time": 0.05, "repair_time": 0.05} if waits else {}
    return study_of(
        part,
        rows,
        sites=[{"name": "yard", "setup_cost": random.uniform(10, 60)}],
        systems=[{"name": "line", "needed": 1 + seed % 2, "downtime_cost_per_year": 900}],
        interventions=[OVERHAUL],
        search={"dates": [1, 7], "max_quantity": 1, "orders_per_part": int(waits), "yearly_budget": 165},
    )


def every_schedule(study):
    def work(unit):
        for replaced, overhauled in itertools.product([(), (1.0,), (7.0,)], repeat=2):
            if not replaced or replaced != overhauled:
                yield [Job(at, unit) for at in replaced] + [Job(at, unit, kind=1) for at in overhauled]

    orders = [(), (PoolOrder(1.0, 1),), (PoolOrder(7.0, 1),)][: 1 + 2 * study.search.orders_per_part]
    for *units, ordered in itertools.product(*map(work, range(3)), orders):
        actions = (PoolPlan(tuple(sorted(itertools.chain(*units))), ordered),)
        if not broken(study, actions):
            yield actions


@pytest.mark.parametrize(("seed", "waits"), [(0, False), (1, False), (2, True)])
def test_the_plan_is_the_best_of_all(seed, waits):
    planner = planner_of(study := tiny(seed, waits))
    values = {actions: planner.value(actions) for actions in every_schedule(study)}
    proposal = planner.plan(effort=0.2)
    assert len(values) > 20
    assert proposal.values == pytest.approx([values[actions] for actions in proposal.schedules])
    assert proposal.values[0] == pytest.approx(max(values.values()))
    assert proposal.proven == (not waits)


def test_grouping_reaches_its_proven_optimum_under_a_close_ceiling(case):
    proposal = planner_of(case("grouping")).plan()
    assert proposal.values[0] == pytest.approx(2838.8, rel=2e-4)
    assert proposal.proven
    assert 2838.8 <= proposal.values[0] + proposal.gap <= 2838.8 * 1.002


def test_near_certain_lives_reach_the_published_optimum(case):
    planner = planner_of(case("opportunistic"))
    assert planner.cost(planner.plan(effort=0.3).schedules[0]) <= 762 * 1.01


def test_a_series_shares_its_outages_and_a_redundant_pair_does_not():
    def dates(needed):
        rows = [{"age": age, "system": "line"} for age in ((2, 5) if needed == 2 else (4, 4))]
        systems = [{"name": "line", "needed": needed, "downtime_cost_per_year": 2000}]
        [plan] = planner_of(study_of({"preventive_time": 0.02}, rows, systems=systems)).plan().schedules[0]
        assert len(plan.jobs) == 2
        return {job.at for job in plan.jobs}

    assert (len(dates(2)), len(dates(1))) == (1, 2)


def test_a_row_shares_the_best_age_limit():
    study = study_of((), [{"count": 3}], search={"age_limits": {"start": 2}, "replacements_per_component": 0})
    planner = planner_of(study)
    limits = [
        (PoolPlan(age_limits=tuple(UnitAgeLimit(unit, float(age)) for unit in range(3))),) for age in range(2, 12)
    ]
    assert planner.plan().schedules[0] == max(limits, key=planner.value)


def mixed(seed):
    """Every kind of choice and limit, at random."""
    random = np.random.default_rng(seed)

    def maybe(*values):
        return [None, *values][random.integers(len(values) + 1)]

    rows = [
        {"age": random.uniform(0, 12), "count": maybe(2) or 1, "site": maybe("east", "west"), "system": maybe("line")}
        | {"not_before": maybe(2, "never", None, None), "downtime_cost_per_year": 100}
        for _ in range(6)
    ]
    rows[0] |= {"count": 1, "system": "line", "site": "east"}
    rows[1] |= {"replace_by": 9, "not_before": 1, "site": "west"}
    plan = {
        "replacements": [
            {"component": "U0", "at": 2.3, "min_age": maybe(4), "fixed": True},
            {"component": "U2", "at": 1},
        ],
        "orders": [{"part": "pump", "at": 1, "fixed": bool(seed % 2)}],
        "age_limits": [{"component": "U0", "age": 14, "fixed": seed % 3 == 0}],
    }
    search = {
        "dates": {"step": maybe(3, 1.7) or 2},
        "replacements_per_component": maybe(2, 6) or 1,
        "interventions_per_component": maybe(2) or 1,
        "orders_per_part": 2,
        "age_limits": maybe([5, 8]),
        "max_replacements_per_date": maybe(1, 2),
        "yearly_budget": maybe(130, [60, 200, 170, 110]),
        "total_budget": maybe(600),
    }
    return study_of(
        {"lead_time": maybe(1) or 0, "last_order": maybe(12), "preventive_time": maybe(0.02), "stock": maybe(1) or 0},
        rows,
        sites=[
            {"name": "east", "setup_cost": 20},
            {"name": "west", "max_replacements_per_date": 1, "dates": [1, 4, 8, 13]},
        ],
        systems=[{"name": "line", "downtime_cost_per_year": [50, 700]}],
        interventions=[
            OVERHAUL,
            {"name": "upgrade", "part": "pump", "cost": 70, "age_removed": 1, "hazard_factor": 0.5},
        ],
        escalation={"price": 0.01, "work": 0.02},
        plan=plan,
        search=search,
    )


@pytest.mark.parametrize("seed", range(10))
def test_every_plan_keeps_every_limit_even_in_a_hurry(seed):
    planner = planner_of(study := mixed(seed))
    hurried, proposal = planner.plan(stop=lambda: True), planner.plan(effort=0.002)
    for actions in (*hurried.schedules, *proposal.schedules):
        assert broken(study, actions) == []
    assert hurried.gap == math.inf > proposal.gap
    assert hurried.values[0] > 0
    assert proposal.values[0] == pytest.approx(planner.value(proposal.schedules[0]), rel=1e-4)


def test_a_thinned_study_keeps_its_deadlines_and_proves_nothing():
    study = study_of((), [{"age": 5, "replace_by": 1.1, "not_before": 1}, {"age": 7}], search={"dates": {"step": 0.25}})
    assert planner_of(study).plan().proven
    few_arcs = PlannerParameters(sizes=SizeParameters(arcs=Allowance(total=0, least=500, most=500)))
    proposal = planner_of(study, parameters=few_arcs).plan()
    assert not proposal.proven
    assert broken(study, proposal.schedules[0]) == []


def budgeted(budget=420):
    draws = np.random.default_rng(0).uniform((0, 0), (12, 60), (100, 2))
    rows = [{"age": age, "preventive_cost": cost} for age, cost in draws]
    return study_of({"price": 5}, rows, horizon=8, search={"yearly_budget": budget, "dates": {"step": 2}})


def test_the_budgets_prices_agree_with_planning_again():
    poorer, richer = (planner_of(budgeted(budget)).plan(effort=0.02) for budget in (420, 520))
    before, after = (100 * sum(each.prices.values()) for each in (poorer, richer))
    assert 0.5 * before < 0.9 * after < richer.values[0] - poorer.values[0] < 1.1 * before
    assert planner_of(study_of()).plan().prices == {}


def test_the_lagrangian_bound_is_above_the_best_plan_and_near_it():
    best = planner_of(budgeted()).plan(effort=0.02).values[0]
    small_core = PlannerParameters(programme=ProgrammeParameters(relaxed_arcs=60, most_items_to_branch=0))
    proposal = planner_of(budgeted(), parameters=small_core).plan(effort=1e-5)
    assert proposal.proven
    assert best <= proposal.values[0] + proposal.gap <= 1.02 * best


def test_damping_keeps_the_units_of_large_pools_from_all_rushing_one_way():
    def gap(**keys):
        parameters = PlannerParameters(annealing=AnnealingParameters(**keys))
        proposal = planner_of(study, parameters=parameters).plan(effort=1e-3)
        return proposal.gap / proposal.values[0]

    part = {"life": WEIBULL | {"shape": 5}, "price": 50, "preventive_cost": 10, "lead_time": 0.7, "stock": 2}
    parts = [part | {"name": f"P{index}", "downtime_cost_per_year": 600} for index in range(13)]
    draws = enumerate(np.random.default_rng(0).uniform((0, 75), (11, 200), (650, 2)))
    rows = [{"part": f"P{index % 13}", "age": age, "corrective_cost": cost} for index, (age, cost) in draws]
    study = study_of((), rows, horizon=10, parts=parts, search={"yearly_budget": 3000})
    assert gap() < 0.01 < gap(damping=0)


def test_threads_change_nothing():
    one, three = (planner_of(mixed(4), threads=threads).plan(effort=0.01) for threads in (1, 3))
    assert one == three


def test_ctrl_c_ends_the_chains_on_other_threads():
    def is_annealing():
        return any(thread not in before and thread.name.startswith("npvopt") for thread in threading.enumerate())

    def stop():
        if is_annealing():
            raise KeyboardInterrupt

    planner = planner_of(mixed(4), threads=2)
    planner.plan(stop=lambda: True)
    before = threading.enumerate()
    with pytest.raises(KeyboardInterrupt):
        planner.plan(stop=stop, effort=1e6)
    for thread in set(threading.enumerate()) - set(before):
        thread.join(timeout=60)
    assert not is_annealing()


@pytest.mark.parametrize(("waits", "share"), [(False, 1e-6), (True, 0.1)])
def test_a_moves_gain_is_the_change_in_the_value(waits, share):
    planner = planner_of(study := changed(tiny(1, waits), dates=[1, 3, 5, 7, 11]))
    [plan] = actions = schedule_of(
        study, npvopt.Plan(replacements=[npvopt.Replacement("U0", 3), npvopt.Replacement("U2", 5)])
    )
    moves = planner.moves(actions, planner.plan(stop=lambda: True).prices, count=2)
    assert {move.unit for move in moves} == ({0, 1, 2, None} if waits else {0, 1, 2})
    assert PoolPlan() in [move.plan for move in moves if move.unit == 0]
    for move in moves:
        others = [each for each in plan.jobs if each[1] != move.unit]
        moved = move.plan._replace(jobs=tuple(sorted([*others, *move.plan.jobs])))
        assert move.gain == pytest.approx(planner.value((moved,)) - planner.value(actions), rel=share, abs=20 * share)


def test_the_moves_keep_track_of_the_cost_and_the_levels():
    study = changed(tiny(1, False), dates={"step": 1}, replacements_per_component=6, age_limits=[6, 9])
    instance = planner_of(study)._instance
    working = WorkingPlan(instance, instance.bare)
    before = working.evaluate()
    change = working.sweep()
    assert change == pytest.approx(working.evaluate().cost - before.cost)
    working.anneal(2e7, temperature=30, deadline=Deadline())
    assert working.rows["level"].copy() == pytest.approx(working.evaluate().levels)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"search": {"yearly_budget": 60, "dates": [0, 5]}},
            r"U\d \(due by 2031\) and U\d .* spends 100 in 2030.* is 60",
        ),
        ({"search": {"total_budget": 70}}, r"U0 .* and U1 .* spends 100 in all, but the total_budget is 70"),
        ({"search": {"dates": [1, 5], "max_replacements_per_date": 1}}, r"U0 .* U1 .* 2 replacements in 2031"),
        ({"search": {"dates": [2, 5]}}, r"no renewal is allowed in time for U0 \(due by 2031\) and U1"),
        (
            {
                "search": {"yearly_budget": 90},
                "plan": {"orders": [{"part": "pump", "at": 3, "quantity": 2, "fixed": True}]},
            },
            r"For the order of pump, the nearest plan spends 100 in 2033",
        ),
    ],
)
def test_a_conflict_names_the_components_and_the_year(keys, words):
    rows = [{"replace_by": 1}, {"replace_by": 1}, {"age": 11}]
    with pytest.raises(LimitsConflict, match=words) as raised:
        planner_of(study_of((), rows, start_year=2030, **keys)).plan()
    assert "U2" not in str(raised.value)


def test_deadlines_that_only_just_fit_are_met():
    # The costs fill three years exactly, in one way.
    rows = [{"replace_by": 2, "preventive_cost": cost, "age": 11} for cost in (1, 2, 4, 8, 16, 32, 64, 128, 256)]
    study = study_of({"price": 0}, rows, search={"yearly_budget": [1 + 8 + 256, 2 + 32 + 64, 4 + 16 + 128]})
    assert broken(study, planner_of(study).plan(stop=lambda: True).schedules[0]) == []
