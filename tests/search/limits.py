"""Random limits on random studies, and a check of them that shares no code with the search."""

import math
import random
from collections import Counter

import npvopt
from tests.estimate.random_studies import random_study


def changed(study, plan=None, **search):
    data = study.model_dump(exclude_none=True)
    return npvopt.Study.model_validate({**data, "plan": plan or data["plan"], "search": {**data["search"], **search}})


def limited_study(seed):
    """Its own plan may break any limit. A few of the entries that cost little are fixed."""
    pick, study = random.Random(seed).choice, random_study(seed, parts=1 + seed % 3)
    plan = study.plan.to_dict()
    for entry in [*plan["replacements"][:1], *plan["age_limits"][:1]]:
        entry["fixed"] = pick([False, True])
    return changed(
        study,
        plan,
        dates=pick([[0, 0.5, 3, 6.25, 9], [3], list(range(0, 30, 2))]),
        replacements_per_component=pick([0, 1, 1, 3]),
        orders_per_part=pick([0, 1, 2]),
        max_quantity=pick([1, 3, 50]),
        age_limits=pick([None, [2, 3, 4.5]]),
        max_replacements_per_date=pick([None, 2, 3]),
        yearly_budget=pick([None, 120, [114, 0, 57, 171]]),
        max_regret=pick([None, 0.3]),
    )


def tempting(study):
    """With a worn pool whose replacement pays, and which the limits allow to act, so that the best plan does."""
    data = study.model_dump(exclude_none=True)
    life = {"law": "weibull", "scale": 12, "shape": 6}
    part = {"name": "worn", "life": life, "price": 20, "lead_time": 1}
    row = {"name": "worn", "part": "worn", "count": 4, "age": 6, "corrective_cost": 2000, "preventive_cost": 7}
    data |= {"parts": [*data["parts"], part], "components": [*data["components"], row]}
    data["search"]["replacements_per_component"] = max(study.search.replacements_per_component, 1)
    return npvopt.Study.model_validate(data)


def assert_within_limits(study, plan):
    search, parts = study.search, {part.name: part for part in study.parts}
    units = {}
    for row in study.components:
        names = [f"{row.name}-{number + 1}" for number in range(row.count)] if row.count > 1 else [row.name]
        units |= {row.name: [(name, row) for name in names], **{name: [(name, row)] for name in names}}
    crew, spend, counts, free = Counter(), Counter(), Counter(), set()
    for entry in (entry for entry in plan.replacements if entry.at < study.horizon):
        assert entry.fixed or entry.at in search.dates
        for name, row in units[entry.component]:
            crew[entry.at] += 1
            spend[math.floor(entry.at)] += parts[row.part].price + row.preventive_cost
            counts[name] += 1
            free |= set() if entry.fixed else {name}
    assert all(counts[name] <= search.replacements_per_component for name in free)
    for order in plan.orders:
        assert order.at in search.dates and order.quantity <= search.max_quantity
        assert parts[order.part].last_order is None or order.at <= parts[order.part].last_order
        spend[math.floor(order.at)] += parts[order.part].price * order.quantity
    assert all(
        n <= search.orders_per_part for n in Counter(p for p, _ in {(o.part, o.at) for o in plan.orders}).values()
    )
    assert all(limit.fixed or limit.age in search.age_limits for limit in plan.age_limits)
    assert max(crew.values(), default=0) <= (search.max_replacements_per_date or math.inf)
    budgets = search.yearly_budget if isinstance(search.yearly_budget, tuple) else [search.yearly_budget or math.inf]
    assert all(amount <= budgets[min(year, len(budgets) - 1)] for year, amount in spend.items())
    for kind, entries in study.plan:
        assert {entry for entry in entries if entry.fixed} <= set(getattr(plan, kind))
