"""A study with other values, by path."""

import copy

import pytest

import npvopt
from npvopt.model.fleet import Fleet
from npvopt.model.keys import keys
from npvopt.model.paths import Paths

WEIBULL = {"law": "weibull", "shape": 3, "scale": 30}
TABLE = {"law": "table", "ages": [20, 80], "hazard": [0.1, 0.5]}
STUDY = {
    "horizon": 20,
    "discount_rate": 0.04,
    "start_year": 2030,
    "parts": [
        {"name": "iron", "length_unit": "km", "price": 150, "preventive_cost": 40, "consequences": {"off": 10}},
        {"name": "pump", "life": WEIBULL, "price": 40, "lead_time": 1, "corrective_cost": 90, "preventive_cost": 8},
    ],
    "repairs": [
        {"name": "burst", "part": "iron", "rate": TABLE, "cost": 6},
        {"name": "leak", "part": "iron", "rate": WEIBULL, "cost": 1},
        {"name": "leak", "part": "pump", "rate": WEIBULL, "cost": 2},
    ],
    "components": [
        {"name": "M", "part": "iron", "length": 2, "age": 50},
        {"name": "N", "part": "iron", "age": 50, "consequences": {"off": 30}},
        {"name": "P", "part": "pump", "age": 9, "price": 80, "downtime_cost_per_day": 1},
    ],
    "consequences": [{"name": "off", "value": 0.01}],
    "limits": [{"name": "bursts", "measure": "repairs", "of_today": [1, 0.8]}],
    "plan": {"replacements": [{"component": "M", "at": 1}]},
    "search": {"yearly_budget": [400, 200], "max_regret": 0.2},
}
STUDY["parts"][1]["on_order"] = [{"at": 0.5}, {"at": 1, "quantity": 2}]


def by_hand(*edits):
    """The study with each of `(key, key, ..., value)` set, or with None removed."""
    data = copy.deepcopy(STUDY)
    for *steps, last, value in edits:
        table = data
        for step in steps:
            table = table[step]
        table[last] = copy.deepcopy(value)
        if value is None:
            del table[last]
    return npvopt.Study(**data)


CHANGES = [
    ("discount_rate", "3%", [("discount_rate", 0.03)]),
    ("beyond_horizon", "continue", [("beyond_horizon", "continue")]),
    ("Parts.Pump.Lead_Time", "6 months", [("parts", 1, "lead_time", 0.5)]),
    ("parts.pump.life", TABLE, [("parts", 1, "life", TABLE)]),
    ("parts.pump.price", 20, [("parts", 1, "price", 20), ("components", 2, "price", 40)]),
    ("parts.pump.on_order.at", 2032, [("parts", 1, "on_order", 0, "at", 2)]),
    ("parts.pump.on_order.2.quantity", 5, [("parts", 1, "on_order", 1, "quantity", 5)]),
    ("parts.pump.not_before", "never", [("parts", 1, "not_before", "never")]),
    (
        "parts.iron.consequences.off",
        20,
        [("parts", 0, "consequences", "off", 20), ("components", 1, "consequences", "off", 60)],
    ),
    ("repairs.burst.cost", 9, [("repairs", 0, "cost", 9)]),
    ("repairs.burst.rate.hazard", 1, [("repairs", 0, "rate", "hazard", [0.2, 1])]),
    ("repairs.iron.burst.rate.ages", [5, 9], [("repairs", 0, "rate", "ages", [5, 9])]),
    ("repairs.pump.leak.rate.scale", 7, [("repairs", 2, "rate", WEIBULL | {"scale": 7})]),
    (
        "repairs.iron.leak.rate.uncertainty.scale",
        0.2,
        [("repairs", 1, "rate", WEIBULL | {"uncertainty": {"scale": 0.2}})],
    ),
    ("consequences.off.value", 2, [("consequences", 0, "value", 2)]),
    ("components.M.length", 3, [("components", 0, "length", 3)]),
    ("components.M.factors.burst", 3, [("components", 0, "factors", {"burst": 3})]),
    ("components.M.consequences.off", 3, [("components", 0, "consequences", {"off": 3})]),
    ("components.M.installed", 2000, [("components", 0, "age", 30)]),
    ("components.P.price", None, [("components", 2, "price", None)]),
    ("components.P.expected_life", 12, [("components", 2, "expected_life", 12)]),
    ("components.P.downtime_cost_per_year", 730, [("components", 2, "downtime_cost_per_day", 2)]),
    ("limits.bursts.of_today", "90%", [("limits", 0, "of_today", 0.9)]),
    ("limits.bursts.at_most", [9, 8], [("limits", 0, "of_today", None), ("limits", 0, "at_most", [9, 8])]),
    ("limits.bursts.first_year", 2033, [("limits", 0, "first_year", 3)]),
    ("limits", [], [("limits", [])]),
    ("plan.replacements.M.at", 2035, [("plan", "replacements", 0, "at", 5)]),
    ("search.yearly_budget", 300, [("search", "yearly_budget", 300)]),
    ("search.max_regret", None, [("search", "max_regret", None)]),
    ("search.dates", [2031, 2035], [("search", "dates", [1, 5])]),
    ("search.dates.step", 2, [("search", "dates", {"step": 2})]),
    ("search.age_limits", {"start": 5}, [("search", "age_limits", {"start": 5})]),
    ("search.min_cvar", {"level": 0.1, "value": -5}, [("search", "min_cvar", {"level": 0.1, "value": -5})]),
]


