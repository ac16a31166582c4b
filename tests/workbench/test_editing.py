"""Edits, and that the figures after them are those of `evaluate`."""

import random

import pytest

import npvopt
from npvopt import AgeLimit, InputError, Order, PlannedIntervention, Replacement
from npvopt.estimate.groups import GroupSimulator
from npvopt.workbench.drafts import entries_of


def dates(bench):
    return {each.component: 2027 + each.at for each in bench.plan.replacements}


def evaluated(bench):
    own = bench.value()
    return npvopt.evaluate(bench.study, points=own.points, replicates=own.replicates, threads=1)


def test_each_kind_of_edit_is_undone_and_redone(bench):
    edits = [
        lambda: bench.change(Replacement("p2", 2030), at=2031),
        lambda: bench.pin(Replacement("P2", 2031), Order("pump", 2028)),
        lambda: bench.change(Order("pump", 2028), quantity=2),
        lambda: bench.add(PlannedIntervention("P5", "Overhaul", 2037)),
        lambda: bench.add(AgeLimit("V-2", "144 months")),
        lambda: bench.drop(Replacement("P1", 2027)),
        lambda: bench.leave_alone("p4"),
        lambda: bench.set({"discount_rate": "3%"}),
    ]
    studies = [bench.study]
    for edit in edits:
        edit()
        studies.append(bench.study)
    last = studies[-1]
    assert {"P1", "P4"}.isdisjoint(dates(bench)) and Replacement("P2", 4, fixed=True) in last.plan.replacements
    assert last.plan.orders == (Order("pump", 1, 2, fixed=True),) and last.plan.age_limits == (AgeLimit("V-2", 12),)
    assert last.plan.interventions == (PlannedIntervention("P5", "overhaul", 10),)
    assert (last.discount_rate, last.components[3].not_before) == (0.03, "never")
    for earlier in reversed(studies[:-1]):
        bench.undo()
        assert bench.study == earlier
    with pytest.raises(InputError, match="nothing to undo"):
        bench.undo()
    for later in studies[1:]:
        bench.redo()
        assert bench.study == later
    with pytest.raises(InputError, match="nothing to redo"):
        bench.redo()


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda bench: bench.add(Replacement("P9", 2030)), '^Unknown component "P9"'),
        (lambda bench: bench.add(Replacement("P1", 2027)), "replaced twice on one date"),
        (lambda bench: bench.add(Replacement("P1", 2042)), "outside the study.* before 2042"),
        (lambda bench: bench.add(Replacement("P1", 2025)), "before"),
        (lambda bench: bench.add(Order("valve", 2036)), "after the last_order"),
        (lambda bench: bench.change(Order("pump", 2028), quantity=0), "quantity"),
        (lambda bench: bench.drop(Replacement("P1", 2028)), "is not in the plan"),
        (lambda bench: bench.drop(Order("pump", 2028), Order("pump", 2028)), "is not in the plan"),
        (lambda bench: bench.drop("P1"), "not an entry of a plan"),
        (lambda bench: (bench.close(), bench.drop(Order("pump", 2028))), "is closed"),
        (lambda bench: bench.leave_alone("P3"), "must be renewed by 2033"),
        (lambda bench: bench.leave_alone("V-1"), "not a row"),
        (lambda bench: bench.set({"horizon": 10}), "not an input that the workbench changes"),
        (lambda bench: bench.set({"discount_rate": "7.5"}), "percent"),
        (lambda bench: bench.set({"search.yearly_budget": "1,500"}), "thousands separator"),
        (lambda bench: bench.set({"search.total_budget": "-20%"}), "nothing to scale"),
    ],
)
def test_an_edit_that_cannot_be_made_changes_nothing(bench, works, edit, message):
    with pytest.raises(InputError, match=message):
        edit(bench)
    assert bench.study == works and bench.snapshot().to_undo is None


