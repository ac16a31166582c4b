"""The six lifetime laws."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from npvopt.model.errors import InputError, Problem, inside, quoted
from npvopt.model.schema import Schema
from npvopt.model.values import NUMBER, PositiveDuration, bounded, choose, number

Shape = Annotated[float, bounded(number, positive=True, most=100_000), NUMBER]


class Law(Schema):
    law: str

    def _arguments(self) -> tuple[tuple[float, ...], float]:
        """The shapes and the scale that scipy takes."""
        values = self.__dict__
        return (values["shape"],), values["scale"]

    def distribution(self) -> Any:
        """The frozen `scipy.stats` law of a new unit's life, in years."""
        shapes, scale = self._arguments()
        return _family(self.law)(*shapes, scale=scale)


class Weibull(Law):
    law: Literal["weibull"] = "weibull"
    shape: Shape
    scale: PositiveDuration


class Exponential(Law):
    law: Literal["exponential"] = "exponential"
    mean: PositiveDuration

    def _arguments(self) -> tuple[tuple[float, ...], float]:
        return (), self.mean


class Lognormal(Law):
    law: Literal["lognormal"] = "lognormal"
    median: PositiveDuration
    sigma: Annotated[float, bounded(number, positive=True, most=100), NUMBER]

    def _arguments(self) -> tuple[tuple[float, ...], float]:
        return (self.sigma,), self.median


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
    return LAWS[name].model_validate({**value, "law": name})


Life = Annotated[
    Weibull | Exponential | Lognormal | Gamma | Gompertz | Loglogistic,
    Field(discriminator="law"),
    BeforeValidator(_life),
]


def _family(law: str) -> Any:
    from npvopt.model.families import FAMILIES  # scipy.stats takes most of a second to import.

    return FAMILIES[law]


def log_survival(life: Law, ages: Any) -> Any:
    """`life.distribution().logsf(ages)`, without the millisecond that freezing a law takes."""
    import numpy as np

    shapes, scale = life._arguments()
    with np.errstate(all="ignore"):
        return _family(life.law).logsf(ages, *shapes, scale=scale)


def wears_out(life: Law) -> bool:
    """Whether the hazard rises through most of a life. If not, a new unit is no safer than an old one."""
    if isinstance(life, Weibull | Gamma | Loglogistic):
        return life.shape > 1
    if isinstance(life, Lognormal):
        return life.sigma < 1.2  # Beyond this the hazard peaks within the first tenth or so of the lives.
    return isinstance(life, Gompertz)
