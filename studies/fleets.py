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
