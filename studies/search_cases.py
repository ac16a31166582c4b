"""Generated studies on which the search is judged."""

import itertools
from collections import defaultdict
from typing import Any

import numpy as np
from common import case
from fleets import fleet, with_budget

import npvopt
from npvopt.model.breaches import broken_limits
from npvopt.model.fleet import Fleet

_REGRET_LIMITS = (0.012, 0.01, 0.01, 0.047, 0.064, 0.01, 0.0058, 0.01, 0.046, 0.065)
# Seeds for which some plan that acts was found within the regret limit beside it.
_INSURED = {200: 0.16, 204: 0.035, 205: 0.146, 210: 0.092, 211: 0.058, 214: 0.084, 216: 0.048, 223: 0.089}
_INSURED |= {225: 0.119, 226: 0.026, 318: 0.104, 338: 0.125, 342: 0.056}
GENERATED = 30 + len(_INSURED)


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
    """Few components. Six of the limits are three quarters of the regret that the best plan has without one."""
    sizes = _sizes(random, int(random.integers(7, 14)), int(random.integers(2, 4)))
    search = {"max_regret": _REGRET_LIMITS[number % 10], "max_quantity": 2, "dates": {"step": 2}}
    horizon = int(random.integers(14, 26)) - number % 10
    data = fleet(100 + number, sizes, horizon=horizon, **search).model_dump(exclude_none=True)
    for index, part in enumerate(data["parts"]):
        # A spare is insurance: it gains on average, and is often regretted.
        part.update(stock=0, downtime_cost_per_year=part["downtime_cost_per_year"] * (1 + 2 * index))
    return npvopt.Study.model_validate(data)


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


def _insured(seed: int, max_regret: float) -> npvopt.Study:
    """Dear spares against dear downtime, with a regret limit below the best plan's regret."""
    random = np.random.default_rng(seed)
    sizes = _sizes(random, int(random.integers(5, 20)), int(random.integers(2, 5)))
    horizon, step = int(random.integers(15, 35)), int(random.integers(1, 3))
    study = fleet(seed, sizes, horizon, max_regret=max_regret, max_quantity=2, dates={"step": step})
    data = study.model_dump(exclude_none=True)
    for part in data["parts"]:
        part["stock"] = int(random.random() < 0.3)
        part["downtime_cost_per_year"] *= random.choice([1, 3, 10])
        part["price"] *= random.choice([1, 2, 3])
    return npvopt.Study.model_validate(data)


