"""Generated plants, with a random plan and a limit of every measure."""

import numpy as np

import npvopt

HORIZON = 12
MEASURES = "spend", "jobs", "changes", "failures", "repairs", "downtime", "spills"


class Dice:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)

    def between(self, low, high):
        return round(self.random.uniform(low, high), 2)

    def one_of(self, *values):
        return values[self.random.integers(len(values))]

    def some_of(self, **keys):
        """Each key with even odds."""
        return {key: value for key, value in keys.items() if self.random.random() < 0.5}


def law(dice, typical):
    return dice.one_of(
        {"law": "weibull", "scale": typical, "shape": dice.between(1.5, 4)},
        {"law": "lognormal", "median": typical, "sigma": dice.between(0.3, 0.6)},
        {"law": "gamma", "shape": 4, "scale": typical / 4},
        {"law": "gompertz", "shape": 0.4, "scale": typical},
        {"law": "loglogistic", "scale": typical, "shape": 4},
        {"law": "exponential", "mean": 2 * typical},
        {"law": "table", "ages": [1, typical, 2 * typical], "hazard": [0.02, 1 / typical, 4 / typical]},
    )


def _asset_keys(dice):
    return dice.some_of(
        running_cost_per_year=dice.between(2, 9),
        running_cost_growth=dice.between(0, 0.12),
        consequences={"spills": dice.between(1, 9)},
        not_before=1,
        **{dice.one_of("downtime_cost_per_day", "downtime_cost_per_year"): 2},
    )


def _parts(dice, continues):
    parts = [
        {"name": "pump", "life": {"law": "weibull", "scale": dice.between(6, 12), "shape": dice.between(1.5, 4)}},
        {"name": "valve", "life": law(dice, dice.between(6, 12))},
        {"name": "main", "length_unit": "km"},
    ]
    for part in parts:
        part |= {"price": dice.between(20, 60), "preventive_cost": dice.between(2, 20), **_asset_keys(dice)}
        part |= {} if continues else dice.some_of(depreciation_period=dice.between(8, 20))
    for part in parts[:2]:
        part |= {"lead_time": 0, "corrective_cost": dice.between(50, 150)}
        part |= dice.some_of(stock=2, holding_cost_per_year=3, payment="delivery", on_order=[{"at": 2, "quantity": 2}])
    return parts


def _components(dice):
    rows = []
    for index, part in enumerate(["pump", "pump", "valve", "valve", "main", "main"]):
        row = {"name": f"U{index}", "part": part, "site": ("north", "south")[index % 2], **_asset_keys(dice)}
        row |= dice.one_of({"age": dice.between(0, 9)}, {"installed": 2030 - dice.one_of(2, 7)})
        row |= dice.some_of(
            hazard_factor=dice.between(0.5, 2),
            condition=dice.one_of("good", "poor"),
            price=dice.between(20, 90),
            preventive_cost=dice.between(0, 30),
            count=2,
        )
        if part == "main":
            row |= dice.some_of(length=dice.between(0.3, 2), factors={"burst": dice.between(0.5, 2)})
        else:
            row |= dice.some_of(corrective_cost=dice.between(30, 200), factors={"life": dice.between(0.5, 2)})
        if part == "pump":
            row |= dice.some_of(expected_life=dice.between(5, 12)) | {"system": "station", "train": f"T{index}"}
        rows.append(row)
    rows[-1] |= dice.some_of(replace_by=9)
    return rows


def _plan(dice, rows):
    plan = {"replacements": [], "interventions": [], "age_limits": [], "orders": []}
    for row in rows:
        unit = {"component": row["name"]}
        first, second, third = dice.random.choice(HORIZON, 3, replace=False).tolist()
        for at in dice.one_of([], [first], [first], [first, third]):
            plan["replacements"].append(unit | {"at": at} | dice.one_of({}, {}, {"min_age": 3.3}))
        for name in dice.one_of([], ["overhaul"], ["upgrade"], ["coating"]):
            plan["interventions"].append(unit | {"at": second, "intervention": name})
        plan["age_limits"] += dice.one_of([], [], [unit | {"age": dice.between(3, 8)}])
    plan["orders"] += dice.one_of([], [{"part": "pump", "at": 3, "quantity": 2}])
    return plan


