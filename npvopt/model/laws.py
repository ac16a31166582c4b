"""The six lifetime laws."""

import math
from collections.abc import Iterator, Mapping
from decimal import Decimal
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
from npvopt.model.schema import Schema
from npvopt.model.values import (
    COUNT,
    NUMBER,
    SHARE,
    PositiveDuration,
    bounded,
    choose,
    integer,
    number,
    proportion,
)
from npvopt.support.errors import InputError, Problem, inside, quoted

_MOST_DEVIATION = 50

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

        (shape, scale), family = self._arguments(), DISTRIBUTIONS[self.law]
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


LAWS: dict[str, type[Law]] = {
    law.model_fields["law"].default: law for law in (Weibull, Exponential, Lognormal, Gamma, Gompertz, Loglogistic)
}


def law_name(value: Any) -> str:
    """The name of a law, however it is cased or hyphenated."""
    return choose(value.replace("-", "") if isinstance(value, str) else value, list(LAWS))


def _life(value: Any) -> Law:
    if isinstance(value, Law):
        return value
    if not isinstance(value, Mapping):
        raise ValueError(f'{quoted(value)} is not a law. Write one like {{ law = "weibull", scale = 60, shape = 3 }}.')
    if "law" not in value:
        raise InputError(Problem(f"missing. Name one of {', '.join(LAWS)}.", ("law",)))
    try:
        name = law_name(value["law"])
    except ValueError as error:
        raise InputError(*inside(("law",), error)) from None
    if "records" in value:
        raise InputError(Problem("only a study file can point to records. In code, call npvopt.fit.", ("records",)))
    if value.get("uncertainty") is True:
        text = 'true needs records to fit the law to. Give them, or write { scale = "20%", shape = "10%" }.'
        raise InputError(Problem(text, ("uncertainty",)))
    return LAWS[name].model_validate(
        {**value, "law": name} | ({"uncertainty": None} if value.get("uncertainty") is False else {})
    )


Life = Annotated[
    Weibull | Exponential | Lognormal | Gamma | Gompertz | Loglogistic,
    Field(discriminator="law"),
    BeforeValidator(_life),
]


def log_survival(life: Law, ages: Any) -> Any:
    return -FAMILIES[life.law].cumulative_hazard(ages, *life._arguments())


def median_life(life: Law) -> float:
    return float(FAMILIES[life.law].age(math.log(2), *life._arguments()))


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
        yield life.model_copy(update={name: value * math.exp(change) for (name, value), change in moved})


def wears_out(life: Law) -> bool:
    """Whether the hazard rises through most of a life. If not, a new unit is no safer than an old one."""
    if isinstance(life, Weibull | Gamma | Loglogistic):
        return life.shape > 1
    if isinstance(life, Lognormal):
        return life.sigma < 1.2  # Beyond this the hazard peaks within the first tenth or so of the lives.
    return isinstance(life, Gompertz)
