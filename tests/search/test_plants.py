"""Searches with sites, systems, interventions, deadlines and a reference."""

import itertools

import pytest

import npvopt
from npvopt.model.breaches import broken_limits
from npvopt.model.fleet import Fleet
from tests.search.limits import assert_within_limits, changed, limited_study

QUICK = {"points": 256, "explain": False}


def bay(replace_by=(None, None), **search):
    """Two transformers at one site, of which one is enough."""
    life = {"law": "weibull", "scale": 14, "shape": 4}
    return npvopt.Study(
        horizon=12,
        discount_rate=0.05,
        start_year=2030,
        futures="by-component",
        parts=[{"name": "t", "life": life, "price": 60, "lead_time": 1, "corrective_cost": 150, "preventive_cost": 10}],
        components=[
            {"name": name, "part": "t", "age": age, "site": "yard", "system": "supply", "replace_by": deadline}
            for name, age, deadline in zip(("T1", "T2"), (4, 11), replace_by, strict=True)
        ],
        systems=[{"name": "supply", "needed": 1, "downtime_cost_per_year": 3000}],
        sites=[{"name": "yard", "setup_cost": 40}],
        interventions=[{"name": "rewind", "part": "t", "cost": 20, "age_removed": 0.6}],
        search={"dates": [0, 3, 6], "orders_per_part": 0, **search},
    )


def every_plan(study):
    for dates in itertools.product([None, *study.search.dates], repeat=4):
        if not any(dates[unit] is not None and dates[unit] == dates[unit + 2] for unit in (0, 1)):
            jobs = [(f"T{index % 2 + 1}", at, index < 2) for index, at in enumerate(dates) if at is not None]
            yield npvopt.Plan(
                replacements=[npvopt.Replacement(name, at) for name, at, whole in jobs if whole],
                interventions=[npvopt.PlannedIntervention(name, "rewind", at) for name, at, whole in jobs if not whole],
            )


@pytest.mark.parametrize("study", [bay(), bay(yearly_budget=85), bay((3, None), total_budget=175)])
def test_the_search_finds_the_best_of_all_plans_under_its_ceiling(study):
    plans = [plan for plan in every_plan(study) if not broken_limits(Fleet(study), plan)]
    result = npvopt.optimize(study, explain=False)
    _, *others = npvopt.compare(study, [result.plan, *plans], points=512, replicates=8, seed=9).plans
    assert len(plans) > 5 and result.plan.interventions
    assert all(other.difference.value <= 4 * other.difference.stderr for other in others)
    assert all(other.mean_npv.value - 4 * other.mean_npv.stderr <= result.ceiling.value for other in others)


@pytest.mark.parametrize("seed", range(8))
def test_no_plan_returned_breaks_a_limit(seed):
    study = limited_study(seed)
    engine = {"engine": "optuna", "sampler": "nsga2"} if seed % 6 == 0 else {}
    result = npvopt.optimize(study, evaluations=150, seed=seed, max_regret=1, **engine, **QUICK)
    assert any(not entry.fixed for _, entries in result.plan for entry in entries)
    assert_within_limits(study, result.plan)
    assert not broken_limits(Fleet(study), result.plan)


def test_a_deadline_is_met_at_a_loss():
    data = bay((2030, None)).model_dump(exclude_none=True)
    result = npvopt.optimize(npvopt.Study(**data | {"horizon": 1}), **QUICK)
    assert result.plan.replacements == (npvopt.Replacement("T1", 0),) and result.mean_npv.value < 0


@pytest.mark.parametrize("search", [npvopt.optimize, npvopt.frontier])
def test_deadlines_that_conflict_are_named(search):
    with pytest.raises(npvopt.NoFeasiblePlan, match=r"(?=.*T1)(?=.*T2)(?=.*203\d)"):
        search(bay((2032, 2032), max_replacements_per_date=1), points=16)


def test_an_objective_refuses_deadlines_that_conflict_and_meets_those_that_do_not():
    with pytest.raises(npvopt.InputError, match="T1"):
        npvopt.Objective(bay((2032, 2032), max_replacements_per_date=1))
    space = npvopt.Objective(bay((2033, 2033), max_replacements_per_date=1)).space
    assert sorted(each.at for each in space.decode(space.upper).replacements) == [0, 3]


def test_the_search_falls_back_on_a_reference_that_it_cannot_beat():
    best = npvopt.optimize(bay(), explain=False).plan
    result = npvopt.optimize(bay(max_regret=0.01), reference=best, **QUICK)
    assert result.plan == best and (result.mean_npv.value, result.regret.value) == (0, 0)
    assert "keep the reference plan" in result.message
    assert npvopt.frontier(bay(), reference=best, points=256, evaluations=300).plans[0].plan == best


def test_a_reference_that_breaks_a_limit_is_no_fallback():
    best = npvopt.optimize(bay(), explain=False).plan
    result = npvopt.optimize(poorer := changed(bay(), total_budget=65), reference=best, **QUICK)
    assert result.mean_npv.value < 0 and result.message is None and not broken_limits(Fleet(poorer), result.plan)


def test_doing_nothing_may_beat_the_reference():
    wasteful = npvopt.Plan(replacements=[npvopt.Replacement("T1", 0)])
    study = npvopt.Study(**bay().model_dump(exclude_none=True) | {"horizon": 1})
    result = npvopt.optimize(study, reference=wasteful, **QUICK)
    assert result.plan == npvopt.Plan() and result.mean_npv.value > 50 and result.message is None
