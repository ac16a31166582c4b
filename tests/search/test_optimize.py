import itertools
import json

import numpy as np
import optuna
import pytest
from scipy import integrate

import npvopt
from npvopt.parallel import checkpoint
from npvopt.search import journal
from npvopt.search.scoring.scorer import Scorer
from tests.search.limits import assert_within_limits, changed, limited_study, tempting

QUICK = {"points": 256, "explain": False}


def true_value(result):
    return npvopt.evaluate(result.study, result.plan, points=16384, seed=99)


def test_station_gets_the_best_known_plan(case):
    result = npvopt.optimize(case("station"))
    fresh = true_value(result)
    assert fresh.mean_npv.value >= 0.99 * 2280 and fresh.regret.high <= 0.15
    assert result.stopped == "converged" and result.message is None and fresh.regret.value < result.regret_bound <= 0.15
    assert npvopt.evaluate(result.study, result.plan, points=result.points).mean_npv == result.mean_npv


def test_a_plan_just_over_the_limit_is_turned_down(case):
    fresh = true_value(npvopt.optimize(case("station"), max_regret=0.152, evaluations=4000, seed=1, **QUICK))
    assert fresh.mean_npv.value > 2200 and fresh.regret.value <= 0.152


def test_with_no_safe_gain_the_plan_is_empty_and_says_why(case):
    result = npvopt.optimize(changed(case("edf-10-search"), dates=[9, 17, 25, 40], orders_per_part=1))
    assert result.plan == npvopt.Plan() and (result.mean_npv.value, result.regret.value) == (0, 0)
    assert "within the limits on risk" in result.message and "above max_regret, 30%" in result.rejected_because
    assert result.rejected.mean_npv.value > 0 and 0.4 < result.rejected.regret.value < 0.45
    lifted = npvopt.optimize(case("edf-10-search"), max_regret=1, evaluations=1500)
    assert lifted.mean_npv.value == pytest.approx(941, rel=0.015)


def test_where_nothing_gains_the_least_loss_is_shown(case):
    result = npvopt.optimize(changed(case("edf-4-yearly"), dates=[0, 5, 10]), **QUICK)
    assert result.plan == npvopt.Plan() and "no gain" in result.rejected_because
    assert result.difference.value == pytest.approx(-result.start.mean_npv.value) and result.difference.value > 500


def test_a_search_that_may_do_nothing_says_so(case):
    result = npvopt.optimize(changed(case("station"), replacements_per_component=0, orders_per_part=0), **QUICK)
    assert "allows no action" in result.message and result.rejected is None


def test_breakers_get_the_published_ages(case):
    study = case("breakers")
    law, rate = study.parts[0].life.distribution(), study.discount_rate

    def exact_cost(row, age):
        failing = integrate.quad(lambda t: law.pdf(t) * np.exp(-rate * t), 0, age)[0]
        lasting = law.sf(age) * np.exp(-rate * age)
        return (row.corrective_cost * failing + row.preventive_cost * lasting) / (1 - failing - lasting)

    ages = {limit.component: limit.age for limit in npvopt.optimize(study, evaluations=1200, **QUICK).plan.age_limits}
    for row, published in zip(study.components, (20.92, 25.55, 41.61), strict=True):
        assert exact_cost(row, ages[row.name]) <= 1.003 * exact_cost(row, published)


@pytest.mark.parametrize(
    "limits",
    [
        {"max_regret": 0.2, "yearly_budget": 2000},
        {"max_regret": None, "max_replacements_per_date": 1, "min_cvar": {"level": 0.1, "value": -500}},
    ],
)
def test_the_search_matches_a_trial_of_every_plan(case, limits):
    data = case("station").model_dump(exclude_none=True)
    small = npvopt.Study.model_validate({**data, "components": data["components"][3:]})
    study = changed(small, dates=[0, 12], max_quantity=1, **limits)
    objective = npvopt.Objective(study, 8192)
    plans = {objective.space.decode(vector) for vector in itertools.product(range(3), repeat=7)}
    scores = objective.batch([objective.space.encode(plan) for plan in plans])
    safe = scores.regret <= 0.19 if limits["max_regret"] else scores.cvar >= -480
    assert 0 < scores.mean_npv[safe].max() < scores.mean_npv.max()
    assert npvopt.optimize(study).mean_npv.value >= 0.99 * scores.mean_npv[safe].max()


