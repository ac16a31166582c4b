"""Repairs, which leave a unit as old as it was, and the consequences that failures and repairs bring."""

from typing import TYPE_CHECKING, Any

from npvopt.model.keys import key
from npvopt.model.laws import Life
from npvopt.model.schema import Schema
from npvopt.model.values import Duration, Money, Multiple, Name

LIFE = "life"
"""What a component's `factors` call the law of its life, beside its modes of repair."""


class Repair(Schema):
    """A mode of minimal repair. While a unit works, these come as a Poisson process with the hazard of `rate`."""

    name: Name
    part: Name
    rate: Life
    cost: Money = key("Of one repair: all of it.")
    duration: Duration = key("How long the component is down for it.", default=0.0)
    severity: Multiple = key("The share of the unit's consequences that one repair brings.", default=1.0)

    if TYPE_CHECKING:

        def __init__(self, **keys: Any) -> None: ...


class Consequence(Schema):
    """Something that failures and repairs bring, such as customers off supply."""

    name: Name
    value: Money = key("The money that each one costs. With 0 they are only counted.", default=0.0)

    if TYPE_CHECKING:

        def __init__(self, **keys: Any) -> None: ...