def exact_plant(seed):
    """As keys. Nothing in it is ever down, and its laws are known."""
    dice = Dice(seed)
    continues = seed % 3 == 0
    parts = _parts(dice, continues)
    rows = _components(dice)
    interventions = [
        {"name": "overhaul", "cost": 15, "age_removed": dice.between(0.3, 0.8)},
        {"name": "upgrade", "cost": 70, "age_removed": 1, "hazard_factor": dice.between(0.4, 0.9)},
        {"name": "coating", "cost": 8, "hazard_factor": dice.between(0.4, 0.9)},
    ]
    scopes = (
        {},
        {"parts": ["pump", "main"]},
        {"sites": ["south"]},
        {"systems": ["station"]},
        {"components": ["U0", "U4"]},
    )
    limits = [
        {"name": measure, "measure": measure, "at_most": 10**6, "period": dice.one_of(1, 5), **dice.one_of(*scopes)}
        | dice.some_of(first_year=2032, last_year=2039)
        for measure in MEASURES
    ]
    return {
        "name": f"Plant {seed}",
        "currency": "k€",
        "start_year": 2030,
        "horizon": HORIZON,
        "discount_rate": dice.between(0.04, 0.08),
        "compounding": dice.one_of("annual", "continuous"),
        "futures": dice.one_of("independent", "by-component", "shared"),
        "beyond_horizon": "continue" if continues else "stop",
        "escalation": dice.some_of(price=0.02, work=-0.01, downtime=0.015),
        "conditions": {"good": 0.5, "poor": 2.5},
        "consequences": [{"name": "spills", "value": dice.between(0, 4)}],
        "parts": parts,
        "components": rows,
        "repairs": [
            {"name": "burst", "part": "main", "rate": law(dice, 4), "cost": 6, **dice.some_of(severity=0.4)},
            {"name": "leak", "part": "main", "rate": law(dice, 6), "cost": 2},
            {"name": "seal", "part": "pump", "rate": law(dice, 4), "cost": 4, "severity": 0.2},
        ],
        "interventions": [each | {"part": part["name"]} for part in parts for each in interventions],
        "systems": [
            {"name": "station", "needed": 1, dice.one_of("downtime_cost_per_day", "downtime_cost_per_year"): 5}
        ],
        "sites": [
            {"name": "north", "setup_cost": 12, "max_replacements_per_date": 9},
            {"name": "south", "dates": [2031, 2034, 2037]},
        ],
        "limits": limits,
        "search": {"yearly_budget": 10**6, "max_replacements_per_date": 99},
        "sensitivity": {},
        "plan": _plan(dice, rows),
        "reference": dice.one_of({}, _plan(dice, rows)),
    }


def plant_with_outages(seed):
    """The same, where spares take time to come, work takes time, and a law is uncertain."""
    dice = Dice([seed, 1])
    keys = exact_plant(seed)
    for part in keys["parts"]:
        part |= {
            "preventive_time": dice.between(0.01, 0.03),
            "downtime_cost_per_year": 150,
            "downtime_cost_per_day": None,
        }
    for part in keys["parts"][:2]:
        part |= {"lead_time": dice.between(0.1, 0.4), "repair_time": dice.between(0.01, 0.05)}
    keys["parts"][0]["life"] |= dice.some_of(uncertainty={"scale": 0.1})
    keys["repairs"] = [each | {"duration": 0.01} for each in keys["repairs"]]
    keys["interventions"] = [each | {"duration": 0.02} for each in keys["interventions"]]
    keys["systems"] = [{"name": "station", "needed": 2, "downtime_cost_per_year": 400}]
    keys["limits"].append(
        {"name": "supply", "measure": "unavailability", "systems": ["station"], "period": 6, "at_most": 1}
    )
    return keys


def study_from(keys):
    return npvopt.Study.model_validate(keys)
