"""The parts of the search, each on its own: a whole search makes up for a broken one."""

from random import Random

import pytest

import npvopt
from npvopt.search.local.forced_moves import ForcedMoves
from npvopt.search.space.decisions import moved
from tests.search.limits import candidate_of

PUMPS = [npvopt.Replacement(f"P{number}", 0) for number in range(3, 7)]


def forced_move(search, base, tried=()):
    search.evaluator.archived_scores([base])
    return ForcedMoves(search.session, search.evaluator, search.proposal).cheapest(
        base, search.target, tried, Random(0)
    )


@pytest.mark.parametrize("engine", ["pymoo", "optuna"])
def test_an_engine_improves_on_a_poor_plan(case, search_of, engine):
    search = search_of(case("station"), engine=engine)
    poor = candidate_of(search, PUMPS[-1:])
    before, after = search.evaluator.archived_scores([poor, search.engine.explore([poor])[0]])
    assert after.mean_npv > 1.2 * before.mean_npv > 0


def test_a_forced_move_changes_the_spares_and_is_not_made_twice(few_dates, search_of):
    search = search_of(few_dates)
    base = candidate_of(search, PUMPS)
    decision, size, [start] = forced_move(search, base)
    assert [order.part for order in search.session.choices.plan(start).orders] == ["transformer"]
    assert forced_move(search, base, tried={(decision, size)}).decision != decision


def test_the_work_is_adapted_to_a_forced_spare(search_of):
    life = {"law": "lognormal", "median": 26, "sigma": 0.36}
    part = {"name": "p", "life": life, "price": 1560, "lead_time": 2, "stock": 1, "downtime_cost_per_year": 24000}
    part |= {"corrective_cost": 4000, "preventive_cost": 300}
    rows = [{"name": str(age), "part": "p", "age": age} for age in (16, 15, 6)]
    search = search_of(study := npvopt.Study(horizon=28, discount_rate=0.05, parts=[part], components=rows))
    renewals = [npvopt.Replacement(*each) for each in (("16", 0), ("15", 8), ("6", 14))]
    plan = search.session.choices.plan(forced_move(search, candidate_of(search, renewals)).starts[0])
    unadapted = npvopt.Plan(replacements=renewals, orders=plan.orders)
    gain = npvopt.compare(study, [unadapted, plan], points=512).plans[1].difference
    assert len(plan.orders) == 1 and gain.low > 0


def test_a_descent_gives_up_value_to_come_within_a_limit(few_dates, search_of):
    search = search_of(few_dates, max_regret=0.1)
    risky = candidate_of(search, PUMPS, [npvopt.Order("transformer", 0)])
    [before] = search.evaluator.archived_scores([risky])
    [after] = search.evaluator.archived_scores([search.local.descend(risky, search.target, 1)])
    assert before.regret > 0.2 and after.regret < 0.1 and 1600 < after.mean_npv < before.mean_npv


def site_study(setup_cost, **search):
    part = {"name": "p", "life": {"law": "weibull", "scale": 10, "shape": 6}, "price": 10, "lead_time": 0}
    rows = [{"name": f"U{age}", "part": "p", "age": age, "site": "s"} for age in (5, 6, 7)]
    return npvopt.Study(
        horizon=5,
        discount_rate=0,
        parts=[part | {"corrective_cost": 100, "preventive_cost": 0}],
        components=rows,
        sites=[{"name": "s", "setup_cost": setup_cost}],
        search={"dates": [0, 1], "orders_per_part": 0, **search},
    )


@pytest.mark.parametrize(
    ("setup_cost", "budget", "jobs"), [(150, None, 3), (150, 175, 0), (110, 135, 2), (400, None, 0)]
)
def test_the_selection_shares_a_setup_that_no_single_move_would_pay_for(search_of, setup_cost, budget, jobs):
    search = search_of(site_study(setup_cost + 20 * (budget == 175), yearly_budget=budget))
    evaluator, empty = search.evaluator, search.session.choices.empty
    moves = [((index, ((0, 0),)),) for index in range(3)]
    best, promise = next(search.local._selection(evaluator.samples[1], empty, moves, search.target).compounds(0))
    assert all(score.mean_npv < 0 for score in evaluator.archived_scores([moved(empty, move) for move in moves]))
    assert len(search.session.choices.plan(best).replacements) == jobs
    assert promise == pytest.approx(evaluator.archived_scores([best])[0].mean_npv, abs=3)


def test_a_step_that_cannot_afford_every_move_tries_the_planners_closest_calls(case, search_of):
    search = search_of(case("station"))
    best = search.proposal.candidates[0]
    moves, complete = search.local.neighbourhood.of(best, 3e5, Random(0))
    closest = next(search.session.proposer.close_calls(search.proposal, best))
    assert not complete and len(moves) < 3e5 / 5000 and (closest,) in moves


def test_a_descent_that_comes_back_to_a_candidate_ends(few_dates, search_of):
    search = search_of(few_dates)
    one, other, steps = search.session.choices.empty, candidate_of(search, PUMPS), []
    search.local._step = lambda now, *rest: steps.append(now) or (other if now == one else one, 0)
    assert search.local.descend(one, search.target, 1) == one and steps == [one, other]
