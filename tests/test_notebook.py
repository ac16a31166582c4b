"""The example notebook, in a real kernel, and what else a notebook's user relies on."""

import pickle
from pathlib import Path

import nbclient
import nbformat
import pytest

import npvopt

NOTEBOOK = Path(__file__).parent.parent / "examples" / "notebook.ipynb"
QUICK = {"points": 64, "replicates": 2}
CHECKS = """
equivalents = {name: row["certainty_equivalent"] for name, row in verdict.items()}
assert min(equivalents["pymoo"], equivalents["Optuna"]) > equivalents["best mean"]
assert verdict["best mean"]["mean"] > verdict["pymoo"]["mean"]
assert rows[0]["mean_npv"] > rows[-1]["mean_npv"]
"""
A_LONG_CALL = """
import time
from npvopt.support.progress import with_progress_bar

@with_progress_bar("Waiting")
def wait(progress=None):
    progress(0.25)
    time.sleep(1.5)

wait()
"""


class WatchedClient(nbclient.NotebookClient):
    """Keeps what was displayed on the way, which the finished notebook no longer holds."""

    def process_message(self, msg, cell, cell_index):
        self.displayed.append(msg["content"].get("data", {}).get("text/html", ""))
        return super().process_message(msg, cell, cell_index)


def test_the_notebook_runs_and_finds_more_cautious_plans_and_a_long_call_shows_a_bar_that_goes():
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    notebook.cells += map(nbformat.v4.new_code_cell, (CHECKS, A_LONG_CALL))
    client = WatchedClient(notebook, timeout=600)
    client.displayed = []
    client.execute()
    assert any("is expected to save" in shown for shown in client.displayed)
    assert any(shown.startswith('<progress value="0.250"></progress> Waiting') for shown in client.displayed)
    assert [output.data["text/html"] for output in notebook.cells[-1].outputs] == [""]


@pytest.fixture
def files(example, tmp_path):
    """The paths of a study and of a plan, and what they hold."""
    plan = tmp_path / "plan.csv"
    plan.write_text("action,component,year\nreplace,P6,0\n", encoding="utf-8")
    study = npvopt.load_study(example("station"))
    return (str(example("station")), plan), (study, npvopt.load_plan(plan, study))


CALLS = {
    "evaluate": lambda study, plan: npvopt.evaluate(study, plan, **QUICK).mean_npv,
    "reference": lambda study, plan: npvopt.evaluate(study, reference=plan, **QUICK).mean_npv,
    "compare": lambda study, plan: npvopt.compare(study, [npvopt.Plan(), plan], **QUICK).plans[1].mean_npv,
    "sensitivity": lambda study, plan: npvopt.sensitivity(study, plan, vary="horizon", **QUICK).inputs,
    "convergence": lambda study, plan: npvopt.convergence(study, plan, methods=["mc"], **QUICK).reference,
    "optimize": lambda study, plan: npvopt.optimize(study, reference=plan, evaluations=5, explain=False).plan,
    "frontier": lambda study, plan: npvopt.frontier(study, reference=plan, evaluations=5, **QUICK).study,
    "Objective": lambda study, plan: npvopt.Objective(study, 64).space.encode(plan).tolist(),
    "load_plan": lambda study, plan: npvopt.load_plan(plan, study) if isinstance(plan, Path) else plan,
}


@pytest.mark.parametrize("name", CALLS)
def test_a_path_will_do_for_a_study_or_a_plan(files, name):
    paths, loaded = files
    assert CALLS[name](*paths) == CALLS[name](*loaded)


@pytest.mark.parametrize("study", [{"horizon": 5}, 5, None])
def test_what_is_no_study_is_refused_with_the_mend(study):
    with pytest.raises(npvopt.InputError, match="Study"):
        npvopt.evaluate(study)


def test_everything_public_pickles(files):
    _, (study, plan) = files
    for name in set(npvopt.__all__) - {"__version__"}:
        assert pickle.loads(pickle.dumps(getattr(npvopt, name))) is getattr(npvopt, name)
    assert pickle.loads(pickle.dumps((study, plan))) == (study, plan)

    objective = npvopt.Objective(study, 64, reference=plan)
    x = objective.space.lower
    assert pickle.loads(pickle.dumps(objective))(x).mean_npv == objective(x).mean_npv
    assert pickle.loads(pickle.dumps(objective.space.decode))(x) == objective.space.decode(x)
    problem = npvopt.PymooProblem(objective)
    assert pickle.loads(pickle.dumps(problem)).evaluate(x)[0] == problem.evaluate(x)[0]
    assert isinstance(pickle.loads(pickle.dumps(npvopt.OptunaObjective(objective))), npvopt.OptunaObjective)

    errors = npvopt.InputError("one", "two"), npvopt.NoFeasiblePlan("none", npvopt.evaluate(study, plan, **QUICK))
    assert [str(pickle.loads(pickle.dumps(error))) for error in errors] == list(map(str, errors))
