"""Generated studies on which the search is judged."""

from typing import Any

import numpy as np
from fleets import fleet, with_budget

import npvopt


def _sizes(random: np.random.Generator, count: int, pools: int) -> list[int]:
    return (1 + random.multinomial(count - pools, np.ones(pools) / pools)).tolist()


def _scarce(number: int, random: np.random.Generator) -> npvopt.Study:
    """The budget and the crew bind."""
    count, step = int(random.integers(8, 22)), int(random.integers(2, 4))
    search = {
        "max_regret": random.choice([0.05, 0.1, 0.3]),
        "dates": {"start": 0, "step": step},
        "max_replacements_per_date": int(random.integers(2, 4)),
        "replacements_per_component": 1 + number % 2,
    }
    return with_budget(fleet(100 + number, _sizes(random, count, int(random.integers(2, 5))), **search), 0.03 * step)


def _risky(number: int, random: np.random.Generator) -> npvopt.Study:
    """Few components and a short horizon, so that the limit on regret often binds."""
    sizes = _sizes(random, int(random.integers(5, 12)), int(random.integers(1, 4)))
    search = {"max_regret": random.choice([0.04, 0.08, 0.12, 0.2]), "max_quantity": 2, "dates": {"step": 2}}
    return fleet(100 + number, sizes, horizon=int(random.integers(12, 24)), **search)


def _varied(number: int, random: np.random.Generator) -> npvopt.Study:
    """Rows of like components, age limits, several orders, an end of supply, a fixed entry, a floor on the CVaR."""
    sizes = _sizes(random, int(random.integers(2, 5)), int(random.integers(1, 3)))
    data: dict[str, Any] = fleet(100 + number, sizes, horizon=60).model_dump(exclude_none=True)
    for row in data["components"]:
        row["count"] = int(random.integers(1, 4))
    data["parts"][0].update([{"holding_cost_per_year": 10}, {"last_order": 20}, {"payment": "delivery"}][number % 3])
    data["futures"] = ["independent", "shared"][number % 2]
    data["search"] = {
        "dates": {"step": 4},
        "replacements_per_component": int(random.integers(1, 4)),
        "orders_per_part": 2,
        "age_limits": {"start": 8, "step": 4, "stop": 40} if number % 4 < 2 else None,
        **({"min_cvar": {"level": 0.1, "value": -300}} if number % 5 == 0 else {"max_regret": 0.1}),
    }
    if number % 4 == 3:
        data["plan"] = {"replacements": [{"component": data["components"][0]["name"], "at": 5, "fixed": True}]}
    return npvopt.Study.model_validate(data)


def generated(number: int) -> npvopt.Study:
    """A study with neither sites, systems nor interventions. Each ten are of one kind."""
    return (_scarce, _risky, _varied)[number // 10 % 3](number, np.random.default_rng([number, 2]))
