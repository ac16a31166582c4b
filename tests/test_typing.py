"""What a program sees of the public API before it runs: types and help."""

import inspect
import re
from pathlib import Path

import pytest

import npvopt

PROGRAM = """
import npvopt

study = npvopt.load_study("study.toml")
part = npvopt.Part(name="pump", life={"law": "exponential", "mean": 9}, price=1, lead_time="6 months")
plan = npvopt.Plan(replacements=[npvopt.Replacement("P1", 3)], orders=[npvopt.Order("pump", at="2031-06-30")])
best: npvopt.Optimization = npvopt.optimize(study, seed=1)
mean: float = npvopt.evaluate(study, plan).mean_npv.value
changed: npvopt.Study = study.with_values({"horizon": 5})
columns: dict[str, list[object]] = npvopt.evaluate("study.toml", "plan.csv").tables()["plan"] | plan.table()
npvopt.Objective("study.toml").samples([0, 1]).mean()
npvopt.sensitivity("study.toml", npvopt.rule_plan(study, "oldest-first")).inputs
npvopt.evaluate("study.toml", pointz=5)  # wrong
npvopt.evaluate(study).tables().outlook  # wrong
npvopt.optimise(1, 2)  # wrong
npvopt.optimize(1)  # wrong
npvopt.evaluate(study, plan).mean  # wrong
npvopt.Replacement("P1")  # wrong
npvopt.Plan(orders=[npvopt.AgeLimit("P1", 3)])  # wrong
"""


def test_mypy_passes_right_calls_and_finds_wrong_ones(tmp_path, monkeypatch):
    api = pytest.importorskip("mypy.api")
    monkeypatch.setenv("MYPYPATH", str(Path(npvopt.__file__).parent.parent))
    program = tmp_path / "program.py"
    program.write_text(PROGRAM + "".join(f"npvopt.{name}\n" for name in npvopt.__all__), encoding="utf-8")
    # Only the package itself and pydantic are followed: the rest would take a minute.
    config = tmp_path / "mypy.ini"
    config.write_text(
        "[mypy]\nfollow_imports = skip\nignore_missing_imports = True\nimplicit_reexport = False\n"
        "[mypy-npvopt.*,pydantic.*]\nfollow_imports = silent\n"
    )
    output = api.run([str(program), "--config-file", str(config), "--cache-dir", str(tmp_path / "cache")])[0]
    found = {int(line) for line in re.findall(r"program\.py:(\d+): error", output)}
    assert found == {number for number, line in enumerate(PROGRAM.splitlines(), 1) if "# wrong" in line}, output


@pytest.mark.parametrize("name", [name for name in npvopt.__all__ if name.islower() and name != "__version__"])
def test_a_public_function_explains_every_argument(name):
    function = getattr(npvopt, name)
    assert [
        each for each in inspect.signature(function).parameters if not re.search(rf"\b{each}\b", function.__doc__)
    ] == []