@pytest.mark.parametrize(("path", "value", "edits"), CHANGES, ids=[change[0] for change in CHANGES])
def test_a_value_by_path_is_the_same_edit_by_hand(path, value, edits):
    study = by_hand()
    assert study.with_values({path: value}) == by_hand(*edits) != study
    assert study == by_hand()


def test_a_table_of_the_search_that_the_study_lacks_can_be_given_key_by_key():
    values = {"search.min_cvar.level": "10%", "search.min_cvar.value": -5, "search.age_limits.start": 9}
    changed = by_hand(("search", "dates", [1, 2])).with_values(values | {"search.dates.step": 5})
    tables = {"min_cvar": {"level": 0.1, "value": -5}, "age_limits": {"start": 9}, "dates": {"step": 5}}
    assert changed == by_hand(("search", STUDY["search"] | tables))


def test_a_components_own_value_wins_over_its_parts_in_either_order():
    values = [("components.P.price", 7), ("parts.pump.price", 20)]
    for ordered in (values, values[::-1]):
        assert by_hand().with_values(dict(ordered)) == by_hand(("parts", 1, "price", 20), ("components", 2, "price", 7))


def test_every_number_of_every_table_is_an_input_that_its_present_value_leaves_as_it_is():
    fleet = Fleet(by_hand())
    for table in ("parts", "components", "repairs", "consequences", "limits"):
        inputs = [each for each in Paths(fleet).of_table(table) if each.places]
        declared = keys(type(getattr(fleet.study, table)[0]))
        numeric = {name for name, key in declared.items() if key.kind.name != "text"}
        assert numeric <= {each.path.rpartition(".")[2] for each in inputs}
        for each in inputs:
            if table == "components" and each.base is not None:
                changed = Fleet(fleet.study.with_values({each.path: each.base}))
                assert [pool.units for pool in changed.pools] == [pool.units for pool in fleet.pools], each.path


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"discount_rat": 0.02}, 'Did you mean "discount_rate"'),
        ({"horizon": -3}, "horizon: -3 is not above 0"),
        ({"horizon": "long"}, '"horizon": "long" is not a duration'),
        ({"start_year": 2031}, "no input of this path"),
        ({"repairs.leak.cost": 1}, 'Did you mean "repairs.(iron|pump).leak.cost"'),
        ({"components.M.factors.life": 2}, "no input of this path"),
        ({"search.max_regret": 15}, "looks like a percentage"),
        ({"parts.pump.life": WEIBULL, "parts.pump.life.scale": 9}, "is within"),
        (["horizon"], "not a table of values"),
    ],
)
def test_a_slip_is_refused_with_its_mend(values, message):
    with pytest.raises(npvopt.InputError, match=message):
        by_hand().with_values(values)
