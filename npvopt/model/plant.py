"""The tables of a study that plans are checked against."""

from typing import Annotated, Literal

from pydantic import Field

from npvopt.model.assets import Component, Part
from npvopt.model.interventions import Intervention
from npvopt.model.keys import key
from npvopt.model.repairs import Consequence, Repair
from npvopt.model.schema import Document, Schema
from npvopt.model.search import Search
from npvopt.model.sites import Site
from npvopt.model.stated_limits import StatedLimit
from npvopt.model.systems import System
from npvopt.model.values import DURATION, MAX_HORIZON, TEXT, Growth, Label, Rate, StartYear, bounded, choice, years


class Settings(Document):
    """The keys at the top of a study."""

    name: Label = key("Any label.", default="Study")
    currency: Label | None = key("The unit of every amount. Costs are in today's money.", default=None)
    horizon: Annotated[float, bounded(years, positive=True, most=MAX_HORIZON), DURATION] = key("Years.")
    discount_rate: Rate = key("A real rate: net of inflation.")
    compounding: Annotated[Literal["continuous", "annual"], choice("continuous", "annual"), TEXT] = key(
        "continuous or annual.", default="continuous"
    )
    futures: Annotated[
        Literal["independent", "by-component", "shared"], choice("independent", "by-component", "shared"), TEXT
    ] = key(
        "independent, by-component or shared: which later lives are the same with and without the plan.",
        default="independent",
    )
    start_year: StartYear | None = key("The study starts on 1 January. Dates may then be calendar years.", default=None)
    beyond_horizon: Annotated[Literal["stop", "continue"], choice("stop", "continue"), TEXT] = key(
        "stop, or continue: each unit then owes at the horizon the least cost of going on for ever.", default="stop"
    )


class Escalation(Schema):
    """The real growth of costs, a year."""

    price: Growth = key("Of the parts' prices.", default=0.0)
    work: Growth = key("Of corrective, preventive, repair, intervention, set-up and running costs.", default=0.0)
    downtime: Growth = key("Of downtime costs and the values of consequences.", default=0.0)


class Plant(Settings):
    """A study without its plans: the assets, the economics and the limits."""

    parts: tuple[Part, ...]
    components: tuple[Component, ...]
    systems: tuple[System, ...] = ()
    sites: tuple[Site, ...] = ()
    interventions: tuple[Intervention, ...] = ()
    repairs: tuple[Repair, ...] = ()
    consequences: tuple[Consequence, ...] = ()
    limits: tuple[StatedLimit, ...] = ()
    conditions: dict[str, float] = Field(default_factory=dict)
    escalation: Escalation = Escalation()
    search: Search = Search()
