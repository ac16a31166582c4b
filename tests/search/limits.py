"""Random studies under random limits, and a check of those limits that shares no code with the search."""

import math
import random
from collections import Counter

import npvopt
from npvopt.model.schedule import schedule

LIVES = [
    {"law": "weibull", "scale": 9, "shape": 4},
    {"law": "lognormal", "median": 8, "sigma": 0.3},
    {"law": "gamma", "shape": 9, "scale": 1},
]


def changed(study, plan=None, **search):
    data = study.model_dump(exclude_none=True)
    return npvopt.Study.model_validate({**data, "plan": plan or data["plan"], "search": {**data["search"], **search}})


def candidate_of(search, replacements=(), orders=()):
    plan = npvopt.Plan(replacements=replacements, orders=orders)
    return search.session.choices.read(schedule(search.session.fleet, plan))


def small_fleet(lead_time=0, corrective_cost=90, **keys):
    """Few enough plans to try them all. With a lead time, the planner's equations are not exact."""
    pump = {"name": "pump", "life": {"law": "weibull", "scale": 10, "shape": 4}, "price": 50, "lead_time": lead_time}
    pump |= {"corrective_cost": corrective_cost, "preventive_cost": 10, "downtime_cost_per_year": 20}
    rows = [{"name": "old", "age": 9}, {"name": "twin", "age": 5, "count": 2}, {"name": "young", "age": 1}]
    study = {"horizon": 10, "discount_rate": 0.05, "parts": [pump], "search": {"dates": [0, 4], "max_quantity": 2}}
    return npvopt.Study(**study | {"components": [row | {"part": "pump"} for row in rows]} | keys)


def limited_study(seed):
    """Failures are dear, so the best plan acts. Its own plan may break any limit, but its fixed entry does not."""
    pick = random.Random(seed).choice
    parts = [
        {"name": name, "life": pick(LIVES), "price": pick([20, 50]), "lead_time": pick([0, 1]), "preventive_cost": 7}
        | {"corrective_cost": 900, "downtime_cost_per_year": pick([0, 300]), "last_order": pick([None, 6])}
        for name in "ab"[: 1 + seed % 2]
    ]
    rows = [
        {"name": f"{part['name']}{row}", "part": part["name"], "count": pick([1, 2]), "age": pick([0, 2, 6])}
        | {"site": pick([None, "north", "south"]), "system": pick([None, "line"])}
        | {"not_before": pick([None, None, 2, "never"]) if row else None}
        for part in parts
        for row in range(3)
    ]
    rows[0] |= {"count": pick([1, 2]), "site": "north", "system": "line", "replace_by": pick([None, 4, 7])}
    rows[1] |= {"count": 1, "site": "south"}
    plan = {
        "replacements": [
            {"component": "a1", "at": 10.5, "fixed": pick([False, True])},
            {"component": "a0", "at": pick([0, 1, 3]), "min_age": pick([None, 3])},
        ],
        "orders": [{"part": "a", "at": 3, "quantity": pick([1, 4])}],
    }
    search = {
        "dates": pick([[0, 0.5, 3, 6.25, 9], [0, 3], list(range(0, 15, 2))]),
        "replacements_per_component": pick([1, 1, 3]),
        "interventions_per_component": pick([0, 1, 2]),
        "orders_per_part": pick([0, 1, 2]),
        "max_quantity": pick([1, 3, 50]),
        "age_limits": pick([None, None, [3, 4.5, 6]]),
        "max_replacements_per_date": pick([None, 1, 3]),
        "yearly_budget": pick([None, 150, [114, 0, 100, 171]]),
        "total_budget": pick([None, None, 400]),
        "max_regret": pick([None, 0.3]),
    }
    sites = [
        {"name": "north", "setup_cost": pick([0, 30]), "max_replacements_per_date": pick([None, 1])},
        {"name": "south", "setup_cost": 15, "dates": pick([None, [1, 5, 9]])},
    ]
    interventions = [
        {"name": "overhaul", "part": "a", "cost": 12, "age_removed": 0.5},
        {"name": "upgrade", "part": "a", "cost": 60, "age_removed": 1, "hazard_factor": 0.3},
    ]
    return npvopt.Study.model_validate(
        {"name": f"Limited {seed}", "horizon": 15, "discount_rate": 0.05, "parts": parts, "components": rows}
        | {"sites": sites, "systems": [{"name": "line", "downtime_cost_per_year": 200}], "plan": plan, "search": search}
        | {"interventions": interventions[: pick([0, 1, 2])], "escalation": {"price": pick([0, 0.02]), "work": 0.01}}
        | {"reference": pick([{}, {}, {"replacements": [{"component": "a0", "at": 9}]}])}
    )


