import errno
import itertools
import shutil
from contextlib import suppress

import pytest

import npvopt
from npvopt import InputError
from npvopt.files.runs import open_run, read_run
from tests.windows import before_each_change, refusal, refuse_open_files

PLAN = {"replacements": [{"component": "P6", "at": 2.0}], "orders": [], "age_limits": []}
RESULT = {"format": 1, "command": "optimize", "plan": PLAN, "stopped": "converged"}


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "runs" / "first"


@pytest.fixture
def start(folder, case):
    def start(command="optimize", study="station", seed=0, resume=False, **flags):
        return open_run(folder, command, case(study), {"seed": seed}, resume=resume, **flags)

    return start


@pytest.fixture
def finished(start, folder):
    with start() as run:
        run.checkpoint.write_text("state")
        run.save(RESULT, lambda study, result, draft: (draft / "report.html").write_text(study.name))
    return contents(folder)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_folder_holds_all_that_reproduces_the_run(finished, folder, case):
    names = "checkpoint.json plan.csv plan.toml plan.xlsx report.html result.json run.json study.toml"
    assert sorted(finished) == names.split()
    assert read_run(folder) == (case("station"), RESULT)
    assert npvopt.load_plan(folder / "plan.toml").to_dict() == PLAN


def test_a_finished_run_is_kept_unless_overwriting_is_asked(finished, start, folder):
    with pytest.raises(InputError, match=r"a finished run.*--overwrite"), start():
        pass
    with start(resume=True) as run:
        assert run.finished == RESULT
    assert contents(folder) == finished
    with start("compare", "wear", overwrite=True) as run:
        assert not run.checkpoint.exists()
        run.save({"format": 1, "command": "compare"})
    assert sorted(contents(folder)) == ["result.json", "run.json", "study.toml"]


@pytest.mark.parametrize(
    ("change", "said"),
    [({"seed": 1}, "seed was 0, and is now 1"), ({"study": "wear"}, "name was"), ({"command": "frontier"}, "frontier")],
)
def test_resuming_another_run_is_refused(finished, start, folder, change, said):
    with pytest.raises(InputError, match=said), start(resume=True, **change):
        pass
    assert contents(folder) == finished


def test_a_run_that_fails_at_once_changes_nothing(start, folder, request):
    with pytest.raises(InputError, match="mistyped"), start():
        raise InputError("mistyped")
    assert not folder.parent.exists()
    before = request.getfixturevalue("finished")
    with pytest.raises(InputError, match="mistyped"), start(study="wear", overwrite=True):
        raise InputError("mistyped")
    assert contents(folder) == before


def test_a_run_cut_short_can_only_be_resumed_or_overwritten(start, folder):
    with pytest.raises(KeyboardInterrupt), start(resume=True) as run:
        run.checkpoint.write_text("state")
        raise KeyboardInterrupt
    with pytest.raises(InputError, match="has not finished"):
        read_run(folder)
    for stopped in ("interrupted", "converged"):
        with pytest.raises(InputError, match=r"an unfinished run.*--resume"), start():
            pass
        with start(resume=True) as run:
            assert (run.finished, run.checkpoint.read_text()) == (None, "state")
            run.save(RESULT | {"stopped": stopped})
    assert read_run(folder).result == RESULT


@pytest.mark.parametrize("flags", [{}, {"resume": True}, {"overwrite": True}])
@pytest.mark.parametrize("name", ["study.toml", "plan.xlsx", "result.json", "run.json"])
def test_a_users_own_file_is_never_written_over(start, folder, name, flags):
    folder.mkdir(parents=True)
    (folder / name).write_text("mine")
    with pytest.raises(InputError, match=name), start(**flags):
        pass
    assert contents(folder) == {name: b"mine"}


def test_other_files_outlive_an_overwriting(finished, start, folder):
    (folder / "notes.txt").write_text("mine")
    with start(overwrite=True) as run:
        run.save(RESULT)
    assert (folder / "notes.txt").read_text() == "mine"


def test_a_full_disk_keeps_the_checkpoint_and_no_half_result(start, folder):
    def report(study, result, draft):
        (draft / "report.html").write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(OSError, match="first"), start() as run:
        run.checkpoint.write_text("state")
        run.save(RESULT, report)
    assert sorted(contents(folder)) == ["checkpoint.json", "run.json", "study.toml"]


def test_two_runs_cannot_share_a_folder_and_a_kill_frees_it(start, folder, spawn):
    hold = (
        "import sys, time; from npvopt.files.runs import open_run\n"
        "with open_run(sys.argv[1], 'fit', None, {}): print('held', flush=True); time.sleep(120)"
    )
    holder = spawn("-c", hold, folder)
    assert holder.stdout.readline() == "held\n"
    for _ in range(2):
        with pytest.raises(InputError, match="another run is using"), start(overwrite=True):
            pass
    holder.kill()
    holder.wait()
    with start() as run:
        run.save(RESULT)
    assert not [name for name in contents(folder) if name.startswith(".")]


