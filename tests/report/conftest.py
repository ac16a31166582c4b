import json
from functools import cache

import pytest

import npvopt

NAME = "</script><img src=x onerror=alert(1)>"
PART = "<b>$x$</b> &lt; %{y}"
QUICK = {"points": 128, "replicates": 4}
COSTS = {"corrective_cost": 900, "preventive_cost": 50, "downtime_cost_per_day": 1}
PARTS = [{"name": PART, "life": {"law": "weibull", "scale": 30, "shape": 4}, "price": 100, "lead_time": 1, **COSTS}]


def _study(**changes):
    data = {
        "name": f"<i>{NAME}",
        "currency": "<u>€",
        "start_year": 2030,
        "horizon": 20,
        "discount_rate": 0.05,
        "parts": PARTS,
        "components": [{"name": NAME, "part": PART, "age": 20}, {"name": "<!--", "part": PART, "age": 10}],
        "plan": {
            "replacements": [{"component": NAME, "at": 2030}],
            "orders": [{"part": PART, "at": 5}],
            "age_limits": [{"component": "<!--", "age": 18}],
        },
        "search": {"max_regret": 0.5, "dates": [0, 5, 10], "max_quantity": 1, "yearly_budget": 300},
    }
    return npvopt.Study.model_validate(data | changes)


def _infeasible(study):
    with pytest.raises(npvopt.NoFeasiblePlan) as failure:
        npvopt.optimize(study, **QUICK)
    return failure.value


def _sensitivity(**options):
    return lambda study: npvopt.sensitivity(study, **options, **QUICK)


AGE, SEARCH = f"components.{NAME}.age=0:25", {"evaluations": 40, **QUICK}
RECORDS = {"time": [3, 5, 6, 8, 9, 11, 12, 14, 15, 20], "event": [1, 1, 0, 1, 1, 1, 0, 1, 1, 0]}
FIXED = {"replacements": [{"component": NAME, "at": 0, "fixed": True}]}
PLANT = {
    "parts": [{**PARTS[0], "life": {**PARTS[0]["life"], "uncertainty": {"scale": 0.2}}, "repair_time": 0.1}],
    "components": [
        {"name": f"{NAME}{n}", "part": PART, "age": 20, "system": f"{PART}{n}", "site": NAME} for n in range(5)
    ],
    "systems": [{"name": f"{PART}{n}", "downtime_cost_per_day": 1} for n in range(5)],
    "sites": [{"name": NAME, "setup_cost": 20}],
    "interventions": [{"name": "<i>{0}", "part": PART, "cost": 30, "age_removed": 0.5}],
    "plan": {"interventions": [{"component": f"{NAME}0", "intervention": "<i>{0}", "at": 0}]},
    "reference": {"replacements": [{"component": f"{NAME}1", "at": 5}]},
}
# The changes to the study, and the run.
RUNS = {
    "evaluate": ({}, lambda study: npvopt.evaluate(study, method="qmc", points=128)),
    "plant": (PLANT, lambda study: npvopt.evaluate(study, explain=True, **QUICK)),
    "optimize": ({}, lambda study: npvopt.optimize(study, **SEARCH)),
    "empty": ({"plan": {}}, lambda study: npvopt.optimize(study, max_regret=0.001, **SEARCH)),
    "infeasible": ({"plan": FIXED, "search": {"yearly_budget": 1}}, _infeasible),
    "compare": ({}, lambda study: npvopt.compare(study, [npvopt.Plan(), study.plan], **QUICK)),
    "frontier": ({}, lambda study: npvopt.frontier(study, **SEARCH)),
    "tornado": ({}, _sensitivity(vary=[AGE, f"parts.{PART}.price=10:2000"])),
    "sobol": ({}, _sensitivity(kind="sobol", vary=[AGE, "discount_rate"], samples=16)),
    "curve": ({}, _sensitivity(kind="sweep", vary=AGE, steps=2, reoptimize=True, evaluations=20)),
    "map": ({}, _sensitivity(kind="sweep", vary=[AGE, f"parts.{PART}.price=10:900"], steps=3)),
    "convergence": ({}, lambda study: npvopt.convergence(study, points=64, replicates=2)),
    "fit": ({}, lambda study: npvopt.fit(RECORDS)),
}


@pytest.fixture(scope="session")
def run():
    """A study with hostile names, a result of it, and that result as `result.json` gives it back."""

    @cache
    def make(name):
        changes, work = RUNS[name]
        result = work(study := _study(**changes))
        return None if name == "fit" else study, result, json.loads(json.dumps(result.to_dict()))

    return make
