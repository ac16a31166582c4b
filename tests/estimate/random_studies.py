"""Small studies that mix every rule of the model, with round dates so that events often coincide."""

import random

import npvopt

LIVES = [
    {"law": "weibull", "scale": 6, "shape": 3},
    {"law": "weibull", "scale": 5, "shape": 0.7},
    {"law": "exponential", "mean": 4},
    {"law": "lognormal", "median": 5, "sigma": 0.5},
    {"law": "gamma", "shape": 4, "scale": 1},
    {"law": "gompertz", "shape": 0.05, "scale": 2},
    {"law": "loglogistic", "shape": 3, "scale": 4},
]


def random_study(seed, parts=1):
    pick = random.Random(seed).choice
    study = {"parts": [], "components": [], "plan": {"replacements": [], "orders": [], "age_limits": []}}
    for part in map(str, range(parts)):
        last_order = pick([None, None, 0, 6])
        study["parts"].append(
            {
                "name": part,
                "life": pick(LIVES),
                "price": pick([0, 50]),
                "lead_time": pick([0, 0.3, 1, 3]),
                "stock": pick([0, 0, 1, 3]),
                "holding_cost_per_year": pick([0, 4]),
                "payment": pick(["order", "delivery"]),
                "last_order": last_order,
            }
        )
        for at in (0, 3, 3, 6):
            if pick([0, 0, 1]) and (last_order is None or at <= last_order):
                study["plan"]["orders"].append({"part": part, "at": at, "quantity": pick([1, 2])})
        for row in range(pick([1, 2, 3])):
            name = f"{part}.{row}"
            costs = {"corrective_cost": pick([20, 90]), "preventive_cost": 7, "downtime_cost_per_year": pick([0, 300])}
            study["components"].append(
                {"name": name, "part": part, "count": pick([1, 2]), "age": pick([0, 2, 7]), **costs}
            )
            for at in (0, 3, 4, 9, 15):
                if pick([0, 0, 0, 1]):
                    study["plan"]["replacements"].append({"component": name, "at": at, "min_age": pick([None, 3, 5])})
            if pick([0, 0, 1]):
                study["plan"]["age_limits"].append({"component": name, "age": pick([1.5, 3, 5])})
    settings = {
        "horizon": pick([7.5, 15, 30]),
        "discount_rate": pick([0, 0.06]),
        "compounding": pick(["continuous", "annual"]),
        "futures": pick(["independent", "shared"]),
    }
    return npvopt.Study.model_validate({"name": f"random {seed}", **settings, **study})


def _plant_plan(pick, study):
    plan = {"replacements": [], "interventions": [], "orders": [], "age_limits": []}
    for part in study["parts"]:
        for at in (0, 3):
            if pick([0, 0, 1]) and at <= part.get("last_order", at):
                plan["orders"].append({"part": part["name"], "at": at, "quantity": pick([1, 2])})
    for component in study["components"]:
        name, jobs = (
            component["name"],
            [each["name"] for each in study["interventions"] if each["part"] == component["part"]],
        )
        for at in (0, 3, 3.5, 6, 9):
            job = pick([None] * 4 + ["replacement", pick(jobs or [None])])
            if job == "replacement":
                plan["replacements"].append({"component": name, "at": at, "min_age": pick([None, None, 3])})
            elif job:
                plan["interventions"].append({"component": name, "at": at, "intervention": job})
        if pick([0, 0, 1]):
            plan["age_limits"].append({"component": name, "age": pick([1.5, 3, 5])})
    return plan


def _like(pick, plan):
    """A plan that keeps most of another's entries, and changes a few."""
    changes = {"min_age": [None, 2, 5], "age": [1.5, 3, 5], "quantity": [1, 2]}
    return {
        kind: [
            entry | {key: pick(values) for key, values in changes.items() if key in entry and pick([0, 0, 1])}
            for entry in entries
            if pick([1, 1, 1, 0])
        ]
        for kind, entries in plan.items()
    }


