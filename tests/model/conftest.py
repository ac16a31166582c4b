import pytest

from npvopt import Study

PART = {"name": "pump", "life": {"law": "weibull", "shape": 3, "scale": 40}, "price": 100, "lead_time": 1}
COSTS = {"corrective_cost": 50, "preventive_cost": 10}


@pytest.fixture(scope="session")
def build():
    """A study of three pumps and a spare one, with these changes to its part, its first component and its keys."""

    def study(part=None, component=None, **keys):
        components = [{"name": "P", "part": "pump", "count": 3} | (component or {}), {"name": "Q", "part": "pump"}]
        given = {"horizon": 30, "discount_rate": 0.05, "parts": [PART | COSTS | (part or {})], "components": components}
        return Study(**given | keys)

    return study