def assert_within_limits(study, plan):
    """Of an age limit's spend, only the first replacement of each unit with no dated work is counted."""
    search, parts = study.search, {part.name: part for part in study.parts}
    sites, kinds = {site.name: site for site in study.sites}, {each.name: each for each in study.interventions}
    units = {}
    for row in study.components:
        names = [f"{row.name}-{number + 1}" for number in range(row.count)] if row.count > 1 else [row.name]
        units |= {row.name: [(name, row) for name in names], **{name: [(name, row)] for name in names}}
    crews, spend, counts, free, renewed, setups = Counter(), Counter(), Counter(), set(), {}, set()

    def pay(at, price, work):
        spend[math.floor(at)] += price * math.exp(study.escalation.price * at) + work * math.exp(
            study.escalation.work * at
        )

    def each_unit(entries):
        return [(entry, unit) for entry in entries for unit in units[entry.component]]

    def replacement(row):
        return parts[row.part].price, row.preventive_cost or parts[row.part].preventive_cost

    for kind, entries in (("replacements", plan.replacements), ("interventions", plan.interventions)):
        for entry, (name, row) in each_unit(entries):
            dates = (row.site and sites[row.site].dates) or search.dates
            assert entry.fixed or (
                entry.at in dates and row.not_before != "never" and entry.at >= (row.not_before or 0)
            )
            crews.update({(entry.at, None), (entry.at, row.site)})
            setups |= {(entry.at, row.site)} if row.site else set()
            pay(entry.at, *(replacement(row) if kind == "replacements" else (0, kinds[entry.intervention].cost)))
            counts[name, kind] += 1
            free |= set() if entry.fixed else {(name, kind)}
            if kind == "replacements" or kinds[entry.intervention].age_removed == 1:
                renewed[name] = min(entry.at, renewed.get(name, math.inf))
    for at, site in setups:
        pay(at, 0, sites[site].setup_cost)
    for order in plan.orders:
        assert order.at in search.dates and order.quantity <= search.max_quantity
        assert parts[order.part].last_order is None or order.at <= parts[order.part].last_order
        pay(order.at, parts[order.part].price * order.quantity, 0)
    for limit, (name, row) in each_unit(plan.age_limits):
        assert limit.fixed or (limit.age in search.age_limits and row.not_before != "never")
        if not counts[name, "replacements"] + counts[name, "interventions"]:
            life = parts[row.part].life.distribution()
            chance = min(life.sf(limit.age) / life.sf(row.age), 1)
            pay(max(limit.age - row.age, 0), *(chance * amount for amount in replacement(row)))
            crews.update({(0, None), (0, row.site)} if row.age >= limit.age else ())

    assert all(counts[name, kind] <= getattr(search, f"{kind}_per_component") for name, kind in free)
    assert all(count <= search.orders_per_part for count in Counter(order.part for order in plan.orders).values())
    for (_, site), count in crews.items():
        assert count <= ((sites[site] if site else search).max_replacements_per_date or math.inf)
    budgets = search.yearly_budget if isinstance(search.yearly_budget, tuple) else [search.yearly_budget or math.inf]
    assert all(amount <= budgets[min(year, len(budgets) - 1)] + 1e-6 for year, amount in spend.items())
    assert sum(spend.values()) <= (search.total_budget or math.inf) + 1e-6
    for name, row in (unit for each in study.components if each.replace_by for unit in units[each.name]):
        assert renewed[name] <= row.replace_by
    for kind, entries in study.plan:
        assert {entry for entry in entries if entry.fixed} <= set(getattr(plan, kind))