def random_plant(seed):
    """The same, with every key of a real plant and often a reference plan."""
    pick = random.Random(f"plant {seed}").choice
    study = random_study(seed, parts=pick([1, 2, 2])).model_dump(exclude_none=True)
    study["futures"] = pick(["independent", "independent", "by-component", "shared"])
    study["escalation"] = {kind: pick([0, 0.06, -0.02]) for kind in ("price", "work", "downtime")}
    study["sites"], study["interventions"] = [{"name": "site", "setup_cost": 11}], []
    for part in study["parts"]:
        part |= {"repair_time": pick([0, 0.5, 1]), "depreciation_period": pick([None, 6])}
        if not pick([0, 1, 1]):
            deviations = {name: pick([0, 0.1, 0.3]) for name in part["life"] if name != "law"}
            part["life"]["uncertainty"] = deviations | {"correlation": pick([0, -0.5, 1])}
        for name, removed in [("overhaul", pick([0, 0.6])), ("upgrade", 1)] if pick([0, 1, 1]) else []:
            effects = {"age_removed": removed, "hazard_factor": pick([1, 0.4, 0]), "duration": pick([0, 0.25, 1])}
            study["interventions"].append({"name": name, "part": part["name"], "cost": 13, **effects})
    with_factors = pick([0, 1])
    for component in study["components"]:
        component |= {"preventive_time": pick([0, 0, 0.5]), "site": pick([None, "site"])}
        component |= {"running_cost_per_year": pick([0, 0, 9]), "running_cost_growth": pick([0, 0.08])}
        if with_factors:
            component |= {"hazard_factor": pick([1, 0, 0.2, 3]), "condition": pick([1, 0.5, 4])}
        if system := pick([None, "a", "a", "b"]):
            component |= {"system": system, "train": pick([None, "A", "B"])}
    kinds = [{"downtime_cost_per_year": cost} for cost in (200, [0, 150, 400], [30, 10])]
    study["systems"] = [
        {"name": name, **pick([*kinds, {**kinds[0], "needed": 1}])}
        for name in sorted({component["system"] for component in study["components"] if "system" in component})
    ]
    for system in study["systems"]:
        if isinstance(costs := system["downtime_cost_per_year"], list):
            members = [each for each in study["components"] if each.get("system") == system["name"]]
            trains = len({each["train"] for each in members} - {None})
            system["downtime_cost_per_year"] = costs[
                : trains + sum(each["count"] for each in members if not each["train"])
            ]
    plan = _plant_plan(pick, study)
    study["plan"], study["reference"] = pick([(plan, {}), (plan, _like(pick, plan)), (_like(pick, plan), plan)])
    return npvopt.Study.model_validate(study)


TABLES = [
    {"law": "table", "ages": [2, 6, 11], "hazard": [0.05, 0.1, 0.9]},
    {"law": "table", "ages": [0, 1, 2, 3, 8, 9], "hazard": [0.6, 0, 0, 0.5, 0.3, 0]},
]
RATES = [*TABLES, *LIVES[1:5], LIVES[6], {"law": "weibull", "scale": 5, "shape": 1.8}]


def _uncertain(pick, law):
    if law["law"] == "table" or pick([0, 1, 1]):
        return law
    return law | {"uncertainty": {name: pick([0, 0.1]) for name in law if name != "law"}}


def random_service(seed):
    """A plant with repairs, consequences, units that differ, tables, earlier events and costs beyond the horizon."""
    pick = random.Random(f"service {seed}").choice
    study = random_plant(seed).model_dump(exclude_none=True)
    study["horizon"] = min(study["horizon"], 15)
    study["consequences"] = [{"name": "spill", "value": 3}, {"name": "calls"}]
    study["repairs"] = []
    if goes_on := not pick([0, 1, 1]):
        study |= {"beyond_horizon": "continue", "discount_rate": 0.09}
    for part in study["parts"]:
        modes = pick([[], ["leak"], ["leak"], ["leak", "seal"]])
        for mode in modes:
            effects = {"cost": 11, "duration": pick([0, 0, 0.1, 1.2]), "severity": pick([1, 0.3])}
            study["repairs"].append(
                {"name": mode, "part": part["name"], "rate": _uncertain(pick, pick(RATES)), **effects}
            )
        part["life"] = pick([part["life"], part["life"], pick(TABLES), *[None, None] * bool(modes)])
        part["on_order"] = pick([[], [], [{"at": 0.5, "quantity": 2}], [{"at": 4}, {"at": 0}, {"at": 20}]])
        part |= {"consequences": pick([None, {"spill": 4}]), "length_unit": pick([None, "km"])}
        if goes_on:
            part["depreciation_period"] = None
        spares = part["stock"] + sum(each.get("quantity", 1) for each in part["on_order"])
        law = part["life"] and part["life"]["law"]
        for component in (each for each in study["components"] if each["part"] == part["name"]):
            component["price"] = pick([None, 80])
            component["consequences"] = pick([None, {"spill": 9, "calls": 2}])
            component["length"] = pick([None, 0.4, 2.5]) if part["length_unit"] else None
            component["expected_life"] = pick([None, 7]) if law in ("weibull", "exponential") else None
            component["factors"] = {name: pick([0, 0.5, 2]) for name in [*modes, *["life"] * bool(law)] if pick([0, 1])}
            if law and spares >= component["count"] and not pick([0, 1, 1]):
                component["waiting"] = True
                spares -= component["count"]
    return npvopt.Study.model_validate(study)
