"""What a fit is asked, besides its records: the arguments of `fit`, which are also the keys of a life or a rate."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from npvopt.analysis.fitting.fits import parameter_names
from npvopt.files.records.kinds import RowKind, plain_kind
from npvopt.files.tabular import columns
from npvopt.files.tabular.cells.values import Column
from npvopt.model.laws import LAWS, law_name
from npvopt.model.schema import Schema
from npvopt.model.values import MAX_HORIZON, Flag, choice, name_key, number
from npvopt.support.errors import InputError, Problem, inside, quoted, suggestion

LAST_YEAR = 10_000


def is_year(number: float) -> bool:
    """Whether a number is a calendar year, as no age is."""
    return MAX_HORIZON < number < LAST_YEAR


def _law(value: Any) -> str | None:
    return None if value is None else law_name(value)


def _year(value: Any) -> float | None:
    if value is None:
        return None
    [year] = Column(columns.Field("date"), "", columns.Context()).read([str(value).strip()])
    if not (isinstance(year, float) and is_year(year)):
        raise ValueError(f"{quoted(value)} is not a plain date. Write 2005 or 2005-12-31.")
    return year


def _pairs(value: Any, example: str) -> Mapping[Any, Any]:
    """A table, or its text in a workbook's cell: "Burst=repair; Inspection=ignore"."""
    entries = [entry.rpartition("=") for entry in value.split(";") if entry.strip()] if isinstance(value, str) else []
    if entries and all(equals for _, equals, _ in entries):
        return {name.strip(): each.strip() for name, _, each in entries}
    if not isinstance(value, Mapping | None):
        raise ValueError(f"{quoted(value)} is not {example}.")
    return value or {}


def _parameters(value: Any) -> dict[str, Any]:
    pairs = _pairs(value, "a parameter and its value. Write one like { shape = 3 }")
    return {name_key(str(name)): each for name, each in pairs.items()}


def _meanings(value: Any) -> dict[str, str]:
    meanings: dict[str, str] = {}
    kinds: dict[str, RowKind] = {}
    for typed, meaning in _pairs(value, 'a table of values and kinds. Write one like { Burst = "repair" }').items():
        code = "" if typed is None else columns.as_label(typed).strip()
        if (kind := plain_kind(meaning)) is None:
            mend = suggestion(str(meaning), list(RowKind))
            raise ValueError(f"{quoted(meaning)}, for {quoted(code)}, is not a kind of row. {mend}")
        if kinds.setdefault(name_key(code), kind) is not kind:
            raise ValueError(f"{quoted(code)} is given two kinds. Keep one.")
        meanings[code] = kind.value
    return meanings


def _label(value: Any) -> str:
    if not isinstance(value, str | int | float) or not str(value).strip():
        raise ValueError(f'{quoted(value)} will not do. Write it as the table does, such as "Soil".')
    return columns.as_label(value).strip()


def _mode(value: Any) -> str | None:
    return None if value is None else _label(value)


def _titles(value: Any) -> tuple[str, ...]:
    listed = value if isinstance(value, list | tuple) else [value]
    return () if value is None else tuple(dict.fromkeys(map(_label, listed)))


def _origins(value: Any) -> dict[str, float]:
    pairs = _pairs(value, "a table of covariates and numbers. Write one like { Year = 1970 }")
    return {name_key(str(title)): number(origin) for title, origin in pairs.items()}


class FitSettings(Schema):
    """Dates are calendar years. With `fix` there is always a `law`."""

    law: Annotated[str | None, BeforeValidator(_law)] = None
    fix: Annotated[dict[str, Any], BeforeValidator(_parameters)] = Field(default_factory=dict)
    observed_from: Annotated[float | None, BeforeValidator(_year)] = None
    observed_until: Annotated[float | None, BeforeValidator(_year)] = None
    skip_bad_rows: Flag = False
    values: Annotated[dict[str, str], BeforeValidator(_meanings)] = Field(default_factory=dict)
    """The `RowKind` of each value of the column `event`."""
    repairs: Flag = False
    """Whether a row with no other meaning is a repair."""
    mode: Annotated[str | None, BeforeValidator(_mode)] = None
    covariates: Annotated[tuple[str, ...], BeforeValidator(_titles)] = ()
    origins: Annotated[dict[str, float], BeforeValidator(_origins)] = Field(default_factory=dict)
    """The number from which a covariate is counted, in place of 0."""
    ages: Annotated[Literal["own", "running"], choice("own", "running")] | None = None
    """Whether each row's age is that of its own unit, or runs on over the rows of one name."""
    register_dates: Annotated[Literal["first", "present"], choice("first", "present")] | None = None
    """Whether a register dates each position's first unit, or the one that is now in place."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.observed_from and self.observed_until and self.observed_from >= self.observed_until:
            raise InputError(Problem("this is not after observed_from. Swap them.", ("observed_until",)))
        if unused := self.origins.keys() - map(name_key, self.covariates):
            raise InputError(Problem(f"{quoted(min(unused))} is not among the covariates. Add it.", ("origins",)))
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
