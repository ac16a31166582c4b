"""What the tests can only simulate, checked on Windows itself: `python -m pytest checks/windows.py`.

`checks/wine.sh` runs this under Wine.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import npvopt

assert sys.platform == "win32", "These checks need Windows, or checks/wine.sh."

STATION = Path(__file__).parent.parent / "examples" / "station.toml"
QUICK = ("--evaluations", 100, "--points", 256, "--replicates", 4)


def start(*arguments):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, *map(str, arguments)], **pipes, encoding="utf-8", errors="replace")


def python(*arguments):
    process = start(*arguments)
    out, err = process.communicate()
    return process.returncode, out, err


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def main_job(tmp_path_factory):
    folder = tmp_path_factory.mktemp("main") / "my run"
    code, out, err = python("-m", "npvopt", "optimize", STATION, "--out", folder, "--json")
    assert code == 0, err
    return folder, out


@pytest.fixture
def folder(main_job, tmp_path):
    """A copy of the main job's folder. Wine 8 lacks the call behind the usual way to copy."""
    return shutil.copytree(main_job[0], tmp_path / "run", copy_function=shutil.copyfile)


def test_this_system_refuses_to_move_an_open_file(tmp_path):
    with (tmp_path / "a").open("w"), pytest.raises(PermissionError):
        (tmp_path / "a").replace(tmp_path / "b")


def test_the_main_job_prints_json_alone_and_leaves_no_lock(main_job):
    folder, out = main_job
    assert json.loads(out)["regret_verdict"] == "within"
    assert {"plan.xlsx", "report.html"} < set(contents(folder)) and not list(folder.glob(".*"))


@pytest.mark.usefixtures("main_job")
def test_a_search_prints_nothing_in_its_callers_output():
    program = "import npvopt, sys; npvopt.optimize(npvopt.load_study(sys.argv[1]), explain=False)"
    assert python("-c", program, STATION)[:2] == (0, "")


def test_overwriting_with_the_plan_open_loses_nothing(folder):
    before, command = contents(folder), ("-m", "npvopt", "optimize", STATION, *QUICK, "--out", folder, "--overwrite")
    with (folder / "plan.xlsx").open("rb"):
        code, _, err = python(*command)
    assert code == 2 and "plan.xlsx" in err and "close it" in err
    assert contents(folder) == before
    assert python(*command)[0] == 0 and contents(folder).keys() == before.keys()


@pytest.mark.usefixtures("main_job")
def test_a_reader_of_the_checkpoint_does_not_end_a_search(tmp_path, caplog):
    study, path = npvopt.load_study(STATION), tmp_path / "checkpoint.json"
    options = {"evaluations": 100, "points": 256, "replicates": 4, "explain": False, "checkpoint": path}
    first = npvopt.optimize(study, **options)
    with path.open("rb"):
        assert npvopt.optimize(study, **options).plan == first.plan
    assert "checkpoint could not be saved" in caplog.text and list(tmp_path.iterdir()) == [path]


def test_a_folder_in_use_is_refused_and_a_kill_frees_it(main_job, folder):
    hold = (
        "import sys, time; from npvopt.files.runs import open_run\n"
        "with open_run(sys.argv[1], 'fit', None, {}, overwrite=True): print('held', flush=True); time.sleep(600)"
    )
    command = ("-m", "npvopt", "optimize", STATION, "--out", folder, "--resume", "--json")
    holder = start("-c", hold, folder)
    try:
        assert holder.stdout.readline() == "held\n"
        assert "another run is using" in python(*command)[2]
    finally:
        holder.kill()
        holder.communicate()
    assert python(*command)[:2] == (0, main_job[1])
    assert contents(folder) == contents(main_job[0])


@pytest.mark.usefixtures("main_job")
def test_ctrl_c_ends_the_searches_of_a_sensitivity_study_at_once():
    # The console's Ctrl-C also arrives on a thread of its own. It is sent once the variants' searches are under way.
    program = """
import atexit, npvopt, signal, sys, threading, time
def press():
    print(time.process_time())
    signal.raise_signal(signal.SIGINT)
def progress(state):
    if state.stage.startswith("Searching") and state.fraction == 0:
        threading.Timer(3, press).start()
study = npvopt.load_study(sys.argv[1])
plan = npvopt.Plan(orders=[{"part": study.parts[0].name, "at": 0}])
npvopt.optimize(study, explain=False)  # Compiles what this study needs, which Ctrl-C could not end.
try:
    npvopt.sensitivity(study, plan, vary={"discount_rate": (0.03, 0.08)}, reoptimize=True, threads=2, progress=progress)
except KeyboardInterrupt:
    print(time.process_time())
atexit.register(lambda: print(time.process_time()))
"""
    code, out, err = python("-c", program, STATION.with_name("plant.toml"))
    assert code == 0, err
    # Processor time, over both threads, so that a busy machine does not fail the check.
    pressed, caught, ended = map(float, out.split())
    print(f"Caught after {caught - pressed:.1f} s of processor time; the threads ended after {ended - pressed:.1f} s.")
    assert caught - pressed < 1 and ended - pressed < 4


def test_the_workbench_serves_a_run_and_keeps_its_edits_through_a_kill(folder):
    code, out, err = python(Path(__file__).with_name("serving.py"), folder)
    assert code == 0, err
    print(out)


def test_the_commands_that_init_prints_can_be_pasted(tmp_path):
    _, out, _ = python("-m", "npvopt", "init", tmp_path / "R&D's studies" / "a study.toml")
    [line] = [line.strip() for line in out.splitlines() if "npvopt check" in line]
    script = tmp_path / "pasted.bat"
    script.write_text(f'"{sys.executable}" -m {line}\n')
    pasted = subprocess.run([os.environ["COMSPEC"], "/c", script], stdin=subprocess.DEVNULL, capture_output=True)
    assert pasted.returncode == 0, pasted.stderr
