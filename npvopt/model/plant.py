"""The tables of a study that plans are checked against."""

from typing import Annotated, Literal

from npvopt.model.assets import Component, Part
from npvopt.model.keys import key
from npvopt.model.schema import Document
from npvopt.model.search import Search
from npvopt.model.values import DURATION, MAX_HORIZON, TEXT, Label, Rate, StartYear, bounded, choice, years


class Settings(Document):
    """The keys at the top of a study."""

    name: Label = key("Any label.", default="Study")
    currency: Label | None = key("The unit of every amount. Costs are in today's money.", default=None)
    horizon: Annotated[float, bounded(years, positive=True, most=MAX_HORIZON), DURATION] = key("Years.")
    discount_rate: Rate = key("A real rate: net of inflation.")
    compounding: Annotated[Literal["continuous", "annual"], choice("continuous", "annual"), TEXT] = key(
        "continuous or annual.", default="continuous"
    )
    futures: Annotated[Literal["independent", "shared"], choice("independent", "shared"), TEXT] = key(
        "independent or shared: whether later lives are the same with and without the plan.", default="independent"
    )
    start_year: StartYear | None = key("The study starts on 1 January. Dates may then be calendar years.", default=None)


class Plant(Settings):
    """A study without its plans: the assets, the economics and the limits."""

    parts: tuple[Part, ...]
    components: tuple[Component, ...]
    search: Search = Search()
