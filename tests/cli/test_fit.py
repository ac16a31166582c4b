"""fit."""

import re
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def test_fit_says_how_it_read_and_prints_lines_to_paste_and_writes_a_report(cli, tmp_path):
    path = tmp_path / "r.csv"
    path.write_text("Age [h];Z;Site\n87600;F;a\n122640;F;a\n148920;F;b\n175200;S;b\n")
    arguments = ["fit", path, "--column", "event=Z"]
    result, shown = cli(*arguments, "--json").json, cli(*arguments, "--out", tmp_path / "run")
    assert (result["format"], len(result["fits"]), result["failures"]) == (1, 6, 3)
    assert result["kaplan_meier"]["time"] == [0, 10, 14, 17, 20]
    uncertain, exact = (tomllib.loads(line)["life"] for line in shown.out.splitlines() if line.startswith("life ="))
    assert uncertain.items() > exact.items() and "correlation" in uncertain["uncertainty"]
    best = result["fits"][0]["life"]
    assert exact.pop("law") == best.pop("law")
    assert exact == pytest.approx(best, rel=1e-5)
    assert '"F" under "Z" means failed' in shown.words
    assert "only 3 failures" in shown.err
    assert "Kaplan" in (tmp_path / "run" / "report.html").read_text("utf-8")


def test_the_options_that_choose_rows_and_fix_a_parameter(cli, tmp_path):
    path = tmp_path / "r.csv"
    path.write_text("time,event,Site\n3,1,a\n4,0,b\n9,1,c\n?,1,a\n")
    shown = cli("fit", path, "--where", "Site=a", "--where", "site=b", "--skip-bad-rows", "--fix", "Shape=2")
    assert shown.out.splitlines()[-1] == 'life = { law = "weibull", shape = 2, scale = 5 }'
    assert "shape 2 (fixed)" in shown.out
    assert shown.err.count("left out") == 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "r.csv: the records hold no failure"),
        (["--where", "Site"], '--where "Site": give a name and a value'),
        (["--fix", "shape=2", "--fix", "shape=3"], "given twice"),
    ],
)
def test_a_refusal_leaves_nothing(cli, tmp_path, options, words):
    path = tmp_path / "r.csv"
    path.write_text("time,event\n3,0\n")
    refused = cli("fit", path, *options, "--json", "--out", tmp_path / "run")
    assert (refused.code, refused.out) == (2, "")
    assert words in refused.err
    assert not (tmp_path / "run").exists()


def test_a_log_is_doubted_until_its_values_are_filled_in_and_then_gives_a_life_and_a_rate(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT / "examples/water-company")
    arguments = ["fit", "work-orders.csv", "--register", "register.csv", "--part", "pump", "--law", "weibull"]
    arguments += ["--observed-from", 2012, "--observed-until", 2027]
    doubted = cli(*arguments)
    assert '"Inspection" (115)' in doubted.words and "Check what the rows of the log mean" in doubted.words
    kinds = {"Inspection": "ignore", "Seal leak": "repair", "Breakdown": "failure", "Renewal": "preventive"}
    assert re.findall('--value "(.*?)=KIND"', doubted.err) == list(kinds)
    arguments += [f"--value={code}={kind}" for code, kind in kinds.items()]
    shown = cli(*arguments, "--covariate", "Zone", "--out", tmp_path / "run")
    assert tomllib.loads("\n".join(shown.out.splitlines()[-2:])).keys() == {"life", "rate"}
    assert "where it is south. Chance alone could do that" in shown.words
    assert "Check what the rows" not in shown.words
    page = (tmp_path / "run" / "report.html").read_text("utf-8")
    assert "Nelson" in page and "Expected by the weibull law" in page


def test_any_decision_can_be_pinned_by_an_option(cli, tmp_path):
    log, register = tmp_path / "log.csv", tmp_path / "register.csv"
    log.write_text("name;failed\nA;01/07/2009\nA;02/03/2011\n")
    register.write_text("name,age,Metres\nA,240,1\nB,soon,1\n")
    pins = ["--pin", "date_order=month-first", "--pin", "skip_rows=[3]", "--register-pin", "values.age.soon=12"]
    arguments = ["--register", register, "--observed-until", 2020, "--unit", "age=months", "--law", "exponential"]
    result = cli("fit", log, *arguments, *pins, "--json").json
    assert result["kaplan_meier"]["time"][1] == pytest.approx(9 + 6 / 365)
    assert (result["units"], result["reading"]["records"]["date_order"]) == (3, "month-first")
    assert '--register-pin "skip_rows=[3]"' in cli("fit", log, *arguments).err
