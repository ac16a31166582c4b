"""init and check."""

import re
from pathlib import Path

import pytest

import npvopt

ROOT = Path(__file__).parents[2]
SHORT = ["--evaluations", 600, "--points", 512, "--no-explain"]


@pytest.mark.parametrize("name", ["study.toml", "new/study.XLSX"])
def test_init_never_overwrites_unasked(cli, tmp_path, name):
    path = tmp_path / name
    assert cli("init", path).code == 0
    path.write_text("mine")
    refused = cli("init", path)
    assert (refused.code, path.read_text()) == (2, "mine")
    assert "--overwrite" in refused.err
    assert cli("init", path, "--overwrite").code == 0
    assert cli("check", path, "--json").json["warnings"] == []


def test_init_needs_a_known_ending(cli, tmp_path):
    assert [cli("init", path).code for path in (tmp_path, tmp_path / "study.csv")] == [2, 2]
    assert not list(tmp_path.iterdir())


def test_both_starters_are_one_study_which_optimises_as_it_stands(cli, tmp_path):
    paths = [tmp_path / "a.toml", tmp_path / "a.xlsx"]
    assert [cli("init", path).code for path in paths] == [0, 0]
    assert npvopt.load_study(paths[0]) == npvopt.load_study(paths[1])
    result = cli("optimize", paths[1], "--json", *SHORT).json
    assert result["mean_npv"]["low"] > 0
    assert result["plan"]["replacements"]


def test_the_starters_commented_lines_are_valid(cli, tmp_path):
    path = tmp_path / "a.toml"
    cli("init", path)
    head, tail = path.read_text("utf-8").split("[plan]")
    path.write_text(head + "[plan]" + re.sub(r'(?m)^# (?=[\w."]+ = |  \{|\])', "", tail), "utf-8")
    study = cli("check", path, "--json").json["study"]
    assert (len(study["plan"]["replacements"]), len(study["sensitivity"])) == (2, 2)
    assert study["search"]["min_cvar"] == {"level": 0.05, "value": -500}


def test_check_shows_the_study_as_read(cli, example):
    shown = cli("check", example("every-rule"))
    assert shown.code == 0
    for words in (
        "14 components of 5 parts",
        "main fan motor 11 90 25 4 a day",
        "Order 3 spares of card",
        "3 warnings",
    ):
        assert words in shown.words
    assert "Warning: The order of card in year 7.5" in shown.err


def test_check_gives_warnings_in_json_and_refuses_a_wrong_sensitivity_path(cli, example, tmp_path):
    warnings = cli("check", ROOT / "examples/waterworks/study.toml", "--json").json["warnings"]
    assert any("converted to k€" in warning for warning in warnings)
    path = tmp_path / "a.toml"
    path.write_bytes(example("station").read_bytes() + b'[sensitivity]\n"parts.pump.prize" = [1, 2]\n')
    refused = cli("check", path, "--json")
    assert (refused.code, refused.out) == (2, "")
    assert "a.toml" in refused.err
    assert "parts.pump.price" in refused.err
