"""Searches that are cut short, killed, resumed or spread over threads."""

import json
import math
from dataclasses import replace

import pytest

import npvopt
from npvopt.parallel import checkpoint
from npvopt.planner import Planner
from npvopt.search.optimize import search_for_plan
from npvopt.search.parameters import ClosingParameters, Parameters, SampleParameters
from npvopt.search.proposals import Proposer
from npvopt.search.run.clock import Clock
from npvopt.search.run.options import SearchOptions
from npvopt.search.scoring.scorer import Scorer
from tests.search.limits import changed

QUICK = {"points": 256, "explain": False}


@pytest.mark.parametrize("engine", ["pymoo", "optuna"])
def test_threads_change_nothing(few_dates, untimed, engine):
    one, two = (npvopt.optimize(few_dates, engine=engine, evaluations=1000, threads=n, **QUICK) for n in (1, 2))
    assert untimed(one.to_dict()) == untimed(two.to_dict())


def break_after(monkeypatch, count, error):
    """Returns a list that grows with each batch of scores made."""
    batches, made = Scorer.batches, []

    def counted(*arguments):
        for batch in batches(*arguments):
            made.append(len(batch))
            if len(made) == count:
                raise error
            yield batch

    monkeypatch.setattr(Scorer, "batches", counted)
    monkeypatch.setattr(checkpoint, "_SECONDS_BETWEEN_SAVES", 0)
    return made


def test_ctrl_c_returns_the_best_plan_so_far_validated(case, monkeypatch):
    break_after(monkeypatch, 25, KeyboardInterrupt)
    result = npvopt.optimize(case("station"), **QUICK)
    assert result.stopped == "interrupted" and result.mean_npv.value > 1500 and result.regret_bound <= 0.15


def test_ctrl_c_while_planning_returns_the_planners_quickest_plan(case, monkeypatch):
    propose, errors = Proposer.propose, [KeyboardInterrupt]

    def interrupted(*arguments, **named):
        if errors:
            raise errors.pop()
        return propose(*arguments, **named)

    monkeypatch.setattr(Proposer, "propose", interrupted)
    result = npvopt.optimize(case("plant"), **QUICK)
    assert result.stopped == "interrupted" and result.mean_npv.value > 0.7 * 13484


@pytest.mark.parametrize("limit", [{"time_limit": 1e-6}, {"evaluations": 1}])
def test_the_tiniest_limit_returns_the_planners_plan_if_it_is_safe(case, limit):
    result = npvopt.optimize(case("pumps"), explain=False, replicates=4, **limit)
    assert result.stopped in limit and result.mean_npv.value > 0.9 * 1661 and result.regret_bound <= 0.2


def test_where_the_planners_plan_is_risky_the_shortest_time_still_gives_a_safe_plan_that_acts(case, monkeypatch):
    propose = Proposer.propose
    monkeypatch.setattr(Proposer, "propose", lambda self, *_, **__: propose(self))
    result = npvopt.optimize(case("station"), time_limit=1e-6, **QUICK)
    assert result.mean_npv.value > 1500 and result.regret_bound <= 0.15 and result.risk_limit_binds
    assert any("time limit of 1e-06 s is too short" in warning for warning in result.warnings)
    unscored = npvopt.optimize(case("station"), evaluations=1, **QUICK)
    assert not unscored.acts and unscored.plan == npvopt.Plan() and "cut short" in unscored.message


@pytest.mark.parametrize("search", [npvopt.optimize, npvopt.frontier])
def test_a_caller_can_stop_a_search_and_have_the_best_so_far(case, search, monkeypatch):
    monkeypatch.setattr("npvopt.search.run.progress._REPORTS_PER_SECOND", 1e9)
    seen = []
    result = search(case("station"), progress=seen.append, stop=lambda: bool(seen) and seen[-1].evaluations > 500)
    best = result.plans[-1] if search is npvopt.frontier else result
    assert result.stopped == "interrupted" and result.evaluations < 1500 and best.mean_npv.value > 1500


def with_lives(session, lives):
    return replace(session, sizes=replace(session.sizes, history_lives=lives))


@pytest.mark.parametrize(("points", "limit", "expected"), [(None, None, 1024), (None, 1, 512), (300, 1, 300)])
def test_the_figures_take_the_points_that_time_allows_unless_given(case, search_of, points, limit, expected):
    session = with_lives(search_of(case("pumps"), points=points).session, 100)
    session.clock.speed, session.clock.limit = 2e7, limit or math.inf
    session.reserve(6, 1e6)
    assert session.figure_sampling().points == expected
    assert session.clock.has_cut == (expected == 512)


