"""optimize and frontier: what they show, and runs that are cut short."""

import json
import re
import signal

import pytest

import npvopt
from npvopt.files.runs import read_run

QUICK = ("--points", 512, "--replicates", 4, "--evaluations", 300)
# Two components and few dates, so that the search is over at once.
SMALL = """
horizon = 20
discount_rate = 0.05
start_year = 2030
components = [{ name = "old", part = "pump", age = 25 }, { name = "young", part = "pump", age = 12 }]
[[parts]]
name = "pump"
life = { law = "weibull", scale = 30, shape = 5 }
price = 100
lead_time = 1
corrective_cost = 900
preventive_cost = 50
[search]
dates = [0, 4, 8]
orders_per_part = 0
"""


@pytest.fixture
def small(tmp_path):
    def write(more=""):
        (tmp_path / "small.toml").write_text(SMALL + more)
        return tmp_path / "small.toml"

    return write


@pytest.mark.parametrize("command", ["optimize", "frontier"])
def test_every_option_reaches_the_search(cli, small, untimed, tmp_path, command):
    options = {"engine": "optuna", "sampler": "nsga2", "method": "rqmc", "randomization": "shift", "seed": 2}
    options |= {"points": 512, "replicates": 4, "evaluations": 300}
    flags = [word for key, value in options.items() for word in (f"--{key}", value)]
    flags += ["--no-conditioning", "--max-regret", "40%", "--storage", tmp_path / "trials.log", "--json"]
    expected = getattr(npvopt, command)(npvopt.load_study(small()), **options, conditioning=False, max_regret=0.4)
    assert untimed(cli(command, small(), *flags).json) == untimed(expected.to_dict())
    assert (tmp_path / "trials.log").exists()


def test_the_gain_over_the_studys_plan_is_told_and_a_finished_run_shown_again(cli, small, tmp_path):
    line = ("optimize", small('[plan]\nreplacements = [{ component = "old", at = 2038 }]'), *QUICK)
    first = cli(*line, "--out", tmp_path / "run")
    assert "2030 Replace old 150" in first.words and "better than the study's own plan" in first.words
    assert cli(*line, "--out", tmp_path / "run").code == 2
    again = cli(*line, "--out", tmp_path / "run", "--resume", "--threads", 1)
    assert (again.code, again.out) == (0, first.out) and "already finished" in again.err
    other = cli(*line, "--out", tmp_path / "run", "--resume", "--max-regret", 0.5)
    assert other.code == 2 and "max_regret was not set, and is now 0.5" in other.err


def test_the_empty_plan_comes_with_the_nearest_one_and_why(cli, example):
    outcome = cli("optimize", example("edf-10-search"), "--evaluations", 1500, "--no-explain")
    assert outcome.code == 0
    for words in ("Plan nothing", "turned down", "Order 1 spare of unit", "above max_regret, 30%"):
        assert words in outcome.words


@pytest.mark.parametrize("command", ["optimize", "frontier"])
def test_no_feasible_plan_exits_with_1_and_shows_the_nearest(cli, small, tmp_path, command):
    study = small('yearly_budget = 10\n[plan]\nreplacements = [{ component = "old", at = 2034, fixed = true }]')
    shown = cli(command, study, *QUICK)
    assert shown.code == 1 and "2034 Replace old (fixed)" in shown.words and "yearly_budget is 10" in shown.words
    for _ in range(2):
        stored = cli(command, study, *QUICK, "--json", "--out", tmp_path / "run", "--resume")
        assert (stored.code, stored.json["feasible"], stored.json["command"]) == (1, False, command)
        assert stored.json["nearest"]["plan"]["replacements"][0]["at"] == 4


def test_deadlines_that_cannot_be_met_exit_with_1_and_name_the_conflict(cli, small, tmp_path):
    study = small("yearly_budget = 200")
    study.write_text(study.read_text().replace(", age", ", replace_by = 2031, age"))
    shown = cli("optimize", study, *QUICK, "--out", tmp_path / "run")
    verdict = shown.words.partition("The limits cannot all be met.")[2]
    assert shown.code == 1 and all(word in verdict for word in ("old", "young", "2030", "yearly_budget"))
    assert any("yearly_budget" in warning for warning in read_run(tmp_path / "run").result["warnings"])


