import pytest

import npvopt

SEARCH = {"evaluations": 150}


def test_the_best_plan_moves_and_keeping_the_old_one_costs_the_difference(edited, quick):
    vary = {"components.P.1.preventive_cost": (50, 5000)}
    [row] = npvopt.sensitivity(edited(), vary=vary, reoptimize=True, **SEARCH, **quick).inputs
    cheap, dear = row["at_low"]["reoptimized"], row["at_high"]["reoptimized"]
    assert any(each["component"].startswith("P.1") for each in cheap["plan"]["replacements"])
    assert not any(each["component"].startswith("P.1") for each in dear["plan"]["replacements"])
    study = edited(("components", 0, "preventive_cost", 5000))
    kept, best = npvopt.compare(study, [study.plan, npvopt.Plan.model_validate(dear["plan"])], **quick).plans
    assert dear["lost_by_keeping"] == pytest.approx(best.difference.to_dict())
    assert dear["lost_by_keeping"]["value"] >= -kept.mean_npv.value > 0
    assert "above the max_regret of 20%" in dear["kept_plan_breaks"][-1]


def test_a_variant_with_no_feasible_plan_is_a_result(edited, quick):
    study = edited(("plan", "replacements", 0, "fixed", True), ("search", "max_regret", None))
    other = npvopt.Plan.model_validate({"orders": [{"part": "card", "at": 0}]})
    [row] = npvopt.sensitivity(
        study, other, vary="search.yearly_budget=10:900", reoptimize=True, **SEARCH, **quick
    ).inputs
    poor, rich = row["at_low"]["reoptimized"], row["at_high"]["reoptimized"]
    assert (poor["feasible"], poor["lost_by_keeping"]) == (False, None)
    assert "yearly_budget" in poor["message"]
    assert {"component": "P.1", "at": 0, "fixed": True} in rich["plan"]["replacements"]


def test_with_no_plan_it_optimises_first(edited, quick):
    study = edited(("plan", {}), ("search", "max_regret", None))
    result = npvopt.sensitivity(study, vary="discount_rate", **SEARCH, **quick)
    assert result.optimized
    assert result.plan == npvopt.optimize(study, explain=False, **SEARCH, **quick).plan != npvopt.Plan()


def test_threads_and_a_cluster_give_the_same_numbers(edited, quick, untimed):
    distributed = pytest.importorskip("distributed")
    options = {"vary": "parts.card.price=10:900", "reoptimize": True, "evaluations": 30, **quick}
    threaded = untimed(npvopt.sensitivity(edited(), **options, threads=3).to_dict())
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, protocol="tcp://", **local
    ) as cluster:
        assert untimed(npvopt.sensitivity(edited(), **options, scheduler=cluster).to_dict()) == threaded
