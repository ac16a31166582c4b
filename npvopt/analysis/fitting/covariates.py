"""Columns that multiply a unit's hazard by exp(b × value): proportional hazards (Cox, 1972).

A column of numbers has one coefficient b. A column of words has one for each word but the first.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from npvopt.model.values import name_key
from npvopt.support.arrays import Floats
from npvopt.support.errors import InputError, quoted
from npvopt.support.words import listed

MOST_LEVELS = 50
_COLLINEAR = 1e-6  # The share of a column's spread that the others must leave unexplained.
_INVOLVED = 1e-3  # A column's weight in a combination, in standard deviations, above which it is named.


class Covariate(NamedTuple):
    """A column's value for each stretch watched. That of a column of words is the word's place among its `levels`."""

    column: str
    values: Floats
    levels: tuple[str, ...] = ()
    origin: float = 0
    """The number at which it has no effect."""

    @classmethod
    def of(cls, column: str, cells: Sequence[float | str], origin: float = 0) -> Self:
        """From numbers, or from words. These are sorted and told apart without regard to case."""
        distinct = dict.fromkeys(cells)
        if not any(isinstance(cell, str) for cell in distinct):
            return cls(column, np.array(cells, float), origin=origin)
        keys = {cell: name_key(str(cell)) for cell in distinct}
        spellings = {key: str(cell) for cell, key in reversed(keys.items())}
        places = {key: place for place, key in enumerate(sorted(spellings))}
        values = np.array([places[keys[cell]] for cell in cells], float)
        return cls(column, values, tuple(spellings[key] for key in places))

    @property
    def names(self) -> list[str]:
        """Of its coefficients."""
        return [f"{self.column}={level}" for level in self.levels[1:]] if self.levels else [self.column]

    def terms(self, values: Floats) -> Floats:
        """What each coefficient multiplies, with a row for each of `values`."""
        if not self.levels:
            return values[:, None] - self.origin
        return (values[:, None] == np.arange(1, len(self.levels))).astype(float)

    def value_of(self, cell: float | str) -> float:
        """The value of another unit's cell. Raises `ValueError` for one of which the records say nothing."""
        if not self.levels:
            if isinstance(cell, str):
                raise ValueError(f"{quoted(cell)} is not a number, as {quoted(self.column)} is in the records.")
            return cell
        keys = [name_key(level) for level in self.levels]
        if name_key(str(cell)) not in keys:
            known = listed(map(quoted, self.levels), 8)
            raise ValueError(f"no unit on record has {quoted(cell)} under {quoted(self.column)}, only {known}.")
        return keys.index(name_key(str(cell)))


def check_covariates(covariates: Sequence[Covariate], events: Floats, noun: str) -> None:
    """Refuse the columns whose effect cannot be told from so many `events`, each a `noun`, in each stretch."""
    if problems := [text for covariate in covariates if (text := _fault(covariate, events, noun))]:
        raise InputError(*problems)
    if covariates:
        _check_independent(covariates)


def _fault(covariate: Covariate, events: Floats, noun: str) -> str | None:
    column = quoted(covariate.column)
    values = covariate.values
    levels = covariate.levels
    if values.min() == values.max():
        return f"the covariate {column} is the same for every unit, so its effect cannot be told. Leave it out."
    if len(levels) > MOST_LEVELS or len(levels) > max(len(values) / 2, 2):
        return (
            f"the covariate {column} has {len(levels):,} different words for {len(values):,} units, as a column of "
            "names has. Give one that puts the units in a few groups."
        )
    at_events = np.unique(values[events > 0])
    if eventless := [quoted(level) for place, level in enumerate(levels) if place not in at_events]:
        return (
            f"the covariate {column} has no {noun} at {listed(eventless, 8)}, so no factor can be told there. "
            "Keep only its other words with --where (in a study, where), or leave it out."
        )
    if len(at_events) == 1 and at_events[0] in (values.min(), values.max()):
        return (
            f"the covariate {column} is {quoted(at_events[0])} at every {noun}, so its effect has no bound. "
            "Leave it out."
        )
    return None


def _check_independent(covariates: Sequence[Covariate]) -> None:
    """Refuse the first term that those before it, and a constant, add up to."""
    owners = [covariate.column for covariate in covariates for _ in covariate.names]
    terms = np.column_stack([covariate.terms(covariate.values) for covariate in covariates])
    correlations = np.atleast_2d(np.corrcoef(terms, rowvar=False))
    for index in range(1, len(owners)):
        with_earlier = correlations[:index, index]
        weights = np.linalg.solve(correlations[:index, :index], with_earlier)
        if 1 - weights @ with_earlier < _COLLINEAR:
            involved = [owners[other] for other in np.flatnonzero(abs(weights) > _INVOLVED)]
            named = listed(map(quoted, dict.fromkeys([*involved, owners[index]])), 8)
            raise InputError(
                f"the covariates {named} are collinear: one follows from the rest, so their effects cannot be told "
                "apart. Leave one out."
            )
