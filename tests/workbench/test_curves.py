"""A job's worth at each date, against making each move for real."""

import re

import pytest

import npvopt
from npvopt import AgeLimit, Order, PlannedIntervention, Replacement
from npvopt.workbench.curves import worth_curve
from npvopt.workbench.web.curve_view import curve_view
from npvopt.workbench.web.figures_view import figures_view


def shown(bench, entry):
    snapshot = bench.snapshot()
    return curve_view(bench.study, worth_curve(snapshot.appraiser, snapshot.draft, entry))


def bars(bench, entry):
    return {2027 + each.entry.at: set(each.barred_by) for each in bench.timings(entry)}


@pytest.mark.parametrize(
    "entry",
    [
        Replacement("P4", 2),
        Replacement("V", 4),
        PlannedIntervention("P2", "overhaul", 8),
        Order("pump", 1),
        AgeLimit("V-1", 12),
    ],
)
def test_each_worth_is_what_the_move_gives(bench, entry):
    if entry not in [*bench.plan.replacements, *bench.plan.orders]:
        bench.add(entry)
    timings = bench.timings(entry)
    present = bench.value().mean_npv.value
    bench.drop(entry)
    without = bench.value().mean_npv.value
    assert len(timings) >= 11 and entry in [each.entry for each in timings]
    for timing in timings[::2]:
        bench.add(timing.entry)
        moved = bench.value().mean_npv.value
        assert (timing.worth.value, timing.gain.value) == pytest.approx((moved - without, moved - present), abs=1e-6)
        bench.undo()


def test_a_main_is_valued_apart_from_the_others_with_the_same_result():
    study = npvopt.Study(
        horizon=12,
        discount_rate=0.04,
        parts=[{"name": "iron", "price": 30, "preventive_cost": 5}],
        components=[{"name": f"M{age}", "part": "iron", "age": age} for age in (40, 50, 60)],
        repairs=[{"name": "burst", "part": "iron", "rate": {"law": "weibull", "shape": 3, "scale": 20}, "cost": 6}],
        plan={"replacements": [{"component": "M60", "at": 0}, {"component": "M50", "at": 4}]},
        reference={"replacements": [{"component": "M40", "at": 2}, {"component": "M50", "at": 9}]},
        limits=[{"measure": "repairs", "first_year": 6, "at_most": 1.2}],
        search={"max_regret": 0.2},
    )
    with npvopt.Workbench(study, threads=1) as bench:
        seen = set()
        for timing in bench.timings(Replacement("M50", 4)):
            bench.change(Replacement("M50", 4), at=timing.entry.at)
            moved = bench.value()
            assert timing.gain.value == pytest.approx(moved.difference.value, abs=1e-6)
            assert (len(timing.barred_by) > 0) == bool(figures_view(bench.snapshot())["breaches"])
            seen.add(timing.barred_by)
            bench.change(timing.entry, at=4)
        assert len(seen) > 1


@pytest.mark.parametrize("settings", [{}, {"search.max_replacements_per_date": 1, "search.yearly_budget": 260}])
def test_a_date_is_barred_exactly_where_the_move_breaks_something(bench, settings):
    bench.set(settings)
    bench.drop(Replacement("V old", 2029))
    assert not figures_view(bench.snapshot())["breaches"]
    seen = set()
    for entry in (Replacement("P3", 2032), Replacement("P4", 2029)):
        for timing in bench.timings(entry):
            moved = bench.change(entry, at=timing.entry.at)
            is_risky = bench.value().regret_verdict != "within"
            assert bool(timing.barred_by) == (is_risky or bool(figures_view(bench.snapshot())["breaches"]))
            bench.change(moved, at=entry.at)
            seen.update(timing.barred_by)
    crew_or_budget = "the crews" if settings else "the yearly budget"
    assert seen >= {crew_or_budget, "its replace_by", "the dates of South", 'the limit "failures"'}


def test_the_rules_and_the_risk_that_bar_a_date_are_named(bench):
    assert bars(bench, Replacement("V old", 2029))[2028] == {"its not_before"}
    regret = bench.value().regret
    bench.set({"search.max_regret": regret.high + 0.001})
    assert "the limit on regret" in bars(bench, Replacement("P1", 2027))[2035]


def test_a_limit_that_is_already_broken_bars_only_the_dates_that_make_it_worse(bench):
    bench.set({"limits.failures.at_most": 5, "search.max_regret": ""})
    bench.change(Replacement("P2", 2030), at=2027)
    found = bars(bench, Replacement("P3", 2032))
    assert (found[2027], found[2031]) == ({"the yearly budget"}, set())


def test_dates_on_which_the_entry_cannot_be_are_left_out(bench):
    order = bench.add(Order("valve", 2030))
    assert max(bars(bench, order)) == 2035
    assert 2030 not in bars(bench, bench.add(Replacement("P2", 2040)))


def test_the_summary_names_what_bars_each_better_date(bench):
    entry = bench.change(Replacement("P2", 2030), at=2031)
    curve = shown(bench, entry)
    standing = {2027 + point["position"]: point["standing"] for point in curve["points"]}
    assert [standing[year] for year in (2027, 2030, 2031, 2039)] == ["barred", "better", "present", "worse"]
    assert curve["title"] == "Why 2031?" and "barred by the yearly budget" in curve["summary"]


def test_a_limit_on_service_bars_from_its_stated_bound_and_not_its_allowance(bench):
    entry = Replacement("P2", 3)
    bench.change(entry, at=4)
    highest = max(period["value"] for period in bench.value().limits[0]["periods"])
    bench.undo()
    for share, barred_by in ((0.998, {'the limit "failures"'}), (1.002, set())):
        bench.set({"limits.failures.at_most": share * highest})
        assert bars(bench, entry)[2031] == barred_by


def test_a_job_that_loses_money_says_what_keeps_it_in_the_plan(works):
    with npvopt.Workbench(works.with_values({"components.P3.age": 0}), threads=1) as bench:
        summary = shown(bench, Replacement("P3", 5))["summary"]
    assert re.match(r"Dropping it would gain 8\d\.?\d? k€, but that is barred by its replace_by\.", summary)
