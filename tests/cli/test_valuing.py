"""evaluate, compare and convergence."""

import json

import pytest
import tomli_w

import npvopt
from npvopt.files.runs import read_run

QUICK = ("--points", 256, "--replicates", 4)
PART = {"name": "pump", "life": {"law": "weibull", "scale": 20, "shape": 4}, "price": 100, "lead_time": 1}
PART |= {"corrective_cost": 900, "preventive_cost": 50}


@pytest.fixture
def write(tmp_path):
    def write(name, **tables):
        (tmp_path / name).write_text(tomli_w.dumps(tables), "utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def fleet(write):
    def fleet(names, **tables):
        components = [{"name": name, "part": "pump", "age": 10} for name in names]
        plan = {"replacements": [{"component": name, "at": index % 7} for index, name in enumerate(names)]}
        settings = {"horizon": 12, "discount_rate": 0.05, "start_year": 2030}
        return write("study.toml", **settings, parts=[PART], components=components, plan=plan, **tables)

    return fleet


def test_every_option_reaches_the_estimator_and_the_folder(cli, example, case, untimed, tmp_path):
    flags = "--method RQMC --seed 3 --no-conditioning --randomization shift --precision 10% --threads 1 --json"
    outcome = cli("evaluate", example("edf-4"), *QUICK, *flags.split(), "--out", tmp_path)
    options = {"method": "rqmc", "seed": 3, "conditioning": False, "randomization": "shift", "precision": "10%"}
    expected = npvopt.evaluate(case("edf-4"), points=256, replicates=4, explain=True, **options)
    assert expected.points > 256
    assert untimed(outcome.json) == untimed(expected.to_dict())
    assert read_run(tmp_path) == (case("edf-4"), outcome.json)
    assert npvopt.load_plan(tmp_path / "plan.xlsx", case("edf-4")) == expected.plan
    assert case("edf-4").name in (tmp_path / "report.html").read_text("utf-8")


def test_the_plan_and_its_explanation_fit_the_terminal(cli, example):
    outcome = cli("evaluate", example("every-rule"), *QUICK)
    assert max(map(len, outcome.out.splitlines())) <= 80
    assert "year 7.5 Order 3 spares of card 36" in outcome.words
    for section in ("dropped", "Mean NPV", "Where the NPV comes from", "Expected costs", "stock-out"):
        assert section in outcome.out
    assert "dropped" not in cli("evaluate", example("every-rule"), *QUICK, "--no-explain").out


@pytest.mark.parametrize("flags", [("--method", "qmc"), ("--replicates", 1), ("--points", 1, "--replicates", 1)])
def test_no_interval_is_shown_where_there_is_none(cli, example, flags):
    for command in (["evaluate", example("edf-4")], ["compare", *[example("edf-4")] * 3]):
        outcome = cli(*command, *QUICK, *flags)
        assert outcome.code == 0
        assert "Mean NPV" in outcome.out and "None" not in outcome.out and "95% interval" not in outcome.out


def test_a_long_plan_is_shown_by_date_and_whole(cli, fleet):
    names = [f"P{index}" for index in range(500)]
    outcome = cli("evaluate", fleet(names), "--points", 4, "--replicates", 2, "--no-explain")
    lines = outcome.out.splitlines()
    assert len(lines) < 130 and max(map(len, lines)) <= 80
    assert set(names) <= set(outcome.words.replace(",", "").split())
    assert "2036 Replace P6, P13," in outcome.words


def test_names_are_only_text(cli, fleet):
    names = ["[/bold]", "[red]A", ":warning:"]
    outcome = cli("evaluate", fleet(names, search={"dates": [9]}), *QUICK)
    for name in names:
        assert f"Replace {name}" in outcome.out and f"replacement of {name} in" in outcome.err


def test_every_kind_of_broken_limit_is_a_warning(cli, fleet):
    search = {"max_regret": 0.001, "yearly_budget": 10, "min_cvar": {"level": 0.1, "value": 1e4}}
    outcome = cli("evaluate", fleet(["A"], search=search), *QUICK, "--json")
    assert (outcome.code, outcome.json["command"], outcome.err.count("Warning: ")) == (0, "evaluate", 4)
    assert all(key in outcome.err for key in search) and "can never choose it" in outcome.err
    assert "Warning" not in cli("evaluate", fleet(["A"], search={"max_regret": 0.99}), *QUICK).err


def test_a_comparison_says_which_plan_is_better(cli, fleet, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fleet(["A"])
    for name, at in (("late.toml", 11), ("early.toml", 0), ("again.toml", 11)):
        write(name, plan={"replacements": [{"component": "A", "at": at}]})
    outcome = cli("compare", "study.toml", "late.toml", "early.toml", "again.toml", *QUICK, "--out", "run")
    verdicts = [line for line in outcome.out.split("Against late.toml")[1].splitlines() if ".toml" in line]
    assert verdicts[0].endswith("better") and verdicts[1].endswith("the same")
    late, early, _ = json.loads((tmp_path / "run" / "result.json").read_text())["plans"]
    assert early["difference"]["value"] == pytest.approx(early["mean_npv"]["value"] - late["mean_npv"]["value"])


def test_convergence_shows_the_errors_that_it_stores(cli, example, tmp_path):
    outcome = cli("convergence", example("edf-4"), *QUICK, "--method", "MC", "--method", "aqmc", "--out", tmp_path)
    result = read_run(tmp_path).result
    assert list(result["slopes"]) == ["mc", "aqmc"]
    errors = " ".join(f"{row['mean_error']:.1e}" for row in result["rows"] if row["points"] == 256)
    assert f"256 {errors} Slope {result['slopes']['mc']:.2f}" in outcome.words


@pytest.mark.parametrize("command", ["evaluate", "compare", "optimize", "frontier", "sensitivity", "convergence"])
def test_a_reference_reaches_the_result_and_the_runs_copy_of_the_study(cli, fleet, write, tmp_path, command):
    study = fleet(["A"], search={"dates": [0], "orders_per_part": 0})
    old = write("old.toml", plan={"replacements": [{"component": "A", "at": 2041}]})
    own = {"compare": [study, old], "sensitivity": ["--vary", "discount_rate"], "convergence": ["--method", "mc"]}
    line = (command, study, *own.get(command, ()), *QUICK, "--json")
    result = cli(*line, "--reference", old, "--out", tmp_path / "run").json
    stored = read_run(tmp_path / "run").study
    assert stored.reference == npvopt.load_plan(old, stored) and isinstance(result["warnings"], list)
    assert "plan in force" in (tmp_path / "run" / "report.html").read_text("utf-8")

    def mean(result):
        return result.get("reference") or result.get("plans", [result])[-1]["mean_npv"]

    assert mean(result) != mean(cli(*line).json)
