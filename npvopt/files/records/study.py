"""The lives and the rates of a study that point to records, and the factors that these give its components."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from npvopt.analysis.fitting.fits import LawFit, parameter_names
from npvopt.analysis.fitting.observations import Role
from npvopt.analysis.fitting.ranking import Ranking
from npvopt.analysis.fitting.results import Fit
from npvopt.files.notes import note
from npvopt.files.readings import Readings
from npvopt.files.records.factors import factors_of_rows
from npvopt.files.records.fitter import Fitter
from npvopt.files.records.layouts import LOG, RECORDS, REGISTER, is_log, looking_for
from npvopt.files.records.matching import NameFinder
from npvopt.files.records.reading import Records, read_lives, read_log, read_log_and_register
from npvopt.files.records.register import Position, Register, register_of
from npvopt.files.records.rows import cited, part_names
from npvopt.files.records.settings import FitSettings
from npvopt.files.records.sources import SHARED_OPTIONS, Opened, open_source, share_options
from npvopt.files.records.traits import Traits
from npvopt.files.registers.draft import length_units, names_in, rows_in
from npvopt.files.tabular.cells.words import FLAGS, fold, squeezed
from npvopt.files.tabular.layouts import Layout
from npvopt.files.tabular.sheets import Sheet
from npvopt.files.tabular.sources import Reading, read_source
from npvopt.files.tabular.tables import DataTable
from npvopt.model.laws import LAWS, Law
from npvopt.model.repairs import LIFE
from npvopt.model.schema import is_frame, unknown_key
from npvopt.model.values import date, factor, integer, name_key, years
from npvopt.support.errors import InputError, Problem, inside, quoted

_KEYS = ("records", "register", "uncertainty", *SHARED_OPTIONS, *FitSettings.model_fields)


class _Wanted(NamedTuple):
    """A law to fit: a part's life, or the rate of one of its modes of repair."""

    role: Role
    part: str
    name: str
    """What a component's `factors` call it."""
    keys: Mapping[str, Any]
    folder: Path

    @property
    def title(self) -> str:
        of_part = f"of {quoted(self.part)}"
        return f"The life {of_part}" if self.role == "life" else f"The rate of {quoted(self.name)} {of_part}"

    def table_name(self, key: str) -> str:
        """The name under which its records or its register are pinned."""
        owner = f"parts.{self.part}" if self.role == "life" else f"repairs.{self.part}.{self.name}"
        return f"{owner}.{self.role}.{key}"


def _switch(value: Any) -> bool | None:
    """Whether a key that may also hold a file or a table is simply on or off."""
    return None if is_frame(value) else (FLAGS | {"none": False}).get(fold(str(value)))


