"""The walkthrough, run as it is printed, and the workbook that holds the same study."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import npvopt

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
PAGE = (ROOT / "docs" / "walkthrough.md").read_text("utf-8")
SHORT = {"optimize": ["--evaluations", 1, "--points", 64, "--no-explain"], "compare": ["--points", 64, "--json"]}


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)\n```", PAGE, re.DOTALL)


def test_the_walkthrough(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLES / "water-company", tmp_path / "water"))
    [excerpt] = blocks("toml")
    assert all(lines in Path("study.toml").read_text("utf-8") for lines in excerpt.split("\n\n"))

    commands = [shlex.split(block.replace("\\\n", "")) for block in blocks("sh")]
    outcomes = [cli(*words, *SHORT.get(words[0], ())) for _, *words in commands]
    assert [outcome.code for outcome in outcomes] == [0] * 6
    pumps, mains, _, best, rules, edited = outcomes
    assert [laws in fit.out for laws, fit in zip(blocks("text"), (pumps, mains), strict=True)] == [True, True]
    assert "Keeping the limits costs" in best.words and "the cheapest way found" in best.words
    assert edited.json["plans"][1]["difference"]["value"] == 0

    table = re.findall(r"(?m)^\| `(\S+)` \| (-[\d,]+) \| [\d,]+ \| (kept|breaks)", PAGE)
    for (name, mean, limits), plan in zip(table, rules.json["plans"], strict=True):
        assert Path(plan["name"]) == Path(name)
        assert plan["mean_npv"]["value"] == pytest.approx(float(mean.replace(",", "")), rel=0.02)
        assert all(period["kept"] for limit in plan["limits"] for period in limit["periods"]) == (limits == "kept")


def test_the_workbook_is_what_its_script_writes_and_is_the_same_study(tmp_path):
    again = tmp_path / "again.xlsx"
    again.write_bytes(runpy.run_path(EXAMPLES / "water_company_workbook.py")["workbook"]())
    study = npvopt.load_study(EXAMPLES / "water-company" / "study.toml")
    assert npvopt.load_study(EXAMPLES / "water-company.xlsx") == npvopt.load_study(again) == study
