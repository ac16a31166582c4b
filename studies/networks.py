"""Generated networks of mains and pumps, and generated small plants."""

from typing import Any

import numpy as np

import npvopt


def _network(components: list[dict[str, Any]], **keys: Any) -> npvopt.Study:
    life = {"law": "weibull", "shape": 3.9, "scale": 25}
    cement = {"law": "table", "ages": [20, 45, 80], "hazard": [0.03, 0.28, 1.19]}
    return npvopt.Study.model_validate(
        {
            "horizon": 30,
            "discount_rate": 0.04,
            "futures": "by-component",
            "parts": [
                {"name": "iron", "length_unit": "km", "price": 150, "preventive_cost": 40},
                {"name": "cement", "length_unit": "km", "price": 120, "preventive_cost": 40},
                {"name": "pump", "life": life, "price": 40, "lead_time": 0, "preventive_cost": 8},
            ],
            "repairs": [
                {"name": "burst", "part": "iron", "rate": {"law": "weibull", "shape": 3, "scale": 35}, "cost": 6},
                {"name": "burst", "part": "cement", "rate": cement, "cost": 5},
                {"name": "seal", "part": "pump", "rate": {"law": "weibull", "shape": 1.8, "scale": 7}, "cost": 1.5},
            ],
            "consequences": [{"name": "customers off", "value": 0.02}],
            "sites": [{"name": "north"}, {"name": "south"}],
            "components": components,
        }
        | keys
    )


def _assets(count: int, seed: int, pumps: float) -> list[dict[str, Any]]:
    random = np.random.default_rng([seed, 9])
    rows = []
    for index in range(count):
        row = {"name": f"U{index}", "site": ("north", "south")[index % 2]}
        if random.random() < pumps:
            row |= {"part": "pump", "age": round(random.uniform(0, 22), 1), "corrective_cost": random.integers(40, 150)}
        else:
            row |= {"part": random.choice(["iron", "cement"]), "length": round(random.uniform(0.2, 1.5), 2)}
            row |= {"age": round(random.uniform(20, 90), 1), "hazard_factor": round(random.lognormal(0, 0.5), 2)}
        rows.append(row | {"consequences": {"customers off": random.choice([20, 60, 150, 600])}})
    return rows


def mains(count: int = 20_000, seed: int = 0, **keys: Any) -> npvopt.Study:
    """Under a yearly budget that buys a part of what would pay."""
    return _network(_assets(count, seed, pumps=0), search={"yearly_budget": 1.5 * count}, **keys)


def service(count: int = 10_000, seed: int = 0, room: float = 1.0, **keys: Any) -> npvopt.Study:
    """Mains and pumps, under a five-year allowance and two limits on service. `room` multiplies that on bursts."""
    limits = [
        {"name": "bursts", "measure": "repairs", "parts": ["iron", "cement"], "first_year": 2, "of_today": 0.6 * room},
        {"name": "south", "measure": "customers off", "sites": ["south"], "period": 5, "of_today": [0.7, 0.3]},
        {"name": "allowance", "measure": "spend", "period": 5, "at_most": 28 * count},
    ]
    return _network(_assets(count, seed, pumps=0.2), limits=limits, **keys)


def small_plant(seed: int) -> npvopt.Study:
    """4 to 14 components in redundant bays at sites. Half have age limits, and two in three a budget."""
    random = np.random.default_rng([seed, 10])

    def part(name: str, price: float) -> dict[str, Any]:
        life = {"law": "weibull", "shape": round(random.uniform(1.8, 5), 1), "scale": round(random.uniform(22, 36))}
        if random.random() < 0.25:
            life["uncertainty"] = {"scale": 0.15}
        supply = {"lead_time": random.choice([0, 0.5, 1]), "stock": int(random.integers(2))}
        costs = {"price": price, "corrective_cost": 5 * price, "preventive_cost": 0.3 * price}
        return {"name": name, "life": life, "repair_time": random.choice([0, 0.02, 0.05]), **supply, **costs}

    count = 2 * int(random.integers(2, 8))
    bays = range((count + 3) // 4)
    rows = []
    for index in range(count):
        row = {"name": f"C{index}", "part": ("pump", "motor")[index % 2], "age": int(random.integers(5, 33))}
        row |= {"system": f"Y{index // 4}", "train": str(index // 2 % 2), "site": f"S{index // 4}"}
        rows.append(row | [{"replace_by": 8}, {"not_before": 6}, {"condition": 3}, *[{}] * 7][random.integers(10)])
    search: dict[str, Any] = {"max_replacements_per_date": 3}
    if seed % 2:
        search["age_limits"] = [10, 15, 20, 25]
    if seed % 3:
        search["yearly_budget"] = int(random.integers(160, 320))
    return npvopt.Study.model_validate(
        {
            "horizon": random.choice([12, 20, 25]),
            "discount_rate": 0.05,
            "futures": "by-component",
            "parts": [part("pump", 100), part("motor", 60)],
            "components": rows,
            "interventions": [{"name": "overhaul", "part": "pump", "cost": 45, "age_removed": 0.6, "duration": 0.02}],
            "sites": [{"name": f"S{bay}", "setup_cost": 25} for bay in bays],
            "systems": [{"name": f"Y{bay}", "needed": 1, "downtime_cost_per_day": 8} for bay in bays],
            "search": search,
        }
    )