def generated(number: int) -> npvopt.Study:
    """One of `GENERATED` studies with neither sites, systems nor interventions. Each ten are of one kind."""
    if number >= 30:
        return _insured(*list(_INSURED.items())[number - 30])
    return (_scarce, _risky, _varied)[number // 10](number, np.random.default_rng([number, 2]))


def binding(seed: int) -> npvopt.Study | None:
    """A study whose limit is 70% to 95% of its best plan's regret. None if it is large, or that plan is safe."""
    random = np.random.default_rng([seed, 91])
    if seed % 4 == 1:
        study = _scarce(2000 + seed, random)
    elif seed % 4 == 2:
        study = _varied(2000 + int(random.integers(1000)), random)
    else:
        study = with_budget(_insured(2000 + seed, 1.0), 0.06) if seed % 4 else _insured(2000 + seed, 1.0)
    regret = npvopt.optimize(study, max_regret=1, evaluations=1, points=1024, explain=False).regret.value
    if regret <= 0.01 or len(study.components) > 16:
        return None
    data = study.model_dump(exclude_none=True)
    data["search"]["max_regret"] = round(regret * random.uniform(0.7, 0.95), 4)
    return npvopt.Study.model_validate(data)


def without_spares(seed: int, max_regret: float) -> npvopt.Study:
    """Under a budget, with no order to force."""
    data = with_budget(_insured(seed, max_regret), 0.05).model_dump(exclude_none=True)
    data["search"]["orders_per_part"] = 0
    return npvopt.Study.model_validate(data)


def uncertain_station() -> npvopt.Study:
    """With both scales uncertain by 20%. Near its regret limit, a little regret buys much NPV."""
    data = case("station").model_dump(exclude_none=True)
    parts = [part | {"life": part["life"] | {"uncertainty": {"scale": 0.2}}} for part in data["parts"]]
    return npvopt.Study.model_validate(data | {"parts": parts})


def tiny_plant(number: int) -> npvopt.Study:
    """Four components with systems, sites and an intervention, and few enough plans to try them all."""
    random = np.random.default_rng([number, 4])
    parts = [
        {"name": name, "life": {"law": "weibull", "scale": random.uniform(10, 18), "shape": random.uniform(2.5, 5)}}
        | {"price": round(random.uniform(30, 80)), "lead_time": random.choice([0.5, 1, 2]), "preventive_cost": 8}
        | {"corrective_cost": round(random.uniform(80, 300)), "downtime_cost_per_year": 60, "last_order": last}
        | {"repair_time": 0.1, "preventive_time": random.choice([0, 0.05])}
        for name, last in (("pump", None), ("motor", 0))
    ]
    rows = [
        {"name": f"U{unit}", "part": parts[unit % 2]["name"], "age": round(random.uniform(2, 11))}
        | {"site": random.choice(["east", "west"]) if unit > 1 else ("east", "west")[unit], "system": "line"}
        | {"train": "AB"[unit // 2], "replace_by": 8 if unit == number % 7 else None}
        for unit in range(4)
    ]
    overhaul = {"name": "overhaul", "part": "motor", "cost": round(0.4 * parts[1]["price"]), "age_removed": 0.6}
    search = {"dates": [1, 4, 8], "max_quantity": 1, "yearly_budget": random.choice([None, 170, 260])}
    return npvopt.Study.model_validate(
        {"name": f"Tiny plant {number}", "horizon": 16, "discount_rate": 0.05, "futures": "by-component"}
        | {"parts": parts, "components": rows, "interventions": [overhaul], "search": search}
        | {"sites": [{"name": name, "setup_cost": round(random.uniform(10, 70))} for name in ("east", "west")]}
        | {"systems": [{"name": "line", "needed": 1 + number % 2, "downtime_cost_per_year": random.uniform(200, 1500)}]}
    )


def every_plan(study: npvopt.Study) -> list[npvopt.Plan]:
    """All those of a `tiny_plant` that keep its limits, listed without the search's help."""
    dates: list[Any] = [None, *study.search.dates]
    slots = [("replacements", {"component": row.name}) for row in study.components]
    slots += [("interventions", {"component": name, "intervention": "overhaul"}) for name in ("U1", "U3")]
    slots += [("orders", {"part": "pump"})]
    plans = []
    for chosen in itertools.product(dates, repeat=len(slots)):
        if not any(chosen[unit] and chosen[unit] == chosen[4 + unit // 2] for unit in (1, 3)):
            entries = defaultdict(list)
            for (kind, entry), at in zip(slots, chosen, strict=True):
                entries[kind] += [{**entry, "at": at}] if at else []
            plans.append(npvopt.Plan.model_validate(entries))
    resolved = Fleet(study)
    return [plan for plan in plans if not broken_limits(resolved, plan)]


def with_systems(study: npvopt.Study) -> npvopt.Study:
    """The same study, with each component's downtime cost moved to a system of its own."""
    data, units = study.model_dump(exclude_none=True), [unit for pool in Fleet(study).pools for unit in pool.units]
    data["systems"] = [{"name": unit.name, "downtime_cost_per_year": unit.downtime_cost_per_year} for unit in units]
    for row in data["components"]:
        row.update(system=row["name"], downtime_cost_per_day=None, downtime_cost_per_year=None)
    return npvopt.Study.model_validate(data)


def register(components: int = 3000) -> npvopt.Study:
    """One large pool with no limits, whose every move is dear to simulate."""
    life = {"law": "weibull", "shape": 2.5, "scale": 90}
    part = {
        "name": "section",
        "life": life,
        "price": 10,
        "lead_time": 0.1,
        "corrective_cost": 100,
        "preventive_cost": 10,
    }
    ages = np.random.default_rng(5).integers(0, 120, components).tolist()
    rows = [{"name": f"S{index}", "part": "section", "age": age} for index, age in enumerate(ages)]
    return npvopt.Study.model_validate({"horizon": 30, "discount_rate": 0.04, "parts": [part], "components": rows})