@pytest.mark.parametrize("seed", range(16))
def test_no_plan_returned_breaks_a_limit(seed):
    study = tempting(limited_study(seed))
    engine = {"engine": "optuna", "sampler": "nsga2"} if seed % 4 == 0 else {}
    plan = npvopt.optimize(study, evaluations=300, seed=seed, max_regret=1, **engine, **QUICK).plan
    assert any(not entry.fixed for _, entries in plan for entry in entries)
    assert_within_limits(study, plan)


def test_fixed_entries_stay_even_at_a_loss(case):
    fixed = {"replacements": [{"component": "T1", "at": 0.5, "fixed": True}]}
    result = npvopt.optimize(changed(case("station"), fixed, dates=[25]), max_regret=1, evaluations=300, **QUICK)
    assert result.plan.replacements[0].fixed and result.mean_npv.value < 0 <= result.difference.value


@pytest.mark.parametrize(
    ("search", "words"),
    [
        ({"yearly_budget": 1000}, "fixed entries alone break a limit.*yearly_budget"),
        ({"max_replacements_per_date": 1}, "fixed entries alone break a limit.*max_replacements_per_date"),
        ({"max_regret": 0.01}, "above max_regret"),
    ],
)
def test_fixed_entries_that_break_a_limit_are_named(case, search, words):
    fixed = {"replacements": [{"component": name, "at": 0, "fixed": True} for name in ("T1", "T2")]}
    with pytest.raises(npvopt.NoFeasiblePlan, match=words) as raised:
        npvopt.optimize(changed(case("station"), fixed, **search), evaluations=400, **QUICK)
    assert sum(entry.fixed for entry in raised.value.nearest.plan.replacements) == 2


def test_a_positive_cvar_out_of_reach_leaves_no_plan(case):
    with pytest.raises(npvopt.NoFeasiblePlan, match="under min_cvar, 5,000"):
        npvopt.optimize(changed(case("station"), min_cvar={"level": 0.05, "value": 5000}), evaluations=400, **QUICK)


def test_a_search_never_returns_less_than_a_safe_start(case):
    start = {"replacements": [{"component": f"P{n}", "at": 0, "min_age": 20} for n in range(1, 7)]}
    for evaluations in (1, 2, 30):
        result = npvopt.optimize(changed(case("station"), start), evaluations=evaluations, **QUICK)
        assert result.stopped == "evaluations" and result.evaluations <= evaluations
        assert result.mean_npv.value >= 0.99 * result.start.mean_npv.value > 1000


def test_a_search_cut_short_finds_the_safe_plan_next_to_a_risky_start(case):
    pumps = [{"component": f"P{number}", "at": 0} for number in range(3, 7)]
    study = changed(case("station"), {"replacements": pumps, "orders": [{"part": "transformer", "at": 0}]})
    result = npvopt.optimize(study, max_regret=0.05, evaluations=1500, **QUICK)
    assert result.start.regret.value > 0.2 and result.mean_npv.value > 1400


@pytest.mark.parametrize("engine", ["pymoo", "optuna"])
def test_threads_change_nothing(case, untimed, engine):
    study = changed(case("station"), dates=[0, 4, 10])
    one, two = (npvopt.optimize(study, engine=engine, evaluations=1500, threads=n, **QUICK) for n in (1, 2))
    assert untimed(one.to_dict()) == untimed(two.to_dict())


def break_after(monkeypatch, count, error):
    """Returns a list that grows with each run of scores made."""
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
    assert result.stopped == "interrupted" and result.mean_npv.value > 1500 and true_value(result).regret.value <= 0.15


def test_a_time_limit_stops_the_search(case):
    result = npvopt.optimize(case("plant"), time_limit=1e-6, **QUICK)
    assert result.stopped == "time_limit" and "cut short" in result.message


@pytest.mark.parametrize("search", [npvopt.optimize, npvopt.frontier])
def test_a_resumed_search_ends_the_same_and_repeats_no_work(case, monkeypatch, tmp_path, untimed, search):
    study, options = changed(case("station"), dates=[0, 4, 10]), {"evaluations": 1500, "points": 256}
    with monkeypatch.context() as patch:
        whole = break_after(patch, 0, None)
        undisturbed = search(study, **options)
    scored = 0
    for count in (2, 13, 20, 21, 0):
        with monkeypatch.context() as patch:
            made = break_after(patch, count, MemoryError)
            try:
                resumed = search(study, checkpoint=tmp_path / "state.json", **options)
            except MemoryError:
                made.pop()
            scored += sum(made)
    assert untimed(resumed.to_dict()) == untimed(undisturbed.to_dict())
    assert scored == sum(whole)