def service(at_most):
    return f'[[limits]]\nname = "early"\nmeasure = "failures"\nlast_year = 2033\nperiod = 4\nat_most = {at_most}'


def test_a_level_of_service_that_cannot_be_held_exits_with_1_and_gives_the_lowest_found(cli, small):
    shown = cli("optimize", small(service(1e-6)), *QUICK)
    assert shown.code == 1 and re.search(r"early failures 2030 to 2033 0.000001 0.0000\d+", shown.words)


def test_a_frontier_of_a_limit_marks_the_studys_own_level_and_its_report_names_the_limit(cli, small, tmp_path):
    shown = cli("frontier", small(service(0.01)), *QUICK, "--limit", "early", "--out", tmp_path / "run")
    assert shown.code == 0 and re.search(r"\*\d+ 100%", shown.words) and '"early" costs' in shown.words
    assert "<span>--limit</span> <span>early</span>" in (tmp_path / "run" / "report.html").read_text("utf-8")
    assert cli("frontier", small(service(0.01)), "--limit", "late").code == 2


def test_the_frontier_shows_what_changes_and_marks_the_limit(cli, small, tmp_path):
    regrets = [plan["regret"]["value"] for plan in cli("frontier", small(), "--json").json["plans"]]
    limit, count = (regrets[-2] + regrets[-1]) / 2, len(regrets)
    assert count >= 3
    outcome = cli("frontier", small(f"max_regret = {limit}"), "--out", tmp_path / "run")
    lines = [line.strip() for line in outcome.out.splitlines()]
    marked, rule, last = (
        next(index for index, line in enumerate(lines) if re.match(pattern, line))
        for pattern in (rf"\*{count - 1} ", ".*the study's limit", f"{count} ")
    )
    assert marked < rule < last and "young: " in lines[last]
    best = read_run(tmp_path / "run").result["plans"][-2]
    assert npvopt.load_plan(tmp_path / "run" / "plan.toml").to_dict() == best["plan"]


# The process signals itself as a checkpoint is written, so that the test depends on no clock.
CUT = """
import os, signal, sys
from npvopt.cli import main
from npvopt.parallel import checkpoint

name, saves = sys.argv[1], iter(range(int(sys.argv[2]), -99999, -1))
signal.signal(signal.SIGINT, signal.default_int_handler)
checkpoint._SECONDS_BETWEEN_SAVES = 0

def flush(descriptor):
    if next(saves) == 0:
        os.kill(os.getpid(), getattr(signal, name))

os.fsync = flush
sys.exit(main(sys.argv[3:]))
"""


@pytest.mark.parametrize("command", ["optimize", "frontier"])
def test_a_run_killed_and_interrupted_ends_as_an_undisturbed_one(cli, spawn, example, untimed, tmp_path, command):
    line = (command, example("station"), "--points", 512, "--evaluations", 1500, "--json")
    resuming = (*line, "--out", tmp_path, "--resume")

    killed = spawn("-c", CUT, "SIGKILL", 8, *resuming)
    assert (killed.communicate()[0], killed.returncode) == ("", -signal.SIGKILL)
    assert (tmp_path / "checkpoint.json").exists() and not (tmp_path / "result.json").exists()
    assert "--resume" in cli(*line, "--out", tmp_path).err

    interrupted = spawn("-c", CUT, "SIGINT", 3, *resuming)
    out, err = interrupted.communicate()
    assert (interrupted.returncode, json.loads(out)["stopped"]) == (0, "interrupted")
    assert "--resume" in err and "Traceback" not in err

    assert untimed(cli(*resuming, "--threads", 1).json) == untimed(cli(*line).json)
    assert not list(tmp_path.glob(".*"))