def test_a_large_fleets_figures_take_fewer_points(case, search_of):
    assert with_lives(search_of(case("pumps")).session, 20_000).figure_sampling().points == 64


def test_a_clock_keeps_time_for_closing():
    clock = Clock(100, ClosingParameters(time_share=0.3, spare_share=0.1))
    clock.speed = 1e7
    clock.reserve(6e8, 1e8)
    assert (clock.closing_share, clock.search_ends) == pytest.approx((0.5, 50))
    clock.earlier = 60
    assert clock.allows(1e8) and not clock.allows(2e8)


@pytest.mark.parametrize("search", [npvopt.optimize, npvopt.frontier])
def test_a_resumed_search_ends_the_same_and_repeats_little(few_dates, monkeypatch, tmp_path, untimed, search):
    options = {"evaluations": 900, "points": 256}
    with monkeypatch.context() as patch:
        whole = break_after(patch, 0, None)
        undisturbed = search(few_dates, **options)
    scored = 0
    for count in (2, 23, 30, 0):
        with monkeypatch.context() as patch:
            made = break_after(patch, count, MemoryError)
            try:
                resumed = search(few_dates, checkpoint=tmp_path / "state.json", **options)
            except MemoryError:
                made.pop()
            scored += sum(made)
    assert untimed(resumed.to_dict()) == untimed(undisturbed.to_dict())
    assert sum(whole) <= scored < 1.3 * sum(whole)


def test_a_resumed_search_has_the_planners_prices(case, monkeypatch, tmp_path, untimed):
    # With too few evaluations for every move, those prices choose which are tried.
    study = changed(case("pumps"), yearly_budget=300, dates={"step": 2})
    options = {"evaluations": 200, "max_regret": 1, **QUICK}
    undisturbed = npvopt.optimize(study, **options)
    with monkeypatch.context() as patch, pytest.raises(MemoryError):
        break_after(patch, 1, MemoryError)
        npvopt.optimize(study, checkpoint=tmp_path / "state.json", **options)
    moves, seen = Planner.moves, []
    monkeypatch.setattr(Planner, "moves", lambda *arguments: seen.append(arguments[2]) or moves(*arguments))
    resumed = npvopt.optimize(study, checkpoint=tmp_path / "state.json", **options)
    assert any(seen[0]) and untimed(resumed.to_dict()) == untimed(undisturbed.to_dict())


def test_a_run_whose_planner_was_cut_plans_again_when_given_more_time(few_dates, tmp_path):
    options = {"max_regret": 1, "evaluations": 50, **QUICK}
    npvopt.optimize(few_dates, time_limit=1e-6, checkpoint=tmp_path / "state.json", **options)
    resumed = npvopt.optimize(few_dates, checkpoint=tmp_path / "state.json", **options)
    assert resumed.ceiling == npvopt.optimize(few_dates, **options).ceiling


def test_where_regret_is_costly_the_search_goes_on_with_more_points(case, tmp_path, untimed):
    study = changed(case("station"), dates=[0, 12], max_quantity=1)
    plain = SearchOptions(max_regret=0.15, points=256, parameters=Parameters(SampleParameters(costly_noise=1)))
    eager = Parameters(SampleParameters(costly_noise=-1, most_points=1 << 17))
    options = replace(plain, parameters=eager, checkpoint=tmp_path / "state.json")
    first, deeper, replayed = (search_for_plan(study, each, explain=False) for each in (plain, options, options))
    assert deeper.evaluations > first.evaluations and deeper.plan == first.plan
    assert untimed(replayed.to_dict()) == untimed(deeper.to_dict())


def test_a_damaged_journal_is_refused(few_dates, tmp_path):
    options = {"evaluations": 1, "checkpoint": tmp_path / "state.json", **QUICK}
    npvopt.optimize(few_dates, **options)
    options["checkpoint"].write_text(options["checkpoint"].read_text().replace('"pieces"', '"nieces"'))
    with pytest.raises(npvopt.InputError, match="damaged"):
        npvopt.optimize(few_dates, **options)


def test_a_journal_of_another_revision_gives_its_best_plan_as_a_start(few_dates, tmp_path):
    path, safe = tmp_path / "state.json", {"replacements": [{"component": "P6", "at": 0}]}
    npvopt.optimize(few_dates, evaluations=1, checkpoint=path, **QUICK)
    state = {"revision": 1, "pieces": {"round 0": []}, "tables": [], "seconds": 3.0, "best_plan": safe}
    path.write_text(json.dumps(json.loads(path.read_text()) | {"state": state}))
    assert npvopt.optimize(few_dates, evaluations=1, checkpoint=path, **QUICK).plan == npvopt.Plan(**safe)
