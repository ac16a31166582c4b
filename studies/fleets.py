"""Generated studies, which no tuning has seen."""

import numpy as np

import npvopt


def _life(random: np.random.Generator, typical: float) -> dict[str, object]:
    laws = [
        {"law": "weibull", "scale": typical, "shape": random.uniform(2, 5.5)},
        {"law": "weibull", "scale": typical, "shape": random.uniform(2, 5.5)},
        {"law": "lognormal", "median": typical, "sigma": random.uniform(0.2, 0.4)},
        {"law": "gamma", "shape": (shape := random.uniform(7, 15)), "scale": typical / shape},
        {"law": "gompertz", "shape": 0.004, "scale": typical / 5.3},
    ]
    return laws[random.integers(len(laws))]


def fleet(seed: int, sizes: list[int], horizon: int = 30, **search: object) -> npvopt.Study:
    """A pool of each size, with every component of an age and a failure cost of its own."""
    random = np.random.default_rng(seed)
    parts, components = [], []
    for index, size in enumerate(sizes):
        typical, price = random.uniform(22, 50), round(np.exp(random.uniform(np.log(80), np.log(900))))
        parts.append(
            {
                "name": f"part {index + 1}",
                "life": _life(random, typical),
                "price": price,
                "lead_time": random.choice([0.5, 1, 1.5, 2]),
                "stock": int(random.integers(0, 2)) + size // 20,
                "preventive_cost": round(price * random.uniform(0.1, 0.4)),
                "downtime_cost_per_year": round(price * random.uniform(1, 6)),
            }
        )
        components += [
            {
                "name": f"{index + 1}.{unit + 1}",
                "part": f"part {index + 1}",
                "age": round(typical * random.uniform(0.05, 0.95), 1),
                "corrective_cost": round(price * random.uniform(1.5, 4)),
            }
            for unit in range(size)
        ]
    study = {"name": f"Fleet {seed}", "horizon": horizon, "discount_rate": 0.05, "search": search}
    return npvopt.Study.model_validate({**study, "parts": parts, "components": components})


def with_budget(study: npvopt.Study, share: float) -> npvopt.Study:
    """A yearly budget that would replace `share` of the fleet, and at least the dearest component."""
    costs = {part.name: part.price + part.preventive_cost for part in study.parts}
    budget = max(share * sum(costs[component.part] for component in study.components), 1.1 * max(costs.values()))
    data = study.model_dump(exclude_none=True)
    return npvopt.Study.model_validate({**data, "search": {**data["search"], "yearly_budget": round(budget)}})


