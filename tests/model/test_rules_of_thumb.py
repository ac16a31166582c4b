import pytest

import npvopt
from npvopt.model.breaches import broken_limits
from npvopt.model.fleet import Fleet

MAINS = [
    {"name": "old", "age": 90, "hazard_factor": 0.1},
    {"name": "bad", "age": 60, "hazard_factor": 3},
    {"name": "vital", "age": 50, "consequences": {"off": 100}},
    {"name": "long", "age": 70, "length": 2.5},
]


def network(mains=MAINS, **keys):
    return npvopt.Study(
        horizon=10,
        discount_rate=0.04,
        parts=[{"name": "iron", "length_unit": "km", "price": 90, "preventive_cost": 10}],
        repairs=[{"name": "burst", "part": "iron", "rate": {"law": "weibull", "shape": 3, "scale": 40}, "cost": 5}],
        consequences=[{"name": "off", "value": 1}],
        components=[main | {"part": "iron"} for main in mains],
        **keys,
    )


def dates(study, rule):
    plan = npvopt.rule_plan(study, rule)
    assert broken_limits(Fleet(study), plan) == []
    return {each.component: each.at for each in plan.replacements}


@pytest.mark.parametrize(
    ("rule", "order"),
    [
        ("oldest-first", ["old", "long", "bad", "vital"]),
        ("worst-first", ["bad", "long", "vital", "old"]),
        ("Riskiest-first", ["vital", "bad", "long", "old"]),
    ],
)
def test_each_rule_has_its_own_order(rule, order):
    assert dates(network(limits=[{"measure": "jobs", "at_most": 1}]), rule) == dict(zip(order, range(4), strict=True))


def test_an_allowance_is_spread_over_its_years_and_saved_up_for_the_next_in_line():
    study = network(limits=[{"measure": "spend", "period": 5, "at_most": 500}])
    assert dates(study, "oldest-first") == {"old": 0, "long": 3, "bad": 4, "vital": 5}


def test_a_unit_that_no_period_can_afford_holds_up_no_other():
    assert dates(network(search={"yearly_budget": 150}), "oldest-first") == {"old": 0, "bad": 1, "vital": 2}


def test_set_ups_dates_and_fixed_entries_are_respected():
    mains = [main | {"site": "north"} for main in MAINS[:3]]
    study = network(
        mains,
        sites=[{"name": "north", "setup_cost": 20, "dates": [2, 5, 8]}],
        search={"yearly_budget": 220},
        plan={"replacements": [{"component": "vital", "at": 2, "fixed": True}]},
    )
    assert dates(study, "oldest-first") == {"vital": 2, "old": 2, "bad": 5}


def test_a_limit_holds_up_only_the_units_that_it_covers():
    limits = [{"measure": "jobs", "at_most": 2}, {"measure": "spend", "components": "old", "period": 4, "at_most": 100}]
    assert dates(network(limits=limits), "oldest-first") == {"long": 0, "bad": 0, "vital": 1, "old": 3}


@pytest.mark.parametrize(
    ("rule", "words"), [("oldest-first", "no limit on spending or jobs"), ("oldest", "Did you mean")]
)
def test_a_rule_needs_a_limit_and_a_known_name(rule, words):
    with pytest.raises(npvopt.InputError, match=words):
        npvopt.rule_plan(network(), rule)


def test_a_waiting_unit_ranks_as_new_and_a_fixed_overhaul_only_takes_its_date(build):
    components = [{"name": "P", "part": "pump", "age": 30, "waiting": True}, {"name": "Q", "part": "pump", "age": 5}]
    keys = {"components": components, "limits": [{"measure": "jobs", "at_most": 1}]}
    assert dates(build(**keys), "oldest-first") == {"Q": 0, "P": 1}
    overhaul = {"name": "overhaul", "part": "pump", "cost": 1, "age_removed": 0.5}
    fixed = {"interventions": [{"component": "Q", "intervention": "overhaul", "at": 0, "fixed": True}]}
    assert dates(build(**keys, interventions=[overhaul], plan=fixed), "oldest-first") == {"Q": 1, "P": 2}
