"""The laws of a life or of a rate of repairs: six families, and a tabulated hazard."""

import math
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from npvopt.model.families import FAMILIES
from npvopt.model.keys import Kind
from npvopt.model.schema import Schema
from npvopt.model.tabulated import TabulatedHazard
from npvopt.model.values import (
    COUNT,
    NUMBER,
    SHARE,
    PositiveDuration,
    bounded,
    choose,
    integer,
    is_list,
    number,
    proportion,
    read_each,
    years,
)
from npvopt.support.errors import InputError, Problem, inside, quoted

_MOST_DEVIATION = 50
_LARGEST_LOG = 700

Shape = Annotated[float, bounded(number, positive=True, most=100_000), NUMBER]


def _deviation(value: Any) -> float:
    deviation = proportion(value)
    if deviation >= 1 and "%" not in str(value):
        raise ValueError(f'{quoted(value)} looks like a percentage. Write "{deviation:g}%", or "{100 * deviation:g}%".')
    if not 0 <= deviation <= _MOST_DEVIATION:
        raise ValueError(
            f'{quoted(value)} is out of range. Write a share from 0 to {_MOST_DEVIATION:.0%}, such as "20%".'
        )
    return deviation


def _typed(deviation: float) -> float | str:
    """A deviation in the form that reads back."""
    return deviation if deviation < 1 else f"{Decimal(repr(deviation)).scaleb(2):f}%"


def _correlation(value: Any) -> float:
    if not -1 <= (correlation := proportion(value)) <= 1:
        raise ValueError(f"{quoted(value)} is out of range. Write a correlation from -1 to 1.")
    return correlation


