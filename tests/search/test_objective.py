import copy
import pickle
import re
import runpy
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import npvopt
from npvopt.estimate.evaluation import value_plans
from npvopt.estimate.sampling import Sampling
from npvopt.model.breaches import broken_limits
from npvopt.model.fleet import Fleet
from npvopt.model.schedule import schedule
from npvopt.parallel.workers import Threads
from npvopt.search.scoring import scorer
from tests.search.limits import assert_within_limits, changed, limited_study


def random_vectors(space, count, seed=0):
    return np.random.default_rng(seed).uniform(-1, space.upper + 1, (count, len(space.upper)))


@pytest.mark.parametrize("seed", range(40))
def test_any_vector_is_a_plan_within_the_limits_and_comes_back(seed):
    study = limited_study(seed)
    space = npvopt.Objective(study).space
    for vector in random_vectors(space, 8, seed):
        plan = space.decode(vector)
        assert_within_limits(study, plan)
        assert not broken_limits(Fleet(study), plan)
        assert space.decode(space.encode(plan)) == plan


@pytest.mark.parametrize("seed", range(12))
def test_under_a_limit_on_changes_a_reference_that_the_search_could_not_make_may_stay(seed):
    reference = {
        "replacements": [{"component": "a0", "at": at} for at in (1.25, 8.75)[: 1 + seed % 2]],
        "orders": [{"part": "a", "at": 0.25, "quantity": 1 + seed % 3}],
        "age_limits": [{"component": "a2", "age": 12.5}],
    }
    study = changed(
        limited_study(seed), {"orders": []}, yearly_budget=None, total_budget=None, max_replacements_per_date=None
    )
    sites = [site.with_keys(max_replacements_per_date=None) for site in study.sites]
    limits = [{"measure": "changes", "at_most": seed % 4}]
    study = study.model_copy(update={"reference": reference, "sites": sites, "limits": limits})
    space, fleet = npvopt.Objective(study).space, Fleet(study)
    assert schedule(fleet, space.decode(space.encode(study.reference))) == fleet.reference
    for vector in random_vectors(space, 8, seed):
        assert not broken_limits(fleet, space.decode(vector))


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


def test_the_vectors_of_a_study_without_the_plants_keys_keep_their_meaning(case):
    space = npvopt.Objective(changed(case("station"), yearly_budget=2300, max_replacements_per_date=1)).space
    assert space.names[5:9] == ("replace P6 [1]", "order pump [1]", "quantity pump [1]", "replace T1 [1]")
    plan = space.decode([45, 45, 3, 3, 3, 0, 7, 1, 45, 3, 30, 0])
    assert [(each.component, each.at) for each in plan.replacements] == [
        ("P6", 0),
        ("P5", 2),
        ("P3", 3),
        ("P4", 4),
        ("T2", 5),
    ]
    assert plan.orders == (npvopt.Order("pump", 7, 2),)


@pytest.mark.parametrize(
    ("study", "points"), [("plant", 300), ("station", 70_000), ("pumping-station", 300), (2, 300), (5, 300), (7, 300)]
)
def test_a_score_is_an_evaluation_on_the_objectives_points(case, study, points):
    study = case(study) if isinstance(study, str) else limited_study(study)
    objective = npvopt.Objective(study, points, seed=3)
    vectors, choices = random_vectors(objective.space, 3), objective.space._choices
    plans = [choices.plan(choices.canonical(objective.space._candidate(vector))) for vector in vectors]
    sampling = Sampling(points=points, seed=3, stream="objective")
    valued = value_plans(objective._simulator, plans, sampling, 1, Threads(1))
    scores = objective.batch(vectors)
    assert scores.mean_npv == pytest.approx([each.mean_npv.value for each in valued])
    # The two pair the groups' histories in different ways.
    assert scores.regret == pytest.approx([each.regret.value for each in valued], abs=1.5 / points**0.5)
    for score, each in zip(scores, valued, strict=True):
        assert score.cvar == pytest.approx(each.cvar, abs=10 * each.std_npv / points**0.5)


def test_the_reference_scores_exactly_nothing(case):
    study = case("pumping-station")
    objective = npvopt.Objective(study, 64, reference=study.plan)
    assert objective(objective.space.encode(study.plan)) == (0, 0, 0)
    assert pickle.loads(pickle.dumps(objective))(objective.space.upper).mean_npv < -500


def test_the_starts_are_the_planners_plans_then_the_studys(case):
    objective = npvopt.Objective(study := case("wear"), 256)
    starts = objective.starts()
    assert objective(starts[0]).mean_npv > 0.95 * 6505 and study.plan in map(objective.space.decode, starts)


def test_scores_depend_on_neither_threads_nor_caches(case, monkeypatch):
    objective = npvopt.Objective(case("plant"), 256, threads=2)
    vectors = random_vectors(objective.space, 12)
    together = objective.batch(vectors)
    monkeypatch.setattr("npvopt.estimate.groups._CACHE_BYTES", 0)
    monkeypatch.setattr(scorer, "_CACHE_BYTES", 0)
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