def test_where_regret_is_dear_the_search_goes_on_with_more_points(case, monkeypatch, tmp_path, untimed):
    study = changed(case("station"), dates=[0, 12], max_quantity=1)
    plain = npvopt.optimize(study, **QUICK)
    monkeypatch.setattr("npvopt.search.local.iterated._DEAR", 0)
    monkeypatch.setattr("npvopt.search.scoring.sample_sizes._DEEPEST_JUDGE", 1 << 17)
    deeper, replayed = (npvopt.optimize(study, checkpoint=tmp_path / "state.json", **QUICK) for _ in range(2))
    assert deeper.evaluations > plain.evaluations and deeper.plan == plain.plan
    assert untimed(replayed.to_dict()) == untimed(deeper.to_dict())


def test_a_damaged_journal_is_refused(case, tmp_path):
    options = {"evaluations": 1, "checkpoint": tmp_path / "state.json", **QUICK}
    npvopt.optimize(case("station"), **options)
    options["checkpoint"].write_text(options["checkpoint"].read_text().replace('"tables"', '"fables"'))
    with pytest.raises(npvopt.InputError, match="damaged"):
        npvopt.optimize(case("station"), **options)


def test_a_journal_of_another_revision_gives_its_best_plan_as_a_start(case, monkeypatch, tmp_path):
    options = {"evaluations": 900, "checkpoint": tmp_path / "state.json", **QUICK}
    first = npvopt.optimize(case("station"), **options)
    monkeypatch.setattr(journal, "REVISION", journal.REVISION + 1)
    second = npvopt.optimize(case("station"), **options)
    assert second.progress[0] == {**first.progress[-1], "evaluations": 1}


@pytest.mark.parametrize("sampler", ["tpe", "nsga2", "nsga3"])
def test_optuna_stores_its_trials_and_resumes_with_new_ones(case, monkeypatch, tmp_path, sampler):
    study, storage = changed(case("station"), dates=[0, 3, 6, 10]), tmp_path / "trials.log"
    options = {
        "engine": "optuna",
        "sampler": sampler,
        "storage": storage,
        "checkpoint": tmp_path / "state.json",
        **QUICK,
    }

    def trials():
        stored = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend(str(storage)))
        [name] = optuna.get_all_study_names(stored)
        return optuna.load_study(study_name=name, storage=stored).trials

    def stop(_):
        if storage.stat().st_size > 50_000:
            raise MemoryError

    monkeypatch.setattr("npvopt.search.state._REPORTS_PER_SECOND", 1e9)
    with pytest.raises(MemoryError):
        npvopt.optimize(study, progress=stop, **options)
    before = trials()
    result = npvopt.optimize(study, **options)
    after = trials()
    assert 0 < len(before) < len(after) and [t.params for t in after[: len(before)]] == [t.params for t in before]
    assert len({json.dumps(t.params) for t in after[len(before) :]} - {json.dumps(t.params) for t in before}) > 50
    assert result.plan.to_dict() in [trial.user_attrs["plan"] for trial in after]


def test_storage_may_be_a_database_file(case, tmp_path):
    study = changed(case("station"), dates=[0], orders_per_part=0)
    npvopt.optimize(study, engine="optuna", storage=tmp_path / "trials.db", evaluations=180, **QUICK)
    assert optuna.load_study(study_name=study.name, storage=f"sqlite:///{tmp_path / 'trials.db'}").best_value > 1000


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "qmc"}, "deterministic"),
        ({"method": "aqmc"}, "deterministic"),
        ({"max_regret": 15}, "from 0 to 1"),
        ({"max_regret": float("nan")}, "from 0 to 1"),
        ({"time_limit": 0}, "above 0"),
        ({"evaluations": 0}, "evaluations is 0"),
        ({"engine": "annealing"}, "pymoo, optuna"),
        ({"sampler": "tpe"}, "belong to the Optuna engine"),
        ({"engine": "optuna", "sampler": "cmaes"}, "tpe, nsga2"),
        ({"engine": "optuna", "storage": "no/such/folder/trials.db"}, "storage cannot be written"),
    ],
)
def test_bad_options_are_refused(case, options, words):
    with pytest.raises(npvopt.InputError, match=words):
        npvopt.optimize(case("station"), **options)
