"""Sites: places where the dated work of one date shares a set-up cost, an outage and a crew."""

from typing import TYPE_CHECKING, Any, NamedTuple

from npvopt.model.keys import key
from npvopt.model.schema import Schema
from npvopt.model.search import Dates
from npvopt.model.values import Count, Money, Name


class Site(Schema):
    """A place whose components share a set-up cost on each date with work."""

    name: Name
    setup_cost: Money = key("Paid once for each date with planned work here.", default=0.0)
    dates: Dates | None = key("The site's own outages, in place of the search's dates.", default=None)
    max_replacements_per_date: Count | None = key("What the crews can do here on one date.", default=None)

    if TYPE_CHECKING:

        def __init__(self, **keys: Any) -> None: ...


class ResolvedSite(NamedTuple):
    name: str
    setup_cost: float
    dates: tuple[float, ...]  # On which a search may plan work here.
    max_replacements_per_date: int | None
