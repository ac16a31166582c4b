"""What a fit is asked, besides its records: the arguments of `fit`, which are also the keys of a part's life."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from npvopt.analysis.fitting.fits import parameter_names
from npvopt.files.tabular import columns
from npvopt.files.tabular.cells.values import Column
from npvopt.model.laws import LAWS, law_name
from npvopt.model.schema import Schema
from npvopt.model.values import MAX_HORIZON, Flag, name_key
from npvopt.support.errors import InputError, Problem, inside, quoted


def _law(value: Any) -> str | None:
    return None if value is None else law_name(value)


def _year(value: Any) -> float | None:
    if value is None:
        return None
    [year] = Column(columns.Field("date"), "", columns.Context()).read([str(value).strip()])
    if not (isinstance(year, float) and MAX_HORIZON < year < 10_000):
        raise ValueError(f"{quoted(value)} is not a plain date. Write 2005 or 2005-12-31.")
    return year


def _parameters(value: Any) -> dict[str, Any]:
    if isinstance(value, str) and "=" in value:
        value = dict([map(str.strip, value.split("=", 1))])  # type: ignore[list-item]
    if not isinstance(value, Mapping | None):
        raise ValueError(f"{quoted(value)} is not a parameter and its value. Write one like {{ shape = 3 }}.")
    return {name_key(str(name)): each for name, each in (value or {}).items()}


class Settings(Schema):
    """Dates are calendar years. With `fix` there is always a `law`."""

    law: Annotated[str | None, BeforeValidator(_law)] = None
    observed_from: Annotated[float | None, BeforeValidator(_year)] = None
    observed_until: Annotated[float | None, BeforeValidator(_year)] = None
    skip_bad_rows: Flag = False
    fix: Annotated[dict[str, Any], BeforeValidator(_parameters)] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.observed_from and self.observed_until and self.observed_from >= self.observed_until:
            raise InputError(Problem("this is not after observed_from. Swap them.", ("observed_until",)))
        if not self.fix:
            return self
        law = self.law or ("lognormal" if self.fix.keys() & parameter_names("lognormal") else "weibull")
        names = parameter_names(law)
        if unknown := [name for name in self.fix if name not in names]:
            raise InputError(Problem(f"the {law} law has no {quoted(unknown[0])}. Use {' or '.join(names)}.", ("fix",)))
        if len(self.fix) == len(names):
            raise InputError(Problem("this leaves nothing to fit. State the law in the study, or fix less.", ("fix",)))
        try:
            values = LAWS[law].model_validate(dict.fromkeys(names, 1) | self.fix).parameters
        except InputError as error:
            raise InputError(*inside(("fix",), error)) from None
        return self.with_keys(law=law, fix={name: values[name] for name in self.fix})

    @property
    def windowed(self) -> bool:
        return bool(self.observed_from or self.observed_until)
