"""Interventions: refurbishments, upgrades and protections."""

from typing import TYPE_CHECKING, Any

from npvopt.model.keys import key
from npvopt.model.schema import Schema
from npvopt.model.values import Duration, Money, Name, Probability


class Intervention(Schema):
    """Work that makes a unit of `part` younger, or lowers the hazard in its place, or both."""

    name: Name
    part: Name
    cost: Money = key("All of it: no price or preventive cost is added.")
    age_removed: Probability = key("The share of the unit's age that it takes off. 1 fits a new unit.", default=0.0)
    hazard_factor: Probability = key("Multiplies the hazard in this place from then on.", default=1.0)
    duration: Duration = key("How long the component is down for it.", default=0.0)

    if TYPE_CHECKING:

        def __init__(self, **keys: Any) -> None: ...