def test_a_component_that_is_left_alone_takes_no_work_until_it_is_freed(bench):
    bench.add(Replacement("V-2", 2030))
    bench.leave_alone("V")
    assert "V-2" not in dates(bench)
    with pytest.raises(InputError, match="V is left alone"):
        bench.add(Replacement("V-1", 2030))
    bench.leave_alone("V", alone=False)
    assert bench.add(Replacement("V-1", 2030)) == Replacement("V-1", 3)


@pytest.mark.parametrize(
    ("typed", "budget"), [("-20%", 160), ("+5 %", 210), ("300; 150;", (300, 150)), (" ", None), ([90, 80], (90, 80))]
)
def test_a_bound_may_be_scaled_listed_or_lifted(bench, typed, budget):
    bench.set({"search.yearly_budget": 50, "limits.failures.at_most": "-50%"})
    bench.set({"search.yearly_budget": typed})
    assert (bench.study.search.yearly_budget, bench.study.limits[0].at_most) == (budget, 0.4)


def test_after_random_edits_the_figures_are_those_of_evaluate(bench, works):
    chance = random.Random(0)
    for _ in range(4):
        bench.change(chance.choice(bench.plan.replacements), at=chance.uniform(0, 14))
        bench.add(Replacement(chance.choice(["V", "P5"]), chance.uniform(0, 14)))
        own, fresh = bench.value(), evaluated(bench)
        assert own.mean_npv.value == pytest.approx(fresh.mean_npv.value, rel=1e-9)
        assert own.regret.value == pytest.approx(fresh.regret.value, rel=1e-9)
        assert own.limits[0]["periods"] == [pytest.approx(period) for period in fresh.limits[0]["periods"]]
    paired = npvopt.compare(works, [works.plan, bench.plan], points=own.points, threads=1).plans[1].difference
    assert own.difference.to_dict() == pytest.approx(paired.to_dict())


def test_an_edit_simulates_only_its_own_group_and_an_undo_or_a_budget_nothing(bench, monkeypatch):
    bench.value()
    simulated, simulate = set(), GroupSimulator.simulate

    def spy(group, *arguments, **keys):
        simulated.add(group.members)
        return simulate(group, *arguments, **keys)

    monkeypatch.setattr(GroupSimulator, "simulate", spy)
    bench.add(Replacement("V", 2031))
    bench.value()
    assert simulated == {(1,)}
    simulated.clear()
    bench.undo()
    bench.set({"search.yearly_budget": 100})
    assert bench.value().difference.value == 0 and not simulated
    bench.set({"discount_rate": 0.01})
    assert bench.value().mean_npv.value == pytest.approx(evaluated(bench).mean_npv.value)


def test_a_study_with_only_a_plan_in_force_starts_from_that(works):
    with npvopt.Workbench(works.with_keys(plan=npvopt.Plan(), reference=works.plan)) as bench:
        assert bench.plan == works.plan and bench.value().mean_npv.value == 0


def test_planning_again_keeps_what_is_pinned_or_left_alone_and_the_changed_budget(bench):
    pinned = bench.change(Replacement("P2", 2030), at=2036, fixed=True)
    bench.leave_alone("P4")
    bench.set({"search.yearly_budget": "-30%", "limits.failures.at_most": 3, "search.max_regret": ""})
    edited = bench.plan
    result = bench.replan(time_limit=1)
    assert set(entries_of(bench.plan)) == set(entries_of(result.plan)) != set(entries_of(edited))
    assert pinned in bench.plan.replacements and "P4" not in dates(bench) and "P1" in dates(bench)
    assert 0 < max(bench.value().spend) <= 140
    bench.undo()
    assert bench.plan == edited


def test_where_no_plan_keeps_the_limits_the_plan_stays(bench, works):
    bench.pin(Replacement("P1", 2027))
    bench.set({"search.yearly_budget": 50})
    with pytest.raises(npvopt.NoFeasiblePlan):
        bench.replan()
    assert dates(bench).keys() == {each.component for each in works.plan.replacements}
