"""A study's own components of one part: as the register of a log, and as the takers of the fitted factors."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from npvopt.analysis.fitting.ranking import Ranking
from npvopt.files.records.factors import factors_of_rows
from npvopt.files.records.matching import NameFinder
from npvopt.files.records.register import Position, Register
from npvopt.files.records.rows import cited
from npvopt.files.records.traits import Traits
from npvopt.files.registers.draft import length_units, rows_in
from npvopt.files.tabular.tables import DataTable
from npvopt.model.values import date, factor, integer, name_key, years
from npvopt.support.errors import InputError, Problem, quoted


class OwnComponents:
    """`study` is unchecked keys, and `table` is what its components were read from, if anything.

    A component that is faulty is passed over, since the study itself says what is wrong with it.
    """

    def __init__(self, study: dict[str, Any], table: DataTable | None, part: str) -> None:
        self.study = study
        self.part = part
        self.length_unit = length_units(study).get(name_key(part))
        self.entries = rows_in(study, "components")
        self.rows = [row for row, each in enumerate(self.entries) if name_key(str(each.get("part"))) == name_key(part)]
        usual_length = 1.0 if self.length_unit else None
        self.traits = Traits([{**each, "length": each.get("length") or usual_length} for each in self.entries], table)

    @property
    def have_lengths(self) -> bool:
        return any(self.entries[row].get("length") for row in self.rows)

    def _name(self, row: int) -> str:
        return str(self.entries[row].get("name"))

    def register(self, ages_at: float | None) -> Register:
        """Their ages are those in the year `ages_at`."""
        positions = []
        for row in self.rows:
            each = self.entries[row]
            with suppress(ValueError):
                age = years(each.get("age") or 0)
                installed = date(each["installed"]) if each.get("installed") else (ages_at or math.nan) - age
                positions.append(Position(self._name(row), row, installed, quantity=integer(each.get("count", 1))))
        if not positions:
            raise InputError(Problem(f"the study has no component of {quoted(self.part)}. Add them.", ("register",)))
        others = map(self._name, sorted(set(range(len(self.entries))) - set(self.rows)))
        return Register("the study's register", positions, list(others), self.traits)

    def take_factors(self, law: str, ranking: Ranking, on_record: Mapping[str, float]) -> None:
        """Give each its factor on `law`, times any that it states."""
        components = [dict(each) for each in self.entries]
        for row, fitted in self._factors(ranking, on_record).items():
            try:
                factor(fitted)
            except ValueError:
                text = (
                    f"they give {quoted(self._name(row))} a factor of {fitted:.3g}, which no study takes. The law is "
                    "that of a unit whose covariates are 0, so count each from a usual value, with origins."
                )
                raise InputError(Problem(text, ("covariates",))) from None
            stated = components[row].get("factors") or {}
            with suppress(ValueError, TypeError, AttributeError):
                name = next((name for name in stated if name_key(name) == name_key(law)), law)
                components[row]["factors"] = {**stated, name: fitted * factor(stated.get(name, 1))}
        if components and len(components) == len(self.study["components"]):
            self.study["components"] = components

    def _factors(self, ranking: Ranking, on_record: Mapping[str, float]) -> dict[int, float]:
        """By the component's row: that of its name in the records, or else that of its own columns."""
        by_key = {name_key(name): value for name, value in on_record.items()}
        finder = NameFinder(by_key)
        factors = {row: by_key[key] for row in self.rows if (key := finder.find(self._name(row)))}
        if not (others := [row for row in self.rows if row not in factors]):
            return factors
        if lacking := [each.column for each in ranking.observed.covariates if not self.traits.has(each.column)]:
            text = (
                f"the records give no factor for {cited(map(self._name, others))}. Give each a row there with its "
                f"name and covariates, or give the components a column {quoted(lacking[0])}."
            )
            raise InputError(Problem(text, ("covariates",)))
        found = dict(zip(others, factors_of_rows(ranking, self.traits, others), strict=True))
        if problems := [each._replace(location=()) for each in found.values() if isinstance(each, Problem)]:
            raise InputError(*problems)
        return factors | {row: each for row, each in found.items() if isinstance(each, float)}