def test_impossible_folders_and_flags_are_refused(tmp_path):
    (tmp_path / "file").touch()
    for folder, flags, said in [
        (tmp_path / "file", {}, "this is a file"),
        (tmp_path / "file" / "run", {}, "cannot be written"),
        (None, {"resume": True}, "--out"),
        (tmp_path, {"resume": True, "overwrite": True}, "only one"),
    ]:
        with pytest.raises(InputError, match=said), open_run(folder, "fit", None, {}, **flags):
            pass
    with pytest.raises(InputError, match="not a run's folder"):
        read_run(tmp_path)


def test_the_lock_file_goes_on_windows(start, folder, monkeypatch):
    refuse_open_files(monkeypatch)
    with pytest.raises(InputError, match="mistyped"), start():
        raise InputError("mistyped")
    assert not folder.parent.exists()


@pytest.mark.parametrize("name", ["result.json", "plan.xlsx", "run.json"])
def test_overwriting_with_a_file_open_changes_nothing(finished, start, folder, monkeypatch, name):
    refuse_open_files(monkeypatch)
    with (folder / name).open(), pytest.raises(InputError, match=f"{name}: .*close it"), start(overwrite=True):
        pass
    assert contents(folder) == finished


def test_resuming_with_the_plan_open_leaves_no_mixture_of_two_plans(start, folder, monkeypatch):
    refuse_open_files(monkeypatch)
    with start() as run:
        run.checkpoint.write_text("state")
        run.save(RESULT | {"stopped": "interrupted"})
    before = contents(folder)
    with (folder / "plan.xlsx").open(), pytest.raises(PermissionError) as failure, start(resume=True) as run:
        run.save(RESULT | {"plan": {}})
    assert failure.value.filename == str(folder / "plan.xlsx") and contents(folder) == before


def overwrite(start, fails):
    with suppress(ZeroDivisionError), start("evaluate", "wear", overwrite=True) as run:
        run.save({"format": 1, "command": "evaluate", "plan": {}, "value": 1 / 0 if fails else 1})


def command_that_survived(folder, old):
    """Let another command tidy the folder, and check that it holds the old run or the new, whole."""
    with pytest.raises(InputError, match="holds a finished run"), open_run(folder, "fit", None, {}):
        pass
    study, result = read_run(folder)
    if result["command"] == "optimize":
        assert contents(folder) == old
    else:
        assert sorted(contents(folder)) == sorted(set(old) - {"report.html", "checkpoint.json"})
        assert b"P6" not in contents(folder)["plan.csv"] and study.name.encode() not in old["study.toml"]
    return result["command"]


@pytest.mark.parametrize("fails", [False, True])
def test_a_kill_at_any_step_of_an_overwriting_loses_no_run(finished, start, folder, tmp_path, monkeypatch, fails):
    copies = []

    def copy_as_a_kill_would_leave_it(*paths, dir_fd):
        copies.append(shutil.copytree(folder, tmp_path / str(len(copies))))

    with monkeypatch.context() as patch:
        before_each_change(patch, copy_as_a_kill_would_leave_it)
        overwrite(start, fails)
    survivors = {command_that_survived(copy, finished) for copy in copies}
    assert len(copies) > 15 and survivors == ({"optimize"} if fails else {"optimize", "evaluate"})


@pytest.mark.parametrize("fails", [False, True])
@pytest.mark.parametrize("allowed", range(0, 24, 2))
def test_refusals_from_any_step_of_an_overwriting_on_lose_no_run(finished, start, folder, monkeypatch, allowed, fails):
    steps = itertools.count()

    def refuse_later(path, *others, dir_fd):
        if next(steps) >= allowed:
            raise refusal(path)

    with monkeypatch.context() as patch, suppress(InputError, PermissionError):
        refuse_open_files(patch)
        before_each_change(patch, refuse_later)
        overwrite(start, fails)
    assert command_that_survived(folder, finished) == "optimize" or not fails


def test_a_run_stays_aside_until_one_with_a_result_replaces_it(finished, start, folder):
    for seed in (1, 2):
        with pytest.raises(KeyboardInterrupt), start(seed=seed, overwrite=True) as run:
            run.checkpoint.write_text(f"state {seed}")
            raise KeyboardInterrupt
    overwrite(start, fails=True)
    assert contents(folder / ".npvopt-old") == finished
    with start(seed=2, resume=True) as run:
        assert run.checkpoint.read_text() == "state 2"
        run.save(RESULT)
    assert not list(folder.glob(".*"))


def test_a_run_stranded_half_aside_is_put_back_but_never_over_a_file(finished, start, folder):
    (folder / ".npvopt-old").mkdir()
    for name in ("result.json", "report.html", "plan.toml", "plan.csv"):
        (folder / name).rename(folder / ".npvopt-old" / name)
    (folder / "plan.csv").write_text("mine")
    with pytest.raises(InputError, match=r"cannot be put back over plan\.csv"), start(overwrite=True):
        pass
    (folder / "plan.csv").unlink()
    assert command_that_survived(folder, finished) == "optimize"
