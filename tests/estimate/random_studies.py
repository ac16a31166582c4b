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
