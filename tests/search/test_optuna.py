import json
import os
import warnings

import optuna
import pytest

import npvopt
from npvopt.search.engines import optuna_engine, optuna_storage
from npvopt.search.run.budget import Stopped
from tests.search.limits import changed

QUICK = {"points": 256, "explain": False, "engine": "optuna"}


def stored_trials(path):
    stored = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend(str(path)))
    return optuna.load_study(study_name=optuna.get_all_study_names(stored)[-1], storage=stored).trials


@pytest.mark.parametrize("sampler", ["tpe", "nsga3"])
def test_trials_are_stored_and_a_resumed_run_adds_new_ones(few_dates, monkeypatch, tmp_path, sampler):
    storage, filters = tmp_path / "trials.log", list(warnings.filters)
    options = {"sampler": sampler, "storage": storage, "checkpoint": tmp_path / "state.json", **QUICK}

    def stop(_):
        if storage.stat().st_size > 50_000:
            raise MemoryError

    monkeypatch.setattr("npvopt.search.run.progress._REPORTS_PER_SECOND", 1e9)
    with pytest.raises(MemoryError):
        npvopt.optimize(few_dates, progress=stop, **options)
    before = stored_trials(storage)
    result = npvopt.optimize(few_dates, **options)
    after = stored_trials(storage)
    assert 0 < len(before) < len(after) and [t.params for t in after[: len(before)]] == [t.params for t in before]
    assert len({json.dumps(t.params) for t in after[len(before) :]} - {json.dumps(t.params) for t in before}) > 30
    assert result.plan.to_dict() in [trial.user_attrs["plan"] for trial in after]
    assert warnings.filters == filters


def explored(search):
    return search.engine.explore(search.proposal.candidates)


def test_stored_trials_over_the_limit_are_marked_as_the_dashboard_reads_them(few_dates, search_of, tmp_path):
    explored(search_of(few_dates, engine="optuna", max_regret=0.15, storage=tmp_path / "trials.db"))
    study = optuna.load_study(study_name=few_dates.name, storage=f"sqlite:///{tmp_path / 'trials.db'}")
    risky = [trial for trial in study.trials if trial.user_attrs["regret"] > 0.15]
    assert risky and all(trial.system_attrs["constraints"][0] > 0 for trial in risky)
    assert study.best_trial.system_attrs["constraints"] == [0] and study.best_trial.user_attrs["regret"] < 0.15


def test_an_objectives_trials_list_each_limit_once(few_dates):
    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.RandomSampler(0))
    study.optimize(npvopt.OptunaObjective(npvopt.Objective(few_dates, 64)), n_trials=3)
    assert all(t.constraints == {"regret": pytest.approx(t.user_attrs["regret"] - 0.15)} for t in study.trials)


@pytest.mark.parametrize(
    ("directions", "objectives", "mend"),
    [
        (["minimize"], 1, 'direction="maximize"'),
        (["maximize", "maximize"], 2, r'directions=\["maximize", "minimize"\]'),
        (["maximize"], 2, "directions="),
    ],
)
def test_a_study_with_the_wrong_direction_is_refused(few_dates, directions, objectives, mend):
    adapter = npvopt.OptunaObjective(npvopt.Objective(few_dates, 16), objectives=objectives)
    with pytest.raises(npvopt.InputError, match=mend):
        optuna.create_study(directions=directions).optimize(adapter, n_trials=1)


def test_trials_of_a_study_that_was_since_edited_are_refused(few_dates):
    def adapter(study, points=16):
        return npvopt.OptunaObjective(npvopt.Objective(study, points), value=lambda samples, plan: samples.max())

    trials = optuna.create_study(direction="maximize", sampler=optuna.samplers.RandomSampler(0))
    trials.optimize(adapter(few_dates), n_trials=1)
    trials.optimize(adapter(few_dates.with_keys(name="renamed"), points=32), n_trials=1)
    edited = adapter(changed(few_dates, dates=[0, 5, 10]))
    with pytest.raises(npvopt.InputError, match="trials of another study"):
        trials.optimize(edited, n_trials=1)
    with pytest.raises(npvopt.InputError, match="Trial 0 is of another study"):
        edited.plan(trials.trials[0])


@pytest.mark.parametrize("link", [False, True])
def test_a_journal_goes_on_after_its_writer_was_killed(few_dates, search_of, monkeypatch, tmp_path, link):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(optuna_storage, "_LONGEST_WRITE", 0.01)
    # Waiting for the lock would never end.
    monkeypatch.setattr(
        "optuna.storages.journal._file.time", type("Clock", (), {"monotonic": iter(range(10**6)).__next__})
    )
    os.mkdir("folder")
    search_of(few_dates, engine="optuna", storage="folder/t.log")
    with open("folder/t.log", "ab") as journal:
        journal.write(b'{"op_code":4,"wor')
    if not link:
        open("folder/t.log.lock", "x").close()
    elif os.name == "nt":
        pytest.skip("a symbolic link needs a privilege")
    else:
        os.symlink("folder/t.log", "folder/t.log.lock")
    explored(search_of(few_dates, engine="optuna", storage="folder/t.log"))
    assert len(stored_trials("folder/t.log")) > 30 and os.listdir("folder") == ["t.log"]


def test_a_slow_sampler_is_not_asked_again_without_time_for_its_answer(few_dates, search_of, monkeypatch):
    search = search_of(few_dates, engine="optuna", time_limit=1000)

    class Slow(optuna.samplers.RandomSampler):
        def before_trial(self, study, trial):
            search.session.clock.earlier += 100 + 50 * trial.number

    monkeypatch.setattr(optuna_engine, "_sampler", lambda *_, seed: Slow(0))
    with pytest.raises(Stopped, match="time_limit"):
        explored(search)
    assert 500 < search.session.clock.seconds < 1000


def test_a_storage_that_fails_later_does_not_end_the_search(few_dates, search_of, tmp_path, caplog):
    search = search_of(few_dates, engine="optuna", storage=tmp_path / "t.log")
    (tmp_path / "t.log").unlink()
    (tmp_path / "t.log").mkdir()
    assert explored(search) and caplog.text.count("goes on without it") == 1
