import copy

import pytest

import npvopt

# Names with dots and spaces, inherited and own costs, both units of downtime, and inputs that are 0.
_STUDY = {
    "horizon": 20,
    "discount_rate": 0.05,
    "start_year": 2030,
    "parts": [
        {
            "name": "feed pump v1.2",
            "life": {"law": "weibull", "scale": 30, "shape": 4},
            "price": 100,
            "lead_time": 1,
            "stock": 1,
            "corrective_cost": 600,
            "preventive_cost": 50,
            "downtime_cost_per_day": 1,
        },
        {"name": "card", "life": {"law": "exponential", "mean": 25}, "price": 40, "lead_time": 2},
    ],
    "components": [
        {"name": "P.1", "part": "feed pump v1.2", "age": 22, "count": 2},
        {"name": "P 2", "part": "feed pump v1.2", "age": 15, "corrective_cost": 900, "downtime_cost_per_year": 730},
        {"name": "C1", "part": "card", "corrective_cost": 10, "preventive_cost": 0, "downtime_cost_per_year": 200},
        {"name": "C2", "part": "card", "corrective_cost": 30, "preventive_cost": 0, "downtime_cost_per_year": 200},
    ],
    "plan": {
        "replacements": [{"component": "P.1", "at": 0}, {"component": "P 2", "at": 4}],
        "orders": [{"part": "card", "at": 3}],
    },
    "search": {"max_regret": 0.2, "dates": {"step": 4}, "max_quantity": 1},
}


@pytest.fixture(scope="session")
def edited():
    """A study, by default the one above, with values set by hand as `(key, key, ..., value)`."""

    def build(*edits, study=_STUDY):
        data = copy.deepcopy(study)
        for *keys, last, value in edits:
            table = data
            for key in keys:
                table = table[key]
            table[last] = value
        return npvopt.Study.model_validate(data)

    return build


@pytest.fixture(scope="session")
def quick():
    return {"points": 256, "replicates": 4, "seed": 3}