class _Sparse(Schema):
    """A table that shows only the keys that were stated."""

    @model_serializer(mode="wrap")
    def _stated(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {name: value for name, value in dump(self).items() if value is not None}

    def __repr_args__(self) -> Any:
        return [(name, value) for name, value in self if value is not None]


_Deviation = Annotated[float, BeforeValidator(_deviation), PlainSerializer(_typed), SHARE]


class Uncertainty(_Sparse):
    """The standard deviations of the logarithms of a law's parameters, which are jointly normal."""

    shape: _Deviation | None = None
    scale: _Deviation | None = None
    mean: _Deviation | None = None
    median: _Deviation | None = None
    sigma: _Deviation | None = None
    correlation: Annotated[float, BeforeValidator(_correlation), NUMBER] | None = None


class Fitted(Schema):
    """The records that a law was fitted on."""

    failures: Annotated[int, bounded(integer), COUNT]
    units: Annotated[int, bounded(integer), COUNT]


class Law(_Sparse):
    """The law of a new unit's life."""

    law: str
    uncertainty: Uncertainty | None = None
    fitted: Fitted | None = None

    @model_validator(mode="after")
    def _own_parameters(self) -> Self:
        for name, value in self.uncertainty or ():
            if value is not None and name not in (*self.parameters, "correlation"):
                text = f"the {self.law} law has no {name}. Use {' or '.join(self.parameters)}."
                raise InputError(Problem(text, ("uncertainty", name)))
        return self

    @property
    def parameters(self) -> dict[str, float]:
        return {name: value for name, value in self if name not in Law.model_fields}

    def _arguments(self) -> tuple[float, float]:
        """The shape and the scale, whatever the law calls them."""
        values = self.__dict__
        return values["shape"], values["scale"]

    def distribution(self) -> Any:
        """The frozen `scipy.stats` law of a new unit's life, in years."""
        from npvopt.model.distributions import DISTRIBUTIONS  # scipy.stats takes a second to import.

        shape, scale = self._arguments()
        family = DISTRIBUTIONS[self.law]
        return family(*[shape] * family.numargs, scale=scale)


class Weibull(Law):
    law: Literal["weibull"] = "weibull"
    shape: Shape
    scale: PositiveDuration


class Exponential(Law):
    law: Literal["exponential"] = "exponential"
    mean: PositiveDuration

    def _arguments(self) -> tuple[float, float]:
        return 1.0, self.mean


class Lognormal(Law):
    law: Literal["lognormal"] = "lognormal"
    median: PositiveDuration
    sigma: Annotated[float, bounded(number, positive=True, most=100), NUMBER]

    def _arguments(self) -> tuple[float, float]:
        return self.sigma, self.median


class Gamma(Law):
    law: Literal["gamma"] = "gamma"
    shape: Shape
    scale: PositiveDuration


class Gompertz(Law):
    law: Literal["gompertz"] = "gompertz"
    shape: Shape
    scale: PositiveDuration


class Loglogistic(Law):
    law: Literal["loglogistic"] = "loglogistic"
    shape: Shape
    scale: PositiveDuration


def _column(read: Callable[[Any], float]) -> BeforeValidator:
    def check(values: Any) -> tuple[float, ...]:
        if not is_list(values) or len(values) == 0:
            raise ValueError(f"{quoted(values)} is not a list of numbers. Write one such as [0, 50, 70].")
        return read_each(values, bounded(read).func)  # type: ignore[arg-type]

    return BeforeValidator(check)


class Tabulated(Law):
    """A hazard a year that is linear between the ages, and constant outside them."""

    law: Literal["table"] = "table"
    ages: Annotated[tuple[float, ...], _column(years), Kind("duration", listed=True)]
    hazard: Annotated[tuple[float, ...], _column(proportion), Kind("number", listed=True)]

    @model_validator(mode="before")
    @classmethod
    def _exact(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and data.get("uncertainty") is not None:
            text = "a table has no parameters to be uncertain of. Leave it out, and vary the table in a sensitivity."
            raise InputError(Problem(text, ("uncertainty",)))
        return data

    @model_validator(mode="after")
    def _one_hazard_an_age(self) -> Self:
        if len(self.ages) != len(self.hazard):
            text = f"{len(self.hazard)} values for {len(self.ages)} ages. Give one hazard for each age."
            raise InputError(Problem(text, ("hazard",)))
        for index, (before, age) in enumerate(pairwise(self.ages), 1):
            if age <= before:
                raise InputError(Problem(f"{age:g} comes after {before:g}. List the ages rising.", ("ages", index)))
        return self

    @property
    def parameters(self) -> dict[str, float]:
        return {}

    @property
    def _curve(self) -> TabulatedHazard:
        return TabulatedHazard(self.ages, self.hazard)

    def distribution(self) -> Any:
        from npvopt.model.distributions import tabulated_distribution

        return tabulated_distribution(self._curve)


NEVER = Tabulated(ages=(0.0,), hazard=(0.0,))
"""The life of a unit that is only ever repaired."""

LAWS: dict[str, type[Law]] = {
    law.model_fields["law"].default: law for law in (Weibull, Exponential, Lognormal, Gamma, Gompertz, Loglogistic)
}
"""The families, which have parameters and can be fitted."""
ALL_LAWS = LAWS | {"table": Tabulated}


def law_name(value: Any, among: Mapping[str, type[Law]] = LAWS) -> str:
    """The name of a law, however it is cased or hyphenated."""
    return choose(value.replace("-", "") if isinstance(value, str) else value, list(among))


def _life(value: Any) -> Law:
    if isinstance(value, Law):
        return value
    if not isinstance(value, Mapping):
        raise ValueError(f'{quoted(value)} is not a law. Write one like {{ law = "weibull", scale = 60, shape = 3 }}.')
    if "law" not in value:
        raise InputError(Problem(f"missing. Name one of {', '.join(ALL_LAWS)}.", ("law",)))
    try:
        name = law_name(value["law"], among=ALL_LAWS)
    except ValueError as error:
        raise InputError(*inside(("law",), error)) from None
    if "records" in value:
        raise InputError(Problem("only a study file can point to records. In code, call npvopt.fit.", ("records",)))
    if value.get("uncertainty") is True:
        text = 'true needs records to fit the law to. Give them, or write { scale = "20%", shape = "10%" }.'
        raise InputError(Problem(text, ("uncertainty",)))
    return ALL_LAWS[name].model_validate(
        {**value, "law": name} | ({"uncertainty": None} if value.get("uncertainty") is False else {})
    )


Life = Annotated[
    Weibull | Exponential | Lognormal | Gamma | Gompertz | Loglogistic | Tabulated,
    Field(discriminator="law"),
    BeforeValidator(_life),
]


def hazard(law: Law, ages: Any) -> Any:
    """A year. It is infinite at age 0 for a shape below 1."""
    if isinstance(law, Tabulated):
        return law._curve.hazard(ages)
    return FAMILIES[law.law].hazard(ages, *law._arguments())


def cumulative_hazard(law: Law, ages: Any) -> Any:
    if isinstance(law, Tabulated):
        return law._curve.cumulative_hazard(ages)
    return FAMILIES[law.law].cumulative_hazard(ages, *law._arguments())


def age_at(law: Law, cumulative_hazards: Any) -> Any:
    """The inverse of `cumulative_hazard`. It is infinite where a tabulated hazard dies out before."""
    if isinstance(law, Tabulated):
        return law._curve.age(cumulative_hazards)
    return FAMILIES[law.law].age(cumulative_hazards, *law._arguments())


def log_survival(life: Law, ages: Any) -> Any:
    return -cumulative_hazard(life, ages)


def median_life(life: Law) -> float:
    return float(age_at(life, math.log(2)))


def factor_for_mean(life: Law, mean: float) -> float:
    """The factor on the hazard of a Weibull or exponential life that gives it this mean."""
    shape, scale = life._arguments()
    log_mean = math.log(scale) + math.lgamma(1 + 1 / shape)
    return math.exp(min(shape * (log_mean - math.log(mean)), _LARGEST_LOG))


def has_memory(law: Law) -> bool:
    """Whether the hazard depends on the age."""
    if isinstance(law, Tabulated):
        return len(set(law.hazard)) > 1
    return not (isinstance(law, Exponential) or (isinstance(law, Weibull | Gamma) and law.shape == 1))


def log_covariance_root(life: Law) -> Any:
    """The lower triangular matrix that turns standard normal draws into changes of the parameters' logarithms.

    Its rows follow `life.parameters`. It is None for a law that is taken as exact.
    """
    if life.uncertainty is None:
        return None
    deviations = np.array([getattr(life.uncertainty, name) or 0.0 for name in life.parameters])
    correlation, size = life.uncertainty.correlation or 0.0, len(deviations)
    root = np.array([[1.0, 0.0], [correlation, (1 - correlation**2) ** 0.5]])[:size, :size]
    return deviations[:, None] * root if deviations.any() else None


def unlikely_laws(life: Law, deviations: float) -> Iterator[Law]:
    """The laws that many standard deviations from an uncertain one, in eight directions."""
    if life.uncertainty is None or (root := log_covariance_root(life)) is None:
        return
    for angle in (turn * math.pi / 4 for turn in range(8)):
        changes = deviations * root @ [math.cos(angle), math.sin(angle)][: len(root)]
        moved = zip(life.parameters.items(), changes, strict=True)
        yield life.with_keys(**{name: value * math.exp(change) for (name, value), change in moved})


def wears_out(life: Law) -> bool:
    """Whether the hazard rises through most of a life. If not, a new unit is no safer than an old one."""
    if isinstance(life, Weibull | Gamma | Loglogistic):
        return life.shape > 1
    if isinstance(life, Lognormal):
        return life.sigma < 1.2  # Beyond this the hazard peaks within the first tenth or so of the lives.
    if isinstance(life, Tabulated):
        return any(later > earlier for earlier, later in pairwise(life.hazard))
    return isinstance(life, Gompertz)
