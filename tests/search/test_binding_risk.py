"""Safe plans that no chain of single changes leads to from the plan that earns most."""

from random import Random

import npvopt
from npvopt.search.local.forced_moves import ForcedMoves
from npvopt.search.local.selection import MoveSelection
from npvopt.search.scoring.scorer import MoveScore
from npvopt.search.scoring.scores import Score
from tests.search.limits import candidate_of, changed

PUMPS = [npvopt.Replacement(f"P{number}", 0) for number in range(3, 7)]


def test_a_descent_gives_up_a_whole_pool_whose_luck_makes_the_regret(search_of):
    """With independent futures, one replacement in the large pool is more often regretted than two."""
    sure = {"name": "sure", "life": {"law": "weibull", "scale": 10, "shape": 8}, "corrective_cost": 100}
    large = {"name": "large", "life": {"law": "weibull", "scale": 5, "shape": 2}, "corrective_cost": 3000}
    parts = [part | {"price": 10, "lead_time": 0, "preventive_cost": 0} for part in (sure, large)]
    rows = [{"name": "S", "part": "sure", "age": 11}]
    rows += [{"name": f"L{age}", "part": "large", "age": age} for age in (3, 4)]
    study = npvopt.Study(horizon=5, discount_rate=0.05, parts=parts, components=rows)
    search = search_of(changed(study, dates=[0], orders_per_part=0), max_regret=0.05)
    everything = candidate_of(search, [npvopt.Replacement(name, 0) for name in ("S", "L3", "L4")])
    assert search.evaluator.archived_scores([everything])[0].regret > 0.15
    end = search.local.descend(everything, search.target, 1)
    assert search.session.choices.plan(end).replacements == (npvopt.Replacement("S", 0),)


def test_where_risk_binds_a_spare_is_also_forced_to_its_earliest_date(few_dates, search_of):
    def forced_dates(max_regret):
        search = search_of(few_dates, max_regret=max_regret)
        search.evaluator.archived_scores([base := candidate_of(search, PUMPS, [npvopt.Order("transformer", 10)])])
        moves, tried, orders = ForcedMoves(search.session, search.evaluator, search.proposal), set(), set()
        while forced := moves.cheapest(base, search.target, tried, Random(0)):
            tried.add((forced.decision, forced.size))
            orders |= {order for start in forced.starts for order in search.session.choices.plan(start).orders}
        return {order.at for order in orders if (order.part, order.quantity) == ("transformer", 1)}

    assert (forced_dates(0.05), forced_dates(None)) == ({0, 10}, {10})


def test_a_small_gain_that_may_keep_the_limit_is_not_crowded_out_by_large_ones_that_cannot(case, search_of):
    def scored(mean, regret):
        return MoveScore(Score(mean, (regret, 0.0)), errors=Score(10.0, (0.01, 0.0)), setups_saved=0.0)

    search = search_of(case("station"), max_regret=0.1)
    moves = [((index, ((option, 0),)),) for index in range(6) for option in range(10)]
    scores = [scored(1005, 0.101), *[scored(900, 0.09)] * 18, *[scored(1100, 0.2)] * 41]
    selection = MoveSelection(
        search.session.constraints,
        base=search.session.choices.empty,
        base_score=scored(1000, 0.09),
        moves=dict(zip(moves, scores, strict=True)),
        target=search.stated,
        parameters=search.session.parameters.selection,
    )
    assert moves[0] in selection.shortlist()


def test_the_polish_also_starts_from_a_plan_just_over_the_limit(case, search_of):
    search = search_of(changed(case("station"), dates=[0, 4, 9, 10]), max_regret=0.15)
    safe, near, far = (candidate_of(search, PUMPS, [npvopt.Order("transformer", at)]) for at in (10, 9, 4))
    regret = search.evaluator.archived_scores([safe, near, far])[1].regret
    search.evaluator.target = search.target.with_regret(regret - 0.005)
    starts = []
    search.local.descend = lambda start, *rest: starts.append(start)
    search._polish(2)
    assert starts == [near, safe]


def test_a_descent_that_meets_an_earlier_one_follows_it_for_nothing(few_dates, search_of):
    search = search_of(few_dates)
    search.evaluator.archived_scores([start := candidate_of(search, PUMPS[:1])])
    end = search.local.descend(start, search.target, 1)
    spent = search.session.budget.evaluations
    assert search.local.descend(start, search.target, 1) == end != start
    assert search.session.budget.evaluations == spent


def test_with_no_safe_plan_in_sight_the_search_also_climbs_from_the_reference(few_dates, search_of):
    search = search_of(few_dates, max_regret=0.1)
    search.evaluator.archived_scores(search.proposal.candidates[:1])
    search._restart = search._polish = lambda **_: None
    search._restart_and_polish()
    best = search.archive.best_score(search.target)
    assert best.regret < 0.1 and best.mean_npv > 1000
