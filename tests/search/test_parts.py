"""The parts of the search, each on its own: a whole search makes up for a broken one."""

from random import Random

import pytest

import npvopt
from npvopt.model.fleet import fleet_of
from npvopt.model.schedule import schedule
from npvopt.search.engines.interface import open_engine
from npvopt.search.local.descent import affordable_moves, descend
from npvopt.search.local.perturbation import forced_move
from npvopt.search.local.selection import Selection
from npvopt.search.space.decisions import moved
from npvopt.search.validation import first_to_pass, run_tests
from tests.search.limits import changed

PUMPS = npvopt.Plan(replacements=[{"component": f"P{number}", "at": 0} for number in range(3, 7)])


def candidate_of(run, plan):
    return run.choices.read(schedule(fleet_of(run.study), plan))


@pytest.fixture
def one_test(search_of):
    """Opens a search whose validation gives a plan a single short test."""

    def opened(study, **options):
        run = search_of(study, **options)
        run.sizes = run.sizes._replace(first_test=4096, last_test=4096)
        return run

    return opened


@pytest.mark.parametrize(("errors", "passes"), [(2.8, False), (4, True)])
def test_a_regret_must_clear_its_limit_by_three_standard_errors(case, one_test, errors, passes):
    run = one_test(case("station"))
    [seen] = npvopt.estimate.evaluation.value_plans(
        run.fleet, [PUMPS], run.sampling("validation", 256), 16, run.workers
    )
    limit = seen.regret.value + errors * seen.regret.stderr
    assert bool(first_to_pass(one_test(case("station"), max_regret=limit), [PUMPS])) == passes


@pytest.mark.parametrize(("errors", "passes"), [(2.8, False), (4, True)])
def test_a_cvar_must_clear_its_floor_by_three_standard_errors(case, one_test, errors, passes):
    [seen] = run_tests(one_test(changed(case("station"), min_cvar={"level": 0.1, "value": 0})), [PUMPS], 4096)
    floor = {"level": 0.1, "value": seen.cvar - errors * seen.cvar_error}
    assert bool(first_to_pass(one_test(changed(case("station"), min_cvar=floor)), [PUMPS])) == passes


@pytest.mark.parametrize("engine", ["pymoo", "optuna"])
def test_an_engine_improves_on_a_poor_plan(case, search_of, engine):
    run = search_of(case("station"), engine=engine)
    poor = candidate_of(run, npvopt.Plan(replacements=[{"component": "P6", "at": 0}]))
    before, after = run.judged([poor, open_engine(run, two_objectives=False).explore([poor])[0]])
    assert after.mean_npv > 1.2 * before.mean_npv > 0


def test_a_forced_move_changes_the_spares_and_is_not_made_twice(few_dates, search_of):
    run = search_of(few_dates)
    run.judged([base := candidate_of(run, PUMPS)])
    [start], index, key = forced_move(run, base, run.target, set(), Random(0))
    assert [order.part for order in run.choices.plan(start).orders] == ["transformer"]
    assert forced_move(run, base, run.target, {key}, Random(0))[1] != index


def test_the_work_is_adapted_to_a_forced_spare(search_of):
    life = {"law": "lognormal", "median": 26, "sigma": 0.36}
    part = {"name": "p", "life": life, "price": 1560, "lead_time": 2, "stock": 1, "downtime_cost_per_year": 24000}
    part |= {"corrective_cost": 4000, "preventive_cost": 300}
    rows = [{"name": str(age), "part": "p", "age": age} for age in (16, 15, 6)]
    run = search_of(npvopt.Study(horizon=28, discount_rate=0.05, parts=[part], components=rows))
    renewed = npvopt.Plan(replacements=[npvopt.Replacement(*each) for each in (("16", 0), ("15", 8), ("6", 14))])
    run.judged([base := candidate_of(run, renewed)])
    plan = run.choices.plan(forced_move(run, base, run.target, set(), Random(0))[0][0])
    unadapted = renewed.model_copy(update={"orders": plan.orders})
    gain = npvopt.compare(run.study, [unadapted, plan], points=512).plans[1].difference
    assert len(plan.orders) == 1 and gain.low > 0


def test_a_descent_gives_up_value_to_come_within_a_limit(few_dates, search_of):
    run = search_of(few_dates, max_regret=0.1)
    risky = candidate_of(run, PUMPS.model_copy(update={"orders": (npvopt.Order("transformer", 0),)}))
    [before] = run.judged([risky])
    [after] = run.judged([descend(run, risky, run.target, 1)])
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
    run = search_of(site_study(setup_cost + 20 * (budget == 175), yearly_budget=budget))
    empty = run.choices.empty
    moves = [((index, ((0, 0),)),) for index in range(3)]
    best, promise = next(Selection(run, run.levels[1], empty, moves, run.target).solutions())
    assert all(score.mean_npv < 0 for score in run.judged([moved(empty, move) for move in moves]))
    assert len(run.choices.plan(best).replacements) == jobs
    assert promise == pytest.approx(run.judged([best])[0].mean_npv, abs=3)


def test_a_step_that_cannot_afford_every_move_tries_the_planners_closest_calls(case, search_of):
    run = search_of(case("station"))
    best = run.proposer.propose().candidates[0]
    moves, complete = affordable_moves(run, best, None, 3e5, Random(0))
    assert not complete and len(moves) < 3e5 / 5000 and (next(run.proposer.close_calls(run.proposal, best)),) in moves


def test_a_descent_that_comes_back_to_a_candidate_ends(few_dates, search_of, monkeypatch):
    run = search_of(few_dates)
    one, other = run.choices.empty, candidate_of(run, PUMPS)
    monkeypatch.setattr("npvopt.search.local.descent._step", lambda _, now, *rest: (other if now == one else one, 0))
    assert descend(run, one, run.target, 1) == one and run.rounds == 2
