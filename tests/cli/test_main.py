"""What holds for every command: streams, exit codes and start-up."""

import json

import pytest

import npvopt

COMMANDS = "init check optimize evaluate compare frontier sensitivity convergence fit report"
QUICK = ("--points", 64, "--replicates", 4)


def test_version(cli):
    assert cli("--version") == (0, f"npvopt {npvopt.__version__}\n", "")


@pytest.mark.parametrize("command", COMMANDS.split())
def test_every_command_has_help(cli, command):
    outcome = cli(command, "--help")
    assert (outcome.code, outcome.words.split()[:3]) == (0, ["Usage:", "npvopt", command])


def test_a_command_loads_no_slow_library_that_it_can_do_without(spawn, example):
    def loaded(*arguments):
        out, err = spawn("-X", "importtime", "-m", "npvopt", *arguments).communicate()
        assert out
        return {line.rpartition("|")[2].strip() for line in err.splitlines()}

    assert loaded("--help") & {"typer", "numpy", "scipy", "numba", "pydantic", "plotly"} == {"typer"}
    search = loaded("optimize", example("pumps"), "--evaluations", 1, "--points", 16)
    assert search & {"numba", "scipy.stats", "plotly", "optuna"} == {"numba"}


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["evaluate", "--method", "sobol"], "raqmc"),
        (["evaluate", "--points", "0"], "points is 0"),
        (["evaluate", "--points", "many"], "--points"),
        (["evaluate", "--seed", "-1"], "seed is -1"),
        (["evaluate", "--threads", "0"], "threads is 0"),
        (["evaluate", "--precision", "fine", *QUICK], "precision"),
        (["evaluate", "--plan", "absent.toml"], "absent.toml: no such file"),
        (["evaluate", "--scheduler", ""], "with its port"),
        (["evaluate", "--pionts", "8"], "--points"),
        (["compare", "{study}"], "two plans"),
        (["convergence", "--points", "1"], "points is 1"),
        (["optimize", "--max-regret", "15"], '--max-regret: "15" looks like a percentage'),
        (["optimize", "--max-regret", "nan"], "--max-regret"),
        (["optimize", "--time-limit", "-1"], "time"),
        (["optimize", "--time-limit", "nan"], "time"),
        (["optimize", "--method", "qmc"], "qmc"),
        (["frontier", "--engine", "scipy"], "optuna"),
        (["frontier", "--evaluations", "0"], "evaluations"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(cli, example, tmp_path, arguments, said):
    command, *rest = (str(each).format(study=example("edf-4")) for each in arguments)
    outcome = cli(command, example("edf-4"), *rest, "--json", "--out", tmp_path / "run")
    assert (outcome.code, outcome.out, outcome.err.count("Error:")) == (2, "", 1)
    assert said in outcome.err
    assert not list(tmp_path.iterdir())


NOISY = """
import logging, sys
from npvopt.cli import main
from npvopt.estimate import evaluation

def noisy(*arguments, quiet=evaluation.evaluate, **options):
    print("from Python")
    logging.getLogger("npvopt").info("A [bold]note")
    return quiet(*arguments, **options)

evaluation.evaluate = noisy
sys.exit(main())
"""


def test_json_is_alone_on_standard_output(spawn, example):
    out, err = spawn("-c", NOISY, "evaluate", example("edf-4"), *QUICK, "--json").communicate()
    assert json.loads(out)["points"] == 64
    assert "A [bold]note\n" in err


def test_output_survives_an_ascii_stream(spawn, example, tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(example("station").read_text("utf-8").replace("transformer", "générateur 泵"), "utf-8")
    process = spawn("-m", "npvopt", "evaluate", study, *QUICK, PYTHONIOENCODING="ascii")
    out, _ = process.communicate()
    assert (process.returncode, out.isascii()) == (0, True)
    assert "kEUR" in out and "generateur ?" in out


def test_a_full_disk_is_named_and_the_result_still_shown(cli, example, tmp_path):
    resource = pytest.importorskip("resource")
    arguments, limits = ("evaluate", example("edf-4"), *QUICK, "--json"), resource.getrlimit(resource.RLIMIT_FSIZE)
    expected = cli(*arguments).json["mean_npv"]
    for size in (3_000, 100_000):  # The first stops the workbook, the second the report.
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
        try:
            outcome = cli(*arguments, "--out", tmp_path / "run")
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert (outcome.code, outcome.json["mean_npv"]) == (2, expected)
        assert f"{tmp_path / 'run'}: " in outcome.err and "disk is full" in outcome.err
