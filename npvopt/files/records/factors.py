"""The factor that its covariates put on each unit's hazard."""

from collections.abc import Sequence

import numpy as np

from npvopt.analysis.fitting.covariates import Covariate
from npvopt.analysis.fitting.ranking import Ranking
from npvopt.files.records.entries import History
from npvopt.files.records.traits import Traits, Value
from npvopt.files.tabular.columns import Fault
from npvopt.support.errors import Problem

_LARGEST_LOG = 700  # Short of overflow.


def factors_of_rows(ranking: Ranking, traits: Traits, rows: Sequence[int]) -> list[float | Problem]:
    """By the best law. A row whose covariates are missing, or unlike any on record, has its problem instead."""
    problems: dict[int, Problem] = {}
    terms = []
    for covariate in ranking.observed.covariates:
        cells = traits.values(covariate.column, rows, words=bool(covariate.levels))
        known = {cell: _value(covariate, cell) for cell in set(cells)}
        values = np.zeros(len(rows))
        for place, cell in enumerate(cells):
            if isinstance(value := known[cell], Fault):
                problems[place] = traits.problem(rows[place], covariate.column, value)
            else:
                values[place] = value
        terms.append(covariate.terms(values))
    logs = np.column_stack(terms) @ ranking.fits[0].coefficient_values
    factors = np.exp(np.clip(logs, -_LARGEST_LOG, _LARGEST_LOG)).tolist()
    return [problems.get(place, factor) for place, factor in enumerate(factors)]


def _value(covariate: Covariate, cell: Value) -> float | Fault:
    try:
        return cell if isinstance(cell, Fault) else covariate.value_of(cell)
    except ValueError as error:
        return Fault(str(error))


def named_factors(ranking: Ranking, traits: Traits, histories: Sequence[History]) -> dict[str, float]:
    """Of each position that has a name and covariates. Where its lives differ in these, the last one's count."""
    rows = {each.name: each.traits_row for each in histories if each.name and each.traits_row is not None}
    if not ranking.observed.covariates or not rows:
        return {}
    factors = factors_of_rows(ranking, traits, list(rows.values()))
    return {name: factor for name, factor in zip(rows, factors, strict=True) if isinstance(factor, float)}
