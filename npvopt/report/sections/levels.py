"""A plan's levels under one limit, as a result's `limits` gives them: which periods bind or break, and in what unit."""

from collections.abc import Iterable, Sequence
from functools import cached_property

from npvopt.model.limits import ALLOWANCE, CERTAIN, Measure, exceeds
from npvopt.model.stated_limits import BY_NAME
from npvopt.model.study import Study
from npvopt.model.values import time_unit
from npvopt.report import wording as words
from npvopt.report.blocks import Json

# Whole jobs seldom fill a bound exactly, so a level this near counts as at it.
_AT_THE_BOUND = 0.99
# A price is noise if the whole bound is worth less than this share of the plan's cost.
_NEGLIGIBLE_WORTH = 1e-5


class LimitLevels:
    """One entry of `limits`. `cost` is the plan's, against which a price is judged."""

    def __init__(self, study: Study, entry: Json, cost: float) -> None:
        self._study = study
        self._cost = cost
        self.periods: Sequence[Json] = entry["periods"]
        self.measure = BY_NAME.get(entry["measure"], Measure.CONSEQUENCE)
        self.noun: str = entry["measure"]
        self.limit: str = entry["name"]
        system = entry.get("system")
        self.name = words.noted(self.limit, None if system is None or system in self.limit else system)

    @cached_property
    def _unit(self) -> tuple[str, float]:
        if self.measure is Measure.SPEND:
            return self._study.currency or "", 1
        if self.measure is Measure.UNAVAILABILITY:
            return "%", 100
        if self.measure is Measure.DOWNTIME:
            return time_unit(max(max(period["value"], period["reference"]) for period in self.periods))
        return "", 1

    @property
    def unit(self) -> str:
        return self._unit[0]

    @property
    def scale(self) -> float:
        """Turns a level into that unit."""
        return self._unit[1]

    def shown(self, level: float) -> str:
        return words.number(self.scale * level)

    def with_unit(self, level: float) -> str:
        return f"{self.shown(level)} {self.unit}".replace(" %", "%").strip()

    def estimate(self, period: Json) -> Json:
        """The plan's level in the unit shown."""
        return words.with_interval(self.scale * period["value"], self.scale * (period["stderr"] or 0.0))

    def shown_level(self, period: Json) -> str:
        """To the digits of the bound, or fewer where its error leaves them in doubt."""
        estimate = self.estimate(period)
        places = min(words.decimals(estimate), words.decimals(estimate["value"]))
        return words.rounded(estimate["value"], places)

    def years(self, periods: Iterable[Json]) -> str:
        covered = (year for period in periods for year in range(period["first_year"], period["last_year"] + 1))
        return words.some_years(self._study, covered)

    @property
    def broken(self) -> list[Json]:
        return [period for period in self.periods if not period["kept"]]

    @property
    def binding(self) -> list[Json]:
        """The periods that are kept, and either have a price or are at their bound."""
        return [each for each in self.periods if each["kept"] and (self.price(each) or self._is_full(each))]

    @property
    def broken_by_the_reference(self) -> bool:
        allowance = 0.0 if self.measure in CERTAIN else ALLOWANCE
        return any(exceeds(period["reference"], (1 + allowance) * period["bound"]) for period in self.periods)

    @property
    def tightest(self) -> Json:
        """The period in which the level is the largest share of its bound."""
        return max(self.periods, key=lambda period: period["value"] / max(period["bound"], 1e-300))

    def _is_full(self, period: Json) -> bool:
        return period["value"] > 0 and period["value"] >= _AT_THE_BOUND * period["bound"]

    def price(self, period: Json) -> float:
        """The gain in mean NPV from one more of the unit shown. 0 where it is unknown or negligible."""
        price = period.get("price") or 0.0
        worth = price * (period["bound"] or 1 / self.scale)
        return price / self.scale if worth > _NEGLIGIBLE_WORTH * abs(self._cost) else 0.0

    def gain_from(self, share: float) -> float:
        """By the prices, from raising every bound by this share."""
        return share * sum(self.price(period) * self.scale * period["bound"] for period in self.periods)

    def verdict(self) -> str:
        """Such as "binds in 2031 to 2033"."""
        if self.broken:
            return f"is broken in {self.years(self.broken)}"
        return f"binds in {self.years(self.binding)}" if self.binding else "does not bind"


def limit_levels(study: Study, result: Json) -> list[LimitLevels]:
    """Nothing for a study with no `[[limits]]`."""
    entries = [entry for entry in result.get("limits") or () if entry["periods"]]
    return [LimitLevels(study, entry, cost=result["plan_cost"]["value"]) for entry in entries]