@contextmanager
def _under(*keys: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(*inside(keys, error)) from None


class StudyRecords:
    """Fits the laws of one study, reading each table of records once.

    `study` is its unchecked keys, whose components take their factors. `sheets` are its own if it is a workbook, and
    `components` is the table that those were read from, if any.
    """

    def __init__(
        self, study: dict[str, Any], sheets: Sequence[Sheet], readings: Readings, components: DataTable | None
    ) -> None:
        self.study = study
        self.sheets = sheets
        self.readings = readings
        self.components = components
        self._read: dict[str, tuple[Records, DataTable | None]] = {}
        self._rates: dict[str, str] = {}

    def law(self, role: Role, entry: Mapping[str, Any], folder: Path) -> Law:
        """The law that a part or a repair asks for. A problem of one of its keys is located from the law."""
        name = str(entry.get("name"))
        part = name if role == "life" else str(entry.get("part"))
        wanted = _Wanted(role, part, LIFE if role == "life" else name, entry[role], folder)
        fitter = self._fitter(wanted, self._settings(wanted))
        result = fitter.fit(role, self._length_unit(wanted))
        for warning in result.warnings:
            note(f"{wanted.title}, from {fitter.table.sheet}: {warning}")
        if role == "rate":
            self._check_lengths(wanted, fitter, has_lengths=result.length_unit is not None)
            self._note_counted_twice(wanted)
        ranking = result.of_lives or result.of_repairs
        assert ranking is not None
        law = _checked(ranking.fits[0], wanted.keys.get("uncertainty"))
        if fitter.settings.covariates:
            self._give_factors(wanted, self._factors(wanted, result, ranking))
        return law

    def _settings(self, wanted: _Wanted) -> FitSettings:
        keys = wanted.keys
        fix = "records give the law's parameters. Remove this, or write fix = {{ {} = ... }} to fit only the other."
        beside = "this belongs to the table: records = {{ file = ..., {} = ... }}."
        mends = {name: fix.format(name) for law in LAWS for name in parameter_names(law)}
        mends |= {key: beside.format(key) for key in Reading.model_fields}
        problems = [
            Problem(mends.get(key) or unknown_key(key, list(_KEYS)), (key,)) for key in keys if key not in _KEYS
        ]
        if "law" not in keys:
            problems.append(Problem("missing. Name the law to fit; npvopt fit ranks them.", ("law",)))
        given = {key: keys[key] for key in FitSettings.model_fields if key in keys}
        given.setdefault("repairs", wanted.role == "rate")
        if _switch(keys.get("register")) is not False and self._start_year:
            given.setdefault("observed_until", self._start_year)
        try:
            settings = FitSettings.model_validate(given)
        except InputError as error:
            problems += inside((), error)
        if problems:
            raise InputError(*problems)
        return settings

    def _fitter(self, wanted: _Wanted, settings: FitSettings) -> Fitter:
        records, table = self._tables(wanted, settings)
        self.readings.add(wanted.table_name("records"), records.table)
        part: str | None = wanted.part
        register = None
        if table is not None:
            self.readings.add(wanted.table_name("register"), table)
            register = register_of(table, part, records.table, settings)
        elif records.is_log:
            register = self._own_register(wanted, settings)
        names = part_names(records.table)
        if len(names) == 1 and name_key(names[0]) != name_key(wanted.part):
            note(f"{wanted.title} is fitted to {records.table.sheet}, whose rows are all of {quoted(names[0])}.")
        if register is None and len(names) < 2:
            part = None
        return Fitter(records, register, part, settings, parts=names_in(self.study, "parts"))

    def _tables(self, wanted: _Wanted, settings: FitSettings) -> tuple[Records, DataTable | None]:
        """The records, and their register unless it is the study's own. Each law counts the rows that it leaves out."""
        has_register = _switch(wanted.keys.get("register"))
        tables = [self._open(wanted, "records", RECORDS if has_register is False else LOG)]
        if has_register is None:
            tables.append(self._open(wanted, "register", REGISTER))
        options = dict(wanted.keys)
        if has_register and isinstance(columns := options.get("columns"), Mapping):
            options["columns"] = {key: header for key, header in columns.items() if key != "length"}
        with _under():
            tables = share_options(tables, options)

        # Values that are given leave nothing for `repairs` to change in the reading.
        guided_by = (settings.windowed, settings.values or settings.repairs, bool(settings.mode), settings.covariates)
        key = repr(
            [
                guided_by,
                *((each.source.file, id(each.source.frame), each.source.reading, each.layout) for each in tables),
            ]
        )
        if key not in self._read:
            self._read[key] = self._read_tables(tables, settings)
        records, table = self._read[key]
        return records._replace(table=_own_copy(records.table)), table and _own_copy(table)

    def _read_tables(self, tables: list[Opened], settings: FitSettings) -> tuple[Records, DataTable | None]:
        if len(tables) == 2:
            return read_log_and_register(tables[0], tables[1], settings, names_in(self.study, "parts"))
        if is_log(tables[0].layout):
            return read_log(tables[0], names_in(self.study, "components"), settings), None
        return read_lives(tables[0], settings, parts=()), None

    def _open(self, wanted: _Wanted, key: str, layout: Layout) -> Opened:
        value = wanted.keys[key]
        with _under(key):
            source = read_source(value, wanted.folder)
        source = self.readings.pinned(wanted.table_name(key), source)
        if self._length_unit(wanted):
            layout = looking_for(layout, "length")
        name = squeezed(str(value["file"] if isinstance(value, Mapping) else value))
        if own := [sheet for sheet in self.sheets if squeezed(sheet.name or "") == name]:
            return Opened(source, own, layout)
        return open_source(source, layout)

    @cached_property
    def _start_year(self) -> float | None:
        with suppress(ValueError):
            return date(self.study.get("start_year"))
        return None

    def _length_unit(self, wanted: _Wanted) -> str | None:
        return length_units(self.study).get(name_key(wanted.part))

    def _components_of(self, wanted: _Wanted) -> dict[int, Mapping[str, Any]]:
        """Those of the part, by their row."""
        rows = enumerate(rows_in(self.study, "components"))
        return {row: each for row, each in rows if name_key(str(each.get("part"))) == name_key(wanted.part)}

    def _own_traits(self, wanted: _Wanted) -> Traits:
        length = 1.0 if self._length_unit(wanted) else None
        entries = [{**each, "length": each.get("length") or length} for each in rows_in(self.study, "components")]
        return Traits(entries, self.components)

    def _own_register(self, wanted: _Wanted, settings: FitSettings) -> Register:
        """The study's components. Their ages are those at its start, which without a year is the end of the log."""
        start = self._start_year or settings.observed_until or math.nan
        own = self._components_of(wanted)
        positions = []
        for row, each in own.items():
            with suppress(ValueError):  # The study itself says what is wrong with it.
                installed = date(each["installed"]) if each.get("installed") else start - years(each.get("age") or 0)
                positions.append(Position(str(each.get("name")), row, installed, integer(each.get("count", 1))))
        if not positions:
            raise InputError(Problem(f"the study has no component of {quoted(wanted.part)}. Add them.", ("register",)))
        others = [str(each.get("name")) for row, each in enumerate(rows_in(self.study, "components")) if row not in own]
        return Register("the study's register", positions, others, self._own_traits(wanted))

    def _check_lengths(self, wanted: _Wanted, fitter: Fitter, has_lengths: bool) -> None:
        """A study multiplies a rate by each component's length, so the fit must have divided by them, and only then."""
        columns = wanted.keys.get("columns")
        is_mapped = isinstance(columns, Mapping) and bool(columns.get("length"))
        if (has_lengths or is_mapped) and not self._length_unit(wanted):
            text = f'the rate is by length, but the part {quoted(wanted.part)} has none. Give it length_unit = "km".'
            raise InputError(Problem(text, ("records",)))
        if not has_lengths and any(each.get("length") for each in self._components_of(wanted).values()):
            text = (
                f"the components of {quoted(wanted.part)} have lengths, but {fitter.traits.place()} has none, so the "
                'rate would not be for one unit of length. Map them with columns = { length = "Your header" }.'
            )
            raise InputError(Problem(text, ("records",)))

    def _note_counted_twice(self, wanted: _Wanted) -> None:
        choosing = [wanted.keys.get(key) for key in ("records", "where", "mode", "values")]
        first = self._rates.setdefault(repr([name_key(wanted.part), choosing]), wanted.name)
        if first != wanted.name:
            note(f"{wanted.title} counts the same repairs as that of {quoted(first)}. Give each its mode, or where.")

    def _factors(self, wanted: _Wanted, result: Fit, ranking: Ranking) -> dict[int, float]:
        """By the component's row: that of its name in the records, or else that of its own columns in the study."""
        on_record = {name_key(name): value for name, value in result.factors.get(wanted.role, {}).items()}
        finder = NameFinder(on_record)
        components = self._components_of(wanted)
        keys = {row: finder.find(str(each.get("name"))) for row, each in components.items()}
        factors = {row: on_record[key] for row, key in keys.items() if key}
        if not (others := [row for row in components if row not in factors]):
            return factors
        traits = self._own_traits(wanted)
        if lacking := [each.column for each in ranking.observed.covariates if not traits.has(each.column)]:
            names = cited(str(components[row].get("name")) for row in others)
            text = (
                f"the records give no factor for {names}. Give each "
                f"a row there with its name and covariates, or give the components a column {quoted(lacking[0])}."
            )
            raise InputError(Problem(text, ("covariates",)))
        found = dict(zip(others, factors_of_rows(ranking, traits, others), strict=True))
        if problems := [each._replace(location=()) for each in found.values() if isinstance(each, Problem)]:
            raise InputError(*problems)
        return factors | {row: each for row, each in found.items() if isinstance(each, float)}

    def _give_factors(self, wanted: _Wanted, factors: Mapping[int, float]) -> None:
        """A factor that a component states for the same law is a further one."""
        components = [dict(each) for each in rows_in(self.study, "components")]
        for row, value in factors.items():
            try:
                factor(value)
            except ValueError:
                text = (
                    f"they give {quoted(components[row].get('name'))} a factor of {value:.3g}, which no study takes. "
                    "The law is that of a unit whose covariates are 0, so count each from a usual value: "
                    "origins = { Year = 1970 }."
                )
                raise InputError(Problem(text, ("covariates",))) from None
            stated = components[row].get("factors") or {}
            with suppress(ValueError, AttributeError):  # The study itself says what is wrong with it.
                name = next((name for name in stated if name_key(name) == name_key(wanted.name)), wanted.name)
                components[row]["factors"] = {**stated, name: value * factor(stated.get(name, 1))}
        if len(components) == len(self.study["components"]):
            self.study["components"] = components


def _own_copy(table: DataTable) -> DataTable:
    return replace(table, left_out=dict(table.left_out))


def _checked(fit: LawFit, uncertainty: Any) -> Law:
    """The fitted law, with the fit's own uncertainty, one that is stated, or none."""
    law = type(fit.life)
    try:
        law.model_validate(fit.values)
        life = fit.uncertain_life if _switch(uncertainty) else fit.life
    except InputError as error:
        text = f"the records give a law that a study cannot take ({error.problems[0]}) Fix a parameter, or change law."
        raise InputError(Problem(text, ("law",))) from None
    with _under():
        return law.model_validate(dict(life) | {"uncertainty": uncertainty}) if _switch(uncertainty) is None else life
