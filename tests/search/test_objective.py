import copy
import pickle
import re
import runpy
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import npvopt
from npvopt.estimate.cache import Cache
from npvopt.estimate.evaluation import value_plans
from npvopt.estimate.groups import FleetSimulator
from npvopt.estimate.sampling import Sampling
from npvopt.parallel.workers import Threads
from npvopt.search.scoring import scorer
from tests.search.limits import assert_within_limits, changed, limited_study


def random_vectors(space, count, seed=0):
    return np.random.default_rng(seed).uniform(-1, space.upper + 1, (count, len(space.upper)))


@pytest.mark.parametrize("seed", range(60))
def test_any_vector_is_a_plan_within_the_limits_and_comes_back(seed):
    study = limited_study(seed)
    space = npvopt.Objective(study).space
    for vector in random_vectors(space, 8, seed):
        plan = space.decode(vector)
        assert_within_limits(study, plan)
        assert space.decode(space.encode(plan)) == plan


def test_a_whole_row_keeps_its_name(case):
    study = case("wear")
    space = npvopt.Objective(study).space
    assert space.decode(space.encode(study.plan)) == study.plan
    assert space.decode(space.upper) == npvopt.Plan()


def test_what_has_no_vector_is_refused(case):
    space = npvopt.Objective(case("station")).space
    with pytest.raises(npvopt.InputError, match="not on one of the search's dates"):
        space.encode(npvopt.Plan(replacements=[{"component": "P1", "at": 2.5}]))
    for vector in ([1, 2], np.full(len(space.names), np.nan), "plan"):
        with pytest.raises(npvopt.InputError, match="row of 12 finite numbers"):
            space.decode(vector)


@pytest.mark.parametrize(("name", "points"), [("plant", 300), ("station", 70_000)])
def test_a_score_is_an_evaluation_on_the_objectives_points(case, name, points):
    study = case(name)
    objective = npvopt.Objective(study, points, seed=3)
    vectors = random_vectors(objective.space, 3)
    choices = objective.space._choices
    plans = [choices.plan(choices.canonical(objective.space._candidate(vector))) for vector in vectors]
    valued = value_plans(
        FleetSimulator(study), plans, Sampling(points=points, seed=3, stream="objective"), 1, Threads(1)
    )
    scores = objective.batch(vectors)
    assert scores.mean_npv == pytest.approx([each.mean_npv.value for each in valued])
    assert scores.regret.tolist() == [each.regret.value for each in valued]
    assert scores.cvar == pytest.approx([each.cvar for each in valued])


def test_scores_depend_on_neither_threads_nor_caches(case, monkeypatch):
    objective = npvopt.Objective(case("plant"), 256, threads=2)
    vectors = random_vectors(objective.space, 12)
    together = objective.batch(vectors)
    monkeypatch.setattr("npvopt.estimate.groups._CACHE_BYTES", 0)
    monkeypatch.setattr(scorer, "_NPV_BYTES", 0)
    forgetful = npvopt.Objective(case("plant"), 256, threads=1)
    assert [forgetful(vector) for vector in vectors] == together
    assert objective(objective.space.upper) == (0, 0, 0)
    assert objective.batch([]) == []


def test_an_objective_can_be_copied_pickled_and_shared_by_threads(case):
    objective = npvopt.Objective(case("station"), 128, seed=2, method="rqmc")
    vectors = random_vectors(objective.space, 20)
    with ThreadPoolExecutor(4) as threads:
        scores = list(threads.map(copy.deepcopy(objective), vectors))
    assert pickle.loads(pickle.dumps(objective)).batch(vectors) == scores


def test_twins_are_interchangeable(case):
    objective = npvopt.Objective(case("wear"), 64)
    plans = [npvopt.Plan(replacements=[{"component": name, "at": 5}]) for name in ("seal-1", "seal-7")]
    assert len({objective(objective.space.encode(plan)) for plan in plans}) == 1


def test_a_cache_forgets_the_least_recently_used():
    cache = Cache(250_000)
    for key in "abac":
        cache.fetch(key, lambda: np.zeros(100_000, np.uint8))
    assert [cache.get(key) is not None for key in "abc"] == [True, False, True]


def test_pymoo_gets_the_studys_limits_as_constraints(case):
    objective = npvopt.Objective(changed(case("station"), min_cvar={"level": 0.1, "value": -50}), 128)
    vectors = random_vectors(objective.space, 4)
    scores = objective.batch(vectors)
    costs, constraints = npvopt.PymooProblem(objective).evaluate(vectors)
    assert costs[:, 0] == pytest.approx(-scores.mean_npv)
    assert constraints == pytest.approx(np.column_stack([scores.regret - 0.15, -50 - scores.cvar]))
    costs, constraints = npvopt.PymooProblem(objective, objectives=2).evaluate(vectors)
    assert (costs[:, 1].tolist(), constraints.shape) == (scores.regret.tolist(), (4, 1))


@pytest.mark.parametrize("script", ["with_pymoo", "with_optuna"])
def test_the_example_scripts_find_a_plan_that_gains(example, script, capsys):
    runpy.run_path(str(example(script).with_suffix(".py")))
    found = re.findall(r"mean NPV ([\d,]+), regret ([\d.]+)", capsys.readouterr().out)
    assert len(found) > 2
    assert int(found[0][0].replace(",", "")) > 1000 and float(found[0][1]) < 0.19
