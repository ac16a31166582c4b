"""Safe plans that no chain of single changes leads to from the plan that earns most."""

from random import Random

import npvopt
from npvopt.model.fleet import fleet_of
from npvopt.model.schedule import schedule
from npvopt.search.engines.interface import open_engine
from npvopt.search.local import iterated
from npvopt.search.local.descent import descend
from npvopt.search.local.perturbation import forced_move
from npvopt.search.local.selection import Selection
from npvopt.search.scoring.scorer import MEAN, REGRET, REGRET_NOISE
from tests.search.limits import changed

PUMPS = [npvopt.Replacement(f"P{number}", 0) for number in range(3, 7)]


def candidate_of(run, replacements=(), orders=()):
    return run.choices.read(schedule(fleet_of(run.study), npvopt.Plan(replacements=replacements, orders=orders)))


def test_a_descent_gives_up_a_whole_pool_whose_luck_makes_the_regret(search_of):
    """With independent futures, one replacement in the large pool is more often regretted than two."""
    sure = {"name": "sure", "life": {"law": "weibull", "scale": 10, "shape": 8}, "corrective_cost": 100}
    large = {"name": "large", "life": {"law": "weibull", "scale": 5, "shape": 2}, "corrective_cost": 3000}
    parts = [part | {"price": 10, "lead_time": 0, "preventive_cost": 0} for part in (sure, large)]
    rows = [{"name": "S", "part": "sure", "age": 11}]
    rows += [{"name": f"L{age}", "part": "large", "age": age} for age in (3, 4)]
    study = npvopt.Study(horizon=5, discount_rate=0.05, parts=parts, components=rows)
    run = search_of(changed(study, dates=[0], orders_per_part=0), max_regret=0.05)
    richest = candidate_of(run, [npvopt.Replacement(name, 0) for name in ("S", "L3", "L4")])
    assert run.judged([richest])[0].regret > 0.15
    assert run.choices.plan(descend(run, richest, run.target, 1)).replacements == (npvopt.Replacement("S", 0),)


def test_where_risk_binds_a_spare_is_also_forced_to_its_earliest_date(few_dates, search_of):
    def forced_dates(max_regret):
        run = search_of(few_dates, max_regret=max_regret)
        run.judged([base := candidate_of(run, PUMPS, [npvopt.Order("transformer", 10)])])
        tried, orders = set(), set()
        while forced := forced_move(run, base, run.target, tried, Random(0)):
            tried.add(forced[2])
            orders |= {order for start in forced[0] for order in run.choices.plan(start).orders}
        return {order.at for order in orders if (order.part, order.quantity) == ("transformer", 1)}

    assert (forced_dates(0.05), forced_dates(None)) == ({0, 10}, {10})


def test_a_small_gain_that_may_keep_the_limit_is_not_crowded_out_by_large_ones_that_cannot(case, search_of):
    run = search_of(case("station"), max_regret=0.1)
    run.judged([base := run.choices.empty])
    moves = [((index, ((option, 0),)),) for index in range(6) for option in range(10)]
    table = run.table(run.levels[0], base, [(), *moves])
    table[:, MEAN], table[:, REGRET], table[:, REGRET_NOISE] = 1100, 0.2, 0.01
    table[:2, MEAN], table[:2, REGRET] = (1000, 1005), (0.09, 0.101)
    run.table = lambda level, base, moves: table[: len(moves)]
    risk = run.target._replace(max_regret=0.1)
    table[2:20, MEAN], table[2:20, REGRET] = 900, 0.09
    assert moves[0] in Selection(run, run.levels[0], base, moves, risk).shortlist(8)


def test_the_polish_also_starts_from_a_plan_just_over_the_limit(case, search_of, monkeypatch):
    run = search_of(changed(case("station"), dates=[0, 4, 9, 10]), max_regret=0.15)
    safe, near, far = (candidate_of(run, PUMPS, [npvopt.Order("transformer", at)]) for at in (10, 9, 4))
    run.target = run.target._replace(max_regret=run.judged([safe, near, far])[1].regret - 0.005)
    starts = []
    monkeypatch.setattr(iterated, "descend", lambda run, start, *rest: starts.append(start))
    iterated._polish(run, 2)
    assert starts == [near, safe]


def test_a_descent_that_meets_an_earlier_one_follows_it_for_nothing(few_dates, search_of):
    run = search_of(few_dates)
    run.judged([start := candidate_of(run, PUMPS[:1])])
    end, spent = descend(run, start, run.target, 1), run.evaluations
    assert descend(run, start, run.target, 1) == end != start and run.evaluations == spent


def test_with_no_safe_plan_in_sight_the_search_also_climbs_from_the_reference(few_dates, search_of, monkeypatch):
    run = search_of(few_dates, max_regret=0.1)
    run.starts = [run.proposal.candidates[0]]
    monkeypatch.setattr(iterated, "first_optima", lambda run: run.judged(run.starts) and run.starts)
    for stage in ("iterate", "_polish", "_noise_is_dear"):
        monkeypatch.setattr(iterated, stage, lambda *arguments: None)
    iterated.find_best(run, open_engine(run, two_objectives=False))
    best = run.best(run.target)[1]
    assert best.regret < 0.1 and best.mean_npv > 1000
