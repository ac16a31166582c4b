"""Scenarios and the log of edits: nothing is lost, and nothing is written outside the folder."""

import json
import os
import pickle
import shutil

import pytest

import npvopt
from npvopt import InputError, Order, Plan, Replacement, Workbench
from npvopt.workbench import history, scenarios
from npvopt.workbench.scenarios import NameTaken, study_of_run

PATHS = [".", "..", "../up", "a/b", "a\\b", "C:x", "/top"]
DEVICES = ["CON", "nul.txt", "Com1", "LPT³", "aux .v2", "CONOUT$"]


def log_of(tmp_path):
    [path] = (tmp_path / "scenarios").glob("*.jsonl")
    return path


def test_a_scenario_is_a_run_that_the_commands_open_with_the_same_figures(bench, works, cli):
    bench.change(Replacement("P2", 2030), at=2031, fixed=True)
    bench.leave_alone("P5")
    bench.set({"discount_rate": 0.03, "search.yearly_budget": [250, 190]})
    study, shown = bench.study, bench.value()
    folder = bench.save(" 20% less ")
    assert bench.scenarios == [folder.name] == ["20% less"] and bench.value().difference.value == 0
    stored = json.loads((folder / "result.json").read_bytes())
    assert stored["mean_npv"] == pytest.approx(shown.mean_npv.to_dict()) and stored["explanation"]["actions"]
    again = cli("evaluate", folder / "study.toml", "--seed", 1, "--points", 1024, "--no-explain", "--json").json
    for key in ("mean_npv", "regret"):
        assert again[key]["low"] < getattr(shown, key).high and again[key]["high"] > getattr(shown, key).low
    assert cli("report", folder).code == 0 and study_of_run(folder) == study
    for _ in range(3):
        bench.undo()
    assert bench.study == works
    bench.open("20% LESS")
    assert bench.study == study
    bench.undo()
    assert bench.study == works


def test_a_scenario_is_overwritten_only_when_asked_whatever_the_letter_case(bench, tmp_path):
    folder = bench.save("Été", Plan())
    assert bench.snapshot().saved.label == ""
    with pytest.raises(NameTaken):
        bench.save("e\u0301TÉ")
    assert study_of_run(folder).plan == Plan()
    assert bench.save("éTÉ", overwrite=True) == folder and study_of_run(folder).plan == bench.plan
    (tmp_path / "scenarios" / "notes").mkdir()
    (tmp_path / "scenarios" / "notes" / "plan.xlsx").write_text("mine")
    with pytest.raises(InputError, match="did not put there"):
        bench.save("notes", overwrite=True)


@pytest.mark.parametrize("name", [*PATHS, *DEVICES, "", " ", ".hidden", "end.", "a\0b", "a\nb", "what?", "x" * 61])
def test_a_name_that_is_not_one_folders_on_every_system_is_refused(bench, tmp_path, name):
    before = set(tmp_path.rglob("*"))
    with pytest.raises(InputError, match="name"):
        bench.save(name, overwrite=True)
    with pytest.raises(InputError, match="no scenario"):
        bench.open(name)
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.skipif(os.name == "nt", reason="Links need a privilege on Windows.")
def test_a_link_out_of_the_folder_is_no_scenario(bench, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere" / "result.json").write_text("{}")
    (tmp_path / "scenarios" / "link").symlink_to(tmp_path / "elsewhere")
    assert bench.scenarios == []
    with pytest.raises(InputError, match="a link"):
        bench.save("link", overwrite=True)


def test_a_kill_while_a_scenario_is_overwritten_leaves_the_old_one(bench, works, tmp_path, monkeypatch):
    folder = bench.save("A", Plan())

    def copy_as_a_kill_would_leave_it(*_):
        shutil.copytree(folder, tmp_path / "killed" / "A", ignore=shutil.ignore_patterns("*lock"))

    monkeypatch.setattr(scenarios, "write_report", copy_as_a_kill_would_leave_it)
    bench.save("A", overwrite=True)
    with Workbench(works, tmp_path / "killed") as again:
        again.open("A")
        assert again.plan == Plan()


def test_a_pickled_workbench_has_the_edits_and_leaves_the_folder_alone(bench, works, tmp_path):
    bench.drop(Order("pump", 2028))
    logged = log_of(tmp_path).read_bytes()
    with pickle.loads(pickle.dumps(bench)) as copy:
        assert copy.value().mean_npv == bench.value().mean_npv
        copy.undo()
        assert copy.study == works != bench.study and log_of(tmp_path).read_bytes() == logged


def test_looking_leaves_nothing_and_a_folder_has_one_workbench(works, tmp_path):
    with Workbench(works, tmp_path / "new"), pytest.raises(InputError, match="another workbench"):
        Workbench(works, tmp_path / "new")
    assert not list(tmp_path.iterdir())


def test_edits_with_their_undo_and_redo_outlive_the_workbench_and_a_torn_line(bench, works, tmp_path):
    bench.add(Order("pump", 2028))
    bench.leave_alone("P1")
    middle = bench.study
    bench.set({"search.yearly_budget": ""})
    last = bench.study
    bench.undo()
    bench.close()
    with log_of(tmp_path).open("a") as log:
        log.write('{"event":"step","lab')
    with Workbench(works, tmp_path / "scenarios") as second:
        assert second.study == middle and len(second.plan.orders) == 2
        second.redo()
    with Workbench(works, tmp_path / "scenarios") as third:
        assert third.study == last
        for _ in range(3):
            third.undo()
        assert third.study == works


def test_an_edit_that_cannot_be_written_is_not_made(bench, works, tmp_path, monkeypatch):
    bench.drop(Order("pump", 2028))

    def fill_the_disk(path, text):
        with path.open("a") as log:
            log.write(text[:10])
        raise OSError("full")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="full"):
        patch.setattr(history, "_append", fill_the_disk)
        bench.drop(Replacement("P1", 2027))
    bench.drop(Replacement("P2", 2030))
    bench.close()
    with Workbench(works, tmp_path / "scenarios") as again:
        assert again.plan == bench.plan and again.plan.replacements[0].component == "P1"


def test_a_damaged_log_is_set_aside_and_not_overwritten(bench, works, tmp_path, caplog):
    bench.drop(Order("pump", 2028))
    bench.close()
    log_of(tmp_path).write_text("something else\n")
    with Workbench(works, tmp_path / "scenarios") as again:
        assert again.study == works and "edits-1.jsonl" in caplog.text
    assert (tmp_path / "scenarios" / "edits-1.jsonl").read_text() == "something else\n"


def test_a_year_on_the_plan_and_a_scenario_keep_their_calendar_dates(bench, study_file, tmp_path, caplog):
    bench.change(Replacement("P2", 2030), at=2034)
    bench.set({"search.yearly_budget": 300})
    bench.save("Last year")
    bench.close()
    text = study_file.read_text("utf-8").replace("2027", "2028").replace('"P4"', '"P4 renamed"')
    study_file.write_text(text, "utf-8")
    with Workbench(study_file, tmp_path / "scenarios") as later:
        carried = later.study
        assert Replacement("P2", 6) in carried.plan.replacements and carried.search.yearly_budget == 300
        assert {"P1", "P4"}.isdisjoint(each.component for each in carried.plan.replacements)
        assert all(words in caplog.text for words in ("The study has changed", '"P4"', "P1", "edits-1.jsonl"))
        later.undo()
        assert later.study == npvopt.load_study(study_file)
        later.open("Last year")
        assert later.study == carried and "another version of the study" in caplog.text