def tight_study(number: int) -> npvopt.Study:
    """20 to 60 components under a budget, a crew limit and a regret limit."""
    random = np.random.default_rng([number, 1])
    count, pools, step = 20 + 10 * (number % 5), int(random.integers(2, 6)), int(random.integers(1, 4))
    sizes = (1 + random.multinomial(count - pools, np.ones(pools) / pools)).tolist()
    search = {
        "max_regret": random.choice([0.01, 0.03, 0.05, 0.1]),
        "dates": {"start": 0, "step": step},
        "max_replacements_per_date": max(count * step // 25, 2),
        "replacements_per_component": 1 + number % 2,
    }
    return with_budget(fleet(number, sizes, **search), 0.022 * step)


def large_fleet(components: int = 10_000, parts: int = 200, seed: int = 0) -> npvopt.Study:
    """Pools of equal size, under a budget that buys about half of what would pay."""
    return with_budget(fleet(seed, [components // parts] * parts, max_regret=0.05), 0.018)


def plant_study(number: int, components: int = 24, waits: bool = True, **search: object) -> npvopt.Study:
    """Sites, systems, interventions, deadlines and escalation, under a budget and a crew limit.

    Without `waits`, spares come at once and work takes no time, so that renewal equations are exact.
    """
    random = np.random.default_rng([number, 2])
    parts, interventions = [], []
    for index in range(max(components // 8, 2)):
        typical, price = random.uniform(12, 30), round(random.uniform(30, 120))
        part = {"name": f"part {index}", "life": _life(random, typical), "price": price, "lead_time": 0}
        part |= {"preventive_cost": round(0.15 * price), "depreciation_period": random.choice([None, round(typical)])}
        if waits:
            part |= {"lead_time": random.choice([0.25, 0.5, 1]), "stock": int(random.integers(0, 2))}
            part |= {"repair_time": random.choice([0, 0.05]), "preventive_time": random.choice([0, 0.01])}
            part |= {"downtime_cost_per_year": 2 * price}
        parts.append((part, typical))
        overhaul = {"name": "overhaul", "cost": round(0.45 * price), "age_removed": 0.6}
        upgrade = {"name": "upgrade", "cost": round(1.6 * price), "age_removed": 1, "hazard_factor": 0.4}
        interventions += [{**each, "part": part["name"]} for each in (overhaul, upgrade) if random.random() < 0.4]
    sites = [
        {"name": f"site {i}", "setup_cost": round(random.uniform(20, 140))} for i in range(max(components // 6, 1))
    ]
    rows, systems = [], []
    for index in range(components):
        part, typical = parts[random.integers(len(parts))]
        row = {"name": f"U{index}", "part": part["name"], "site": sites[index // 2 % len(sites)]["name"]}
        row |= {"age": round(typical * random.uniform(0, 0.8), 1), "hazard_factor": random.choice([0.5, 1, 1, 2])}
        row |= {"corrective_cost": round(part["price"] * random.uniform(3, 7)), "condition": random.choice([1, 1, 3])}
        if random.random() < 0.1:
            row["replace_by"] = int(random.integers(4, 12))
        if index % 6 < 2:
            row["system"] = f"system {index // 6}"
        if index % 6 == 0:
            cost = round(random.uniform(500, 5000))
            needed = int(random.integers(1, 3)) if index + 1 < components else 1
            systems.append({"name": row["system"], "needed": needed, "downtime_cost_per_year": cost})
        rows.append(row)
    budget = max(0.07 * components * np.mean([part["price"] for part, _ in parts]) + 30 * len(sites), 340)
    limits = {"replacements_per_component": 2, "max_replacements_per_date": max(components // 3, 2)}
    return npvopt.Study.model_validate(
        {
            "name": f"Plant {number}",
            "horizon": 20,
            "discount_rate": 0.04,
            "futures": "by-component",
            "escalation": {"work": 0.01},
            "parts": [part for part, _ in parts],
            "components": rows,
            "sites": sites,
            "systems": systems,
            "interventions": interventions,
            "search": {**limits, "yearly_budget": round(budget), **search},
        }
    )


def utility(seed: int = 0, substations: int = 20) -> npvopt.Study:
    """Substations of 15 assets. Each has an outage every third year, and two bays of which one is enough."""
    random = np.random.default_rng([seed, 3])
    kinds = [
        # Name, scale, shape, price, lead time, stock, corrective cost, repair and preventive times.
        ("transformer", 62, 4.0, 900, 1.5, 1, 700, 0.08, 0.05),
        ("breaker", 48, 3.5, 120, 0.5, 2, 300, 0.02, 0.01),
        ("feeder", 44, 3.0, 45, 0.4, 3, 160, 0.01, 0.0),
        ("relay", 24, 3.0, 15, 0.1, 4, 60, 0.005, 0.0),
        ("battery", 16, 4.0, 12, 0.1, 1, 70, 0.005, 0.0),
    ]
    keys = "price", "lead_time", "stock", "corrective_cost", "repair_time", "preventive_time"
    parts = [
        {"name": name, "life": {"law": "weibull", "scale": scale, "shape": shape}, "depreciation_period": scale}
        | {"preventive_cost": 0.15 * values[0], "downtime_cost_per_day": 1, **dict(zip(keys, values, strict=True))}
        for name, scale, shape, *values in kinds
    ]
    scales, rows, sites, systems = {name: scale for name, scale, *_ in kinds}, [], [], []
    for index in range(substations):
        site = f"S{index}"
        sites.append({"name": site, "setup_cost": 40, "dates": {"start": index % 3, "step": 3}})
        systems.append({"name": site, "needed": 1, "downtime_cost_per_day": round(random.uniform(10, 80))})
        bays = [(part, {"system": site, "train": bay}) for bay in "AB" for part in ("transformer", "breaker")]
        for number, (part, place) in enumerate([*bays, *[("feeder", {})] * 6, *[("relay", {})] * 4, ("battery", {})]):
            row = {"name": f"{site}.{number}", "part": part, "site": site, "condition": random.choice([0.6, 1, 1, 2.5])}
            row |= {"age": round(scales[part] * random.uniform(0.1, 0.9)), **place}
            rows.append(row | ({"replace_by": int(random.integers(5, 15))} if random.random() < 0.04 else {}))
    refurbishment = {"name": "refurbish", "part": "transformer", "cost": 220, "age_removed": 0.4, "duration": 0.04}
    search = {"yearly_budget": 45 * substations, "max_replacements_per_date": substations, "max_regret": 0.1}
    return npvopt.Study.model_validate(
        {"name": f"Utility {seed}", "horizon": 30, "discount_rate": 0.04, "futures": "by-component", "search": search}
        | {"parts": parts, "components": rows, "sites": sites, "systems": systems, "interventions": [refurbishment]}
    )


def series(preventive_time: float = 0.0, components: int = 80) -> npvopt.Study:
    """Like components in one series system, on a shared stock, with up to six replacements each."""
    part = {"name": "blade", "life": {"law": "weibull", "scale": 10, "shape": 3}, "price": 10, "lead_time": 2}
    part |= {"stock": components // 5, "corrective_cost": 40, "preventive_cost": 2, "preventive_time": preventive_time}
    return npvopt.Study.model_validate(
        {
            "name": f"{components} in series",
            "horizon": 40,
            "discount_rate": 0.08,
            "parts": [part],
            "components": [{"name": "blade", "part": "blade", "count": components, "system": "line"}],
            "systems": [{"name": "line", "downtime_cost_per_year": 10_000}],
            "search": {"replacements_per_component": 6, "orders_per_part": 0},
        }
    )