def test_pymoo_gets_the_studys_limits_as_constraints(case):
    objective = npvopt.Objective(changed(case("station"), min_cvar={"level": 0.1, "value": -50}), 128)
    vectors = random_vectors(objective.space, 4)
    scores = objective.batch(vectors)
    costs, constraints = npvopt.PymooProblem(objective).evaluate(vectors)
    assert costs[:, 0] == pytest.approx(-scores.mean_npv)
    assert constraints == pytest.approx(np.column_stack([scores.regret - 0.15, -50 - scores.cvar]))
    costs, constraints = npvopt.PymooProblem(objective, objectives=2).evaluate(vectors)
    assert (costs[:, 1].tolist(), constraints.shape) == (scores.regret.tolist(), (4, 1))


@pytest.mark.parametrize("name", ["station", "pumping-station"])
def test_the_samples_agree_with_the_score(case, name):
    objective = npvopt.Objective(case(name), 4096)
    vector = objective.starts()[0]
    samples, score = objective.samples(vector), objective(vector)
    assert samples.shape == (4096,) and samples.mean() == pytest.approx(score.mean_npv, abs=3 * samples.std() / 64)
    assert np.mean(samples < 0) == pytest.approx(score.regret, abs=3 * 0.5 / 64)


def test_in_the_difference_of_two_plans_samples_the_pools_that_they_share_cancel(case):
    objective = npvopt.Objective(case("station"), 256)
    spare, pump = [npvopt.Order("transformer", 0)], [npvopt.Replacement("P6", 0)]
    plans = [npvopt.Plan(orders=spare, replacements=pump), npvopt.Plan(orders=spare), npvopt.Plan(replacements=pump)]
    both, with_spare, with_pump = (objective.samples(objective.space.encode(plan)) for plan in plans)
    assert with_spare.std() > 100 and both - with_spare == pytest.approx(with_pump, abs=1e-6)


def lowest(samples, plan):
    samples.sort()
    return samples[0]


def jobs_over_two(samples, plan):
    return len(plan.replacements) - 2


def test_pymoo_takes_a_value_and_constraints_of_ones_own(case):
    objective = npvopt.Objective(case("station"), 128)
    problem = npvopt.PymooProblem(objective, value=lowest, constraints=[jobs_over_two, lambda samples, _: samples[0]])
    [vector] = vectors = random_vectors(objective.space, 1)
    [costs], [constraints] = problem.evaluate(vectors)
    samples, jobs = objective.samples(vector), len(objective.space.decode(vector).replacements)
    assert costs.tolist() == [-samples.min()] and constraints[1:].tolist() == [jobs - 2, samples[0]]
    assert problem.constraint_names == ["regret", "constraints[0]", "constraints[1]"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"value": 3}, "give a function"),
        ({"constraints": lowest}, "list of functions"),
        ({"value": lambda samples, plan: samples}, "value gave several numbers"),
        ({"constraints": [lambda samples, plan: None]}, r"constraints\[0\] gave None"),
        ({"constraints": [lambda samples, plan: samples.min() > 0]}, "one number"),
        ({"value": lambda samples, plan: float("nan")}, "value gave nan"),
    ],
)
def test_a_function_that_gives_no_number_is_refused(case, options, words):
    objective = npvopt.Objective(case("station"), 16)
    with pytest.raises(npvopt.InputError, match=words):
        npvopt.PymooProblem(objective, **options).evaluate(random_vectors(objective.space, 1))


def test_the_space_and_the_adapters_pickle(example):
    objective = npvopt.Objective(example("pumping-station"), 32)
    vectors = random_vectors(objective.space, 2)
    assert pickle.loads(pickle.dumps(objective.space.decode))(vectors[0]) == objective.space.decode(vectors[0])
    problem = npvopt.PymooProblem(objective, value=lowest)
    assert pickle.loads(pickle.dumps(problem)).evaluate(vectors)[0] == pytest.approx(problem.evaluate(vectors)[0])
    assert pickle.loads(pickle.dumps(npvopt.OptunaObjective(objective, constraints=[jobs_over_two])))


@pytest.mark.parametrize("script", ["with_pymoo", "with_optuna"])
def test_the_example_scripts_find_a_plan_that_gains(example, script, capsys):
    runpy.run_path(str(example(script).with_suffix(".py")))
    found = re.findall(r"mean NPV ([\d,]+), regret ([\d.]+)", printed := capsys.readouterr().out)
    assert len(found) > 2
    assert int(found[0][0].replace(",", "")) > 1000 and float(found[0][1]) < 0.19
    if script == "with_pymoo":
        of_best_mean, of_best_utility = (int(each.replace(",", "")) for each in re.findall(r"a sure (\S+)", printed))
        assert of_best_utility > max(of_best_mean, 0) + 500
