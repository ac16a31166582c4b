"""What programs and stored files rely on. Add to these lists and to `stored/`; never take from them."""

import inspect
import json
import re
import shutil
from pathlib import Path

import pytest

import npvopt

ROOT = Path(__file__).parent.parent

SAMPLING = "method points replicates seed conditioning randomization threads scheduler"
SEARCH = f"{SAMPLING} engine sampler storage max_regret evaluations time_limit checkpoint progress"
COSTS = "corrective_cost preventive_cost downtime_cost_per_day downtime_cost_per_year"
# The arguments that may be given by position, then those by name.
ARGUMENTS = {
    "Component": ("", f"name part count age installed {COSTS}"),
    "Part": ("", f"name life price lead_time stock holding_cost_per_year payment last_order {COSTS}"),
    "Plan": ("", "replacements orders age_limits"),
    "Study": (
        "",
        "name currency horizon discount_rate compounding futures start_year parts components plan search sensitivity",
    ),
    "System": ("", "name needed downtime_cost_per_day downtime_cost_per_year"),
    "Site": ("", "name setup_cost dates max_replacements_per_date"),
    "Intervention": ("", "name part cost age_removed hazard_factor duration"),
    "PlannedIntervention": ("", ""),
    "Replacement": ("", ""),
    "Order": ("", ""),
    "AgeLimit": ("", ""),
    **dict.fromkeys(
        [
            "Ceiling",
            "Comparison",
            "Convergence",
            "Estimate",
            "Evaluation",
            "Fit",
            "Frontier",
            "Optimization",
            "Sensitivity",
        ],
        ("", ""),
    ),
    "InputError": ("", ""),
    "NoFeasiblePlan": ("", ""),
    "Objective": ("study points seed", "method conditioning randomization threads"),
    "OptunaObjective": ("objective", "objectives max_regret"),
    "PymooProblem": ("objective", "objectives max_regret"),
    "Workbench": ("study folder", "threads"),
    "compare": ("study plans", SAMPLING),
    "convergence": ("study plan", SAMPLING.replace("method", "methods") + " progress"),
    "evaluate": ("study plan", f"{SAMPLING} precision explain"),
    "fit": ("records", "law observed_from observed_until part"),
    "frontier": ("study", SEARCH),
    "load_plan": ("path study", ""),
    "load_study": ("path", ""),
    "optimize": ("study", f"{SEARCH} explain"),
    "rule_plan": ("study name", ""),
    "sensitivity": (
        "study plan",
        f"{SAMPLING} kind vary reoptimize steps samples engine evaluations time_limit checkpoint progress",
    ),
}

SIMULATING = "method points replicates seed no-conditioning randomization threads scheduler out overwrite json"
SEARCHING = f"{SIMULATING} engine sampler storage max-regret evaluations time-limit resume"
FLAGS = {
    "check": "json",
    "compare": SIMULATING,
    "convergence": f"{SIMULATING} plan",
    "evaluate": f"{SIMULATING} plan precision no-explain",
    "fit": "law observed-from observed-until part sheet column out overwrite json",
    "frontier": SEARCHING,
    "init": "overwrite",
    "optimize": f"{SEARCHING} no-explain",
    "report": "json",
    "serve": "port no-browser scenarios threads",
    "sensitivity": f"{SIMULATING} plan kind vary reoptimize steps samples engine evaluations time-limit resume",
}


def test_the_public_names():
    assert set(npvopt.__all__) == {"__version__", *ARGUMENTS}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_the_arguments(name):
    positional, named = map(str.split, ARGUMENTS[name])
    found = list(inspect.signature(getattr(npvopt, name)).parameters)
    assert found[: len(positional)] == positional and set(named) <= set(found)


@pytest.mark.parametrize("command", FLAGS)
def test_the_flags(cli, command):
    assert set(FLAGS[command].split()) <= set(re.findall(r"--([a-z-]+)", cli(command, "--help").out))


def keys(data, path=()):
    if isinstance(data, dict):
        return {found for key, value in data.items() for found in {(*path, key), *keys(value, (*path, key))}}
    return {found for item in data for found in keys(item, path)} if isinstance(data, list) else set()


@pytest.fixture
def stored(tmp_path):
    """What `npvopt optimize study.toml --evaluations 2000 --out format-1` wrote, less its large report."""
    return shutil.copytree(ROOT / "tests/stored/format-1", tmp_path / "run")


def test_a_run_folder_of_format_1_opens_whole(stored, cli):
    result = json.loads((stored / "result.json").read_text(encoding="utf-8"))
    study = npvopt.load_study(stored / "study.toml")
    plan = npvopt.Plan.model_validate(result["plan"])
    assert study.start_year == 2027 and plan.replacements and plan.orders and plan.age_limits
    for name in ("plan.toml", "plan.csv", "plan.xlsx", "result.json"):
        assert {kind: set(entries) for kind, entries in npvopt.load_plan(stored / name, study)} == {
            kind: set(entries) for kind, entries in plan
        }
    mean = npvopt.evaluate(study, plan, seed=1).mean_npv
    assert mean.value == pytest.approx(result["mean_npv"]["value"], abs=6 * mean.stderr)
    assert (
        cli("optimize", stored / "study.toml", "--evaluations", 2000, "--out", stored, "--resume", "--json").json
        == result
    )
    assert cli("report", stored).code == 0 and study.name in (stored / "report.html").read_text(encoding="utf-8")


def test_a_checkpoint_of_format_1_resumes_and_no_json_key_is_lost(stored, cli):
    old = json.loads((stored / "result.json").read_text(encoding="utf-8"))
    (stored / "result.json").unlink()
    new = cli("optimize", stored / "study.toml", "--evaluations", 2000, "--out", stored, "--resume", "--json").json
    assert new["mean_npv"]["value"] >= 0.99 * old["mean_npv"]["value"]
    assert keys(old) <= keys(new)


def test_the_python_page_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(encoding="utf-8"), re.DOTALL)
    exec("\n".join(blocks), {})
    assert len(capsys.readouterr().out.splitlines()) == len(blocks) == 5


def test_links_in_the_docs_lead_somewhere():
    links = [
        (page.parent / target if target else page, anchor)
        for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    ]
    assert len(links) > 30
    for path, anchor in links:
        assert path.exists()
        headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8")) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
